import numpy as np
import openfermion as of
import pytest

from qgibbs.errors import InputError
from qgibbs.hamiltonians import load, loading
from qgibbs.hamiltonians.loading import load_operator
from qgibbs.oracles.jumps import read_jumps


def assert_is_mapped(operator, fermions):
    ours = of.QubitOperator()
    for letters, qubits, weight in operator.to_sparse_list():
        ours += of.QubitOperator(tuple(zip(qubits, letters, strict=True)), weight)
    assert (ours - of.jordan_wigner(fermions)).induced_norm() < 1e-12


@pytest.mark.parametrize("form", [lambda x: x, str, repr], ids=["object", "str", "repr"])
@pytest.mark.parametrize("seed", range(5))
def test_any_sum_is_mapped_as_openfermion_maps_it(seed, form):
    random, operator = np.random.default_rng(seed), of.MajoranaOperator()
    for length in random.permutation(7):
        kind = (complex, np.complex128, np.real)[length % 3]
        weight = kind(complex(*random.normal(size=2)))
        indices = random.integers(10, size=length)
        operator += of.MajoranaOperator(tuple(indices.tolist()), weight)
    assert_is_mapped(load_operator(form(operator), 5), operator)


@pytest.mark.parametrize("seed", range(3))
def test_complex_hopping_and_pairing_have_openfermions_signs(seed):
    random, half = np.random.default_rng(seed), of.FermionOperator()
    for kind in (0, 1) * 4:
        p, q = random.choice(5, 2, replace=False).tolist()
        half += of.FermionOperator(((p, 1), (q, kind)), complex(*random.normal(size=2)))
    fermions = half + of.hermitian_conjugated(half)
    majoranas = of.get_majorana_operator(fermions)
    for source in (fermions, str(fermions), majoranas, str(majoranas)):
        reading = loading.read(source)
        assert reading.modes is not None
        assert_is_mapped(reading.operator, fermions)


def test_as_a_file_an_observable_and_a_jump(read):
    assert read("# Kitaev\nH = 1j (0, 1) +\n\n-0.5j (1, 2)\n") == ({"IZ": -1, "XX": 0.5}, [])
    assert load(str(of.MajoranaOperator(tuple(np.arange(2)), 1j))) == load("-Z0")
    assert load("1j (2, 3)", num_qubits=3) == load("-Z1 I2")
    jumps = read_jumps([of.MajoranaOperator((2,)), "1 (3,)"], 3)
    assert [each.operators[0] for each in jumps] == [load("IXZ"), load("IYZ")]
    assert len(read_jumps(of.MajoranaOperator((2,)), 3)) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.0 (0, 1)", "not Hermitian"),
        ("1j (0, 1) +\n2 Z0", "line 2.*expected a product of Majorana"),
        ("1j (0, 1) +", "line 1.*expected a product of Majorana"),
        ("1j (0, 1)\n1j (1, 2)", "with a \\+ before the next"),
        ("1e200 (0, 1, 2, 3)", "NaN"),
        ("1j (0, 999999999)", "limit is 10,000"),
        ("MajoranaOperator.from_dict(terms={(0, 1): 1j", "cut short"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
