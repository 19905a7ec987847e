"""Rotations as Clifford and T gates, within what is left of epsilon."""

from dataclasses import dataclass

from qgibbs.recipes.plan import Plan
from qgibbs.resources.cliffordt.program import Program

_ERROR_MEASURE = "half the diamond norm, which is the most that it adds to a trace distance"


@dataclass(frozen=True)
class Synthesis:
    """How rotations are approximated, and how finely.

    Attributes:
        rotation_error: Of each, in the `error_measure`. For one fixed sequence of gates that is
            its error in operator norm.
        t_per_rotation: A model of the mean, rounded up, and not a count.
        error: The sum over all rotations, which bounds the trace distance that they add.
        fits: Whether that is within what epsilon leaves above the plan's budget.
        method: ``"gridsynth"``, ``"mixed-diagonal"`` or ``"mixed-fallback"``.
        ancillas: Those that a rotation borrows while it runs.
        assumptions: What the machine has to do for it.
    """

    rotation_error: float
    t_per_rotation: int
    error: float
    fits: bool
    method: str = "gridsynth"
    ancillas: int = 0
    error_measure: str = _ERROR_MEASURE
    assumptions: str = ""


@dataclass(frozen=True)
class CliffordT:
    """The chain as a fault-tolerant machine runs it, with equal rotations sharing their phasing.

    Attributes:
        t: `exact_t`, and the T gates of the `rotations`.
        basis: Of `t`. It is ``"counted"`` if gridsynth was run on every angle, and ``"modelled"``
            if each rotation is charged `t_per_rotation`. It is a ``"bound"`` on that model if the
            phases of signal processing were not solved for, so that each is taken for a rotation.
        rotations: Those that are left to synthesise.
        adders: Those of phasing.
        exact_t: The T gates that need no synthesis, those of the adders included.
        t_depth: An upper bound on the layers of T gates, measurements and resets, if each rotation
            takes its modelled T gates.
        qubits: All logical qubits: the circuit's, which has those of phasing, and the
            `synthesis_ancillas` for the rotations that run at once.
        t_without_phasing: A model of `t` if each rotation were synthesised by itself.
    """

    t: int
    basis: str
    rotations: int
    adders: int
    exact_t: int
    t_depth: int
    qubits: int
    synthesis_ancillas: int
    t_without_phasing: int


def synthesis_of(program: Program, plan: Plan) -> Synthesis:
    each, protocol = program.rotation_error, program.protocol
    return Synthesis(
        rotation_error=each,
        t_per_rotation=program.t_per_rotation,
        error=min(program.allowed, each * program.rotations),
        fits=plan.budget.total < plan.epsilon,
        method=protocol.name,
        ancillas=protocol.ancillas,
        assumptions=protocol.assumptions,
    )


def clifford_t_of(program: Program, plain_rotations: int) -> CliffordT:
    adders, basis = program.whole.adders(), "modelled" if program.routines.is_filled else "bound"
    unphased = plain_rotations * program.protocol.t_gates(program.error_of_each(plain_rotations))
    return CliffordT(
        t=program.t,
        basis="counted" if program.is_synthesised else basis,
        rotations=program.rotations,
        adders=adders,
        exact_t=program.exact_t + adders * program.t_per_adder,
        t_depth=program.depth(),
        qubits=program.qubits,
        synthesis_ancillas=program.synthesis_ancillas,
        t_without_phasing=program.exact_t + unphased,
    )
