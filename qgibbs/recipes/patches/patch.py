"""The exact accept and reject pair of a neighbourhood, as a step with one ancilla."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers
from qgibbs.encodings.stack import Branch
from qgibbs.filters.weights import Filter
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Routine, within
from qgibbs.hamiltonians.labels import expression
from qgibbs.hamiltonians.structure import digest
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.patches.compression import Compression, compress
from qgibbs.recipes.patches.fitting import ATTEMPTS, Wiring, fit
from qgibbs.recipes.patches.splitting import split
from qgibbs.reference import Reference
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix, dagger


def one_by_one(jumps: Iterable[Jump]) -> list[Jump]:
    """One ancilla tells two outcomes apart, so each Hermitian operator gets a step of its own."""
    return [_alone(jump, index) for jump in jumps for index in range(len(jump.local))]


def _alone(jump: Jump, index: int) -> Jump:
    name = jump.name if len(jump.local) == 1 else expression(jump.operators[index])
    if jump.on_modes or jump.pairs or jump.is_symmetry:
        return replace(jump, name=name, local=(jump.local[index],))
    return Jump.of(name, (jump.operators[index],))


@dataclass(frozen=True, eq=False)
class Pair:
    """L = √rate·S^[f][A] and K for a neighbourhood with one jump operator, at any rate."""

    near: Neighbourhood
    filter: Filter

    @cached_property
    def compression(self) -> Compression:
        return compress([self.near.hamiltonian, *self.near.jump.operators])

    @cached_property
    def digest(self) -> str:
        """The same for the same terms and jump."""
        return "-".join(digest(x)[:16] for x in [self.near.hamiltonian, *self.near.jump.operators])

    @cached_property
    def strength(self) -> float:
        """‖D‖ at rate 1."""
        _, accept = self._weighed(*self.compression.operators)
        return float(np.linalg.norm(accept, 2)) ** 2

    @property
    def can_be_wired(self) -> bool:
        """Whether the whole neighbourhood is fitted, so that its gates can keep to a wiring."""
        return not self.compression.gates and len(self.compression.core) in ATTEMPTS

    def isometry(self, rate: float) -> Matrix:
        """L above K."""
        return self._isometry(rate, self.near.hamiltonian, *self.near.jump.operators)

    def on_core(self, rate: float) -> Matrix:
        """The same after the gates of the compression."""
        return self._isometry(rate, *self.compression.operators)

    def routine(self, rate: float, wiring: Wiring | None = None) -> Routine:
        """The isometry as gates, with the ancilla last. By default the wiring is a line."""
        gates, core, _ = self.compression
        isometry, ancilla = self.on_core(rate), self.near.hamiltonian.num_qubits
        if wiring is None or not self.can_be_wired:
            wiring = list(itertools.pairwise([0, len(core), *range(1, len(core))]))
        with threadpool_limits(1):  # quicker at this size, and alike with any number of cores
            inner = fit(isometry, wiring) or split(isometry)
        return Routine(ancilla + 1, within(gates, [inner(*core, ancilla)]), component="patches")

    def _weighed(self, hamiltonian: SparsePauliOp, jump: SparsePauliOp) -> tuple[Reference, Matrix]:
        reference = Reference(hamiltonian, beta=1)
        return reference, reference.reweigh(jump.to_matrix(), self.filter)

    def _isometry(self, rate: float, hamiltonian: SparsePauliOp, jump: SparsePauliOp) -> Matrix:
        reference, weighed = self._weighed(hamiltonian, jump)
        accept = math.sqrt(rate) * weighed
        return np.vstack([accept, reference.reject(dagger(accept) @ accept)])


@dataclass(frozen=True, eq=False, repr=False)
class Patch(BlockEncoding):
    """|0> ⊗ L + |1> ⊗ K. Unless its gates are `synthesised`, they are found when needed."""

    pair: Pair
    rate: float
    synthesised: Routine | None = None

    alpha = 1.0
    error = 0.0

    @cached_property
    def registers(self) -> Registers:
        size = self.pair.near.hamiltonian.num_qubits
        return Registers(size, size + 1, size + 1)

    def _decompose(self, controls: int) -> Routine:
        if controls:
            return flat_under_controls(self._routine(), controls)
        return self.synthesised or self.pair.routine(self.rate)

    def _matrix(self, read: MatrixReader) -> Matrix:
        return self.pair.isometry(self.rate)


@dataclass(frozen=True, eq=False, kw_only=True)
class PatchStep(Step):
    """A step whose dilation is already an isometry, and needs no amplification."""

    patch: Patch

    @classmethod
    def of(cls, pair: Pair, rate: float, synthesised: Routine | None = None) -> PatchStep:
        whole = Patch(pair, rate, synthesised)
        return cls(Branch(whole, 0), (Branch(whole, 1),), pair.near.jump.name, patch=whole)

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.patch

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self.patch
