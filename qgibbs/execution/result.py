"""What a run returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qgibbs.arrays import Matrix


def as_notes(messages: Iterable[str]) -> list[str]:
    """A plan's warnings or assumptions as sentences."""
    return [f"{each[0].upper()}{each[1:]}." for each in messages]


class Estimate(NamedTuple):
    """An expectation value and its standard error, which is 0 where nothing was sampled."""

    value: float
    error: float = 0.0


class Snapshot(NamedTuple):
    """The chain after a number of sweeps."""

    sweep: int
    energy: float
    distance: float


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `Sampler.run`.

    Attributes:
        engine: What ran: ``"aer"``, ``"shots"``, ``"mps"`` or ``"operator"``.
        qubits: The width of the circuit, ancillas included.
        state: The system's final density matrix, in Qiskit's qubit order.
        energy: The expectation of H, and `energy_error` its standard error.
        exact_energy: The Gibbs state's, up to 10 qubits and for open transverse-field Ising chains.
        distance: ½‖state − Gibbs state‖₁, measured.
        history: The start, then one entry for each sweep.
        observables: By the names that were given.
        leak: On ``"operator"``, the probability that some step left its block. The state
            is renormalised without it, so the gates' state is within `leak` of `state`. The other
            engines simulate what leaks.
        counts: On ``"shots"``, the outcomes for each measured basis, both with qubit 0 rightmost.
        notes: What else a reader needs to know about how the figures were obtained.
        heat_capacity: β²·Var(H) in `state`, or on ``"mps"`` over the trajectories. None with no
            state, or with over 30 terms across a cut of the chain.

    On ``"mps"``, and above 10 system qubits, `state` and `distance` are None and `history` is
    empty.
    """

    engine: str
    sweeps: int
    qubits: int
    energy: float
    energy_error: float
    exact_energy: float | None
    distance: float | None
    state: Matrix | None = field(repr=False)
    history: tuple[Snapshot, ...] = field(repr=False)
    observables: Mapping[str, Estimate]
    leak: float | None = None
    counts: Mapping[str, Mapping[str, int]] | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    heat_capacity: Estimate | None = None
