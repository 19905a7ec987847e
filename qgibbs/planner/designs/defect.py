"""The rough dilation V whose V†V is, up to a constant, what a fused step's trace is off by.

The part of that defect of fourth order in the jump is Y†Y, where Y is K less its mean. V stacks
linear operators B on a quadratic one that starts out as Y on a shorter grid, and all are fitted.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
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
        distinct = [_Sketch(*each) for each in zip(rough, self._matrices, strict=True)]
        projection = changes.projection(long, short, PROJECTION_MARKUP * ridge)
        y = projection @ sums.reject @ projection.T
        y = y - np.mean([each.mean(y) for each in distinct]) / nodes * np.eye(nodes)
        hollow, fixed = _hollow_hermitian(nodes), 1 + nodes * (nodes - 1)
        prices = np.repeat([0, LINEAR_MARKUP, 1], [1, fixed - 1, 2 * nodes**2]) * ridge
        ends = np.cumsum([each.columns for each in distinct])
        rows = np.empty((len(prices) + 1, ends[-1]))
        for left in reversed(range(ITERATIONS + 1)):
            for each, own in zip(distinct, np.hsplit(rows, ends[:-1]), strict=True):
                np.concatenate(each.rows(y), out=own)
            rows /= np.sqrt(len(distinct))
            gram, wish = rows[:-1] @ rows[:-1].T + np.diag(prices**2), rows[:-1] @ rows[-1]
            weights = np.linalg.solve(gram[:fixed, :fixed], wish[:fixed])
            miss = np.linalg.norm(weights @ rows[:fixed] - rows[-1])
            if left:  # a step of Y errs by its square, which the damping keeps below the miss
                wish[fixed:] -= ridge**2 * np.ravel([y.real, y.imag])
                gram[fixed:, fixed:] += DAMPING * miss * np.eye(2 * nodes**2)
                real, imaginary = np.linalg.solve(gram, wish)[fixed:].reshape(2, nodes, nodes)
                y = y + real + 1j * imaginary
        linear = _roots(np.tensordot(weights[1:], hollow, 1))
        return DefectFit(
            Sums(linear, y, 0.0).banded(),
            float(np.linalg.norm(linear) ** 2 - weights[0]),
            float(miss),
        )


class _Sketch:
    """One step's operators on a few random vectors, which sample the usual states."""

    def __init__(self, rough: Passes, defect: Matrix) -> None:
        self._rough, roots = rough, usual_roots(rough)
        count = min(len(roots), SKETCH_VECTORS)
        random = np.random.default_rng(0).normal(size=(len(roots), count))
        self._vectors = roots[:, None] * np.linalg.qr(random)[0] * np.sqrt(len(roots) / count) + 0j
        self._jumps = rough.singles(np.eye(rough.nodes) + 0j).reshape(
            -1, rough.nodes, *2 * roots.shape
        )
        self._pairs = self._paired(self._vectors)
        self._defect, self.columns = defect @ self._vectors, 2 * self._vectors.size

    def mean(self, y: Matrix) -> float:
        moved = np.tensordot(y, self._pairs, 2)
        return float(np.vdot(self._vectors, moved).real / np.linalg.norm(self._vectors) ** 2)

    def rows(self, y: Matrix) -> list[Reals]:
        """The slopes of V†V by its constant, by B†B and by Y; and last what Y†Y leaves."""
        back = dagger(self._rough.pairs(y[None])[0])
        moved = np.tensordot(y, self._pairs, 2)
        left, right = back @ self._pairs, self._paired(moved).swapaxes(0, 1)
        above = np.triu_indices(len(y), 1)
        upper, lower = self._pairs[above], self._pairs[above[::-1]]
        hollow = upper + lower, 1j * (upper - lower)  # in the basis of `_hollow_hermitian`
        parts = *hollow, left + right, 1j * (left - right), self._defect - back @ moved
        return [each.reshape(-1, moved.size).view(float) for each in (self._vectors, *parts)]

    def _paired(self, vectors: Matrix) -> Matrix:
        """A(t_q)A(tₚ) of them, by q and p."""
        once = self._jumps @ vectors
        return np.asarray((self._jumps[:, :, None] @ once[:, None]).sum(axis=0))


def _defect(passes: Passes, sums: Sums, c: float) -> Matrix:
    """In the eigenbasis of the evolution."""
    unit, whole = np.eye(2**passes.size), np.concatenate(sums.operators(passes))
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
