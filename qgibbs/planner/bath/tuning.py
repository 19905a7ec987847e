"""The search for a cycle's angles: longer cycles in turn, each on ever larger parts.

Forecasts alone decide how much is tried, so that plans are repeatable.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from qgibbs.arrays import Reals
from qgibbs.bath.cycle import BathStep, Cycle
from qgibbs.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, Pattern
from qgibbs.planner import heuristics
from qgibbs.planner.bath.parts import Part, Subject
from qgibbs.progress import Advance

_ROUNDING = 1e-12  # of a misfit in single precision


@dataclass(frozen=True, eq=False)
class Tuned:
    """A cycle whose angles were chosen for the state after `horizon` cycles.

    Attributes:
        errors: The system's distance after each cycle, by the parts that it was tried on.
        mixing_rate: The share of the distance that a cycle removes from the maximally mixed state.
    """

    cycle: Cycle
    horizon: int
    errors: Reals
    mixing_rate: float

    @cached_property
    def step(self) -> BathStep:
        return BathStep.of(self.cycle)

    @property
    def error(self) -> float:
        """The largest from the cycle on that it was tuned for."""
        return float(self.errors[self.horizon - 1 :].max())


def settled(errors: Reals, aim: float) -> int:
    """The cycles after which the error stays within the aim, or else close to its end."""
    level = aim if errors[-1] <= aim else heuristics.CLOSE_STOP * errors[-1]
    return 2 + int(max(np.flatnonzero(errors > level), default=-1))


def tunings(
    subject: Subject, aim: float, advance: Advance, designs: Sequence[tuple[int, int]] = ()
) -> Iterator[Tuned]:
    """Until one is within the aim. If none is, the last is the best once more, further tuned.

    A design is a number of slices, and the cycles after which the state is to have arrived.
    """
    tuner, found = _Tuner(subject, advance), list[Tuned]()
    is_small = subject.is_whole(heuristics.QUICK_PARTS.qubits)
    designs = designs or heuristics.CYCLE_DESIGNS[: None if is_small else heuristics.LARGE_DESIGNS]
    for slices, cycles in designs:
        angles = tuner.first(slices, cycles)
        if not is_small:
            is_rough = subject.errors(tuner.quick, angles, cycles)[-1] > aim
            if is_rough and slices < min(heuristics.FEWEST_REFINED, designs[-1][0]):
                continue
            angles = tuner.refined(
                tuner.quick + tuner.middle, angles, cycles, heuristics.MIDDLE_PARTS
            )
        found.append(tuned := tuner.tried(angles, cycles))
        yield tuned
        if tuned.error <= aim:
            return
    best = min(found, key=lambda each: each.error)
    parts, effort = tuner.middle + tuner.slow, heuristics.SLOW_PARTS
    yield tuner.tried(tuner.refined(parts, best.cycle.angles, best.horizon, effort), best.horizon)


class _Tuner:
    def __init__(self, subject: Subject, advance: Advance) -> None:
        self._subject, self._advance = subject, advance
        self._random = np.random.default_rng(0)
        # Each size is cut out around other sites than the last, so that none is learnt by heart.
        efforts = heuristics.QUICK_PARTS, heuristics.MIDDLE_PARTS, heuristics.SLOW_PARTS
        counts = [max(each.count, subject.pattern.num_kinds) for each in efforts]
        self.quick, self.middle, self.slow = (
            subject.parts(each.qubits, count, sum(counts[:index]))
            for index, (each, count) in enumerate(zip(efforts, counts, strict=True))
        )
        self._unseen = subject.parts(efforts[-1].qubits, counts[-1] + 1, sum(counts))
        self._spread = _spread(subject.pattern)

    def first(self, slices: int, cycles: int) -> Reals:
        """The best few of many pulses, tuned a little, and then the best of those."""
        parts, effort = self.quick, heuristics.QUICK_PARTS
        pattern = parts[0].misfit.pattern

        def error(angles: Reals, seen: list[Part] = parts) -> float:
            return float(self._subject.errors(seen, angles, cycles)[-1])

        pulses = (self._pulse(pattern, slices) for _ in range(heuristics.PULSES))
        starts = sorted(pulses, key=lambda each: error(each, parts[:2]))[: heuristics.STARTS]
        briefly = effort._replace(
            calls=effort.calls // heuristics.BRIEFER, seconds=effort.seconds / heuristics.BRIEFER
        )
        best = min((self.refined(parts, each, cycles, briefly) for each in starts), key=error)
        return self.refined(parts, best, cycles, effort)

    def refined(
        self, parts: list[Part], angles: Reals, cycles: int, effort: heuristics.Tuning
    ) -> Reals:
        if self._subject.is_whole(effort.qubits):
            parts, angles = parts[-1:], self._for_each_site(angles)
        units = np.ones(angles.shape[-1])
        units[BEFORE:] = 2 / self._spread  # a time then counts by the phase that it gives

        def objective(vector: Reals) -> tuple[float, Reals]:
            """Its logarithm keeps the steps of the search in scale as the misfit falls."""
            trial = vector.reshape(angles.shape) * units
            values, gradients = zip(*(each.misfit(trial, cycles) for each in parts), strict=True)
            value = sum(values) + _ROUNDING
            return math.log(value), (sum(gradients) * units / value).ravel()

        seconds = sum(each.misfit.seconds(len(angles), cycles) for each in parts)
        calls = max(heuristics.FEWEST_CALLS, min(effort.calls, int(effort.seconds / seconds)))
        options = {"maxfun": calls, "maxcor": heuristics.CURVATURES}
        start = (angles / units).ravel()
        found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        self._advance(1)
        return np.asarray(found.x.reshape(angles.shape) * units)

    def tried(self, angles: Reals, cycles: int) -> Tuned:
        pattern = self._subject.pattern
        if self._subject.is_whole(heuristics.SLOW_PARTS.qubits):
            pattern, angles = self._unseen[0].misfit.pattern, self._for_each_site(angles)
        count, (first, *_) = heuristics.TRIED_CYCLES * cycles, self._unseen
        if self._subject.is_whole(heuristics.MIDDLE_PARTS.qubits):
            count = heuristics.SETTLING_CYCLES
        errors = self._subject.errors(self._unseen, angles, count)
        return Tuned(Cycle(pattern, angles), cycles, errors, first.misfit.relaxation(angles))

    def _for_each_site(self, angles: Reals) -> Reals:
        pattern = self._subject.pattern
        return angles if angles.shape[1] == pattern.size else angles[:, pattern.kinds]

    def _pulse(self, pattern: Pattern, slices: int) -> Reals:
        """Lloyd and Abanin's: a Gaussian coupling along one axis, to a bath qubit that precesses.

        Were the coupling weak, a precession of 1/(4·variance) would give detailed balance.
        """
        step, width, precession, strength = (
            self._random.uniform(*each) for each in heuristics.PULSE_RANGES
        )
        step, places = min(1.0, step / self._spread), np.arange(slices) - (slices - 1) / 2
        shares = np.exp(-0.5 * (width * places / slices) ** 2)
        shares /= shares.sum()
        precession /= max(4 * step * shares @ places**2, 1 / heuristics.FASTEST_PRECESSION)
        axis = self._random.normal(size=3)
        pulse = np.outer(strength * shares * np.exp(1j * precession * places), axis)
        pulse /= np.linalg.norm(axis)

        angles = np.zeros((slices, pattern.num_kinds, PASSES + len(pattern.passes)))
        angles[..., COUPLING] = np.hstack([pulse.real, pulse.imag])[:, None]
        angles[..., [BEFORE, AFTER]] = step / 2
        angles[..., PASSES:] = [step * share for _, share in pattern.passes]
        # A start with some symmetry would keep it.
        return angles + heuristics.JITTER * min(1.0, step) * self._random.normal(size=angles.shape)


def _spread(pattern: Pattern) -> float:
    """The root-mean-square energy change of a Pauli on a site, or 1 if that is less."""
    squares = np.sum(pattern.fields**2) + sum(x.weight**2 * len(x.sites) for x in pattern.terms)
    return max(1.0, 2 * math.sqrt(2 / 3 * squares / pattern.size))
