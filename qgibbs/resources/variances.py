"""The variance in the Gibbs state of each group of terms that are measured together.

A term's *share* is its covariance with the sum of its group, so the shares add up to the variance.
A large system is covered with small probes, and each term takes its share from the one that has
most of its neighbours.
"""

import math
from collections.abc import Hashable, Iterator

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sector import WIDEST, Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.space import SPINS, Space
from qgibbs.simulation.blocks import gibbs_blocks
from qgibbs.simulation.mpdo.operators import letters
from qgibbs.simulation.mpdo.reading import pauli_coefficients
from qgibbs.simulation.thermodynamics import LARGEST_DIAGONALISED, Exact
from qgibbs.support.arrays import Indices, Matrix, Reals

_PROBE, _MOST_PROBES = 8, 32  # qubits; each probe that differs from the others takes some 30 ms


def is_exact(hamiltonian: SparseTerms, space: Space = SPINS) -> bool:
    size = hamiltonian.num_qubits
    return bool(size <= WIDEST and space.dimension(size) <= 2**LARGEST_DIAGONALISED)


def deviations(
    hamiltonian: SparseTerms,
    beta: float,
    groups: list[list[int]],
    space: Space = SPINS,
    observable: SparseTerms | None = None,
) -> list[float]:
    """The square roots of the variances. Terms in a group agree on each qubit that they share.

    They are terms of the `observable`, which by default is H.
    """
    measured = hamiltonian if observable is None else observable
    if not groups:
        return []
    if space.sector is not None and is_exact(hamiltonian, space):
        return _in_sector(hamiltonian, beta, [measured[np.array(x)] for x in groups], space.sector)
    terms = state = measured[np.concatenate(groups)]
    owners = np.repeat(np.arange(len(groups)), [len(each) for each in groups])
    if measured is not hamiltonian:  # its terms follow, in no group
        others = hamiltonian[hamiltonian.widths > 0]
        state = SparseTerms.joined([terms.with_coeffs(0 * terms.coeffs), others])
        terms, owners = (
            SparseTerms.joined([terms, others]),
            np.append(owners, np.full(len(others), -1)),
        )
    shares, known = np.full(len(terms), np.nan), dict[Hashable, Reals]()
    for sites, inside, served in _probes(terms, space, is_measured := owners >= 0):
        part, own = terms[inside].on(sites).operator, owners[inside]
        sector = space.sector and space.sector.on(sites)
        key = sector, *(x.tobytes() for x in (part.paulis.x, part.paulis.z, part.coeffs, own))
        if key not in known:
            gibbs = Exact(state[inside].on(sites).operator, beta, sector=sector).matrix
            known[key] = _shares(part, own, gibbs)
        shares[served] = known[key][served[inside]]
    owners, weights = owners[is_measured], np.abs(terms.coeffs[is_measured])
    variances = np.bincount(owners, _filled(shares[is_measured], weights, owners))
    return [math.sqrt(max(0.0, each)) for each in variances]


def _in_sector(
    hamiltonian: SparseTerms, beta: float, groups: list[SparseTerms], sector: Sector
) -> list[float]:
    """A group need not keep to the sector, so it is squared on the qubits."""
    _, (state,) = gibbs_blocks(hamiltonian.operator, beta, [sector])
    sums = (each.operator for each in groups)
    return [
        math.sqrt(max(0.0, state.mean((x @ x).simplify(atol=0)) - state.mean(x) ** 2)) for x in sums
    ]


def _probes(
    terms: SparseTerms, space: Space, is_measured: np.ndarray
) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
    """The sites of each, the terms within them, and those that no earlier probe suits as well."""
    size = terms.num_qubits if is_exact(terms) else _PROBE
    graph = space.graph(terms)
    acts, weights = graph.joins, graph.strengths
    neighbours = acts @ (weights @ acts)
    fits, waiting = np.zeros(len(terms)), (graph.sizes <= size) & is_measured
    order = np.random.default_rng(0).permutation(len(terms))  # it spreads them over the system
    for _ in range(_MOST_PROBES):
        if not (left := order[waiting[order]]).size:
            return
        term = left[fits[left].argmin()]
        sites = sorted(graph.strongest_around(int(acts.indices[acts.indptr[term]]), size))
        inside = graph.inside(sites)
        found = inside * (acts @ ((weights * inside) @ acts)) / neighbours
        if (served := found > fits).any():
            yield sites, inside, served
        fits = np.maximum(fits, found)
        waiting &= fits < 1 - 1e-9
        waiting[term] = False


def _shares(part: SparsePauliOp, owners: Indices, state: Matrix) -> Reals:
    """With I, X, Y and Z as 0 to 3, the product of two terms of a group is their XOR."""
    codes = letters(part) @ 4 ** np.arange(part.num_qubits)
    means = len(state) * pauli_coefficients(state[None]).real.ravel()
    found, weights = np.zeros(len(part)), part.coeffs.real
    for owner in np.unique(owners[owners >= 0]):
        own = owners == owner
        products, singles = means[codes[own, None] ^ codes[own]], means[codes[own]]
        found[own] = weights[own] * ((products - np.outer(singles, singles)) @ weights[own])
    return found


def _filled(shares: Reals, weights: Reals, owners: Indices) -> Reals:
    """A term in no probe is taken to be like those of its group that have about its weight.

    Where there is none, it has the variance of infinite temperature.
    """
    is_seen, squares = ~np.isnan(shares), weights**2
    _, kinds = np.unique(owners + 1j * np.round(np.log2(weights)), return_inverse=True)
    found, most = (np.bincount(kinds, np.where(is_seen, each, 0)) for each in (shares, squares))
    ratios = np.divide(found, most, out=np.ones(len(most)), where=most > 0)
    return np.where(is_seen, shares, ratios[kinds] * squares)
