"""The imbalance that a radius gives to exact steps, measured on the system's own terms.

A jump feels a term beyond the radius through the qubits that lie between the two, which are its
*corridor*. That is small even where the neighbourhood is not. Terms on different outer qubits
unbalance a step in orthogonal ways, so their squared imbalances add up. Sites of two modes soon
make a corridor too wide. One path through it then stands for each, and their imbalances add up.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cache

import numpy as np

from qgibbs import thresholds
from qgibbs.filters.constructions import Construction
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.neighbourhoods import Neighbourhoods
from qgibbs.problem.problem import Problem, middle_of_largest
from qgibbs.recipes.exact import exact_steps
from qgibbs.reference import Reference
from qgibbs.simulation.imbalance import squared_imbalances
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

_USUAL, _WIDEST = 6, 9  # qubits of a corridor, with some of those around the jump
_MOST_CORRIDORS = 12  # of one jump; so many stand for all, and each takes some milliseconds


class Corridors:
    """For the exact steps of a construction at one rate."""

    def __init__(self, problem: Problem, construction: Construction, rate: float) -> None:
        self._problem, self._construction, self._rate = problem, construction, rate
        self._known: dict[Hashable, float] = {}
        self.squares: Callable[[int], Reals | None] = cache(self._squares)

    def _of_jump(self, index: int, radius: int) -> float | None:
        """Its step's squared imbalance, or None if some corridor is too long."""
        problem, jump = self._problem, self._problem.jumps[index]
        hops, by_outer = problem.graph.hops(jump.sites), defaultdict[Hashable, set[int]](set)
        for term in problem.neighbourhoods(radius).cut_terms(index):
            sites = problem.graph.joins[[term]].indices.tolist()
            by_outer[tuple(x for x in sites if hops[x] > radius)].update(sites)
        groups = list(by_outer.values())
        chosen = np.unique(np.linspace(0, len(groups) - 1, _MOST_CORRIDORS * bool(groups)).round())
        total = 0.0
        for each in chosen.astype(int):
            if (square := self._of_corridor(jump, radius, hops, groups[each])) is None:
                return None
            total += square * len(groups) / len(chosen)
        return total

    def _squares(self, radius: int) -> Reals | None:
        """For every jump, from those that lose most, in proportion to their exposures.

        Beyond the longest corridor, they fall as they did between the last two radii.
        """
        problem = self._problem
        if not (shares := problem.neighbourhoods(radius).exposures).any():
            return shares
        largest = shares, problem.neighbourhoods(radius).cuts
        sites = [problem.graph.whole(jump.sites) for jump in problem.jumps]
        chosen = [sites[middle_of_largest(each)] for each in largest]
        measured = [i for i, own in enumerate(sites) if own in chosen and shares[i]]
        squares = [self._of_jump(each, radius) for each in measured]
        if None not in squares:
            found = shares * np.sum(np.array(squares)) / shares[measured].sum()
            found[measured] = squares
            return found
        last, before = (self.squares(radius - x) if radius > 2 else None for x in (1, 2))
        if last is None or before is None or not before.any():
            return None
        return last * min(last.sum() / before.sum(), thresholds.SLOWEST_RATIO**2)

    def _of_corridor(self, jump: Jump, radius: int, hops: Reals, ends: set[int]) -> float | None:
        """`ends` are the qubits of its cut terms, and `hops` count from the jump."""
        graph, outer = self._problem.graph, [x for x in ends if hops[x] > radius]
        near, back = np.flatnonzero(hops <= radius), graph.hops(outer)
        detours, each = hops[near] + back[near], len(graph.whole(outer[:1]))
        needed, ways = (
            {*graph.whole(jump.sites), *ends, *near[detours == detours.min()].tolist()},
            1,
        )
        if len(needed) > _WIDEST and each > 1:
            path, ways = _shortest_path(graph, hops, outer)
            needed = {*graph.whole([*jump.sites, *path]), *outer}
        if len(needed) > _WIDEST + each - 1:
            return None
        others = graph.whole(near[np.argsort(hops[near])].tolist())
        qubits = [*needed, *(x for x in others if x not in needed)]
        del qubits[max(len(needed), min(len(needed) + each, _WIDEST - 1), _USUAL) :]
        qubits.sort(
            key=lambda x: (hops[x], back[x], graph.whole([x]) if each > 1 else 0, x * (each > 1))
        )
        return ways**2 * self._on(qubits, jump, radius)

    def _on(self, qubits: list[int], jump: Jump, radius: int) -> float:
        problem, own, space = self._problem, jump.on(qubits), self._problem.space.on(qubits)
        terms = space.factors(
            problem.terms[problem.graph.inside(qubits)], qubits
        ).in_standard_order()
        key = radius, *(str(each.to_list()) for each in (terms.operator, *own.operators))
        if key not in self._known:
            check_time()
            around = Neighbourhoods(terms, space.graph(terms), [own], radius, space)
            steps = exact_steps(around, self._construction, self._rate)
            self._known[key] = squared_imbalances(steps, Reference(terms.operator, beta=1))[0]
        return self._known[key]


def _shortest_path(graph: SiteGraph, hops: Reals, outer: list[int]) -> tuple[list[int], int]:
    """A qubit of each site on one from an outer site to the jump, and the number of such paths."""

    def inwards(qubit: int) -> list[int]:
        is_next = (graph.hops([qubit]) == 1) & (hops == hops[qubit] - 1)
        return sorted({graph.whole([x])[0] for x in np.flatnonzero(is_next).tolist()})

    @cache
    def ways(qubit: int) -> int:
        return sum(map(ways, inwards(qubit))) or 1

    path = outer[:1]
    while nearer := inwards(path[-1]):
        path.append(nearer[0])
    return path, ways(path[0])
