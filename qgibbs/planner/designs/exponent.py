"""The first exponent of a repair, fitted on the probe.

To first order in D it is S[L†L]. It is small, so both of its series can be short, and their product
formula rough. With free coefficients they also take in most of the second order, at no cost.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.filters.fit import Band, fit_on_grid, usual_alpha
from qgibbs.planner.designs.nested import NestedDesign
from qgibbs.planner.designs.repair import RepairForecast
from qgibbs.recipes.qsvt import Exponent
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.deadline import check_time

ITERATIONS, CONVERGED = 8, 0.9  # of Gauss and Newton: the most, and a ratio not worth another
RIDGE = 0.5  # times the tolerance: the price of large coefficients, which raise alpha
DAMPING = 0.05  # times the misfit so far, added to that price, so that a poor fit cannot run away


class _Basis(NamedTuple):
    """The spectrum of a neighbourhood's evolution, and its jumps in its eigenbasis."""

    energies: Reals
    vectors: Matrix
    jumps: Matrix

    def waves(self, times: Reals) -> Matrix:
        """e^{iνt} for each time."""
        factors = np.exp(1j * np.outer(times, self.energies))
        return factors[:, :, None] * factors.conj()[:, None]


class _Slopes:
    """The derivatives of an exponent at rate 1, in such a basis."""

    def __init__(self, basis: _Basis, exponent: Exponent) -> None:
        inner, size = exponent.inner, len(basis.energies)
        moving = (basis.waves(inner.times)[:, None] * basis.jumps).reshape(inner.nodes, -1, size)
        self._halves: Matrix = dagger(np.tensordot(inner.coefficients, moving, 1)) @ moving
        self._decay: Matrix = np.tensordot(inner.coefficients, self._halves, 1)
        self._sines = basis.waves(exponent.outer.times[len(exponent.weights) :]).imag

    def by_weight(self) -> Matrix:
        return self._decay * self._sines

    def by_inner(self, weights: Reals) -> Matrix:
        """By the real parts of its coefficients, and then by the imaginary ones."""
        halves: Matrix = np.concatenate([self._halves, 1j * self._halves])
        return (halves + dagger(halves)) * np.tensordot(weights, self._sines, 1)


class ExponentFitter:
    """Of exponents on a design's grid, with so many outer times. A fit starts from the last."""

    def __init__(
        self, forecast: RepairForecast, design: NestedDesign, band: Band, nodes: int
    ) -> None:
        f, grid = forecast.mixing.construction.filter, design.reject_series
        inner = fit_on_grid(f, band, grid.spacing, max(2, grid.nodes), usual_alpha(f, band))
        self.last = Exponent(design.tuning, inner, np.ones(nodes // 2))
        self._forecast, self._design = forecast, design
        self._fits: dict[float, Exponent] = {}

    def at(self, rate: float) -> Exponent:
        if rate not in self._fits:
            best, shift = self._linearised(replace(self.last, rate=rate))
            for _ in range(ITERATIONS):
                if shift is None:
                    break
                inner = replace(best.inner, coefficients=best.inner.coefficients + shift)
                tried, shift = self._linearised(replace(best, inner=inner))
                if tried.misfit >= best.misfit:
                    break
                best = tried
            self.last = self._fits[rate] = best
        return self._fits[rate]

    def _linearised(self, exponent: Exponent) -> tuple[Exponent, Matrix | None]:
        """With the best weights for its inner series, and any shift of that series worth trying."""
        check_time()
        ideal, inner = self._forecast.ideal(exponent.rate), exponent.inner
        distinct = [
            (_Slopes(basis, exponent), dagger(basis.vectors) @ rejected)
            for basis, rejected in zip(self._bases, ideal.rejected, strict=True)
        ]
        moved = zip(self._bases, ideal.moved, strict=True)
        (wanted,) = _rows(dagger(basis.vectors) @ each[None] for basis, each in moved)
        size = float(np.linalg.norm(wanted))
        wanted, scale = wanted / size, exponent.rate / size

        by_weight = scale * _rows(slopes.by_weight() @ state for slopes, state in distinct)
        ridge = RIDGE * self._forecast.mixing.tolerance + DAMPING * exponent.misfit
        weights = _solved(by_weight, wanted, np.zeros(len(by_weight)), ridge)
        missed = wanted - weights @ by_weight
        by_inner = scale * _rows(slopes.by_inner(weights) @ state for slopes, state in distinct)
        now = np.concatenate([inner.coefficients.real, inner.coefficients.imag, weights])
        shifts = _solved(rows := np.vstack([by_inner, by_weight]), missed, now, ridge)
        found = replace(exponent, weights=weights, misfit=float(np.linalg.norm(missed)))
        if np.linalg.norm(missed - shifts @ rows) > CONVERGED * found.misfit:
            return found, None
        real, imaginary = shifts[: 2 * inner.nodes].reshape(2, -1)
        return found, real + 1j * imaginary

    @cached_property
    def _bases(self) -> list[_Basis]:
        found, source = [], self._forecast.probe.source
        for near in self._forecast.distinct:
            energies, vectors = self._design.evolution(source, near).spectrum
            jumps = dagger(vectors) @ near.jumps @ vectors
            found.append(_Basis(energies, vectors, jumps))
        return found


def _solved(rows: Reals, wanted: Reals, now: Reals, ridge: float) -> Reals:
    """The change from `now` that adds about `wanted`, and keeps the total small."""
    normal = rows @ rows.T + ridge**2 * np.eye(len(rows))
    return np.linalg.lstsq(normal, rows @ wanted - ridge**2 * now, rcond=None)[0]


def _rows(stacks: Iterable[Matrix]) -> Reals:
    """Stacks of matrices side by side, with a real row for each place in a stack."""
    joined = np.hstack([each.reshape(len(each), -1) for each in stacks])
    return np.hstack([joined.real, joined.imag])
