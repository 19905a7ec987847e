"""Results and bills that come late, or never."""

import math

import pytest

from qgibbs.devices.service.jobs import LATEST_RESULT, collect
from qgibbs.devices.service.records import all_records
from tests.devices.service.conftest import COUNTS
from tests.stand_in import DEVICE, OTHER, USAGE_SECONDS

WITHHELD = [
    ("GET /jobs/{}/results", 204, "has given no result"),
    ("GET /jobs/{}/results", 404, "has given no result"),
    ("GET /jobs/{}/results", {"not": "a result"}, "result is unreadable"),
    ("GET /jobs/{}", 404, "may have expired"),
]


@pytest.mark.parametrize(("route", "how", "reason"), WITHHELD)
def test_a_withheld_result_ends_the_wait_and_can_still_be_fetched(ibm, submit, route, how, reason):
    job = submit()[0].job_id
    ibm.fail(route.format(job), how, times=math.inf)
    record = collect(job, wait=math.inf)
    assert (record.status, record.missing, ibm.now) == ("failed", True, LATEST_RESULT)
    assert reason in record.reason
    assert (submit(), all_records()) == ((record, False), [record])
    ibm.heal()
    done = collect(job)
    assert (done.status, done.counts, done.reason, done.missing) == ("done", COUNTS, None, False)


@pytest.mark.parametrize(("route", "how"), [each[:2] for each in WITHHELD])
def test_a_result_that_is_a_moment_late_is_not_paid_for_again(ibm, submit, route, how):
    job = submit()[0].job_id
    ibm.fail(route.format(job), how, times=3)
    record, sent = submit(again=True)
    assert (record.counts, sent, ibm.paid) == (COUNTS, False, 1)


def test_a_fetch_that_does_not_wait_outlasts_a_moment_too(ibm, submit):
    ibm.fail("GET .*/results", 204, times=3)
    assert collect(submit()[0].job_id).counts == COUNTS


def test_again_replaces_a_withheld_result_with_a_warning_and_keeps_its_record(ibm, submit):
    first = submit()[0].job_id
    ibm.fail("GET .*/results", 204, times=math.inf)
    with pytest.warns(UserWarning, match=f"although {first} may have been billed"):
        assert (submit(again=True)[1], ibm.paid) == (True, 2)
    ibm.heal()
    assert collect(first).counts == COUNTS


def test_a_result_that_has_turned_up_is_not_paid_for_again(ibm, submit):
    ibm.fail("GET .*/results", 204, times=math.inf)
    assert collect(submit()[0].job_id).missing
    ibm.heal()
    assert (submit(again=True)[0].counts, ibm.paid) == (COUNTS, 1)


def test_a_part_of_a_result_is_not_stored_as_the_whole(ibm, submit):
    job = submit()[0].job_id
    whole = ibm._result(job)
    ibm.fail("GET .*/results", whole | {"data": whole["data"][:1]}, times=math.inf)
    assert collect(job).missing
    ibm.heal()
    assert collect(job).counts == COUNTS


def test_a_job_in_another_instance_is_not_taken_for_an_expired_one(ibm, submit):
    ibm.instances[OTHER], ibm.statuses = [DEVICE], ["queued"]
    first, _ = submit()
    assert (submit(instance=OTHER, again=True), ibm.paid) == ((first, False), 1)


@pytest.mark.parametrize("state", ["done", "failed", "cancelled"])
def test_a_pending_bill_is_asked_for_until_it_is_known(ibm, submit, state):
    complete, ibm.usage = ibm.usage, {"status": "pending", "qpu_charge_time_seconds": 1}
    ibm.statuses = [state]
    job = submit()[0].job_id
    assert [collect(job).usage_seconds for _ in range(2)] == [None, None]
    ibm.usage = complete
    assert collect(job).usage_seconds == all_records()[0].usage_seconds == USAGE_SECONDS
    ibm.requests.clear()
    assert (collect(job).status, ibm.requests) == (state, [])


def test_a_pending_bill_does_not_make_a_result_need_the_service(ibm, submit):
    ibm.usage = {"status": "pending"}
    done = collect(submit()[0].job_id)
    ibm.fail(".*", "offline", times=math.inf)
    assert collect(done.job_id) == done
    ibm.account.unlink()
    assert collect(done.job_id) == done
