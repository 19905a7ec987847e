"""Random inputs for the property tests."""

from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

weights = st.floats(0.1, 1) | st.floats(-1, -0.1)


def labels(size):
    return st.text("XYZI", min_size=size, max_size=size)


@st.composite
def hamiltonians(draw, sizes=(1, 2, 3)):
    size = draw(st.sampled_from(sizes))
    terms = draw(st.dictionaries(labels(size), weights, min_size=2, max_size=6))
    return SparsePauliOp.from_list(list(terms.items()))
