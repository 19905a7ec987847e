"""The state that the chain starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qgibbs.errors import InputError, TooLargeError, quoted, require_choice
from qgibbs.gates.dicke import add_dicke_state
from qgibbs.gates.discarding import spins_left, state_left
from qgibbs.gates.gaussian import gaussian_state
from qgibbs.hamiltonians.sector import Sector
from qgibbs.support.arrays import Matrix, Reals

NAMED_STARTS = ("mixed", "zero")
MEAN_FIELD = "mean-field"
WARM = "warm"  # earlier stages that the planner chooses, after the mixed start or the mean field
_LARGEST, _LARGEST_MIXTURE = 22, 10  # qubits of a state that is simulated: pure, and not
_ROUNDING = 1e-9  # of a probability
_RAREST = 1e-7  # chance that is drawn
_FILL_THEM = "drop initial for their mixed state, or fill their modes by X gates"


@dataclass(frozen=True, eq=False)
class Start:
    """Each qubit is drawn as |0> or |1>, and then the `given` circuit runs.

    The mixed state of a `sector` is the even superposition of its states, measured qubit by qubit.

    Attributes:
        name: One of `NAMED_STARTS`, `MEAN_FIELD` or ``"circuit"``.
        given: Of u, cx and reset. Any qubits beyond the system's are ancillas, and are discarded.
        drawn: The `chances`, where the name does not tell them.
    """

    name: str
    num_qubits: int
    given: QuantumCircuit
    sector: Sector | None = None
    drawn: Reals | None = None

    @staticmethod
    def of_spins(name: str, spins: Reals, sector: Sector | None = None) -> "Start":
        """The product state with these Bloch vectors."""
        circuit = QuantumCircuit(len(spins))
        for qubit, (x, y, z) in enumerate(spins.round(12) + 0.0):
            if polar := np.arctan2(np.hypot(x, y), z):
                circuit.u(polar, np.arctan2(y, x), 0, qubit)
        chances = (1 - np.linalg.norm(spins, axis=1)) / 2
        return Start(name, len(spins), circuit, sector, _rounded(chances))

    @property
    def chances(self) -> Reals:
        """Of each qubit to be drawn as |1>."""
        if self.drawn is None:
            return np.full(self.num_qubits, 0.5 * (self.name == "mixed"))
        return self.drawn

    @property
    def is_mixed(self) -> bool:
        """Whether it is the maximally mixed state of all basis states."""
        return self.name == "mixed" and self.sector is None

    @property
    def ancillas(self) -> range:
        """Those of the `given` circuit."""
        return range(self.num_qubits, self.given.num_qubits)

    @cached_property
    def without_ancillas(self) -> "Start | None":
        """The same state from gates on the system alone, if such gates are known."""
        if not self.ancillas:
            return self
        return None if self.spins is None else Start.of_spins(self.name, self.spins, self.sector)

    def circuit(self, partners: Sequence[int]) -> QuantumCircuit:
        """It prepares the state. A qubit is drawn with the help of its partner, an ancilla."""
        if not (self.chances.any() or self.ancillas):
            return self.given
        circuit = QuantumCircuit(max(max(partners) + 1, self.ancillas.stop))
        self.add_superposition(circuit, range(self.num_qubits))
        for qubit in np.flatnonzero(self.chances).tolist():
            self.add_draw(circuit, qubit, qubit, partners[qubit])
            circuit.reset(partners[qubit])
        circuit.compose(self.given, range(self.given.num_qubits), inplace=True)
        for qubit in self.ancillas:
            circuit.reset(qubit)
        return circuit

    def add_superposition(self, circuit: QuantumCircuit, places: Sequence[int]) -> None:
        """For the mixed state of a sector, what its qubits are drawn from. Else it adds nothing."""
        if self.name == "mixed" and self.sector is not None:
            for group, count in zip(self.sector.groups, self.sector.particles, strict=True):
                add_dicke_state(circuit, [places[x] for x in group], count)

    def add_draw(self, circuit: QuantumCircuit, qubit: int, place: int, partner: int) -> None:
        """The partner takes a copy of the qubit, which is at that place, and so measures it."""
        if self.is_mixed:
            circuit.h(place)
        elif self.name != "mixed":
            circuit.u(2 * np.arcsin(np.sqrt(self.chances[qubit])), 0, 0, place)
        circuit.cx(place, partner)

    def density_matrix(self, basis: Sector | None = None) -> Matrix:
        """In the basis of a sector that holds it, or else in that of the qubits."""
        if self.name == "mixed":
            size = self.sector.dimension if self.sector else 2**self.num_qubits
            mixed = np.diag(np.full(size, 1 / size + 0j))
            return self.sector.embedded(mixed) if self.sector and basis is None else mixed
        if basis is None:
            return self._matrix.copy()
        if self.occupied is not None:
            return np.diag(basis.states == sum(1 << qubit for qubit in self.occupied)) + 0j
        self._require_small()
        if not self._is_pure:
            return basis.restricted(self._matrix)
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
        if sector is None or self.name in ("mixed", MEAN_FIELD):
            return replace(self, sector=sector)
        if (occupied := self.occupied) is not None:
            holds = tuple(len({*occupied} & {*x}) for x in sector.groups) == sector.particles
        else:
            self._require_small()
            chances = (
                Statevector(self.given).probabilities()
                if self._is_pure
                else self._matrix.diagonal().real
            )
            holds = chances[sector.states].sum() > 1 - _ROUNDING
        if not holds:
            raise InputError(f"the start does not have that number of particles; {_FILL_THEM}")
        return replace(self, sector=sector)

    @cached_property
    def spins(self) -> Reals | None:
        """Each qubit's Bloch vector, or None if the state's parts are not known."""
        if self.name == "mixed":
            return np.zeros((self.num_qubits, 3))
        return spins_left(self.given, self.chances)

    def on(self, qubits: Sequence[int]) -> "Start":
        """Its part on some qubits. Without `spins` that is not known, and |0…0> stands for it.

        A part has no fixed number of particles, so in a sector the mixed state stands for it.
        """
        size = len(qubits)
        if self.sector is not None:
            return read_start("mixed", size).within(self.sector.on(qubits))
        if self.name in NAMED_STARTS or self.spins is None:
            return read_start("mixed" if self.is_mixed else "zero", size)
        return Start.of_spins(self.name, self.spins[list(qubits)])

    @property
    def _is_pure(self) -> bool:
        return not (self.chances.any() or self.ancillas or "reset" in self.given.count_ops())

    @cached_property
    def _matrix(self) -> Matrix:
        return state_left(self.given, self.chances)

    def _require_small(self) -> None:
        if self.num_qubits > (_LARGEST if self._is_pure else _LARGEST_MIXTURE):
            raise TooLargeError(f"the start is too large to count its particles; {_FILL_THEM}")


@dataclass(frozen=True, eq=False, kw_only=True)
class GaussianStart(Start):
    """A mean-field state of fermions. It is entangled, but its part on any modes is known."""

    covariance: Reals

    @classmethod
    def of(cls, covariance: Reals, sector: Sector | None = None) -> "GaussianStart":
        chances, turns = gaussian_state(covariance)
        chances, circuit = _rounded(chances), QuantumCircuit(len(chances))
        for qubit in np.flatnonzero(chances > 0.5).tolist():
            circuit.u(np.pi, 0, np.pi, qubit)
        own = circuit.compose(turns), sector, np.minimum(chances, 1 - chances)
        return cls(MEAN_FIELD, len(chances), *own, covariance=covariance)

    @cached_property
    def spins(self) -> Reals:
        return np.outer(self.covariance.diagonal(1)[::2], [0, 0, 1])

    def on(self, qubits: Sequence[int]) -> Start:
        if self.sector is not None:
            return super().on(qubits)
        own = np.add.outer(2 * np.array(qubits), [0, 1]).ravel()
        return GaussianStart.of(self.covariance[np.ix_(own, own)])


def _rounded(chances: Reals) -> Reals:
    """A qubit that is all but certain needs no draw."""
    return np.where(chances < _RAREST, 0.0, np.where(chances > 1 - _RAREST, 1.0, chances))


def read_start(initial: str | QuantumCircuit, num_qubits: int, *others: str) -> Start:
    """The mixed state stands in for the `others`, which are names that the caller knows."""
    if isinstance(initial, QuantumCircuit):
        return Start("circuit", num_qubits, _decomposed(initial, num_qubits))
    if not isinstance(initial, str):
        raise InputError(
            f"initial must be a name such as 'zero' or a QuantumCircuit, not {quoted(initial)}; to "
            "start from a state vector, give a circuit that prepares it, as prepare_state does. "
            "Only compile continues from a sampler"
        )
    require_choice("initial", initial, [*NAMED_STARTS, *others])
    return Start("mixed" if initial in others else initial, num_qubits, QuantumCircuit(num_qubits))


def _decomposed(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    if circuit.num_qubits < num_qubits:
        raise InputError(
            f"the initial circuit has {circuit.num_qubits} qubits and the Hamiltonian "
            f"{num_qubits}; give it at least as many, with the system's first and then any ancillas"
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
    plain = QuantumCircuit(circuit.num_qubits)
    for each in circuit.data:
        if each.name not in ("barrier", "delay"):
            plain.append(each.operation, [circuit.find_bit(qubit).index for qubit in each.qubits])
    return plain
