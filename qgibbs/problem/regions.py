"""Probes that between them show every kind of region of a system."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.oracles.jumps import strings
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.support.arrays import Indices, Reals


class Region(NamedTuple):
    """A probe around the qubit `centre`, and how many times over the system holds its like."""

    centre: int
    probe: Probe
    copies: float


def regions(
    problem: Problem, size: int, most: float, earlier: Sequence[Problem] = ()
) -> list[Region] | None:
    """Each kind of qubit is near the centre of one of them. None if that takes more than `most`.

    Qubits are also told apart by any `earlier` problems, whose chains run first.
    """
    graph, kinds = problem.graph, _kinds(problem)
    for each in earlier:
        kinds = _numbered(kinds * problem.num_qubits + _kinds(each))
    weights = graph.joins.T @ (graph.strengths**2 / np.maximum(1, graph.sizes))
    counts, is_left = np.bincount(kinds), np.ones(kinds.max() + 1, dtype=bool)
    if len(counts) > most * thresholds.CORE:
        return None
    found: dict[tuple[object, ...], Region] = {}
    for kind in np.argsort(-counts, kind="stable"):
        if not is_left[kind]:
            continue
        centre = int(np.flatnonzero(kinds == kind)[counts[kind] // 2])
        core = kinds[problem.sites_around(centre, thresholds.CORE)]
        members = np.isin(kinds, core[is_left[core]])
        is_left[core] = False
        probe = problem.around(centre, size)
        own = weight_of(probe.hamiltonian)
        copies = max(members.sum() / size, weights[members].sum() / own if own else 0.0)
        key = probe.key, probe.start.tobytes(), *(x.part(probe.qubits).key for x in earlier)
        first = found.get(key, Region(centre, probe, 0.0))
        found[key] = first._replace(copies=first.copies + float(copies))
    return list(found.values()) if len(found) <= most else None


def covering(problem: Problem, qubits: Indices, most: int) -> list[Probe]:
    """Until each of these qubits is near the centre of one, from the most strongly coupled on."""
    couplings = problem.graph.joins.T @ problem.graph.strengths**2
    found, seen = list[Probe](), set[int]()
    for qubit in sorted({*qubits.tolist()}, key=lambda each: (-round(couplings[each], 9), each)):
        if qubit not in seen and len(found) < most:
            found.append(problem.around(qubit, thresholds.LARGEST_WHOLE))
            seen.update(problem.sites_around(qubit, thresholds.CORE))
    return found


def _kinds(problem: Problem) -> Indices:
    """Qubits are of one kind if the terms, the jumps and the start look alike within a few bonds.

    Each round colours a qubit by its terms and their qubits' colours, as Weisfeiler and Leman do.
    """
    terms, jumps = map(problem.space.bare, (problem.terms, strings(problem.jumps)))
    weights = np.concatenate([terms.coeffs.real, np.full(len(jumps), np.pi)])
    factors = _factors(SparseTerms.joined([terms, jumps]))
    random, own = np.random.default_rng(0), np.zeros(terms.num_qubits, dtype=np.intp)
    if (spins := problem.start.spins) is not None:
        own = np.unique(spins.round(6) + 0.0, return_inverse=True, axis=0)[1].ravel()

    def drawn(labels: Indices) -> Reals:
        return random.integers(1, 2**30, size=labels.max() + 1)[labels].astype(float)

    by_weight, colours = drawn(_numbered(weights)), own
    for _ in range(thresholds.KIND_DEPTH):  # whole numbers, so that equal sums are equal
        of_terms = _numbered(by_weight + factors @ drawn(colours))
        colours = _numbered(factors.T @ drawn(of_terms) + own)
    # Numbered as they first occur, so that the cover of a chain proceeds along it.
    firsts = np.unique(colours, return_index=True)[1]
    return _numbered(firsts[colours])


def _factors(terms: SparseTerms) -> sparse.csr_array:
    """A number for each string's letter on each qubit."""
    return 101 * terms.bits(X_BIT) + 1009 * terms.bits(Z_BIT)


def _numbered(values: Reals | Indices) -> Indices:
    return np.unique(values, return_inverse=True)[1]
