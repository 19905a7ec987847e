"""Qiskit Nature's operators, in the forms that its release 0.8 prints."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qgibbs
from qgibbs import InputError
from qgibbs.hamiltonians import load
from tests.hamiltonians.molecules import lowering, matrix, thermal_energy
from tests.hamiltonians.samples import RESAVED

DATA = {"": 0.7, "+_0 -_2": 0.5 + 1j, "+_2 -_0": 0.5 - 1j, "+_1 +_0": -0.25, "-_0 -_1": -0.25}
PRINTED = """Fermionic Operator
number spin orbitals=4, number terms=5
  0.7
+ (0.5+1j) * ( +_0 -_2 )
+ (0.5-1j) * ( +_2 -_0 )
+ -0.25 * ( +_1 +_0 )
+ (-0.25+0j) * ( -_0 -_1 )"""
PAIRS = {label: [x.real, x.imag] for label, x in DATA.items()}
A = lowering(4)
HALF = 0.35 * np.eye(16) + (0.5 + 1j) * A[0].T @ A[2] - 0.25 * A[0] @ A[1]
EXPECTED = HALF + HALF.conj().T


def of_nature(kind, **members):
    return type(kind, (), {"__module__": "qiskit_nature.second_q.operators", **members})()


@pytest.mark.parametrize(
    "text",
    [
        PRINTED,
        f"FermionicOp({DATA}, num_spin_orbitals=4, )".replace("0.7", "np.float64(0.7)"),
        json.dumps(PAIRS | {"num_spin_orbitals": 4}, indent=1),
        json.dumps({"num_spin_orbitals": 4, "terms": list(PAIRS.items())}),
    ],
    ids=["str", "repr", "json", "nested"],
)
def test_mode_p_is_qubit_p_however_it_was_saved(read, text):
    for way, resave in RESAVED.items():
        terms, warnings = read(resave(text))
        assert_allclose(matrix(terms), EXPECTED, err_msg=way)
        assert not warnings, way


def test_the_object():
    terms = [([(x[0], int(x[2:])) for x in label.split()], y) for label, y in DATA.items()]
    operator = of_nature("FermionicOp", terms=lambda _: iter(terms), num_spin_orbitals=4)
    assert_allclose(load(operator).to_matrix(), EXPECTED)
    with pytest.raises(InputError, match=r"Nature's ElectronicEnergy, .* second_q_op"):
        load(of_nature("ElectronicEnergy"))


def test_the_order_of_the_modes_changes_the_qubits_and_not_the_energy(read):
    hops = dict.fromkeys(["+_0 -_1", "+_1 -_0", "+_2 -_3", "+_3 -_2"], -1)
    text = json.dumps(hops | dict.fromkeys(["+_0 -_0 +_2 -_2", "+_1 -_1 +_3 -_3"], 3))
    assert thermal_energy(read(text)[0]) == pytest.approx(-0.4894095127)
    ours, theirs = (load(x, chemical_potential=0.4) for x in ("hubbard:2,u=3", text))
    assert not ours.equiv(theirs)
    assert_allclose(*(np.linalg.eigvalsh(x.to_matrix()) for x in (ours, theirs)), atol=1e-12)
    assert any("all up spins come before" in x for x in qgibbs.analyze(text, 1.0).notes)


def test_the_heading_is_held_against_the_terms(read):
    assert read(PRINTED.replace("terms=5", "terms=9"))[1] == ["it states 9 terms but lists 5"]
    with pytest.raises(InputError, match="states 2 spin orbitals, but its terms are on 3"):
        read(PRINTED.replace("orbitals=4", "orbitals=2"))
    assert read('{"num_spin_orbitals": 4, "terms": {"ZZ": 1}}') == ({"ZZ": 1}, [])


@pytest.mark.parametrize(
    "text",
    [
        "Bosonic Operator\nnumber modes=1, number terms=1\n  1.0 * ( +_0 -_0 )",
        "BosonicOp({'+_0 -_0': 1.0}, num_modes=1, )",
        "Spin Operator\nspin=1/2, number spins=2, number terms=1\n  -1 * ( Z_0 Z_1 )",
    ],
)
def test_bosons_and_spins_pass_for_neither_fermions_nor_paulis(read, text):
    with pytest.raises(InputError, match=r"Nature's (Bosonic|Spin)Op, .* mappers"):
        read(text)
