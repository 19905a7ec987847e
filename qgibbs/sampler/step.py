"""One step of the chain: accept and reject in one amplified isometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qiskit import QuantumCircuit

from qgibbs.arrays import Matrix
from qgibbs.encodings import BlockEncoding, Counts, amplify, stack


@dataclass(frozen=True, eq=False)
class Step:
    """σ ↦ LσL† + ΣₖKₖσKₖ†. Apply `circuit()` and discard its ancillas: nothing is post-selected.

    Attributes:
        accept: L.
        reject: The operators Kₖ.
        jump: A name for the jump that L proposes.
    """

    accept: BlockEncoding
    reject: Sequence[BlockEncoding]
    jump: str = ""

    @cached_property
    def dilation(self) -> BlockEncoding:
        """|0> ⊗ L + Σₖ|k> ⊗ Kₖ, nearly an isometry."""
        return stack([self.accept, *self.reject])

    @cached_property
    def encoding(self) -> BlockEncoding:
        """The dilation, amplified to subnormalisation 1."""
        return amplify(self.dilation)

    def circuit(self) -> QuantumCircuit:
        """The unitary: the system's qubits first, then ancillas that start in |0>."""
        return self.encoding.circuit()

    def counts(self) -> Counts:
        """What `circuit()` contains, without building it."""
        return self.encoding.counts()

    def kraus(self) -> Matrix:
        """The amplified L, K₁, … from the matrix reading, along the first axis.

        They leave out what the amplification leaks, so ΣM†M is slightly below I.
        """
        isometry = self.encoding.matrix()
        dimension = isometry.shape[1]
        return isometry.reshape(-1, dimension, dimension)[: 1 + len(self.reject)]
