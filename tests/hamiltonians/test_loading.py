import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from qgibbs import InputError, InputWarning
from qgibbs.hamiltonians import load
from tests import dense
from tests.strategies import hamiltonians

OPENFERMION = "QubitOperator:\n(-0.25+0j) [] +\n0.5 [X0 Y2] +\n(-1.5e-1+0j) [Z1]\n"


def terms(source):
    return dict(load(source).to_list())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5*X0 Y2 - Z1", {"YIX": 0.5, "IZI": -1}),
        ("-X0*Y1 + 2", {"YX": -1, "II": 2}),
        ("0.5 XZ + -1e-1*IY", {"XZ": 0.5, "IY": -0.1}),
        ("X0 + 2*X0 + Z1 - Z1", {"IX": 3}),
        ("1j*X0 - 1j*X0 + Z0", {"Z": 1}),
        ("1e-30*X0 + Z0", {"X": 1e-30, "Z": 1}),
        (OPENFERMION, {"III": -0.25, "YIX": 0.5, "IZI": -0.15}),
        ("tfim:2,j=2,h=0.5", {"ZZ": -2, "IX": -0.5, "XI": -0.5}),
        ("mfim:1", {"X": -1, "Z": -0.5}),
        ("heisenberg:2", {"XX": 1, "YY": 1, "ZZ": 1}),
        ("XXZ:2, delta=3", {"XX": 1, "YY": 1, "ZZ": 3}),
    ],
)
def test_text(text, expected):
    assert terms(text) == expected


def test_tfim_is_the_open_chain():
    assert_allclose(load("tfim:4").to_matrix(), dense.tfim(4))


@pytest.mark.parametrize(
    ("lattice", "expected"),
    [
        ("4,periodic", "01 12 23 03"),
        ("2,periodic", "01"),
        ("2x3", "01 12 34 45 03 14 25"),
        ("2x3,periodic", "01 12 02 34 45 35 03 14 25"),
    ],
)
def test_lattices(lattice, expected):
    bonds = load(f"tfim:{lattice},h=0").to_sparse_list()
    assert {f"{a}{b}": weight for _, (a, b), weight in bonds} == dict.fromkeys(expected.split(), -1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files(tmp_path, encoding, newline):
    path = tmp_path / "molecule.data"
    path.write_text(OPENFERMION, encoding=encoding, newline=newline)
    assert terms(path) == terms(str(path)) == terms(OPENFERMION)


@given(hamiltonians())
def test_printed_terms_are_read_back(hamiltonian):
    text = " + ".join(f"{weight} * {label}" for label, weight in hamiltonian.to_list())
    assert terms(text) == dict(hamiltonian.to_list())


@settings(max_examples=300)
@given(st.text("XYZI012.e+-*j()[] \n:,", max_size=14))
def test_any_text_is_read_as_hermitian_or_refused(text):
    try:
        operator = load(text)
    except InputError:
        return
    assert np.isfinite(operator.coeffs).all()
    assert not operator.coeffs.imag.any()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("Z0 + 0.5j*X0 Y1", "not Hermitian: X0 Y1"),
        (SparsePauliOp("iX"), "not Hermitian"),
        ("nan*Z0", "coefficient of Z0 is NaN"),
        ("tfim:3,h=inf", "infinite"),
        (SparsePauliOp(["X"], np.array([Parameter("h")], dtype=object)), "unbound parameters"),
        ("", "no terms"),
        ("3.5", "no qubits"),
        ("1*X0 2*Z0", "line 1, at .2.Z0.: expected . or -"),
        ("1*X0 X0", "each qubit only once"),
        ("1*XX + ZZZ", "have 2 letters"),
        ("1*XX + Z5", "cover every qubit"),
        ("BosonOperator:\n1.0 [0^ 0]", "map it to a QubitOperator"),
        ("missing.txt", "not an existing file"),
        ("potts:3", "there is no model"),
        ("tfim:0", "neither a size"),
        ("tfim:3,delta=1", "it takes j=, h="),
        ("tfim:3,h=1,h=2", "set twice"),
        ("tfim:3,h=high", "needs a number"),
        ("tfim:9999x9999", "the limit is 10,000"),
        (np.eye(2), "give a SparsePauliOp"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        load(source)


def test_what_is_no_text_file_is_refused(tmp_path):
    (tmp_path / "binary").write_bytes(b"\x89HDF\xff")
    with pytest.raises(InputError, match="is not text"):
        load(tmp_path / "binary")
    with pytest.raises(InputError, match="check the path"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("source", "place"), [("Z", "Z0"), ("2*XZ + 1", "Z0 X1"), ('{"ZI": 1}', "Z1")]
)
def test_no_short_label_is_padded_in_silence(source, place):
    with pytest.warns(InputWarning, match=f"shorter than the system of 3 qubits, .* as {place};"):
        assert load(source, num_qubits=3).num_qubits == 3


@pytest.mark.parametrize("source", ["Z0", "X1 Z0", "ZII", "I", "tfim:2"])
def test_what_says_where_it_acts_needs_no_warning(source):
    with warnings.catch_warnings(action="error"):
        assert load(source, num_qubits=3).num_qubits == 3
