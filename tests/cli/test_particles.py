"""--particles and the jumps of fermions, in commands and in what they print."""

import pytest

import qgibbs
from qgibbs.recipes.plan import jump_set

SECTOR = "hubbard:2 --beta 0.2 --epsilon 0.1 --particles 1,1"
FIXED = "fixed at 1 with spin up and 1 with spin down"


def test_a_saved_plan_keeps_its_particles_and_takes_its_own_flags_again(command, record):
    status, text, _ = command(f"compile {SECTOR} -o plan.json")
    assert status == 0
    assert FIXED in text
    assert "exchange: Z on every qubit" in text
    assert "all particle numbers" not in text
    sampler = qgibbs.load("plan.json")
    assert (sampler.plan.particles, sampler.plan.jumps) == ((1, 1), "exchange")
    assert all(FIXED in str(each) for each in (sampler, sampler.plan, sampler.resources()))
    for flags in ("--particles 1,1", "--jumps fermionic", "--jumps exchange"):
        assert record(f"compile plan.json {flags}")["particles"] == [1, 1]
    for flags in ("--particles 2", "--jumps XZ"):
        status, _, errors = command(f"compile plan.json {flags}")
        assert (status, "would change it" in errors) == (2, True)
    assert "jumps=fermionic" in (text := command("estimate plan.json")[1])
    assert "particles=1,1" in text


def test_a_run_is_screened_by_its_sector(record):
    found = record("run heisenberg:12 --beta 0.02 --epsilon 0.2 --particles 1 --engine operator")
    assert (found["particles"], found["observables"]["N"]["exact"]) == (1, pytest.approx(1))


def test_fermions_are_told_which_jumps_they_got(command, record):
    line = "compile hubbard:1 --beta 0.3 --epsilon 0.1"
    assert "fermionic: Majorana operators" in command(line)[1]
    assert "XZ on every qubit" in command(f"{line} --jumps XZ -o plan.json")[1]
    assert record("compile plan.json --jumps XZ")["plan"]["jumps"] == "XZ"


def test_an_estimate_explains_gathering(command):
    text = command("estimate hubbard:3 --beta 0.1 --radius 0 --epsilon 0.5 --sweeps 1")[1]
    assert "Gathering brings the modes of a step together" in text


@pytest.mark.parametrize(
    ("names", "meant"),
    [
        ("X0,Z0,X1,Z1", "XZ"),
        ("+0 | -0,Z0,+1 | -1,Z1", "+-Z"),
        ("X0,Z0,X1", "custom"),
        ("X0 X1,Z0 Z1", "custom"),
        ("m0,m1,m1 m2", "fermionic"),
        ("Z0,Z1,swap 0 1", "exchange"),
    ],
)
def test_the_name_of_a_set_of_jumps(names, meant):
    assert jump_set(names.split(","), 2) == meant


def test_show_counts_the_states(command, record):
    assert "Basis states with so many: 36." in command("show hubbard:4 --particles 2,2")[1]
    assert "about 10^59." in command("show heisenberg:200 --particles 100")[1]
    assert record("show hubbard:2 --particles 3")["particles"] == 3


def test_analyze_in_a_sector(command, record, tmp_path):
    line = "analyze hubbard:2 --beta 1 --particles 1,1"
    status, text, _ = command(f"{line} --plot a.svg")
    assert (status, FIXED in text, (tmp_path / "a.svg").exists()) == (0, True, True)
    assert "all particle numbers" not in text
    assert record(line)["sector_states"] == 4


@pytest.mark.parametrize("name", ["show", "compile", "run", "estimate", "analyze", "scan"])
@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("tfim:2 --particles 1", "does not conserve"),
        ("hubbard:2 --particles 3,1", "do not fit"),
        ("hubbard:2 --particles two", "a whole number"),
    ],
)
@pytest.mark.usefixtures("without_processes")
def test_refusals(command, name, rest, message):
    status, _, errors = command(f"{name} {rest}" + " --beta 1" * (name != "show"))
    assert (status, message in errors) == (2, True)
