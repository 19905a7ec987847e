"""Running circuits on Aer in short jobs, and what that will cost."""

from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer import AerSimulator

from qgibbs.errors import InputError
from qgibbs.support.arrays import Matrix
from qgibbs.support.limits import available_memory, require_memory, require_time
from qgibbs.support.progress import Advance

BYTES_PER_SUBMITTED_GATE = 1500  # the circuit, Aer's copy of it and the fused gates
# Aer holds Python's lock, so neither a progress bar nor Ctrl-C gets a turn until a job ends.
JOB_SECONDS = 3.0
SWEEP_SECONDS = 3e-4  # to note a state's energy and distance, however small it is
_SHORTEST_PIECE = 200  # gates, against the cost of handing the state on


class Demand(NamedTuple):
    """A rough forecast, for one core of a current machine."""

    seconds: float
    num_bytes: int

    def fits(self, time_limit: float) -> bool:
        return self.seconds <= time_limit and self.num_bytes <= available_memory()

    def require(self, time_limit: float, task: str, remedy: str) -> None:
        require_memory(self.num_bytes, task, remedy)
        require_time(self.seconds, time_limit, task, remedy)


def amplitudes(qubits: int) -> float:
    """2^qubits as a float, capped where no forecast needs more."""
    return 2.0 ** min(qubits, 200)


def gate_seconds(qubits: int) -> float:
    """The forecast for one gate on a statevector. A density matrix has twice the qubits."""
    return 4e-5 + 1.4e-9 * amplitudes(qubits)


def simulate(circuit: QuantumCircuit, **options: Any) -> dict[str, Any]:
    """The data of one Aer job."""
    result = AerSimulator(**options).run(circuit).result()
    if not result.success:
        raise InputError(f"Aer could not run the circuit: {result.status}")
    return {**result.data(), "counts": result.get_counts() if circuit.num_clbits else None}


def evolve(
    circuit: QuantumCircuit, advance: Advance, *, method: str, **options: Any
) -> tuple[Matrix, dict[str, Any]]:
    """The final statevector or density matrix, and what the circuit saves on the way."""
    qubits = circuit.num_qubits * (2 if method == "density_matrix" else 1)
    length = max(_SHORTEST_PIECE, int(JOB_SECONDS / gate_seconds(qubits)))
    state: Matrix | None = None
    saved: dict[str, Any] = {}
    for first in range(0, len(circuit), length):
        gates = circuit.data[first : first + length]
        piece = circuit.copy_empty_like() if state is None else starting_from(state)
        piece.compose(QuantumCircuit.from_instructions(gates, qubits=circuit.qubits), inplace=True)
        getattr(piece, f"save_{method}")(label="final")
        saved |= simulate(piece, method=method, shots=1, **options)
        state = np.asarray(saved.pop("final"))
        advance(len(gates) / len(circuit))
    assert state is not None
    return state, saved


def starting_from(state: Matrix) -> QuantumCircuit:
    """Aer's own instructions for this would diagonalise a density matrix, only to check it."""
    circuit = QuantumCircuit(len(state).bit_length() - 1)
    name = "set_statevector" if state.ndim == 1 else "set_density_matrix"
    setting = Instruction(name, circuit.num_qubits, 0, [np.ascontiguousarray(state)])
    circuit.append(setting, circuit.qubits)
    return circuit
