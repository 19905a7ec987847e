"""The constructions that are not linear in the jumps.

They are the classical chains on the eigenstates of H, whose entry (i, j) is the move from j to i,
and the two that balance jumps which come without their adjoints (Section 9).
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
from scipy.special import expit

from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction, noisy_acceptance
from qgibbs.filters.weights import Filter, evaluate, metropolis
from qgibbs.reference.eigenbasis import Eigenbasis
from qgibbs.reference.gibbs import Reference
from qgibbs.reference.linear import indicators, require_kraus_room
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger, triangular_factor

BASES = 16
_LARGEST_EXPONENT = 700.0


def classical(
    groups: list[Matrix], construction: Construction, nu: Reals
) -> tuple[Matrix, list[Matrix]]:
    """As weights and operators. Each weight picks one move, which is then one Kraus operator."""
    weights = indicators(np.arange(nu.size).reshape(nu.shape)) + 0j
    return weights, [np.sqrt(accepted(construction, decohered(x), nu))[None] + 0j for x in groups]


def decohered(jumps: Matrix) -> Reals:
    """The proposals P = Σ|A|² that remain between two measurements (Eq. (59))."""
    return (np.abs(jumps) ** 2).sum(axis=0)


def accepted(construction: Construction, proposals: Reals, nu: Reals) -> Reals:
    """P′ of Eq. (15), before rejected moves are added to its diagonal."""
    match construction.name:
        case "classical-metropolis":
            return proposals * metropolis(nu) ** 2
        case "classical-glauber":
            return proposals * expit(-nu)
        case "classical-noisy":
            assert construction.sigma is not None
            return proposals * noisy_acceptance(metropolis, construction.sigma, nu)
    return hastings(proposals, nu, metropolis)


def hastings(proposals: Reals, nu: Reals, f: Filter) -> Reals:
    """Eq. (56), with |f|² for min(1, ·). What cannot be undone is rejected."""
    possible = (proposals > 0) & (proposals.T > 0)
    logarithms = np.log(np.where(possible, proposals, 1))
    change = np.clip(nu + logarithms - logarithms.T, -_LARGEST_EXPONENT, None)
    return np.where(possible, proposals, 0) * np.abs(evaluate(f, change)) ** 2


def inverse_metropolis(jumps: Matrix) -> Matrix:
    """A self-adjoint set: the jumps balanced for an eigenstate σ of theirs, with that then undone.

    Balancing adds √σ·A†·√σ⁻¹ to each A, and the Metropolis filter in reverse takes that to the
    adjoint of what it makes of A. So no inverse of σ is needed.
    """
    values, vectors = np.linalg.eigh(state := _eigenstate(jumps))
    # Rounding lifts the zeros of a singular eigenstate, but the jumps do not keep their ratios.
    image = (jumps @ state @ dagger(jumps)).sum(axis=0)
    images = (dagger(vectors) @ image @ vectors).diagonal().real
    keeps_ratios = np.allclose(images * values[-1], images[-1] * values, rtol=1e-3, atol=0)
    if values[0] <= 0 or not keeps_ratios:
        raise InputError(
            "construction=inverse-metropolis needs jumps that have an eigenstate of full rank, and "
            "these only move one way; add jumps that can undo them"
        )
    own = Reference(vectors * -np.log(values) @ dagger(vectors), beta=1)
    undone = own.reweigh(jumps, lambda nu: metropolis(-nu))
    return np.concatenate([undone, dagger(undone)]) / np.sqrt(2)


def _eigenstate(jumps: Matrix) -> Matrix:
    """Of σ ↦ Σ AσA†, for its spectral radius: the one that the maximally mixed state tends to."""
    identity = np.eye(jumps.shape[1], dtype=complex)
    strength = np.linalg.norm(jumps) ** 2 / len(identity)

    def lazy(vector: Matrix) -> Matrix:
        state = vector.reshape(identity.shape)
        return (state + (jumps @ state @ dagger(jumps)).sum(axis=0) / strength).ravel()

    if np.allclose(lazy(identity), 2 * identity.ravel(), rtol=0, atol=1e-12):
        return identity
    operator = LinearOperator((identity.size, identity.size), lazy, dtype=complex)
    try:
        state = eigs(operator, k=1, v0=identity.ravel(), maxiter=300)[1].reshape(identity.shape)
    except ArpackError:  # as for jumps whose powers vanish
        return 0 * identity
    state = state / state.trace()
    return (state + dagger(state)) / 2


def haar(
    groups: list[Matrix], f: Filter, basis: Eigenbasis, seed: int | None
) -> tuple[Matrix, list[Matrix]]:
    """Hastings' rule between the states of a random eigenbasis, as weights and operators.

    The rule is not linear, so its mean over all bases has no closed form. This is the mean over
    `BASES`, each of which is exactly balanced.

    Each weight picks a pair of levels, and each operator holds a Kraus operator for every pair.
    """
    sizes, size = basis.degeneracies, len(basis)
    levels = np.repeat(np.arange(len(sizes)), sizes)
    weights, widest = indicators(_pairs(levels)) + 0j, int(sizes.max()) ** 2
    if widest == 1:
        return weights, [np.sqrt(hastings(decohered(x), basis.nu, f))[None] + 0j for x in groups]

    require_kraus_room((len(groups) + BASES) * widest, size)
    states = indicators(_pairs(np.arange(size) - np.searchsorted(levels, levels)))
    random = np.random.default_rng(seed)
    turns = [block_diag(*(_haar_unitary(each, random) for each in sizes)) for _ in range(BASES)]

    def in_basis(jumps: Matrix, turn: Matrix) -> Matrix:
        moves = hastings(decohered(dagger(turn) @ jumps @ turn), basis.nu, f)
        return turn @ (states * np.sqrt(moves / BASES)) @ dagger(turn)

    def averaged(jumps: Matrix) -> Matrix:
        drawn = np.concatenate([in_basis(jumps, turn) for turn in turns])
        fewest = np.zeros((widest, size, size), dtype=complex)
        for pair in weights != 0:
            fewest[: pair.sum(), pair] = triangular_factor(drawn[:, pair])
        return fewest

    return weights, [averaged(each) for each in groups]


def _pairs(labels: Indices) -> Indices:
    return labels[:, None] * (labels.max() + 1) + labels


def _haar_unitary(size: int, random: np.random.Generator) -> Matrix:
    """Up to the phases of its columns, which a basis of states does not have."""
    return np.linalg.qr(random.normal(size=(size, size, 2)) @ [1, 1j])[0]
