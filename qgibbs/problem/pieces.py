"""Parts of a problem that are too large for matrices, but small enough for state vectors."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.jumps import strings
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, middle_of_largest
from qgibbs.problem.wells import Wells
from qgibbs.support.arrays import Reals

_BULK, _MOST_CUT = 8, 0.25  # qubits; and a share of the coupling, above a chain's 0.17
_PAIRINGS = 30  # that are tried, of which the one that closes the most bonds is kept
_FAR = 0.1  # what a bond's length weighs beside its likeness; a long one makes no short loop


def open_piece(problem: Problem, qubits: Sequence[int]) -> Problem:
    """With the terms that lie wholly on these qubits."""
    return problem.on(qubits, problem.terms[problem.graph.inside(qubits)].on(qubits))


def periodic_piece(problem: Problem, centre: int, size: int) -> Problem:
    """So many qubits around one, whose cut bonds are joined in pairs so that it has no edge.

    A Hamiltonian names no lattice vectors. So a bond that leaves the piece is led back to a qubit
    that lacks a like bond, and that points as the outer one does when the system is ordered.
    """
    if size >= problem.num_qubits:
        return problem
    graph, terms = problem.graph, problem.terms
    qubits = sorted(graph.compact_around(centre, size))
    inside, touching = graph.inside(qubits), graph.touching(qubits)
    rows = defaultdict[tuple[int, ...], list[int]](list)
    for row in np.flatnonzero(touching & ~inside & (terms.widths == 2)).tolist():
        ends = terms[[row]].codes.indices.tolist()
        rows[tuple(sorted(ends, key=lambda each: each not in qubits))].append(row)
    around = [*qubits, *sorted({outer for _, outer in rows})]
    spins = Wells.ordered(terms[graph.inside(around)].on(around))
    bonds = [
        _CutBond(around.index(ends[0]), spins[around.index(ends[1])], terms[own].on(ends))
        for ends, own in rows.items()
    ]
    own = terms[inside].on(qubits)
    closed = (a.terms.placed([a.inner, b.inner], size) for a, b in _paired(bonds, own, spins))
    return problem.on(qubits, SparseTerms.joined([own, *closed]))


def with_bulk(problem: Problem, probe: Probe) -> Probe:
    """The probe with its `bulk`, if its sites lack much of their coupling, as on a plane."""
    graph = problem.graph
    squares = graph.strengths**2 * (graph.widths > 1)
    kept = squares * graph.widths @ graph.inside(probe.qubits)
    cut = squares @ (graph.touching(probe.qubits) & ~graph.inside(probe.qubits))
    if cut <= _MOST_CUT * (kept + cut):
        return probe
    felt = spreads(problem.terms, strings(problem.jumps))
    centre = strings(problem.jumps)[[middle_of_largest(felt)]].codes.indices
    piece = periodic_piece(problem, int(centre[0]) if len(centre) else 0, _BULK)
    jumps = piece.neighbourhoods(None).distinct
    return replace(probe, bulk=jumps[:: 2 * (len(jumps) // 8) + 1])  # odd, to get all letters


class _CutBond(NamedTuple):
    """Its qubit on the piece, the spin of its outer qubit, and its terms on those two."""

    inner: int
    outer_spin: Reals
    terms: SparseTerms

    @property
    def couplings(self) -> Reals:
        """By the letters on the inner and on the outer qubit."""
        letters = tuple(self.terms.codes.toarray().T)
        return np.asarray(sparse.coo_array((self.terms.coeffs.real, letters), (4, 4)).toarray())


def _paired(
    bonds: Sequence[_CutBond], inside: SparseTerms, spins: Reals
) -> list[tuple[_CutBond, _CutBond]]:
    """The best pairs first, and none between two qubits that a term joins already."""
    lengths = shortest_path(inside.bits().T @ inside.bits(), unweighted=True)
    couplings, merits = [each.couplings for each in bonds], {}
    for (i, a), (j, b) in itertools.combinations(enumerate(bonds), 2):
        if 1 < (length := lengths[a.inner, b.inner]) < np.inf:
            first, second = couplings[i], couplings[j].T
            unlike = np.abs(first - second).sum() / (np.abs(first) + np.abs(second)).sum()
            alignment = (a.outer_spin @ spins[b.inner] + b.outer_spin @ spins[a.inner]) / 2
            merits[i, j] = 3 + alignment - 2 * unlike + _FAR * length

    def greedy(random: np.random.Generator) -> list[tuple[int, int]]:
        found, used, joined = list[tuple[int, int]](), set[int](), set[frozenset[int]]()
        for pair in sorted(merits, key=lambda each: -merits[each] - 3 * _FAR * random.random()):
            ends = frozenset(bonds[each].inner for each in pair)
            if used.isdisjoint(pair) and ends not in joined:
                found.append(pair)
                used.update(pair)
                joined.add(ends)
        return found

    tried = map(greedy, np.random.default_rng(0).spawn(_PAIRINGS))
    best = max(tried, key=lambda pairs: sum(merits[each] for each in pairs))
    return [(bonds[i], bonds[j]) for i, j in best]
