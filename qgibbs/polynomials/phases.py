"""The angles that realise a polynomial. Each set is checked by rebuilding the polynomial from it.

Both solvers import pyplot, which takes half a second, so they are imported on first use.
"""

import contextlib
import io
from functools import lru_cache

import numpy as np
from scipy import fft

from qgibbs.errors import InputError
from qgibbs.polynomials.chebyshev import Polynomial
from qgibbs.polynomials.laurent import Laurent, on_circle
from qgibbs.support.arrays import Matrix, Reals

TOLERANCE = 1e-10
_NEWTON_IS_QUICK, _NEWTON_IS_BEARABLE = 24, 500  # degrees: 0.05 s and 20 s
_MOST_POINTS = 2**22


def qsvt_phases(polynomial: Polynomial) -> Reals:
    """φ₀ … φ_d for an even or odd polynomial below 1 in modulus, which is then the real part of

    <0|e^{iφ₀Z}·R·e^{iφ₁Z}·R ⋯ R·e^{iφ_d Z}|0>,  R = [[x, √(1 − x²)], [√(1 − x²), −x]].
    """
    return _qsvt_phases(polynomial.coefficients.tobytes())


def gqsp_angles(polynomial: Laurent) -> Reals:
    """Rows (a, b) for Ry(b)·Rz(a), in time order with diag(e^{iθ/2}, e^{−iθ/2}) between them.

    The product's <0|·|0> is the polynomial, which must be below 1 in modulus. With real
    coefficients every a is 0.
    """
    return _gqsp_angles(polynomial.coefficients.tobytes())


def qsvt_miss(phases: Reals, polynomial: Polynomial) -> float:
    """The largest difference between the polynomial and the one that the phases give."""
    # On x = cos θ, R = diag(1, −1)·e^{iθY}. In Y's eigenbasis Z is X, and e^{iθY} is diagonal.
    x, turns = np.array([[0, 1], [1, 0]]), phases[:, None, None]
    factors = np.cos(turns) * np.eye(2) + 1j * np.sin(turns) * x
    factors[:-1] = factors[:-1] @ x
    rebuilt = _product(factors).sum(axis=(1, 2)).real / 2
    return _largest(rebuilt - polynomial.on_circle().coefficients[::2])


def gqsp_miss(angles: Reals, polynomial: Laurent) -> float:
    """The largest difference between the polynomial and the one that the angles give."""
    z, cos, sin = np.exp(0.5j * angles[:, 0]), np.cos(angles[:, 1] / 2), np.sin(angles[:, 1] / 2)
    factors = np.array([[cos / z, -sin * z], [sin / z, cos * z]]).transpose(2, 0, 1)
    return _largest(_product(factors[::-1])[:, 0, 0] - polynomial.coefficients)


@lru_cache(maxsize=256)
def _qsvt_phases(key: bytes) -> Reals:
    polynomial = Polynomial(np.frombuffer(key))
    solvers = [_by_newton, _by_nonlinear_fourier_transform]
    if polynomial.degree > _NEWTON_IS_QUICK:
        solvers = solvers[::-1] if polynomial.degree <= _NEWTON_IS_BEARABLE else solvers[1:]
    for solver in solvers:
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            # Both give the polynomial as an imaginary part, with e^{iθX} in place of R.
            phases = solver(polynomial) - np.pi / 2
            phases[0] += np.pi / 4 + (polynomial.degree - 1) % 4 * np.pi / 2
            phases[-1] += np.pi / 4
            if qsvt_miss(phases, polynomial) <= TOLERANCE:
                return _frozen(phases)
    raise _failure(polynomial.degree)


@lru_cache(maxsize=1024)
def _gqsp_angles(key: bytes) -> Reals:
    polynomial = Laurent(np.frombuffer(key, dtype=complex))
    with np.errstate(all="ignore"):
        sequence = _inverse_transform(polynomial.coefficients)[::-1]
    arguments = np.angle(sequence) * polynomial.coefficients.imag.any()
    tangents = (sequence * np.exp(-1j * arguments)).real
    # The transform has the polynomial in <0|·|1>, so the first rotation also takes |0> to |1>.
    rz, ry = np.diff(arguments, prepend=0), -2 * np.arctan(tangents)
    rz[0], ry[0] = -arguments[0] - arguments[-1], ry[0] + np.pi
    if not gqsp_miss(angles := np.column_stack([rz, ry]), polynomial) <= TOLERANCE:
        raise _failure(polynomial.degree)
    return _frozen(angles)


def _by_newton(polynomial: Polynomial) -> Reals:
    from pyqsp.sym_qsp_opt import newton_solver

    parity = polynomial.degree % 2
    if polynomial.degree == 0:
        return np.arcsin(polynomial.coefficients)
    with contextlib.redirect_stdout(io.StringIO()):  # it prints every iteration
        *_, protocol = newton_solver(polynomial.coefficients[parity::2].copy(), parity, maxiter=40)
    return np.asarray(protocol.full_phases, dtype=float)


def _by_nonlinear_fourier_transform(polynomial: Polynomial) -> Reals:
    return np.arctan(_inverse_transform(polynomial.on_circle().coefficients[::2]).real)


def _inverse_transform(coefficients: Matrix) -> Matrix:
    """The sequence whose nonlinear Fourier transform is (a, b), for the b given."""
    from nlft_qsp import Polynomial as Series
    from nlft_qsp.solvers.nlfft import inlft

    a = Series(_complement(coefficients)[::-1].conj(), 1 - len(coefficients))
    return np.asarray(inlft(a, Series(coefficients.copy())).coeffs)


def _complement(coefficients: Matrix) -> Matrix:
    """The polynomial without zeros in the disc whose modulus on the circle is √(1 − |b|²).

    This is Weiss' algorithm. nlft-qsp has it too, but starts from degree/(1 − peak) points, which
    rules out an accurate sign polynomial. Doubling from a small grid needs far fewer.
    """
    size, before = len(coefficients), np.inf
    points = 32 * size
    while True:
        values = on_circle(coefficients.astype(np.clongdouble), points)  # 1 − |b|² loses digits
        rest = np.maximum(1 - np.abs(values) ** 2, 1e-18).astype(float)
        logarithm = fft.fft(np.log(rest), norm="forward")[: len(rest) // 2]
        logarithm[0] /= 2
        series = fft.fft(np.exp(on_circle(logarithm, len(rest))), norm="forward")[:size]
        defect = np.abs(np.abs(on_circle(series, len(rest))) ** 2 - rest).max()
        at_rounding = before / 2 < defect < TOLERANCE
        if defect < TOLERANCE / 100 or at_rounding or points > _MOST_POINTS:
            return series
        points, before = 2 * points, defect


def _product(factors: Matrix) -> Matrix:
    """The coefficients of F₀·diag(z, 1)·F₁·diag(z, 1) ⋯ F_d, multiplied pairwise by FFT."""
    count = len(factors)
    parts = np.zeros((count, 2, 2, 2), dtype=complex)  # by factor, power, row and column
    parts[:-1, 1, :, 0], parts[:-1, 0, :, 1] = factors[:-1, :, 0], factors[:-1, :, 1]
    parts[-1, 0] = factors[-1]
    while len(parts) > 1:
        length = 2 * parts.shape[1] - 1
        values = fft.fft(parts, fft.next_fast_len(length), axis=1)
        pairs = np.concatenate([values[:-1:2] @ values[1::2], values[len(parts) // 2 * 2 :]])
        parts = fft.ifft(pairs, axis=1)[:, :length]
    return parts[0, :count]


def _largest(coefficients: Matrix) -> float:
    return float(np.abs(on_circle(coefficients, 8 * len(coefficients))).max())


def _frozen(angles: Reals) -> Reals:
    angles.flags.writeable = False  # they are cached
    return angles


def _failure(degree: int) -> InputError:
    return InputError(
        f"no phases reproduce this polynomial of degree {degree} to {TOLERANCE:g}; "
        "scale it further below 1, or allow a larger error"
    )
