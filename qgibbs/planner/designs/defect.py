"""The rough dilation V whose V†V is, up to a constant, what a fused step's trace is off by.

The part of that defect of fourth order in the jump is Y†Y, where Y is K less its mean. V stacks
linear operators B on a quadratic one that starts out as Y on a shorter grid, and all are fitted.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from qgibbs.filters.double import Changes
from qgibbs.filters.weights import s_minus
from qgibbs.sampler.completion import usual_roots
from qgibbs.sampler.mixer import Sums
from qgibbs.sampler.passes import Passes
from qgibbs.support.arrays import Matrix, Reals, dagger

PROJECTION_MARKUP = 10  # on the weights that Y starts with, which the fit can lower only slowly
LINEAR_MARKUP = 3  # on the weights of B†B, which raise alpha more than those of Y
ITERATIONS, SKETCH_VECTORS = 3, 8  # they give many times more equations than weights
DAMPING = 0.03  # times the miss, on the square of a step; more would need more iterations


class DefectFit(NamedTuple):
    """V†V − `mean` stands for the defect, with this root-mean-square `miss` in a step."""

    sums: Sums
    mean: float
    miss: float


class Defect:
    """The E with which L, K and c − S⁻[E]/c preserve the trace, in each step of a probe's sweep."""

    def __init__(self, fine: Sequence[Passes], sums: Sums, c: float) -> None:
        self._fine, self._sums = fine, sums
        self._matrices = [_defect(each, sums, c) for each in fine]

    @cached_property
    def spectra(self) -> list[tuple[Reals, Reals]]:
        """The energy changes that it makes, with their weights."""
        return [
            (_changes(each).ravel(), np.abs(matrix * usual_roots(each)).ravel() ** 2 + 1e-40)
            for each, matrix in zip(self._fine, self._matrices, strict=True)
        ]

    @property
    def size(self) -> float:
        """Its root mean square in a step."""
        return float(np.sqrt(np.mean([weights.sum() for _, weights in self.spectra])))

    def fit(self, nodes: int, changes: Changes, ridge: float) -> DefectFit:
        """By Gauss and Newton, for a V on so many times."""
        sums, rough = self._sums, [replace(each, nodes=nodes) for each in self._fine]
        long, short = self._fine[0].times, rough[0].times
        distinct = [_Sketch(*each, len(rough)) for each in zip(rough, self._matrices, strict=True)]
        projection = changes.projection(long, short, PROJECTION_MARKUP * ridge)
        y = projection @ sums.reject @ projection.T
        y = y - np.mean([each.mean(y) for each in distinct]) / nodes * np.eye(nodes)
        hollow, fixed = _hollow_hermitian(nodes), 1 + nodes * (nodes - 1)
        prices = np.repeat([0, LINEAR_MARKUP, 1], [1, fixed - 1, 2 * nodes**2]) * ridge
        ends = np.cumsum([each.columns for each in distinct])
        rows = np.empty((len(prices) + 1, ends[-1]))
        blocks = list(zip(distinct, np.hsplit(rows, ends[:-1]), strict=True))
        for each, own in blocks:
            own[:fixed] = each.fixed_rows()
        gram = np.zeros((len(prices), len(prices)))
        gram[:fixed, :fixed] = rows[:fixed] @ rows[:fixed].T + np.diag(prices[:fixed] ** 2)
        for left in reversed(range(ITERATIONS + 1)):
            for each, own in blocks:
                each.fill(own[fixed:] if left else own[-1:], y)
            weights = np.linalg.solve(gram[:fixed, :fixed], rows[:fixed] @ rows[-1])
            miss = np.linalg.norm(weights @ rows[:fixed] - rows[-1])
            if left:  # a step of Y errs by its square, which the damping keeps below the miss
                slopes, wish = rows[fixed:-1], rows[:-1] @ rows[-1]
                wish[fixed:] -= ridge**2 * np.ravel([y.real, y.imag])
                gram[fixed:, :fixed] = slopes @ rows[:fixed].T
                gram[:fixed, fixed:] = gram[fixed:, :fixed].T
                diagonal = prices[fixed:] ** 2 + DAMPING * miss
                gram[fixed:, fixed:] = slopes @ slopes.T + np.diag(diagonal)
                real, imaginary = np.linalg.solve(gram, wish)[fixed:].reshape(2, nodes, nodes)
                y = y + real + 1j * imaginary
        linear = _roots(np.tensordot(weights[1:], hollow, 1))
        return DefectFit(
            Sums(linear, y, 0.0).banded(),
            float(np.linalg.norm(linear) ** 2 - weights[0]),
            float(miss),
        )


class _Sketch:
    """One of so many `steps`, on a few random vectors that sample the usual states.

    The vectors are rows, so that an operator acts on a whole stack of them in one product.
    """

    def __init__(self, rough: Passes, defect: Matrix, steps: int) -> None:
        roots = usual_roots(rough)
        count, size = min(len(roots), SKETCH_VECTORS), len(roots)
        random = np.linalg.qr(np.random.default_rng(0).normal(size=(size, count)))[0]
        self._vectors = np.ascontiguousarray(random.T * roots * np.sqrt(size / count / steps) + 0j)
        jumps = rough.singles(np.eye(rough.nodes) + 0j).reshape(-1, rough.nodes, size, size)
        self._transposes = jumps.conj()  # as they are Hermitian
        self._pairs = self._paired(self._vectors)
        self._defect, self.columns = self._vectors @ defect.T, 2 * self._vectors.size

    def mean(self, y: Matrix) -> float:
        moved = np.tensordot(y, self._pairs, 2)
        return float(np.vdot(self._vectors, moved).real / np.linalg.norm(self._vectors) ** 2)

    def fixed_rows(self) -> Reals:
        """The slopes of V†V by its constant, and by B†B in the basis of `_hollow_hermitian`."""
        above = np.triu_indices(len(self._pairs), 1)
        upper, lower = self._pairs[above], self._pairs[above[::-1]]
        parts = np.concatenate([self._vectors[None], upper + lower, 1j * (upper - lower)])
        return parts.reshape(len(parts), -1).view(float)

    def fill(self, rows: Reals, y: Matrix) -> None:
        """The last row with what Y†Y leaves, and any others with the slopes of V†V by Y."""
        moved, rows = np.tensordot(y, self._pairs, 2), rows.view(complex)
        right = self._paired(moved).swapaxes(0, 1)
        rows[-1] = (self._defect - np.tensordot(y.conj(), right, 2)).ravel()
        if len(rows) > 1:
            back = sum((x @ np.tensordot(y.conj(), x, 1)).sum(axis=0) for x in self._transposes)
            left = (self._pairs.reshape(-1, right.shape[-1]) @ back).reshape(right.shape)
            rows[: y.size] = (left + right).reshape(y.size, -1)
            rows[y.size : -1] = 1j * (left - right).reshape(y.size, -1)

    def _paired(self, vectors: Matrix) -> Matrix:
        """A(t_q)A(tₚ) of them, by q and p."""
        nodes, size = self._transposes.shape[1:3]
        twice = ((vectors @ each).reshape(-1, size) @ each for each in self._transposes)
        return np.asarray(reduce(add, twice).reshape(nodes, nodes, *vectors.shape))


def _defect(passes: Passes, sums: Sums, c: float) -> Matrix:
    """In the eigenbasis of the evolution."""
    unit, whole = np.eye(passes.dimension), np.concatenate(sums.operators(passes))
    defect = first = dagger(whole) @ whole - (1 - c**2) * unit
    for _ in range(ITERATIONS):
        lowered = s_minus(_changes(passes)) * defect / c
        defect = first + dagger(lowered) @ lowered
    return defect


def _changes(passes: Passes) -> Reals:
    energies, _ = passes.evolution.spectrum
    return energies[:, None] - energies


def _hollow_hermitian(size: int) -> Matrix:
    """A basis of the Hermitian matrices with no diagonal, which would add only multiples of I."""
    upper = np.eye(size**2).reshape(size, size, size, size)[np.triu_indices(size, 1)]
    both = np.concatenate([upper, 1j * upper])
    return both + both.conj().swapaxes(1, 2)


def _roots(hollow: Matrix) -> Matrix:
    """Rows B such that B†B is the matrix plus a diagonal that is about the least possible."""
    scales = np.sqrt(np.abs(hollow).sum(axis=0) + 1e-12)
    values, vectors = np.linalg.eigh(hollow / np.outer(scales, scales))
    return np.sqrt(values[1:] - values[0])[:, None] * dagger(vectors)[1:] * scales
