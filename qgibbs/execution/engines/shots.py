"""The `shots` engine: the whole circuit, with resets and measurements, sampled on Aer."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel

from qgibbs.execution.jobs import (
    BYTES_PER_SUBMITTED_GATE,
    JOB_SECONDS,
    Demand,
    amplitudes,
    evolve,
    simulate,
    starting_from,
)
from qgibbs.execution.measurement import Counted, CountsByBasis, estimate, readout
from qgibbs.execution.noise import in_noisy_gates, names_qubits, read_noise
from qgibbs.execution.result import Result
from qgibbs.execution.run import LARGEST_DENSE, Run, RunOptions, other_engines
from qgibbs.execution.variance import in_mean_state
from qgibbs.hamiltonians.bases import bases
from qgibbs.hamiltonians.structure import scaled
from qgibbs.recipes.chain import Chain
from qgibbs.support.arrays import Matrix
from qgibbs.support.limits import require_memory
from qgibbs.support.progress import Advance

DESCRIPTION = "Aer sampled the whole circuit, with its resets and measurements"
_USUAL_SHOTS, _RANDOM_CIRCUITS = 1000, 32
_LOADING_SECONDS = 3e-5  # for each gate that is handed to Aer


def require(num_qubits: int, options: RunOptions) -> None:
    task = f"sampling a circuit of more than {num_qubits} qubits"
    require_memory(16 * 2 ** (num_qubits + 2), task, f"use {other_engines(num_qubits, options)}")


def follow(run: Run) -> Result:
    options, noise = run.options, read_noise(run.options.noise)
    run.require_gates()
    narrow = run.chain.narrowed()
    needed = bases(run.hamiltonian, list(run.observables.values()))
    measured = list(dict.fromkeys(["Z" * run.hamiltonian.num_qubits, *needed]))
    experiment = Experiment(narrow, run.sweeps, measured, options.shots or _USUAL_SHOTS, noise)
    task = f"sampling the circuit, with its steps in turn on {narrow.qubits} qubits,"
    remedy = "fewer shots or sweeps, or a larger epsilon"
    if options.engine and options.noise is None:
        remedy = f"engine={run.sampling_engine}, or {remedy}"
    experiment.demand.require(options.time_limit, task, f"use {remedy}")
    with run.bar("sampling", len(experiment.batches)) as advance:
        batches, states = experiment.sample(np.random.default_rng(options.seed), advance)
    counts = {
        basis: dict(sorted(sum((Counter(each[basis]) for each in batches), Counter()).items()))
        for basis in measured
    }
    estimates = [estimate(each, batches) for each in run.measured]
    final = Counted(measured, partial(estimate, batches=batches))
    found: dict[str, Any] = {"final": final, "counts": counts}
    if len(states) and (count := experiment.samples) > 1:
        found["heat_capacity"] = in_mean_state(scaled(run.hamiltonian, run.beta), states[-1], count)
    return run.result(states, estimates, experiment.notes(), **found)


@dataclass(frozen=True, eq=False)
class Experiment:
    """`shots` runs of the chain for each basis."""

    chain: Chain
    sweeps: int
    bases: list[str]
    shots: int
    noise: NoiseModel | None

    @cached_property
    def batches(self) -> list[int]:
        """The shots of each circuit. A random schedule is drawn anew for each."""
        circuits = min(self.shots, _RANDOM_CIRCUITS) if self.chain.schedule == "random" else 1
        return _split(self.shots, circuits)

    @cached_property
    def demands(self) -> dict[str, Demand]:
        """By Aer method. A density matrix serves all shots; a statevector follows just one."""
        counts, size = self.chain.counts(self.sweeps), self.chain.start.num_qubits
        gates, qubits = counts.size * (1 if self.noise is None else 3), counts.qubits
        loading = _LOADING_SECONDS * gates * len(self.batches)
        mixed = loading + 2e-9 * gates * len(self.batches) * amplitudes(2 * qubits)
        pure = loading + gates * self.shots * _trajectory_seconds(qubits)
        stored = BYTES_PER_SUBMITTED_GATE * gates + 64 * self.sweeps * 4 ** min(size, LARGEST_DENSE)
        return {
            "density_matrix": Demand(mixed, stored + 96 * 4**qubits),
            "statevector": Demand(pure * len(self.bases), stored + 64 * 2**qubits),
        }

    @cached_property
    def method(self) -> str:
        """The quicker of those that fit in memory."""
        fitting = [name for name, demand in self.demands.items() if demand.fits(np.inf)]
        return min(fitting or ["statevector"], key=lambda name: self.demands[name].seconds)

    @property
    def demand(self) -> Demand:
        return self.demands[self.method]

    @property
    def samples(self) -> int:
        """The number of independent draws that the saved states are a mean of."""
        is_drawn = self.chain.schedule == "random" or self.method == "density_matrix"
        return len(self.batches) if is_drawn else self.shots * len(self.bases)

    def notes(self) -> list[str]:
        notes = []
        if self.method == "statevector" and self._labels:
            mean = f"The state is a mean over {self.shots * len(self.bases)} trajectories"
            notes.append(f"{mean}, so sampling noise adds to its distance.")
        elif len(self.batches) > 1 and self._labels:
            notes.append(f"The state is a mean over {len(self.batches)} draws of the schedule.")
        if self.noise is not None:
            notes.append("The noise is simulated, and the circuit is not routed to any device.")
            if names_qubits(self.noise):
                notes.append("Gates on qubits for which the model lists no error ran noiselessly.")
        return notes

    def sample(
        self, random: np.random.Generator, advance: Advance
    ) -> tuple[list[CountsByBasis], list[Matrix]]:
        """Each batch's counts, and the system's mean state at the start and after each sweep."""
        follow = self._trajectories if self.method == "statevector" else self._density_matrix
        batches: list[CountsByBasis] = []
        states: Any = 0
        for shots in self.batches:
            circuit = self._circuit(random)
            advance(0)  # show the bar before the first job, which for a long circuit is long too
            counts, saved = follow(circuit, shots, random, advance)
            batches.append(counts)
            states = states + saved * shots / self.shots
        return batches, list(states)

    @cached_property
    def _labels(self) -> list[str]:
        """Of the system's states that are saved on the way."""
        dense = self.chain.start.num_qubits <= LARGEST_DENSE
        return [f"sweep {n}" for n in range(self.sweeps + 1) if dense]

    def _circuit(self, random: np.random.Generator) -> QuantumCircuit:
        system = range(self.chain.start.num_qubits)
        for sweep, circuit in enumerate(self.chain.growing_circuit(self.sweeps, random)):
            if self._labels:
                circuit.save_density_matrix(system, label=self._labels[sweep])
        return in_noisy_gates(circuit, self.noise)

    def _density_matrix(
        self, circuit: QuantumCircuit, shots: int, random: np.random.Generator, advance: Advance
    ) -> tuple[CountsByBasis, Matrix]:
        """The state before the readout is exact, so every basis can start from it."""
        final, saved = evolve(
            circuit, advance, method=self.method, noise_model=self.noise, fusion_enable=False
        )
        counts = {
            basis: self._measure(starting_from(final), basis, shots, random)["counts"]
            for basis in self.bases
        }
        return counts, np.array([saved[label] for label in self._labels])

    def _trajectories(
        self, circuit: QuantumCircuit, shots: int, random: np.random.Generator, advance: Advance
    ) -> tuple[CountsByBasis, Matrix]:
        # Each job loads the circuit anew, which should not take most of its time.
        seconds = max(JOB_SECONDS, 4 * _LOADING_SECONDS * len(circuit))
        most = math.ceil(seconds / (1 + len(circuit)) / _trajectory_seconds(circuit.num_qubits))
        counts: dict[str, Counter[str]] = {basis: Counter() for basis in self.bases}
        states: Any = 0
        for basis in self.bases:
            for size in _split(shots, math.ceil(shots / most)):
                data = self._measure(circuit, basis, size, random)
                counts[basis].update(data["counts"])
                share = size / shots / len(self.bases)
                states = states + share * np.array([data[label] for label in self._labels])
                advance(share)
        return counts, states

    def _measure(
        self, circuit: QuantumCircuit, basis: str, shots: int, random: np.random.Generator
    ) -> dict[str, Any]:
        measurement = in_noisy_gates(readout(basis), self.noise)
        whole = circuit.copy()
        whole.add_register(*measurement.cregs)
        whole.compose(measurement, range(len(basis)), inplace=True)
        seed = int(random.integers(2**31))
        return simulate(
            whole, method=self.method, shots=shots, noise_model=self.noise, seed_simulator=seed
        )


def _trajectory_seconds(qubits: int) -> float:
    """The forecast for one gate in one shot."""
    return 3e-7 + 2e-9 * amplitudes(qubits)


def _split(total: int, parts: int) -> list[int]:
    return [(total + index) // parts for index in range(parts)]
