"""The actions that run the compiled loops: gates, with any ancillas, and sums of Pauli strings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.simulation.vectors.actions import Action, Branches, chosen
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedSum, MergedUnitary
from qgibbs.support.deadline import check_time

WIDEST = 22  # qubits with the ancillas that are simulated; a batch then takes 270 MB


class Multiplying(Action):
    """By a sum of Pauli strings, whose coefficients may be complex."""

    def __init__(self, terms: TermsLike, sites: Sequence[int], num_qubits: int) -> None:
        terms, self.num_qubits = SparseTerms.of(terms), num_qubits
        self._sum = MergedSum(terms, sites, num_qubits)
        self._adjoint = MergedSum(terms.with_coeffs(terms.coeffs.conj()), sites, num_qubits)
        self.seconds, self.num_bytes = self._sum.seconds + self._summing(1), self._holding(1)

    def forward(self, batch: Batch) -> Branches:
        check_time()
        return {0: self._sum(batch)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        check_time()
        return self._adjoint(branches[0])


class Turning(Action):
    """The unitary of a routine that has no ancillas."""

    def __init__(self, routine: Routine, sites: Sequence[int], num_qubits: int) -> None:
        self._unitary, self.num_qubits = MergedUnitary.of(routine, sites, num_qubits), num_qubits
        self.seconds, self.num_bytes = self._unitary.seconds + self._summing(1), self._holding(1)

    def forward(self, batch: Batch) -> Branches:
        check_time()
        return {0: self._unitary(batch.copy())}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        check_time()
        return self._unitary.inverse(branches[0].copy())


class Opened(Action):
    """An action between a unitary and its inverse."""

    def __init__(self, inside: Action, opening: MergedUnitary) -> None:
        self.inside, self.opening = inside, opening
        self.num_qubits, self.labels = inside.num_qubits, inside.labels
        self.seconds = inside.seconds + (len(self.labels) + 1) * opening.seconds + self._summing(1)
        self.num_bytes = inside.num_bytes + self._holding(len(self.labels))

    def forward(self, batch: Batch) -> Branches:
        branches = self.inside.forward(self.opening(batch.copy()))
        return {label: self.opening.inverse(each) for label, each in branches.items()}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        opened = {label: self.opening(each.copy()) for label, each in branches.items()}
        return self.opening.inverse(self.inside.backward(opened))


def gathered(inside: Action, modes: Sequence[int], sites: Sequence[int]) -> Action:
    """An action on these modes of the `sites`, with the signs of the modes that they pass."""
    pairs = [(p, q) for p in modes for q in range(p) if q not in modes]
    signs = Routine(len(sites), [x for pair in pairs for x in controlled_letter("Z", *pair)])
    return Opened(inside, MergedUnitary.of(signs, sites, inside.num_qubits))


class Widened(Action):
    """An action on ancillas too, which follow the system and start in |0>.

    The first `bits` of them are the label, if the action has none. The others are projected on |0>.
    """

    def __init__(self, inside: Action, num_qubits: int, bits: int = 0) -> None:
        self._inside, self.num_qubits, self._bits = inside, num_qubits, bits
        self.labels = range(2**bits) if bits else inside.labels
        count = len(inside.labels)
        self.seconds = inside.seconds + inside._summing(count) + self._summing(len(self.labels))
        self.num_bytes = inside.num_bytes + inside._holding(count) + self._holding(len(self.labels))

    def forward(self, batch: Batch) -> Branches:
        return {
            label + value: _batch_of(self._by_ancillas(wide)[value])
            for label, wide in self._inside.forward(widened(batch, self._inside.num_qubits)).items()
            for value in range(2**self._bits)
        }

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        wide: Branches = {}
        for label, each in branches.items():
            own, value = divmod(label, 2**self._bits)
            wide[own] = wide.get(own) or Batch.zero(self._inside.num_qubits)
            self._by_ancillas(wide[own])[value] = each.parts
        return _batch_of(self._by_ancillas(self._inside.backward(wide))[0])

    def _by_ancillas(self, wide: Batch) -> np.ndarray:
        return wide.parts.reshape(-1, 2**self.num_qubits, 2, LANES)


def with_ancillas(
    build: Callable[[Sequence[int], int], Action],
    width: int,
    sites: Sequence[int],
    num_qubits: int,
    bits: int = 0,
) -> Action:
    """Of what `build` makes from the places of so many qubits, of which the sites are the first."""
    if (wide := num_qubits + width - len(sites)) == num_qubits:
        return build(sites, num_qubits)
    if wide > WIDEST:
        raise TooLargeError(
            f"your circuit acts on state vectors only with its ancillas, which makes {wide} "
            f"qubits, and the limit is {WIDEST}; use a smaller system, or qgibbs' own oracles"
        )
    return Widened(build([*sites, *range(num_qubits, wide)], wide), num_qubits, bits)


def widened(batch: Batch, num_qubits: int) -> Batch:
    """With further qubits in |0>."""
    wide = Batch.zero(num_qubits)
    wide.parts[: len(batch.parts)] = batch.parts
    return wide


def measured(batch: Batch, qubit: int, random: np.random.Generator) -> Batch:
    """With the same norms, and without that qubit. The later qubits move down."""
    by_outcome = batch.parts.reshape(-1, 2, 2**qubit * 2 * LANES)
    halves = [_batch_of(by_outcome[:, each]) for each in (0, 1)]
    sizes = np.array([each.squared_norms() for each in halves])
    is_kept = np.arange(2)[:, None] == chosen(sizes, random)
    return summed(is_kept * np.sqrt(sizes.sum(axis=0) / sizes.clip(1e-30)), halves, halves[0])


def _batch_of(parts: np.ndarray) -> Batch:
    batch = Batch((parts.size // (2 * LANES)).bit_length() - 1)
    batch.parts.reshape(parts.shape)[:] = parts
    return batch
