"""The `aer` engine: each step's channel, from a simulation of its gates."""

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.arrays import Matrix, triangular_factor
from qgibbs.execution.jobs import BYTES_PER_SUBMITTED_GATE, Demand, amplitudes, evolve, gate_seconds
from qgibbs.progress import Advance
from qgibbs.sampler.chain import Chain


def demand(chain: Chain, sweeps: int) -> Demand:
    size, counts = chain.start.num_qubits, chain.sweep_counts
    qubits = counts.qubits + size
    kraus_count = amplitudes(min(counts.qubits - size, 2 * size))
    simulating = counts.size * gate_seconds(qubits)
    iterating = chain.applications(sweeps) * kraus_count * (1e-6 + 1e-9 * amplitudes(3 * size))
    vectors = 16 * 2**qubits * (6 + len(chain.steps))
    gates = BYTES_PER_SUBMITTED_GATE * counts.size // len(chain.steps)
    return Demand(simulating + iterating, vectors + gates)


def channel(circuit: QuantumCircuit, num_system: int, advance: Advance) -> Matrix:
    """Kraus operators of a unitary circuit whose ancillas start in |0> and are discarded.

    The system starts as half of a maximally entangled state, so that one run covers every input.
    """
    width, dimension = circuit.num_qubits, 2**num_system
    partners = range(width, width + num_system)
    whole = QuantumCircuit(partners.stop)
    whole.h(partners)
    whole.cx(partners, range(num_system))
    whole.compose(circuit, range(width), inplace=True, copy=False)
    state, _ = evolve(whole, advance, method="statevector", fusion_max_qubit=4, fusion_threshold=10)
    by_ancilla = state.reshape(dimension, -1, dimension).transpose(1, 2, 0)
    # Mixing Kraus operators by a unitary keeps the channel, and leaves at most dimension² of them.
    fewest = triangular_factor(by_ancilla.reshape(-1, dimension**2))
    return np.sqrt(dimension) * fewest.reshape(-1, dimension, dimension)
