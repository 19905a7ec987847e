"""Sweeps of a chain whose steps are given by their Kraus operators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add

import numpy as np

from qgibbs.gates.gathering import signs
from qgibbs.hamiltonians.sector import Sector, basis_states, split_states
from qgibbs.support.arrays import (
    Matrix,
    dagger,
    embedded,
    real_if_close,
    sites_first,
    triangular_factor,
)
from qgibbs.support.deadline import check_time

Channel = Callable[[Matrix], Matrix]

SCHEDULES = ("sweep", "random")
_ROUNDING = 1e-12  # of a matrix's norm
_MANY = 12  # Kraus operators
_SMALL = 64  # the dimension up to which whole matrices are quicker than picking out the sites


@dataclass(frozen=True, eq=False)
class KrausMap:
    """Kraus operators, along the first axis, on some sites in rising order.

    Attributes:
        is_minimal: Whether it is known that no fewer operators would do.
        is_gathered: Whether the sites are fermionic modes, as in `GatheredStep`.
    """

    kraus: Matrix
    sites: tuple[int, ...]
    is_minimal: bool = False
    is_gathered: bool = False
    _spreads: dict[int, tuple[Matrix, Matrix]] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, state: Matrix) -> Matrix:
        if not self.is_gathered:
            return self._on_qubits(state)
        own = signs(self.sites, np.arange(len(state)))
        return own[:, None] * self._on_qubits(own[:, None] * state * own) * own

    def on(self, num_qubits: int, sector: Sector | None = None) -> Matrix:
        """The operators on a whole system, in the basis of any sector."""
        states = basis_states(num_qubits, sector)
        own, rest = split_states(states, self.sites)
        factors = signs(self.sites, states) if self.is_gathered else np.ones(len(states))
        links = (rest[:, None] == rest) * np.outer(factors, factors)
        return np.asarray(self.kraus[:, own[:, None], own] * links)

    def applied(self, operators: Matrix, columns: Matrix) -> Matrix:
        """Each of some operators on its sites times the columns, which are on the whole system."""
        if len(columns) == operators.shape[1]:
            return operators @ columns
        own = signs(self.sites, np.arange(len(columns)))[:, None] if self.is_gathered else 1
        states = sites_first(self.sites, len(columns).bit_length() - 1)
        found = np.empty((len(operators), *columns.shape), dtype=complex)
        found[:, states] = np.tensordot(operators, (own * columns)[states], 1)
        return np.asarray(own * found)

    def _on_qubits(self, state: Matrix) -> Matrix:
        """If the state and the channel are even under X on all qubits, half the rows will do."""
        check_time()
        count, size, _ = self._fewest.shape
        parts = 2 if self._keeps_parity and _has_parity(state, 1) else 1
        if len(state) <= max(size, _SMALL):
            stacked, adjoints = self._spread(len(state))
            left = stacked[: len(stacked) // parts] @ state
            return _completed(left.reshape(len(state) // parts, -1) @ adjoints, state.shape)
        states = sites_first(self.sites, len(state).bit_length() - 1)
        rows, columns, kept = states.ravel(), states.T.ravel(), size // parts
        # The row on the sites, the rest, and the column on the sites.
        before = state.take(rows, 0).take(columns, 1).reshape(size, -1, size)
        if count > size:
            superoperator = self._superoperator[:kept]
            after = np.tensordot(superoperator, before, ((2, 3), (0, 2))).swapaxes(1, 2)
        else:
            kraus, flat = real_if_close(self._fewest), before.reshape(size, -1)
            after = reduce(add, ((k[:kept] @ flat).reshape(-1, size) @ dagger(k) for k in kraus))
        after = after.reshape(-1, len(state)).take(columns.argsort(), 1)
        return _completed(after, state.shape).take(rows.argsort(), 0)

    @cached_property
    def _keeps_parity(self) -> bool:
        is_even = self.kraus.shape[1] % 2 == 0  # a sector may have any dimension
        return is_even and all(_has_parity(x, 1) or _has_parity(x, -1) for x in self.kraus)

    @cached_property
    def _fewest(self) -> Matrix:
        """The same channel up to rounding. A long label has far more values than it needs.

        Where the channel is real, the real and imaginary parts of its operators are operators too.
        """
        if len(self.kraus) <= _MANY or self.is_minimal:
            return self.kraus
        rows = self.kraus.reshape(len(self.kraus), -1)
        generic = np.random.default_rng(0).normal(size=rows.shape[1])
        if np.isrealobj(real_if_close(rows.conj() @ generic @ rows)):  # the Choi matrix's image
            rows = np.vstack([rows.real, rows.imag])
        rows = triangular_factor(rows) if len(rows) > rows.shape[1] else rows
        weights, mixtures = np.linalg.eigh(rows @ dagger(rows))
        kept = dagger(mixtures[:, weights > 1e-15 * weights[-1]]) @ rows
        return kept.reshape(-1, *self.kraus.shape[1:])

    def _spread(self, size: int) -> tuple[Matrix, Matrix]:
        """The operators on all sites, with their rows interleaved, and their adjoints."""
        if size not in self._spreads:
            whole = real_if_close(self._fewest)
            if whole.shape[1] < size:
                whole = embedded(whole, self.sites, size.bit_length() - 1)
            rows, adjoints = whole.swapaxes(0, 1), dagger(whole)
            self._spreads[size] = rows.reshape(-1, size), adjoints.reshape(-1, size)
        return self._spreads[size]

    @cached_property
    def _superoperator(self) -> Matrix:
        return np.tensordot(self._fewest, self._fewest.conj(), (0, 0)).swapaxes(1, 2).copy()


def _has_parity(matrix: Matrix, sign: int) -> bool:
    """Whether X on all qubits, which reverses the order of the entries, only gives it this sign."""
    entries, half = matrix.ravel(), matrix.size // 2
    miss = entries[:half] - sign * entries[: half - 1 : -1]
    return bool(np.vdot(miss, miss).real <= _ROUNDING**2 * np.vdot(entries, entries).real)


def _completed(rows: Matrix, shape: tuple[int, ...]) -> Matrix:
    """A matrix from all its rows, or an even one from the first half."""
    return rows if rows.shape == shape else np.concatenate([rows, rows[::-1, ::-1]])


def swept(state: Matrix, steps: Sequence[Channel], schedule: str) -> Matrix:
    """One sweep. A ``"random"`` one applies the mean of the steps as often as there are steps."""
    for step in steps:
        if schedule == "random":
            state = np.sum([each(state) for each in steps], axis=0) / len(steps)
        else:
            state = step(state)
    return state
