import json
import pickle

import numpy as np
import openfermion as of
import pytest

from qgibbs import models
from qgibbs.errors import InputError
from qgibbs.hamiltonians import load, loading
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import ELECTRONS_NOTE
from qgibbs.reports.records import hamiltonian_record
from qgibbs.reports.views.hamiltonian import hamiltonian_view

BLOCKED = of.reorder(of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False), of.up_then_down)
FCIDUMP = "&FCI NORB=2,{} /\n0.6 1 1 1 1\n0.7 2 2 2 2\n-0.3 2 1 0 0\n0.5 0 0 0 0\n"
NATURE = {" ".join(f"{'-+'[x]}_{p}" for p, x in key): z.real for key, z in BLOCKED.terms.items()}


@pytest.mark.parametrize("source", [BLOCKED, str(BLOCKED), json.dumps(NATURE)], ids=type)
def test_an_inferred_numbering_is_noted(source):
    reading = loading.read(source)
    assert reading.is_fermionic
    assert reading.modes == Modes.blocked(6)
    assert "blocked: site i has the modes i, up, and i + 3, down" in reading.notes[-1]
    assert "--convention spinless or alternating" in reading.notes[-1]


@pytest.mark.parametrize("source", ["hubbard:2,t=0", FCIDUMP.format("")])
def test_a_stated_numbering_is_taken(source):
    reading = loading.read(source)
    assert (reading.modes, reading.notes) == (Modes.alternating(4), ())
    assert loading.read(source, convention="spinless").modes == Modes.spinless(4)
    with pytest.raises(InputError, match="whose modes are alternating; leave it out"):
        load(source, convention="blocked")


def test_a_convention_overrides_the_terms():
    reading = loading.read(BLOCKED, convention="alternating")
    assert (reading.modes, reading.notes) == (Modes.alternating(6), ())
    assert loading.read("[1^ 2] + [2^ 1]", convention="from-1,blocked").modes == Modes.blocked(2)
    with pytest.raises(InputError, match="choose from spinless, alternating, blocked"):
        load(BLOCKED, convention="block")
    with pytest.raises(InputError, match="two modes for each site, but there are 3"):
        load("[0^ 2] + [2^ 0]", convention="blocked")
    with pytest.raises(InputError, match="odd number of X and Y; leave it out"):
        load("tfim:2", convention="spinless")


def test_odd_terms_have_no_modes():
    reading = loading.read("[0^ 1] + [1^ 0] + [1] + [1^]")
    assert (reading.is_fermionic, reading.modes) == (True, None)
    assert "odd number of fermionic operators" in reading.notes[-1]


def test_operators_that_qgibbs_returns_stay_fermionic():
    for operator in (models.hubbard(3), load("hubbard:3", chemical_potential=2)):
        pickled = pickle.dumps(operator)
        assert b"qgibbs." not in pickled
        for each in (operator, operator.copy(), pickle.loads(pickled)):
            assert loading.read(each).modes == Modes.alternating(6)
    assert loading.read(load(BLOCKED)).modes == Modes.blocked(6)
    assert loading.read(load(BLOCKED), qubit_order="reversed").modes.spins == (1, 1, 1, 0, 0, 0)
    assert not loading.read(models.xxz(2)).is_fermionic


def test_an_edited_operator_is_a_pauli_sum_until_it_is_declared():
    edited, assigned = models.hubbard(2), models.hubbard(2)
    edited.paulis.x[0, 0] ^= True
    assigned[:1] = load("X3")
    for each in (edited, assigned, total := models.hubbard(2) + load("Z3")):
        assert not loading.read(each).is_fermionic
    assert loading.read(load(total, convention="alternating")).modes == Modes.alternating(4)


@pytest.mark.parametrize(
    ("header", "electrons"),
    [
        ("NELEC=2,MS2=0", (1, 1)),
        ("nelec= 3, ms2=-1", (1, 2)),
        ("NELEC=3", (2, 1)),
        ("NELEC=3,MS2=0", None),
        ("NELEC=6,MS2=0", None),
        ("MS2=0", None),
    ],
)
def test_the_electrons_of_an_fcidump(header, electrons):
    for source in (text := FCIDUMP.format(header), load(text)):
        reading = loading.read(source)
        assert reading.electrons == electrons
        notes = [each for each in reading.notes if each.startswith(ELECTRONS_NOTE)]
        assert [f"particles={electrons}" in each for each in notes] == [True] * bool(electrons)


def test_the_electrons_of_openfermions_molecule(tmp_path):
    geometry = [("H", (0, 0, 0)), ("H", (0, 0, 1))]
    molecule = of.MolecularData(geometry, "sto-3g", 3, filename=str(tmp_path / "h2"))
    molecule.nuclear_repulsion = 0.5
    molecule.one_body_integrals, molecule.two_body_integrals = np.eye(2), np.ones((2,) * 4)
    molecule.save()
    for source in (molecule, tmp_path / "h2.hdf5"):
        reading = loading.read(source)
        assert (reading.electrons, reading.modes) == ((2, 0), Modes.alternating(4))


@pytest.mark.parametrize(
    ("source", "words", "numbering", "sites"),
    [
        ("hubbard:2", "with spin, in 4 modes on 2 sites (alternating", "alternating", 2),
        ("tv:3", "spinless fermions, in 3 modes on 3 sites", "spinless", 3),
        (BLOCKED, "with spin, in 6 modes on 3 sites (blocked", "blocked", 3),
        ("[0^ 1] + [1^ 0] + [2^ 3] + [3^ 2] + [0^ 0 3^ 3] + [1^ 1 2^ 2]", "(0, 3)", "shuffled", 2),
    ],
    ids=range(4),
)
def test_show_says_which_was_taken(source, words, numbering, sites):
    reading = loading.read(source)
    assert str(hamiltonian_view(reading).sections).count(words) == 1
    record = json.loads(json.dumps(hamiltonian_record(reading)["fermions"]))
    assert (record["numbering"], record["sites"]) == (numbering, sites)
    assert hamiltonian_record(loading.read("tfim:2"))["fermions"] is None
