"""How far a radius moves the chain's fixed point."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, cached_property

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.pieces import with_bulk
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, middle_of_largest
from qgibbs.recipes.exact import USUAL_DECAY, exact_steps, strength
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.dense import DenseFollower
from qgibbs.simulation.imbalance import squared_imbalances
from qgibbs.support.arrays import Reals, trace_distance
from qgibbs.verify.corridors import Corridors

SETTLED_DRIFT, DRIFT_SWEEPS = 0.003, 300  # a drift is needed to a few percent, and quickly
LARGEST_RADIUS = 64  # ends the search for a radius; beyond, steps take all of H
_ROUNDING = 1e-9  # a smaller drift tells nothing
_MOST_LEEWAY = 2.0  # times the error that a radius is usually allowed


def first_probe(problem: Problem, *, is_local: bool) -> Probe:
    """The one that stands for the whole system, for a construction that `is_local` or not.

    Phase estimation is not. It has hundreds of Kraus operators, and no radius to find on the probe.
    """
    probe = problem.probe(thresholds.LARGEST_WHOLE - (not is_local))
    is_large = problem.num_qubits > thresholds.LARGEST_DENSE and not probe.is_whole
    return with_bulk(problem, probe) if is_large else probe


class ProbeTruncation:
    """What each radius does to one probe, with exact steps at a given ‖D‖."""

    def __init__(self, probe: Probe, construction: Construction) -> None:
        self._probe, self._construction = probe, construction
        self._neighbourhoods = cache(probe.neighbourhoods_at)
        self.drift, self.imbalance = cache(self._drift), cache(self._imbalance)

    def per_cut(self, radius: int, decay: float) -> float:
        """Beyond the radii that cut the probe it falls as it did between the last two."""
        *_, before, last = 0, 0, *(r for r in range(radius + 1) if self._cut(r))
        if not self._cut(last):
            return thresholds.UNMEASURED_DRIFT * thresholds.UNMEASURED_RATIO**radius
        error = self.drift(last, decay) / self._cut(last)
        if last == radius or before == last or not self.drift(before, decay):
            return error * thresholds.UNMEASURED_RATIO ** (radius - last)
        ratio = error / self.drift(before, decay) * self._cut(before)
        return error * min(ratio, thresholds.SLOWEST_RATIO) ** (radius - last)

    def _imbalance(self, radius: int, rate: float) -> float:
        """As the probe's target feels it."""
        steps = exact_steps(self._neighbourhoods(radius), self._construction, rate)
        return self._probe.target.felt(squared_imbalances(steps, self._probe.reference))

    def _cut(self, radius: int) -> float:
        if radius >= self._probe.hamiltonian.num_qubits:
            return 0.0
        return float(self._neighbourhoods(radius).cuts.mean())

    def _drift(self, radius: int, decay: float) -> float:
        """How far the chain moves from the Gibbs state, which needs no ergodicity."""
        if not self._cut(radius):
            return 0.0
        neighbourhoods, gibbs = self._neighbourhoods(radius), self._probe.reference.state
        rate, previous = decay / strength(neighbourhoods, self._construction), gibbs
        steps = exact_steps(neighbourhoods, self._construction, rate)
        for now in DenseFollower(gibbs, steps, "sweep").each_sweep(DRIFT_SWEEPS):
            drift = self._probe.distance(state := now.state, gibbs)
            if trace_distance(state, previous) <= SETTLED_DRIFT * drift + 1e-14:
                break
            previous = state
        return drift


@dataclass(frozen=True, eq=False)
class Truncation:
    """Errors are trace distances at the probe's size.

    Above ten qubits, the imbalance that a radius causes is measured on the system's own terms, and
    the probe shows how much distance goes with a unit of it.

    A smaller system is checked whole, so a guess will do, as it must where terms are too wide to
    measure. The probe's error is then scaled by the most weight that a step of the system cuts.
    """

    problem: Problem
    probe: Probe
    construction: Construction
    _by_terms: dict[str, ProbeTruncation] = field(default_factory=dict)
    _by_radius: dict[int, ProbeTruncation] = field(default_factory=dict)

    def radius(self, given: int | None, allowed: float) -> int | None:
        """The user's, or the least with no more than the `allowed` error. None is all of H."""
        is_users = self.problem.source.is_users
        if given is not None:
            if self.problem.neighbourhoods(given).reach_all_terms:
                return None
            if is_users:
                raise InputError(
                    "your oracle evolves all of H and cannot be cut to a radius; drop radius, or "
                    "use the evolution trotter or qsvt"
                )
            return given
        if self.probe.is_whole or is_users or not self.construction.is_local:
            return None
        if self.problem.has_small_sector:  # only steps on all of H have matrices in its basis
            return None
        allowed, cut = allowed / self.probe.distance_scale, 0.0
        for radius in range(1, LARGEST_RADIUS + 1):
            # The probe alone can rule a radius out, with no need to neighbourhood the system.
            if (
                cut
                and self._corridors is None
                and cut * self._on(self.probe).per_cut(radius, USUAL_DECAY) > allowed
            ):
                continue
            if self.problem.neighbourhoods(radius).reach_all_terms:
                break
            if self._suffices(radius, allowed):
                return radius
            cut = self.problem.cut(radius)
        return None

    def error(self, radius: int | None) -> float:
        if radius is None or not self.problem.cut(radius):
            return 0.0
        decay = USUAL_DECAY
        return self._on(self.probe).drift(radius, decay) + self.unseen(radius, decay)

    def unseen(self, radius: int | None, decay: float) -> float:
        """The part that trials on the probe do not show."""
        if radius is None or self.probe.is_whole or not (cut := self.problem.cut(radius)):
            return 0.0
        own = self._on(self.probe)
        if (bias := self.bias(radius, decay)) is not None:
            error = bias / math.sqrt(self.probe.counted)
        else:
            error = cut * max(x.per_cut(radius, decay) for x in (own, self._most_cut(radius)))
        return max(0.0, error - own.drift(radius, decay))

    def bias(self, radius: int | None, decay: float) -> float | None:
        """That the radius gives the whole system's exact steps, if their imbalance is measured."""
        if radius is None or (squares := self._squares(radius)) is None:
            return None
        imbalance = self.problem.target.felt(squares)
        drift, on_probe = self._calibration(decay, min(1, radius))
        # A cut term is heated as the square of the imbalance, which wins where that is large.
        excess = imbalance / on_probe / math.sqrt(self.probe.counted)
        return drift * imbalance / on_probe * max(1.0, excess)

    def response(self, decay: float, rate: float) -> float:
        """The bias for a unit of imbalance in steps at this rate."""
        drift, on_probe = self._calibration(decay, 1)
        return drift / on_probe * math.sqrt(self._rate / rate)

    def beyond(self, jump: Jump, recipe: Balanced, held: Collection[int]) -> float | None:
        """A step's squared imbalance from the cut terms that are not on these qubits, if known."""
        if (radius := recipe.radius) is None or not self.problem.cut(radius):
            return 0.0
        if (squares := self._squares(radius)) is None:
            return None
        index = self.problem.jumps.index(jump)
        cut = self.problem.neighbourhoods(radius).cut_terms(index)
        weights, is_held = (
            self.problem.graph.strengths[cut],
            self.problem.graph.inside([*held])[cut],
        )
        share = weights[~is_held].sum() / (weights.sum() or 1)
        return float(share * squares[index] * recipe.rate / self._rate)

    def probe_at(self, radius: int | None) -> Probe:
        """The probe, cut at the radius."""
        if (own := self.problem.radius_on(self.probe, radius)) is None:
            return self.probe
        return self.probe.cut(own, self.problem.neighbourhoods(radius))

    @cached_property
    def _rate(self) -> float:
        return USUAL_DECAY / strength(self.probe.neighbourhoods, self.construction)

    @cached_property
    def _corridors(self) -> Corridors | None:
        is_small = self.problem.num_qubits <= thresholds.LARGEST_DENSE
        is_small |= self.problem.space.sector is not None  # which no corridor has
        return None if is_small else Corridors(self.problem, self.construction, self._rate)

    def _calibration(self, decay: float, largest: int) -> tuple[float, float]:
        """The probe's bias at the largest radius that cuts it, and its usual imbalance there."""
        own = self._on(self.probe)
        for radius in range(largest, -1, -1):
            if (drift := own.drift(radius, decay)) > _ROUNDING:
                return drift, own.imbalance(radius, self._rate)
        return thresholds.RESPONSES[1], 1.0

    def _squares(self, radius: int) -> Reals | None:
        """Of the imbalance that the radius gives each exact step, if that is measured."""
        return self._corridors.squares(radius) if self._corridors else None

    def _suffices(self, radius: int, allowed: float) -> bool:
        """A measured error may be larger where the next radius is much dearer, as on a plane."""
        error = self.error(radius)
        if allowed < error <= _MOST_LEEWAY * allowed and self._squares(radius) is not None:
            now, then = (self.problem.neighbourhoods(radius + x).term_count for x in (0, 1))
            return error * now**2 <= allowed * then**2
        return error <= allowed

    def _most_cut(self, radius: int) -> ProbeTruncation:
        if radius not in self._by_radius:
            cuts = self.problem.neighbourhoods(radius).cuts
            jump = self.problem.jumps[middle_of_largest(cuts)]
            probe = self.problem.cut_out(self.probe.hamiltonian.num_qubits, jump)
            self._by_radius[radius] = self._on(probe)
        return self._by_radius[radius]

    def _on(self, probe: Probe) -> ProbeTruncation:
        if (key := probe.key) not in self._by_terms:
            self._by_terms[key] = ProbeTruncation(probe, self.construction)
        return self._by_terms[key]
