"""A user's block-encoding as a jump."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix
from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.given import readable_matrix
from qgibbs.errors import InputError, require_integer
from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.loading import load_operator

LARGEST_READ = 6  # qubits of a user's encoding whose matrix is read to learn what it is


@dataclass(frozen=True, eq=False)
class JumpOracle:
    """An encoding of a jump A, or of a dilation Σ|a> ⊗ Aᵃ, on some of the system's qubits.

    Attributes:
        encoding: The label a, if any, is its outputs beyond its inputs.
        sites: The system qubit for each of its inputs; by default all, in order.
        operators: A, or the Aᵃ in order, as Pauli sums on its own inputs. The planner needs them
            if the encoding is opaque or has over six inputs. Else they are checked, if given.
        name: For the step; by default from the sites.
    """

    encoding: BlockEncoding
    sites: Sequence[int] | None = None
    operators: HamiltonianLike | Sequence[HamiltonianLike] | None = None
    name: str | None = None

    def placed(self, num_qubits: int) -> "Placed":
        if not isinstance(self.encoding, BlockEncoding):
            raise InputError("a JumpOracle holds a block-encoding; see encodings.from_circuit")
        inputs, outputs, _ = self.encoding.registers
        given = range(num_qubits) if self.sites is None else self.sites
        sites = tuple(given) if isinstance(given, Iterable) else (given,)
        for site in sites:
            require_integer("a jump's site", site, least=0)
        if not len(set(sites)) == len(sites) == inputs <= outputs or max(sites) >= num_qubits:
            raise InputError(
                f"a jump from {inputs} to {outputs} qubits does not fit the sites {list(sites)} of "
                f"a system of {num_qubits}; give JumpOracle one site for each input"
            )
        block = readable_matrix(self.encoding) if inputs <= LARGEST_READ else None
        local = self._stated() if block is None else self._read(block)
        require_room(self.encoding, local, "a jump")
        spread = tuple(each.apply_layout(list(sites), num_qubits) for each in local)
        return Placed(self.encoding, sites, spread, is_promised=block is None)

    def _stated(self) -> list[SparsePauliOp]:
        inputs, outputs, _ = self.encoding.registers
        if self.operators is None:
            raise InputError(
                f"a jump that is opaque, or acts on over {LARGEST_READ} qubits, cannot be read; "
                "wrap it in a JumpOracle with its sites, and with its operators if it is opaque"
            )
        several = isinstance(self.operators, list | tuple)
        listed = list(self.operators) if several else [self.operators]  # type: ignore[arg-type]
        if not 0 < len(listed) <= 2 ** (outputs - inputs):
            raise InputError(
                f"a label of {outputs - inputs} qubits cannot hold {len(listed)} jumps"
            )
        return [load_operator(each, inputs) for each in listed]

    def _read(self, block: Matrix) -> list[SparsePauliOp]:
        rounding = 1e-12 * self.encoding.alpha
        if self.operators is not None:
            miss = np.linalg.norm(block - _stacked(self._stated(), len(block)), 2)
            if miss > self.encoding.error + 1e4 * rounding:
                raise InputError(
                    f"a jump's circuit differs from its stated operators by {miss:.2g}; check "
                    "alpha, the global phase and the order of the qubits"
                )
        parts = block.reshape(-1, block.shape[1], block.shape[1])
        read = (SparsePauliOp.from_operator(each, atol=0, rtol=0) for each in parts)
        return [each.simplify(atol=rounding, rtol=0) for each in read]


@dataclass(frozen=True, eq=False, repr=False)
class Placed(BlockEncoding):
    """A small encoding on given sites of the system, and the operators that it holds there."""

    operand: BlockEncoding
    sites: tuple[int, ...]
    operators: tuple[SparsePauliOp, ...]
    is_promised: bool

    @cached_property
    def registers(self) -> Registers:
        idle = self.operators[0].num_qubits - len(self.sites)
        return Registers(*(size + idle for size in self.operand.registers))

    @cached_property
    def alpha(self) -> float:
        return self.operand.alpha

    @cached_property
    def error(self) -> float:
        return self.operand.error

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.registers
        outer, system, rest = split_qubits(controls, size, width - size)
        call = self.operand._routine(controls)(*outer, *(system[s] for s in self.sites), *rest)
        return Routine(rest.stop, [call])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return _stacked(self.operators, 2**self.registers.outputs)


def require_room(encoding: BlockEncoding, operators: Sequence[SparsePauliOp], name: str) -> None:
    """No block has a norm above its alpha, and the root mean square is below the norm."""
    least = float(np.linalg.norm(np.concatenate([each.coeffs for each in operators])))
    if least > (1 + 1e-9) * encoding.alpha + encoding.error:
        raise InputError(
            f"{name} has a norm of at least {least:.3g}, which no encoding with alpha "
            f"{encoding.alpha:.3g} can hold; give from_circuit the circuit's alpha"
        )


def _stacked(operators: Sequence[SparsePauliOp], rows: int) -> Matrix:
    filled = np.vstack([each.to_matrix() for each in operators])
    return np.pad(filled, ((0, rows - len(filled)), (0, 0)))
