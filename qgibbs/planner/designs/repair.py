"""What √(I − D) and its first repair will get wrong, forecast with exact operators on the probe."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.amplification import amplifiable_alpha
from qgibbs.encodings.padding import ROUNDING
from qgibbs.filters import Series, s
from qgibbs.filters.series import time_grid
from qgibbs.oracles.source import Source
from qgibbs.planner.designs.nested import NestedDesign
from qgibbs.planner.probes.exact import ExactMixing, accepts, exact_steps, tile_reference
from qgibbs.planner.probes.probe import Probe
from qgibbs.polynomials import Polynomial
from qgibbs.polynomials.fit import ridge_solutions
from qgibbs.sampler.complement import root_polynomial
from qgibbs.sampler.repair import exponent_of
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

MIXED_WEIGHT = 0.1  # of the maximally mixed state beside Gibbs', since early sweeps count too
DECAY_MARGIN = 1.03  # a series can overshoot ‖D‖; beyond this the root errs only a little more
BLUR, FLOOR = 0.04, 0.03  # on the spectrum of D, so that no root leans on the probe's own levels
MOST_AMPLIFIED = 3  # rounds for the first exponential; more would be spent on cancelling terms


class Ideal(NamedTuple):
    """The exponent that would turn √(I − D) into K, for all tiles at one rate.

    Attributes:
        rejected: For each tile, √(I − D) times the root of the state.
        moved: The exponent times that, as one real vector.
        size: The fourth root of the mean of the exponent's fourth power, which is what leaks.
    """

    rejected: list[Matrix]
    moved: Reals
    size: float


class Outlook:
    """The exact operators of a probe's tiles."""

    def __init__(self, probe: Probe, mixing: ExactMixing) -> None:
        self.probe, self.mixing, self.tiles = probe, mixing, probe.tiling.tiles
        self._accepts = {
            tile: accepts(tile_reference(tile), tile.jump.matrices(), mixing.construction)
            for tile in self.tiles
        }
        self._decays = {x: (dagger(each) @ each).sum(axis=0) for x, each in self._accepts.items()}
        self._spectra = {tile: np.linalg.eigh(each) for tile, each in self._decays.items()}
        self._roots = {tile: _root_of_state(tile) for tile in self.tiles}
        self.ideal = cache(self._ideal)

    @cached_property
    def bias(self) -> float:
        """How far the chain ends from the exact one with no repair. It barely depends on the rate."""
        rate, tiling = self.mixing.rate, self.probe.tiling

        def outcome(steps: list[KrausMap]) -> Matrix:
            sweeps = math.ceil(self.mixing.horizon(rate))
            return next(itertools.islice(self.probe.sweeps(steps), sweeps, None))[0]

        def kraus(tile: Tile) -> Matrix:
            return np.array([*math.sqrt(rate) * self._accepts[tile], self._power(tile, rate, 0.5)])

        exact = exact_steps(tiling, self.mixing.construction, rate)
        return self.probe.distance(outcome(tiling.channels(kraus)), outcome(exact))

    @cached_property
    def decays(self) -> tuple[Reals, Reals]:
        """The eigenvalues of D at rate 1, and how often a step meets each."""
        values, weights = [], []
        for tile, (eigenvalues, vectors) in self._spectra.items():
            values.append(np.abs(eigenvalues))
            weights.append(np.linalg.norm(dagger(vectors) @ self._roots[tile], axis=1) ** 2)
        return np.concatenate(values), np.concatenate(weights) / len(self.tiles)

    def decay(self, rate: float) -> float:
        """A bound on ‖D‖, which stays below 1."""
        decay = rate * self.mixing.strength
        return min(DECAY_MARGIN * decay, (1 + decay) / 2)

    @cached_property
    def _shares(self) -> tuple[float, ...]:
        values, weights = self.decays
        points = np.linspace(0, DECAY_MARGIN, 33)
        offsets = np.subtract.outer(points, values / self.mixing.strength)
        shares = np.exp(-((offsets / BLUR) ** 2) / 2) @ weights
        return tuple(shares / shares.mean() + FLOOR)

    def root(self, alpha: float, rate: float, degree: int) -> Polynomial:
        """For an L with this alpha, fitted where the eigenvalues of D mostly are."""
        return root_polynomial(alpha, self.decay(rate), degree, self._shares)

    def defect(self, alpha: float, rate: float, degree: int) -> float:
        """The root mean square of D + K₀†K₀ − I, with that root."""
        values, weights = self.decays
        root = self.root(alpha, rate, degree)(np.minimum(1, np.sqrt(rate * values) / alpha))
        return math.sqrt(weights @ (rate * values + root**2 - 1) ** 2)

    def _power(self, tile: Tile, rate: float, power: float) -> Matrix:
        """Of I − D."""
        values, vectors = self._spectra[tile]
        return vectors * (1 - rate * values) ** power @ dagger(vectors)

    def _ideal(self, rate: float) -> Ideal:
        rejected, moved, fourth = [], [], 0.0
        for tile, decay in self._decays.items():
            turn = tile_reference(tile).reject(rate * decay) @ self._power(tile, rate, -0.5)
            exponent = (turn - dagger(turn)) / 2
            rejected.append(self._power(tile, rate, 0.5) @ self._roots[tile])
            moved.append(exponent @ rejected[-1])
            fourth += float(np.linalg.norm(exponent @ moved[-1])) ** 2 / len(self.tiles)
        return Ideal(rejected, _flat(moved), fourth**0.25)


@dataclass(frozen=True, eq=False)
class Exponent:
    """The first exponent, as a sum over times of a D that may be rougher than the step's own.

    Attributes:
        design: Gives that D, and the evolution.
        series: Stands for S, times whatever factor suits the probe best.
        uses: Of it, by one pass of its exponential.
        misfit: The share of the ideal exponent that it misses.
    """

    design: NestedDesign
    series: Series
    rate: float
    uses: int
    misfit: float

    def of(self, tile: Tile, source: Source) -> BlockEncoding:
        accept, formula = self.design.balanced(tile, source), self.design.formula(tile, source)
        return self.rate * exponent_of(accept, self.series, formula)


@dataclass(frozen=True, eq=False)
class Grid:
    """The times of an exponent's series, and the design that gives its D."""

    outlook: Outlook
    design: NestedDesign
    spacing: float
    nodes: int

    def unfitted(self) -> Exponent:
        """With the gates of any exponent on this grid."""
        series = self._series(np.ones(self.nodes // 2))
        return Exponent(self.design, series, 1.0, 1, 1.0)

    def fits(self, rate: float) -> Iterator[Exponent]:
        """The closest to the ideal exponent for each number of uses."""
        ideal = self.outlook.ideal(rate)
        products = [sines @ each for sines, each in zip(self._sines, ideal.rejected, strict=True)]
        basis = rate * np.array([_flat(each) for each in zip(*products, strict=True)]).T
        reduced = np.linalg.qr(np.column_stack([basis, ideal.moved]), mode="r")
        reduced /= np.linalg.norm(ideal.moved) or 1
        solutions = ridge_solutions(reduced[:, :-1], reduced[:, -1])
        misfits = np.linalg.norm(solutions @ reduced[:, :-1].T - reduced[:, -1], axis=1)
        alphas = 1 + rate * self._alpha * np.abs(solutions).sum(axis=1)
        for rounds in range(1, MOST_AMPLIFIED + 1):
            (allowed,) = np.nonzero(alphas < amplifiable_alpha(rounds) - ROUNDING)
            if len(allowed) and (weights := solutions[allowed[-1]]).any():
                misfit = float(misfits[allowed[-1]])
                yield Exponent(self.design, self._series(weights), rate, 2 * rounds + 1, misfit)

    def _series(self, weights: Reals) -> Series:
        """Σ weights·sin(νt), over the positive times."""
        return Series(s, self.spacing, np.concatenate([-weights[::-1], weights]) / 2j)

    @cached_property
    def _alpha(self) -> float:
        """At rate 1, for weights that sum to 1."""
        source, exponent = self.outlook.probe.source, self.unfitted()
        alphas = (exponent.of(tile, source).alpha for tile in self.outlook.tiles)
        return max(alphas) / exponent.series.alpha

    @cached_property
    def _sines(self) -> list[Matrix]:
        """For each tile, D at rate 1 weighed by sin(νt) for each positive time."""
        source, found = self.outlook.probe.source, []
        times = time_grid(self.spacing, self.nodes)[self.nodes // 2 :]
        for tile in self.outlook.tiles:
            formula = self.design.formula(tile, source)
            energies, vectors = formula.under_register(self.spacing, self.nodes).spectrum
            accept = self.design.balanced(tile, source).matrix() @ vectors
            sines = np.sin(np.multiply.outer(times, np.subtract.outer(energies, energies)))
            found.append(vectors @ (sines * (dagger(accept) @ accept)) @ dagger(vectors))
        return found


def _root_of_state(tile: Tile) -> Matrix:
    values, vectors = np.linalg.eigh(tile_reference(tile).state)
    return vectors * np.sqrt((1 - MIXED_WEIGHT) * values + MIXED_WEIGHT / len(values))


def _flat(matrices: "list[Matrix] | tuple[Matrix, ...]") -> Reals:
    entries = np.concatenate([each.ravel() for each in matrices])
    return np.concatenate([entries.real, entries.imag])
