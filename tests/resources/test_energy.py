import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs.hamiltonians.bases import measured_together
from qgibbs.hamiltonians.loading import read
from qgibbs.resources import energy, variances
from tests import dense


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile(dense.COMPLEX_3, 1)


def cost(hamiltonian, beta, plan, precision=None):
    return energy.energy_cost(read(hamiltonian).terms, beta, plan, precision, plan.sweeps, 10, 2.0)


def test_so_many_copies_give_that_standard_error(sampler):
    """Each basis is measured on its share of the copies, many times over."""
    hamiltonian, found = sampler.hamiltonian, sampler.resources().energy_cost(0.05)
    gibbs, random = dense.gibbs(dense.matrix(hamiltonian)), np.random.default_rng(0)
    outcomes = []
    for group in measured_together(hamiltonian):
        values, vectors = np.linalg.eigh(dense.matrix(hamiltonian[group]))
        chances = np.diag(vectors.conj().T @ gibbs @ vectors).real
        outcomes.append((values, chances, np.sqrt(chances @ values**2 - (chances @ values) ** 2)))
    total, means = sum(each[2] for each in outcomes), np.zeros(20_000)
    for values, chances, deviation in outcomes:
        shots = round(found.copies * deviation / total)
        means += random.multinomial(shots, chances, len(means)) @ values / shots
    assert means.std() == pytest.approx(0.05, rel=0.02)
    assert means.mean() == pytest.approx(np.trace(gibbs @ dense.matrix(hamiltonian)).real, abs=2e-3)
    assert (found.basis, found.settings) == ("computed", len(outcomes))
    assert found.copies < found.most_copies
    assert found.t == found.copies * sampler.resources().total_t
    assert abs(sampler.run(engine="operator").energy - means.mean()) <= found.bias


@pytest.mark.needs_qdk
def test_each_copy_takes_the_time_of_one_run(sampler):
    found = sampler.resources().energy_cost(0.05)
    assert found.runtime_seconds == found.copies * sampler.resources().physical().runtime_seconds


@pytest.mark.parametrize("hamiltonian", ["tfim:9", "heisenberg:9", dense.random_chain(9, seed=2)])
def test_a_part_stands_for_a_longer_chain(sampler, hamiltonian, monkeypatch):
    exact = cost(hamiltonian, 0.5, sampler.plan)
    monkeypatch.setattr(variances, "LARGEST_DIAGONALISED", 0)
    monkeypatch.setattr(variances, "_PROBE", 6)
    found = cost(hamiltonian, 0.5, sampler.plan)
    assert (found.basis, found.most_copies) == ("extrapolated", exact.most_copies)
    assert found.copies == pytest.approx(exact.copies, rel=0.1)


@pytest.mark.parametrize("size", [11, 30, 600])
def test_frozen_sites_do_not_hide_the_others(sampler, size):
    """Each spin is by itself, and has the variance (h / cosh βh)²."""
    fields = np.where(np.arange(size) < 0.7 * size, 8, np.linspace(0.5, 1.3, size))
    hamiltonian = " + ".join(f"{field}*Y{site}" for site, field in enumerate(fields))
    exact = np.sum((fields / np.cosh(fields)) ** 2) / 0.01**2
    found = cost(hamiltonian, 1, sampler.plan, 0.01).copies
    assert found == pytest.approx(exact, rel=1e-4 if size < 100 else 0.1)


def test_a_constant_takes_no_copies_and_wide_terms_have_no_probe(sampler):
    assert cost(SparsePauliOp("II", 3), 1, sampler.plan).copies == 0
    assert cost("5 + Z0", 0, sampler.plan, 0.125).copies == 64
    assert cost("2*" + "X" * 12, 1, sampler.plan, 0.125).copies == 256


def test_a_local_target_bounds_no_wider_term():
    plan = qgibbs.compile("Z0", 1, target="local").plan
    assert cost("Z0 Z1 + 2*X0", 1, plan).bias == pytest.approx(2 * 0.02 * 3)
    assert cost("Z0 Z1 Z2", 1, plan).bias is None


def test_sweeps_of_your_own_have_no_known_bias(sampler):
    assert sampler.resources(sampler.plan.sweeps - 1).energy_cost().bias is None


@pytest.mark.parametrize(
    ("precision", "message"), [(0, "above 0"), (float("nan"), "finite"), (1e-200, "rounding")]
)
def test_bad_precision(sampler, precision, message):
    with pytest.raises(qgibbs.InputError, match=message):
        sampler.resources().energy_cost(precision)
