import numpy as np
import pytest
from hypothesis import given

from qgibbs.hamiltonians import load
from qgibbs.reference import Reference
from qgibbs.simulation import thermodynamics
from qgibbs.simulation.thermodynamics import exact_spectrum
from tests.strategies import hamiltonians


@given(hamiltonians())
def test_the_heat_capacity_is_the_slope_of_the_energy(hamiltonian):
    spectrum = exact_spectrum(hamiltonian)
    cold, warm = (Reference(hamiltonian, beta=1 / x).energy for x in (0.7999, 0.8001))
    assert spectrum.energy(1.25) == pytest.approx((cold + warm) / 2, abs=1e-6)
    assert spectrum.heat_capacity(1.25) == pytest.approx((warm - cold) / 0.0002, abs=1e-6)


def test_free_fermions_give_a_disordered_chain(monkeypatch):
    hamiltonian = load("2 + 0.3*Z0 Z1 - 1.1*Z1 Z2 + 0.7*Z3 Z4 - 0.5*X0 + 0.9*X1 + 1.3*X3 + 0.2*X4")
    diagonalised = exact_spectrum(hamiltonian)
    monkeypatch.setattr(thermodynamics, "LARGEST_DIAGONALISED", 0)
    free = exact_spectrum(hamiltonian)
    assert free.levels.shape == (5, 2)
    for beta in (0, 0.7, 1e6):
        assert free.energy(beta) == pytest.approx(diagonalised.energy(beta))
    assert free.heat_capacity(0.7) == pytest.approx(diagonalised.heat_capacity(0.7))


def test_large_systems():
    assert np.round(exact_spectrum(load("tfim:100")).energy(0.5), 6) == -80.811812
    for other in ("tfim:12,periodic", "tfim:3x4", "mfim:12", "Z0 Z2 + X11"):
        assert exact_spectrum(load(other)) is None
