"""What a set of jumps would cost, from the chain with exact steps on a probe.

A forecast is the sweeps of that chain times the work of one sweep of the system. It takes a small
part of the time of a plan, and is good to about a third.
"""

import math
from collections.abc import Collection, Hashable, Iterable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qgibbs import thresholds
from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import glauber
from qgibbs.hamiltonians.labels import sparse_labels
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.exact import accepts, completed
from qgibbs.sampler.sweep import KrausMap, swept
from qgibbs.support.arrays import Matrix, real_if_close

_MIXING_SHARE = 0.6  # of epsilon; the steps' own errors take the rest
_MOST_SWEEPS, _SETTLED = 40, 0.02  # that are followed; and the change of rate that ends it sooner
_CONSERVED = 0.02  # of the work of a step, for one that needs no evolution
_RATE_RATIO = 1.08  # between the rates at which steps are built
_USUAL_RADIUS = 2

Kinded = Iterable[tuple[Hashable, Jump]]  # jumps in sweep order, each with its kind


class Forecast(NamedTuple):
    """`left` is the last state that was followed less the Gibbs state, so it is a slow mode."""

    sweeps: float
    cost: float
    left: Matrix


class Forecaster:
    """For any set of the kinds of these jumps: those of the system, and those of its probe."""

    def __init__(
        self, problem: Problem, probe: Probe, jumps: Kinded, on_probe: Kinded, epsilon: float
    ) -> None:
        self._problem, self._probe = problem, probe
        self._jumps, self._on_probe = list(jumps), list(on_probe)
        self._tolerance = _MIXING_SHARE * epsilon / probe.distance_scale
        self._work, self._strength = cache(self._work_of), cache(self._strength_of)
        self._step = cache(self._step_of)

    def of(self, kinds: Collection[Hashable], ceiling: float = math.inf) -> Forecast:
        """The distance is extrapolated once it falls steadily, or the cost passes the ceiling."""
        steps, work = self._steps(kinds, kinds), sum(map(self._work, kinds))
        state, gibbs = real_if_close(self._probe.start), self._probe.reference.state
        distance, rate, sweeps = self._probe.distance(state, gibbs), 0.0, 0
        while sweeps < _MOST_SWEEPS:
            state, sweeps = swept(state, steps, "sweep"), sweeps + 1
            before, distance = distance, max(1e-14, self._probe.distance(state, gibbs))
            earlier, rate = rate, max(1e-9, math.log(max(before, 1e-14) / distance))
            is_steady = sweeps > 3 and abs(rate - earlier) < _SETTLED * rate
            if distance <= self._tolerance or is_steady or sweeps * work > ceiling:
                break
        needed = sweeps + math.log(distance / self._tolerance) / rate
        needed = float(np.clip(needed, 1, thresholds.MOST_SWEEPS))
        return Forecast(needed, needed * work, state - gibbs)

    def gain(self, kind: Hashable, beside: Collection[Hashable], left: Matrix) -> float:
        """The share of a slow mode that the steps of one kind remove, for each unit of work."""
        after = swept(left, self._steps([kind], [kind, *beside]), "sweep")
        kept = np.linalg.norm(after) / (np.linalg.norm(left) or 1)
        return float(1 - kept) / sum(map(self._work, [kind, *beside]))

    def slowest(self, left: Matrix) -> str:
        """The letter on one qubit, or the term, that shows most of a slow mode."""
        probe, size = self._probe, self._probe.terms.num_qubits
        codes = np.array([2] if probe.space.modes else [2, 1, 3])
        qubits = np.repeat(np.arange(size), len(codes))
        letters = SparseTerms.of_rows(
            np.ones_like(qubits), qubits, np.tile(codes, size), np.ones(len(qubits)) + 0j, size
        )
        both = SparseTerms.joined([letters, probe.terms[probe.graph.sizes <= 4]])
        both = both.with_coeffs(np.ones(len(both)))
        sizes = [abs(np.vdot(matrix_in(x, probe.space.sector), left)) for x in both.operator]
        slowest = both[[int(np.argmax(np.round(np.divide(sizes, max(sizes) or 1), 6)))]]
        return sparse_labels(probe.space.placed(slowest, probe.qubits, self._problem.num_qubits))[0]

    def _steps(self, kinds: Collection[Hashable], among: Collection[Hashable]) -> list[KrausMap]:
        """At about the highest rate that those which they are `among` allow."""
        strongest = max(1e-9, *map(self._strength, among))
        level = math.floor(math.log(HIGHEST_DECAY / strongest, _RATE_RATIO) + 0.5)
        return [self._step(jump, level) for kind, jump in self._on_probe if kind in kinds]

    def _step_of(self, jump: Jump, level: int) -> KrausMap:
        everywhere = tuple(range(jump.num_qubits))
        if jump.is_symmetry:
            (string,) = jump.matrices(self._probe.space.sector)
            return KrausMap(np.array([string, np.eye(len(string))], complex) * 0.5**0.5, everywhere)
        accept = _RATE_RATIO ** (level / 2) * self._accepts[jump]
        return KrausMap(completed(accept, self._probe.reference), everywhere)

    @cached_property
    def _accepts(self) -> dict[Jump, Matrix]:
        probe, coherent = self._probe, Construction("coherent", glauber)
        return {
            jump: accepts(probe.reference, jump.matrices(probe.space.sector), coherent)
            for _, jump in self._on_probe
        }

    def _strength_of(self, kind: Hashable) -> float:
        own = (np.vstack([*self._accepts[x]]) for each, x in self._on_probe if each == kind)
        return max((np.linalg.eigvalsh(x.conj().T @ x)[-1] for x in own), default=0.0)

    def _work_of(self, kind: Hashable) -> float:
        """A step's gates grow with the qubits that it evolves."""
        problem, own = self._problem, [jump for each, jump in self._jumps if each == kind]
        if not own:
            return 0.0
        size, starts = problem.num_qubits, np.cumsum([0, *(len(x.sites) for x in own)])
        entries = np.ones(starts[-1], np.int32), np.concatenate([x.sites for x in own]), starts
        radius = size if size <= thresholds.LARGEST_DENSE else _USUAL_RADIUS
        balls = problem.graph.balls(sparse.csr_array(entries, (len(own), size)), radius)
        return balls.nnz * max(_CONSERVED, float((spreads(problem.terms, strings(own)) > 0).mean()))
