"""The linear algebra on batches, against NumPy's."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES


def normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


@pytest.mark.parametrize("count", [1, 3, 8, 9, 17])
@pytest.mark.parametrize("lanes", [(), (LANES,)])
def test_a_sum_takes_one_weight_or_one_for_each_lane_and_may_replace_its_first_batch(count, lanes):
    random = np.random.default_rng(count)
    columns, weights = normal(random, count, 8, LANES), normal(random, count, *lanes)
    batches = [Batch.of(each) for each in columns]
    wanted = (weights.reshape(count, 1, -1) * columns).sum(axis=0)
    assert_allclose(summed(weights, batches).columns, wanted, atol=1e-5)
    assert_allclose(batches[0].columns, columns[0], atol=1e-6)
    assert summed(weights, batches, batches[0]) is batches[0]
    assert_allclose(batches[0].columns, wanted, atol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_overlaps_take_a_string_between_the_vectors(size):
    random, states = np.random.default_rng(size), np.arange(2**size)
    left, right = normal(random, 2, 2**size, LANES)
    for x, z in random.integers(2**size, size=(10, 2)).tolist():
        signs = np.array([(-1) ** (each & z).bit_count() for each in range(2**size)])
        wanted = (left[states ^ x].conj() * signs[:, None] * right).sum(axis=0)
        assert_allclose(Batch.of(left).overlaps(Batch.of(right), x, z), wanted, atol=1e-5)


def test_a_long_norm_has_more_digits_than_its_amplitudes():
    batch = Batch.of(normal(np.random.default_rng(0), 2**14, LANES))
    assert_allclose(batch.squared_norms(), (abs(batch.columns) ** 2).sum(axis=0), rtol=1e-8)


def test_random_vectors_have_the_maximally_mixed_state_for_their_mean():
    random = np.random.default_rng(0)
    columns = np.hstack([Batch.random(2, random).columns for _ in range(200)])
    assert_allclose(abs(columns), 0.5, rtol=1e-6)
    assert_allclose(columns @ columns.conj().T / columns.shape[1], np.eye(4) / 4, atol=0.02)


@pytest.mark.parametrize(
    "copied", [Batch.copy, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_has_its_own_memory(copied):
    batch = Batch.random(3, np.random.default_rng(0))
    before, other = batch.columns, copied(batch)
    summed([2], [other], other)
    assert_array_equal(batch.columns, before)
    assert_array_equal(other.columns, 2 * before)


def test_memory_is_used_again_only_if_no_array_refers_to_it():
    address = Batch(5).address
    assert Batch(5).address == address
    parts = Batch.of(np.ones((32, 1))).parts
    assert not Batch.zero(5).parts.any()
    assert parts[:, 0].all()


def test_batches_of_unlike_sizes_are_refused():
    with pytest.raises(ValueError, match="over 3 qubits was given 2"):
        summed([1, 1], [Batch.zero(3), Batch.zero(2)])
    with pytest.raises(ValueError, match="over 3 qubits was given 2"):
        Batch.zero(3).overlaps(Batch.zero(2))
