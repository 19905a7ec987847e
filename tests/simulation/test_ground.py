"""The beta that stands for temperature 0."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import qgibbs
from qgibbs.hamiltonians.loading import read
from qgibbs.simulation.ground import at_zero_temperature
from tests import dense, strategies


def excited(levels, beta):
    weights = np.exp(-beta * (levels - levels.min()))
    return 1 - weights[levels < levels.min() + 1e-9].sum() / weights.sum()


@given(strategies.hamiltonians(), st.sampled_from([0.1, 0.001]))
def test_the_ground_states_hold_all_but_epsilon(hamiltonian, epsilon):
    levels = np.linalg.eigvalsh(dense.matrix(hamiltonian))
    gaps = levels - levels[0]
    assume(gaps.max() > 0.1 and not ((gaps > 1e-12) & (gaps < 0.1)).any())
    _, beta = at_zero_temperature(read(hamiltonian), epsilon, None)
    assert excited(levels, beta) == pytest.approx(epsilon, rel=1e-5)


def test_free_fermions_have_it_at_any_size():
    _, beta = at_zero_temperature(read("tfim:200,h=2"), 0.02, None)
    modes = np.linalg.svd(2 * np.eye(200) + np.eye(200, k=1), compute_uv=False)
    assert 1 - np.prod(1 / (1 + np.exp(-2 * beta * modes))) == pytest.approx(0.02)


def test_from_the_lowest_levels_it_errs_on_the_cold_side(monkeypatch):
    monkeypatch.setattr("qgibbs.simulation.thermodynamics.LARGEST_DIAGONALISED", 0)
    hamiltonian = dense.random_chain(7, 1, reach=2, scale=1)
    reading, beta = at_zero_temperature(read(hamiltonian), 0.02, None)
    assert 0.005 < excited(np.linalg.eigvalsh(dense.matrix(hamiltonian)), beta) <= 0.02
    assert "at most 0.02" in reading.notes[-1]


def test_a_sector_has_its_own_gap():
    assert at_zero_temperature(read("heisenberg:2"), 0.02, 1)[1] == pytest.approx(np.log(49) / 4)


def test_a_sampler_ends_near_the_ground_state_and_says_what_it_took(command):
    sampler = qgibbs.compile(dense.COMPLEX_2, temperature=0, method="patch")
    ground = np.linalg.eigh(dense.matrix(dense.COMPLEX_2))[1][:, 0]
    assert (ground.conj() @ sampler.run(engine="operator").state @ ground).real >= 0.96
    assert f"Temperature 0 is taken as beta {sampler.beta:.4g}" in str(sampler)
    for name in ("run", "analyze", "compile -o plan.json"):
        assert "at beta 1.94591" in command(f"{name} Z0 --temperature 0")[1]
    assert command("run plan.json --temperature 0")[0] == 0
    assert command("run Z0 --beta inf")[0] == 2


@pytest.mark.parametrize(
    ("hamiltonian", "message"),
    [
        ("mfim:30", "needs the gap of H.*give beta instead"),
        ("tfim:8,h=0.2", r"too cold to plan, as the gap is only 4\.9e-06; give beta=3\.\d+"),
    ],
)
def test_without_a_usable_gap_it_is_refused_with_a_way_out(hamiltonian, message):
    with pytest.raises(qgibbs.TooLargeError, match=message):
        qgibbs.compile(hamiltonian, temperature=0)
