"""The `evolution` option: which kind of simulator to build, and from what."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix, dagger
from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.given import readable_matrix
from qgibbs.errors import InputError, require_choice
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.structure import scaled, width_bound
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.jump_oracle import LARGEST_READ
from qgibbs.oracles.product_formula import ProductFormula
from qgibbs.oracles.qubitization import NEARLY_NOTHING, Qubitization
from qgibbs.oracles.simulation import Evolve, Repeated, Simulation

EvolutionLike: TypeAlias = str | BlockEncoding | Evolve
EVOLUTIONS = ("trotter", "qsvt")


class Tuning(NamedTuple):
    """The settings of a simulator. Each kind has only some of them."""

    step: float | None = None
    order: int | None = None
    error: float | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """Here H, the encoding and the circuits all include beta.

    Attributes:
        kind: One of `EVOLUTIONS`, or for a user's oracle ``"encoding"`` or ``"simulation"``.
        is_promised: Whether a user's oracle is taken at its word, because it cannot be read.
    """

    kind: str
    hamiltonian: SparsePauliOp
    encoding: BlockEncoding | None = None
    evolve: Evolve | None = None
    is_promised: bool = False

    @property
    def is_qubitized(self) -> bool:
        return self.kind in ("qsvt", "encoding")

    def simulator(self, tuning: Tuning) -> Simulator:
        if self.is_qubitized:
            assert tuning.error is not None
            return Qubitization(self.hamiltonian, error=tuning.error, encoding=self.encoding)
        assert tuning.step is not None
        if self.evolve is not None:
            return Simulation(self.hamiltonian, self.evolve, max_step=tuning.step)
        assert tuning.order is not None
        return ProductFormula(self.hamiltonian, max_step=tuning.step, order=tuning.order)

    def on(self, part: SparsePauliOp) -> "Source":
        """The same kind for a part of the system. An exact oracle stands in for a user's."""
        if self.evolve is None:
            return Source(self.kind, part)
        box = QuantumCircuit(part.num_qubits)
        box.append(Gate("exact", part.num_qubits, []), box.qubits)
        return Source(self.kind, part, evolve=lambda _: box)


def read_source(evolution: EvolutionLike, hamiltonian: SparsePauliOp, beta: float) -> Source:
    """A user's oracle is for H without beta. On a small system it is checked against H."""
    if isinstance(evolution, BlockEncoding):
        is_read = _check_encoding(evolution, hamiltonian)
        encoding = max(beta, NEARLY_NOTHING) * evolution
        return Source("encoding", beta * hamiltonian, encoding, is_promised=not is_read)
    if isinstance(evolution, QuantumCircuit):
        raise InputError(
            "a circuit alone does not say what it is; pass a function from a time to a circuit, "
            "or wrap a block-encoding of H with qgibbs.encodings.from_circuit"
        )
    if callable(evolution):
        evolve, is_read = evolution, _check_simulation(evolution, hamiltonian)
        return Source(
            "simulation", beta * hamiltonian, None, lambda t: evolve(beta * t), not is_read
        )
    require_choice("evolution", evolution, EVOLUTIONS)
    return Source(evolution, scaled(hamiltonian, beta))


def encoded_hamiltonian(encoding: BlockEncoding) -> SparsePauliOp:
    """The Pauli sum in a small encoding, for planning and for measuring the energy."""
    inputs, outputs, _ = encoding.registers
    block = readable_matrix(encoding) if inputs == outputs <= LARGEST_READ else None
    if block is None:
        raise InputError(
            f"H can be read only from a square encoding on up to {LARGEST_READ} qubits that is "
            "not opaque; give H as a Pauli sum, and the encoding as evolution"
        )
    terms = SparsePauliOp.from_operator(block, atol=0, rtol=0)
    if np.linalg.norm(block - dagger(block), 2) <= 2 * encoding.error:
        terms.coeffs = terms.coeffs.real
    return load(terms.simplify(atol=1e-12 * encoding.alpha, rtol=0))


def _check_encoding(encoding: BlockEncoding, hamiltonian: SparsePauliOp) -> bool:
    size = hamiltonian.num_qubits
    if encoding.registers[:2] != (size, size):
        raise InputError(f"the encoding of H must be a square block on {size} qubits")
    if size > LARGEST_READ or (block := readable_matrix(encoding)) is None:
        return False
    if (miss := _distance(block, hamiltonian)) > 2 * encoding.error + 1e-8 * encoding.alpha:
        raise InputError(
            f"the block-encoding differs from H by {miss:.2g}, and not by a constant; check its "
            "alpha, its global phase and the order of its qubits. Leave beta out of it"
        )
    return True


def _check_simulation(evolve: Evolve, hamiltonian: SparsePauliOp) -> bool:
    width = width_bound(hamiltonian)
    time = 0.1 / (width or 1.0)
    evolution = Simulation(hamiltonian, evolve, max_step=time).under_register(2 * time, 2)
    assert isinstance(evolution, Repeated)
    if hamiltonian.num_qubits > LARGEST_READ or evolution.simulated_step is None:
        return False
    energies, vectors = evolution.spectrum
    if _distance(vectors * energies @ dagger(vectors), hamiltonian) > 0.1 * width + 1e-9:
        raise InputError(
            f"the evolution's circuit for t = {time:.3g} is far from exp(-iHt); check the sign of "
            "t, the factor 2 in rotation angles and the order of the qubits. Leave beta out of it"
        )
    return True


def _distance(matrix: Matrix, hamiltonian: SparsePauliOp) -> float:
    """Up to a real multiple of I."""
    difference = matrix - hamiltonian.to_matrix()
    shift = difference.trace().real / len(difference)
    return float(np.linalg.norm(difference - shift * np.eye(len(difference)), 2))
