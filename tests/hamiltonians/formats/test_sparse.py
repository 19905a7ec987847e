import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import mmwrite

import qgibbs
from qgibbs import InputError, TooLargeError
from qgibbs.hamiltonians import load
from tests.hamiltonians.molecules import matrix
from tests.hamiltonians.samples import RESAVED, TERMS

MATRIX = matrix(TERMS)
BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr", "lil", "dok"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_objects_and_their_files(read, kind, layout):
    given = kind(MATRIX).asformat(layout)
    assert dict(load(given).to_list()) == pytest.approx(TERMS)
    if layout not in ("lil", "dok"):
        assert read(saved(sparse.save_npz, given)) == (pytest.approx(TERMS), [])


def test_a_matrix_too_large_to_be_dense():
    operator = load("xxz:14,h=0.3") + load("0.7*Y0 Z5 X13")
    assert load(operator.to_matrix(sparse=True)).equiv(operator, atol=1e-12)


def test_the_qubit_order_repeated_entries_and_a_jump():
    flip = sparse.coo_array(([1, 1, 2, 2, 2], ([0, 0, 1, 2, 3], [1, 1, 0, 3, 2])))
    assert load(flip).to_list() == [("IX", 2)]
    assert load(flip, qubit_order="reversed").to_list() == [("XI", 2)]
    assert qgibbs.analyze("Z0 Z1", 1, jumps=flip / 2).jumps == ("X0",)


@pytest.mark.parametrize("kind", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "given"),
    [
        ("general", MATRIX),
        ("hermitian", MATRIX),
        ("symmetric", MATRIX.real),
        ("skew-symmetric", 1j * MATRIX.imag),
    ],
)
def test_matrix_market_saved_in_every_way(read, kind, symmetry, given):
    text = saved(mmwrite, kind(given), comment="my H", symmetry=symmetry).decode()
    in_a_sheet = {"sheet": lambda x: x.replace(".", ",").replace(" ", ";")}
    for way, resave in (RESAVED | in_a_sheet).items():
        terms, warnings = read(resave(text))
        assert_allclose(matrix(terms), given, atol=1e-14, err_msg=way)
        assert not warnings


def test_what_else_a_file_holds_is_warned_of(read):
    parts = dict(np.load(io.BytesIO(saved(sparse.save_npz, sparse.csr_array(MATRIX)))))
    assert read(saved(np.savez, **parts, offset=2.0))[1] == ["the arrays 'offset' were not read"]
    assert "more follows its first array" in read(2 * saved(np.save, MATRIX))[1][0]
    terms, (warning,) = read(f"my matrix\n{BANNER}2 2 1\n2 1 1.5D-03")
    assert (terms, warning[:18]) == ({"X": 0.0015}, "line 1 was skipped")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (BANNER + "2 2 2\n1 1 1", "should list 2 entries, but has 1"),
        (BANNER + "2 2 1\n0 0 1", "line 3, .* from 1 to 2"),
        (BANNER + "2 2 1\n1 1 1 7", "line 3, .* expected 3 numbers"),
        (BANNER + "2 2 2\n2 1 1\n1 2 1", "only one triangle"),
        (BANNER + "3 3 0", r"2\^n by 2\^n"),
        (BANNER, "must give the matrix's size"),
        (BANNER.replace("real", "pattern") + "2 2 1\n2 1", "a matrix with values"),
        (BANNER.replace("symmetric", "general") + "2 2 1\n2 1 1", "not Hermitian"),
        (saved(np.savez, h1=np.eye(2)), "NumPy's arrays 'h1', and no sparse matrix"),
        (saved(sparse.save_npz, sparse.eye_array(2))[:-9], "damaged"),
        (saved(sparse.save_npz, np.nan * sparse.eye_array(2)), "row 0, column 0 is NaN"),
        (
            saved(np.savez, format="csr", shape=(2, 2), data=[1], indices=[9], indptr=[0, 1, 1]),
            "damaged",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_what_would_take_too_long_is_refused(read):
    with pytest.raises(TooLargeError, match="up to 20 qubits"):
        read(f"{BANNER}{2**40} {2**40} 0")
    with pytest.raises(TooLargeError, match="flip 100 different sets of qubits"):
        load(sparse.coo_array((np.ones(100), (range(100), [0] * 100)), shape=(2**20, 2**20)))
