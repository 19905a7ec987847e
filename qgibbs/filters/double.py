"""The accept filter, and S⁻ of its decay, as sums over one short grid of times."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import dctn

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.filters.weights import Filter, evaluate, s, s_minus, s_plus


class Changes(NamedTuple):
    """Energy changes, symmetric about 0, and the square roots of weights that sum to 1."""

    nu: Reals
    roots: Reals


@dataclass(frozen=True, eq=False)
class DoubleSeries:
    """L = Σₚ cₚA(tₚ) ≈ S^[target][A] and S⁻[L†L] ≈ Σ M_qp·A(t_q)A(tₚ), for A(t) = e^{iHt}Ae^{−iHt}.

    Attributes:
        coefficients: c, for any number of equally spaced times around 0.
        pairs: M. Its Hermitian part gives ½L†L exactly, so only S[L†L] is approximate.
        misfit: The root-mean-square of what breaks detailed balance, relative to L's.
        deviation: That of the whole difference between L's filter and the target.
    """

    target: Filter
    spacing: float
    coefficients: Matrix
    pairs: Matrix
    misfit: float
    deviation: float

    @property
    def nodes(self) -> int:
        return len(self.coefficients)

    @cached_property
    def times(self) -> Reals:
        return _times(self.spacing, self.nodes)

    def errors(self, width: float) -> tuple[float, float]:
        """Bounds for L and for S⁻[L†L] on a spectrum of this width, as in `Series.error`."""
        points = min(2048, 256 + 16 * math.ceil(width * max(1.0, self.times[-1])))
        nu = np.linspace(-width, width, points + 1)
        waves, f = np.exp(1j * np.outer(nu, self.times)), evaluate(self.target, nu)
        lowered = np.outer(f.conj(), f) * s_minus(nu - nu[:, None])

        def bound(residual: Matrix) -> float:
            sizes = np.abs(dctn(residual, type=1)) / points**residual.ndim
            return float(3 * sizes.sum() - 2 * sizes[(slice(points // 2),) * residual.ndim].sum())

        return bound(waves @ self.coefficients - f), bound(
            waves.conj() @ self.pairs @ waves.T - lowered
        )


def fit_double(
    f: Filter, changes: Changes, spacing: float, nodes: int, *, likeness: float, ridge: float
) -> DoubleSeries:
    """By least squares, first for c and then for the S[L†L] of that c.

    Args:
        likeness: The weight of following f, beside a weight of 1 for keeping detailed balance. The
            rest of the misfit changes only the speed of the chain.
        ridge: The weight of keeping the coefficients small.
    """
    nu, roots = changes
    waves = np.exp(1j * np.outer(nu, _times(spacing, nodes)))
    target = roots * evaluate(f, nu)
    parts = np.hstack([waves, 1j * waves])  # what the real and the imaginary parts of c give
    unbalanced = parts[::-1] * s_minus(nu)[:, None] - parts.conj() * s_plus(nu)[:, None]
    rows = np.vstack([roots[:, None] * unbalanced, likeness * roots[:, None] * parts])
    wanted = np.concatenate([0 * nu, likeness * target])
    normal = (dagger(rows) @ rows).real + ridge**2 * np.eye(2 * nodes)
    solution = np.linalg.solve(normal, (dagger(rows) @ wanted).real)
    coefficients = solution[:nodes] + 1j * solution[nodes:]

    # A(t_q)A(tₚ) weighs A_ν₁†·A_ν₂ by e^{−iν₁t_q}e^{iν₂tₚ}, and that changes the energy by ν₂ − ν₁.
    fitted = roots * (waves @ coefficients)
    odd = np.outer(fitted.conj(), fitted) * s(nu - nu[:, None])
    left, singular, right = np.linalg.svd(roots[:, None] * waves, full_matrices=False)
    gains = np.outer(singular, singular)
    turned = left.T @ odd @ left.conj() * gains / (gains**2 + ridge**2)
    pairs = np.outer(coefficients.conj(), coefficients) / 2 - right.T @ turned @ right.conj()

    size = float(np.linalg.norm(fitted)) or math.nan
    of_accept = np.linalg.norm(roots * (unbalanced @ solution)) / size
    of_reject = np.linalg.norm(left.conj() @ (turned * gains) @ left.T - odd) / size**2
    deviation = float(np.linalg.norm(fitted - target)) / size
    return DoubleSeries(
        f, spacing, coefficients, pairs, math.hypot(of_accept, of_reject), deviation
    )


def _times(spacing: float, nodes: int) -> Reals:
    return spacing * (np.arange(nodes) - (nodes - 1) / 2)
