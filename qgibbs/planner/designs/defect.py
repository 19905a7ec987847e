"""The rough dilation V whose V†V is, up to a constant, what a fused step's trace is off by.

That defect is L†L + K†K − I. Its part of fourth order in the jump is Y†Y, where Y is K less its
mean, and V has Y on a shorter grid. The rest is quadratic, and is fitted as Σ B†B with linear B.
"""

from collections.abc import Sequence

import numpy as np

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.filters.double import Changes
from qgibbs.planner import heuristics
from qgibbs.planner.designs.completion import usual_roots
from qgibbs.sampler.mixer import Sums
from qgibbs.sampler.passes import Passes


class Defect:
    """From the fine and the rough passes of one sweep on the probe."""

    def __init__(self, changes: Changes, fine: Sequence[Passes], rough: Sequence[Passes]) -> None:
        self._pairs = list(zip(fine, rough, strict=True))
        self._projection = changes.projection(fine[0].times, rough[0].times)
        self._basis = _hollow_hermitian(rough[0].nodes)
        self._columns = np.hstack(
            [_flat([np.eye(2**x.size), *x.pairs(self._basis)], x) for x in rough]
        )
        ridge = heuristics.DEFECT_RIDGE**2 * len(rough) * np.eye(len(self._columns))
        ridge[0, 0] = 0
        self._normal = self._columns @ self._columns.T + ridge

    def rough(self, sums: Sums, trace: float) -> tuple[Sums, float]:
        """V and the constant, for L†L + K†K − `trace`."""
        moving = self._projection @ sums.reject @ self._projection.T
        ys = [rough.pairs(moving[None])[0] for _, rough in self._pairs]
        roots = [usual_roots(rough) for _, rough in self._pairs]
        mean = float(np.mean([y.diagonal().real @ x**2 for y, x in zip(ys, roots, strict=True)]))
        wanted = []
        for (fine, rough), y in zip(self._pairs, ys, strict=True):
            unit, (_, vectors) = np.eye(len(y)), rough.evolution.spectrum
            whole = np.vstack([*fine.singles(sums.accept), *fine.pairs(sums.reject[None])])
            whole[-len(y) :] += sums.still * unit
            whole, y = whole @ (dagger(fine.evolution.spectrum[1]) @ vectors), y - mean * unit
            wanted.append(_flat([dagger(whole) @ whole - trace * unit - dagger(y) @ y], rough)[0])
        constant, *weights = np.linalg.solve(self._normal, self._columns @ np.hstack(wanted))
        rows = _roots(np.tensordot(weights, self._basis, 1))
        return Sums(rows, moving, -mean), float(np.linalg.norm(rows) ** 2 - constant)


def _flat(matrices: Sequence[Matrix | Reals], passes: Passes) -> Reals:
    weighed = np.array(matrices, dtype=complex) * usual_roots(passes)
    return weighed.reshape(len(matrices), -1).view(float)


def _hollow_hermitian(size: int) -> Matrix:
    """A basis of the Hermitian matrices with no diagonal, which would add only multiples of I."""
    upper = np.eye(size**2).reshape(size, size, size, size)[np.triu_indices(size, 1)]
    both = np.concatenate([upper, 1j * upper])
    return both + dagger(both)


def _roots(hollow: Matrix) -> Matrix:
    """Rows B such that B†B is the matrix plus a diagonal that is about the least possible."""
    scales = np.sqrt(np.abs(hollow).sum(axis=0) + 1e-12)
    values, vectors = np.linalg.eigh(hollow / np.outer(scales, scales))
    return np.sqrt(values[1:] - values[0])[:, None] * dagger(vectors)[1:] * scales
