"""The accept filter, and S⁻ of what is quadratic in the jump, as sums over one short grid."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dctn

from qgibbs.filters.weights import Filter, evaluate, s, s_minus, s_plus
from qgibbs.support.arrays import Matrix, Reals, dagger


@dataclass(frozen=True, eq=False)
class Changes:
    """Energy changes, symmetric about 0, and the square roots of weights that sum to 1."""

    nu: Reals
    roots: Reals

    @cached_property
    def s_of_pairs(self) -> Reals:
        """S weighs A_ν₁†·A_ν₂ by ½tanh((ν₂ − ν₁)/4)."""
        return s(self.nu - self.nu[:, None])

    def waves(self, times: Reals) -> Matrix:
        """What A(t) weighs each change by, for each time."""
        return self.roots[:, None] * np.exp(1j * np.outer(self.nu, times))

    def projection(self, times: Reals, onto: Reals, ridge: float) -> Reals:
        """A column for each of the `times`: the weights of the sum over `onto` that is closest."""
        waves = self.waves(onto)
        normal = (dagger(waves) @ waves).real + ridge**2 * np.eye(len(onto))
        return np.linalg.solve(normal, (dagger(waves) @ self.waves(times)).real)


@dataclass(frozen=True, eq=False)
class FittedFilter:
    """What a step keeps of a `DoubleSeries`: the cₚ of its L, and their `deviation`."""

    target: Filter
    spacing: float
    coefficients: Matrix
    deviation: float

    @property
    def nodes(self) -> int:
        return len(self.coefficients)

    def errors(self, lowered: Matrix, width: float) -> tuple[float, float]:
        """Bounds on a spectrum of this width, as in `Series.error`.

        They are for L, and for how far a sum is from S⁻ of twice its Hermitian part. The fit
        neglects rare changes, and the bounds do not, so they are often far above the real errors.
        """
        times = self.spacing * (np.arange(self.nodes) - (self.nodes - 1) / 2)
        points = min(2048, 256 + 16 * math.ceil(width * max(1.0, times[-1])))
        nu = np.linspace(-width, width, points + 1)
        waves = np.exp(1j * np.outer(nu, times))
        values = waves.conj() @ lowered @ waves.T
        miss = values - (values + dagger(values)) * s_minus(nu - nu[:, None])

        def bound(residual: Matrix) -> float:
            sizes = np.abs(dctn(residual, type=1)) / points**residual.ndim
            return float(3 * sizes.sum() - 2 * sizes[(slice(points // 2),) * residual.ndim].sum())

        return bound(waves @ self.coefficients - evaluate(self.target, nu)), bound(miss)


@dataclass(frozen=True, eq=False)
class DoubleSeries:
    """Least-squares sums over A(t) = e^{iHt}Ae^{−iHt}, at any number of times around 0.

    L = Σₚ cₚA(tₚ) stands for S^[target][A]. A matrix Z stands for Σ Z_qp·A(t_q)A(tₚ), and S⁻ of
    that is fitted by another such sum on the same times.

    Attributes:
        likeness: The weight of following the target, beside a weight of 1 for detailed balance.
            What is balanced but unlike the target changes only the speed of the chain.
        ridge: The weight of keeping the coefficients small.
    """

    target: Filter
    changes: Changes
    spacing: float
    nodes: int
    likeness: float
    ridge: float

    @cached_property
    def times(self) -> Reals:
        return self.spacing * (np.arange(self.nodes) - (self.nodes - 1) / 2)

    @cached_property
    def coefficients(self) -> Matrix:
        """c, by its real and imaginary parts, since detailed balance involves a conjugate."""
        parts = np.hstack([self._waves, 1j * self._waves])
        rows = np.vstack([self._imbalance(parts), self.likeness * parts])
        normal = (dagger(rows) @ rows).real + self.ridge**2 * np.eye(2 * self.nodes)
        solution = np.linalg.solve(normal, self.likeness**2 * (dagger(parts) @ self._wanted).real)
        return solution[: self.nodes] + 1j * solution[self.nodes :]

    @cached_property
    def filter(self) -> FittedFilter:
        return FittedFilter(self.target, self.spacing, self.coefficients, self.deviation)

    @cached_property
    def lowered_decay(self) -> tuple[Matrix, float]:
        """What `lowered` gives for L†L."""
        return self.lowered(np.outer(self.coefficients.conj(), self.coefficients))

    @cached_property
    def products(self) -> list[Matrix]:
        """The Hermitian products of two of A, S[A], S²[A] and S³[A], other than A² = I."""
        left, singular, right = self._factors
        powers = self.changes.roots[:, None] * s(self.changes.nu)[:, None] ** np.arange(4)
        sums = (dagger(right) * singular / (singular**2 + self.ridge**2) @ dagger(left) @ powers).T
        _, *pairs = itertools.combinations_with_replacement(sums, 2)
        return [np.outer(a.conj(), b) + np.outer(b.conj(), a) for a, b in pairs]

    def lowered(self, pairs: Matrix) -> tuple[Matrix, float]:
        """S⁻ = ½ − S of a Hermitian sum, and the root-mean-square error, which is all in S."""
        left, singular, right = self._factors
        wanted = self._waves.conj() @ pairs @ self._waves.T * self.changes.s_of_pairs
        gains, inside = np.outer(singular, singular), left.T @ wanted @ left.conj()
        fitted = inside * gains / (gains**2 + self.ridge**2)
        miss = np.linalg.norm(left.conj() @ (fitted * gains) @ left.T - wanted)
        return pairs / 2 - right.T @ fitted @ right.conj(), float(miss)

    @cached_property
    def deviation(self) -> float:
        """The root-mean-square difference of L's filter from the target, relative to its size."""
        return float(np.linalg.norm(self._fitted - self._wanted)) / self._size

    @cached_property
    def imbalance(self) -> float:
        """The part of that which breaks detailed balance."""
        return float(np.linalg.norm(self._imbalance(self._fitted[:, None]))) / self._size

    @cached_property
    def misfit(self) -> float:
        """The same with the error of S⁻[L†L]."""
        return math.hypot(self.imbalance, self.lowered_decay[1] / self._size**2)

    def _imbalance(self, columns: Matrix) -> Matrix:
        nu = self.changes.nu[:, None]
        return columns[::-1] * s_minus(nu) - columns.conj() * s_plus(nu)

    @cached_property
    def _waves(self) -> Matrix:
        return self.changes.waves(self.times)

    @cached_property
    def _factors(self) -> tuple[Matrix, Reals, Matrix]:
        return np.linalg.svd(self._waves, full_matrices=False)

    @cached_property
    def _wanted(self) -> Matrix:
        return self.changes.roots * evaluate(self.target, self.changes.nu)

    @cached_property
    def _fitted(self) -> Matrix:
        return self._waves @ self.coefficients

    @property
    def _size(self) -> float:
        return float(np.linalg.norm(self._fitted)) or math.nan
