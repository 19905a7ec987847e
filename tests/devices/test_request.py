import numpy as np
import pytest
from qiskit import QuantumCircuit

import qgibbs
from qgibbs.devices.request import describe
from qgibbs.encodings import from_circuit
from qgibbs.oracles import JumpOracle


def request(hamiltonian="Z0 + 0.5*X0", **options):
    return describe(qgibbs.compile(hamiltonian, 1, epsilon=0.1, **options), {})


def oracles(*names):
    circuits = [QuantumCircuit(1) for _ in names]
    for circuit, name in zip(circuits, names, strict=True):
        getattr(circuit, name)(0)
    return [JumpOracle(from_circuit(each, 1), sites=[0]) for each in circuits]


def delayed(time):
    return lambda nu: np.exp(1j * time * nu) / np.sqrt(1 + np.exp(nu))


@pytest.mark.parametrize("method", ["lcu", "patch"])
def test_jumps_and_filters_of_the_same_name_make_different_requests(method):
    choices = [
        *({"jumps": oracles(*names)} for names in ("xz", "yz")),
        *({"filter": delayed(time)} for time in (0, 0.2)),
    ]
    assert len({request(method=method, **each)["chain"] for each in choices}) == 4
    assert request(method=method, **choices[3]) == request(method=method, **choices[3])


def test_the_order_of_terms_and_a_radius_that_changes_nothing_do_not():
    first = request("-Z0 Z1 - X0 - 0.5*X1", method="patch", radius=1)
    assert first == request("-0.5*X1 - X0 - Z0 Z1", method="patch", radius=2)
