"""Stretches of a chain that are closed into rings.

On an open probe, tuning lets the errors of the edges cancel those of the middle. A ring has no
edges, so it shows what the middle of a long chain does.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.structure import all_commute
from qgibbs.problem.line import Line
from qgibbs.recipes.bath.pattern import Pattern, WideTerm
from qgibbs.support.arrays import Indices

_LONGEST = 2  # bonds that a term may span; a ring of six sites holds no longer one
_SMALLEST = 5  # sites; in a smaller ring, what a cycle does comes round again too soon
_MOST_LONGER = 0.15  # the share of terms that may be longer, such as the one that closes a ring


class Rings:
    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern

    def around(self, centre: int, size: int) -> Pattern | None:
        """None unless the first site of the stretch can stand for the one after it."""
        pattern = self._pattern
        if self._order is None or not _SMALLEST <= size <= pattern.size - _LONGEST:
            return None
        first = int(np.argmax(self._order == centre)) - size // 2
        first = min(max(first, 0), pattern.size - size - _LONGEST)
        sites = self._order[first : first + size + _LONGEST].tolist()
        if pattern.kinds[sites[0]] != pattern.kinds[sites[size]]:
            return None
        terms = [each for each in pattern.part(sites).terms if min(each.sites) < size]
        spans = [max(each.sites) - min(each.sites) for each in terms]
        if not terms or 2 * max(spans) >= size:
            return None
        terms = [x._replace(sites=tuple(site % size for site in x.sites)) for x in terms]
        ring = replace(pattern.part(sites[:size]), terms=terms)
        return ring if all(_commute(terms, x, size) for x in range(pattern.layers)) else None

    @cached_property
    def _order(self) -> Indices | None:
        """The sites along the chain, if the system is one."""
        pattern = self._pattern

        def is_chain(order: Indices) -> bool:
            places = np.argsort(order).tolist()
            spots = ([places[site] for site in term.sites] for term in pattern.terms)
            spans = (max(each) - min(each) for each in spots)
            return sum(span > _LONGEST for span in spans) <= _MOST_LONGER * len(pattern.terms)

        if is_chain(order := np.arange(pattern.size)):
            return order
        order = Line(pattern.hamiltonian).qubits
        return order if is_chain(order) else None


def _commute(terms: list[WideTerm], layer: int, size: int) -> bool:
    listed = [(each.letters, each.sites, 1) for each in terms if each.layer == layer]
    return all_commute(SparsePauliOp.from_sparse_list(listed, size).paulis)
