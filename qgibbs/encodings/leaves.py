"""The encodings that all others are built from."""

import re
from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings.base import MatrixReader, Unitary
from qgibbs.errors import InputError, quoted, require_integer
from qgibbs.gates.routine import Label, Operation, Routine, gate
from qgibbs.gates.synthesis import controlled_letter, under_controls
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import make_fields_native


@dataclass(frozen=True, eq=False, repr=False)
class Identity(Unitary):
    """The identity on `size` qubits, which takes no gates. Use it to add a constant.

    >>> from qgibbs.encodings import Identity, Pauli
    >>> projector = (Identity(1) - Pauli("Z")) / 2
    >>> print(projector.matrix().real)
    [[0. 0.]
     [0. 1.]]
    """

    size: int

    _is_self_inverse = True

    def __post_init__(self) -> None:
        make_fields_native(self)
        require_integer("the number of qubits", self.size, least=1)

    @property
    def num_qubits(self) -> int:
        return self.size

    def _decompose(self, controls: int) -> Routine:
        return Routine(controls + self.size, [])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return np.eye(read.size(self.size), dtype=complex)


@dataclass(frozen=True, eq=False, repr=False)
class Pauli(Unitary):
    """A Pauli string, which is unitary and so has alpha 1 and no ancillas.

    Args:
        label: A Qiskit label such as ``"XIZ"``, whose rightmost letter acts on qubit 0.
        oracle: The name under which each call is counted in `Counts.queries`.

    >>> from qgibbs.encodings import Pauli
    >>> print(Pauli("IZ").matrix().diagonal().real)
    [ 1. -1.  1. -1.]
    """

    label: str
    oracle: str = "pauli"

    _is_self_inverse = True

    def __post_init__(self) -> None:
        if not isinstance(self.label, str) or not re.fullmatch("[IXYZ]+", self.label):
            raise InputError(f"{quoted(self.label)} is not a Pauli label; write one like 'XIZ'")

    @property
    def num_qubits(self) -> int:
        return len(self.label)

    def _decompose(self, controls: int) -> Routine:
        factors = {qubit: each for qubit, each in enumerate(self.label[::-1]) if each != "I"}

        def build(controlled: bool) -> Routine:
            body: list[Operation] = []
            for qubit, letter in enumerate(factors.values(), start=controlled):
                if controlled:
                    body += controlled_letter(letter, 0, qubit)
                else:
                    body.append(gate(letter.lower(), qubit))
            return Routine(controlled + len(factors), body)

        support = (controls + qubit for qubit in factors)
        call = under_controls(build, controls)(*range(controls), *support)
        width, label = controls + self.num_qubits, Label("A", controls, False, is_hermitian=True)
        return Routine(width, [call], oracle=self.oracle, component="jumps", label=label)

    def _matrix(self, read: MatrixReader) -> Matrix:
        return read.strings(SparsePauliOp(self.label))
