"""The kinds of jump that the planner can choose among, and the set that it has chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qgibbs.hamiltonians.labels import sparse_labels
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.fermionic import bonds, exchange_jumps, majorana_jumps, string
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.problem.space import Space

# Saved plans hold these names.
_EVEN, _ODD, _SPIN_FLIPS = "even Majoranas", "odd Majoranas", "spin flips"
_SWAPS, _SITE_SWAPS, _FAR_SWAPS = "swaps", "swaps of sites", "swaps over two bonds"
_LONGEST_NAME = 16  # letters of a flip that are all written out

_SitePairs = Sequence[tuple[Sequence[int], Sequence[int]]]  # each site is given by its qubits


@dataclass(frozen=True)
class JumpSet:
    """A *kind* has a jump on every site or bond, and a *flip* is one Pauli string of any width."""

    kinds: tuple[str, ...]
    flips: tuple[SparseTerms, ...] = ()

    @classmethod
    def default(cls, space: Space) -> "JumpSet":
        if space.sector:
            return cls(("Z", _SWAPS, _SITE_SWAPS))
        return cls((_EVEN, _ODD, _SPIN_FLIPS) if space.modes else ("X", "Z"))

    @property
    def name(self) -> str:
        """As a plan has it, such as ``XZ + ZZ + 1 flip``."""
        letters = "".join(x for x in self.kinds if len(x) == 1)
        flips = f"{len(self.flips)} flip{'s' * (len(self.flips) > 1)}" if self.flips else ""
        return " + ".join(filter(None, [letters, *(x for x in self.kinds if len(x) > 1), flips]))

    def jumps(self, graph: SiteGraph, space: Space) -> list[Jump]:
        on_offer = offered(graph, space)
        own = [jump for kind, jump in on_offer if kind in self.kinds]
        return own + [as_jump(each, space) for each in self.flips]


def offered(graph: SiteGraph, space: Space) -> list[tuple[str, Jump]]:
    """Every jump with its kind, in sweep order."""
    size, modes = graph.joins.shape[1], space.modes
    joined = _joined_sites(graph, modes or Modes.spinless(size))

    def on(letters: str, *qubits: int) -> tuple[str, Jump]:
        name = " ".join(f"{x}{qubit}" for x, qubit in zip(letters, qubits, strict=True))
        return letters, Jump(name, qubits, (string(letters),), size, on_modes=modes is not None)

    def swaps(kind: str, pairs: _SitePairs) -> list[tuple[str, Jump]]:
        each = (pair for both in pairs for pair in zip(*both, strict=False))
        return [(kind, Jump.exchanging([x], size, on_modes=modes is not None)) for x in each]

    if space.sector:
        usual, onward = exchange_jumps(graph, modes, space.sector), dict(joined[::-1])
        found = [(("Z", _SWAPS, _SITE_SWAPS)[len(x.pairs)], x) for x in usual]
        return found + swaps(_FAR_SWAPS, [(a, onward[b]) for a, b in joined if b in onward])
    if modes:
        kinds = {string("X"): _EVEN, string("Y"): _ODD}
        found = [(kinds.get(x.local[0], _SPIN_FLIPS), x) for x in majorana_jumps(modes)]
        return found + [on("Z", x) for x in range(size)] + swaps(_SWAPS, joined)
    found = [on(x, qubit) for qubit in range(size) for x in "XYZ"]
    return found + [on(2 * x, a, b) for (a,), (b,) in joined for x in "XYZ"]


def _joined_sites(graph: SiteGraph, modes: Modes) -> _SitePairs:
    """The strongest bonds, without those that only connect a sector."""
    sites, coupled = modes.by_site, set(zip(*(graph.joins.T @ graph.joins).nonzero(), strict=True))
    pairs = ((sites[a], sites[b]) for a, b in bonds(graph, sites))
    return [(a, b) for a, b in pairs if (a[0], b[0]) in coupled]


def as_jump(flip: SparseTerms, space: Space) -> Jump:
    (label,), sites = sparse_labels(flip), space.bare(flip).codes.indices.tolist()
    if len(letters := label.split()) > _LONGEST_NAME:
        label = " ".join([*letters[:3], "...", letters[-1]])
    local = (space.factors(flip, sites),)
    return Jump(label, tuple(sites), local, flip.num_qubits, on_modes=space.modes is not None)


def with_symmetries(jumps: Sequence[Jump], terms: SparseTerms) -> list[Jump]:
    """The same jumps, of which those are marked that are a symmetry as `Jump` defines it."""
    found = [replace(x, is_symmetry=False) if x.is_symmetry else x for x in jumps]  # of another H
    if wide := [n for n, jump in enumerate(jumps) if len(jump.sites) > 2 and jump.is_pauli]:
        for place in np.array(wide)[spreads(terms, strings([jumps[n] for n in wide])) == 0]:
            found[place] = replace(jumps[place], is_symmetry=True)
    return found
