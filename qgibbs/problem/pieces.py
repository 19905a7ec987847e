"""Parts of a problem that are too large for matrices, but small enough for state vectors."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from qgibbs.hamiltonians.site_graph import SiteGraph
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
    return problem.on(
        qubits, problem.space.factors(problem.terms[problem.graph.inside(qubits)], qubits)
    )


def periodic_piece(problem: Problem, centre: int, size: int) -> Problem:
    """So many qubits around one, whose cut bonds are joined in pairs so that it has no edge.

    A Hamiltonian names no lattice vectors. So a bond that leaves the piece is led back to a qubit
    that lacks a like bond, and that points as the outer one does when the system is ordered.
    """
    if size >= problem.num_qubits:
        return problem
    graph, terms, space = problem.graph, problem.terms, problem.space
    qubits = sorted(graph.compact_around(centre, size))
    inside, touching = graph.inside(qubits), graph.touching(qubits)
    rows = defaultdict[tuple[int, ...], list[int]](list)
    for row in np.flatnonzero(touching & ~inside & (graph.widths == 2)).tolist():
        ends = graph.joins[[row]].indices.tolist()
        rows[tuple(sorted(ends, key=lambda each: each not in qubits))].append(row)
    around = [*qubits, *sorted({x for ends in rows for x in ends} - {*qubits})]
    classical = problem.classical[space.graph(problem.classical).inside(around)]
    spins, bonds = Wells.ordered(classical.on(around)), []
    for ends, own in rows.items():
        inner, outer = np.split(np.array([around.index(each) for each in ends]), 2)
        turned = space.factors(terms[own], [*ends[len(inner) :], *ends[: len(inner)]])
        bonds.append(
            _CutBond(inner.tolist(), spins[outer], space.factors(terms[own], ends), turned)
        )
    within = space.factors(terms[inside], qubits)
    pairs = _paired(bonds, space.on(qubits).graph(within), spins)
    closed = (space.placed(a.terms, a.inner + b.inner, len(qubits)) for a, b in pairs)
    return problem.on(qubits, SparseTerms.joined([within, *closed]))


def with_bulk(problem: Problem, probe: Probe) -> Probe:
    """The probe with its `bulk`, if its sites lack much of their coupling, as on a plane."""
    graph = problem.graph
    squares = graph.strengths**2 * (graph.widths > 1)
    kept = squares * graph.widths @ graph.inside(probe.qubits)
    cut = squares @ (graph.touching(probe.qubits) & ~graph.inside(probe.qubits))
    if cut <= _MOST_CUT * (kept + cut) or problem.space.sector:
        return probe
    felt = spreads(problem.terms, strings(problem.jumps))
    centre = problem.space.bare(strings(problem.jumps)[[middle_of_largest(felt)]]).codes.indices
    piece = periodic_piece(problem, int(centre[0]) if len(centre) else 0, _BULK)
    jumps = piece.neighbourhoods(None).distinct
    return replace(probe, bulk=jumps[:: 2 * (len(jumps) // 8) + 1])  # odd, to get all letters


class _CutBond(NamedTuple):
    """The qubits of its site on the piece, the spins of its outer site, and its terms on the two.

    In those that are `turned`, the outer site comes first.
    """

    inner: list[int]
    outer_spins: Reals
    terms: SparseTerms
    turned: SparseTerms


def _couplings(terms: SparseTerms) -> Reals:
    """The weight of every Pauli string."""
    strings = terms.codes @ 4 ** np.arange(terms.num_qubits)
    return np.bincount(strings, terms.coeffs.real, 4**terms.num_qubits).astype(float)


def _paired(
    bonds: Sequence[_CutBond], inside: SiteGraph, spins: Reals
) -> list[tuple[_CutBond, _CutBond]]:
    """The best pairs first, and none between two sites that a term joins already."""
    lengths = shortest_path(inside.joins.T @ inside.joins, unweighted=True)
    couplings, merits = [(_couplings(x.terms), _couplings(x.turned)) for x in bonds], {}
    for (i, a), (j, b) in itertools.combinations(enumerate(bonds), 2):
        if 1 < (length := lengths[a.inner[0], b.inner[0]]) < np.inf:
            first, second = couplings[i][0], couplings[j][1]
            unlike = np.abs(first - second).sum() / (np.abs(first) + np.abs(second)).sum()
            alignment = np.vdot([a.outer_spins, b.outer_spins], spins[[b.inner, a.inner]]) / (
                2 * len(a.inner)
            )
            merits[i, j] = 3 + alignment - 2 * unlike + _FAR * length

    def greedy(random: np.random.Generator) -> list[tuple[int, int]]:
        found, used, joined = list[tuple[int, int]](), set[int](), set[frozenset[int]]()
        for pair in sorted(merits, key=lambda each: -merits[each] - 3 * _FAR * random.random()):
            ends = frozenset(bonds[each].inner[0] for each in pair)
            if used.isdisjoint(pair) and ends not in joined:
                found.append(pair)
                used.update(pair)
                joined.add(ends)
        return found

    tried = map(greedy, np.random.default_rng(0).spawn(_PAIRINGS))
    best = max(tried, key=lambda pairs: sum(merits[each] for each in pairs))
    return [(bonds[i], bonds[j]) for i, j in best]
