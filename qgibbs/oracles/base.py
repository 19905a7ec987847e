"""What every Hamiltonian-simulation oracle offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import block_diag

from qgibbs.encodings.base import BlockEncoding, MatrixReader
from qgibbs.errors import InputError, require_positive
from qgibbs.filters.series import require_grid, time_grid
from qgibbs.gates.routine import Operation, Routine
from qgibbs.gates.synthesis import index_qubits
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.sector import Sector
from qgibbs.polynomials import Laurent
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.scalars import native_arguments


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(BlockEncoding):
    """Σⱼ|j><j| ⊗ e^{−iHtⱼ} on the system and, after it, the time register.

    Any ancillas end with `signals` qubits. If those come out as |0>, so do the others.
    """

    hamiltonian: SparsePauliOp
    spacing: float
    nodes: int
    _sector: Sector | None = field(default=None, kw_only=True)  # the basis of its matrices

    @property
    def num_qubits(self) -> int:
        return self.hamiltonian.num_qubits + index_qubits(self.nodes)

    @property
    def signals(self) -> int:
        return 0

    @cached_property
    def times(self) -> Reals:
        return time_grid(self.spacing, self.nodes)

    @cached_property
    @abstractmethod
    def spectrum(self) -> tuple[Reals, Matrix]:
        """Energies and eigenvectors of the Hamiltonian that the gates really evolve.

        With `factors` this is the matrix reading of the oracle. No gate is made from it.
        """

    @cached_property
    @abstractmethod
    def factors(self) -> Matrix:
        """What stands for e^{−iEtⱼ}, by eigenvector and time."""

    @cached_property
    def _switched(self) -> Routine:
        """After a first qubit. If that is 0 and the register holds the first time above 0, the
        system is left as it is. The register holds no other time then.
        """
        return self._routine(1)

    def _effective_hamiltonian(self) -> Matrix:
        energies, vectors = self.spectrum
        return vectors * energies @ dagger(vectors)

    def _query(self, width: int, body: list[Operation], controls: int) -> Routine:
        return Routine(
            width,
            body,
            oracle="evolution",
            evolution_time=self.spacing * (self.nodes - 1) / 2,
            component="evolution",
            clock=range(controls + self.hamiltonian.num_qubits, controls + self.num_qubits),
        )

    def _matrix(self, read: MatrixReader) -> Matrix:
        vectors = self.spectrum[1]
        return block_diag(*(vectors * each @ dagger(vectors) for each in self.factors.T))


class Simulator(ABC):
    """A way to simulate one Hamiltonian. The encodings that it returns are shared between calls."""

    def __init__(self, hamiltonian: HamiltonianLike) -> None:
        self.hamiltonian = load(hamiltonian)
        self._sector: Sector | None = None
        self._evolutions: dict[tuple[float, int], Evolution] = {}
        self._functions: dict[tuple[tuple[Laurent, ...], float], BlockEncoding] = {}

    @native_arguments
    def under_register(self, spacing: float, nodes: int) -> Evolution:
        """Encode Σⱼ|j><j| ⊗ e^{−iHtⱼ}, the evolution for a time that a register j selects.

        The times are tⱼ = spacing·(j − (nodes − 1)/2), and `nodes` must be a power of two. The
        register's qubits come after the system's.
        """
        if (spacing, nodes) not in self._evolutions:
            require_grid(spacing, nodes)
            self._evolutions[spacing, nodes] = self._evolution(spacing, nodes)
        return self._evolutions[spacing, nodes]

    @native_arguments
    def periodic(self, polynomial: Laurent | Sequence[Laurent], period: float) -> BlockEncoding:
        """Encode p(2πH/period) = Σₖ cₖ·e^{2πikH/period} for a `qgibbs.polynomials.Laurent` p.

        Given several polynomials, a power of two of them, it encodes Σⱼ|j><j| ⊗ pⱼ(2πH/period) for
        the evolution time of one. The qubits of j come after the system's.
        """
        require_positive("period", period)
        listed = tuple(polynomial) if isinstance(polynomial, Sequence) else (polynomial,)
        if len(listed).bit_count() != 1 or not all(isinstance(each, Laurent) for each in listed):
            raise InputError("give one qgibbs.polynomials.Laurent, or a power of two of them")
        if (listed, period) not in self._functions:
            self._functions[listed, period] = self._function(listed, period)
        return self._functions[listed, period]

    @abstractmethod
    def _evolution(self, spacing: float, nodes: int) -> Evolution: ...

    @abstractmethod
    def _function(self, polynomials: tuple[Laurent, ...], period: float) -> BlockEncoding: ...
