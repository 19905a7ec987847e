"""The jumps of an analysis, where they go by fermionic modes or keep the number of particles."""

from typing import cast

from qgibbs.errors import InputError
from qgibbs.hamiltonians.reading import Reading
from qgibbs.oracles.fermionic import EXCHANGE, NAMED_JUMPS
from qgibbs.oracles.jumps import Jump, JumpsLike
from qgibbs.problem.asked import AUTO, space_and_jumps
from qgibbs.problem.space import SPINS, Space
from qgibbs.reference.proposals import ProposalsLike, are_matrices


def chosen_jumps(jumps: ProposalsLike | None, particles: object) -> ProposalsLike:
    """By default the paper's, unless they would change a number that is fixed."""
    if isinstance(jumps, str) and jumps == AUTO:
        raise InputError("only compile chooses jumps; here give letters, a name or Pauli sums")
    if jumps is not None:
        return jumps
    return "XYZ" if particles is None else EXCHANGE


def as_compiled(
    reading: Reading, jumps: ProposalsLike, particles: int | tuple[int, int] | None
) -> tuple[Space, tuple[Jump, ...]]:
    """As `compile` reads them. No jumps if any qubits can take them just as they were given."""
    if particles is None and not (isinstance(jumps, str) and jumps in NAMED_JUMPS):
        return SPINS, ()
    if are_matrices(jumps):
        raise InputError("with particles, give the jumps as Pauli sums and not as matrices")
    terms = reading.terms.in_standard_order()
    space, read = space_and_jumps(reading, terms, cast(JumpsLike, jumps), particles)
    if space.dimension(terms.num_qubits) == 1:
        raise InputError(
            "only one state has that number of particles, so there is no chain to analyse; give "
            "another number"
        )
    return space, tuple(read)
