"""What an action on state vectors must do, given its operators as matrices."""

import numpy as np
from numpy.testing import assert_allclose

from qgibbs.simulation.vectors.batch import Batch


def applied(matrix, sites, columns):
    """A matrix whose qubit k is site k, on each column."""
    size, count = len(columns).bit_length() - 1, len(sites)
    axes = [size - 1 - site for site in reversed(sites)]
    moved = np.moveaxis(columns.reshape(*[2] * size, -1), axes, range(count))
    result = (matrix @ moved.reshape(2**count, -1)).reshape(moved.shape)
    return np.moveaxis(result, range(count), axes).reshape(columns.shape)


def assert_acts_as(action, operators, sites):
    """`operators` has one for each label. Those of other labels than the action's must be 0."""
    random, size = np.random.default_rng(0), action.num_qubits
    tolerance = 2e-5 * max(1, np.abs(operators).max())
    batch = Batch.random(size, random)
    before, branches = batch.columns, action.forward(batch)
    assert sorted(branches) == sorted(action.labels)
    assert_allclose(np.delete(operators, [*branches], axis=0), 0, atol=1e-9)
    for label, each in branches.items():
        assert_allclose(each.columns, applied(operators[label], sites, before), atol=tolerance)

    for labels in dict.fromkeys([(*branches,), (min(branches),), (max(branches),)]):
        given = {label: Batch.random(size, random) for label in labels}
        back = action.backward(given).columns  # first, so that any change to `given` shows
        wanted = sum(applied(operators[x].conj().T, sites, given[x].columns) for x in labels)
        assert_allclose(back, wanted, atol=tolerance * len(labels))

    shares = drawn_shares(action.draw(batch, random), operators, sites, before)
    assert_allclose(batch.columns, before, atol=0)
    # A twirled step leaks as it does at the time that it drew, which is right only on average.
    kept = sum(each.squared_norms() for each in branches.values())
    assert_allclose(shares.sum(axis=0), kept, rtol=1e-3, atol=tolerance)


def drawn_shares(branches, operators, sites, columns):
    """The squared norms of drawn branches, by operator and lane. Each must be some Mψ, scaled."""
    wanted = np.array([applied(each, sites, columns) for each in operators])
    sizes, shares = np.linalg.norm(wanted, axis=1), np.zeros((len(operators), columns.shape[1]))
    for each in branches.values():
        norms = np.linalg.norm(each.columns, axis=0)
        scaled = wanted * (norms / sizes.clip(1e-12))[:, None]
        misses = np.abs(scaled - each.columns).max(axis=1)
        assert misses.min(axis=0).max() < 2e-5 * max(1, norms.max())
        shares[misses.argmin(axis=0), np.arange(len(norms))] += norms**2
    return shares
