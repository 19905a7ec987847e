"""An algebra of block-encodings, whose expressions read like the equations they build.

A block-encoding is a circuit that applies a matrix X, which need not be unitary, whenever its
ancillas start and end in |0>. Start from `Pauli`, `pauli_sum` or `from_circuit`, and combine the
results with ``+``, ``@`` and the functions below. Any expression can be read as a Qiskit circuit,
as the gate counts of that circuit, or as the matrix that it encodes.

>>> from qgibbs.encodings import Pauli
>>> lowering = 0.5 * Pauli("X") + 0.5j * Pauli("Y")
>>> number = lowering.adjoint() @ lowering
>>> print(number.matrix().real.round(12) + 0)
[[0. 0.]
 [0. 1.]]
>>> number.counts().cx, number.circuit().count_ops()["cx"]
(4, 4)
"""

from qgibbs.encodings.adjoint import Adjoint
from qgibbs.encodings.amplification import amplify
from qgibbs.encodings.base import Algebra, BlockEncoding
from qgibbs.encodings.control import Controlled
from qgibbs.encodings.given import from_circuit
from qgibbs.encodings.gqsp import gqsp
from qgibbs.encodings.lcu import lcu
from qgibbs.encodings.leaves import Identity, Pauli
from qgibbs.encodings.padding import Padded
from qgibbs.encodings.pauli_sum import pauli_sum
from qgibbs.encodings.product import Product
from qgibbs.encodings.qsvt import amplify_linearly, qsvt
from qgibbs.encodings.reflection import gram, reflection
from qgibbs.encodings.stack import stack
from qgibbs.gates.counts import Counts

BlockEncoding._algebra = Algebra(Adjoint, Controlled, Padded, Product, lcu)

__all__ = [
    "BlockEncoding",
    "Counts",
    "Identity",
    "Pauli",
    "amplify",
    "amplify_linearly",
    "from_circuit",
    "gqsp",
    "gram",
    "lcu",
    "pauli_sum",
    "qsvt",
    "reflection",
    "stack",
]
