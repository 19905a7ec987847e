"""Classical chains on the eigenstates of H. Entry (i, j) of a matrix is the move from j to i."""

import numpy as np
from scipy.special import expit

from qgibbs.filters.constructions import Construction, noisy_acceptance
from qgibbs.filters.weights import Filter, evaluate, metropolis
from qgibbs.support.arrays import Matrix, Reals

_LARGEST_EXPONENT = 700.0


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
