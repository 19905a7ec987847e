"""The other constructions, as the paper's sums and integrals. Nothing here imports qgibbs.

Superoperators act on `state.ravel()`, as in `dense`.
"""

import numpy as np
from scipy.linalg import expm, fractional_matrix_power

from tests import dense


def metropolis(nu):
    """The acceptance probability γ_M."""
    return np.exp(-np.maximum(nu, 0))


def glauber(nu):
    return dense.glauber(nu) ** 2


def of_energy(hamiltonian, f):
    energies, vectors = np.linalg.eigh(hamiltonian)
    return vectors * f(energies) @ vectors.conj().T


def gaussian(sigma, x):
    return np.exp(-(x**2) / 4 / sigma**2) / np.sqrt(sigma * np.sqrt(2 * np.pi))


def quadrature(middle, reach, points=70):
    """Points and weights, in two halves that meet where the integrand may have a kink."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    half = reach * (nodes + 1) / 2
    return zip([*(middle - half), *(middle + half)], np.tile(weights * reach / 2, 2), strict=True)


def coherent(h, jump, gamma, sigma=None):
    return dense.superoperator([dense.reweigh(h, jump, lambda nu: np.sqrt(gamma(nu)))])


def davies(h, jump, gamma, sigma=None):
    energies = np.linalg.eigvalsh(h)
    return sum(
        gamma(bohr)
        * dense.superoperator([dense.reweigh(h, jump, lambda nu, x=bohr: abs(nu - x) < 1e-7)])
        for bohr in np.unique(np.subtract.outer(energies, energies).round(8))
    )


def _transform(h, jump, sigma, omega):
    return dense.reweigh(h, jump, lambda nu: gaussian(sigma, omega - nu))


def fourier(h, jump, gamma, sigma):
    return sum(
        weight
        * gamma(omega + sigma**2 / 2)
        * dense.superoperator([_transform(h, jump, sigma, omega)])
        for omega, weight in quadrature(-(sigma**2) / 2, 2 * dense.norm(h) + 9 * sigma)
    )


def interpolated(h, jump, gamma, sigma):
    return sum(
        weight * coherent(h, _transform(h, jump, sigma, omega), gamma)
        for omega, weight in quadrature(0, 2 * dense.norm(h) + 9 * sigma)
    )


def phase_estimation(h, jump, gamma, sigma):
    levels, vectors = np.linalg.eigh(h)

    def measured(energy):
        return vectors * gaussian(sigma, energy - levels) @ vectors.conj().T

    return sum(
        first
        * second
        * gamma(change + sigma**2)
        * dense.superoperator([measured(before + change) @ jump @ measured(before)])
        for before, first in quadrature(0, dense.norm(h) + 8 * sigma, 30)
        for change, second in quadrature(-(sigma**2), 2 * dense.norm(h) + 12 * sigma, 40)
    )


LINEAR = {
    "coherent": coherent,
    "davies": davies,
    "fourier": fourier,
    "interpolated": interpolated,
    "phase-estimation": phase_estimation,
}


def decay(transitions):
    """T†[I]."""
    size = round(len(transitions) ** 0.5)
    return (transitions.conj().T @ np.eye(size).ravel()).reshape(size, size)


def coherent_term(h, decay):
    return dense.reweigh(h, decay, lambda nu: 0.5j * np.tanh(nu / 4))


def lindbladian(h, transitions):
    eye, drift = np.eye(len(h)), decay(transitions) / 2 + 1j * coherent_term(h, decay(transitions))
    return transitions - np.kron(drift, eye) - np.kron(eye, drift.conj())


def channel(h, transitions):
    return transitions + dense.superoperator([dense.reject(h, decay(transitions))])


def discriminant(h, superoperator):
    """ρ^{−1/4}·M[ρ^{1/4}·X·ρ^{1/4}]·ρ^{−1/4}."""
    return dense.superoperator([expm(h / 4)]) @ superoperator @ dense.superoperator([expm(-h / 4)])


def symmetrised(jumps):
    """Kraus operators of 𝕋_σ⟦T⟧ for the leading eigenstate σ of T, and −ln σ."""
    values, vectors = np.linalg.eig(dense.superoperator(jumps))
    state = vectors[:, values.real.argmax()].reshape(jumps[0].shape)
    state /= state.trace()
    root = fractional_matrix_power(state, 0.5)
    reversals = [root @ each.conj().T @ np.linalg.inv(root) for each in jumps]
    return [each / np.sqrt(2) for each in [*jumps, *reversals]], -of_energy(state, np.log)


def by_rows(superoperator):
    """From a matrix that acts on stacked columns."""
    size = round(len(superoperator) ** 0.5)
    return superoperator.reshape(4 * [size]).transpose(1, 0, 3, 2).reshape(size**2, -1)
