"""`submit`, `fetch` and `cancel` from end to end, on a stand-in for IBM's service."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy

import qgibbs
from qgibbs.cli import main
from qgibbs.hamiltonians import load
from tests import dense
from tests.stand_in import DEVICE, INSTANCE, OTHER, TOKEN, stand_in

H = "Z0+0.5*Y1-0.3*X0*Z1"
SUBMIT = f"submit {H} --beta 1 --method patch --backend {DEVICE}"
SMALL = f"submit Z0+0.5*X0 --beta 1 --method patch --shots 20 --backend {DEVICE}"  # it fits quickly


@pytest.fixture
def ibm(tmp_path):
    with stand_in(tmp_path, device="fake_manila") as service:
        yield service


@pytest.fixture
def command(capsys):
    def run(line):
        status, output, errors = main(line.split()), *capsys.readouterr()
        assert TOKEN not in output + errors
        return status, output, errors

    return run


def test_a_job_is_checked_then_sent_then_awaited(ibm, command):
    ibm.statuses = ["queued", "running", "done"]
    status, output, errors = command(f"{SUBMIT} --observable Y1 --readout-mitigation --json")
    job = json.loads(output)
    assert (status, job["backend"], job["simulated"], job["distance"]) == (0, DEVICE, False, None)
    assert abs(job["energy"] - job["exact_energy"]) < 4 * job["energy_error"] < 0.1
    exact = np.trace(dense.gibbs(dense.matrix(load(H))) @ dense.pauli("YI")).real
    assert job["observables"]["Y1"]["value"] == pytest.approx(exact, abs=0.06)
    said = [
        errors.index(x) for x in ("depth", "QPU time", "chance of a fault", "queued", "running")
    ]
    assert said == sorted(said)
    assert TOKEN not in Path(job["record"]).read_text()


def test_a_new_process_fetches_what_this_one_sent(ibm, command):
    job = json.loads(command(f"{SUBMIT} --wait 0 --json")[1])
    assert (job["status"], job["energy"]) == ("queued", None)
    done = ibm.python(f"from qgibbs.cli import main; main(['fetch', '{job['job_id']}', '--json'])")
    assert json.loads(done.stdout)["energy"] == pytest.approx(job["exact_energy"], abs=0.1)
    assert f"done       {job['job_id']}" in command("fetch")[1]


@pytest.mark.parametrize("flag", ["", "--again"])
@pytest.mark.parametrize(
    ("route", "fault", "accepted"),
    [
        ("POST /jobs", "ctrl-c", True),
        ("GET /jobs/.*", "ctrl-c", False),
        ("GET /jobs/.*", "offline", False),
    ],
)
def test_the_same_command_after_a_mishap_does_not_pay_twice(
    ibm, command, flag, route, fault, accepted
):
    ibm.fail(route, fault, times=100, accepted=accepted)
    assert command(f"{SMALL} {flag}")[0] == (130 if fault == "ctrl-c" else 2)
    ibm.heal()
    status, output, _ = command(f"{SMALL} {flag}")
    assert (status, ibm.paid) == (0, 1)
    assert "is done" in output
    assert "not paid for twice" in output


def test_only_another_request_or_again_pays_anew(ibm, command):
    paid = []
    for flags in ("", "", "--again", "--shots 100", "--filter metropolis", "--initial zero", ""):
        assert command(f"{SMALL} {flags}")[0] == 0
        paid.append(ibm.paid)
    assert paid == [1, 1, 2, 3, 4, 5, 5]


@pytest.mark.parametrize(
    ("state", "status", "message"),
    [("queued", 0, "is queued; get it"), ("failed", 1, "failed ("), ("cancelled", 1, "cancelled")],
)
def test_jobs_without_a_result_say_why(ibm, command, state, status, message):
    ibm.statuses = [state]
    job = json.loads(command(f"{SMALL} --wait 0 --json")[1])
    found, output, _ = command(f"fetch {job['job_id']}")
    assert (found, message in output, "energy" in output) == (status, True, False)


@pytest.mark.parametrize("fate", ["failed", "expired", "without a result"])
def test_again_replaces_a_job_that_came_to_nothing_before_it_was_fetched(ibm, command, fate):
    ibm.statuses = ["failed" if fate == "failed" else "done"]
    job = json.loads(command(f"{SMALL} --wait 0 --json")[1])["job_id"]
    if fate != "failed":
        ibm.fail(f"GET /jobs/{job}{'' if fate == 'expired' else '/results'}", 404, times=math.inf)
        status, output, _ = command(SMALL)
        assert (status, ibm.paid) == (1, 1)
        assert f"`qgibbs fetch {job}` asks again at no cost); submit with --again" in output
    status, _, errors = command(f"{SMALL} --wait 0 --again")
    assert (status, ibm.paid, "may have been billed" in errors) == (0, 2, fate != "failed")


def test_the_instance_that_pays_is_shown_before_it_pays(ibm, command, capsys):
    ibm.instances[OTHER] = [DEVICE]
    assert f"instance  teaching (plan: open), {INSTANCE}" in command(f"{SMALL} --dry-run")[1]
    shown = []
    ibm.fail("POST /jobs", lambda: shown.append(capsys.readouterr().err))
    job = json.loads(command(f"{SMALL} --instance research --json")[1])
    assert f"instance  research (plan: open), {OTHER}" in shown[0]
    assert job["instance"] == ibm.jobs[0]["instance"] == OTHER
    assert (job["instance_name"], job["instance_plan"]) == ("research", "open")
    assert f"research (plan: open), {OTHER}" in command(f"fetch {job['job_id']}")[1]
    assert json.loads(command("fetch --json")[1])["jobs"][0]["instance"] == OTHER


def test_another_instance_or_cap_gets_the_same_job_and_is_told_so(ibm, command):
    ibm.instances[OTHER], ibm.statuses = [DEVICE], ["queued"]
    assert "only to a new job" not in command(f"{SMALL} --wait 0 --max-qpu-seconds 9")[1]
    assert "only to a new job" not in command(f"{SMALL} --wait 0 --instance teaching")[1]
    for flag in ("", "--again"):
        status, output, _ = command(
            f"{SMALL} --wait 0 --instance research --max-qpu-seconds 5 {flag}"
        )
        assert (status, ibm.paid) == (0, 1)
        assert "stays in the instance teaching; research applies only to a new job" in output
        assert "sent with a cap of 9 s; the cap of 5 s applies only to a new job" in output


def test_the_cap_is_checked_and_sent(ibm, command):
    status, _, errors = command(f"{SMALL} --max-qpu-seconds 2 --force")
    assert (status, ibm.paid) == (2, 0)
    enough = errors.split()[-1]
    ibm.statuses = ["too long"]
    status, output, _ = command(f"{SMALL} --max-qpu-seconds {enough}")
    assert (status, ibm.jobs[0]["cost"]) == (1, int(enough))
    assert f"Its cap was {enough} s, which --max-qpu-seconds can raise" in output
    job = json.loads(command(f"{SMALL} --max-qpu-seconds 99999 --again --json")[1])
    assert job["max_qpu_seconds"] == ibm.jobs[1]["cost"] == 3 * 3600


def test_a_job_whose_sending_was_cut_short_is_found_before_a_check_can_refuse_it(ibm, command):
    ibm.fail("POST /jobs", "ctrl-c", accepted=True)
    assert command(SMALL)[0] == 130
    status, output, _ = command(f"{SMALL} --max-qpu-seconds 1")
    assert (status, "is done" in output, ibm.paid) == (0, True, 1)


def test_a_mock_is_never_shown_as_hardware(ibm, command):
    ibm.mocks, ibm.instances[INSTANCE] = {DEVICE}, []
    ibm.fail("POST /jobs", "lost reply")
    _, output, errors = command(f"{SMALL} --json")
    job = json.loads(output)
    assert (job["simulated"], job["mock"], job["distance"]) == (True, True, None)
    for text in (errors, command(f"fetch {job['job_id']}")[1], command(f"{SMALL} --dry-run")[1]):
        assert "a mock, not hardware: its counts and every estimate are random data" in text


@pytest.mark.parametrize(("state", "ends"), [("running", "cancelled"), ("done", "done")])
def test_cancel_says_how_the_job_ended(ibm, command, state, ends):
    ibm.statuses = [state]
    job = json.loads(command(f"{SMALL} --wait 0 --json")[1])["job_id"]
    status, output, _ = command(f"cancel {job}")
    assert (status, qgibbs.cancel(job).status) == (0, ends)
    assert ("Nothing was cancelled" in output) == ("energy" in output) == (ends == "done")


def test_a_bill_that_comes_late_is_announced_and_then_shown(ibm, command):
    complete, ibm.usage = ibm.usage, {"status": "pending"}
    assert "billed    not reported so far" in command(SMALL)[1]
    ibm.usage = complete
    assert "billed    3 s" in command(SMALL)[1]


def test_a_dry_run_sends_nothing(ibm, command, tmp_path):
    status, output, _ = command(f"{SUBMIT} --dry-run -o {tmp_path / 'native.qpy'}")
    assert (status, ibm.paid, "nothing was sent" in output) == (0, 0, True)
    with (tmp_path / "native.qpy").open("rb") as file:
        assert {"cx", "sx", "reset", "measure"} <= set(qpy.load(file)[0].count_ops())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"submit {H} --beta 1 --method patch --backend ibm_nowhere", f"choose from {DEVICE}"),
        (
            f"submit Z0+Z1 --beta 1 --method patch --rate 0.01 --backend {DEVICE}",
            "would return noise",
        ),
        (f"{SUBMIT} -o a.qpy", "add --dry-run"),
        (f"{SMALL} --instance nowhere", "no instance nowhere, only teaching; name one"),
        (f"{SMALL} --instance=", "name or CRN"),
        (f"{SMALL} --max-qpu-seconds 0", "at least 1"),
        ("cancel", "required: JOB"),
        ("cancel nothing", "no job 'nothing' is recorded"),
        ("fetch nothing", "no job 'nothing' is recorded"),
    ],
)
def test_refusals_cost_nothing(ibm, command, line, message):
    status, output, errors = command(line)
    assert (status, output, ibm.paid) == (2, "", 0)
    assert message in errors.splitlines()[-1]


def test_missing_credentials(ibm, command):
    ibm.account.unlink()
    status, _, errors = command(SUBMIT)
    assert (status, errors.count("\n"), "save_account" in errors) == (2, 1, True)


def test_a_record_of_format_version_1_opens_whole(command, tmp_path):
    path = shutil.copy(Path(__file__).with_name("job_version_1.json"), tmp_path)
    job = qgibbs.fetch(path)
    assert (job.method, job.beta, job.shots, job.forecast.circuits) == ("patch", 1, 500, 4)
    assert (job.energy, job.energy_error) == pytest.approx((-0.909899, 0.043711), abs=1e-6)
    assert list(job.observables) == ["Y1"]
    keys = """format format_version qgibbs_version job_id backend status simulated beta method
        sweeps shots energy energy_error exact_energy distance counts reason usage_seconds notes
        observables forecast record"""
    assert set(keys.split()) <= set(json.loads(command(f"fetch {path} --json")[1]))
    assert "not hardware" in command(f"fetch {path}")[1]


@pytest.mark.parametrize("backend", [DEVICE, "mock_standin"])
def test_a_job_that_the_first_release_left_queued_is_recognised(ibm, command, backend):
    record = json.loads(Path(__file__).with_name("queued_job_version_1.json").read_text())
    ibm.records.mkdir()
    (ibm.records / "job.json").write_text(json.dumps(record | {"backend": backend}))
    ibm.fail("GET /jobs/.*", {"id": record["job_id"], "state": {"status": "Running"}}, times=9)
    job = json.loads(command(f"{SMALL} --backend {backend} --wait 0 --json")[1])
    assert (job["job_id"], job["status"], ibm.paid) == (record["job_id"], "running", 0)
    assert (job["instance"], job["max_qpu_seconds"]) == (INSTANCE, None)
    assert job["mock"] == job["simulated"] == (backend != DEVICE)


def test_a_record_that_lost_a_part_is_called_damaged(command, tmp_path):
    record = json.loads(Path(__file__).with_name("job_version_1.json").read_text())
    del record["details"]["bases"]
    (tmp_path / "job.json").write_text(json.dumps(record))
    status, _, errors = command(f"fetch {tmp_path / 'job.json'}")
    assert (status, "is damaged" in errors) == (2, True)
