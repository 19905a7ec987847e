"""A block-encoding of any Pauli sum."""

import cmath
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.leaves import Pauli
from qgibbs.errors import InputError
from qgibbs.gates.iteration import index_values, iterate
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_letter, index_qubits, prepare, under_controls
from qgibbs.support.arrays import Matrix


def pauli_sum(operator: SparsePauliOp, oracle: str = "pauli_sum") -> BlockEncoding:
    """Encode a sum of Pauli strings Σ cⱼPⱼ, with alpha = Σ|cⱼ|.

    The circuit prepares a superposition of the terms' indices on ⌈log₂n⌉ ancillas, applies each of
    the n strings by unary iteration, and undoes the preparation. From four terms on, the iteration
    computes and uncomputes n − 3 logical ANDs, or n − 1 under a control. With real coefficients the
    circuit is its own inverse.

    Args:
        operator: The sum. Repeated strings are merged.
        oracle: The name under which each call is counted in `Counts.queries`.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> from qgibbs.encodings import pauli_sum
    >>> ising = pauli_sum(SparsePauliOp(["ZZ", "XI", "IX"], [-1, -0.5, -0.5]))
    >>> ising.alpha, ising.registers
    (2.0, Registers(inputs=2, outputs=2, width=4))
    """
    if not isinstance(operator, SparsePauliOp):
        raise InputError(
            f"pauli_sum takes a SparsePauliOp, not a {type(operator).__name__}; "
            "qgibbs.hamiltonians.load makes one from text or a model"
        )
    if operator.coeffs.dtype == object or not np.isfinite(operator.coeffs).all():
        raise InputError("the coefficients of a Pauli sum must be finite numbers")
    terms = operator.simplify(atol=0, rtol=0)
    if not terms.coeffs.any():
        raise InputError("the sum is zero, and a block-encoding needs alpha above 0")
    if len(terms) > 1:
        return PauliSum(terms, oracle)
    string = Pauli(terms.paulis[0].to_label(), oracle)
    return string if terms.coeffs[0] == 1 else complex(terms.coeffs[0]) * string


@dataclass(frozen=True, eq=False, repr=False)
class PauliSum(BlockEncoding):
    terms: SparsePauliOp
    oracle: str

    error = 0.0

    @cached_property
    def registers(self) -> Registers:
        size = self.terms.num_qubits
        return Registers(size, size, size + index_qubits(len(self.terms)))

    @cached_property
    def alpha(self) -> float:
        return float(np.abs(self.terms.coeffs).sum())

    @property
    def _is_self_inverse(self) -> bool:
        return not self.terms.coeffs.imag.any()

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.registers
        _, _, index = split_qubits(controls, size, width - size)
        weights = np.zeros(2 ** len(index))
        weights[index_values(len(self.terms))] = np.abs(self.terms.coeffs)
        select = under_controls(self._select, controls)(*range(index.stop))
        body = within([prepare(tuple(weights))(*index)], [select])
        return Routine(index.stop, body, oracle=self.oracle, component="jumps")

    def _select(self, controlled: bool) -> Routine:
        size, _, width = self.registers
        bits = width - size
        _, system, index, work = split_qubits(controlled, size, bits, bits - 1 + controlled)
        paulis = self.terms.paulis
        factors, coefficients = paulis.x + 2 * paulis.z.view(np.int8), self.terms.coeffs.tolist()
        controlled_factor = cache(controlled_letter)  # a long sum has millions of the same few

        def branch(number: int, flag: int) -> list[Operation]:
            coefficient, body = coefficients[number], list[Operation]()
            for site in np.flatnonzero(codes := factors[number]).tolist():
                body += controlled_factor("IXZY"[codes[site]], flag, system[site])
            if coefficient.imag:
                body.append(gate("p", flag, angle=cmath.phase(coefficient)))
            elif coefficient.real < 0:
                body.append(gate("z", flag))
            return body

        body = iterate(len(factors), branch, 0 if controlled else None, index, work)
        return Routine(index.stop, body, scratch=len(work))

    def _matrix(self, read: MatrixReader) -> Matrix:
        return read.strings(self.terms)
