"""Thermal values from random vectors, against diagonalisation."""

import numpy as np
import pytest

from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.vectors import thermal
from qgibbs.simulation.vectors.mixture import Mixture
from qgibbs.simulation.vectors.typical import GibbsVectors
from tests.dense import COMPLEX_5, matrix


@pytest.mark.parametrize("beta", [0.3, 6])
def test_the_error_bars_cover_at_their_rate(beta):
    """At the lower temperature, only two or three states are occupied."""
    levels = beta * np.linalg.eigvalsh(matrix(COMPLEX_5))
    weights = np.exp(levels[0] - levels)
    mean = np.average(levels, weights=weights)
    truths = mean, np.average((levels - mean) ** 2, weights=weights)
    terms, sizes = SparseTerms.of(COMPLEX_5).scaled(beta), []
    for seed in range(40):
        vectors = GibbsVectors(terms, seed)
        vectors.draw(2)
        state = Mixture(vectors.batches, vectors.weights.reshape(2, -1))
        found = zip([state.mean(terms), state.variance(terms)], truths, strict=True)
        sizes += [abs(value - true) / error for (value, error), true in found]
    assert 0.58 < np.mean(np.array(sizes) < 1) < 0.85
    assert np.mean(np.array(sizes) < 2) > 0.89


def test_a_ground_state_has_only_the_error_of_rounding(monkeypatch):
    monkeypatch.setattr(thermal, "_MOST", 2)
    terms = SparseTerms.of(load("1e6 + 20*X0 X1 + 20*Y0 Y1 + 20*Z0 Z1"))
    state = thermal.sampled_gibbs_state(terms.scaled(1), shown=False)
    (energy, error), (variance, doubt) = state.mean(terms), state.variance(terms)
    assert abs(energy - (1e6 - 60)) < error < 1e-3
    assert abs(variance) < doubt < 1e-4


def test_a_system_too_cold_to_sample_gets_no_values():
    terms = SparseTerms.of(load("heisenberg:4x5")).scaled(1e4)
    assert thermal.sampled_gibbs_state(terms, shown=False) is None
