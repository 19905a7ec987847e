"""The symmetries and near-symmetries of a problem that can serve as jumps."""

import numpy as np
from qiskit.quantum_info import PauliList

from qgibbs.hamiltonians.sparse_terms import X_BIT, SparseTerms
from qgibbs.hamiltonians.structure import near_symmetries, spreads, symmetries
from qgibbs.oracles.jumps import strings
from qgibbs.problem.jump_sets import JumpSet
from qgibbs.problem.order import flipped
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import SPINS
from qgibbs.problem.wells import differ

_MOST_FLIPS, _TRIES = 6, 4  # that are on offer; and symmetries of each letter that are looked at


def in_its_well(problem: Problem) -> Problem | None:
    """With a symmetry that turns the start's well into another, if there is one."""
    if (spins := problem.start.spins) is None or problem.space != SPINS or not spins.any():
        return None
    found = (SparseTerms.of(PauliList([x])) for x in symmetries(problem.terms, _TRIES))
    if (flip := next((x for x in found if differ(flipped(spins, x), spins)), None)) is None:
        return None
    kinds = (problem.chosen or JumpSet.default(problem.space)).kinds
    ordered = problem.with_jumps(JumpSet(kinds, (flip,)))
    return ordered if ordered.order else None


def flips_for(problem: Problem) -> list[SparseTerms]:
    """The symmetries and near-symmetries that change the energy least, and no more than a jump."""
    terms, space = problem.terms, problem.space
    if not (paulis := [*symmetries(terms, _TRIES), *near_symmetries(terms)]):
        return []
    found = SparseTerms.of(PauliList(paulis))
    changes, usual = spreads(terms, found), spreads(terms, strings(problem.jumps)).max()
    is_fit = (changes < usual) & (space.bare(found).widths > 1)
    if (sector := space.sector) is not None:  # a group that is half full may be turned over whole
        for group, count in zip(sector.groups, sector.particles, strict=True):
            turned = found.on(group).bits(X_BIT).sum(axis=1)
            is_fit &= (turned == 0) | ((turned == len(group)) & (2 * count == len(group)))
    return [found[[x]] for x in np.argsort(changes, kind="stable") if is_fit[x]][:_MOST_FLIPS]
