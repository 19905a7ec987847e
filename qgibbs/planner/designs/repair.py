"""What √(I − D) gets wrong, and what would repair it, from exact operators on the probe."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import accepts, exact_steps, reference_of
from qgibbs.sampler.complement import root_polynomial
from qgibbs.sampler.completion import MIXED_WEIGHT
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import DenseFollower
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.verify.mixing import ExactMixing

DECAY_MARGIN = 1.03  # a series can overshoot ‖D‖; beyond this the root errs only a little more
BLUR, FLOOR = 0.04, 0.03  # on the spectrum of D, so that no root leans on the probe's own levels
SAMPLES = 8  # vectors that stand for a state; they give a fit hundreds of numbers


class IdealExponent(NamedTuple):
    """The exponent that would turn √(I − D) into K at one rate.

    Attributes:
        rejected: For each neighbourhood, √(I − D) times some columns that sample the state.
        moved: The exponent times those.
        size: The fourth root of the mean of the exponent's fourth power, which is what leaks.
    """

    rejected: Sequence[Matrix]
    moved: Sequence[Matrix]
    size: float


class RepairForecast:
    """Only scalars are chosen from it: coefficients, degrees and rounds."""

    def __init__(self, probe: Probe, mixing: ExactMixing) -> None:
        self.probe, self.mixing, self.distinct = probe, mixing, probe.neighbourhoods.distinct
        self._accepts = {
            near: accepts(reference_of(near), near.jumps, mixing.construction)
            for near in self.distinct
        }
        self._decays = {x: (dagger(each) @ each).sum(axis=0) for x, each in self._accepts.items()}
        self._spectra = {near: np.linalg.eigh(each) for near, each in self._decays.items()}
        self._roots = {near: _root_of_state(near) for near in self.distinct}
        self.ideal = cache(self._ideal)

    @cached_property
    def bias(self) -> float:
        """How far the chain ends from the exact one with no repair. The rate barely changes it."""
        rate, neighbourhoods = self.mixing.rate, self.probe.neighbourhoods

        def outcome(steps: Sequence[KrausMap]) -> Matrix:
            sweeps = math.ceil(self.mixing.horizon(rate))
            return DenseFollower.on(self.probe, steps).after(sweeps + 1).state

        def kraus(near: Neighbourhood) -> Matrix:
            return np.array([*math.sqrt(rate) * self._accepts[near], self._power(near, rate, 0.5)])

        exact = exact_steps(neighbourhoods, self.mixing.construction, rate)
        return self.probe.distance(outcome(neighbourhoods.channels(kraus)), outcome(exact))

    def decay(self, rate: float) -> float:
        """A bound on ‖D‖, which stays below 1."""
        decay = rate * self.mixing.strength
        return min(DECAY_MARGIN * decay, (1 + decay) / 2)

    def defect(self, alpha: float, rate: float, degree: int) -> float:
        """The root mean square of D + K₀†K₀ − I, with the root for an L of this alpha."""
        values, weights = self._eigenvalues
        polynomial = root_polynomial(alpha, self.decay(rate), degree, self.shares)
        root = polynomial(np.minimum(1, np.sqrt(rate * values) / alpha))
        return math.sqrt(weights @ (rate * values + root**2 - 1) ** 2)

    @cached_property
    def _eigenvalues(self) -> tuple[Reals, Reals]:
        """Those of D at rate 1, and how often a step meets each."""
        values, weights = [], []
        for near, (eigenvalues, vectors) in self._spectra.items():
            values.append(np.abs(eigenvalues))
            weights.append(np.linalg.norm(dagger(vectors) @ self._roots[near], axis=1) ** 2)
        return np.concatenate(values), np.concatenate(weights) / len(self.distinct)

    @cached_property
    def shares(self) -> tuple[float, ...]:
        """As `root_polynomial` takes them, so that a root fits where D's eigenvalues mostly are."""
        values, weights = self._eigenvalues
        offsets = np.subtract.outer(np.linspace(0, DECAY_MARGIN, 33), values / self.mixing.strength)
        shares = np.exp(-((offsets / BLUR) ** 2) / 2) @ weights
        return tuple((shares / shares.mean() + FLOOR).tolist())

    def _power(self, near: Neighbourhood, rate: float, power: float) -> Matrix:
        """Of I − D."""
        values, vectors = self._spectra[near]
        return vectors * (1 - rate * values) ** power @ dagger(vectors)

    def _ideal(self, rate: float) -> IdealExponent:
        rejected, moved, fourth = [], [], 0.0
        for near, decay in self._decays.items():
            turn = reference_of(near).reject(rate * decay) @ self._power(near, rate, -0.5)
            # The polar factor of I + X turns by the arctangent of X.
            exponent = np.linalg.solve(turn + dagger(turn), turn - dagger(turn))
            whole = self._power(near, rate, 0.5) @ self._roots[near]
            fourth += float(np.linalg.norm(exponent @ exponent @ whole)) ** 2 / len(self.distinct)
            rejected.append(whole @ _sampling(len(whole)))
            moved.append(exponent @ rejected[-1])
        return IdealExponent(rejected, moved, fourth**0.25)


def _root_of_state(near: Neighbourhood) -> Matrix:
    values, vectors = np.linalg.eigh(reference_of(near).state)
    return vectors * np.sqrt((1 - MIXED_WEIGHT) * values + MIXED_WEIGHT / len(values))


def _sampling(size: int) -> Matrix:
    """Columns whose outer products sum to I: exactly if that takes few, and otherwise roughly."""
    if size <= SAMPLES:
        return np.eye(size, dtype=complex)
    turns = np.random.default_rng(0).random((size, SAMPLES))
    return np.exp(2j * np.pi * turns) / math.sqrt(SAMPLES)
