"""The `evolution` option: which kind of simulator to build, and from what."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.given import readable_matrix
from qgibbs.errors import InputError, require_choice
from qgibbs.gates.routine import opaque_gates
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import width_bound, without_constant
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.formulas import Formula
from qgibbs.oracles.jump_oracle import LARGEST_READ, require_alpha
from qgibbs.oracles.product_formula import (
    GivenFormula,
    PlainFormula,
    ProductFormula,
    UntiledFormula,
    UntiledGivenFormula,
)
from qgibbs.oracles.qubitization import NEARLY_NOTHING, Qubitization, require_square
from qgibbs.oracles.simulation import Evolve, Repeated, Simulation
from qgibbs.oracles.splitting import Layering
from qgibbs.oracles.staggered import staggered
from qgibbs.oracles.stated import Stated
from qgibbs.support.arrays import Matrix, dagger

EvolutionLike: TypeAlias = str | BlockEncoding | Evolve | Simulation
EVOLUTIONS = ("trotter", "qsvt")
EXACT, FIRST_ORDER = "exact", "as accurate as a first-order product formula"


class Tuning(NamedTuple):
    """The settings of a simulator. Each kind has only some of them."""

    step: float | None = None
    order: int | None = None
    error: float | None = None
    optimised: bool = False
    formula: Formula | None = None  # in place of the standard one of that order
    tiled: bool = False  # whether hops go in tiles; a saved plan that does not say so has none


@dataclass(frozen=True, eq=False)
class Source:
    """Here H, the encoding and the circuits all include beta.

    Attributes:
        kind: One of `EVOLUTIONS`, or for a user's oracle ``"encoding"`` or ``"simulation"``.
        assumed: What a user's oracle is taken to be, if it cannot be checked.
        max_step: The longest time, in units of beta, for which the user's circuit may be asked.
        stated: The user's bound on that circuit's error, as a function of such a time.
        plain: Whether a product formula leaves out every saving.
        whole: The source that this is a part of.
        sector: The basis in which evolutions under all its terms give their matrices.
    """

    kind: str
    terms: SparseTerms
    encoding: BlockEncoding | None = None
    evolve: Evolve | None = None
    assumed: str | None = None
    max_step: float = math.inf
    stated: Stated | None = None
    plain: bool = False
    whole: "Source | None" = None
    sector: Sector | None = None
    _simulators: dict[tuple[Tuning, int], tuple[Simulator, SparsePauliOp | None]] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def hamiltonian(self) -> SparsePauliOp:
        return self.terms.operator

    @property
    def is_users(self) -> bool:
        return self.kind not in EVOLUTIONS

    @property
    def is_qubitized(self) -> bool:
        return self.kind in ("qsvt", "encoding")

    @property
    def is_product_formula(self) -> bool:
        return self.kind == "trotter" or self.assumed == FIRST_ORDER

    @cached_property
    def is_opaque(self) -> bool:
        """Whether the user's circuit has gates without a definition."""
        if self.evolve is None:
            return False
        evolution = _short_step(self.evolve, self.hamiltonian, self.max_step)
        return bool(opaque_gates(evolution.unit.counts()))

    @cached_property
    def can_stagger(self) -> bool:
        """Whether staggered formulas serve H, and all that it is a part of."""
        if staggered(Layering(self.terms)) is None:
            return False
        return self.whole is None or self.whole.can_stagger

    def simulator(self, tuning: Tuning, part: SparsePauliOp | None = None) -> Simulator:
        """For H, or for a part of it. Asking again gives the same one, with what it has built."""
        if (key := (tuning, id(part))) not in self._simulators:
            source = self if part is None else self.on(part)
            simulator = source._simulator(tuning)
            simulator._sector = source.sector
            self._simulators[key] = simulator, part  # which keeps its id taken
        return self._simulators[key][0]

    def _simulator(self, tuning: Tuning) -> Simulator:
        if tuning.error is not None:
            return Qubitization(self.hamiltonian, error=tuning.error, encoding=self.encoding)
        assert tuning.step is not None
        if self.evolve is not None:
            return Simulation(self.hamiltonian, self.evolve, max_step=tuning.step)
        if tuning.formula is not None:
            given = GivenFormula if tuning.tiled else UntiledGivenFormula
            return given(self.hamiltonian, tuning.step, tuning.formula)
        assert tuning.order is not None
        kind = PlainFormula if self.plain else ProductFormula if tuning.tiled else UntiledFormula
        return kind(
            self.hamiltonian, max_step=tuning.step, order=tuning.order, optimised=tuning.optimised
        )

    def on(self, part: SparsePauliOp) -> "Source":
        """The same kind for a part of the system. What is assumed stands in for a user's oracle."""

        def stand_in(time: float) -> Gate:
            if self.assumed == EXACT:
                return Gate("exact", part.num_qubits, [])
            return PauliEvolutionGate(part, time)

        evolve = None if self.evolve is None else stand_in
        terms = SparseTerms.of(part)
        return replace(self, terms=terms, encoding=None, evolve=evolve, whole=self, sector=None)


def read_source(evolution: EvolutionLike, terms: SparseTerms, beta: float) -> Source:
    """A user's oracle is for H without beta. On a small system it is checked against H."""
    if isinstance(evolution, str):
        require_choice("evolution", evolution, EVOLUTIONS)
        return Source(evolution, terms.scaled(beta))
    hamiltonian = terms.operator
    if isinstance(evolution, BlockEncoding):
        assumed = None if _check_encoding(evolution, hamiltonian) else EXACT
        encoding = max(beta, NEARLY_NOTHING) * evolution
        return Source("encoding", SparseTerms.of(beta * hamiltonian), encoding, assumed=assumed)
    if isinstance(evolution, Simulation):
        stated = Stated(evolution, beta, _mismatch(evolution.hamiltonian, hamiltonian))
        source = _simulated(evolution._evolve, hamiltonian, beta, evolution._max_step)
        source = replace(source, assumed=source.assumed and EXACT)
        return source if evolution._error is None else replace(source, stated=stated)
    if isinstance(evolution, QuantumCircuit):
        raise InputError(
            "a circuit alone does not say what it is; pass a function from a time to a circuit, "
            "or wrap a block-encoding of H with qgibbs.encodings.from_circuit"
        )
    if not callable(evolution) or isinstance(evolution, SparsePauliOp):
        raise InputError(
            f"evolution cannot be a {type(evolution).__name__}; give trotter, qsvt, a "
            "block-encoding of H, a Simulation, or a function from a time to a circuit"
        )
    return _simulated(evolution, hamiltonian, beta, math.inf)


def _simulated(evolve: Evolve, hamiltonian: SparsePauliOp, beta: float, max_step: float) -> Source:
    return Source(
        "simulation",
        SparseTerms.of(beta * hamiltonian),
        evolve=lambda time: evolve(beta * time),
        assumed=_check_simulation(evolve, hamiltonian, max_step),
        max_step=max_step / max(beta, NEARLY_NOTHING),
    )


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
    require_square(encoding, size)
    if size > LARGEST_READ or (block := readable_matrix(encoding)) is None:
        require_alpha(encoding, [without_constant(hamiltonian)], "H")
        return False
    if (miss := _distance(block, hamiltonian)) > 2 * encoding.error + 1e-8 * encoding.alpha:
        raise InputError(
            f"the block-encoding differs from H by {miss:.2g}, and not by a constant; check its "
            "alpha, its global phase and the order of its qubits. Leave beta out of it"
        )
    return True


def _check_simulation(evolve: Evolve, hamiltonian: SparsePauliOp, max_step: float) -> str | None:
    """Returns what has to be assumed instead, if it cannot be checked."""
    evolution = _short_step(evolve, hamiltonian, max_step)
    time, width = evolution.step, width_bound(hamiltonian)
    if hamiltonian.num_qubits > LARGEST_READ:
        return EXACT if opaque_gates(evolution.unit.counts()) else FIRST_ORDER
    if evolution.simulated_step is None:
        return EXACT
    if _distance(evolution._effective_hamiltonian(), hamiltonian) > 0.1 * width + 1e-9:
        raise InputError(
            f"the evolution's circuit for t = {time:.3g} is far from exp(-iHt); check the sign of "
            "t, the factor 2 in rotation angles and the order of the qubits. Leave beta out of it"
        )
    return None


def _mismatch(own: SparsePauliOp, hamiltonian: SparsePauliOp) -> float:
    """The weight of the difference from a Simulation's own H, which has to be tiny."""
    if own.num_qubits == hamiltonian.num_qubits:
        own, hamiltonian = without_constant(own), without_constant(hamiltonian)
        sizes = np.abs((own - hamiltonian).simplify(atol=0, rtol=0).coeffs)
        if sizes.max() <= 1e-6 * (width_bound(hamiltonian) or 0.01):
            return float(sizes.sum())
    raise InputError("the Simulation is of another Hamiltonian; give it H without beta")


def _short_step(evolve: Evolve, hamiltonian: SparsePauliOp, max_step: float) -> Repeated:
    """The user's circuit for one short time, to learn what it is."""
    time = min(max_step, 0.1 / (width_bound(hamiltonian) or 1.0))
    return Simulation(hamiltonian, evolve, max_step=time)._evolution(2 * time, 2)


def _distance(matrix: Matrix, hamiltonian: SparsePauliOp) -> float:
    """Up to a real multiple of I."""
    difference = matrix - hamiltonian.to_matrix()
    shift = difference.trace().real / len(difference)
    return float(np.linalg.norm(difference - shift * np.eye(len(difference)), 2))
