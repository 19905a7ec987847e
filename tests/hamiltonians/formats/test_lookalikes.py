"""Files that look like a format that is read, and files that hold more than is read."""

import json
import re

import numpy as np
import pytest

from qgibbs import InputError, InputWarning
from qgibbs.hamiltonians import load, loading
from qgibbs.hamiltonians.formats.lookalikes import of_orbitals
from tests.hamiltonians.formats.test_binary import hdf5
from tests.hamiltonians.molecules import thermal_energy
from tests.hamiltonians.samples import RESAVED

HOPPING = np.array([[0.0, -1.0], [-1.0, 0.0]])
QUEST = "0.3 1 3 2 1\n-0.5 3 3 1 1\n0.2 0 1 3 3"
QUBO = "c two variables\np qubo 0 2 2 1\n0 0 -1\n1 1 0.5\n0 1 2"
CNF = "c four clauses\np cnf 3 4\n1 -2 3 0\n-1 2 3 0\n1 2 -3 0\n-1 -2 -3 0"
EXCHANGE = "=====\nNExchange 2\n=====\n== bonds ==\n=====\n0 1 0.5\n1 2 3"


@pytest.mark.parametrize(
    "shapes",
    [
        {"hcore": (2, 2), "LXmn": (2, 2, 2)},
        {"c/one_body_integrals_alpha": (4, 4), "c/two_body_integrals_aaaa": (256,), "S": (4, 4)},
        {"t": (4, 4), "v": (4, 4, 4, 4), "overlap": (4, 4)},
        {"h1": (2, 2), "h2": (4, 4)},
        {"hamiltonian": (2, 2), "eri": (6,)},
        {"one_body/alpha": (2, 2), "two_body/aa": (4, 4)},
        {"one_body_integrals": (4,), "two_body_integrals": (16,)},
        {"scf/mo_coeff": (2, 2)},
        {"Hamiltonian/hcore": (3, 3)},
    ],
)
def test_integrals_are_told_by_their_names_or_their_company(shapes):
    assert of_orbitals(shapes) == set(shapes)


def test_hamiltonians_are_not_taken_for_integrals():
    assert not of_orbitals({"H_2": (4, 4), "H_4": (16, 16), "H2/series": (16,), "demo_h": (2, 2)})
    assert not of_orbitals({"H": (4, 4), "heat_integral": (77,)})
    assert not of_orbitals({"two_body_hamiltonian": (4, 4)})
    assert "H" not in of_orbitals({"H": (16, 16), "hcore": (2, 2), "eri": (2, 2, 2, 2)})


def test_a_matrix_beside_one_of_its_size_squared_is_doubted(read):
    _, (doubt,) = read(hdf5({"h": HOPPING, "v": np.eye(4)}), dataset="h")
    assert "if h and v are integrals over orbitals" in doubt


def test_the_one_body_matrix_is_never_taken_for_h(read):
    data = hdf5({"hcore": HOPPING, "LXmn": np.ones((2, 2, 2)), "e0": 0.0, "version": "1.0"})
    as_json = json.dumps({"hamiltonian": HOPPING.tolist(), "eri": [3] + [0] * 14 + [3]})
    for given, dataset in [(data, None), (data, "hcore"), (as_json, None)]:
        with pytest.raises(InputError, match=r"holds integrals .* FCIDUMP") as caught:
            read(given, dataset=dataset)
        assert "--dataset" not in str(caught.value)
    assert read(hdf5({"hcore": HOPPING, "qubit_ham": "2 [Z0]"})) == ({"Z": 2}, [])


def test_arrays_beside_a_matrix_are_warned_of(read):
    terms, warnings = read(hdf5({"H": HOPPING, "field": [1.0, 2.0]}))
    assert (terms, warnings) == ({"X": -1}, ["the arrays 'field' were not read"])
    text = '{"matrix": [[0, 1], [1, 0]], "imag": [[0, -1], [1, 0]]}'
    assert read(text) == ({"X": 1}, ["the arrays under 'imag' were not read"])


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (hdf5({"a": "1 [Z0]", "grid": [1, 2]}), "These datasets were not read: 'grid'."),
        ('{"a": {"terms": {"Z": 1}, "h": [1]}, "V": "2 X0"}', "not read: 'V', 'a.h'."),
        ('{"terms": {"Z": 1}, "more": {"J": [[0, 1, 1]]}}', "These keys were not read: 'more'."),
        (
            "&FCI NORB=1 /\n1 1 1 0 0\n0.3 1 0 0 0\n0 0 0 0 0",
            "energies (p 0 0 0) are no part of H.",
        ),
    ],
    ids=["hdf5", "json", "ising", "fcidump"],
)
def test_what_was_not_read_is_noted(tmp_path, data, note):
    (path := tmp_path / "h").write_bytes(data.encode() if isinstance(data, str) else data)
    assert loading.read(path).notes[-1].endswith(note)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("# Nuclear repulsion: 0.71 Ha\nZZ 1", "comment, the value of 'nuclearrepulsion' was not"),
        ("# vartype=SPIN\n0 1 1\n# offset = -2", "comment, the value of 'offset' was not added"),
        ("&FCI NORB=1,ECORE=2.0 /\n1 1 1 0 0\n0 0 0 0 0", "the value of 'ecore' was not added"),
        ('{"paulis": ["ZZ"], "coeffs": [1], "V": {"XI": 1, "IX": 1}}', "key 'V' was not read"),
    ],
)
def test_what_may_be_a_part_of_h_is_warned_of(read, text, warning):
    (message,) = read(text)[1]
    assert warning in message


def test_quests_codes_are_read_when_they_are_chosen(read):
    for way, resave in RESAVED.items():
        (warning,) = read(resave(QUEST))[1]
        assert re.search("taken for PMRQMC's .* --convention quest", warning), way
    terms, warnings = read(QUEST, convention="quest")
    assert (terms, warnings) == ({"XYZX": 0.3, "XXZZ": -0.5, "ZZXI": 0.2}, [])
    assert thermal_energy(terms) == pytest.approx(-0.3503371144)
    assert read("1 1 Z 2 Z")[1] == read("1 1 3 4 3")[1] == []


@pytest.mark.parametrize(
    "text",
    [
        "0.5 3 3 0 0\n1 1 1 1 1",
        "0.5 3 0 1\n1 0 0 2",
        "0.5 3 3\n-1 0 1",
        "0.5 1 0 0",
        "1 1 0 0\n" * 4,
    ],
)
@pytest.mark.filterwarnings("error::qgibbs.InputWarning")
def test_codes_that_fit_nothing_else_are_named(tmp_path, text):
    (path := tmp_path / "h").write_text(text)
    with pytest.raises((InputError, InputWarning), match="--convention quest"):
        load(path)
    assert load(path, convention="quest").num_qubits == text.partition("\n")[0].count(" ")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (QUBO, "a QUBO"),
        (QUBO.split("\n", 2)[2], "a QUBO"),
        (CNF, "a CNF formula"),
        ("1 -2 0\n2 3 -1 0\n-3 0", "a CNF formula"),
        ("p wcnf 2 1 9\n4 1 2 0", "a CNF formula"),
        (EXCHANGE, "HPhi's list of Exchange"),
        (EXCHANGE.replace("Exchange", "Hund"), "HPhi's list of Hund"),
        ("NCoulombIntra 2\n0 4.0\n1 4.0", "HPhi's list of CoulombIntra"),
        ("3 3\n1 2 1\n2 3 1", "edge list .* states 3 edges but lists 2"),
    ],
)
def test_a_refusal_names_the_real_cause(read, text, cause):
    for resave in RESAVED.values():
        with pytest.raises(InputError, match=cause) as caught:
            read(resave(text))
        assert not re.search("tfim:|its shape", str(caught.value))


def test_the_remedies_give_the_right_operators(read, tmp_path):
    qubo = "# vartype=BINARY\n" + QUBO.split("\n", 2)[2]
    assert thermal_energy(read(qubo)[0]) == pytest.approx(-0.4574202929)
    assert load("(1 + Z0)(1 - Z1)/4").to_matrix().diagonal().tolist() == [0, 0, 1, 0]
    (path := tmp_path / "exchange.def").write_text(EXCHANGE)
    with pytest.raises(InputError) as caught:
        load(path)
    with pytest.warns(InputWarning, match="skipped as a title"):
        found = load(str(caught.value).rpartition(" ")[2].strip("'"))
    assert dict(found.to_list()) == {"IXX": 0.25, "IYY": 0.25, "XXI": 1.5, "YYI": 1.5}


def test_clauses_are_no_edges(tmp_path):
    (path := tmp_path / "two.cnf").write_text("p cnf 3 2\n1 2 0\n2 3 0")
    with pytest.raises(InputError, match="a CNF formula"):
        load(f"tfim:{path}")
