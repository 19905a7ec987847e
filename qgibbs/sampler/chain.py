"""The whole chain as one circuit."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister

from qgibbs.arrays import Matrix
from qgibbs.gates.circuits import BYTES_PER_GATE
from qgibbs.gates.counts import Counts, in_sequence
from qgibbs.limits import require_memory
from qgibbs.oracles.jumps import Jump
from qgibbs.sampler.start import Start
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap


@dataclass(frozen=True, eq=False)
class Chain:
    """A start, then sweeps over the steps, with every ancilla reset after each step.

    Steps in a row that share no site form a layer. Within one, each has ancillas of its own, and
    the next layer uses the same ones again. Without `parallel`, each step is a layer.
    `jumps` are those of the steps, in their order.
    """

    start: Start
    steps: Sequence[Step]
    schedule: str
    parallel: bool = True
    jumps: Sequence[Jump] = ()

    @cached_property
    def layers(self) -> list[list[Step]]:
        layers: list[list[Step]] = []
        busy: set[int] = set()
        for step in self.steps:
            if not (layers and self.parallel and busy.isdisjoint(step.sites)):
                layers.append([])
                busy.clear()
            layers[-1].append(step)
            busy.update(step.sites)
        return layers

    @cached_property
    def distinct(self) -> Counter[Step]:
        """The local steps, and how many places each has."""
        return Counter(step.local for step in self.steps)

    @cached_property
    def branches(self) -> int:
        """The most Kraus operators that a step has."""
        labels = max(step.accept.registers.outputs - len(step.sites) for step in self.distinct)
        return int(2**labels) + len(self.steps[0].reject)

    @cached_property
    def ancillas(self) -> dict[Step, range]:
        """The qubits of the whole circuit that each step has for ancillas."""
        return self.ancillas_within(math.inf)

    def ancillas_within(self, width: float) -> dict[Step, range]:
        """The same, but a layer that would outgrow the width takes its first ancillas again."""
        size, found = self.start.num_qubits, {}
        for layer in self.layers:
            first = size
            for step in layer:
                count = step.local.counts().qubits - len(step.sites)
                first = first if first + count <= width else size
                found[step] = range(first, first + count)
                first += count
        return found

    @cached_property
    def sweep_counts(self) -> Counts:
        """Each step once. A random sweep costs the same on average."""
        counts = in_sequence((step.counts(), times) for step, times in self.distinct.items())
        return replace(counts, qubits=max(each.stop for each in self.ancillas.values()))

    def counts(self, sweeps: int) -> Counts:
        qubits, resets = self.sweep_counts.qubits, sum(map(len, self.ancillas.values()))
        start = Counts(qubits, Counter(self.start_circuit.count_ops()))
        return in_sequence(
            [(start, 1), (self.sweep_counts, sweeps), (Counts(qubits, {"reset": resets}), sweeps)]
        )

    @cached_property
    def start_circuit(self) -> QuantumCircuit:
        size = self.start.num_qubits
        partner = {site: self.ancillas[step].start for step in self.steps for site in step.sites}
        return self.start.circuit([partner.get(site, size) for site in range(size)])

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
        whole.compose(self.start_circuit, range(self.start_circuit.num_qubits), inplace=True)
        yield whole

        for _ in range(sweeps):
            for step in self.order(random):
                qubits = [*step.sites, *self.ancillas[step]]
                whole.compose(self.circuits[step.local], qubits, inplace=True, copy=False)
                whole.reset(self.ancillas[step])
            yield whole

    def order(self, random: np.random.Generator) -> Sequence[Step]:
        """The steps of one sweep."""
        if self.schedule != "random":
            return self.steps
        return [self.steps[int(random.integers(len(self.steps)))] for _ in self.steps]

    @cached_property
    def circuits(self) -> dict[Step, QuantumCircuit]:
        """Of the local steps."""
        return {step: step.circuit() for step in self.distinct}

    def channels(self, kraus: Mapping[Step, Matrix]) -> list[KrausMap]:
        """For each step, from the Kraus operators of the local steps."""
        return [KrausMap(kraus[step.local], step.sites) for step in self.steps]

    def applications(self, sweeps: int) -> int:
        """How many channels it takes to iterate the chain on a density matrix."""
        return sweeps * len(self.steps) ** (2 if self.schedule == "random" else 1)
