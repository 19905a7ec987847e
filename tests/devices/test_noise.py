"""Resets, crosstalk and the readout of a fake backend, against its raw calibration."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, partial_trace

import qgibbs
from qgibbs.devices.chip import Chip
from qgibbs.devices.network import TensorNetwork
from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.service.crosstalk import CROSSTALK, events
from qgibbs.devices.service.records import find
from qgibbs.devices.simulation import state_on_aer
from qgibbs.hamiltonians import load
from qgibbs.problem.line import Line
from qgibbs.reports.records import job_record
from qgibbs.reports.renderers import as_text
from qgibbs.reports.views.jobs import job_view
from tests import dense
from tests.devices.combs import comb


@pytest.fixture(scope="module")
def boston():
    return open_backend("fake_boston")


def on(chip, payload):
    return payload._replace(native=replace(payload.native, chip=chip))


def with_perfect_gates(backend):
    """It keeps only the durations and the errors of measurements."""
    target = copy.deepcopy(backend.target)
    target.qubit_properties = None
    for name in ("sx", "x", "id", "cz"):
        for each in target[name].values():
            each.error = None
    return Chip(backend.name, target, backend.properties())


def tick_by_tick(backend, circuit, qubits, sites):
    """H = 2πζ|11><11| on each link that has no gate, and resets that fail as `measure_2` does."""
    target, listed = backend.target, {x.name: x.value for x in backend.properties().general}
    clocks, acts, gates = dict.fromkeys(qubits, 0), {}, set()
    for each in circuit.data:
        own = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
        start, ticks = max(clocks[qubit] for qubit in own), 0
        if each.name == "delay":
            ticks = each.params[0]
        elif each.name != "barrier":
            ticks = round(target[each.name][own].duration / target.dt)
            time = start + (ticks if each.name == "reset_2" else ticks // 2)
            acts.setdefault(time, []).append((each.operation, own))
            gates |= {(frozenset(own), tick) for tick in range(start, start + ticks)}
        clocks |= dict.fromkeys(own, start + ticks)

    ones = {qubit: np.arange(2 ** len(qubits)) >> x & 1 for x, qubit in enumerate(qubits)}
    links = [(a, b) for a in qubits for b in qubits if a < b and (a, b) in target["cz"]]
    state = DensityMatrix.from_label("0" * len(qubits))
    for tick in range(max(clocks.values()) + 1):
        for operation, own in acts.get(tick, ()):
            if operation.name == "reset_2":
                error = target["measure_2"][own].error
                ends = np.diag(np.sqrt([1 - error, error]))
                operation = Kraus([np.outer(end, x) for end in ends for x in np.eye(2)])
            state = state.evolve(operation, [qubits.index(qubit) for qubit in own])
        free = [link for link in links if (frozenset(link), tick) not in gates]
        hertz = sum((1e9 * listed[f"zz_{a}{b}"] * ones[a] * ones[b] for a, b in free), 0 * ones[21])
        phases = np.exp(-2j * np.pi * hertz * target.dt * (tick < max(clocks.values())))
        state = DensityMatrix(state.data * np.outer(phases, phases.conj()))
    return partial_trace(state, range(sites, len(qubits))).data


@pytest.mark.parametrize("factor", [1, 3])
def test_every_simulator_has_the_resets_and_the_crosstalk_of_dense_numerics(boston, factor):
    payload = on(with_perfect_gates(boston), comb(boston, 3, 2))
    exact = tick_by_tick(boston, payload.preparation(factor), [21, 22, 23, 36, 16], 3)
    line = Line(load("tfim:3"))
    whole, long = TensorNetwork(payload, line), TensorNetwork(payload, line, seconds=0)
    assert (whole.is_whole, long.is_whole) == (True, False)
    assert dense.distance(state_on_aer(payload, factor), exact) < 1e-9
    assert dense.distance(whole.state(factor), exact) < 1e-4

    without = on(replace(payload.native.chip, properties=None), payload)
    effect = dense.distance(state_on_aer(without, factor), exact)
    assert effect > 0.01 * factor
    assert dense.distance(long.state(factor), exact) < effect / 3


def test_a_long_line_is_exact_while_the_sites_wait_for_their_baths():
    """With gates that take no time, all the crosstalk falls into that wait."""
    boston = open_backend("fake_boston")  # a used target keeps its durations
    chip = with_perfect_gates(boston)
    for name in ("sx", "x", "cz"):
        for each in chip.target[name].values():
            each.duration = 0.0
    payload = on(chip, comb(boston, 4, 3))
    state = TensorNetwork(payload, Line(load("tfim:4")), seconds=0).state()
    assert dense.distance(state, state_on_aer(payload)) < 3e-4
    assert dense.distance(state, state_on_aer(on(replace(chip, properties=None), payload))) > 0.01


def test_the_listed_crosstalk_is_the_shift_of_both_ones_in_hertz():
    """For transmons with a fixed coupling J, second-order theory gives its size."""
    backend = open_backend("fake_manila")
    listed, chip = backend.properties(), Chip.of(backend)
    first, second = ({name: x for name, (x, _) in listed.qubit_property(q).items()} for q in (1, 2))
    coupling = 1e9 * next(x.value for x in listed.general if x.name == "jq_12")
    detuning = first["frequency"] - second["frequency"]
    gaps = detuning - second["anharmonicity"], -detuning - first["anharmonicity"]
    shift = sum(2 * coupling**2 / gap for gap in gaps)
    assert abs(chip.crosstalk[1, 2]) == pytest.approx(shift, rel=0.02)

    half_period = QuantumCircuit(5)
    half_period.delay(round(1 / (2 * shift) / chip.target.dt), [1, 2])
    (phase,) = (each for each in events(half_period, chip) if each.name == CROSSTALK)
    assert np.allclose(Operator(phase.operation).data, np.diag([1, 1, 1, -1]), atol=0.07)


def test_each_link_of_a_large_device_gets_its_own_crosstalk(boston):
    listed = {x.name: 1e9 * x.value for x in boston.properties().general if x.name[:3] == "zz_"}
    crosstalk = Chip.of(boston).crosstalk
    assert (crosstalk[7, 17], crosstalk[11, 12]) == (listed["zz_717"], listed["zz_1112"])
    usual = np.median(list(listed.values()))
    assert 0 in listed.values()
    assert sorted(crosstalk.values()) == sorted(each or usual for each in listed.values())
    assert Chip.of(open_backend("fake_prague")).crosstalk == {}


def test_a_reset_fails_as_its_own_measurement_does_unless_its_error_is_listed(boston):
    chip = with_perfect_gates(boston)
    for name, error in ("measure", 0.01), ("measure_2", 0.02):
        for qubit in range(3):
            chip.target[name][qubit,].error = error
    del chip.target["reset_2"][1,]
    chip.target["reset_2"][2,].error = 0.03
    assert [chip.reset_error(qubit) for qubit in range(3)] == [0.02, 0.01, 0.03]
    assert replace(chip, properties=None).misreading(0) == (0.01, 0.01)


@pytest.mark.parametrize("simulator", ["aer", "network"])
@pytest.mark.usefixtures("without_favour")
def test_a_0_and_a_1_are_misread_at_their_own_rates_and_mitigation_undoes_both(
    simulator, monkeypatch
):
    if simulator == "network":
        monkeypatch.setattr("qgibbs.devices.simulation._BRIEF", 0)
        monkeypatch.setattr("qgibbs.devices.simulation._DELAY_SECONDS", 10)
    shots, sampler = 50_000, qgibbs.compile("Z0", 0.5, method="patch")
    options = {"sweeps": 0, "shots": shots, "readout_mitigation": True, "force": True, "seed": 0}
    job = qgibbs.submit(sampler, "fake_manila", **options)
    assert ("tensor-network" in " ".join(job.notes)) == (simulator == "network")

    listed = open_backend("fake_manila").properties().qubit_property(job.forecast.layout[0])
    up, down = listed["prob_meas1_prep0"][0], listed["prob_meas0_prep1"][0]
    mixed, zeros, ones = find(job.job_id).counts
    error = 4 * math.sqrt(down / shots)
    assert down - up > 4 * error
    assert (zeros["1"] / shots, ones["0"] / shots) == pytest.approx((up, down), abs=error)
    assert (mixed["0"] - mixed["1"]) / shots > 3 * job.energy_error > abs(job.energy)


@pytest.mark.usefixtures("without_favour")
def test_the_forecast_counts_resets_and_crosstalk_and_the_job_says_so(monkeypatch):
    def dry_run():
        sampler = qgibbs.compile("Z0", 0.5, method="patch")
        return qgibbs.submit(sampler, "fake_manila", dry_run=True, zero_noise_extrapolation=True)

    job = dry_run()
    monkeypatch.setattr(Chip, "crosstalk", {})
    quiet = dry_run()
    monkeypatch.setattr(Chip, "reset_error", lambda self, qubit: 0.0)
    clean = dry_run()
    for name in ("step_error", "noise_share"):
        most, less, least = (getattr(each.forecast, name) for each in (job, quiet, clean))
        assert most > less + 0.01 > least + 0.02
    assert "ZZ crosstalk of up to" in job.notes[0]
    assert "lists no ZZ crosstalk" in quiet.notes[0]
    assert "does not remove the errors of resets" in job.notes[1]


@pytest.mark.usefixtures("without_favour")
def test_crosstalk_alone_gets_a_warning_and_no_refusal():
    sampler = qgibbs.compile("tfim:2", 1, method="patch")
    job = qgibbs.submit(sampler, "fake_manila", shots=500, seed=0)
    assert job.forecast.share_without_crosstalk < 0.5 < job.forecast.noise_share
    assert 1 - job.energy / job.exact_energy > 0.5
    assert "mostly noise" in as_text(job_view(job_record(job)))
