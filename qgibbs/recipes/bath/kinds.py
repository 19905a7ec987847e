"""Which sites share their angles."""

import numpy as np

from qgibbs.recipes.bath.pattern import Pattern
from qgibbs.support.arrays import Indices, Reals

MOST_KINDS, KIND_ITERATIONS = 3, 5  # each kind needs parts of its own to be tuned on
KIND_VARIANCE = 0.04  # fields and terms that differ by a fifth can share their angles


def sorted_into_kinds(pattern: Pattern) -> Pattern:
    """By their fields and their strongest terms, and by whether they have a bath qubit.

    The number of a site's neighbours does not count, since a probe's edges change it.
    """
    labels = 2 * _groups(traits_of(pattern)) + pattern.has_bath
    return pattern.with_kinds(labels if len(set(labels)) < len(labels) else np.arange(len(labels)))


def traits_of(pattern: Pattern) -> Reals:
    """Each site's field, and the size of its strongest term on several sites."""
    strongest = np.zeros(pattern.size)
    for term in pattern.terms:
        sites = list(term.sites)
        strongest[sites] = np.maximum(strongest[sites], abs(term.weight))
    return np.column_stack([pattern.fields, strongest])


def _groups(traits: np.ndarray) -> Indices:
    """The fewest that hold nearly all of the traits' variance, or one if a few will not do.

    Disorder has no such groups, and angles that are tuned for all of it hold up best.
    """
    scale = np.mean(np.sum(traits**2, axis=1))
    centres = [traits.mean(axis=0)]
    for _ in range(MOST_KINDS):
        for _ in range(KIND_ITERATIONS):  # of Lloyd's algorithm
            squares = np.sum((traits[:, None] - np.array(centres)) ** 2, axis=2)
            groups = squares.argmin(axis=1)
            centres = [traits[groups == each].mean(axis=0) for each in np.unique(groups)]
        if squares.min(axis=1).mean() <= KIND_VARIANCE * scale:
            return np.asarray(groups)
        centres.append(traits[squares.min(axis=1).argmax()])
    return np.zeros(len(traits), dtype=np.intp)
