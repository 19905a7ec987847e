"""Jobs that read their chain by mid-circuit measurements."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs.devices.request import describe
from qgibbs.gates.resets import with_plain_resets
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2

pytestmark = pytest.mark.usefixtures("without_favour")


def test_the_native_circuit_keeps_each_label_in_its_bit():
    sampler = qgibbs.compile(COMPLEX_2, 1, method="patch")
    job = qgibbs.submit(sampler, "fake_manila", readout=["Z0"], sweeps=4, dry_run=True)
    (circuit,), planned = job.circuits, sampler.circuit(4, readout=["Z0"], refine=False)
    assert [(each.name, each.size) for each in circuit.cregs] == [("outcome", planned.num_clbits)]
    run = AerSimulator().run(with_plain_resets(circuit), shots=200, seed_simulator=0)
    found = qgibbs.averages(planned, run.result().get_counts())
    gibbs = dense.gibbs(dense.matrix(COMPLEX_2))
    for (value, error), operator in [
        ((found.energy, found.energy_error), dense.matrix(COMPLEX_2)),
        (found.observables["Z0"], dense.pauli("IZ")),
    ]:
        assert abs(value - np.trace(operator @ gibbs).real) < 3 * error < 0.2


@pytest.mark.usefixtures("without_crosstalk")
def test_a_job_is_read_again_from_its_record(record):
    line = "submit 0.9*Z0-0.6*Y0 --beta 1 --method patch --backend fake_manila --shots 100"
    sent = record(f"{line} --sweeps 5 --seed 1 --readout Y0")
    job = qgibbs.fetch(sent["job_id"])
    assert (job.status, job.verdict, job.energy) == ("done", "verified", sent["energy"])
    assert 0.5 < job.energy / job.exact_energy < 1  # noise shrinks it
    assert job.observables["Y0"].exact == pytest.approx(0.6 / 1.17**0.5 * np.tanh(1.17**0.5))
    assert sum(job.counts["readout"].values()) == 100
    with pytest.raises(qgibbs.InputError, match="add others to readout"):
        job.expectation("X0")


def test_reading_is_another_request_and_takes_no_mitigation():
    sampler = qgibbs.compile(COMPLEX_1, 1, method="patch")
    chain, _ = sampler._reading_chain({}, 5, False)
    assert describe(sampler, {}, chain) != describe(sampler, {})
    with pytest.raises(qgibbs.InputError, match="drop readout_mitigation"):
        qgibbs.submit(sampler, "fake_manila", readout=[], readout_mitigation=True)
