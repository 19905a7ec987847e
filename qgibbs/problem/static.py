"""What the sites of fermions do to each other on average, as a mean field would have it.

A hop has no mean in any product of the sites' states, and yet hopping can order spins, as in a Mott
insulator. So it is replaced by the coupling that it induces between two sites at this temperature:
the logarithm of their Gibbs state, once the parity of each site has been measured.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import softmax

from qgibbs.hamiltonians.majoranas import are_odd, on_modes, placed_on_modes
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import dagger
from qgibbs.support.deadline import check_time

_RAREST = 1e-13  # of a state; a rarer one is lost in rounding
_WEAKEST = 1e-6  # of a coupling that is kept


def static_terms(terms: SparseTerms, graph: SiteGraph, modes: Modes) -> SparseTerms:
    """Terms on one site stay, and so do those on more than two."""
    sites, rows = modes.by_site, defaultdict[tuple[int, ...], list[int]](list)
    for row, joined in enumerate(np.split(graph.joins.indices, graph.joins.indptr[1:-1])):
        rows[tuple(sorted({modes.sites[each] for each in joined}))].append(row)
    parts = [terms[graph.widths != 2]]
    for a, b in (each for each in list(rows) if len(each) == 2):
        check_time()
        both = [*sites[a], *sites[b]]
        pair = on_modes(terms[[*rows[a,], *rows[b,], *rows[a, b]]], both)
        induced = _induced(tuple(sorted(pair.operator.to_list())), len(sites[a]))
        parts.append(placed_on_modes(induced, both, terms.num_qubits))
    return SparseTerms.joined(parts)


@lru_cache(maxsize=256)
def _induced(terms: tuple[tuple[str, complex], ...], size: int) -> SparseTerms:
    """The terms on both sites. The first site has `size` modes."""
    levels, vectors = np.linalg.eigh(SparsePauliOp.from_list(terms).to_matrix())
    parity = np.bitwise_count(np.arange(len(levels)) % 2**size) % 2
    state = vectors * softmax(-levels) @ dagger(vectors) * (parity[:, None] == parity)
    chances, vectors = np.linalg.eigh(state)
    matrix = vectors * -np.log(chances.clip(_RAREST)) @ dagger(vectors)
    found = SparseTerms.of(SparsePauliOp.from_operator(matrix, atol=_WEAKEST))
    first, second = found.on(range(size)), found.on(range(size, found.num_qubits))
    is_kept = (first.widths > 0) & (second.widths > 0) & ~are_odd(first) & ~are_odd(second)
    return found.with_coeffs(found.coeffs.real)[is_kept]
