"""Noise models, and the channel of a step whose gates suffer one."""

import itertools

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PTM, Choi, SuperOp
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qgibbs.errors import InputError, require_finite
from qgibbs.execution.jobs import Demand, amplitudes
from qgibbs.gates.circuits import numbered
from qgibbs.sampler.step import Step
from qgibbs.simulation.mpdo.transfers import Transfer
from qgibbs.support.arrays import Matrix, Reals

_BLOCK = 3  # qubits; a wider block takes more arithmetic than it saves in passes over the state
_BATCH = 2**20  # coefficients that are followed at once


def read_noise(noise: NoiseModel | float | None) -> NoiseModel | None:
    """A number is the probability that a CX depolarises its two qubits."""
    if noise is None or isinstance(noise, NoiseModel):
        return noise
    require_finite("noise", noise)
    if not 0 <= noise <= 1:
        raise InputError(f"noise is a probability for each CX, from 0 to 1, not {noise}")
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(noise, 2), "cx")
    return model


def names_qubits(noise: NoiseModel) -> bool:
    """Whether some of its errors are for certain qubits only."""
    return any("gate_qubits" in error for error in noise.to_dict()["errors"])


def in_noisy_gates(circuit: QuantumCircuit, noise: NoiseModel | None) -> QuantumCircuit:
    """Aer adds an error only to gates of that name, so write the circuit in the model's."""
    if noise is None:
        return circuit
    names = {*noise.basis_gates, "measure", "reset"} & set(get_standard_gate_name_mapping())
    target = Target.from_configuration(sorted(names), num_qubits=circuit.num_qubits)
    target.add_instruction(SaveDensityMatrix, name="save_density_matrix")
    return transpile(circuit, target=target, optimization_level=0, qubits_initially_zero=False)


def channel_demand(step: Step) -> Demand:
    counts = step.counts()
    if step.is_spread:
        return Demand(5e-3 * counts.cx, 0)
    blocks = 1 + counts.cx / 4
    seconds = blocks * (5e-3 + 8e-9 * amplitudes(2 * (counts.qubits + len(step.sites))))
    return Demand(seconds, 32 * 4**counts.qubits + 100 * 16 ** len(step.sites))


def noisy_channel(step: Step, noise: NoiseModel) -> Matrix:
    """Kraus operators of a reset of the ancillas and the step's gates, with their errors.

    Aer gives the channel of each small block of gates. Those are applied to every Pauli string on
    the step's sites, in real arithmetic, which is ten times as quick as Aer's density matrix.
    """
    size, transfers = len(step.sites), noisy_transfers(step, noise, _BLOCK)
    inputs, count = np.eye(4**size), max(1, _BATCH // 4 ** step.counts().qubits)
    rows = [
        images(inputs[first : first + count], size, transfers)
        for first in range(0, len(inputs), count)
    ]
    weights, vectors = np.linalg.eigh(Choi(PTM(np.vstack(rows).T)).data)
    kraus = (vectors * np.sqrt(weights.clip(0))).T[weights > 1e-14]
    return np.asarray(kraus.reshape(-1, 2**size, 2**size).swapaxes(1, 2))


def noisy_transfers(step: Step, noise: NoiseModel, widest: int = 2) -> list[Transfer]:
    """Of a reset of the ancillas and the step's gates, in blocks of so many qubits."""
    gates = step.circuit()
    circuit = QuantumCircuit(gates.num_qubits)
    circuit.reset(range(len(step.sites), gates.num_qubits))
    blocks = _blocks(in_noisy_gates(circuit.compose(gates), noise), widest)
    for _, block in blocks:
        block.save_superop()
    found = AerSimulator(method="superop", noise_model=noise).run([x for _, x in blocks]).result()
    return [
        Transfer(PTM(SuperOp(found.data(index)["superop"])).data.real, tuple(qubits))
        for index, (qubits, _) in enumerate(blocks)
    ]


def _blocks(circuit: QuantumCircuit, widest: int) -> list[tuple[list[int], QuantumCircuit]]:
    """Their qubits and gates. Each gate joins the last block on its qubits, if that has room."""
    blocks: list[tuple[list[int], QuantumCircuit]] = []
    latest = dict.fromkeys(range(circuit.num_qubits), 0)
    for gate, own in numbered(circuit):
        later = range(max(latest[each] for each in own), len(blocks))
        index = next((i for i in later if len({*blocks[i][0], *own}) <= widest), len(blocks))
        if index == len(blocks):
            blocks.append(([], QuantumCircuit()))
        qubits, part = blocks[index]
        qubits += (new := [each for each in own if each not in qubits])
        part.add_bits([circuit.qubits[each] for each in new])
        part.append(gate)
        latest |= dict.fromkeys(own, index)
    return blocks


def images(inputs: Reals, size: int, transfers: list[Transfer]) -> Reals:
    """Of rows of Pauli coefficients. The ancillas start in |0>, and are traced out."""
    width = 1 + max(size - 1, *itertools.chain.from_iterable(each.sites for each in transfers))
    state, axes = inputs.reshape(-1, *[4] * size), [-1, *reversed(range(size))]
    for ancilla in range(size, width):
        state, axes = np.multiply.outer(state, [1.0, 0, 0, 1]), [*axes, ancilla]
    for transfer, qubits in transfers:
        after = [*(each for each in axes if each not in qubits), *reversed(qubits)]
        moved = state.transpose([axes.index(each) for each in after])
        state, axes = (moved.reshape(-1, len(transfer)) @ transfer.T).reshape(moved.shape), after
    state = state.transpose([axes.index(each) for each in [-1, *reversed(range(width))]])
    return np.asarray(state.reshape(len(inputs), -1, 4**size)[:, 0])
