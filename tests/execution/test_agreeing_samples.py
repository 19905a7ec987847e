"""Samples that all agree still have an error bar, and the true value lies within it."""

import numpy as np
import pytest

import qgibbs
from qgibbs.devices.estimates import Samples
from qgibbs.execution.estimate import mean_of
from qgibbs.execution.measurement import estimate
from qgibbs.hamiltonians import load


@pytest.mark.parametrize("engine", ["shots", "mps", "monte-carlo"])
def test_every_sampling_engine_covers_the_excitations_that_it_has_not_seen(engine):
    sampler = qgibbs.compile("Z0 + Z1", 3, method="patch", epsilon=1e-3)
    true = sampler.run(observables=["Z0"])
    result = sampler.run(engine=engine, shots=40, seed=2, observables=["Z0", "3"])
    assert result.energy == pytest.approx(-2, abs=1e-6)
    assert result.energy_error == pytest.approx(2 / 40)
    assert 0 < true.energy - result.energy < result.energy_error
    for found in (result.observables["Z0"], result.expectation("Z0")):
        assert 0 < true.observables["Z0"].value - found.value < found.error
    assert result.magnetisations().error == pytest.approx([2 / 40] * 2)
    assert result.observables["3"] == pytest.approx((3, 0))
    if engine != "shots":  # which takes it from the density matrix
        heat = result.heat_capacity
        assert 0 < true.heat_capacity.value - heat.value < heat.error


def test_the_error_is_that_of_one_sample_in_which_a_site_has_flipped():
    star, agreeing = load("Z0 Z1 + Z0 Z2 + Z0 Z3"), {"ZZZZ": {"0000": 100}}
    one_differs = estimate(star, [{"ZZZZ": {"0000": 99, "0001": 1}}])
    assert estimate(star, [agreeing]).error == pytest.approx(one_differs.error)
    assert estimate(star, [agreeing] * 4).error == pytest.approx(one_differs.error / 4)
    (on_a_device,) = Samples(star, [agreeing], None, 100).each
    assert on_a_device.error == pytest.approx(one_differs.error)


def test_rare_outcomes_are_covered_as_often_as_error_bars_promise():
    for chance in (0.002, 0.01, 0.02):
        samples = np.where(np.random.default_rng(0).random((2000, 100)) < chance, -1.0, 1.0)
        means, errors = mean_of(samples, 2.0)
        assert (abs(means - (1 - 2 * chance)) <= 2.001 * errors).mean() > 0.93
