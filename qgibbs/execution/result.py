"""What a run returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qgibbs.execution.estimate import Estimate as Estimate  # pickles of 0.1.0 look for it here
from qgibbs.execution.observables import Measurable
from qgibbs.support.arrays import Matrix


def as_notes(messages: Iterable[str]) -> list[str]:
    """A plan's warnings or assumptions as sentences."""
    return [f"{each[0].upper()}{each[1:]}." for each in messages]


class _Triple(NamedTuple):
    sweep: int
    energy: float
    distance: float | None


class Snapshot(_Triple):
    """The chain after a number of sweeps. It unpacks as ``sweep, energy, distance``.

    Attributes:
        distance: From the Gibbs state. ``"mpdo"`` only estimates it.
        energy_error: The standard error on ``"trajectories"`` and ``"monte-carlo"``, and else None.
    """

    energy_error: float | None = None

    def _within(self, energy_error: float) -> "Snapshot":
        found = Snapshot(*self)
        found.energy_error = energy_error
        return found


@dataclass(frozen=True, eq=False)
class Result(Measurable):
    """The outcome of `Sampler.run`.

    Attributes:
        engine: What ran: ``"aer"``, ``"shots"``, ``"operator"``, ``"mpdo"``, ``"monte-carlo"``,
            ``"trajectories"`` or ``"mps"``.
        qubits: The width of the circuit, ancillas included.
        state: The system's final density matrix, in Qiskit's qubit order.
        energy: The expectation of H, and `energy_error` its standard error.
        exact_energy: The Gibbs state's, up to about 20 qubits and for chains, rings and narrow
            ladders; `exact_heat_capacity` likewise. Where they come from random vectors,
            `exact_energy_error` and `exact_heat_capacity_error` are their standard errors, which
            are otherwise 0.
        distance: ½‖state − Gibbs state‖₁, measured.
        history: The start, then one entry for each sweep.
        observables: An `Estimate` for each that `run` was given, by its name.
        leak: The probability that some step left its block, on the engines that read the steps'
            matrices. Their figures are without it, so the gates' state is within `leak` of theirs.
            The other engines simulate what leaks. `leak_error` is its standard error on
            ``"trajectories"``, and else 0.
        counts: On ``"shots"``, the outcomes for each measured basis, both with qubit 0 rightmost.
        notes: What else a reader needs to know about how the figures were obtained.
        heat_capacity: β²·Var(H) in the final state. None on ``"shots"`` above 10 qubits, and on
            ``"mps"`` with over 30 terms across a cut of the chain.
        distance_bounds: The least and the greatest that the distance of the gates' state can be,
            with the leak and any truncation counted. None on the engines that sample.
        local_distance: The largest distance of the sites of one term from their Gibbs marginal,
            which `local_distance_bounds` brackets in the same way.
        verdict: As in `Plan`, for this run: from its bounds if they decide, and else the plan's, or
            ``"unknown"`` with other sweeps or with noise. `evidence` says which.

    Above 10 system qubits, and on ``"mpdo"``, ``"monte-carlo"``, ``"trajectories"`` and
    ``"mps"``, `state` and `distance` are None. Only the first three of those then have
    a `history`. But ``"operator"`` keeps `distance` and `history` at any size that it runs, as it
    does with a fixed number of particles. All exact values are then those of that number.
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
    exact_heat_capacity: float | None = None
    distance_bounds: tuple[float, float] | None = None
    local_distance: float | None = None
    local_distance_bounds: tuple[float, float] | None = None
    verdict: str = "unknown"
    evidence: str = ""
    exact_energy_error: float = 0.0
    exact_heat_capacity_error: float = 0.0
    leak_error: float = 0.0
