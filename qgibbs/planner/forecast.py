"""What a set of jumps would cost, from the chain with exact steps on a probe.

A forecast is the sweeps of that chain times the work of one sweep of the system. It takes a small
part of the time of a plan, and can be off by a factor of two.
"""

import math
from collections.abc import Collection, Hashable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from qgibbs import thresholds
from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import glauber
from qgibbs.hamiltonians.labels import sparse_labels
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import on_every_qubit, spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.problem.neighbourhoods import incidence
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.exact import accepts, completed
from qgibbs.sampler.sweep import KrausMap, swept
from qgibbs.support.arrays import Matrix, real_if_close

_MIXING_SHARE = 0.6  # of epsilon; the steps' own errors take the rest
_MOST_SWEEPS, _SETTLED = 40, 0.02  # that are followed; and the change of rate that ends it sooner
_CONSERVED = 0.02  # of the work of a step, for one that needs no evolution
_RATE_RATIO = 1.2  # between the rates at which steps are built
_SYMMETRY_RATE = 2  # at which the filter would accept a symmetry half of the time
_USUAL_RADIUS = 2

Kinded = Iterable[tuple[Hashable, Jump]]  # jumps in sweep order, each with its kind


class JumpForecast(NamedTuple):
    """`left` is the last state that was followed less the Gibbs state, so it is a slow mode."""

    sweeps: float
    cost: float
    left: Matrix


class Forecaster:
    """For any set of the kinds of jump on one probe."""

    def __init__(self, work: "SweepWork", probe: Probe, on_probe: Kinded, epsilon: float) -> None:
        self._work, self._probe, self._on_probe = work, probe, list(on_probe)
        self._tolerance = _MIXING_SHARE * epsilon / probe.distance_scale
        self._strength = cache(self._strength_of)
        self._step, self._accept = cache(self._step_of), cache(self._accept_of)

    def of(self, kinds: Collection[Hashable], ceiling: float = math.inf) -> JumpForecast:
        """The distance is extrapolated once it falls steadily, or the cost passes the ceiling."""
        level, work = round(math.log(self._rate(kinds), _RATE_RATIO)), self._work.of(kinds)
        steps = [self._step(jump, level) for kind, jump in self._on_probe if kind in kinds]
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
        needed *= _RATE_RATIO**level / self._rate(kinds)
        needed = float(np.clip(needed, 1, thresholds.MOST_SWEEPS))
        return JumpForecast(needed, (needed + 0.5) * work, state - gibbs)  # a plan rounds up

    def gain(self, kind: Hashable, beside: Collection[Hashable], left: Matrix) -> float:
        """The share of a slow mode that one kind removes to first order, for each unit of work."""
        removed, rate = 0.0, self._rate(beside)
        for jump in (each for own, each in self._on_probe if own == kind):
            (accept,), own = self._accept(jump), _SYMMETRY_RATE if jump.is_symmetry else rate
            moved = accept @ left
            removed += own * (np.vdot(moved, moved) - np.vdot(left @ accept, moved)).real
        share = -math.expm1(-max(0.0, removed) / (np.vdot(left, left).real or 1))
        return share / self._work.of([kind, *beside])

    def slowest(self, left: Matrix) -> str:
        """The letter on one qubit, or the term, that shows most of a slow mode."""
        probe = self._probe
        letters = on_every_qubit("Z" if probe.space.modes else "ZXY", probe.terms.num_qubits)
        both = SparseTerms.joined([letters, probe.terms[probe.graph.sizes <= 4]])
        both = both.with_coeffs(np.ones(len(both)))
        sizes = [abs(np.vdot(matrix_in(x, probe.space.sector), left)) for x in both.operator]
        slowest = both[[int(np.argmax(np.round(np.divide(sizes, max(sizes) or 1), 6)))]]
        return sparse_labels(
            probe.space.placed(slowest, probe.qubits, self._work.problem.num_qubits)
        )[0]

    def _rate(self, kinds: Iterable[Hashable]) -> float:
        return HIGHEST_DECAY / max(1e-9, *map(self._strength, kinds))

    def _step_of(self, jump: Jump, level: int) -> KrausMap:
        everywhere = tuple(range(jump.num_qubits))
        if jump.is_symmetry:
            (string,) = jump.matrices(self._probe.space.sector)
            return KrausMap(np.array([string, np.eye(len(string))], complex) * 0.5**0.5, everywhere)
        accept = _RATE_RATIO ** (level / 2) * self._accept(jump)
        return KrausMap(completed(accept, self._probe.reference), everywhere)

    def _accept_of(self, jump: Jump) -> Matrix:
        probe, coherent = self._probe, Construction("coherent", glauber)
        return real_if_close(accepts(probe.reference, jump.matrices(probe.space.sector), coherent))

    def _strength_of(self, kind: Hashable) -> float:
        own = (np.vstack([*self._accept(x)]) for each, x in self._on_probe if each == kind)
        return max((np.linalg.eigvalsh(x.conj().T @ x)[-1] for x in own), default=0.0)


class SweepWork:
    """Of one sweep of the system. A step's gates grow with the qubits that it evolves."""

    def __init__(self, problem: Problem, jumps: Kinded) -> None:
        self.problem, self._jumps, self._each = problem, list(jumps), cache(self._of_kind)

    def of(self, kinds: Iterable[Hashable]) -> float:
        return math.fsum(map(self._each, kinds))

    def _of_kind(self, kind: Hashable) -> float:
        problem, own = self.problem, [jump for each, jump in self._jumps if each == kind]
        if not own:
            return 0.0
        size = problem.num_qubits
        radius = size if size <= thresholds.LARGEST_DENSE else _USUAL_RADIUS
        balls = problem.graph.balls(incidence([x.sites for x in own], size), radius)
        return balls.nnz * max(_CONSERVED, float((spreads(problem.terms, strings(own)) > 0).mean()))
