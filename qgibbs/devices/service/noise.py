"""A fake backend's noise on the qubits in use, as a model for Aer and as matrices.

Gates and delays have the errors that Aer derives from the calibration. Resets, the readout and
crosstalk have those of `Calibration`, which Aer would leave out or average.
"""

import math
from collections.abc import Collection, Hashable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.library import CPhaseGate
from qiskit.quantum_info import PTM
from qiskit.transpiler import QubitProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_aer.noise.device import basic_device_gate_errors

from qgibbs.devices.service.calibration import Calibration
from qgibbs.devices.service.crosstalk import CROSSTALK, with_crosstalk
from qgibbs.gates.resets import RESETS, with_plain_resets
from qgibbs.support.arrays import Reals

# The transfer matrix of a controlled phase θ is linear in cos θ and sin θ.
_NONE, _QUARTER, _HALF = (PTM(CPhaseGate(x * math.pi / 2)).data.real for x in range(3))
_CONSTANT, _COSINE = (_NONE + _HALF) / 2, (_NONE - _HALF) / 2
_SINE = _QUARTER - _CONSTANT


class Noise:
    """On these qubits, which keep their numbers.

    For all of a large device Aer takes seconds to build a model, and again to read it for each
    circuit.
    """

    def __init__(self, calibration: Calibration, qubits: Collection[int]) -> None:
        self._calibration, self._qubits = calibration, qubits
        self._gates = gates = _gates_on(calibration.target, qubits)
        self._errors = {(x, tuple(on)): y for x, on, y in basic_device_gate_errors(target=gates)}
        self._known: dict[Hashable, Reals] = {}

    def model(self) -> NoiseModel:
        """For circuits that are written `for_aer`. Delays relax on every qubit, in use or not."""
        model = NoiseModel.from_backend(AerSimulator(target=self._gates))
        model.add_basis_gates([CROSSTALK])
        for qubit in self._qubits:
            model.add_readout_error(self.misreading(qubit), [qubit])
            if error := self._calibration.reset_error(qubit):
                flip = pauli_error([("X", error), ("I", 1 - error)])
                model.add_quantum_error(flip, "reset", [qubit])
        return model

    def for_aer(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A scheduled circuit with its crosstalk as gates, which no noise model can hold."""
        return with_plain_resets(with_crosstalk(circuit, self._calibration))

    def transfer(self, operation: Instruction, qubits: tuple[int, ...]) -> Reals:
        """The Pauli transfer matrix of a gate, a reset or a delay (in dt), with its noise.

        Crosstalk that names only one qubit is that with a maximally mixed neighbour.
        """
        if operation.name == "delay":
            return self._relaxation(qubits[0], operation.params[0] * self._gates.dt)
        if operation.name in RESETS:
            polarisation = 1 - 2 * self._calibration.reset_error(qubits[0])
            return np.outer([1, 0, 0, polarisation], [1.0, 0, 0, 0])
        if operation.name == CROSSTALK:
            angle = operation.params[0]
            matrix = _CONSTANT + math.cos(angle) * _COSINE + math.sin(angle) * _SINE
            return np.asarray(matrix[: 4 ** len(qubits), : 4 ** len(qubits)])
        error = self._errors.get((operation.name, qubits))
        if operation.name == "rz" and error is None:  # most gates, each with an angle of its own
            return _turn(operation.params[0])
        if (key := (operation.name, qubits, *operation.params)) not in self._known:
            ideal = PTM(operation).data.real
            self._known[key] = ideal if error is None else PTM(error).data.real @ ideal
        return self._known[key]

    def misreading(self, qubit: int) -> Reals:
        """The probability of each outcome (columns) for each true value (rows)."""
        up, down = self._calibration.misreading(qubit)
        return np.array([[1 - up, up], [down, 1 - down]])

    def _relaxation(self, qubit: int, seconds: float) -> Reals:
        along, across = (math.exp(-seconds / each) for each in self._calibration.lifetimes(qubit))
        matrix = np.diag([1, across, across, along])
        matrix[3, 0] = 1 - along
        return matrix


def _turn(angle: float) -> Reals:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[1, 0, 0, 0], [0, cos, -sin, 0], [0, sin, cos, 0], [0, 0, 0, 1]])


def _gates_on(whole: Target, qubits: Collection[int]) -> Target:
    used = set(qubits)
    listed = whole.qubit_properties or [QubitProperties()] * whole.num_qubits
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=listed)
    for name, places in whole.items():
        kept = {on: each for on, each in places.items() if on and used.issuperset(on)}
        if kept and not name.startswith(("reset", "measure")):
            part.add_instruction(whole.operation_from_name(name), kept, name=name)
    return part
