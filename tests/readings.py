"""What a circuit does, from its gates alone, and the check that every kind of node must pass."""

import numpy as np
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from tests import dense


def columns(circuit, inputs):
    """U applied to each basis state of the first qubits with the rest in |0>, phase included."""
    width = circuit.num_qubits
    whole = QuantumCircuit(max(1, width + inputs))
    for qubit in range(inputs):
        whole.h(width + qubit)
        whole.cx(width + qubit, qubit)
    whole.compose(circuit, range(width), inplace=True)
    whole.save_statevector()
    state = AerSimulator(method="statevector").run(whole).result().get_statevector()
    return np.asarray(state)[: 2 ** (width + inputs)].reshape(2**inputs, -1).T * 2 ** (inputs / 2)


def kraus(circuit, size):
    """One operator for each basis state that the ancillas can end in."""
    return columns(circuit, size).reshape(-1, 2**size, 2**size)


def fixed_point_of_gates(sampler):
    size = sampler.hamiltonian.num_qubits
    steps = [kraus(step.circuit(), size).reshape(-1, 4**size) for step in sampler.steps]
    fewest = [np.linalg.qr(each, mode="r").reshape(-1, 2**size, 2**size) for each in steps]
    return dense.fixed_point(dense.sweep(fewest))


def assert_elementary(circuit):
    assert all(len(each.qubits) == 1 or each.name == "cx" for each in circuit.data)
    assert all(each.is_standard_gate() for each in circuit.data)


def assert_readings_agree(encoding, target):
    inputs, outputs, width = encoding.registers
    circuit, counts = encoding.circuit(), encoding.counts()
    assert_elementary(circuit)
    assert counts.gates == dict(circuit.count_ops())
    assert counts.qubits == circuit.num_qubits

    simulated = columns(circuit, inputs)
    assert_allclose(simulated[2**width :], 0, atol=1e-9, err_msg="a work qubit is left dirty")
    assert_allclose(encoding.alpha * simulated[: 2**outputs], encoding.matrix(), atol=1e-8)
    assert dense.norm(encoding.matrix() - target) <= encoding.error + 1e-9
