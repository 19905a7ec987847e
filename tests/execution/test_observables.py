"""Observables that are read after a run, on every engine."""

import itertools
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import InputError
from qgibbs.execution.states import gibbs_state
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.terms import Term
from qgibbs.simulation.thermodynamics import Exact
from tests import dense

# Complex, with no symmetry, and a line only in the order 1, 0, 2.
TILTED = "0.6*X0 Y1 - 0.5*Z0 X2 + 0.3*Y0 + 0.4*Z1 - 0.2*X2 + 0.3*Y2"
CLASSICAL = "-0.7*Z0 Z1 + 0.4*Z0 Z2 + 0.5*Z2"


@cache
def sampler(hamiltonian=TILTED):
    return qgibbs.compile(hamiltonian, 0.5, method="patch", epsilon=0.1)


@cache
def run(hamiltonian=TILTED):
    return sampler(hamiltonian).run(engine="operator", observables=["X0 Y1"])


def mean(state, letters, sites):
    size = len(state).bit_length() - 1
    label = SparsePauliOp.from_sparse_list([(letters, sites, 1)], size).paulis[0].to_label()
    return (dense.pauli(label) @ state).trace().real


def matrix(state, letters):
    table = np.eye(3) * (letters[0] == letters[1])
    for pair in itertools.permutations(range(3), 2):
        table[pair] = mean(state, letters, pair)
    return table


@given(st.text("XYZ", min_size=2, max_size=2))
def test_a_matrix_has_the_first_letter_on_its_rows(letters):
    found, gibbs = run().correlations(letters), dense.gibbs(dense.matrix(load(TILTED)), 0.5)
    assert_allclose(found, matrix(run().state, letters), atol=1e-12)
    assert_allclose(found.exact, matrix(gibbs, letters), atol=1e-12)
    assert not found.error.any()
    single = run().magnetisations(letters[0], sites=np.array([2, 0]))
    assert_allclose(single.exact, [mean(gibbs, letters[0], [x]) for x in (2, 0)], atol=1e-12)


@pytest.mark.parametrize(
    ("hamiltonian", "letters", "options"),
    [
        (TILTED, "XY", {"engine": "mpdo"}),
        (TILTED, "ZX", {"engine": "mps", "shots": 60, "seed": 1}),
        (TILTED, "YY", {"shots": 2000, "seed": 1, "observables": ["YYY"]}),
        (CLASSICAL, "ZZ", {"engine": "monte-carlo", "shots": 4000, "seed": 1}),
    ],
)
def test_every_engine_agrees_with_the_density_matrix(hamiltonian, letters, options):
    sum_of_two = f"{letters[0]}0 {letters[1]}2 - 2*{letters[0]}1 + 3"
    asked = [*options.get("observables", []), sum_of_two]
    result = sampler(hamiltonian).run(**options | {"observables": asked})
    result = pickle.loads(pickle.dumps(result))
    found, expected = result.correlations(letters), run(hamiltonian).correlations(letters)
    assert (abs(found - expected) <= 4 * found.error + 1e-4).all()
    assert (found.error[0, 1] > 0) == ("shots" in options)
    assert_allclose(found.exact, expected.exact)
    later, named = result.expectation(sum_of_two), result.observables[sum_of_two]
    assert (*later, later.exact) == pytest.approx((*named, named.exact), abs=1e-3)


def test_the_exact_values_of_a_long_ring_are_those_of_its_transfer_matrix():
    size, slope = 14, np.tanh(0.6)
    state = gibbs_state(Exact(load(f"tfim:{size},ring,h=0"), 0.6))
    values, _ = state.each([Term("ZZ", (3, (3 + x) % size), 1) for x in range(1, size)])
    apart = np.arange(1, size)
    assert_allclose(values, (slope**apart + slope ** (size - apart)) / (1 + slope**size), atol=1e-5)
    assert gibbs_state(Exact(load("tfim:5x5"), 0.6)) is None
    mixed = gibbs_state(Exact(load("tfim:5x5"), 0))
    assert mixed.estimate(load("2 + Z0 Z24")).value == pytest.approx(2)


def test_a_purified_chain_has_the_exact_values_of_its_matrix(monkeypatch):
    monkeypatch.setattr("qgibbs.execution.states.LARGEST_DIAGONALISED", 0)
    hamiltonian = dense.random_chain(5, seed=2).apply_layout([3, 0, 4, 1, 2])
    strings = [
        Term(x, pair, 1) for x in ("XY", "ZX") for pair in itertools.permutations(range(5), 2)
    ]
    values, _ = gibbs_state(Exact(hamiltonian, 1.5)).each(strings)
    gibbs = dense.gibbs(dense.matrix(hamiltonian), 1.5)
    assert_allclose(values, [mean(gibbs, *each[:2]) for each in strings], atol=1e-5)


def test_an_estimate_is_still_a_pair_and_a_table_is_an_array():
    value, error = estimate = run().observables["X0 Y1"]
    assert (float(estimate), error, estimate) == (value, 0, (value, 0))
    assert qgibbs.Result(**vars(run())).energy == run().energy
    table = run().correlations("XY")
    assert (table.shape, table[0, 1], table.exact[0, 1]) == ((3, 3), value, estimate.exact)
    assert pd.DataFrame(table).iloc[0, 1] == value
    assert run().heat_capacity.exact == run().exact_heat_capacity
    rows = pd.DataFrame(table.records()).set_index(["site", "other_site"])
    assert rows.loc[0, 1].tolist() == [value, 0, estimate.exact, 0]


def test_trajectories_that_outgrow_their_room_are_not_kept(monkeypatch):
    monkeypatch.setattr("qgibbs.execution.engines.mps._MOST_KEPT", 200)
    result = sampler().run(engine="mps", shots=4)
    with pytest.raises(InputError, match="run again with observables"):
        result.magnetisations()


def test_a_job_has_the_same_methods(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIBBS_JOBS", str(tmp_path))
    own = qgibbs.compile("-Z0 Z1 + 0.3*Z0", 0.5, method="patch")
    options = {"shots": 500, "seed": 1, "readout_mitigation": True, "observables": ["Z0 Z1"]}
    job = qgibbs.submit(own, "fake_manila", **options)
    named = job.observables["Z0 Z1"]
    assert named.exact == pytest.approx(np.tanh(0.5))
    for each in (job, replace(job, notes=())):
        table = each.correlations()
        assert (table[1, 0], table.error[1, 0], table.exact[1, 0]) == (*named, named.exact)
    with pytest.raises(InputError, match="X0 was not measured"):
        job.magnetisations("X")
    with pytest.raises(InputError, match="no measurements until it is done"):
        qgibbs.submit(own, "fake_manila", dry_run=True).correlations()


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda x: x.correlations("Z"), "two letters"),
        (lambda x: x.magnetisations("Z0"), "one letter"),
        (lambda x: x.correlations(sites=[0, 3]), "from 0 to 2"),
        (lambda x: x.correlations(sites=[1, 1]), "different numbers"),
        (lambda x: x.correlations(sites=["a"]), "node_order"),
        (lambda x: x.expectation("Z5"), "does not fit"),
        (lambda x: replace(x).expectation("Z0"), "keeps no state"),
    ],
)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(run())
