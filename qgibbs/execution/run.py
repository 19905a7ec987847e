"""What an engine is asked to do, and the parts of doing it that all engines share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError, require_integer, require_positive, require_seed
from qgibbs.execution import aer_types, variance
from qgibbs.execution.estimate import Estimate
from qgibbs.execution.observables import Outcome
from qgibbs.execution.result import Result, Snapshot, as_notes
from qgibbs.execution.states import Dense, FinalState, InSectors, Lost
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.sector import WIDEST, Sector
from qgibbs.hamiltonians.structure import scaled
from qgibbs.problem.space import Space
from qgibbs.problem.target import Metric, Target
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import Channel
from qgibbs.simulation.blocks import SectorState
from qgibbs.simulation.dense import DenseFollower
from qgibbs.simulation.follower import Follower
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS, Exact, ExactValues
from qgibbs.support.arrays import Matrix, trace_distance
from qgibbs.support.deadline import time_limited
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.verdicts import claim_for

F = TypeVar("F", bound=Follower)
T = TypeVar("T")
LARGEST_DENSE = 10  # system qubits
_SAMPLED = "Exact values that have an error were sampled from the Gibbs state, by random vectors."


@dataclass(frozen=True)
class RunOptions:
    """As in `Sampler.run`, and the `sector` of a fixed number of particles."""

    engine: str | None
    shots: int | None
    noise: "aer_types.NoiseModel | float | None"
    seed: int | None = None
    max_bond: int | None = None
    time_limit: float = 3600.0
    progress: bool = False
    sector: Sector | None = None

    def __post_init__(self) -> None:
        if self.max_bond is not None:
            require_integer("max_bond", self.max_bond, least=1)
        if self.shots is not None:
            require_integer("shots", self.shots, least=2)
        require_positive("time_limit", self.time_limit)
        require_seed(self.seed)

    @property
    def has_shots_or_noise(self) -> bool:
        return self.shots is not None or self.noise is not None

    @property
    def has_small_sector(self) -> bool:
        """Whether a density matrix can be followed in its basis."""
        sector = self.sector
        return bool(sector and sector.num_qubits <= WIDEST and sector.dimension <= 2**LARGEST_DENSE)


def require_density_matrix(num_qubits: int, options: RunOptions) -> None:
    """The `require` of an engine that follows the system's density matrix, and draws nothing."""
    if options.has_shots_or_noise:
        raise InputError(
            f"the {options.engine} engine takes no shots or noise; use the shots engine"
        )
    if num_qubits > LARGEST_DENSE:
        raise TooLargeError(
            f"a density matrix of {num_qubits} qubits is too large to simulate: the limit is "
            f"{LARGEST_DENSE}. Compile the circuits without running them, or use "
            + other_engines(num_qubits, options)
        )


def other_engines(num_qubits: int, options: RunOptions) -> str:
    """For a refusal of a system that is too large."""
    last = "engine=mps with a radius or method=patch"
    if options.has_small_sector:
        return "engine=operator, which works in the states with that number of particles"
    if options.sector is not None:
        return "engine=trajectories, or " * (num_qubits <= LARGEST_VECTORS) + last
    if num_qubits <= LARGEST_VECTORS:
        return f"engine=trajectories, engine=mpdo for a chain, or {last}"
    return (
        "a smaller system. This many qubits run only if the terms commute, or on a chain or narrow "
        f"ladder, or, if there is little entanglement, on {last}"
    )


@dataclass(eq=False)
class Run:
    """`leak` is the probability that `iterate` has lost so far."""

    engine: str
    options: RunOptions
    hamiltonian: SparsePauliOp
    beta: float
    plan: Plan
    chain: Chain
    sweeps: int
    observables: Mapping[str, SparsePauliOp]
    notes: tuple[str, ...]
    leak: float = 0.0

    @property
    def measured(self) -> list[SparsePauliOp]:
        return [self.hamiltonian, *self.observables.values()]

    @property
    def sampling_engine(self) -> str:
        """The one that a refusal can point to for any geometry."""
        return "trajectories" if self.hamiltonian.num_qubits <= LARGEST_VECTORS else "mps"

    @cached_property
    def _exact(self) -> Exact:
        shown, sector = self.options.progress, self.chain.space.sector
        return Exact(self.hamiltonian, self.beta, may_sample=True, progress=shown, sector=sector)

    def require_gates(self) -> None:
        if opaque := opaque_gates(self.chain.counts(1)):
            raise InputError(
                f"the gate {min(opaque)!r} is opaque, so Aer cannot run it; give your oracle's "
                "gates definitions, or use the operator engine, which takes them to be exact"
            )

    def read(self, reading: Callable[[Step], T], steps: Sequence[Step]) -> dict[Step, T]:
        """Of each of these steps, such as its Kraus operators."""
        found = {}
        with self.bar("reading the steps", len(steps)) as advance:
            for step in steps:
                found[step] = reading(step)
                advance(1)
        return found

    def history(self, follower: F) -> Iterator[F]:
        """After the earlier stages, and after each sweep."""
        total = sum(stage.sweeps for stage in self.chain.stages(self.sweeps))
        with self.bar("following the chain", total) as advance:
            yield from follower.each_sweep(self.sweeps, advance, first=0)

    def iterate(
        self, kraus: Mapping[Step, Matrix], others: Mapping[Step, Channel] | None = None
    ) -> Iterator[Matrix]:
        """The state after the earlier stages and after each sweep, without what has leaked.

        `others` stand for the spread steps that have no Kraus operators.
        """

        def channels(chain: Chain) -> Sequence[Channel]:
            given = (others or {}).get(chain.steps[0])
            return chain.channels(kraus) if given is None else [given]

        return self.followed(channels, self.chain.start.density_matrix())

    def followed(
        self, channels: Callable[[Chain], Sequence[Channel]], start: Matrix
    ) -> Iterator[Matrix]:
        """The same from the `channels` of each stage's sweep, which are in the start's basis."""
        chain, earlier = self.chain, [(channels(x), sweeps) for x, sweeps in self.chain.earlier]
        for each in self.history(DenseFollower(start, channels(chain), chain.schedule, earlier)):
            self.leak = each.leak
            yield each.state

    def result(
        self,
        states: Iterable[Matrix],
        estimates: Sequence[Estimate] = (),
        notes: Sequence[str] = (),
        *,
        leaks: bool = False,
        final: FinalState | None = None,
        basis: Sector | None = None,
        **particular: Any,
    ) -> Result:
        """From the `states` by sweep, if any. `estimates` are of `measured`, or in the last one.

        An engine that `leaks` leaves out of its states what `iterate` loses. Later observables are
        read from `final`, which by default is the last of the `states`. Those are on the qubits, or
        in the `basis` of the chain's sector.
        """
        history, state = list[Snapshot](), None
        for state in states:
            distance = trace_distance(state, self._gibbs(basis))
            history.append(Snapshot(len(history), _mean(self.hamiltonian, state, basis), distance))
        found: dict[str, Any] = {"history": tuple(history), "distance": None}
        kept: FinalState = Lost(f"the {self.engine} engine keeps no state")
        if state is not None:
            found |= self._of_state(state, basis, distance, is_sampled=bool(estimates))
            estimates = estimates or [Estimate(_mean(each, state, basis)) for each in self.measured]
            kept = Dense(state) if basis is None else InSectors([SectorState(basis, state)])
            if basis is not None:
                state = basis.embedded(state) if basis.num_qubits <= LARGEST_DENSE else None
        found |= {"leak": self.leak} if leaks else {}
        found |= particular
        is_local = self.plan.target == Target.LOCAL
        bounds = found.get("local_distance_bounds" if is_local else "distance_bounds")
        claim = claim_for(self.plan, self.sweeps, bounds, is_noisy=bool(self.options.noise))
        outcome = Outcome(final or kept, self._exact)
        exact, known = ExactValues(), dict[str, Estimate | None]()
        try:  # a finished run is not lost for want of these
            with time_limited(self.options.time_limit, "Finding exact values", "do without them"):
                exact = self._exact.values
                known = {name: outcome.exact(each) for name, each in self.observables.items()}
        except TooLargeError as error:
            notes = [*notes, f"{error}."]
        if exact.energy_error or any(each and each.error for each in known.values()):
            notes = [*notes, _SAMPLED]
        if (heat := found.get("heat_capacity")) is not None:
            beside = exact.heat_capacity, exact.heat_capacity_error
            found["heat_capacity"] = Estimate(*heat)._beside(beside)
        energy, *others = estimates
        measured = zip(self.observables, others, strict=True)
        result = Result(
            engine=self.engine,
            sweeps=self.sweeps,
            qubits=self.chain.qubits,
            energy=energy.value,
            energy_error=energy.error,
            exact_energy=exact.energy,
            exact_energy_error=exact.energy_error,
            exact_heat_capacity=exact.heat_capacity,
            exact_heat_capacity_error=exact.heat_capacity_error,
            state=state,
            observables={name: x._beside(known.get(name)) for name, x in measured},
            notes=(*self.notes, *notes, *as_notes(self.plan.assumptions)),
            **claim._asdict() | found,
        )
        return result._remembering(outcome=outcome, plan=self.plan)

    def _gibbs(self, basis: Sector | None) -> Matrix:
        return self._exact.matrix if basis is None else self._exact.blocks[0].matrix

    def _of_state(
        self, state: Matrix, basis: Sector | None, distance: float, *, is_sampled: bool
    ) -> dict[str, Any]:
        hamiltonian, space = (
            scaled(self.hamiltonian, self.beta),
            Space(self.chain.space.modes, basis),
        )
        local = Metric(Target.LOCAL, hamiltonian, space)(state, self._gibbs(basis))
        distances = {"distance": distance, "local_distance": local}
        bounds = {
            f"{name}_bounds": (max(0.0, value - self.leak), min(1.0, value + self.leak))
            for name, value in distances.items()
            if not is_sampled
        }
        heat_capacity = variance.in_state(hamiltonian, state, basis)
        return {**distances, **bounds, "heat_capacity": heat_capacity}

    def bar(self, task: str, total: int) -> AbstractContextManager[Advance]:
        return progress_bar(task, total=total, shown=self.options.progress)


def _mean(observable: SparsePauliOp, state: Matrix, basis: Sector | None) -> float:
    if basis is not None:
        return SectorState(basis, state).mean(observable)
    return float(observable.to_matrix(sparse=True).multiply(state.T).sum().real)
