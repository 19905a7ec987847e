"""The whole chain as one circuit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister

from qgibbs.gates.circuits import BYTES_PER_GATE
from qgibbs.gates.counts import Counts, in_sequence
from qgibbs.limits import require_memory
from qgibbs.sampler.start import Start
from qgibbs.sampler.step import Step


@dataclass(frozen=True, eq=False)
class Chain:
    """A start, then sweeps over the steps, with every ancilla reset after each step."""

    start: Start
    steps: Sequence[Step]
    schedule: str

    @cached_property
    def sweep_counts(self) -> Counts:
        """Each step once. A random sweep costs the same on average."""
        return in_sequence((step.counts(), 1) for step in self.steps)

    def counts(self, sweeps: int) -> Counts:
        qubits = self.sweep_counts.qubits
        resets = sum(step.counts().qubits - self.start.num_qubits for step in self.steps)
        start = Counts(qubits, Counter(self.start.circuit.count_ops()))
        return in_sequence(
            [(start, 1), (self.sweep_counts, sweeps), (Counts(qubits, {"reset": resets}), sweeps)]
        )

    def circuit(self, sweeps: int, random: np.random.Generator) -> QuantumCircuit:
        *_, whole = self.growing_circuit(sweeps, random)
        return whole

    def growing_circuit(self, sweeps: int, random: np.random.Generator) -> Iterator[QuantumCircuit]:
        """One circuit, handed out after the start and again after each sweep is added to it."""
        size, gates = self.start.num_qubits, self.counts(sweeps).size
        require_memory(
            BYTES_PER_GATE * gates,
            f"a circuit of {gates:,} gates",
            "ask for fewer sweeps or for single steps",
        )
        ancillas = self.sweep_counts.qubits - size
        whole = QuantumCircuit(
            QuantumRegister(size, "system"), QuantumRegister(ancillas, "ancilla")
        )
        whole.compose(self.start.circuit, range(self.start.circuit.num_qubits), inplace=True)
        yield whole

        circuits = [step.circuit() for step in self.steps] if sweeps else []
        for _ in range(sweeps):
            for circuit in circuits:
                if self.schedule == "random":
                    circuit = circuits[random.integers(len(circuits))]
                whole.compose(circuit, range(circuit.num_qubits), inplace=True, copy=False)
                whole.reset(range(size, circuit.num_qubits))
            yield whole

    def applications(self, sweeps: int) -> int:
        """How many channels it takes to iterate the chain on a density matrix."""
        return sweeps * len(self.steps) ** (2 if self.schedule == "random" else 1)
