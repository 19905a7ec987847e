"""The state that the chain starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, Statevector

from qgibbs.errors import InputError, TooLargeError, quoted, require_choice
from qgibbs.gates.dicke import add_dicke_state
from qgibbs.hamiltonians.sector import Sector
from qgibbs.support.arrays import PAULIS, Matrix, Reals

NAMED_STARTS = ("mixed", "zero")
WARM = "warm"  # the mixed start, and then earlier stages that the planner chooses
_LARGEST, _LARGEST_RESET = 22, 10  # qubits of a circuit that is simulated, without and with resets
_ROUNDING = 1e-9  # of a probability


@dataclass(frozen=True, eq=False)
class Start:
    """`name` is one of `NAMED_STARTS` or ``"circuit"``, and `given` is that circuit.

    The mixed state of a `sector` is the even superposition of its states, measured qubit by qubit.
    """

    name: str
    num_qubits: int
    given: QuantumCircuit
    sector: Sector | None = None

    @property
    def is_mixed(self) -> bool:
        """Whether it is the maximally mixed state of all basis states."""
        return self.name == "mixed" and self.sector is None

    def circuit(self, partners: Sequence[int]) -> QuantumCircuit:
        """It prepares the state. The mixed one borrows for each qubit its partner, an ancilla."""
        if self.name != "mixed":
            return self.given
        circuit = QuantumCircuit(max(partners) + 1)
        if self.sector is not None:
            for group, count in zip(self.sector.groups, self.sector.particles, strict=True):
                add_dicke_state(circuit, group, count)
        for qubit, partner in enumerate(partners):  # half of a Bell pair
            if self.sector is None:
                circuit.h(qubit)
            circuit.cx(qubit, partner)
            circuit.reset(partner)
        return circuit

    def density_matrix(self, basis: Sector | None = None) -> Matrix:
        """In the basis of a sector that holds it, or else in that of the qubits."""
        if self.name == "mixed":
            size = self.sector.dimension if self.sector else 2**self.num_qubits
            mixed = np.diag(np.full(size, 1 / size + 0j))
            return self.sector.embedded(mixed) if self.sector and basis is None else mixed
        if basis is None:
            return DensityMatrix(self.given).data
        if self.occupied is not None:
            return np.diag(basis.states == sum(1 << qubit for qubit in self.occupied)) + 0j
        if "reset" in self.given.count_ops():
            return basis.restricted(DensityMatrix(self.given).data)
        amplitudes = Statevector(self.given).data[basis.states]
        return np.outer(amplitudes, amplitudes.conj())

    @property
    def occupied(self) -> list[int] | None:
        """The qubits in |1>, if it is a basis state."""
        if self.spins is None or np.abs(self.spins[:, 2]).min() < 1 - _ROUNDING:
            return None
        return np.flatnonzero(self.spins[:, 2] < 0).tolist()

    def within(self, sector: Sector | None) -> "Start":
        """The mixed state of the sector, or any other start once it is known to lie there."""
        if sector is None or self.name == "mixed":
            return replace(self, sector=sector)
        remedy = "drop initial for their mixed state, or fill their modes by X gates"
        if (occupied := self.occupied) is not None:
            holds = tuple(len({*occupied} & {*x}) for x in sector.groups) == sector.particles
        elif self.num_qubits > (_LARGEST_RESET if "reset" in self.given.count_ops() else _LARGEST):
            raise TooLargeError(f"the start is too large to count its particles; {remedy}")
        elif "reset" in self.given.count_ops():
            holds = DensityMatrix(self.given).probabilities()[sector.states].sum() > 1 - _ROUNDING
        else:
            holds = Statevector(self.given).probabilities()[sector.states].sum() > 1 - _ROUNDING
        if not holds:
            raise InputError(f"the start does not have that number of particles; {remedy}")
        return replace(self, sector=sector)

    @cached_property
    def spins(self) -> Reals | None:
        """Each qubit's Bloch vector, or None if some gate entangles two qubits."""
        if self.name == "mixed":
            return np.zeros((self.num_qubits, 3))
        states = np.tile([1.0 + 0j, 0], (self.num_qubits, 1))
        for each in self.given.data:
            qubits = [self.given.find_bit(qubit).index for qubit in each.qubits]
            if each.name == "reset":
                states[qubits] = 1, 0
            elif len(qubits) == 1:
                states[qubits] = each.matrix @ states[qubits[0]]
            else:
                both = each.matrix @ np.kron(states[qubits[1]], states[qubits[0]])
                second, weights, first = np.linalg.svd(both.reshape(2, 2))
                if weights[1] > 1e-9:
                    return None
                states[qubits] = first[0], second[:, 0]
        return np.asarray(np.einsum("qi,aij,qj->qa", states.conj(), PAULIS[1:], states).real)

    def on(self, qubits: Sequence[int]) -> "Start":
        """Its part on some qubits. Without `spins` that is not known, and |0…0> stands for it.

        A part has no fixed number of particles, so in a sector the mixed state stands for it.
        """
        size = len(qubits)
        if self.sector is not None:
            return read_start("mixed", size).within(self.sector.on(qubits))
        if self.name in NAMED_STARTS or self.spins is None:
            return read_start("mixed" if self.is_mixed else "zero", size)
        circuit = QuantumCircuit(size)
        for qubit, (x, y, z) in enumerate(self.spins[list(qubits)].round(12) + 0.0):
            circuit.u(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x), 0, qubit)
        return Start(self.name, size, circuit)


def read_start(initial: str | QuantumCircuit, num_qubits: int, *, may_warm: bool = False) -> Start:
    if isinstance(initial, QuantumCircuit):
        return Start("circuit", num_qubits, _decomposed(initial, num_qubits))
    if not isinstance(initial, str):
        raise InputError(
            f"initial must be a name such as 'zero' or a QuantumCircuit, not {quoted(initial)}; to "
            "start from a state vector, give a circuit that prepares it, as prepare_state does"
        )
    require_choice("initial", initial, [*NAMED_STARTS, *[WARM] * may_warm])
    return Start("mixed" if initial == WARM else initial, num_qubits, QuantumCircuit(num_qubits))


def _decomposed(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    if circuit.num_qubits != num_qubits:
        raise InputError(
            f"the initial circuit has {circuit.num_qubits} qubits and the Hamiltonian "
            f"{num_qubits}; they must be equal"
        )
    if circuit.parameters:
        raise InputError("the initial circuit has unbound parameters; assign them numbers")
    if any(each.clbits or each.is_control_flow() for each in circuit.data):
        raise InputError("the initial circuit measures or branches; keep only gates and resets")
    try:
        if not circuit.count_ops().keys() <= {"cx", "u", "reset"}:  # a first call takes seconds
            circuit = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    except QiskitError as error:
        raise InputError(f"the initial circuit does not decompose into gates: {error}") from None
    plain = QuantumCircuit(num_qubits)
    for each in circuit.data:
        if each.name not in ("barrier", "delay"):
            plain.append(each.operation, [circuit.find_bit(qubit).index for qubit in each.qubits])
    return plain
