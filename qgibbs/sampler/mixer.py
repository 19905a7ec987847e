"""What happens to the modes between one pass and the pass back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from qgibbs.encodings.amplification import amplifiable_alpha, amplification_rounds
from qgibbs.encodings.base import split_qubits
from qgibbs.gates import modes
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Label, Operation, Routine, within
from qgibbs.sampler.passes import Passes, PauliExpansion
from qgibbs.support.arrays import Matrix, Reals


@dataclass(frozen=True, eq=False)
class Sums:
    """Operators that are linear or quadratic in a jump, whichever jump that is.

    Attributes:
        accept: A row c for each L = Σ cₚA(tₚ).
        reject, still: The M and the s of K = s·I + Σ M_qp·A(t_q)A(tₚ).
    """

    accept: Matrix
    reject: Matrix
    still: float
    _mixers: dict[PauliExpansion, Mixer] = field(default_factory=dict, init=False, repr=False)

    def mixer(self, expansion: PauliExpansion) -> Mixer:
        """Jumps with the same expansion share its gates."""
        if expansion not in self._mixers:
            self._mixers[expansion] = Mixer(self, expansion)
        return self._mixers[expansion]

    def operators(self, passes: Passes) -> Matrix:
        """Each L and then K for one jump, in the eigenbasis of its evolution."""
        (reject,) = passes.pairs(self.reject[None]) + self.still * np.eye(passes.dimension)
        return np.array([*passes.singles(self.accept), reject])

    def banded(self) -> Sums:
        """With the L rotated among themselves, so that a jump of norm 1 takes fewer gates."""
        (block,) = Mixer(self, PauliExpansion())._blocks
        return replace(self, accept=modes.banding(block) @ self.accept)


@dataclass(frozen=True, eq=False)
class Mixer:
    """A linear map from the modes of a pass to themselves and to a further mode for each L."""

    sums: Sums
    expansion: PauliExpansion
    _mixes: dict[float, Routine] = field(default_factory=dict, init=False, repr=False)

    @property
    def accepts(self) -> int:
        return len(self.sums.accept) * len(self.expansion.rotated)

    @cached_property
    def norm(self) -> float:
        """The least alpha at which it can be built."""
        return max(float(np.linalg.norm(each, 2)) for each in self._blocks)

    @cached_property
    def spread(self) -> Routine:
        """From the first mode to the amplitudes that all have before a pass."""
        amplitudes = np.kron(self.expansion.amplitudes, self._amplitudes)
        routine = modes.isometry(amplitudes[:, None])
        return replace(routine, component="series", label=Label("spread"))

    def mix(self, alpha: float, controls: int = 0) -> Routine:
        """On the modes of the pass, those that accept, and a qubit for padding."""
        if controls:
            routine = flat_under_controls(self.mix(alpha), controls)
            return replace(routine, component="series", label=Label("mix", controls))
        if alpha not in self._mixes:
            self._mixes[alpha] = self._mix(alpha)
        return self._mixes[alpha]

    def _mix(self, alpha: float) -> Routine:
        (rows, nodes), (_, basis) = self.sums.accept.shape, self.expansion.factors
        times, accepts, (pad,) = split_qubits(len(basis) * nodes, self.accepts, 1)
        body: list[Operation] = [
            modes.contraction(block / alpha)(
                *times[a * nodes : (a + 1) * nodes], *accepts[a * rows : (a + 1) * rows], pad
            )
            for a, block in enumerate(self._blocks)
        ]
        if not self.expansion.is_diagonal:
            turn = modes.isometry(basis)
            body = within([turn(*times[node::nodes]) for node in range(nodes)], body)
        return Routine(pad + 1, body, component="series", label=Label("mix"))

    @cached_property
    def _blocks(self) -> list[Matrix]:
        """One for each operator, and one for each sum of the strings that none of them uses."""
        u, (scales, basis) = self._amplitudes, self.expansion.factors
        moved = (self.sums.reject - self._moving).trace() * np.sum(self.expansion.rotated**2)
        still = (self.sums.still + moved) * np.eye(len(u), dtype=complex)
        blocks = [
            np.vstack([still + x**2 * self._moving / np.outer(u, u), x * self.sums.accept / u])
            for x in scales
        ]
        return blocks + [still] * (len(basis) - len(scales))

    @cached_property
    def _amplitudes(self) -> Reals:
        scale = np.abs(self.expansion.factors[0]).max()
        sizes = scale * np.abs(self._moving).sum(axis=0)
        sizes += np.linalg.norm(self.sums.accept, axis=0) / 2
        sizes += 1e-3 * sizes.max() or 1.0
        return np.sqrt(sizes / sizes.sum())

    @cached_property
    def _moving(self) -> Matrix:
        """Where the diagonal of M gives only a multiple of I, any times can carry that."""
        reject = self.sums.reject
        return reject - np.diag(reject.diagonal()) if self.expansion.is_diagonal else reject


def isometric_alpha(norm: float) -> float:
    """The least alpha from this one up that one or more rounds of amplification bring to 1."""
    return max(2.0, amplifiable_alpha(amplification_rounds(norm)))


@cache
def any_mixer(nodes: int, expansion: PauliExpansion, rows: int = 1) -> Mixer:
    """One with as many gates as all of its shape have."""
    generic = np.random.default_rng(0).normal(size=(rows + nodes, nodes)) + 0j
    return Sums(generic[:rows], generic[rows:], 1.0).banded().mixer(expansion)
