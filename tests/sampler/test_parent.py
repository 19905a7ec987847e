import numpy as np
import pytest

from qgibbs import InputError
from qgibbs.encodings import Pauli
from qgibbs.reference import BalancedMap, Reference
from qgibbs.sampler import parent_hamiltonian
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, pauli
from tests.readings import assert_readings_agree


def test_its_gates_encode_the_discriminant():
    h, jumps = 2 * dense.matrix(COMPLEX_1), [pauli("Y"), 0.6 * pauli("X") + 0.3 * pauli("Y")]
    moves = sum(paper.coherent(h, each, paper.glauber) for each in jumps)
    by_columns = paper.by_rows(paper.discriminant(h, paper.lindbladian(h, moves)))
    parent = parent_hamiltonian(COMPLEX_1, 2, jumps="Y0, 0.6*X0 + 0.3*Y0", error=0.05)
    assert parent.error <= 0.05
    assert_readings_agree(parent, by_columns)


@pytest.mark.parametrize("error", [1e-2, 1e-5])
def test_its_top_eigenvector_is_the_purified_gibbs_state(error):
    reference, parent = Reference(COMPLEX_2, beta=1), parent_hamiltonian(COMPLEX_2, 1, error=error)
    exact = BalancedMap(reference).lindbladian().discriminant()
    assert dense.norm(parent.matrix() - exact) <= parent.error <= error
    top = np.linalg.eigh(parent.matrix())[1][:, -1]
    assert abs(np.vdot(top, reference.purified_state)) > 1 - error


def test_it_needs_no_matrix_of_the_system():
    parent = parent_hamiltonian("tfim:24", 0.2, jumps="Z11", error=0.05)
    assert parent.registers.inputs == 48
    assert parent.counts().queries["jump"] == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 0}, "above 0"),
        ({"error": 1e-18}, "raise error"),
        ({"jumps": [Pauli("X")]}, "conjugate"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        parent_hamiltonian("Z0", 1, **options)
