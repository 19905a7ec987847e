"""The slowest decay in some runs of a chain, from their readings of a few observables.

If x follows one mode, its mean falls by a factor λ in every lag, whatever came before. So λ is
C(2·lag)/C(lag), where C is the covariance of x with its earlier values. Faster modes in x make that
too small, and less so at a longer lag, where the noise is greater.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from qgibbs.support.arrays import Reals

CROWD = 16  # runs in a row that may share their draws of the jumps
_FOLDS = 8  # sets of runs, each of which tests the combination that was fitted on the others
_SURE = 4  # standard errors; with fewer, one of the many lags and observables would win by chance


class Slowest(NamedTuple):
    """A relaxation time, in intervals between readings.

    Attributes:
        error: Its standard error, as a share of it.
        at_least: The time that the readings prove.
        observable: The index of the one that shows it, or -1 for the fitted combination.
    """

    time: float
    error: float
    at_least: float
    observable: int


def slowest(values: Reals, luck: Reals, named: int) -> Slowest:
    """Of the first few observables and a combination of all, at the lag that proves the most.

    Args:
        values: By time, run and observable.
        luck: What the steps so far have added to each value beyond their conditional means. Its own
            mean is 0, so taking it out of a covariance removes only noise.
        named: How many observables are tried on their own.
    """
    found, lag = [Slowest(math.nan, math.inf, 0.0, -1)], 1
    while 4 * lag < len(values):
        stride = max(1, lag // 4)
        tried = _curves(values[lag::stride], luck[lag::stride], named, lag // stride)
        for index, curves in enumerate(tried, start=-1):
            if factor := _factor(*curves, lag // stride):
                mean, error = factor
                time, at_least = (_time(each, lag) for each in (mean, mean - _SURE * error))
                found.append(Slowest(time, error / mean * time / lag, at_least, index))
        lag *= 2
    return max(found, key=lambda each: each.at_least)


def _time(factor: float, lag: int) -> float:
    return math.inf if factor >= 1 else -lag / math.log(factor) if factor > 0 else 0.0


def _curves(values: Reals, luck: Reals, named: int, lag: int) -> Iterator[tuple[Reals, Reals]]:
    """First of the combination that varies most for how much it changes in a lag."""
    values, folds = values - values.mean(axis=(0, 1)), np.arange(values.shape[1]) % _FOLDS
    spreads, changes = _products(values), _products(values[lag:] - values[:-lag])
    weights = []
    for spread, change in zip(spreads.sum(0) - spreads, changes.sum(0) - changes, strict=True):
        ridge = change.diagonal().mean() + 1e-9  # or it would lean on those that hardly vary
        best = eigh(spread, change + ridge * np.eye(len(change)))[1][:, -1]
        weights.append(best / np.linalg.norm(best))
    own = np.array(weights)[folds]
    yield np.einsum("tro,ro->tr", values, own), np.einsum("tro,ro->tr", luck, own)
    yield from ((values[..., each], luck[..., each]) for each in range(named))


def _products(values: Reals) -> Reals:
    """Of every two observables, summed over the times and over the runs of each fold."""
    folds = (values[:, each::_FOLDS].reshape(-1, values.shape[2]) for each in range(_FOLDS))
    return np.array([each.T @ each for each in folds])


def _factor(curves: Reals, luck: Reals, lag: int) -> tuple[float, float] | None:
    """λ and its standard error, if the curves are still correlated after one lag."""
    first, second, third = (
        each - each.mean() for each in (curves[: -2 * lag], curves[lag:-lag], curves[2 * lag :])
    )
    blocks = np.arange(0, len(first), 2 * lag)
    near, far, noise = (
        np.add.reduceat(first * each, blocks)
        for each in (second, third, luck[2 * lag :] - luck[lag:-lag])
    )
    if near.sum() <= _SURE * np.linalg.norm(near - near.mean(axis=1, keepdims=True)) + 1e-9:
        return None
    misses = far - far.sum() / near.sum() * near
    far = far - noise * np.sum(misses * noise) / (np.sum(noise**2) or 1)
    factor = far.sum() / near.sum()
    misses = far - factor * near
    by_run = misses.sum(axis=0)  # its blocks share a well, as runs share their draws
    error = max(map(np.linalg.norm, [by_run, by_run.reshape(-1, CROWD).sum(axis=1), misses.sum(1)]))
    return (float(factor), float(error / near.sum())) if factor > 0 else None
