"""What earlier releases pickled still opens. `make_pickles.py` wrote the files."""

import json
import pickle
import re
from pathlib import Path

import pytest

PICKLES = sorted(Path(__file__).parent.glob("*/*.pickle"))


def named(path):
    return f"{path.parent.name} {path.stem}"


def figures(text):
    return set(re.findall(r"-?\d[\d.,]*\d(?:e[-+]\d+)?|\d", text))


@pytest.mark.parametrize("path", PICKLES, ids=named)
def test_it_prints_the_figures_that_it_did(path):
    then = json.loads(path.with_name("printed.json").read_text())[path.stem]
    found = pickle.loads(path.read_bytes())
    assert set() < figures(then) <= figures(str(found))
    assert "<table" in found._repr_html_()


@pytest.mark.parametrize("path", [x for x in PICKLES if re.match("result|job", x.stem)], ids=named)
def test_its_final_state_can_still_be_read(path):
    found = pickle.loads(path.read_bytes())
    is_quantum = path.stem in ("result_operator", "result_mpdo")
    hamiltonian = "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1" if is_quantum else "-Z0 Z1 + 0.3*Z0"
    energy = found.expectation(hamiltonian)
    assert energy.value == pytest.approx(found.energy, abs=1e-6)
    assert energy.exact == pytest.approx(found.exact_energy)
