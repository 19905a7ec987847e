"""Scans, comparisons and curves of cost for fermions, and for a fixed number of particles."""

import pickle
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qgibbs
from qgibbs import InputError, InputWarning
from qgibbs.api import DEFAULTS
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.loading import read
from qgibbs.studies import comparing
from qgibbs.studies.curves import Inputs, variations
from tests import fermions

STORED = Path(__file__).with_name("scan_version_1.json")
scan = partial(qgibbs.scan, workers=1, engine="operator", epsilon=0.1)


def energy(source, particles, beta):
    matrix = load(source).to_matrix()
    states = [x for x in range(len(matrix)) if x.bit_count() == particles]
    levels = np.linalg.eigvalsh(matrix[np.ix_(states, states)])
    return np.average(levels, weights=np.exp(-beta * levels))


def test_the_exact_curves_are_those_of_each_sector():
    source = "X0 X1 + Y0 Y1 + X1 X2 + Y1 Y2 + Z0 + Z2"
    found = scan(source, 0.2, vary={"particles": [1, 2.0]})
    for row, particles, line in zip(found, [1, 2], found.plot(x="beta").lines[::2], strict=True):
        assert (row["particles"], row["jump_set"]) == (particles, "exchange")
        assert row["exact_energy"] == pytest.approx(energy(source, particles, 0.2))
        beta, drawn = line.get_xydata()[-1]
        assert drawn == pytest.approx(energy(source, particles, beta))
    with pytest.raises(InputError, match="particles is both set and varied"):
        scan(source, 0.2, particles=1, vary={"particles": [(1, 1)]})


def test_a_file_keeps_to_its_jumps_and_its_modes(tmp_path):
    again = partial(scan, beta=0.2, output=tmp_path / "a.json")
    (row,) = again("hubbard:1")
    assert (row["jump_set"], row["mode_numbering"]) == ("fermionic", "alternating")
    assert "The jumps are fermionic" in str(again("hubbard:1", jumps="fermionic"))
    with pytest.raises(InputError, match="with jumps left out"):
        again("hubbard:1", jumps="XZ")
    with pytest.raises(InputError, match="as alternating fermions and as spinless fermions"):
        again(load("hubbard:1", convention="spinless"))
    with pytest.raises(InputError, match="as alternating fermions and as spins"):
        again(1 * load("hubbard:1"))


@pytest.mark.usefixtures("without_processes")
def test_points_with_the_jumps_of_an_earlier_release_are_told_apart(tmp_path):
    def resumed(name, **options):
        path = shutil.copy(STORED, tmp_path / name)
        return qgibbs.scan(
            "hubbard:1", [0.1, 1], chemical_potential=2, output=path, workers=1, **options
        )

    with pytest.warns(InputWarning, match="1 of 2 points are from an earlier release and have its"):
        mixed = resumed("a.json")
    assert "have its jumps XZ" in " ".join(str(mixed).split())
    alike = resumed("b.json", jumps="XZ")
    assert [row["jump_set"] for row in alike] == ["XZ", None]
    assert "earlier release" not in " ".join(str(alike).split())


def sizes(source, reading, **options):
    own = Inputs(reading, 1, DEFAULTS | options)
    curve = variations(source, own, reading.terms.num_qubits)[0]
    return {x.label: pickle.loads(pickle.dumps(x.inputs)) for x in curve.points if x.inputs}


def test_the_first_sites_of_fermions_keep_their_modes():
    terms = [x for p in (0, 1, 3, 4) for x in fermions.hop(-1, p, p + 1)]
    terms += [(4, [(p, 1), (p, 0), (p + 3, 1), (p + 3, 0)]) for p in range(3)]
    parts = sizes("a.txt", read(fermions.text(terms), convention="blocked").with_electrons(2, 1))
    assert list(parts) == ["first 2", "first 4"]
    part = parts["first 4"].hamiltonian
    assert (part.modes.by_site, part.electrons) == ([(0, 2), (1, 3)], None)
    levels = (np.linalg.eigvalsh(x.to_matrix()) for x in (part.operator, load("hubbard:2")))
    assert np.diff(next(levels)) == pytest.approx(np.diff(next(levels)))


def test_the_other_sizes_of_a_model():
    assert list(sizes("syk:8", read("syk:8"))) == ["syk:4", "syk:6", "syk:12"]
    spinless = sizes("hubbard:2", read("hubbard:2", convention="spinless"))
    assert not spinless["hubbard:4"].hamiltonian.modes.has_spin


def test_a_fixed_number_holds_on_every_curve_and_has_no_other_size():
    curves = variations("hubbard:2", Inputs(read("hubbard:2"), 1, DEFAULTS | {"particles": 2}), 4)
    assert "Cost against n" not in [each.title for each in curves]
    assert {x.inputs.options["particles"] for y in curves for x in y.points if x.inputs} == {2}


@pytest.mark.parametrize(
    ("options", "jumps"),
    [({}, "XYZ"), ({"particles": 2}, "exchange"), ({"jumps": "fermionic"}, "fermionic")],
)
def test_a_comparison_builds_the_jumps_that_it_analyses(monkeypatch, options, jumps):
    asked = []
    monkeypatch.setattr(comparing, "run_all", lambda x, *_, **__: asked.extend(x.values()) or {})
    comparing.comparison(Inputs(read("hubbard:2"), 1, options), ["discrete"], 1, shown=False)
    assert {each.args[0].options["jumps"] for each in asked} == {jumps}
