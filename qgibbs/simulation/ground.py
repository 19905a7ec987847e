"""What stands for temperature 0: the beta at which the ground states hold all but epsilon."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackError, eigsh
from scipy.special import logsumexp

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.ensemble import read_sector
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import X_BIT, SparseTerms
from qgibbs.problem.hartree_fock import free_modes
from qgibbs.simulation.blocks import small_sectors
from qgibbs.simulation.thermodynamics import exact_spectrum
from qgibbs.support.arrays import Reals, real_if_close
from qgibbs.support.deadline import check_time

_LARGEST_SPARSE, _MOST_ENTRIES = 18, 2**24  # qubits, and entries of their sparse matrix
_LOWEST = 20  # levels that are found of such a matrix
_DEGENERATE = 1e-9  # of the largest term; levels that close count as one
_NOTE = "Temperature 0 is taken as beta"
_COLDEST = 500  # beta times the largest term; beyond, steps take too many times to be planned


def at_zero_temperature(
    reading: Reading, epsilon: float, particles: int | tuple[int, int] | None
) -> tuple[Reading, float]:
    """The same reading with a note on that beta, and the beta."""
    terms = reading.terms.without_constant()
    levels, counts = _levels(terms, None if particles is None else read_sector(reading, particles))
    levels, scale = levels - levels.min(axis=1, keepdims=True), np.abs(terms.coeffs).max()
    gaps = np.unique(levels[levels > _DEGENERATE * scale])
    if counts[-1] > 1 and not gaps.size:
        raise TooLargeError(_no_gap(f"H has more than {_LOWEST} ground states"))
    beta = _beta(levels, counts, _DEGENERATE * scale, epsilon)
    if beta * scale > _COLDEST:
        near = math.log(1 / epsilon) * scale / _COLDEST * 10
        raise TooLargeError(
            f"temperature 0 would take beta={beta:.3g}, which is too cold to plan, as the gap is "
            f"only {gaps[0]:.2g}; give beta={_beta(levels, counts, near, epsilon):.3g}, at which "
            f"the states within {near:.2g} of the lowest hold all but epsilon"
        )
    gap = f"the gap is {gaps[0]:.4g}" if gaps.size else "H has only one level"
    note = (
        f"{_NOTE} {beta:.4g}, at which the ground states hold all but "
        f"{'at most ' * bool(counts[-1] > 1)}{epsilon:g} of the Gibbs state; {gap}. Distances are "
        "from that Gibbs state, so one from the ground states may be larger by as much."
    )
    return replace(reading, notes=(*reading.notes, note)), beta


def is_for_ground(reading: Reading) -> bool:
    return any(note.startswith(_NOTE) for note in reading.notes)


def _beta(levels: Reals, counts: Reals, ground: float, epsilon: float) -> float:
    """The least at which the levels up to `ground` hold all but epsilon."""

    def excess(beta: float) -> float:
        low, whole = (
            logsumexp(-beta * levels, 1, x) for x in (counts * (levels <= ground), counts)
        )
        return float(-np.expm1((low - whole).sum())) - epsilon

    if excess(0) <= 0:
        return 0.0
    high = 1 / levels.max()
    while excess(high) > 0:
        high *= 2
    return float(brentq(excess, 0, high, rtol=1e-12, xtol=1e-300)) * (1 + 1e-9)


def _levels(terms: SparseTerms, sector: Sector | None) -> tuple[Reals, Reals]:
    """A row for each independent part of H, and how many states each column stands for.

    Where only the lowest are found, all other states count as if they lay at the last of those.
    """
    size, found = terms.num_qubits, None
    if sector is None and (modes := free_modes(terms)) is not None:
        found = np.outer(modes, [-1, 1])
    elif (spectrum := exact_spectrum(terms.operator, sector)) is not None:
        found = spectrum.levels
    elif sectors := small_sectors(terms.operator, sector):
        matrices = (real_if_close(each.matrix(terms.operator)) for each in sectors)
        found = np.concatenate([*map(np.linalg.eigvalsh, matrices)])[np.newaxis]
    if found is not None:
        return found, np.ones(found.shape[1])

    flips = len(np.unique(SparseTerms(terms.bits(X_BIT), terms.coeffs).ranks()))
    if size <= _LARGEST_SPARSE and flips * 2**size <= _MOST_ENTRIES:
        check_time()
        matrix = terms.operator.to_matrix(sparse=True)
        matrix = matrix[sector.states][:, sector.states] if sector else matrix
        if not terms.bits(X_BIT).nnz:
            return matrix.diagonal().real[np.newaxis], np.ones(matrix.shape[0])
        matrix = matrix if matrix.data.imag.any() else matrix.real
        start = np.random.default_rng(0).normal(size=matrix.shape[0])
        with suppress(ArpackError):
            lowest = eigsh(matrix, _LOWEST, which="SA", v0=start, maxiter=300)[0]
            counts = np.append(np.ones(_LOWEST - 1), matrix.shape[0] - _LOWEST + 1)
            return np.sort(lowest)[np.newaxis], counts
    raise TooLargeError(
        _no_gap(
            f"that is found only up to about {_LARGEST_SPARSE} qubits, in small sectors and for "
            "free fermions"
        )
    )


def _no_gap(cause: str) -> str:
    return (
        f"temperature 0 needs the gap of H, but {cause}; give beta instead. If you know the gap, "
        "about ln(n/epsilon)/gap will do for n qubits"
    )
