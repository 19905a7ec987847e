"""A job's native circuits under a fake backend's noise, on a matrix product density operator."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.providers import BackendV2

from qgibbs.arrays import Matrix
from qgibbs.devices.native import Block, Program
from qgibbs.errors import TooLargeError
from qgibbs.execution.jobs import Demand
from qgibbs.mpdo.line import Line
from qgibbs.mpdo.passage import Passage
from qgibbs.mpdo.reading import Reading
from qgibbs.mpdo.train import Accuracy, all_zeros, largest_bonds
from qgibbs.mpdo.transfers import Transfer, fused
from qgibbs.progress import Advance
from qgibbs.service.noise import Noise
from qgibbs.service.resets import RESETS

_CUTOFF = 1e-9
_SHORT = 8  # qubits on a line that need not be narrow, and can afford the larger bond
_LARGEST_BOND, _LARGEST_SHORT_BOND = 64, 128
_WIDEST_FUSED = 4  # qubits: a patch of radius 1 and its ancilla
_GATE_SECONDS, _DRAW_SECONDS = 5e-5, 1e-6  # to read and fuse one, and for one bit of one shot
_SHOTS_AT_ONCE = 20_000
_PROJECTORS = np.array([[1.0, 0, 0, 1], [1, 0, 0, -1]]) / 2


class Followed(NamedTuple):
    """The state before the readout, its largest bond so far, and all that truncation dropped."""

    reading: Reading
    bond: int
    dropped: float


def least_seconds(program: Program) -> float:
    """To set up a `Network`, which can then forecast the rest."""
    stages = (block for factor in program.factors for block in program.native.stages(factor))
    return _GATE_SECONDS * sum(len(each.circuit) for each in stages)


class Network:
    """The sites lie in the order of `line`. A qubit whose state outlasts a sweep lies beside one.

    Raises:
        TooLargeError: If the qubits in use are not near enough to a line.
    """

    def __init__(self, program: Program, backend: BackendV2, line: Line) -> None:
        native = program.native
        self.program, sites = program, native.layout.sites
        self._kept = [*sites, *sorted(_outlasting(native.start, native.sweep) - set(sites))]
        is_short = len(self._kept) <= _SHORT
        if not (is_short or line.is_narrow):
            raise TooLargeError("H is not a chain, a ring or a narrow ladder")
        beside = native.chip.hops[np.ix_(self._kept, sites)].argmin(axis=1)
        self._positions = np.argsort(np.argsort(line.positions[beside], kind="stable"))
        self._noise = Noise(backend, native.qubits)
        self.accuracy = Accuracy(_CUTOFF, _LARGEST_SHORT_BOND if is_short else _LARGEST_BOND)
        self._bonds = largest_bonds([4] * len(self._kept)).clip(max=self.accuracy.max_bond).tolist()
        self._zero = all_zeros(len(self._kept))
        self._passages = {1: self._converted(1)}
        self._followed: dict[int, Followed] = {}

    def demand(self, shots: int) -> Demand:
        """With every bond at its cap."""
        program, (start, sweep) = self.program, self._passages[1]
        each = start.seconds(self._bonds) + program.sweeps * sweep.seconds(self._bonds)
        bits = shots * len(self._kept) * program.num_circuits
        seconds = least_seconds(program) + len(program.factors) * each + _DRAW_SECONDS * bits
        return Demand(seconds, start.num_bytes(self._bonds) + sweep.num_bytes(self._bonds) + bits)

    def follow(self, factor: int, advance: Advance = lambda _: None) -> Followed:
        """At a multiple of the noise. It advances by one for the start and for each sweep."""
        if factor not in self._followed:
            start, sweep = self._passages.pop(factor, None) or self._converted(factor)
            state, bond, dropped = self._zero, 1, 0.0
            for passage in [start, *[sweep] * self.program.sweeps]:
                state = passage(state, self.accuracy)
                bond, dropped = max(bond, passage.largest_bond), dropped + state.dropped
                advance(1)
            self._followed[factor] = Followed(Reading(state), bond, dropped)
        return self._followed[factor]

    def state(self, factor: int = 1) -> Matrix:
        """The density matrix of the sites before the readout, in Qiskit's order."""
        own = self._positions[: len(self.program.native.layout.sites)]
        return self.follow(factor).reading.state_at(own)

    def counts(self, shots: int, seed: int | None) -> list[dict[str, int]]:
        """For each of the program's circuits."""
        program, random = self.program, np.random.default_rng(seed)
        runs = [(self.follow(x).reading, y) for x in program.factors for y in program.readouts]
        runs += [(Reading(self._zero), each) for each in program.calibrations]
        return [self._drawn(reading, block, shots, random) for reading, block in runs]

    def _converted(self, factor: int) -> list[Passage]:
        return [self._passage(block.circuit) for block in self.program.native.stages(factor)]

    def _passage(self, circuit: QuantumCircuit) -> Passage:
        """A deep step on a few qubits is quicker as one channel, and a shallow layer as it is."""
        pairs = fused(self._transfers(circuit))
        steps = fused(pairs, _WIDEST_FUSED)
        is_deep = len(pairs) > _WIDEST_FUSED**2 * len(steps) / 2
        return Passage(steps if is_deep else pairs, self._positions, self.accuracy.cutoff)

    def _transfers(self, circuit: QuantumCircuit) -> Iterator[Transfer]:
        """A qubit that is not kept becomes a new ancilla at each reset."""
        wires = {qubit: wire for wire, qubit in enumerate(self._kept)}
        kept, unused = set(wires), itertools.count(len(wires))
        for name, qubits, operation in _instructions(circuit):
            for qubit in qubits:
                if qubit not in wires or (name in RESETS and qubit not in kept):
                    wires[qubit] = next(unused)
            yield Transfer(
                self._noise.transfer(operation, qubits), tuple(map(wires.__getitem__, qubits))
            )

    def _drawn(
        self, reading: Reading, readout: Block, shots: int, random: np.random.Generator
    ) -> dict[str, int]:
        sites = self.program.native.layout.sites
        effects = {qubit: self._noise.misreading(qubit).T @ _PROJECTORS for qubit in self._kept}
        for name, qubits, operation in reversed(list(_instructions(readout.circuit))):
            if name != "measure":
                effects[qubits[0]] = effects[qubits[0]] @ self._noise.transfer(operation, qubits)
        along = np.array(list(effects.values()))[np.argsort(self._positions)]
        counts: Counter[str] = Counter()
        for first in range(0, shots, _SHOTS_AT_ONCE):
            bits = reading.drawn(along, min(_SHOTS_AT_ONCE, shots - first), random)
            digits = bits[:, self._positions[: len(sites)][::-1]] + ord("0")
            counts.update(row.tobytes().decode() for row in digits)
        return dict(sorted(counts.items()))


def _instructions(circuit: QuantumCircuit) -> Iterator[tuple[str, tuple[int, ...], Instruction]]:
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    for each in circuit.data:
        if each.name != "barrier":
            yield each.name, tuple(index[qubit] for qubit in each.qubits), each.operation


def _outlasting(start: Block, sweep: Block) -> set[int]:
    """The qubits on which a sweep may find something else than |0>, and does not reset it."""
    before, during = (
        [(q, name) for name, on, _ in _instructions(x.circuit) if name != "delay" for q in on]
        for x in (start, sweep)
    )
    left = {q for uses in (before, during) for q, name in dict(uses).items() if name not in RESETS}
    return {q for q, name in dict(reversed(during)).items() if name not in RESETS} & left
