"""The mean-field start: of all states that a few gates prepare, the one of least free energy."""

import numpy as np

from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import diagonal_terms
from qgibbs.problem.hartree_fock import hartree_fock
from qgibbs.problem.start import MEAN_FIELD, GaussianStart, Start
from qgibbs.problem.static import static_terms
from qgibbs.problem.wells import Strings, Wells, deepest_well
from qgibbs.support.arrays import Reals


def mean_field_start(terms: SparseTerms, modes: Modes | None, sector: Sector | None) -> Start:
    """A product state of spins, or a Gaussian state of fermions. The terms include beta."""
    if modes is None:
        spins = deepest_well(terms) if sector is None else _basis_state(terms, sector)
        return Start.of_spins(MEAN_FIELD, spins, sector)
    classical = diagonal_terms(static_terms(terms, SiteGraph.of_fermions(terms, modes), modes))
    seeds = [Wells.ordered(classical)[:, 2], deepest_well(classical)[:, 2]]
    return GaussianStart.of(hartree_fock(terms, [0 * seeds[0], *seeds], sector), sector)


def _basis_state(terms: SparseTerms, sector: Sector) -> Reals:
    """No other product state has a fixed number of particles.

    They are put where the terms' own order has them, or else one by one where they cost least.
    """
    diagonal = diagonal_terms(terms)
    strings, weights = Strings(diagonal), diagonal.coeffs.real
    pattern = deepest_well(diagonal.with_coeffs(weights / (np.abs(weights).max() or 1) * 2))[:, 2]
    by_order, by_cost = np.tile([0.0, 0.0, 1.0], (2, terms.num_qubits, 1))
    for group, count in zip(map(np.array, sector.groups), sector.particles, strict=True):
        by_order[group[np.argsort(pattern[group].round(2), kind="stable")[:count]], 2] = -1
        for _ in range(count):
            empty = group[by_cost[group, 2] > 0]
            by_cost[empty[strings.fields(weights, by_cost)[empty, 2].argmax()], 2] = -1
    return np.array(min([by_order, by_cost], key=lambda each: weights @ strings.means(each)))
