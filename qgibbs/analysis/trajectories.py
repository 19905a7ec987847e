"""Runs of the exact chain as state vectors, under fused steps that come close to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import cast

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from qgibbs.analysis.runs import ExactRuns
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.jumps import Jump
from qgibbs.sampler.fitted import fused_step
from qgibbs.sampler.fused import Fused
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedSum, pass_seconds
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.limits import require_memory

_MOST_QUBITS, _WIDEST_JUMP = 20, 6
_DECAY = 0.65  # ‖D‖ of a step. A higher one goes further for its work, and biases the time more.
_TROTTER_STEP = 0.7  # over the largest spread of a jump's energy changes
_NODES, _DEVIATION = (3, 4, 5, 7, 9, 12, 16), 0.04  # the fewest whose filter is this close
_HASTENING = 0.08  # the gap over the rate rises by 0.05 to 0.18 for each unit of ‖D‖
_BIAS = 0.06  # what that range and the Trotter step leave, as measured against dense gaps
_WANTED, _MOST_BATCHES = 128, 16  # intervals that the work should cover before it adds runs
_MOST_STRINGS = 128  # of which a combination is fitted
_CALL_SECONDS, _MEAN_CYCLES = 1.2e-5, 8  # Python's share of a pass; and the mean of one string


@dataclass(eq=False)
class _Lanes:
    """A batch with its own random numbers, the means of its strings, and their luck so far."""

    batch: Batch
    random: np.random.Generator
    means: Reals
    luck: Reals


class VectorRuns(ExactRuns):
    """Each step is drawn at random, and has one Hermitian operator of a jump."""

    @staticmethod
    def obstacle(terms: SparseTerms, jumps: Sequence[Jump]) -> str | None:
        if terms.num_qubits > _MOST_QUBITS:
            return f"trajectories are for up to {_MOST_QUBITS} qubits"
        if max(len(each.sites) for each in jumps) > _WIDEST_JUMP:
            return f"trajectories take jumps on up to {_WIDEST_JUMP} qubits"
        return None

    def _prepare(self, work: float) -> None:
        terms, self._operators = self._terms, [x for jump in self._jumps for x in jump.terms]
        sizes = [spreads(terms, each).max() for each in self._operators]
        self._formula = ProductFormula(terms.operator, max_step=_TROTTER_STEP / (max(sizes) or 1))
        for self._nodes in _NODES:
            widest, deviation = self._built(self._operators[np.argmax(sizes)])
            if deviation <= _DEVIATION:
                break
        self._draws = math.ceil(self.interval * self.strength / _DECAY * len(self._operators))
        self.interval = self._draws * _DECAY / self.strength / len(self._operators)
        self._strings = MergedSum(SparseTerms.joined([self._singles, terms]))
        means = 2 * len(self._strings.terms)
        calls = means + 3 * (self._nodes + 2) ** 2
        step = widest.seconds + pass_seconds(_MEAN_CYCLES * means, self._size)
        each = self._draws * (step / 2 + _CALL_SECONDS * calls)
        batches = 2 * int(np.clip(work / (2 * each * _WANTED), 1, _MOST_BATCHES / 2))
        self.count, self.seconds = LANES * batches, each * batches
        self._bytes = batches * widest.num_bytes

    def start(self) -> None:
        require_memory(self._bytes, f"following {self.count} state vectors", "use fewer qubits")
        self._steps, deviations = zip(*map(self._built, self._operators), strict=True)
        self.bias = math.hypot(_BIAS, max(deviations))
        x, y, z = self._spins(self.count).transpose(2, 0, 1)
        up, down = np.sqrt((1 + z) / 2), np.sqrt((1 - z) / 2) * np.exp(1j * np.arctan2(y, x))
        self._lanes = []
        for own in np.split(np.stack([up, down], axis=-1), self.count // LANES):
            batch = Batch.of(np.transpose([reduce(np.kron, each[::-1]) for each in own]))
            means = self._strings.means(batch)
            self._lanes.append(_Lanes(batch, self._random.spawn(1)[0], means, 0 * means))

    def read(self, intervals: int) -> tuple[Reals, Reals]:
        def go_on(lanes: _Lanes) -> None:
            for index in lanes.random.integers(len(self._steps), size=intervals * self._draws):
                self._take(lanes, self._steps[index])

        list(in_threads(go_on, self._lanes))
        values = self._observables(np.hstack([each.means for each in self._lanes]))
        return values, self._observables(np.hstack([each.luck for each in self._lanes]))

    def norm(self) -> float:
        hamiltonian, size = MergedSum(self._terms), 2**self._size
        operator = LinearOperator(
            (size, size), lambda x: hamiltonian(Batch.of(x[:, None])).columns[:, 0], dtype=complex
        )
        return float(abs(eigsh(operator, 1, v0=self._random.normal(size=size), tol=1e-4)[0][0]))

    def correction(self, rate: float) -> float:
        return 1 + _HASTENING * (_DECAY - rate * self.strength)

    def _built(self, operator: SparseTerms) -> tuple[Action, float]:
        """Its step, and how far the filter of that is from the true one."""
        check_time()
        jump, rate = operator.operator, _DECAY / self.strength
        step = fused_step(jump, self._formula, nodes=self._nodes, rate=rate, filter=self._filter)
        series = cast(Fused, step.dilation).series
        return action_of(step, self._size, amplified=False), series.deviation if series else 0.0

    def _take(self, lanes: _Lanes, step: Action) -> None:
        branches = list(step.forward(lanes.batch).values())
        sizes = np.array([each.squared_norms() for each in branches]).clip(1e-30)
        means = np.array([self._strings.means(each) for each in branches])
        is_accepted = lanes.random.random(LANES) * sizes.sum(axis=0) < sizes[0]
        shares = np.array([is_accepted, ~is_accepted]) / sizes
        summed(np.sqrt(shares), branches, lanes.batch)
        lanes.means = (shares[:, None] * means).sum(axis=0)
        lanes.luck += lanes.means - means.sum(axis=0) / sizes.sum(axis=0)

    def _observables(self, means: Reals) -> Reals:
        singles, terms = np.split(means, [3 * self._size])
        heaviest = np.argsort(-np.abs(self._terms.coeffs), kind="stable")
        heaviest = heaviest[self._terms.widths[heaviest] > 1][: _MOST_STRINGS - len(singles)]
        return np.vstack([self._named_means(singles, terms), singles, terms[heaviest]]).T
