"""Choosing an engine and running a chain on it."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.noise import NoiseModel

from qgibbs.arrays import Matrix
from qgibbs.errors import InputError, TooLargeError, require_choice
from qgibbs.execution import aer, mps, operator, variance
from qgibbs.execution.jobs import Demand
from qgibbs.execution.measurement import bases, estimate
from qgibbs.execution.result import ENGINES, Estimate, Result, as_notes
from qgibbs.execution.shots import Experiment
from qgibbs.execution.tracking import LARGEST_DENSE, Tracker
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians.structure import scaled
from qgibbs.limits import require_memory
from qgibbs.progress import Advance, progress_bar
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.fused import FusedStep
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import sweeps

LONGEST_DEFAULT_AER = 300.0  # seconds
_LARGE = "engine=mps, with a radius or method=patch"


def choose_engine(
    engine: str | None,
    num_qubits: int,
    *,
    shots: bool,
    noise: bool,
    local: bool,
    method: str | None,
) -> str | None:
    """The engine that the options call for, if any. It needs no plan, so it can refuse at once.

    Args:
        shots, noise: Whether they were asked for.
        local: Whether steps act only on neighbourhoods.
        method: With ``lcu``, shots stand for measurements at every size.
    """
    if engine is not None:
        require_choice("engine", engine, ENGINES)
    if engine == "mps" and noise:
        raise InputError("the mps engine takes no noise; use the shots engine")
    if (shots or noise) and engine in ("aer", "operator"):
        raise InputError(f"the {engine} engine takes no shots or noise; use the shots engine")
    is_large = num_qubits > LARGEST_DENSE
    is_measured = noise or (shots and method != "patch")
    if engine == "mps" or (engine is None and is_large and local and not is_measured):
        return "mps"
    if shots or noise or engine == "shots":
        task = f"sampling a circuit of more than {num_qubits} qubits"
        require_memory(16 * 2 ** (num_qubits + 2), task, f"use a smaller system, or {_LARGE}")
        return "shots"
    if is_large:
        raise TooLargeError(
            f"a density matrix of {num_qubits} qubits is too large to simulate: the limit is "
            f"{LARGEST_DENSE}. Compile the circuits without running them, or use {_LARGE}"
        )
    return engine


def choose_engine_for(num_qubits: int, options: Mapping[str, Any]) -> str | None:
    """From the keywords of `compile` and `run`, to refuse before planning."""
    return choose_engine(
        options.get("engine"),
        num_qubits,
        shots=options.get("shots") is not None,
        noise=options.get("noise") is not None,
        local=options.get("radius") is not None or options.get("method") == "patch",
        method=options.get("method"),
    )


@dataclass(frozen=True, eq=False)
class Run:
    hamiltonian: SparsePauliOp
    beta: float
    chain: Chain
    sweeps: int
    observables: Mapping[str, SparsePauliOp]
    time_limit: float
    progress: bool
    assumptions: tuple[str, ...]
    input_notes: tuple[str, ...]

    def on_default_engine(self) -> Result:
        """`aer` where it fits, else `operator`."""
        if opaque_gates(self.chain.sweep_counts):
            return self.on_operator("Opaque gates cannot be simulated, so the operator engine ran.")
        demand = aer.demand(self.chain, self.sweeps)
        if demand.fits(min(self.time_limit, LONGEST_DEFAULT_AER)):
            return self.on_aer()
        return self.on_operator(
            f"The aer engine would need about {demand.seconds:.2g} s and "
            f"{demand.num_bytes / 1e9:.2g} GB, so the operator engine ran instead."
        )

    def on_aer(self) -> Result:
        remedy = "use the operator engine (up to 10 system qubits) or a larger epsilon"
        if any(isinstance(step, FusedStep) for step in self.chain.distinct):
            remedy += "; at low temperature plain=True can also take fewer qubits"
        kraus = self._simulated_steps(aer.demand(self.chain, self.sweeps), remedy)
        tracker, _ = self._iterate(kraus)
        return self._result("aer", tracker)

    def on_mps(self, shots: int | None, seed: int | None, max_bond: int) -> Result:
        shots = shots or mps.USUAL_TRAJECTORIES
        kraus = self._simulated_steps(
            aer.channels_demand(self.chain), "use a smaller radius, or method=patch"
        )
        trajectories = mps.Trajectories(self.chain, kraus, self.sweeps, max_bond)
        trajectories.require_fit(shots, self.time_limit)
        measured = [self.hamiltonian, *self.observables.values()]
        product, moments = variance.as_product(scaled(self.hamiltonian, self.beta)), []

        def watch(state: variance.AerState) -> None:
            if product is not None:
                moments.append(variance.moments(product, state))

        with self._bar("following trajectories", shots) as advance:
            random = np.random.default_rng(seed)
            found, bond = trajectories.sample(measured, shots, random, advance, watch)
        estimates = dict(zip(map(id, measured), found, strict=True))
        notes = [
            f"Means over the final states of {shots:,} trajectories, with bond dimensions up to "
            f"{bond}. The error bars are statistical only."
        ]
        if max_bond <= bond < 2 ** (self.chain.start.num_qubits // 2):
            notes.append("That is the limit, which biases the result; raise max_bond and compare.")
        tracker = Tracker(self.hamiltonian, self.beta)
        result = self._result("mps", tracker, lambda each: estimates[id(each)], tuple(notes))
        return replace(result, heat_capacity=variance.in_mixture(moments) if moments else None)

    def on_operator(self, *notes: str) -> Result:
        operator.demand(self.chain, self.sweeps).require(
            self.time_limit, "the operator engine", "use fewer sweeps or a smaller system"
        )
        kraus = {}
        with self._bar("reading matrices", len(self.chain.distinct)) as advance:
            for step in self.chain.distinct:
                kraus[step] = step.kraus()
                advance(1)
        tracker, leak = self._iterate(kraus)
        if self.assumptions:
            notes += ("This engine takes any oracle that it cannot simulate to be exact.",)
        return self._result("operator", tracker, leak=leak, notes=notes)

    def on_shots(self, shots: int, noise: NoiseModel | None, seed: int | None) -> Result:
        self._require_gates()
        measured = bases([self.hamiltonian, *self.observables.values()])
        narrow = replace(self.chain, parallel=False)  # the same channel, on the fewest qubits
        experiment = Experiment(narrow, self.sweeps, measured, shots, noise)
        experiment.demand.require(
            self.time_limit,
            f"sampling a circuit of {narrow.sweep_counts.qubits} qubits",
            "use fewer shots or sweeps, a larger epsilon, or another engine, such as mps",
        )
        with self._bar("sampling", len(experiment.batches)) as advance:
            batches, states = experiment.sample(np.random.default_rng(seed), advance)
        tracker = Tracker(self.hamiltonian, self.beta)
        for state in states:
            tracker.record(state)
        counts = {
            basis: dict(sorted(sum((Counter(each[basis]) for each in batches), Counter()).items()))
            for basis in measured
        }
        return self._result(
            "shots",
            tracker,
            lambda observable: estimate(observable, batches),
            counts=counts,
            notes=tuple(experiment.notes()),
        )

    def _simulated_steps(self, demand: Demand, remedy: str) -> dict[Step, Matrix]:
        """The Kraus operators that the gates of each local step give."""
        self._require_gates()
        steps = self.chain.distinct
        widest = max(step.counts().qubits for step in steps)
        demand.require(self.time_limit, f"simulating steps of {widest} qubits", remedy)
        with self._bar("simulating gates", len(steps)) as advance:
            return {step: aer.channel(step.circuit(), len(step.sites), advance) for step in steps}

    def _require_gates(self) -> None:
        if opaque := opaque_gates(self.chain.sweep_counts):
            raise InputError(
                f"the gate {min(opaque)!r} is opaque, so Aer cannot run it; give your oracle's "
                "gates definitions, or use the operator engine, which takes them to be exact"
            )

    def _iterate(self, kraus: Mapping[Step, Matrix]) -> tuple[Tracker, float]:
        tracker, start = Tracker(self.hamiltonian, self.beta), self.chain.start.density_matrix()
        tracker.record(start)
        leak = 0.0
        with self._bar("iterating", self.sweeps) as advance:
            chain = sweeps(start, self.chain.channels(kraus), self.chain.schedule)
            for _ in range(self.sweeps):
                state, leak = next(chain)
                tracker.record(state)
                advance(1)
        return tracker, leak

    def _result(
        self,
        engine: str,
        tracker: Tracker,
        measure: Callable[[SparsePauliOp], Estimate] | None = None,
        notes: tuple[str, ...] = (),
        **particular: Any,
    ) -> Result:
        measure = measure or (lambda observable: Estimate(tracker.expect(observable)))
        energy, energy_error = measure(self.hamiltonian)
        is_small = self.hamiltonian.num_qubits <= LARGEST_DENSE
        heat_capacity = None
        if (state := tracker.state) is not None:
            heat_capacity = variance.in_state(scaled(self.hamiltonian, self.beta), state)
        return Result(
            engine=engine,
            sweeps=self.sweeps,
            qubits=self.chain.sweep_counts.qubits,
            energy=energy,
            energy_error=energy_error,
            exact_energy=tracker.reference.energy if is_small else None,
            distance=tracker.history[-1].distance if tracker.history else None,
            state=state,
            history=tuple(tracker.history),
            observables={name: measure(each) for name, each in self.observables.items()},
            notes=(*self.input_notes, *notes, *as_notes(self.assumptions)),
            heat_capacity=heat_capacity,
            **particular,
        )

    def _bar(self, task: str, total: int) -> AbstractContextManager[Advance]:
        return progress_bar(task, total=total, shown=self.progress)
