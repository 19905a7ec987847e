"""Rate limits, outages and connections that go silent."""

import math

import pytest

from qgibbs.devices.service.client import ServiceError
from qgibbs.devices.service.jobs import LONGEST_OUTAGE, collect
from qgibbs.devices.service.records import all_records
from tests.devices.service.conftest import COUNTS

PROXY = {"urls": {"https": "http://127.0.0.1:9"}}


def test_a_429_on_every_kind_of_request_stops_nothing(ibm, submit):
    collect(submit(request={"beta": 2.0})[0].job_id)
    routes = {each.replace(ibm.jobs[0]["id"], "[0-9a-f]+") for each in ibm.requests}
    assert len(routes) > 10
    for route in routes:
        ibm.fail(route, 429)
    done = collect(submit()[0].job_id)
    assert (done.counts, done.usage_seconds is None, ibm.paid) == (COUNTS, False, 2)


@pytest.mark.parametrize("how", [429, 503, "offline", "silence"])
def test_a_wait_outlasts_an_outage(ibm, submit, how):
    job = submit()[0].job_id
    ibm.fail("GET /jobs/.*", how, times=4 if how == "silence" else 14)
    with pytest.warns(UserWarning, match="still waiting") as warned:
        assert collect(job, wait=math.inf).counts == COUNTS
    assert len(warned) == 1


@pytest.mark.parametrize("route", ["GET /jobs/.*", "POST /identity/token"])
def test_a_wait_does_not_outlast_one_for_ever(ibm, submit, refusal, route):
    job = submit()[0].job_id
    ibm.fail(route, 429, times=math.inf)
    message = refusal(ServiceError, collect, job, wait=math.inf)
    assert "too many requests (429" in message
    assert f"`qgibbs fetch {job}`" in message
    assert LONGEST_OUTAGE <= ibm.now < LONGEST_OUTAGE + 100


def test_a_revoked_key_ends_a_wait_at_once(ibm, submit, refusal):
    job = submit()[0].job_id
    ibm.fail("GET /jobs/.*", 401)
    assert "API key" in refusal(ServiceError, collect, job, wait=math.inf)
    assert ibm.now == 0


@pytest.mark.parametrize(("asked", "waited"), [(20, 20), (200, 200), ("soon", 1)])
def test_retry_after_is_obeyed(ibm, submit, asked, waited):
    job = submit()[0].job_id
    ibm.fail("GET /jobs/.*", 429, retry_after=asked)
    assert (collect(job, wait=math.inf).counts, ibm.now) == (COUNTS, waited)


def test_retry_after_does_not_prolong_a_wait(ibm, submit, refusal):
    job = submit()[0].job_id
    ibm.fail("GET /jobs/.*", 429, retry_after=200)
    assert "the job is safe" in refusal(ServiceError, collect, job, wait=60)
    assert ibm.now <= 60


@pytest.mark.parametrize("retry_after", [None, 45])
@pytest.mark.parametrize("accepted", [False, True])
def test_a_429_on_the_upload_makes_one_job(ibm, submit, accepted, retry_after):
    ibm.fail("POST /jobs", 429, times=2, accepted=accepted, retry_after=retry_after)
    ibm.unlisted_until = 20
    record, sent = submit()
    assert (sent, [job["id"] for job in ibm.jobs]) == (True, [record.job_id])
    assert all_records() == [record]
    assert ibm.now >= (retry_after or 20)


def test_an_upload_that_is_throttled_for_long_is_left_to_the_next_command(ibm, submit, refusal):
    ibm.fail("POST /jobs", 429, times=math.inf)
    assert "submit the same request again" in refusal(ServiceError, submit)
    ibm.heal()
    assert (submit()[1], ibm.paid, len(all_records())) == (True, 1, 1)


@pytest.mark.parametrize("proxies", [None, PROXY], ids=["direct", "proxy"])
def test_every_request_has_a_timeout(ibm, submit, monkeypatch, proxies):
    ibm.save_account(proxies=proxies)
    respond, timeouts = ibm.respond, []
    monkeypatch.setattr(ibm, "respond", lambda *x: (timeouts.append(x[-1]), respond(*x))[1])
    assert collect(submit()[0].job_id).counts == COUNTS
    assert ibm.proxied == (len(timeouts) if proxies else 0)
    assert all(0 < x.connect_timeout <= 900 and 0 < x.read_timeout <= 900 for x in timeouts)


def test_a_silent_proxy_loses_no_job(ibm, submit, refusal):
    ibm.save_account(proxies=PROXY)
    ibm.fail("POST /jobs", "silence", accepted=True)
    job = submit()[0].job_id
    ibm.fail("GET /jobs/.*", "silence", times=math.inf)
    assert "cannot reach IBM Quantum" in refusal(ServiceError, collect, job)
    ibm.heal()
    assert (collect(job).counts, ibm.paid) == (COUNTS, 1)
