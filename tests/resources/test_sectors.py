"""Estimates for fermions and for a fixed number of particles, against dense numerics."""

import numpy as np
import pytest

import qgibbs
from qgibbs.hamiltonians.bases import measured_together
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.sector import Sector
from qgibbs.problem.space import Space
from qgibbs.resources import variances
from tests import dense, fermions


def test_variances_are_those_of_the_sector():
    terms = fermions.plane(2, 3, seed=1)[0]
    reading, is_in = read(fermions.text(terms)), fermions.in_sector(6, [range(6)], 2)
    gibbs = fermions.canonical(fermions.matrix(terms, 6), 0.7, is_in)
    groups = measured_together(reading.terms)
    sums = [dense.matrix(reading.terms[np.array(each)].operator) for each in groups]
    expected = [np.trace(gibbs @ x @ x).real - np.trace(gibbs @ x).real ** 2 for x in sums]
    space = Space(reading.modes, Sector((tuple(range(6)),), (2,)))
    assert np.square(variances.deviations(reading.terms, 0.7, groups, space)) == pytest.approx(
        expected
    )


def test_probes_of_shuffled_modes_stand_for_the_whole(monkeypatch):
    reading = read(fermions.text(fermions.plane(1, 9, seed=1)[0]))
    asked = reading.terms, 0.5, measured_together(reading.terms), Space(reading.modes)
    exact = variances.deviations(*asked)
    monkeypatch.setattr(variances, "LARGEST_DIAGONALISED", 0)
    monkeypatch.setattr(variances, "_PROBE", 5)
    assert variances.deviations(*asked) == pytest.approx(exact, rel=0.01)


def test_the_gap_is_that_within_the_sector():
    sampler = qgibbs.compile("heisenberg:3,h=0.3", 0.5, particles=1, epsilon=0.1)
    is_in, sweep = fermions.in_sector(3, [range(3)], 1), np.eye(9)
    for step in sampler.steps:
        sweep = sum(np.kron(x, x.conj()) for x in step.kraus()[:, is_in][..., is_in]) @ sweep
    *_, second, first = np.sort(np.abs(np.linalg.eigvals(sweep)))
    assert sampler.resources().mixing.gap == pytest.approx(1 - second / first)
