import json
from dataclasses import replace

import pytest

import qgibbs
from qgibbs.devices.service import records
from qgibbs.devices.service.jobs import collect
from qgibbs.devices.service.sending import earlier
from qgibbs.errors import InputError
from tests.stand_in import DEVICE

# Every later release must open this, and give its request the fingerprint in its name.
NAME_1 = "20260102T030405000006-181d2166fe63c059-0123456789abcdef.json"
VERSION_1 = """{
 "format": "qgibbs-job", "format_version": 1, "qgibbs_version": "0.1.0",
 "backend": "ibm_boston", "instance": "crn:v1:example", "job_id": "d1a2b3",
 "tag": "qgibbs-0123456789abcdef", "status": "done",
 "created": "2026-01-02T03:04:05.000006+00:00", "shots": 10, "reason": null, "usage_seconds": 2.5,
 "request": {"hamiltonian": "Z0", "beta": 0.5}, "details": {"layout": [3, 4]},
 "counts": [{"01": 7, "10": 3}]
}"""


def altered(**changes):
    return json.dumps(json.loads(VERSION_1) | changes)


def test_version_1_opens_without_an_account(ibm):
    ibm.account.unlink()
    ibm.records.mkdir()
    (path := ibm.records / NAME_1).write_text(VERSION_1)
    expected = records.Record(
        path=path,
        backend="ibm_boston",
        instance="crn:v1:example",
        job_id="d1a2b3",
        tag="qgibbs-0123456789abcdef",
        status="done",
        created="2026-01-02T03:04:05.000006+00:00",
        shots=10,
        usage_seconds=2.5,
        request={"hamiltonian": "Z0", "beta": 0.5},
        details={"layout": [3, 4]},
        counts=[{"01": 7, "10": 3}],
    )
    assert collect("d1a2b3") == collect(str(path)) == expected
    assert earlier("IBM_Boston", {"beta": 0.5, "hamiltonian": "Z0"}) == expected
    assert records.fingerprint(expected.backend, expected.request) == NAME_1.split("-")[1]
    assert not ibm.requests
    written = json.loads(records.write(expected).path.read_text())
    assert written == json.loads(altered(qgibbs_version=qgibbs.__version__))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (altered(format_version=2), "format version 2 and this qgibbs reads up to 1; upgrade"),
        (altered(format="other"), "not a qgibbs job record"),
        ("[]", "not a qgibbs job record"),
        ("", "damaged"),
        (VERSION_1[:200], "damaged"),
        (VERSION_1.replace('"shots"', '"shoes"'), "damaged"),
        (altered(format_version="1"), "damaged"),
        (altered(status="lost"), "damaged"),
        (altered(created="yesterday"), "damaged"),
        (altered(job_id=None), "damaged"),
        (altered(counts=None), "damaged"),
        (altered(counts=[{"01": "7"}]), "damaged"),
        (altered(missing=True), "damaged"),
        (altered(max_qpu_seconds="5"), "damaged"),
    ],
    ids=range(14),
)
def test_an_unreadable_file_is_explained_and_left_alone(tmp_path, refusal, text, message):
    (path := tmp_path / "job.json").write_text(text)
    assert message in refusal(InputError, collect, str(path))
    assert path.read_text() == text


def test_a_damaged_record_blocks_only_its_own_request(ibm, submit, refusal):
    damaged, _ = submit()
    damaged.path.write_text("{")
    assert "may already have been paid for" in refusal(InputError, submit)
    assert str(damaged.path) in refusal(InputError, collect, damaged.job_id)
    other, _ = submit(request={"beta": 2.0})
    assert (collect(other.job_id).status, ibm.paid) == ("done", 2)
    repeated, _ = submit(again=True)
    assert submit() == (repeated, False)
    with pytest.warns(UserWarning, match="damaged"):
        assert [each.job_id for each in records.all_records()] == [other.job_id, repeated.job_id]
    assert damaged.path.read_text() == "{"


def test_a_renamed_record_still_counts(ibm, submit):
    record, _ = submit()
    path = record.path.rename(ibm.records / "mine.json")
    assert submit() == (replace(record, path=path), False)


def test_a_request_is_matched_as_json(submit):
    record, _ = submit(request={"qubits": (0, 1), "weights": {10: 1, 9: 2}})
    assert earlier(DEVICE, {"weights": {9: 2, 10: 1}, "qubits": [0, 1]}) == record
    assert earlier(DEVICE, {"weights": {9: 2, 10: 1}, "qubits": [1, 0]}) is None
    assert earlier("ibm_other", record.request) is None


def test_a_slower_process_does_not_undo_a_result(submit):
    stale, _ = submit()
    done = collect(stale.job_id)
    assert records.update(stale, status="running") == records.read(stale.path) == done


def test_two_processes_cannot_update_a_record_at_once(submit, monkeypatch):
    record, free, write = submit()[0], [], records.write

    def probing(changed):
        with records.locked("update", wait=False) as held:
            free.append(held)
        return write(changed)

    monkeypatch.setattr(records, "write", probing)
    assert (records.update(record, status="running").status, free) == ("running", [False])


def test_an_unusable_directory_is_refused_before_sending(ibm, submit, refusal):
    ibm.records.write_text("a file")
    assert "set QGIBBS_JOBS to a writable directory" in refusal(InputError, submit)
    assert "POST /jobs" not in ibm.requests


def test_records_go_to_the_home_directory_by_default(tmp_path, monkeypatch):
    monkeypatch.delenv("QGIBBS_JOBS")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert records.directory() == tmp_path / ".qgibbs" / "jobs"
    assert records.all_records() == []


@pytest.mark.parametrize(("job", "message"), [("d9", "no job 'd9'"), ("d9.json", "cannot read")])
def test_an_unknown_job_is_refused(refusal, job, message):
    assert message in refusal(InputError, collect, job)
