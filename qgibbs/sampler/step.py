"""One step of the chain: accept and reject in one amplified isometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from qgibbs.encodings import BlockEncoding, Counts, amplify, stack
from qgibbs.encodings.amplification import Amplified
from qgibbs.encodings.embedding import Embedded
from qgibbs.errors import require_integer
from qgibbs.gates.blocks import Blocks
from qgibbs.gates.routine import Label, Routine
from qgibbs.sampler.polar import Rejection
from qgibbs.sampler.repair import Repaired
from qgibbs.support.arrays import Matrix, embedded
from qgibbs.support.display import Displayed
from qgibbs.support.limits import require_memory


@dataclass(frozen=True, eq=False)
class Step(Displayed):
    """One step of the chain, which is the channel σ ↦ LσL† + ΣₖKₖσKₖ†.

    L applies a jump with an amplitude that depends on the change of energy, and the Kₖ are what
    happens otherwise. Apply `circuit()` and discard its ancillas: nothing is post-selected.

    Attributes:
        accept: L, or for several jumps at once their dilation Σ|a> ⊗ Lᵃ.
        reject: The operators Kₖ.
        jump: A name for the jump that L proposes.
    """

    accept: BlockEncoding
    reject: Sequence[BlockEncoding]
    jump: str = ""

    # Whether it acts on all sites with ancillas beside them, and so is followed gate by gate
    # wherever the system is too large for a matrix.
    is_spread: ClassVar[bool] = False

    @property
    def sites(self) -> tuple[int, ...]:
        """The system's qubits that the step acts on."""
        return tuple(range(self.accept.registers.inputs))

    @property
    def local(self) -> "Step":
        """The same step in a system of only `sites`. Equal neighbourhoods share one."""
        return self

    @cached_property
    def dilation(self) -> BlockEncoding:
        """|0> ⊗ L + Σₖ|k> ⊗ Kₖ, nearly an isometry."""
        match self.reject:
            case [Rejection() | Repaired() as only] if only.accept is self.accept:
                return only.dilation()  # its alpha is already 1
        return stack([self.accept, *self.reject])

    @cached_property
    def encoding(self) -> BlockEncoding:
        """The dilation, amplified to subnormalisation 1."""
        return amplify(self.dilation)

    def circuit(self) -> QuantumCircuit:
        """The unitary: the system's qubits first, then ancillas that start in |0>."""
        return self.encoding.circuit()

    def blocks(self) -> QuantumCircuit:
        """The same unitary as `circuit()`, with its gates gathered in labelled blocks.

        The blocks are Qiskit gates, so `decompose` opens them level by level.

        >>> from qgibbs.oracles import ProductFormula
        >>> from qgibbs.sampler import fused_step
        >>> step = fused_step("X0", ProductFormula("tfim:2", max_step=0.2), nodes=3)
        >>> [each.operation.label for each in step.blocks().data]
        ['evolve', 'U', 'reflect', 'U†', 'reflect', 'U', 'evolve†']
        """
        roles, blocks = self._roles(), Blocks(self.local._labels())
        circuit = QuantumCircuit(qubits := [Qubit() for _ in roles])
        for role in dict.fromkeys(roles):
            own = [qubit for qubit, each in zip(qubits, roles, strict=True) if each == role]
            circuit.add_register(
                QuantumRegister(
                    name="bath" if self.is_spread and role == "label" else role, bits=own
                )
            )
        return circuit.compose(blocks.circuit(self.encoding._routine()))

    def draw(self, *, depth: int = 4) -> Any:
        """A Matplotlib figure of `blocks()`, and below it of what each kind of block holds.

        Args:
            depth: The number of levels to show. With 1 no block is opened.
        """
        from qgibbs.sampler.drawing import figure  # it imports Matplotlib

        require_integer("depth", depth, least=1)
        return figure(self.blocks(), self._title, depth)

    def counts(self) -> Counts:
        """What `circuit()` contains, without building it."""
        return self.encoding.counts()

    def kraus(self) -> Matrix:
        """The amplified L or Lᵃ, then K₁, … from the matrix reading, along the first axis.

        They leave out what the amplification leaks, so ΣM†M is slightly below I.
        """
        isometry = self.encoding.matrix()
        dimension = isometry.shape[1]
        tallest = max(2**each.registers.outputs for each in [self.accept, *self.reject])
        branches = zip(
            [self.accept, *self.reject], isometry.reshape(-1, tallest, dimension), strict=False
        )
        kept = [rows[: 2**branch.registers.outputs] for branch, rows in branches]
        return np.concatenate(kept).reshape(-1, dimension, dimension)

    @property
    def _title(self) -> str:
        return "A bath cycle" if self.is_spread else f"The step for {self.jump or 'one jump'}"

    def _roles(self) -> list[str]:
        """What each qubit of the circuit is for. One with several uses gets the first name."""
        (inputs, outputs, _), routine = self.encoding.registers, self.encoding._routine()
        others = (
            "time" if qubit in routine.clocks else "ancilla" if qubit < routine.width else "work"
            for qubit in range(outputs, routine.width + routine.work)
        )
        return [*["system"] * inputs, *["label"] * (outputs - inputs), *others]

    def _labels(self) -> dict[Routine, Label]:
        """For the routines of its operators, with each number of controls that they occur with."""
        self.encoding._routine()
        several = len(self.reject) > 1
        named = {x: "K" + f"{k}" * several for k, x in enumerate(self.reject, start=1)}
        repeated = self.encoding.operand if isinstance(self.encoding, Amplified) else self.dilation
        named |= {self.accept: "L", repeated: "U"}
        return {
            routine: Label(text, controls)
            for encoding, text in named.items()
            for controls, routine in encoding._routines.items()
            if encoding is not self.encoding
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalStep(Step):
    """A step on some sites of a larger system."""

    _local: Step
    _sites: tuple[int, ...]

    @classmethod
    def placed(cls, step: Step, sites: tuple[int, ...], num_qubits: int, jump: str) -> "LocalStep":
        accept, *reject = (Embedded(x, sites, num_qubits) for x in [step.accept, *step.reject])
        return cls(accept, tuple(reject), jump, _local=step, _sites=sites)

    @property
    def sites(self) -> tuple[int, ...]:
        return self._sites

    @property
    def local(self) -> Step:
        return self._local

    @cached_property
    def dilation(self) -> BlockEncoding:
        return Embedded(self.local.dilation, self.sites, self.accept.registers.inputs)

    @cached_property
    def encoding(self) -> BlockEncoding:
        return Embedded(self.local.encoding, self.sites, self.accept.registers.inputs)

    def kraus(self) -> Matrix:
        kraus, size = self.local.kraus(), self.accept.registers.inputs
        require_memory(
            16 * len(kraus) * 4**size, f"Kraus operators on {size} qubits", "read those of `local`"
        )
        return embedded(kraus, self.sites, size)
