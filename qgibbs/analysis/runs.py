"""What both ways of sampling the exact chain share: its runs, their starts and what they read."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from qgibbs.filters.weights import Filter, evaluate, require_balanced
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import anticommutation
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.problem.wells import Strings, Wells
from qgibbs.support.arrays import Reals

_READINGS = 4  # in the time in which the likeliest jump is accepted once


class ExactRuns(ABC):
    """Runs of the coherent construction for βH. Time is that of its Lindbladian at rate 1.

    `work` is the seconds that there are, from which the number of runs follows.

    Attributes:
        count: Of the runs.
        seconds: The forecast for one `interval` of them all, on two cores.
        bias: The relative error of a relaxation time that comes from how they are followed.
        overhead: The work of `start` and `norm`, in intervals.
    """

    count: int
    seconds: float
    bias, overhead = 0.0, 0

    def __init__(
        self,
        terms: SparseTerms,
        jumps: Sequence[Jump],
        filter: Filter,
        seed: int | None,
        work: float,
    ) -> None:
        self._terms, self._jumps, self._filter = terms, jumps, filter
        self._size, self._random = terms.num_qubits, np.random.default_rng(seed)
        reach = 2 * (anticommutation(strings(jumps), terms) @ np.abs(terms.coeffs)).max()
        require_balanced(filter, reach)
        self._peak = np.abs(evaluate(filter, np.linspace(-reach, reach, 2001))).max() ** 2
        norms = (sum(np.abs(x.coeffs).sum() ** 2 for x in each.local) for each in jumps)
        self.strength = float(self._peak * max(norms))  # about the most that ‖D‖ can be
        self.interval = 1 / (_READINGS * self.strength)
        self._prepare(work)

    @staticmethod
    @abstractmethod
    def obstacle(terms: SparseTerms, jumps: Sequence[Jump]) -> str | None:
        """Why it cannot follow this chain, if it cannot."""

    @abstractmethod
    def _prepare(self, work: float) -> None:
        """The little that it takes to know `count` and `seconds`."""

    @abstractmethod
    def start(self) -> None:
        """The work before the first reading."""

    @abstractmethod
    def read(self, intervals: int) -> tuple[Reals, Reals]:
        """Goes on for so long. The `named` and more observables in each run, and their luck."""

    @abstractmethod
    def norm(self) -> float:
        """‖βH‖, on which the paper's rate depends."""

    def correction(self, rate: float) -> float:
        """The factor on their times that a channel of this rate needs, beside the rate itself."""
        return 1.0

    def coherence(self, rate: float) -> tuple[float, float]:
        """The longest time of what the runs cannot hold, and its relative error, at this rate."""
        return 0.0, 0.0

    @cached_property
    def orders(self) -> dict[str, tuple[Reals, Reals]]:
        """Pairs of opposite product states, as a Bloch vector of any length for each qubit."""
        ones = np.ones((self._size, 3))
        found: dict[str, tuple[Reals, Reals]] = {"uniform order": (ones, -ones)}
        if len(bonds := self._terms[self._terms.widths == 2]):
            pairs, weights = Strings(bonds), bonds.coeffs.real / np.abs(bonds.coeffs).max()
            couplings = LinearOperator(
                (ones.size,) * 2, partial(pairs.fields, weights), dtype=float
            )
            guess = self._random.normal(size=ones.size)
            lowest = eigsh(couplings, 1, which="SA", v0=guess, tol=1e-4)[1].reshape(-1, 3)
            found["order that the bonds favour"] = lowest, -lowest
        if wells := Wells(self._terms, 0 * ones).opposites:
            found["order of two mean-field wells"] = wells[-1]
        return found

    @property
    def named(self) -> list[str]:
        return ["energy", *self.orders]

    def _spins(self, count: int) -> Reals:
        """The start of each run. Random directions stand for the maximally mixed state."""
        mixed = np.zeros((self._size, 3))
        kinds = np.array([mixed, mixed, *(x for pair in self.orders.values() for x in pair)])
        spins = kinds[np.arange(count) % len(kinds)]
        spins += 1e-9 * self._random.normal(size=spins.shape)
        return np.asarray(spins / np.linalg.norm(spins, axis=2, keepdims=True))

    @cached_property
    def _singles(self) -> SparseTerms:
        """X, Y and Z on each qubit in turn."""
        ones, qubits = np.ones(3 * self._size, dtype=int), np.arange(self._size).repeat(3)
        codes = np.tile([1, 3, 2], self._size)
        return SparseTerms.of_rows(ones, qubits, codes, ones + 0j, self._size)

    def _named_means(self, singles: np.ndarray, terms: np.ndarray) -> Reals:
        """From the means of those strings. Each sum has the norm of one string."""
        sums = [(self._terms.coeffs.real, terms)]
        sums += [((first - second).ravel(), singles) for first, second in self.orders.values()]
        return np.array([weights @ x / (np.linalg.norm(weights) or 1) for weights, x in sums])
