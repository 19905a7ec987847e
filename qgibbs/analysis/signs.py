"""Runs of the exact chain for commuting terms, as the signs of strings that commute with H.

Each jump has a random clock, so the runs are in continuous time and have no bias. When it rings,
the strings that anticommute with the jump flip with the probability |f(ν)|². A crowd shares clocks.
"""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import PauliList
from scipy.special import logsumexp

from qgibbs.analysis.runs import ExactRuns
from qgibbs.analysis.slowest import CROWD
from qgibbs.filters.weights import evaluate
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import all_commute, anticommutation, logical_paulis, spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.simulation.montecarlo.signs import KnownSigns
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.limits import require_memory

_WANTED, _MOST_CROWDS = 1024, 16  # intervals that the work should cover before it adds runs
_PILOT, _MOST_STRINGS = 32, 64  # intervals in which it finds so many of the slowest strings
_LOGICAL_TRIES = 1000
_ROUND_SECONDS, _CLOCK_SECONDS, _ENTRY_SECONDS = 1e-4, 1e-8, 1.5e-7
_REDRAWS, _COHERENCE_BIAS = 0.5, 0.1  # in units of the strength; both as dense gaps bear out


class SignRuns(ExactRuns):
    """The strings are the single Paulis that commute with H, its terms, and any logical ones."""

    overhead = 3 * _PILOT

    @staticmethod
    def obstacle(terms: SparseTerms, jumps: Sequence[Jump]) -> str | None:
        if not all_commute(terms):
            return "Monte Carlo needs terms that commute"
        if any(len(each) > 1 for jump in jumps for each in jump.local):
            return "Monte Carlo needs Pauli strings for jumps"
        return None

    def _prepare(self, work: float) -> None:
        terms, self._moves = self._terms, strings(self._jumps)
        clashes = anticommutation(self._singles, terms).sum(axis=1).reshape(-1, 3)
        self._axes = np.flatnonzero((clashes == 0) & clashes.any(axis=1, keepdims=True))
        parts = [self._singles[self._axes], terms]
        if len(self._axes) < self._size:
            logical = logical_paulis(SparseTerms.joined(parts), _LOGICAL_TRIES)
            parts += [SparseTerms.of(PauliList(each)) for each in logical]
        self._strings = SparseTerms.joined(parts)
        self._of_terms = slice(len(self._axes), len(self._axes) + len(terms))
        self._weights = np.zeros(len(self._strings) + 1)  # the last pads the rows of `_table`
        self._weights[self._of_terms] = terms.coeffs.real

        self._flips = flips = anticommutation(self._moves, self._strings).sorted_indices()
        widths = np.diff(flips.indptr)
        require_memory(400 * len(widths) * int(widths.max()), "the runs", "use fewer qubits")
        table = np.full((len(widths), max(1, widths.max())), len(self._strings))
        table[np.arange(table.shape[1]) < widths[:, None]] = flips.indices
        self._table, alike = np.unique(table[widths > 0], axis=0, return_inverse=True)
        self._rates = self._peak * np.bincount(alike, np.abs(self._moves.coeffs[widths > 0]) ** 2)

        rings = self._rates.sum() * self.interval
        neighbours = flips @ (flips.T @ np.abs(self._moves.coeffs) ** 2)
        rounds = 4 + neighbours.max() * self._peak * self.interval
        entries = rings * (table.shape[1] + 3) + len(self._strings) / 4
        each = entries * (_ENTRY_SECONDS + _CLOCK_SECONDS * rounds)
        crowds = int(np.clip(work / (each * _WANTED), 1, _MOST_CROWDS))
        self.count, self.seconds = CROWD * crowds, _ROUND_SECONDS * rounds + each * crowds
        self._clocks = self._random.exponential(1 / self._rates, (crowds, len(self._rates)))

    def start(self) -> None:
        """Runs from the mixed state show which strings keep their signs the longest."""
        self._signs = self._started(self._random.normal(size=(self.count, self._size, 3)))
        total = np.zeros(self._signs.shape)
        for _ in range(_PILOT):
            self._go_on(self.interval, self._weights)
            total += self._signs
        self._chosen = np.argsort(-total[:-1].var(axis=1), kind="stable")[:_MOST_STRINGS]
        self._signs = self._started(self._spins(self.count))

    def read(self, intervals: int) -> tuple[Reals, Reals]:
        self._go_on(intervals * self.interval, self._weights)
        singles = np.zeros((3 * self._size, self.count), dtype=np.int8)
        singles[self._axes] = self._signs[: len(self._axes)]
        named = self._named_means(singles, self._signs[self._of_terms])
        values = np.vstack([named, self._signs[self._chosen]]).T
        return values, 0 * values

    def norm(self) -> float:
        """The most that the starts reach, or that runs do which are cooled for H and for −H."""
        typical = spreads(self._terms, self._singles).mean() or 1
        found = [0.0]
        for sign in (1, -1):
            self._signs = self._started(self._spins(CROWD))
            for beta in np.geomspace(1, 30, _PILOT):
                found.append(np.abs(self._weights @ self._signs).max())
                self._go_on(self.interval, sign * beta / typical * self._weights)
        return float(max(found))

    def coherence(self, rate: float) -> tuple[float, float]:
        """Of the single Paulis that the signs leave out, those that change the energy least."""
        others = np.setdiff1d(np.arange(len(self._singles)), self._axes)
        sizes = spreads(self._terms, self._singles[others])
        tried = others[np.argsort(sizes, kind="stable")[:_MOST_STRINGS]]
        changes = -2 * self._weights[:-1, None] * self._signs[:-1]
        return max(self._dephasing(self._singles[[each]], changes, rate) for each in tried)

    def _dephasing(self, pauli: SparseTerms, changes: Reals, rate: float) -> tuple[float, float]:
        """A step takes P to P·(±rate·f·f′ + k·k′), where primes are for the signs that P flips.

        The mean loss is a Rayleigh quotient, and bounds the time from below. The true mode avoids
        the states of high loss, which is estimated as if the signs were drawn again and again.
        """
        own = anticommutation(self._strings, pauli).toarray()
        turned = anticommutation(self._moves, pauli).toarray()
        near = np.flatnonzero(self._flips @ own + turned)
        sizes, flips = rate**0.5 * np.abs(self._moves.coeffs[near, None]), self._flips[near]
        first, second = (
            sizes * evaluate(self._filter, each @ changes)
            for each in (flips, flips.multiply(1 - 2 * own.T))
        )
        kept = (1 - 2 * turned[near]) * (first.conj() * second).real
        kept += np.sqrt((1 - abs(first) ** 2) * (1 - abs(second) ** 2))
        losses = ((1 - kept).sum(axis=0) / rate / self.strength).clip(1e-9)
        shares = 1 / np.cosh((own[:, 0] @ changes / 2).clip(-300, 300))
        mean = np.average(losses, weights=shares)
        avoiding = -_REDRAWS * logsumexp(-losses / _REDRAWS, b=shares / shares.sum())
        return 1 / float(avoiding * self.strength), math.hypot(
            (1 - avoiding / mean) / 2, _COHERENCE_BIAS
        )

    def _started(self, spins: Reals) -> np.ndarray:
        """The signs in each run. A qubit that has no axis of its own is maximally mixed."""
        applied = self._random.integers(2, size=(self._size, 3, len(spins)))
        qubits, axes = np.divmod(self._axes, 3)
        applied[qubits] = 0
        applied[qubits, axes - 1] = spins[:, qubits, axes].T < 0
        odd = anticommutation(self._strings, self._singles) @ applied.reshape(-1, len(spins)) & 1
        signs = np.ones((len(self._weights), len(spins)), dtype=np.int8)
        if len(self._axes) < self._size:
            known = self._strings[np.arange(self._of_terms.stop)].operator.paulis
            signs[: len(known)] = KnownSigns(known).means(known)[:, None]
        signs[:-1] *= 1 - 2 * odd
        return signs

    def _go_on(self, time: float, weights: Reals) -> None:
        """Jumps go at once if each is the next to ring among those that share a string with it."""
        crowds = self._signs.shape[1] // CROWD
        all_signs, clocks = self._signs.reshape(-1, CROWD), self._clocks[:crowds]
        clocks -= time
        while (waiting := np.nonzero(clocks < 0))[0].size:
            check_time()
            rows, rung = self._table[waiting[1]] * crowds + waiting[0][:, None], clocks[waiting]
            earliest = np.zeros(len(all_signs))
            np.minimum.at(earliest, rows.ravel(), rung.repeat(rows.shape[1]))
            earliest[-crowds:] = 0
            is_due = rung <= earliest[rows].min(axis=1)
            crowd, move, rows = waiting[0][is_due], waiting[1][is_due], rows[is_due]
            signs = all_signs[rows]
            nu = -2 * np.einsum("js,jsr->jr", weights[self._table[move]], signs)
            chances = abs(evaluate(self._filter, nu)) ** 2 / self._peak
            is_flipped = self._random.random(nu.shape) < chances
            all_signs[rows] = signs * (1 - 2 * is_flipped.view(np.int8))[:, None]
            clocks[crowd, move] += self._random.exponential(1 / self._rates[move])
