"""Which sites share their angles."""

import numpy as np

from qgibbs.arrays import Indices
from qgibbs.bath.pattern import Pattern
from qgibbs.planner import heuristics


def sorted_into_kinds(pattern: Pattern) -> Pattern:
    """By their fields and their strongest terms, and by whether they have a bath qubit.

    The number of a site's neighbours does not count, since a probe's edges change it.
    """
    strongest = np.zeros(pattern.size)
    for term in pattern.terms:
        sites = list(term.sites)
        strongest[sites] = np.maximum(strongest[sites], abs(term.weight))
    groups = _groups(np.column_stack([pattern.fields, strongest]))
    labels = 2 * groups + pattern.has_bath
    return pattern.with_kinds(labels if len(set(labels)) < len(labels) else np.arange(len(labels)))


def _groups(traits: np.ndarray) -> Indices:
    """The fewest that hold nearly all of the traits' variance, or one if a few will not do.

    Disorder has no such groups, and angles that are tuned for all of it hold up best.
    """
    scale = np.mean(np.sum(traits**2, axis=1))
    centres = [traits.mean(axis=0)]
    for _ in range(heuristics.MOST_KINDS):
        for _ in range(heuristics.KIND_ITERATIONS):  # of Lloyd's algorithm
            squares = np.sum((traits[:, None] - np.array(centres)) ** 2, axis=2)
            groups = squares.argmin(axis=1)
            centres = [traits[groups == each].mean(axis=0) for each in np.unique(groups)]
        if squares.min(axis=1).mean() <= heuristics.KIND_VARIANCE * scale:
            return np.asarray(groups)
        centres.append(traits[squares.min(axis=1).argmax()])
    return np.zeros(len(traits), dtype=np.intp)
