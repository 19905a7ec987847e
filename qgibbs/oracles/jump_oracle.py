"""A user's block-encoding as a jump."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings.base import BlockEncoding, MatrixReader
from qgibbs.encodings.embedding import Embedded
from qgibbs.encodings.given import readable_matrix
from qgibbs.errors import InputError, require_integer
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.loading import load_operator
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import Matrix

LARGEST_READ = 6  # qubits of a user's encoding whose matrix is read to learn what it is


@dataclass(frozen=True, eq=False)
class JumpOracle:
    """Your own block-encoding of a jump A, placed on some of the system's qubits.

    Pass a list of them as the `jumps` of `qgibbs.compile`. The encoding may also be a dilation
    Σ|a> ⊗ Aᵃ of several jumps, which is the input that Section 7 of the paper assumes.

    Attributes:
        encoding: The block-encoding. Any outputs beyond its inputs hold the label a.
        sites: The system qubit for each of its inputs; by default all qubits, in order.
        operators: A, or the Aᵃ in order, as Pauli sums on the encoding's own inputs. They are
            required if the encoding is opaque or has more than six inputs. Otherwise they are
            optional, and are checked against the circuit.
        name: A name for the step; by default one is made from the sites.

    >>> from qgibbs.encodings import Pauli
    >>> from qgibbs.oracles import JumpOracle
    >>> from qgibbs.reference import BalancedMap, Reference
    >>> jumps = [JumpOracle(Pauli("X"), [site], name=f"flip {site}") for site in (0, 1)]
    >>> BalancedMap(Reference("tfim:2", beta=1), jumps).jumps
    ('flip 0', 'flip 1')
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
        require_alpha(self.encoding, local, "a jump")
        return Placed(self.encoding, sites, num_qubits, tuple(local), is_promised=block is None)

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
class Placed(Embedded):
    """A user's encoding on its sites, and the operators that it holds on its own inputs."""

    operators: tuple[SparsePauliOp, ...]
    is_promised: bool

    def on(self, sites: Sequence[int]) -> "Placed":
        """The same in a system of only these sites, which include its own."""
        own = tuple(sites.index(site) for site in self.sites)
        return replace(self, sites=own, num_qubits=len(sites))

    @property
    def slip(self) -> float:
        """A bound on how far the circuit is from its `operators`, or from those that were meant."""
        if self.is_promised:
            return self.error
        block = self.operand.matrix()
        return self.error + float(np.linalg.norm(block - _stacked(self.operators, len(block))))

    @property
    def terms(self) -> list[SparseTerms]:
        """The operators in the system."""
        return [SparseTerms.of(x).placed(self.sites, self.num_qubits) for x in self.operators]

    def _matrix(self, read: MatrixReader) -> Matrix:
        return _stacked([each.operator for each in self.terms], 2**self.registers.outputs)


def require_alpha(encoding: BlockEncoding, operators: Sequence[SparsePauliOp], name: str) -> None:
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
