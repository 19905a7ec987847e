"""An engine as someone would add it: each step's gates on Qiskit's own statevectors."""

import numpy as np
from qiskit.quantum_info import Statevector

from qgibbs.execution.run import require_density_matrix

DESCRIPTION = "each step's gates simulated by qiskit.quantum_info"
require = require_density_matrix


def follow(run):
    run.require_gates()
    return run.result(run.iterate({step: kraus(step) for step in run.chain.distinct}))


def kraus(step):
    circuit, size = step.circuit(), 2 ** len(step.sites)
    starts = (Statevector.from_int(x, 2**circuit.num_qubits) for x in range(size))
    return np.array([each.evolve(circuit).data for each in starts]).T.reshape(-1, size, size)
