"""The circuits that would be sent, against the device's description and without its noise."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qgibbs
from qgibbs.devices import limits
from qgibbs.gates.resets import with_plain_resets
from tests import dense, fermions
from tests.dense import COMPLEX_2, COMPLEX_3, COMPLEX_5
from tests.readings import kraus
from tests.stand_in import DEVICE, stand_in

pytestmark = pytest.mark.filterwarnings("ignore:at radius")


def patches(hamiltonian, **options):
    return qgibbs.compile(hamiltonian, 1, method="patch", radius=1, **options)


def dry_run(sampler, backend="fake_boston", **options):
    return qgibbs.submit(sampler, backend, dry_run=True, **options)


def noiseless_state(job):
    """Before the readout, which follows the last barrier."""
    circuit = with_plain_resets(job.circuits[0])
    last = max(index for index, each in enumerate(circuit.data) if each.name == "barrier")
    plain = circuit.copy_empty_like()
    for each in circuit.data[:last]:
        if each.name not in ("delay", "barrier"):
            plain.append(each)
    plain.save_density_matrix(job.forecast.layout)
    return AerSimulator(method="density_matrix").run(plain).result().data()["density_matrix"].data


@pytest.fixture(scope="module")
def pair():
    return patches(COMPLEX_2)


@pytest.fixture(scope="module")
def single():
    return patches("Z0 + 0.5*X0")


@pytest.mark.usefixtures("only_probes", "without_favour")
def test_a_chain_of_40_is_valid_needs_no_swap_and_is_no_deeper_than_one_of_12(records):
    sampler, target = patches("tfim:40"), FakeBoston().target
    small, large = dry_run(patches("tfim:12"), sweeps=1), dry_run(sampler, sweeps=2)
    assert large.forecast.sweep_depth <= 1.5 * small.forecast.sweep_depth
    assert large.forecast.two_qubit_gates < 1.02 * sampler.resources(2).total_cx
    assert (large.status, large.job_id, large.forecast.is_noise) == ("checked", None, False)
    assert not records.exists()

    for circuit in large.circuits:
        uses = {(x.name, tuple(circuit.find_bit(q).index for q in x.qubits)) for x in circuit.data}
        gates = [(name, qubits) for name, qubits in uses if name != "barrier"]
        assert all(target.instruction_supported(*each) for each in gates)
        assert all(target[name][qubits].error < 0.1 for name, qubits in gates if name == "cz")
        assert circuit.count_ops()["cz"] == large.forecast.two_qubit_gates
    assert large.forecast.depth == circuit.depth(lambda x: x.name not in ("delay", "barrier"))
    assert large.forecast.circuit_seconds == pytest.approx(circuit.estimate_duration(target))


@pytest.mark.parametrize(
    ("hamiltonian", "backend", "options"),
    [
        (COMPLEX_5, "fake_boston", {}),  # a line, with ancillas between its sites
        (COMPLEX_3, "fake_manila", {}),  # a triangle, which has to be routed
        ("mfim:3,h=0", "fake_lima", {}),  # compressed patches
        (COMPLEX_2, "fake_sherbrooke", {"dynamical_decoupling": True}),  # directed gates
    ],
)
@pytest.mark.usefixtures("without_favour")
def test_without_noise_the_native_circuit_is_the_chain(hamiltonian, backend, options):
    sampler = patches(hamiltonian, rate=0.5)
    size = sampler.hamiltonian.num_qubits
    layers = sorted(sampler._chain.layers, key=lambda layer: -max(len(x.sites) for x in layer))
    expected = np.eye(2**size) / 2**size
    for step in 2 * [step for layer in layers for step in layer]:
        expected = dense.apply(kraus(step.circuit(), size), expected)
    job = dry_run(sampler, backend, sweeps=2, **options)
    assert dense.distance(noiseless_state(job), expected) < 1e-9


@pytest.mark.usefixtures("without_favour")
def test_an_lcu_chain_is_routed_with_its_start():
    start = QuantumCircuit(2)
    start.rx(0.8, 1)
    start.cx(1, 0)
    sampler = qgibbs.compile(COMPLEX_2, 0.3, epsilon=0.1, initial=start)
    job = dry_run(sampler, sweeps=2)
    assert job.forecast.two_qubit_gates > sampler.resources(2).total_cx
    assert dense.distance(noiseless_state(job), sampler.run(2, engine="aer").state) < 1e-9


@pytest.mark.usefixtures("without_favour")
@pytest.mark.parametrize("particles", [None, 1])
def test_fermions_keep_their_signs_and_their_number(particles):
    terms = [*fermions.hop(1j, 0, 2), (0.8, [(1, 1), (1, 0)]), (0.3, [(2, 1), (2, 0)])]
    sampler = patches(fermions.text(terms), particles=particles, epsilon=0.1)
    assert any(step.is_gathered for step in sampler.steps)
    is_in = fermions.in_sector(3, [range(3)], 1) | (particles is None)
    expected, hamiltonian = np.diag(is_in / is_in.sum()), fermions.matrix(terms, 3)
    for layer in sorted(sampler._chain.layers, key=lambda layer: -max(len(x.sites) for x in layer)):
        for step in layer:
            own = kraus(step.local.circuit(), len(step.sites))
            expected = dense.apply([fermions.lifted(x, step.sites, 3) for x in own], expected)
    job = dry_run(sampler, "fake_casablanca", sweeps=1)
    assert dense.distance(noiseless_state(job), expected) < 1e-9
    gibbs = fermions.canonical(hamiltonian, 1, is_in)
    assert job.exact_energy == pytest.approx(np.trace(gibbs @ hamiltonian).real)


@pytest.mark.usefixtures("without_crosstalk")
def test_a_record_keeps_the_number_of_particles():
    sampler = patches("0.5*X0 X1 + 0.5*Y0 Y1 + Z0", particles=1, epsilon=0.1)
    sent = qgibbs.submit(sampler, "fake_manila", sweeps=0, shots=200, force=True, seed=1)
    job = qgibbs.fetch(sent.job_id)
    assert job.favour.distances.keys() == {"patch", "lcu"}
    assert job.expectation("Z0 Z1").exact == pytest.approx(-1)
    assert job.observables["N"].value == pytest.approx(1, abs=0.15)
    gibbs = fermions.canonical(dense.matrix(sampler.hamiltonian), 1, np.array([0, 1, 1, 0]) > 0)
    assert job.distance == pytest.approx(dense.distance(np.diag([0, 0.5, 0.5, 0]), gibbs), abs=0.03)


@pytest.mark.usefixtures("without_favour")
def test_decoupling_fills_idle_time_with_pulses_and_takes_none(pair):
    plain, decoupled = (dry_run(pair, dynamical_decoupling=x) for x in (False, True))
    pulses = [job.circuits[0].count_ops().get("x", 0) for job in (plain, decoupled)]
    assert pulses[1] >= pulses[0] + 2 * 2 * len(pair.steps)
    assert decoupled.forecast.circuit_seconds == pytest.approx(plain.forecast.circuit_seconds)


@pytest.mark.usefixtures("without_favour")
def test_bases_are_shared_between_the_terms_and_the_observables():
    job = dry_run(patches("tfim:3"), observables=["X0 X2", "Z1", "Y0"], readout_mitigation=True)
    assert len(job.circuits) == job.forecast.circuits == 3 + 2
    assert len(dry_run(patches("Z0 + Y1 + 2"), "fake_manila").circuits) == 1


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("fake_berlin", {}, "cannot reset"),
        ("fake_bostn", {}, "did you mean fake_boston"),
        ("fake_boston", {"shots": 10**7}, "use fewer shots"),
        ("fake_boston", {"shots": 10**6, "sweeps": 2000}, "3 hours"),
        ("fake_boston", {"sweeps": 10**6}, "IBM accepts 5,000,000"),
        ("fake_boston", {"shots": 1}, "at least 2"),
        ("fake_boston", {"sweeps": 10**400}, "IBM accepts"),
        ("fake_boston", {"shots": 10**400}, "IBM accepts"),
        ("fake_boston", {"seed": -1}, "seed must be"),
        ("fake_boston", {"observables": {1: "Z0"}}, "must be text"),
        ("fake_boston", {"wait": -1}, "0 or more"),
    ],
)
def test_refusals(pair, backend, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        dry_run(pair, backend, force=True, **options)


def test_the_limit_on_a_qubits_instructions(pair, monkeypatch):
    monkeypatch.setattr(limits, "MOST_INSTRUCTIONS", 1000)
    with pytest.raises(qgibbs.TooLargeError, match="control instructions"):
        dry_run(pair, "fake_manila")


@pytest.mark.parametrize("gate", ["rz", "sx"])
def test_the_limits_on_a_circuits_single_qubit_gates(single, monkeypatch, gate):
    most = max(x.count_ops()[gate] for x in dry_run(single, "fake_manila", sweeps=3).circuits)
    monkeypatch.setitem(limits.MOST_GATES, gate, most)
    dry_run(single, "fake_manila", sweeps=3)
    monkeypatch.setitem(limits.MOST_GATES, gate, most - 1)
    with pytest.raises(qgibbs.TooLargeError, match=f"has {most} {gate.upper()} gates"):
        dry_run(single, "fake_manila", sweeps=3)


def test_the_limit_on_the_payload_applies_to_what_the_client_uploads(single, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_SAMPLED_GATES", 2000)
    with stand_in(tmp_path) as ibm:
        qgibbs.submit(single, DEVICE, sweeps=250)
        uploaded = len(ibm.program(ibm.jobs[0]["id"]).circuits.b64_data)
        monkeypatch.setattr(limits, "MOST_PAYLOAD_BYTES", 1.1 * uploaded)
        dry_run(single, DEVICE, sweeps=250)
        monkeypatch.setattr(limits, "MOST_PAYLOAD_BYTES", 0.9 * uploaded)
        with pytest.raises(qgibbs.TooLargeError, match="an upload of about"):
            qgibbs.submit(single, DEVICE, sweeps=250, again=True, force=True)
        assert ibm.paid == 1


def test_chains_that_no_job_can_hold():
    with pytest.raises(qgibbs.TooLargeError, match="needs 6 qubits and fake_manila has 5"):
        dry_run(patches("tfim:5,h=0"), "fake_manila")
    with pytest.raises(qgibbs.InputError, match="use schedule=sweep"):
        dry_run(patches("Z0", schedule="random"))
