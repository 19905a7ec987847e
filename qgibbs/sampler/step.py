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
from qgibbs.encodings.base import MatrixReader
from qgibbs.encodings.embedding import Embedded, OnModes
from qgibbs.errors import require_integer
from qgibbs.gates.blocks import Blocks
from qgibbs.gates.routine import Label, Routine
from qgibbs.hamiltonians.sector import Sector
from qgibbs.sampler.polar import Rejection
from qgibbs.sampler.repair import Repaired
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix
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
    # Whether `sites` are fermionic modes, which are brought together around the `local` step.
    is_gathered: ClassVar[bool] = False
    # Whether it only applies a Pauli string at random, so that it needs no matrix however wide.
    is_symmetry: ClassVar[bool] = False

    @property
    def sites(self) -> tuple[int, ...]:
        """The system's qubits that the step acts on. Other fermionic modes may get a sign."""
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
        return self._kraus_in(None)

    def _kraus_in(self, sector: Sector | None) -> Matrix:
        isometry = self.encoding._matrix_in(sector)
        dimension = isometry.shape[1]
        sizes = [
            MatrixReader(sector).size(x.registers.outputs) for x in [self.accept, *self.reject]
        ]
        branches = zip(sizes, isometry.reshape(-1, max(sizes), dimension), strict=False)
        kept = [rows[:size] for size, rows in branches]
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
    _placing: ClassVar[type[Embedded]] = Embedded

    @classmethod
    def placed(cls, step: Step, sites: tuple[int, ...], num_qubits: int, jump: str) -> "LocalStep":
        accept, *reject = (cls._placing(x, sites, num_qubits) for x in [step.accept, *step.reject])
        return cls(accept, tuple(reject), jump, _local=step, _sites=sites)

    @property
    def sites(self) -> tuple[int, ...]:
        return self._sites

    @property
    def local(self) -> Step:
        return self._local

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self._placing(self.local.dilation, self.sites, self.accept.registers.inputs)

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self._placing(self.local.encoding, self.sites, self.accept.registers.inputs)

    def _kraus_in(self, sector: Sector | None) -> Matrix:
        kraus, size = self.local.kraus(), self.accept.registers.inputs
        require_memory(
            16 * len(kraus) * 4**size, f"Kraus operators on {size} qubits", "read those of `local`"
        )
        return KrausMap(kraus, self.sites, is_gathered=self.is_gathered).on(size, sector)


@dataclass(frozen=True, eq=False, kw_only=True)
class GatheredStep(LocalStep):
    """A step on some fermionic modes, which are brought together once and then put back."""

    is_gathered = True
    _placing = OnModes

    def spanning(self) -> LocalStep:
        """The same as a step on qubits, which are all up to its highest mode."""
        span = tuple(range(self.sites[-1] + 1))
        wide = GatheredStep.placed(self.local, self.sites, len(span), self.jump)
        own = _Spanning(wide.accept, wide.reject, self.jump, gathered=wide)
        return LocalStep.placed(own, span, self.accept.registers.inputs, self.jump)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Spanning(Step):
    gathered: Step

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.gathered.dilation

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self.gathered.encoding

    def _kraus_in(self, sector: Sector | None) -> Matrix:
        return self.gathered._kraus_in(sector)
