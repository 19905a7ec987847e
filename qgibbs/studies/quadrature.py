"""log Z = log(dimension) − ∫E dβ: where to measure the energy, and how well.

The energy is interpolated by a polynomial in u = asinh(β/scale), through Chebyshev's points. Those
crowd where it is hot, since the energy falls fastest there. At β = 0 it is known, and so is its
slope, which is minus the variance of H.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from qgibbs import api, thresholds
from qgibbs.errors import SMALLEST_EPSILON, InputError, require_positive
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.target import Target
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.simulation.thermodynamics import Spectrum
from qgibbs.support.arrays import Reals
from qgibbs.verify.readout import SHIFT_PER_DISTANCE

USUAL_PRECISION = 0.01  # of log Z, for each qubit
QUADRATURE_SHARE, SAMPLING_SHARE = 0.25, 0.35  # of the precision; the bias has the rest
BARS = 2  # standard errors of sampling that count as its error
FEWEST_POINTS, MOST_POINTS = 3, 64
LARGEST_EPSILON = 0.1  # beyond it an error is no longer small, and the verdicts were not tried


@dataclass(frozen=True)
class Quadrature:
    """So many points up to a beta. The *data* are the slope and the energy at 0, then theirs."""

    beta: float
    scale: float
    count: int

    @cached_property
    def betas(self) -> Reals:
        """Twice as many points include these."""
        found = self.scale * np.sinh(self._span * (self._places[1:] + 1) / 2)
        return np.append(found[:-1], self.beta)

    @cached_property
    def weights(self) -> Reals:
        """A row for each point: those of the data in the integral up to it."""
        nodes, sizes = legendre.leggauss(self.count + 40)
        halves = (self._places[1:, None] + 1) / 2
        u = self._span * halves * (nodes + 1) / 2
        lengths = sizes * self._span * halves / 2 * self.scale * np.cosh(u)
        values = chebyshev.chebvander(2 * u / self._span - 1, self.count + 1)
        return np.asarray(np.einsum("pn,pnk->pk", lengths, values) @ self._fit)

    def error(self, data: Reals, noise: Reals | float = 0.0) -> float:
        """The area under the last two Chebyshev terms, beyond what the data's own noise explains.

        It is about the error if the energy jumps, and for a smooth one far too large.
        """
        last = self._fit[-2:]
        explained = np.linalg.norm(last * noise, axis=1)
        return float(self.beta / 2 * (np.abs(last @ data) - explained).clip(0).sum())

    @property
    def _span(self) -> float:
        return math.asinh(self.beta / self.scale)

    @cached_property
    def _places(self) -> Reals:
        return -np.cos(np.pi * np.arange(self.count + 1) / self.count)

    @cached_property
    def _fit(self) -> Reals:
        """From the data to the polynomial's coefficients."""
        slopes = chebyshev.chebval(-1, chebyshev.chebder(np.eye(self.count + 2)))
        values = chebyshev.chebvander(self._places, self.count + 1)
        return np.linalg.inv(np.vstack([2 * slopes / self._span / self.scale, values]))


@dataclass(frozen=True, eq=False)
class Integration:
    """What a probe's exact curve says of the integral, before anything is run."""

    problem: Problem
    beta: float
    precision: float

    @classmethod
    def of(
        cls, reading: Reading, beta: float, precision: float | None, options: Mapping[str, Any]
    ) -> Integration:
        """H has any chemical potential in it already. The `options` are keywords of `compile`."""
        given = {x: options.get(x, api.DEFAULTS[x]) for x in ("particles", "target")}
        problem = api.problem_of(reading, beta, api.DEFAULTS | given | {"jumps": None})
        if not weight_of(problem.terms):
            raise InputError(
                "as beta times H is a constant, every state is equally likely and there is nothing "
                f"to integrate: the entropy is {math.log(problem.dimension):.6g}. Raise beta"
            )
        precision = USUAL_PRECISION * problem.num_qubits if precision is None else precision
        require_positive("precision", precision)
        return cls(problem, float(beta), float(precision))

    @cached_property
    def quadrature(self) -> Quadrature:
        """The fewest points that suit the probe."""
        scale = self.beta * math.sqrt(self.problem.num_qubits / weight_of(self.problem.terms))
        for count in range(FEWEST_POINTS, MOST_POINTS + 1):
            found = Quadrature(self.beta, scale, count)
            if self.forecast(found) <= QUADRATURE_SHARE * self.precision:
                return found
        raise self._impossible(self.forecast(found) / QUADRATURE_SHARE)

    def forecast(self, quadrature: Quadrature) -> float:
        """Of its error."""
        energies = [self._copies * self._curve.energy(x) for x in [0, *quadrature.betas]]
        return quadrature.error(np.array([-(self.spread(0) ** 2), *energies]))

    def spread(self, beta: float) -> float:
        """A forecast of the standard deviation of H."""
        return math.sqrt(self._copies * self._curve.variance(beta))

    def reach(self, spread: float) -> float:
        """By how much a state's energy is taken to err, over its distance from the Gibbs state.

        The whole distance may be a shift of the energy's bell curve, or in the cold the chance of
        one changed site. No state can err by more than the width of the spectrum.
        """
        width = width_bound(self.problem.terms) / self.beta
        if self.problem.target is Target.LOCAL:
            return width
        return min(width, SHIFT_PER_DISTANCE * spread + swing(self.problem.terms) / self.beta)

    def epsilons(self, quadrature: Quadrature, spreads: Reals, *, is_sampled: bool) -> Reals:
        """For each point. The cold ones get more of the bias, as their cost grows about as β²/ε."""
        share = 1 - QUADRATURE_SHARE - SAMPLING_SHARE * is_sampled
        effects = np.abs(quadrature.weights[-1, 2:]) * [self.reach(each) for each in spreads]
        found = quadrature.betas / np.sqrt(effects)
        found *= share * self.precision / (found @ effects)
        if found.min() < SMALLEST_EPSILON:
            raise self._impossible(self.precision * SMALLEST_EPSILON / found.min())
        return found.clip(max=LARGEST_EPSILON)

    def standard_errors(self, quadrature: Quadrature) -> Reals:
        """Of each point's energy, such that all add as much to the error."""
        each = SAMPLING_SHARE * self.precision / BARS / math.sqrt(quadrature.count)
        return each / np.abs(quadrature.weights[-1, 2:])

    def _impossible(self, least: float) -> InputError:
        return InputError(
            f"precision={self.precision:g} is impossible, as double precision cannot confirm "
            f"states that accurate; give more than {least:.1g}, or try "
            f"{USUAL_PRECISION * self.problem.num_qubits:g}"
        )

    @cached_property
    def _probe(self) -> Probe:
        return self.problem.probe(thresholds.LARGEST_WHOLE + 2)

    @cached_property
    def _curve(self) -> Spectrum:
        levels = np.linalg.eigvalsh(matrix_in(self._probe.hamiltonian, self._probe.space.sector))
        return Spectrum(0.0, levels[np.newaxis] / self.beta)

    @cached_property
    def _copies(self) -> float:
        return weight_of(self.problem.terms) / (weight_of(self._probe.terms) or math.inf)
