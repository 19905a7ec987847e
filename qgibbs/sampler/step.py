"""One step of the chain: accept and reject in one amplified isometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.arrays import Matrix, embedded
from qgibbs.encodings import BlockEncoding, Counts, amplify, stack
from qgibbs.encodings.embedding import Embedded
from qgibbs.limits import require_memory
from qgibbs.sampler.polar import Rejection
from qgibbs.sampler.repair import Repaired


@dataclass(frozen=True, eq=False)
class Step:
    """σ ↦ LσL† + ΣₖKₖσKₖ†. Apply `circuit()` and discard its ancillas: nothing is post-selected.

    Attributes:
        accept: L, or for several jumps at once their dilation Σ|a> ⊗ Lᵃ.
        reject: The operators Kₖ.
        jump: A name for the jump that L proposes.
    """

    accept: BlockEncoding
    reject: Sequence[BlockEncoding]
    jump: str = ""

    # Whether it acts on all sites with ancillas beside them, and so is followed gate by gate
    # wherever the system is too large for a matrix.
    is_spread: ClassVar[bool] = False

    @property
    def sites(self) -> tuple[int, ...]:
        """The system's qubits that the step acts on."""
        return tuple(range(self.accept.registers.inputs))

    @property
    def local(self) -> "Step":
        """The same step in a system of only `sites`. Equal neighbourhoods share one."""
        return self

    @cached_property
    def dilation(self) -> BlockEncoding:
        """|0> ⊗ L + Σₖ|k> ⊗ Kₖ, nearly an isometry."""
        match self.reject:
            case [Rejection() | Repaired() as only] if only.accept is self.accept:
                return only.dilation()  # its alpha is already 1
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
        """The amplified L or Lᵃ, then K₁, … from the matrix reading, along the first axis.

        They leave out what the amplification leaks, so ΣM†M is slightly below I.
        """
        isometry = self.encoding.matrix()
        dimension = isometry.shape[1]
        tallest = max(2**each.registers.outputs for each in [self.accept, *self.reject])
        branches = zip(
            [self.accept, *self.reject], isometry.reshape(-1, tallest, dimension), strict=False
        )
        kept = [rows[: 2**branch.registers.outputs] for branch, rows in branches]
        return np.concatenate(kept).reshape(-1, dimension, dimension)


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalStep(Step):
    """A step on some sites of a larger system."""

    _local: Step
    _sites: tuple[int, ...]

    @classmethod
    def placed(cls, step: Step, sites: tuple[int, ...], num_qubits: int, jump: str) -> "LocalStep":
        accept, *reject = (Embedded(x, sites, num_qubits) for x in [step.accept, *step.reject])
        return cls(accept, tuple(reject), jump, _local=step, _sites=sites)

    @property
    def sites(self) -> tuple[int, ...]:
        return self._sites

    @property
    def local(self) -> Step:
        return self._local

    @cached_property
    def dilation(self) -> BlockEncoding:
        return Embedded(self.local.dilation, self.sites, self.accept.registers.inputs)

    @cached_property
    def encoding(self) -> BlockEncoding:
        return Embedded(self.local.encoding, self.sites, self.accept.registers.inputs)

    def kraus(self) -> Matrix:
        kraus, size = self.local.kraus(), self.accept.registers.inputs
        require_memory(
            16 * len(kraus) * 4**size, f"Kraus operators on {size} qubits", "read those of `local`"
        )
        return embedded(kraus, self.sites, size)
