"""What a step does to the signs of the terms that its jump would flip."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import expit

from qgibbs.errors import InputError
from qgibbs.support.arrays import Matrix, Reals, dagger, real_if_close

_COHERENCE = 1e-9  # what a classical step may leave off the diagonal, by rounding


class Move(NamedTuple):
    """Probabilities for each pattern of signs, in which bit i is set if term i is −1.

    Attributes:
        flip: That the step flips all these terms, if it does not leak.
        balanced: The nearest probabilities that are in exact detailed balance.
    """

    flip: Reals
    balanced: Reals
    leak: Reals


def read_move(kraus: Matrix, terms: SparsePauliOp) -> Move:
    """`terms` include beta and lie on the step's own sites. There may be none."""
    count = len(terms)
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    labels = np.zeros(kraus.shape[1:], dtype=complex)
    for index, term in enumerate(terms.paulis):
        labels += 2**index * (np.eye(len(labels)) - term.to_matrix()) / 2
    levels, vectors = np.linalg.eigh(real_if_close(labels))
    patterns, kraus = levels.round().astype(int), dagger(vectors) @ kraus @ vectors

    stay, flip = np.ones(2**count), np.zeros(2**count)
    weights = (np.abs(kraus) ** 2).sum(axis=0)
    for pattern in np.unique(patterns):
        reached = weights[:, patterns == pattern].mean(axis=1)
        stay[pattern] = reached[patterns == pattern].sum()
        flip[pattern] = reached[patterns != pattern].sum()
    populations = np.random.default_rng(0).random(2**count)
    after = ((kraus * populations[patterns]) @ dagger(kraus)).sum(axis=0)
    classical = (populations * stay + (populations * flip)[::-1])[patterns]
    if np.abs(after - np.diag(classical)).max() > _COHERENCE:
        raise InputError("these steps put the terms' signs in superposition; use the mpdo engine")

    rises = -2 * (1 - 2 * bits) @ terms.coeffs.real
    leak, flip = np.maximum(0.0, 1 - stay - flip), flip / (stay + flip)
    return Move(flip, np.minimum(1.0, flip + flip[::-1]) * expit(-rises), leak)
