"""The commands with a saved plan in place of H, and with --like."""

import shutil

import pytest

from tests.saving.plans import FOLDER


@pytest.fixture
def stored(command, tmp_path):
    for kind in ("fused", "patch", "two-level"):
        shutil.copy(FOLDER / f"{kind}.json", tmp_path)


def test_the_commands_give_for_a_saved_plan_what_they_give_for_its_h(command, record, tmp_path):
    subject = "Z0+0.3*Y0 --beta 0.2 --jumps X0,Z0 --epsilon 0.05"
    assert "plan.json: the plan" in command(f"compile {subject} -o plan.json")[1]
    for name in ("run", "estimate"):
        saved, direct = (
            record(f"{name} plan.json --sweeps 3"),
            record(f"{name} {subject} --sweeps 3"),
        )
        assert saved == direct | {"hamiltonian": "plan.json"}
    command(f"compile {subject} -o direct.qasm")
    command("compile plan.json --beta 0.2 --epsilon 0.05 -o saved.qasm")
    assert (tmp_path / "saved.qasm").read_text() == (tmp_path / "direct.qasm").read_text()


def test_a_saved_plan_takes_another_synthesis_and_goes_to_a_device(stored, record):
    usual, other = (record(f"estimate two-level.json{x}") for x in ("", " --synthesis gridsynth"))
    assert other["total_t"] > usual["total_t"]
    assert usual["inputs"]["options"]["filter"] == "gaussian"
    job = record("submit patch.json --backend fake_boston --dry-run --method patch --force")
    assert (job["method"], job["beta"]) == ("patch", 1)


def test_like_passes_on_only_the_flags_that_were_given(stored, record):
    before = record("compile two-level.json")["plan"]
    after = record("compile 0.7*X0Y1+0.4*Z0-0.31*Y1 --beta 1 --like two-level.json")["plan"]
    assert [after[x] for x in ("rate", "sweeps", "order")] == [before["rate"], before["sweeps"], 2]
    assert after["budget"] != before["budget"]


@pytest.mark.usefixtures("without_processes")
def test_a_scan_takes_like(stored, record):
    line = (
        "scan 0.7*X0Y1+0.4*Z0-0.3*Y1 --beta 0.9,1 --like patch.json --engine operator --workers 1"
    )
    points = record(line)["points"]
    sweeps = record("compile patch.json")["sweeps"]
    assert [(x["method"], x["sweeps"]) for x in points] == 2 * [("patch", sweeps)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run fused.json --beta 2", "--beta would change it"),
        ("run fused.json --verify", "--verify would change it"),
        ("estimate fused.json --method patch", "--method would change it"),
        ("compile fused.json --like patch.json", "--like would change it"),
        ("compile fused.json -o fused.json", "would be lost"),
        ("compile Z0 --beta 1 --like fused.json -o fused.json", "would be lost"),
        ("compile Z0 --beta 1 --sweeps 0 -o new.json", "drop --sweeps"),
        ("compile Z0 --beta 1 --like absent.json", "cannot read absent.json"),
        ("run Z0", "--beta --temperature is required"),
        ("analyze Z0", "--beta --temperature is required"),
        ("scan Z0", "--beta --temperature is required"),
        ("scan fused.json", "a saved plan and not a Hamiltonian"),
        ("show fused.json", "a saved plan and not a Hamiltonian"),
        ("analyze fused.json", "a saved plan and not a Hamiltonian"),
        ("scan fused.json --beta 1", "a saved plan and not a Hamiltonian"),
    ],
)
def test_what_does_not_go_with_a_saved_plan_is_refused(line, cause, stored, command):
    status, printed, said = command(line)
    assert (status, printed) == (2, "")
    assert cause in said
