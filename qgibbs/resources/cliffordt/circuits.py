"""A program, or one step of it, as a Qiskit circuit in a fault-tolerant set of gates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qgibbs.errors import InputError
from qgibbs.gates.circuits import BYTES_PER_GATE
from qgibbs.gates.routine import opaque_gates
from qgibbs.resources.cliffordt.blocks import Block, Repeats
from qgibbs.resources.cliffordt.program import Program, Routines
from qgibbs.resources.cliffordt.protocols import GRIDSYNTH
from qgibbs.resources.cliffordt.writing import Writer
from qgibbs.sampler.step import Step
from qgibbs.support.limits import require_memory

CLIFFORD_T, CLIFFORD_RZ = GATE_SETS = ("clifford+t", "clifford+rz")
_GATES_PER_T, _GATES_PER_ADDER = 2.7, 45  # of a synthesised rotation; and an adder with its frames


@dataclass(frozen=True, eq=False)
class ProgramCircuit:
    """The whole of a program, or else one `step` without its resets, in one of `GATE_SETS`."""

    given: Program
    gates: str
    step: Step | None = None

    def __post_init__(self) -> None:
        if opaque := opaque_gates(self.given.chain.counts(1)):
            raise InputError(
                f"your gate {min(opaque)!r} has no definition, so it cannot be written as "
                f"{self.gates}; define it, or leave out gates"
            )

    @property
    def size(self) -> int:
        """A forecast of its gates."""
        program, blocks = self._counted, self._blocks(self._counted)
        plain = self.step.counts() if self.step else program.chain.counts(program.sweeps)
        of_adders, rotations = blocks.adders() * _GATES_PER_ADDER, blocks.rotations().total()
        each = 5 + (self.gates == CLIFFORD_T) * _GATES_PER_T * program.t_per_rotation
        return int(plain.size + of_adders + rotations * each)

    def circuit(self, random: np.random.Generator) -> QuantumCircuit:
        require_memory(
            BYTES_PER_GATE * (gates := self.size),
            f"a circuit of about {gates:,} gates",
            "ask for fewer sweeps or for single steps",
        )
        program = self._counted
        if not program.routines.is_filled:
            program = replace(program, routines=Routines(program.chain, always=True))
        blocks, size = self._blocks(program), program.chain.start.num_qubits
        bits = 0 if program.protocol.is_unitary else max(block.pool for block in blocks)
        error = program.rotation_error if self.gates == CLIFFORD_T else None
        written = cache(Writer(blocks.width, error, bits).circuit)
        ancillas = QuantumRegister(blocks.width - size, "ancilla")
        whole = QuantumCircuit(QuantumRegister(size, "system"), ancillas)
        if bits:
            whole.add_register(ClassicalRegister(bits, "carry"))
        for block in blocks if self.step else _in_order(program, random):
            whole.compose(written(block), inplace=True, copy=bits > 0)
        return whole

    @cached_property
    def _counted(self) -> Program:
        """Only gridsynth gives one fixed sequence of gates."""
        return replace(self.given, protocol=GRIDSYNTH) if self.gates == CLIFFORD_T else self.given

    def _blocks(self, program: Program) -> Repeats:
        return program.alone(self.step) if self.step else program.whole


def _in_order(program: Program, random: np.random.Generator) -> Iterator[Block]:
    yield program.start
    for (chain, _), (blocks, sweeps) in zip(program.chain.stages(0), program.stages, strict=True):
        for _ in range(sweeps):
            if chain.schedule == "random":
                own = dict(zip(chain.steps, blocks, strict=True))
                yield from map(own.__getitem__, chain.order(random))
            else:
                yield from blocks
