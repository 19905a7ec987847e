"""What running on a fake backend takes, and what only a simulation can tell."""

import numpy as np
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import trace_distance
from qgibbs.devices.native import Program
from qgibbs.execution.jobs import BYTES_PER_SUBMITTED_GATE, Demand, amplitudes, simulate
from qgibbs.reference import Reference
from qgibbs.service.noise import noise_model

_LARGEST_FOLLOWED = 8  # qubits in use
_GATE_SECONDS = 1e-4  # to load one with its noise
_DELAY_SECONDS = 2e-3  # Aer makes a channel for each, in Python


def require_fit(program: Program, shots: int, time_limit: float) -> None:
    """Aer follows a density matrix if there are more shots than amplitudes, else each shot."""
    qubits, sweep = len(program.native.qubits), program.native.sweep.circuit
    gates, delays = program.sweeps * len(sweep), program.sweeps * sweep.count_ops().get("delay", 0)
    work = amplitudes(qubits) * min(amplitudes(qubits), shots)
    seconds = gates * (_GATE_SECONDS + 5e-9 * work) + delays * _DELAY_SECONDS
    state = 4**qubits if shots > 2**qubits else 2**qubits
    Demand(
        (len(program.readouts) + 1) * seconds, 64 * state + 4 * BYTES_PER_SUBMITTED_GATE * gates
    ).require(
        time_limit,
        f"simulating {qubits} noisy qubits",
        "use fewer sites, sweeps or shots, or a dry run",
    )


def distance(
    program: Program, backend: BackendV2, hamiltonian: SparsePauliOp, beta: float
) -> float | None:
    """From the Gibbs state to the sites' state before the readout, under the job's own noise."""
    native = program.native
    if len(native.qubits) > _LARGEST_FOLLOWED:
        return None
    circuit = program.preparation()
    circuit.save_density_matrix(native.layout.sites, label="state")
    data = simulate(
        circuit, method="density_matrix", noise_model=noise_model(backend, native.qubits)
    )
    return trace_distance(np.asarray(data["state"]), Reference(hamiltonian, beta=beta).state)
