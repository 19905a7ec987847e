"""A device's noise on Aer, for only the qubits in use."""

from collections.abc import Collection

from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel


def noise_model(backend: BackendV2, qubits: Collection[int]) -> NoiseModel:
    """What `NoiseModel.from_backend` gives on these qubits, which keep their numbers.

    For all of a large device Aer takes seconds to build the model, and again to read it for
    each circuit. Delays relax on every qubit, listed or not.
    """
    whole, used = backend.target, set(qubits)
    part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
    for name, places in whole.items():
        if kept := {on: each for on, each in places.items() if on and used.issuperset(on)}:
            part.add_instruction(whole.operation_from_name(name), kept, name=name)
    return NoiseModel.from_backend(AerSimulator(target=part))
