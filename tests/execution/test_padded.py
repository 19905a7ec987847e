"""Our circuits in Qiskit's own estimators."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.primitives import StatevectorEstimator
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import EstimatorV2

import qgibbs
from tests.dense import COMPLEX_2

EXACTLY = EstimatorV2(options={"backend_options": {"method": "density_matrix"}})


def estimated(estimator, circuit):
    return float(estimator.run([(circuit, qgibbs.padded(COMPLEX_2, circuit))]).result()[0].data.evs)


def test_an_observable_follows_its_sites_through_routing():
    sampler = qgibbs.compile(COMPLEX_2, 1, method="patch")
    line, energy = CouplingMap.from_line(4), sampler.run().energy
    routed = transpile(
        sampler.circuit(), coupling_map=line, initial_layout=[3, 0, 2], seed_transpiler=0
    )
    assert routed.layout.final_index_layout()[:2] != [0, 1]
    for circuit in (sampler.circuit(), routed):
        assert estimated(EXACTLY, circuit) == pytest.approx(energy, abs=1e-6)
        with pytest.raises(qgibbs.InputError, match="on 3 qubits and the system has 2"):
            qgibbs.padded("Z2", circuit)


def test_the_statevector_estimator_draws_the_resets_as_the_manual_warns():
    circuit = qgibbs.compile(COMPLEX_2, 1, method="patch").circuit()
    assert np.ptp([estimated(StatevectorEstimator(seed=x), circuit) for x in range(6)]) > 0.2
