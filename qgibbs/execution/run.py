"""What an engine is asked to do, and the parts of doing it that all engines share."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix
from qgibbs.errors import InputError, TooLargeError, require_integer, require_positive, require_seed
from qgibbs.execution import aer_types, variance
from qgibbs.execution.result import Estimate, Result, as_notes
from qgibbs.execution.tracking import LARGEST_DENSE, Tracker
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.structure import scaled
from qgibbs.planner.plan import Plan
from qgibbs.progress import Advance, progress_bar
from qgibbs.reference.thermodynamics import exact_energy
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import sweeps

FOR_LARGE_SYSTEMS = "engine=mps, with a radius or method=patch"


@dataclass(frozen=True)
class RunOptions:
    """As in `Sampler.run`."""

    engine: str | None
    shots: int | None
    noise: "aer_types.NoiseModel | float | None"
    seed: int | None = None
    max_bond: int | None = None
    time_limit: float = 3600.0
    progress: bool = False

    def __post_init__(self) -> None:
        if self.max_bond is not None:
            require_integer("max_bond", self.max_bond, least=1)
        if self.shots is not None:
            require_integer("shots", self.shots, least=2)
        require_positive("time_limit", self.time_limit)
        require_seed(self.seed)

    @property
    def are_sampled(self) -> bool:
        return self.shots is not None or self.noise is not None


def require_density_matrix(num_qubits: int, options: RunOptions) -> None:
    """The `require` of an engine that follows the system's density matrix, and draws nothing."""
    if options.are_sampled:
        raise InputError(
            f"the {options.engine} engine takes no shots or noise; use the shots engine"
        )
    if num_qubits > LARGEST_DENSE:
        raise TooLargeError(
            f"a density matrix of {num_qubits} qubits is too large to simulate: the limit is "
            f"{LARGEST_DENSE}. Compile the circuits without running them, or use "
            + FOR_LARGE_SYSTEMS
        )


@dataclass(frozen=True, eq=False)
class Run:
    engine: str
    options: RunOptions
    hamiltonian: SparsePauliOp
    beta: float
    plan: Plan
    chain: Chain
    sweeps: int
    observables: Mapping[str, SparsePauliOp]
    notes: tuple[str, ...]

    @property
    def measured(self) -> list[SparsePauliOp]:
        return [self.hamiltonian, *self.observables.values()]

    def require_gates(self) -> None:
        if opaque := opaque_gates(self.chain.sweep_counts):
            raise InputError(
                f"the gate {min(opaque)!r} is opaque, so Aer cannot run it; give your oracle's "
                "gates definitions, or use the operator engine, which takes them to be exact"
            )

    def iterate(self, kraus: Mapping[Step, Matrix]) -> tuple[Tracker, float]:
        """The density matrix under each local step's Kraus operators, and what those leak."""
        tracker, start = Tracker(self.hamiltonian, self.beta), self.chain.start.density_matrix()
        tracker.record(start)
        leak = 0.0
        with self.bar("iterating", self.sweeps) as advance:
            chain = sweeps(start, self.chain.channels(kraus), self.chain.schedule)
            for _ in range(self.sweeps):
                state, leak = next(chain)
                tracker.record(state)
                advance(1)
        return tracker, leak

    def result(
        self,
        tracker: Tracker,
        estimates: Sequence[Estimate] = (),
        notes: Sequence[str] = (),
        **particular: Any,
    ) -> Result:
        """`estimates` are of `measured`, by default from the last state that was recorded."""
        energy, *others = estimates or [Estimate(tracker.expect(x)) for x in self.measured]
        if (state := tracker.state) is not None:
            in_state = variance.in_state(scaled(self.hamiltonian, self.beta), state)
            particular["heat_capacity"] = in_state
        return Result(
            engine=self.engine,
            sweeps=self.sweeps,
            qubits=self.chain.sweep_counts.qubits,
            energy=energy.value,
            energy_error=energy.error,
            exact_energy=exact_energy(self.hamiltonian, self.beta),
            distance=tracker.history[-1].distance if tracker.history else None,
            state=state,
            history=tuple(tracker.history),
            observables=dict(zip(self.observables, others, strict=True)),
            notes=(*self.notes, *notes, *as_notes(self.plan.assumptions)),
            **particular,
        )

    def bar(self, task: str, total: int) -> AbstractContextManager[Advance]:
        return progress_bar(task, total=total, shown=self.options.progress)
