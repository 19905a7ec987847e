"""A device's noise as Aer models it, for only the qubits in use."""

import math
from collections.abc import Collection, Hashable

import numpy as np
from qiskit.circuit import Instruction
from qiskit.providers import BackendV2
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qgibbs.arrays import Reals
from qgibbs.service.lifetimes import lifetimes
from qgibbs.service.resets import RESETS

_RESET = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])


def noise_model(backend: BackendV2, qubits: Collection[int]) -> NoiseModel:
    """What `NoiseModel.from_backend` gives on these qubits, which keep their numbers.

    For all of a large device Aer takes seconds to build the model, and again to read it for
    each circuit. Delays relax on every qubit, listed or not.
    """
    return NoiseModel.from_backend(AerSimulator(target=_part(backend.target, qubits)))


class Noise:
    """The same model as matrices, for simulations other than Aer's."""

    def __init__(self, backend: BackendV2, qubits: Collection[int]) -> None:
        self._target = part = _part(backend.target, qubits)
        self._errors = {(x, tuple(on)): y for x, on, y in basic_device_gate_errors(target=part)}
        self._readouts = {on[0]: each for on, each in basic_device_readout_errors(target=part)}
        self._known: dict[Hashable, Reals] = {}

    def transfer(self, operation: Instruction, qubits: tuple[int, ...]) -> Reals:
        """The Pauli transfer matrix of a gate, a reset or a delay (in dt), with its noise."""
        if operation.name == "delay":
            return self._relaxation(qubits[0], operation.params[0] * self._target.dt)
        if operation.name in RESETS:  # its only noise is relaxation, which leaves |0> as it is
            return _RESET
        error = self._errors.get((operation.name, qubits))
        if operation.name == "rz" and error is None:  # most gates, each with an angle of its own
            return _turn(operation.params[0])
        if (key := (operation.name, qubits, *operation.params)) not in self._known:
            ideal = PTM(operation).data.real
            self._known[key] = ideal if error is None else PTM(error).data.real @ ideal
        return self._known[key]

    def misreading(self, qubit: int) -> Reals:
        """The probability of each outcome (columns) for each true value (rows)."""
        return self._readouts[qubit].probabilities if qubit in self._readouts else np.eye(2)

    def _relaxation(self, qubit: int, seconds: float) -> Reals:
        along, across = (math.exp(-seconds / each) for each in lifetimes(self._target, qubit))
        matrix = np.diag([1, across, across, along])
        matrix[3, 0] = 1 - along
        return matrix


def _turn(angle: float) -> Reals:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[1, 0, 0, 0], [0, cos, -sin, 0], [0, sin, cos, 0], [0, 0, 0, 1]])


def _part(whole: Target, qubits: Collection[int]) -> Target:
    used = set(qubits)
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, places in whole.items():
        if kept := {on: each for on, each in places.items() if on and used.issuperset(on)}:
            part.add_instruction(whole.operation_from_name(name), kept, name=name)
    return part
