"""`submit` and `fetch` from end to end, on a stand-in for IBM's service."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy

import qgibbs
from qgibbs.cli import main
from qgibbs.hamiltonians import load
from tests import dense
from tests.stand_in import DEVICE, TOKEN, stand_in

H = "Z0+0.5*Y1-0.3*X0*Z1"
SUBMIT = f"submit {H} --beta 1 --method patch --backend {DEVICE}"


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
    said = [errors.index(x) for x in ("depth", "QPU time", "against mixing", "queued", "running")]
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
    assert command(f"{SUBMIT} {flag}")[0] == (130 if fault == "ctrl-c" else 2)
    ibm.heal()
    status, output, _ = command(f"{SUBMIT} {flag}")
    assert (status, ibm.paid) == (0, 1)
    assert "is done" in output
    assert "not paid for twice" in output


def test_only_another_request_or_again_pays_anew(ibm, command):
    paid = []
    for flags in ("", "", "--again", "--shots 100", "--filter metropolis", "--initial zero", ""):
        assert command(f"{SUBMIT} {flags}")[0] == 0
        paid.append(ibm.paid)
    assert paid == [1, 1, 2, 3, 4, 5, 5]


@pytest.mark.parametrize(
    ("state", "status", "message"),
    [("queued", 0, "is queued; get it"), ("failed", 1, "failed ("), ("cancelled", 1, "cancelled")],
)
def test_jobs_without_a_result_say_why(ibm, command, state, status, message):
    ibm.statuses = [state]
    job = json.loads(command(f"{SUBMIT} --wait 0 --json")[1])
    found, output, _ = command(f"fetch {job['job_id']}")
    assert (found, message in output, "energy" in output) == (status, True, False)


@pytest.mark.parametrize("fate", ["failed", "expired"])
def test_again_replaces_a_job_that_came_to_nothing_before_it_was_fetched(ibm, command, fate):
    ibm.statuses = ["failed"]
    job = json.loads(command(f"{SUBMIT} --wait 0 --json")[1])
    if fate == "expired":
        ibm.fail(f"GET /jobs/{job['job_id']}", 404, times=100)
        assert "submit with --again" in command(SUBMIT)[2]
    assert (command(f"{SUBMIT} --wait 0 --again")[0], ibm.paid) == (0, 2)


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


def test_a_record_that_lost_a_part_is_called_damaged(command, tmp_path):
    record = json.loads(Path(__file__).with_name("job_version_1.json").read_text())
    del record["details"]["bases"]
    (tmp_path / "job.json").write_text(json.dumps(record))
    status, _, errors = command(f"fetch {tmp_path / 'job.json'}")
    assert (status, "is damaged" in errors) == (2, True)
