"""The jumps that suit fermions, and those that keep the number of particles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import rustworkx
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.hamiltonians.majoranas import are_odd, bare, on_modes
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import Jump

FERMIONIC, EXCHANGE = NAMED_JUMPS = ("fermionic", "exchange")
_BONDS_PER_SITE = 3  # a cubic lattice keeps all its bonds, and a molecule the strongest


def majorana_jumps(modes: Modes) -> list[Jump]:
    """Both Majorana operators of every mode, and two spin flips on each site that has spin.

    Adding a particle is slow where that costs much energy. XX and XY on a site's two modes turn its
    spin over, or add or remove a pair, and so keep a Mott insulator moving. The names count the
    Majorana operators: m2p is Z⋯Z·Xₚ, and the next is Z⋯Z·Yₚ.
    """
    size, local = len(modes.sites), {x: (string(x),) for x in ("X", "Y", "XX", "XY")}
    jumps = []
    for site in modes.by_site:
        own = list[tuple[str, tuple[int, ...], str]]()
        own += [(f"m{2 * p + k}", (p,), x) for p in site for k, x in enumerate("XY")]
        if len(pair := tuple(sorted(site))) == 2:
            own += [
                (f"m{2 * pair[0] + 1} m{2 * pair[1] + k}", pair, f"X{x}")
                for k, x in enumerate("XY")
            ]
        jumps += [Jump(name, x, local[letters], size, on_modes=True) for name, x, letters in own]
    return jumps


def exchange_jumps(graph: SiteGraph, modes: Modes | None, sector: Sector) -> list[Jump]:
    """Z on every qubit, and along the bonds exchanges of two qubits of one group.

    With spin, two sites also exchange all that they hold, which needs no doubly occupied site.
    """
    size, is_fermionic = sector.num_qubits, modes is not None
    sites, z = (modes or Modes.spinless(size)).by_site, (string("Z"),)
    exchanged: list[Sequence[tuple[int, ...]]] = []
    for first, second in bonds(graph, sites):
        pairs = list(zip(sites[first], sites[second], strict=False))
        exchanged += [[each] for each in pairs] + [pairs] * (len(pairs) > 1)
    if len(sector.groups) == 1:
        exchanged += [[each] for each in sites if len(each) == 2]
    jumps = [Jump(f"Z{x}", (x,), z, size, on_modes=is_fermionic) for x in range(size)]
    return jumps + [Jump.exchanging(each, size, on_modes=is_fermionic) for each in exchanged]


def by_modes(jumps: Sequence[Jump]) -> list[Jump] | None:
    """A user's jumps as operators on modes. None unless they are at least as local that way.

    X on one qubit is not, as it amounts to a Majorana operator times the parity of all lower modes.
    """
    found = []
    for jump in jumps:
        terms = SparseTerms.joined(jump.terms)
        own = tuple(np.unique(bare(terms).codes.indices).tolist())
        if jump.oracle is not None or len(own) > len(jump.sites) or len({*are_odd(terms)}) > 1:
            return None
        local = tuple(on_modes(each, own) for each in jump.terms)
        found.append(replace(jump, sites=own, local=local, on_modes=True))
    return found


@cache
def string(letters: str) -> SparseTerms:
    return SparseTerms.of(SparsePauliOp(letters[::-1]))


def bonds(graph: SiteGraph, sites: Sequence[Sequence[int]]) -> Iterator[tuple[int, int]]:
    """The most strongly coupled pairs of sites, and as many more as it takes to connect all."""
    joins = graph.joins[:, [each[0] for each in sites]]
    weights = sparse.diags_array(graph.strengths**2 / np.maximum(1, graph.widths - 1) ** 2)
    coupled = sparse.triu(joins.T @ weights @ joins, k=1).tocoo()
    strongest = np.argsort(-coupled.data.round(12), kind="stable")
    ranked = [(int(coupled.row[x]), int(coupled.col[x])) for x in strongest]
    ranked = list(dict.fromkeys([*ranked, *((x, x + 1) for x in range(len(sites) - 1))]))
    whole = rustworkx.PyGraph()
    whole.extend_from_weighted_edge_list([(*x, rank) for rank, x in enumerate(ranked)])
    tree = {rank for *_, rank in rustworkx.minimum_spanning_edges(whole, float)}
    most = min(len(strongest), _BONDS_PER_SITE * len(sites))
    yield from sorted(x for rank, x in enumerate(ranked) if rank < most or rank in tree)
