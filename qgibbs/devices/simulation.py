"""What running on a fake backend takes, and what only a simulation can tell."""

import numpy as np
from qiskit.providers import BackendV2

from qgibbs.arrays import Matrix
from qgibbs.devices.native import Native
from qgibbs.execution.jobs import BYTES_PER_SUBMITTED_GATE, Demand, amplitudes, simulate
from qgibbs.service.noise import noise_model

LARGEST_FOLLOWED = 8  # qubits in use, up to which the state is compared with the Gibbs state
_GATE_SECONDS = 1e-4  # to load one with its noise
_DELAY_SECONDS = 2e-3  # Aer makes a channel for each, in Python


def demand(native: Native, sweeps: int, circuits: int, shots: int) -> Demand:
    """Aer follows a density matrix if there are more shots than amplitudes, else each shot."""
    qubits, gates = len(native.qubits), sweeps * len(native.sweep.circuit)
    delays = sweeps * native.sweep.circuit.count_ops().get("delay", 0)
    work = amplitudes(qubits) * min(amplitudes(qubits), shots)
    seconds = gates * (_GATE_SECONDS + 5e-9 * work) + delays * _DELAY_SECONDS
    state = 4**qubits if shots > 2**qubits else 2**qubits
    return Demand(circuits * seconds, 64 * state + 4 * BYTES_PER_SUBMITTED_GATE * gates)


def noisy_state(native: Native, sweeps: int, backend: BackendV2) -> Matrix:
    """The sites' density matrix before the readout, under the noise that the job runs with."""
    circuit = native.preparation(sweeps)
    circuit.save_density_matrix(native.layout.sites, label="state")
    noise = noise_model(backend, native.qubits)
    return np.asarray(simulate(circuit, method="density_matrix", noise_model=noise)["state"])
