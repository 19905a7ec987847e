"""Prices, against the circuits that they are for."""

from dataclasses import replace

import numpy as np
import pytest

import qgibbs
from qgibbs import InputError
from qgibbs.resources import resources, variances
from qgibbs.resources.physical import Physical
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, COMPLEX_3


@pytest.fixture(autouse=True)
def quick_machines(monkeypatch):
    """A T gate takes a second, on as many qubits."""

    def machine(schedules, t, hardware):
        return Physical(hardware, physical_qubits=t, runtime_seconds=float(t), reason="made up")

    monkeypatch.setattr(resources, "on_surface_code", machine)


def test_both_ways_are_the_cost_of_their_circuits():
    sampler = qgibbs.compile(COMPLEX_2, 1)
    found, own = qgibbs.price(sampler, precision=0.1), sampler.resources()
    fresh, chain = found.ways
    assert fresh.runs == own.energy_cost(0.1).copies
    assert (fresh.cx, fresh.t) == (fresh.runs * own.total_cx, fresh.runs * own.total_t)
    circuit = sampler.circuit(chain.runs, readout=[], refine=False)
    assert chain.cx == circuit.count_ops()["cx"]
    assert chain.t / chain.cx == pytest.approx(fresh.t / fresh.cx, rel=0.2)
    assert chain.runtime_seconds == pytest.approx(chain.t)
    assert (found.way, found.cx) == min(((x.name, x.cx) for x in found.ways), key=lambda x: x[1])


def test_the_priced_chain_reaches_the_precision():
    sampler = qgibbs.compile(COMPLEX_2, 1)
    _, chain = qgibbs.price(sampler, "X0 Y1", precision=0.1).ways
    found = [sampler.sample(["X0 Y1"], chain.runs, seed=x, refine=False) for x in range(40)]
    assert np.std([x.observables["X0 Y1"].value for x in found]) == pytest.approx(0.1, rel=0.3)


def test_a_slow_chain_is_read_and_a_quick_one_prepared_afresh():
    slow, quick = (qgibbs.compile("mfim:3,h=0.5,g=0.1", beta) for beta in (1, 0.2))
    assert (qgibbs.price(slow).way, qgibbs.price(quick, "Z1").way) == ("one chain", "fresh copies")


@pytest.mark.parametrize("largest", [10, 0], ids=["whole", "on probes"])
def test_the_copies_of_an_observable_follow_its_variance(largest, monkeypatch):
    monkeypatch.setattr(variances, "LARGEST_DIAGONALISED", largest)
    monkeypatch.setattr(variances, "_PROBE", 3)
    observable = qgibbs.hamiltonians.load("Z1 Z2 - 0.5*Y0 + 3*I")
    matrix, gibbs = dense.matrix(observable), dense.gibbs(dense.matrix(COMPLEX_3))
    variance = (np.trace(matrix @ matrix @ gibbs) - np.trace(matrix @ gibbs) ** 2).real
    fresh, _ = qgibbs.price(qgibbs.compile(COMPLEX_3, 1), observable, precision=0.01).ways
    assert (fresh.runs, fresh.bias) == (np.ceil(variance / 1e-4), pytest.approx(0.06))


def test_a_response_costs_its_circuits_times_their_shots():
    sampler = qgibbs.compile(COMPLEX_2, 1)
    response = sampler.response("Y0 Z1", "X0", [0, 1, -3])
    (way,) = qgibbs.price(sampler, response, precision=0.1).ways
    circuits = response.circuits()
    assert way.runs == 200 * len(circuits)
    assert way.cx == 200 * sum(each.count_ops()["cx"] for each in circuits)
    assert way.t > way.runs * sampler.resources().total_t


def test_a_free_energy_costs_the_energies_of_its_points(monkeypatch):
    monkeypatch.setattr("qgibbs.studies.runner.can_be_sent", lambda _: False)
    sampler = qgibbs.compile(3 * COMPLEX_1, 1, method="patch")
    coarse, fine = (qgibbs.price(sampler, "free energy", precision=x) for x in (0.04, 0.01))
    assert 10 < fine.cx / coarse.cx < 60
    assert all(each.bias < 0.01 for each in fine.ways)
    assert "measured at beta" in str(fine)


def test_a_way_that_is_missing_is_explained():
    found = qgibbs.price(qgibbs.compile(COMPLEX_1, 1, time="continuous"))
    assert [each.name for each in found.ways] == ["fresh copies"]
    assert "One chain is not priced, as only the coherent" in found.notes[0]


def test_an_observable_of_a_constant_hamiltonian_has_the_variance_1():
    found = qgibbs.price(qgibbs.compile("2*I + 0*Z0", 1), "Z0", precision=0.05)
    assert found.ways[0].runs == 400


def test_a_chain_needs_a_mixing_time_that_is_known_or_assumed():
    with pytest.warns(qgibbs.ConvergenceWarning):
        sampler = qgibbs.compile("tfim:12", 0.1, sweeps=3)
    assumed = qgibbs.price(sampler)
    assert (assumed.verdict, [each.bias for each in assumed.ways]) == ("unknown", [None, None])
    unknown = qgibbs.price(replace(sampler, plan=replace(sampler.plan, assumptions=())))
    assert "how long it remembers is unknown" in unknown.notes[0]


@pytest.mark.parametrize(
    ("flags", "answer"),
    [
        ("", "the energy"),
        ("--observable Y0", "<Y0>"),
        ("--response X0 Y0 --times 0:1:3", "<A(t)B> at 3 times"),
    ],
)
def test_an_estimate_has_the_price_and_one_width(record, command, flags, answer):
    line = f"estimate tfim:2 --beta 1 --precision 0.05 {flags}"
    found, text = record(line), " ".join(command(line)[1].split())
    assert (found["price"]["answer"], found["price"]["precision"]) == (answer, 0.05)
    assert found["qubits"] < found["width"] <= found["clifford_t"]["qubits"]
    assert f"{found['width']} is the width to quote" in text
    assert f"{found['price']['t']:,} T" in text


@pytest.mark.parametrize(
    "flags",
    [
        "--observable 1j*X0",
        "--response X0 X0",
        "--times 1",
        "--observable X0 --observable X1",
        "--precision 1e-30",
    ],
)
def test_the_command_refuses_before_it_plans(command, flags, monkeypatch):
    monkeypatch.setattr(qgibbs.api, "choose", None)
    assert command(f"estimate tfim:2 --beta 1 {flags}")[0] == 2


def test_bad_input_is_refused():
    sampler, other = (qgibbs.compile(COMPLEX_1, beta) for beta in (1, 2))
    for arguments, precision, message in [
        (("tfim:2",), None, "takes a sampler"),
        ((sampler, "1j*X0"), None, "Hermitian"),
        ((sampler,), -1, "above 0"),
        ((sampler, "free-energy"), 1e-12, "impossible"),
        ((sampler, other.response("X0", "X0", [1])), None, "another sampler's"),
    ]:
        with pytest.raises(InputError, match=message):
            qgibbs.price(*arguments, precision=precision)
