"""The search for a cycle's angles: longer cycles in turn, each on ever larger parts.

Forecasts alone decide how much is tried, so that plans are repeatable.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.optimize import minimize

from qgibbs.recipes.bath.cycle import BathStep, Cycle
from qgibbs.recipes.bath.parts import MIDDLE_PARTS, QUICK_PARTS, SLOW_PARTS, Effort, Part, Subject
from qgibbs.recipes.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, Pattern
from qgibbs.support.arrays import Reals
from qgibbs.support.progress import Advance

LARGEST_POLISHED = 2000  # sites; with more, reading the system has taken that time already
CYCLE_DESIGNS = ((1, 3), (2, 3), (3, 5), (4, 7), (6, 10), (9, 14), (14, 20))  # slices, cycles
LARGE_DESIGNS = 6  # of those; a longer cycle reaches too far beyond a part to be tuned on one
FEWEST_REFINED = 4  # slices; a shorter cycle that misses on the quick parts is dropped at once
PULSES, STARTS, BRIEFER = 30, 3, 6  # pulses drawn, those tuned, and with what part of the effort
FEWEST_CALLS, CURVATURES = 5, 60  # of L-BFGS; a long memory costs nothing beside a gradient
# Of a pulse: a slice's time by the spread, its inverse width, its precession, its strength.
PULSE_RANGES = ((0.3, 0.9), (1.0, 3.5), (0.4, 1.1), (0.6, 1.3))  # what tuned pulses have
FASTEST_PRECESSION = 1.4  # radians a slice; a faster one would alias, and heat
JITTER = 0.02  # on a pulse's angles; little, as a pulse is already near a good cycle
_ROUNDING = 1e-12  # of a misfit in single precision


@dataclass(frozen=True, eq=False)
class Tuned:
    """A cycle whose angles were chosen for the state after `horizon` cycles.

    Attributes:
        errors: The system's distance after each cycle, by the parts that it was tried on.
        mixing_rate: The share of the distance that a cycle removes from the maximally mixed state.
        misfit: What tuning minimises, on the same parts.
    """

    cycle: Cycle
    horizon: int
    errors: Reals
    mixing_rate: float
    misfit: float

    @cached_property
    def step(self) -> BathStep:
        return BathStep.of(self.cycle)

    @property
    def error(self) -> float:
        """The largest from the cycle on that it was tuned for."""
        return float(self.errors[self.horizon - 1 :].max())


def tunings(
    subject: Subject, aim: float, advance: Advance, designs: Sequence[tuple[int, int]] = ()
) -> Iterator[Tuned]:
    """Until one is within the aim. If none is, the best may come once more, further tuned.

    A design is a number of slices, and the cycles after which the state is to have arrived.
    """
    tuner, found = _tuner_for(subject), list[Tuned]()
    is_small = subject.is_whole(QUICK_PARTS.qubits)
    fewest = 0 if designs or is_small else FEWEST_REFINED
    designs = designs or CYCLE_DESIGNS[: None if is_small else LARGE_DESIGNS]
    for slices, cycles in designs:
        is_rough = tuner.rough(slices, cycles)[1] > aim
        advance(1)
        if is_rough and slices < fewest:
            continue
        found.append(tuned := tuner.tuned(slices, cycles))
        yield tuned
        if tuned.error <= aim:
            return
    if subject.pattern.size <= LARGEST_POLISHED:
        yield tuner.polished(min(found, key=lambda each: each.misfit))


_latest: dict[Hashable, "_Tuner"] = {}


def _tuner_for(subject: Subject) -> "_Tuner":
    """The last one is kept, since a study asks for one system at many epsilons."""
    if (tuner := _latest.get(subject.key)) is None:
        _latest.clear()
        tuner = _latest[subject.key] = _Tuner(subject)
    return tuner


class _Tuner:
    """What it finds for a design depends neither on the aim nor on the other designs."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._spread = subject, _spread(subject.pattern)
        self._quick, self._middle, self._slow, self._unseen = subject.sets
        self.rough, self.tuned = cache(self._rough), cache(self._tuned)
        self.polished = cache(self._polished)

    def _rough(self, slices: int, cycles: int) -> tuple[Reals, float]:
        """The best few of many pulses, tuned a little, and then their best; and its error."""
        parts, effort, random = self._quick, QUICK_PARTS, np.random.default_rng(slices)

        def error(angles: Reals, seen: list[Part] = parts) -> float:
            return float(self._subject.errors(seen, angles, cycles)[-1])

        pattern = parts[0].misfit.pattern
        pulses = (_pulse(pattern, slices, self._spread, random) for _ in range(PULSES))
        starts = sorted(pulses, key=lambda each: error(each, parts[:2]))[:STARTS]
        briefly = effort._replace(calls=effort.calls // BRIEFER, seconds=effort.seconds / BRIEFER)
        best = min((self._refined(parts, each, cycles, briefly) for each in starts), key=error)
        best = self._refined(parts, best, cycles, effort)
        return best, error(best)

    def _tuned(self, slices: int, cycles: int) -> Tuned:
        angles, parts = self.rough(slices, cycles)[0], self._quick + self._middle
        if not self._subject.is_whole(QUICK_PARTS.qubits):
            angles = self._refined(parts, angles, cycles, MIDDLE_PARTS)
        return self._tried(angles, cycles)

    def _polished(self, tuned: Tuned) -> Tuned:
        parts, cycles = self._middle + self._slow, tuned.horizon
        angles = self._refined(parts, tuned.cycle.angles, cycles, SLOW_PARTS)
        return self._tried(angles, cycles)

    def _refined(self, parts: list[Part], angles: Reals, cycles: int, effort: Effort) -> Reals:
        if self._subject.is_whole(effort.qubits):
            parts, angles = parts[-1:], self._for_each_site(angles)
        weights = np.sqrt([each.copies for each in parts])  # rare parts still guard against chance
        units = np.ones(angles.shape[-1])
        units[BEFORE:] = 2 / self._spread  # a time then counts by the phase that it gives

        def objective(vector: Reals) -> tuple[float, Reals]:
            """Its logarithm keeps the steps of the search in scale as the misfit falls."""
            trial = vector.reshape(angles.shape) * units
            values, gradients = zip(*(each.misfit(trial, cycles) for each in parts), strict=True)
            value = float(weights @ values) + _ROUNDING
            return math.log(value), (np.tensordot(weights, gradients, 1) * units / value).ravel()

        seconds = sum(each.misfit.seconds(len(angles), cycles) for each in parts)
        calls = max(FEWEST_CALLS, min(effort.calls, int(effort.seconds / seconds)))
        options = {"maxfun": calls, "maxcor": CURVATURES}
        start = (angles / units).ravel()
        found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        return np.asarray(found.x.reshape(angles.shape) * units)

    def _tried(self, angles: Reals, cycles: int) -> Tuned:
        pattern = self._subject.pattern
        if self._subject.is_whole(SLOW_PARTS.qubits):
            pattern, angles = self._unseen[0].misfit.pattern, self._for_each_site(angles)
        count, (first, *_) = self._subject.tried_cycles(cycles), self._unseen
        errors = self._subject.errors(self._unseen, angles, count)
        misfit = sum(each.copies * each.misfit(angles, cycles)[0] for each in self._unseen)
        rate = first.misfit.relaxation(angles)
        return Tuned(Cycle(pattern, angles), cycles, errors, rate, misfit)

    def _for_each_site(self, angles: Reals) -> Reals:
        pattern = self._subject.pattern
        return angles if angles.shape[1] == pattern.size else angles[:, pattern.kinds]


def _pulse(pattern: Pattern, slices: int, spread: float, random: np.random.Generator) -> Reals:
    """Lloyd and Abanin's cycle: a Gaussian coupling along one axis, to a bath that precesses.

    Were the coupling weak, a precession of 1/(4·variance) would give detailed balance. `spread` is
    the usual energy change of a jump.
    """
    step, width, precession, strength = (random.uniform(*x) for x in PULSE_RANGES)
    step, places = step / spread, np.arange(slices) - (slices - 1) / 2
    shares = np.exp(-0.5 * (width * places / slices) ** 2)
    shares /= shares.sum()
    variance = float(shares @ places**2)
    precession /= max(4 * step * variance, 1 / FASTEST_PRECESSION)
    axis = random.normal(size=3)
    couplings = np.outer(strength * shares * np.exp(1j * precession * places), axis)
    couplings /= np.linalg.norm(axis)

    angles = np.zeros((slices, pattern.num_kinds, PASSES + len(pattern.passes)))
    angles[..., COUPLING] = np.hstack([couplings.real, couplings.imag])[:, None]
    angles[..., [BEFORE, AFTER]] = step / 2
    angles[..., PASSES:] = [step * share for _, share in pattern.passes]
    # A start with some symmetry would keep it.
    return angles + JITTER * step * random.normal(size=angles.shape)


def _spread(pattern: Pattern) -> float:
    """The root-mean-square energy change of a Pauli on a site, or 1 if that is less."""
    squares = np.sum(pattern.fields**2) + sum(x.weight**2 * len(x.sites) for x in pattern.terms)
    return max(1.0, 2 * math.sqrt(2 / 3 * squares / pattern.size))
