"""The space and the jumps that a user's Hamiltonian and keywords ask for."""

from typing import Any

from qgibbs.errors import InputError
from qgibbs.hamiltonians.ensemble import conserves, modes_of, read_sector
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.fermionic import (
    EXCHANGE,
    FERMIONIC,
    NAMED_JUMPS,
    by_modes,
    exchange_jumps,
    majorana_jumps,
)
from qgibbs.oracles.jumps import Jump, JumpsLike, are_letters, read_jumps
from qgibbs.problem.jump_sets import with_symmetries
from qgibbs.problem.space import Space

OF_SPINS, AUTO = "XZ", "auto"


def default_jumps(reading: Reading, particles: Any) -> str:
    if reading.modes is not None:
        return FERMIONIC
    return OF_SPINS if particles is None else EXCHANGE


def are_named(jumps: object) -> bool:
    """Whether they are given by a name or by letters, and so suit a system of any size."""
    return isinstance(jumps, str) and (jumps in (AUTO, *NAMED_JUMPS) or are_letters(jumps))


def space_and_jumps(
    reading: Reading, terms: SparseTerms, jumps: JumpsLike, particles: Any
) -> tuple[Space, list[Jump]]:
    """Fermions are treated as spins if their jumps are those of spins."""
    if isinstance(jumps, str) and jumps == AUTO:  # the planner begins with the default
        jumps = default_jumps(reading, particles)
    name = jumps if isinstance(jumps, str) and jumps in NAMED_JUMPS else None
    sector = None if particles is None else read_sector(reading, particles)
    is_by_spin = sector is not None and len(sector.groups) > 1
    modes = modes_of(reading) if name == FERMIONIC or is_by_spin else reading.modes
    space = Space(modes, sector)
    if name and sector:
        return space, exchange_jumps(space.graph(terms), modes, sector)
    if name == EXCHANGE:
        raise InputError("jumps=exchange keeps the number of particles; give that as particles")
    if name and modes:
        return space, majorana_jumps(modes)

    read = read_jumps(jumps, terms.num_qubits)
    for jump in read:
        if sector and not all(conserves(x, group) for x in jump.terms for group in sector.groups):
            raise InputError(
                f"the jump {jump.name!r} changes the number of particles, which is to be fixed; "
                "drop jumps for those that keep it, or drop particles"
            )
    if modes and (fermionic := by_modes(read)):
        return space, with_symmetries(fermionic, terms)
    return Space(None, sector), with_symmetries(read, terms)
