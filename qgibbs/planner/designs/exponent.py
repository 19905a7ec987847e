"""The first exponent of a repair, fitted on the probe.

To first order in D it is S[L†L]. It is small, so both of its series can be short, and their product
formula rough. With free coefficients they also take in most of the second order, at no cost.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.filters import Series, s
from qgibbs.filters.fit import fit_on_grid, usual_alpha
from qgibbs.oracles.source import Source
from qgibbs.planner.designs.nested import NestedDesign
from qgibbs.planner.designs.outlook import Outlook
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.sampler.repair import exponent_of
from qgibbs.sampler.reweigh import reweigh
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.deadline import check_time

ITERATIONS, CONVERGED = 8, 0.9  # of Gauss and Newton: the most, and a ratio not worth another
RIDGE = 0.5  # times the tolerance: the price of large coefficients, which raise alpha
DAMPING = 0.05  # times the misfit so far, added to that price, so that a poor fit cannot run away


@dataclass(frozen=True, eq=False)
class Exponent:
    """rate·S^[outer][A†A], where A is the jump weighed by `inner`.

    Attributes:
        design: Gives the evolution.
        weights: Of the outer series, which is Σ weights·sin(νt) over the positive times of a grid
            with the spacing of the inner one.
        misfit: The share of the ideal exponent that it misses.
    """

    design: NestedDesign
    inner: Series
    weights: Reals
    rate: float = 1.0
    misfit: float = 1.0

    @cached_property
    def outer(self) -> Series:
        both = np.concatenate([-self.weights[::-1], self.weights])
        return Series(s, self.inner.spacing, both / 2j)

    def of(self, near: Neighbourhood, source: Source) -> BlockEncoding:
        formula = self.design.formula(near, source)
        rough = reweigh(near.jump.encoding, self.inner, formula)
        return self.rate * exponent_of(rough, self.outer, formula)

    def uses(self, near: Neighbourhood, source: Source) -> int:
        """Of it, by one pass of its exponential."""
        return 2 * amplification_rounds(1 + self.of(near, source).alpha) + 1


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


class Fitter:
    """Of exponents on a design's grid, with so many outer times. A fit starts from the last."""

    def __init__(self, outlook: Outlook, design: NestedDesign, nodes: int) -> None:
        f, band, grid = outlook.mixing.construction.filter, design.probe.band, design.reject_series
        inner = fit_on_grid(f, band, grid.spacing, max(2, grid.nodes), usual_alpha(f, band))
        self.last = Exponent(design, inner, np.ones(nodes // 2))
        self._outlook = outlook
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
        ideal, inner = self._outlook.ideal(exponent.rate), exponent.inner
        distinct = [
            (_Slopes(basis, exponent), dagger(basis.vectors) @ rejected)
            for basis, rejected in zip(self._bases, ideal.rejected, strict=True)
        ]
        moved = zip(self._bases, ideal.moved, strict=True)
        (wanted,) = _rows(dagger(basis.vectors) @ each[None] for basis, each in moved)
        size = float(np.linalg.norm(wanted))
        wanted, scale = wanted / size, exponent.rate / size

        by_weight = scale * _rows(slopes.by_weight() @ state for slopes, state in distinct)
        ridge = RIDGE * self._outlook.mixing.tolerance + DAMPING * exponent.misfit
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
        found, design = [], self.last.design
        for near in self._outlook.distinct:
            formula = design.formula(near, self._outlook.probe.source)
            energies, vectors = design.evolution(formula).spectrum
            jumps = dagger(vectors) @ near.jump.matrices() @ vectors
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
