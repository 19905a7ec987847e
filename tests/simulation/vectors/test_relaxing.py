import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qgibbs.simulation.vectors.relaxing import Decay


def noisy(curve, seed, count=64):
    noise = np.random.default_rng(seed).normal(0, 0.15, (len(curve), count))
    noise[0] = 0
    return Decay(np.array(curve)[:, None] + noise)


@given(st.floats(0.3, 0.9), st.integers(0, 1000))
def test_a_decay_is_extrapolated_below_its_noise(factor, seed):
    decay = noisy(factor ** np.arange(60), seed)
    found, error = decay.factor
    assert decay.has_ended
    assert abs(found - factor) < 4 * error + 0.02
    assert decay.at_most(3 * decay.seen, sigmas=4) >= factor ** (3 * decay.seen)


def test_the_late_decay_counts_and_not_the_first_drop():
    sweeps = np.arange(60)
    decay = noisy(0.7 * 0.1**sweeps + 0.3 * 0.9**sweeps, seed=0, count=512)
    assert decay.factor[0] == pytest.approx(0.9, abs=0.03)


def test_a_plateau_outlasts_any_sweeps_and_a_slow_decay_does_not():
    assert noisy([1, 0.9, 0.9, 0.9, 0.9], seed=0, count=4096).outlasts(100)
    assert not noisy(0.9 ** np.arange(5), seed=0).outlasts(100)
