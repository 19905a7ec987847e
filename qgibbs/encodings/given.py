"""A user's circuit as a block-encoding."""

from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers
from qgibbs.errors import (
    InputError,
    TooLargeError,
    require_finite,
    require_integer,
    require_positive,
)
from qgibbs.gates import circuits
from qgibbs.gates.control import controlled
from qgibbs.gates.routine import Routine, opaque_gates
from qgibbs.gates.synthesis import under_controls
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import native_arguments

_MOST_WORK = 2**31  # amplitudes times gates: some tens of seconds


class UnreadableError(InputError):
    """The block of a user's circuit cannot be computed."""


def readable_matrix(encoding: BlockEncoding) -> Matrix | None:
    """`matrix()`, or None if the encoding holds a circuit that is opaque or too large."""
    try:
        return encoding.matrix()
    except (UnreadableError, TooLargeError):
        return None


def unreadable_oracles(holder: object) -> set[str]:
    """The names of users' circuits in an encoding or a step for which a promise stands in."""
    names, seen, waiting = set(), set(), [holder]
    while waiting:
        if id(each := waiting.pop()) in seen:
            continue
        seen.add(id(each))
        if isinstance(each, Given):
            names |= {each.oracle} if readable_matrix(each) is None else set()
        elif isinstance(each, tuple | list):
            waiting += each
        elif is_dataclass(each):
            waiting += [getattr(each, field.name) for field in fields(each)]
    return names


@native_arguments
def from_circuit(
    circuit: QuantumCircuit,
    inputs: int,
    *,
    outputs: int | None = None,
    work: int = 0,
    alpha: float = 1.0,
    error: float = 0.0,
    self_inverse: bool = False,
    oracle: str = "oracle",
) -> BlockEncoding:
    """Wrap your unitary circuit as an encoding of X = alpha times its top-left block.

    Gates are decomposed by their definitions, global phase included. A gate without a definition is
    opaque. It stays in circuits and counts under its own name, with ``_dg`` after it when inverted
    and ``c_`` before it when controlled, and the encoding then has no `matrix()`.

    Args:
        circuit: A circuit with the system's qubits first, then ancillas, then work qubits.
        inputs: The number of the system's qubits. All later qubits start in |0>.
        outputs: The number of qubits that are not projected on |0>; by default `inputs`.
        work: How many of the last qubits always end in |0> again, so that others can use them.
        alpha: The subnormalisation.
        error: A bound on how far X is from the operator that you intend, in operator norm. What
            Qiskit's definitions of `UnitaryGate` miss, up to six qubits each, is added to it.
        self_inverse: Whether the circuit undoes itself, which halves its uses in qubitization.
        oracle: The name under which each call is counted in `Counts.queries`.

    >>> from qiskit import QuantumCircuit
    >>> from qgibbs.encodings import from_circuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.x(0), circuit.cx(0, 1)  # the ancilla stays 0 only if qubit 0 started as 1
    >>> print(from_circuit(circuit, inputs=1).matrix().real.round(12) + 0)
    [[0. 1.]
     [0. 0.]]
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"an oracle must be a QuantumCircuit, not a {type(circuit).__name__}")
    outputs = inputs if outputs is None else outputs
    require_integer("inputs", inputs, least=1)
    require_integer("outputs", outputs, least=1)
    require_integer("work", work, least=0)
    require_positive("alpha", alpha)
    require_finite("error", error)
    if max(inputs, outputs) + work > circuit.num_qubits:
        raise InputError(
            f"a circuit of {circuit.num_qubits} qubits has no room for a block on "
            f"{max(inputs, outputs)} and {work} work qubits"
        )
    slips = list[float]()
    gates = circuits.from_circuit(circuit, scratch=work, slips=slips)
    error = abs(error) + alpha * sum(slips)
    return Given(gates, inputs, outputs, self_inverse, oracle, float(alpha), float(error))


@dataclass(frozen=True, eq=False, repr=False)
class Given(BlockEncoding):
    gates: Routine
    inputs: int
    outputs: int
    self_inverse: bool
    oracle: str
    alpha: float = 1.0
    error: float = 0.0

    @cached_property
    def registers(self) -> Registers:
        return Registers(self.inputs, self.outputs, self.gates.width)

    @property
    def _is_self_inverse(self) -> bool:
        return self.self_inverse

    def _decompose(self, controls: int) -> Routine:
        routine = under_controls(lambda on: controlled(self.gates) if on else self.gates, controls)
        call = routine(*range(routine.width))
        return Routine(routine.width, [call], oracle=self.oracle, component="jumps")

    def _matrix(self, read: MatrixReader) -> Matrix:
        return self._block

    @cached_property
    def _block(self) -> Matrix:
        counts = self.gates.counts
        if opaque := opaque_gates(counts):
            raise UnreadableError(
                f"the oracle {self.oracle!r} has no matrix, as the gate {min(opaque)!r} is opaque; "
                "give that gate a definition, or read counts()"
            )
        if (1 + counts.size) * 2 ** (counts.qubits + self.inputs) > _MOST_WORK:
            raise UnreadableError(
                f"the oracle {self.oracle!r}, with {counts.size:,} gates on {counts.qubits} "
                "qubits, is too large to simulate for its matrix; read counts()"
            )
        # Every input at once: a second copy of the system numbers the columns.
        start = np.eye(2**self.inputs, 2**counts.qubits, dtype=complex).ravel()
        circuit, qubits = circuits.to_circuit(self.gates), range(counts.qubits)
        end = Statevector(start).evolve(circuit, qubits)
        if self.self_inverse and not np.allclose(end.evolve(circuit, qubits), start, atol=1e-8):
            raise InputError(f"the oracle {self.oracle!r} does not undo itself; unset self_inverse")
        columns = end.data.reshape(2**self.inputs, -1).T
        if np.abs(columns[2**self.gates.width :]).max(initial=0) > 1e-8:
            raise InputError(
                f"the oracle {self.oracle!r} does not return its work qubits to |0>; uncompute them"
            )
        block = self.alpha * columns[: 2**self.outputs]
        block.flags.writeable = False
        return block
