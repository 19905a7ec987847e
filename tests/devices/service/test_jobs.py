import math
import multiprocessing
import os
import signal
import time

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import QiskitRuntimeService, SamplerV2

from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.service.client import ServiceError, guarded
from qgibbs.devices.service.jobs import collect
from qgibbs.devices.service.records import all_records
from qgibbs.devices.service.sending import send
from qgibbs.errors import InputError
from tests.devices.service.conftest import COUNTS
from tests.stand_in import DEVICE, INSTANCE, OTHER, USAGE_SECONDS


def exit_codes(*tasks):
    """Forked, so that they have the stand-in from their first instruction."""
    processes = [multiprocessing.get_context("fork").Process(target=task) for task in tasks]
    for process in processes:
        process.start()
    for process in processes:
        process.join(60)
        process.kill()
    return [process.exitcode for process in processes]


def test_circuits_arrive_unchanged_and_counts_come_back_in_order(ibm, submit, circuits):
    record, sent = submit()
    assert (sent, record.status, record.instance) == (True, "queued", INSTANCE)
    program = ibm.program(record.job_id)
    assert program.circuits.to_python() == circuits
    assert [item.item_type for item in program.items] == ["circuit", "circuit"]
    assert "session_id" not in ibm.jobs[0]
    done = collect(record.job_id)
    assert (done.status, done.counts, done.usage_seconds) == ("done", COUNTS, USAGE_SECONDS)
    assert (done.request, done.details) == ({"beta": 1.0}, {"layout": [0, 1]})
    ibm.requests.clear()
    assert collect(record.job_id) == done
    assert not ibm.requests


def test_a_new_process_fetches_the_job(ibm, submit):
    record, _ = submit()
    run = ibm.python(
        f"from qgibbs.devices.service.jobs import *; print(collect({record.job_id!r}).counts)"
    )
    assert (run.stdout, run.stderr) == (f"{COUNTS}\n", "")


def test_the_record_is_written_before_the_request_leaves(ibm, submit):
    seen = []
    ibm.fail("POST /jobs", lambda: seen.extend(all_records()))
    submit()
    assert [(each.status, [each.tag]) for each in seen] == [("sending", ibm.jobs[0]["tags"])]


@pytest.mark.parametrize("status", ["queued", "done", "failed"])
def test_a_request_is_paid_for_once_unless_it_has_ended_and_is_asked_again(ibm, submit, status):
    ibm.statuses = [status]
    first = collect(submit()[0].job_id)
    assert (submit(), ibm.paid) == ((first, False), 1)
    second, sent = submit(again=True)
    expected = (True, 2, [first, second]) if first.finished else (False, 1, [first])
    assert (sent, ibm.paid, all_records()) == expected


def test_two_processes_at_once_pay_once(ibm, submit):
    ibm.fail("POST /jobs", lambda: time.sleep(1))
    assert exit_codes(submit, submit) == [0, 0]
    assert (ibm.paid, len(all_records())) == (1, 1)


@pytest.mark.parametrize("how", [502, "broken tls"])
def test_the_client_left_to_itself_would_pay_twice(ibm, circuits, how):
    ibm.fail("POST /jobs", how, accepted=True)
    with guarded("try again"):
        SamplerV2(QiskitRuntimeService().backend(DEVICE)).run(circuits)
    assert ibm.paid == 2


@pytest.mark.parametrize("how", ["lost reply", "broken tls", 408, 500, 502, 503])
def test_a_job_whose_reply_is_lost_is_found_by_its_tag(ibm, submit, how):
    ibm.fail("POST /jobs", how, accepted=True)
    record, sent = submit()
    assert sent
    assert [job["id"] for job in ibm.jobs] == [record.job_id]


def test_an_account_with_no_default_instance_is_as_safe(ibm, submit):
    ibm.instances = {INSTANCE: [], OTHER: [DEVICE]}
    ibm.save_account(instance=None)
    ibm.fail("POST /jobs", 502, accepted=True)
    record, _ = submit()
    assert (ibm.paid, record.instance, collect(record.job_id).counts) == (1, OTHER, COUNTS)


def test_a_connection_lost_after_opening_the_device_is_called_that(ibm, circuits, refusal):
    backend = open_backend(DEVICE)
    ibm.fail(".*", "offline", times=math.inf)
    message = refusal(ServiceError, send, backend, circuits, shots=1, request={}, details={})
    assert "cannot reach IBM Quantum" in message


def test_nothing_is_sent_while_the_search_by_tag_fails(ibm, submit, refusal):
    ibm.fail("POST /jobs", "lost reply")
    ibm.fail("GET /jobs", "offline", times=math.inf)
    for again in (False, False, True):
        assert "submit the same request again" in refusal(ServiceError, submit, again=again)
    ibm.heal()
    record, sent = submit(again=True)
    assert (sent, ibm.paid, collect(record.job_id).counts) == (False, 1, COUNTS)


def test_a_job_that_is_listed_late_is_not_sent_twice(ibm, submit, refusal):
    ibm.fail("POST /jobs", 504, accepted=True)
    ibm.unlisted_until = 20
    assert "IBM Quantum failed (504" in refusal(ServiceError, submit)
    assert (submit()[1], ibm.paid) == (False, 1)


@pytest.mark.parametrize("how", ["offline", 500])
def test_a_job_that_never_arrived_is_sent_by_the_retry(ibm, submit, refusal, how):
    ibm.fail("POST /jobs", how, times=math.inf)
    refusal(ServiceError, submit)
    ibm.heal()
    (unsent,) = all_records()
    assert "lists no such job; submit" in refusal(ServiceError, collect, unsent.handle)
    record, sent = submit()
    assert (sent, ibm.paid, all_records()) == (True, 1, [record])


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (400, "refused the request (400: Not today"),
        (401, "API key"),
        (403, "no job was made"),
        (404, "404"),
        (413, "too large (413), and no job was made; use fewer sweeps"),
    ],
)
def test_a_refusal_leaves_nothing_behind(ibm, submit, refusal, status, message):
    ibm.fail("POST /jobs", status)
    assert message in refusal(ServiceError, submit)
    assert all_records() == []
    assert (submit()[1], ibm.paid, ibm.now) == (True, 1, 0)


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
@pytest.mark.parametrize(
    ("stage", "accepted"),
    [("GET /instances/usage", False), ("POST /jobs", False), ("POST /jobs", True)],
)
def test_an_interrupted_submission_is_paid_for_once(ibm, submit, how, stage, accepted):
    ibm.fail(stage, how, accepted=accepted)
    if how == "kill":
        assert exit_codes(submit) == [-signal.SIGKILL]
    else:
        with pytest.raises(KeyboardInterrupt):
            submit()
    ibm.heal()
    record, sent = submit()
    assert sent != accepted
    assert ([job["id"] for job in ibm.jobs], all_records()) == ([record.job_id], [record])


def test_a_job_is_found_in_its_own_instance_after_the_account_changes(ibm, submit, refusal):
    ibm.fail("POST /jobs", "ctrl-c", accepted=True)
    with pytest.raises(KeyboardInterrupt):
        submit()
    ibm.instances = {OTHER: [DEVICE]}
    ibm.save_account(instance=OTHER)
    assert "save the account that sent the job" in refusal(ServiceError, submit)
    ibm.instances[INSTANCE] = [DEVICE]
    record, sent = submit()
    assert (sent, ibm.paid, collect(record.job_id).counts) == (False, 1, COUNTS)


def test_a_full_disk_loses_no_job(ibm, submit, refusal, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in refusal(InputError, submit)
    assert "POST /jobs" not in ibm.requests
    with monkeypatch.context() as patch:
        accept = ibm._accept
        patch.setattr(
            ibm, "_accept", lambda *job: (accept(*job), patch.setattr(os, "fsync", full))[0]
        )
        message = refusal(InputError, submit)
    assert f"job {ibm.jobs[0]['id']} was sent" in message
    assert collect(all_records()[0].handle).counts == COUNTS


def test_waiting_stores_and_reports_each_new_status(ibm, submit):
    record, _ = submit()
    ibm.statuses = ["queued", "running", "running", "done"]
    seen = []

    def report(now):
        seen.append((now.status, all_records()[0].status))

    assert collect(record.job_id, wait=math.inf, on_status=report).counts == COUNTS
    assert seen == [("running", "running"), ("done", "done")]


@pytest.mark.parametrize("wait", [0, 7])
def test_waiting_ends_on_time(ibm, submit, wait):
    ibm.statuses = ["queued"]
    record, _ = submit()
    assert (collect(record.job_id, wait=wait), ibm.now) == (record, wait)


@pytest.mark.parametrize(
    ("state", "status", "reason"),
    [
        ("failed", "failed", "Error code 1517; The control system is down"),
        ("too long", "failed", "Error code 1305; Ran too long"),
        ("cancelled", "cancelled", None),
    ],
)
def test_a_job_without_counts_keeps_its_reason(ibm, submit, state, status, reason):
    ibm.statuses = [state]
    ibm.fail("GET .*/results", 404)
    record = collect(submit()[0].job_id, wait=math.inf)
    assert (record.status, record.reason, record.counts) == (status, reason, None)
    assert all_records() == [record]


@pytest.mark.parametrize(
    ("stage", "how"),
    [
        (".*", "offline"),
        ("GET /jobs/.*", 500),
        ("GET .*/results", "lost reply"),
        ("GET .*/results", "ctrl-c"),
    ],
)
def test_trouble_while_waiting_leaves_the_job_to_fetch(ibm, submit, refusal, stage, how):
    record, _ = submit()
    ibm.statuses = ["running", "done"]

    def wait():
        collect(record.job_id, wait=60, on_status=lambda _: ibm.fail(stage, how, times=math.inf))

    if how == "ctrl-c":
        refusal(KeyboardInterrupt, wait)
    else:
        remedy = f"the job is safe: get it later with `qgibbs fetch {record.job_id}`"
        assert remedy in refusal(ServiceError, wait)
    ibm.heal()
    assert all_records()[0].status == "running"
    assert collect(record.job_id).counts == COUNTS


def test_a_passing_error_or_a_missing_bill_does_not_stop_a_fetch(ibm, submit):
    record, _ = submit()
    ibm.fail("GET .*/results", 502, times=2)
    ibm.fail("GET .*/metrics", 404)
    done = collect(record.job_id)
    assert (done.counts, done.usage_seconds) == (COUNTS, None)


def test_bad_arguments_are_refused_before_sending(ibm, submit, refusal):
    assert "shots must be" in refusal(InputError, submit, shots=0)
    assert "seed must be" in refusal(InputError, submit, seed=-1)
    assert "wait must be" in refusal(InputError, collect, "d9", wait=math.nan)
    unnamed = open_backend(DEVICE), [QuantumCircuit(1, 1)]
    assert "named outcome" in refusal(InputError, send, *unnamed, shots=1, request={}, details={})
    assert (ibm.paid, all_records()) == (0, [])
