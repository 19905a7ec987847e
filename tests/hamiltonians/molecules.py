"""Fermions as dense matrices, with nothing from qgibbs."""

import itertools
from functools import reduce

import numpy as np
from scipy.sparse import csr_array

from tests import dense


def lowering(size):
    """Each mode's annihilator, with qubit 0 as the last factor."""
    factors = (
        [np.eye(2)] * (size - 1 - p) + [[[0, 1], [0, 0]]] + [np.diag([1, -1])] * p
        for p in range(size)
    )
    return [np.array(reduce(np.kron, each)) for each in factors]


def matrix(terms):
    return sum(weight * dense.pauli(label) for label, weight in terms.items())


def thermal_energy(terms):
    """At beta 1."""
    levels = np.linalg.eigvalsh(matrix(terms))
    return np.average(levels, weights=np.exp(-levels))


def dense_molecule(one_body, two_body):
    """With a core of 0.7. Unrestricted integrals have a first axis for each electron's spin."""
    size = np.shape(one_body)[-1]
    one = np.broadcast_to(one_body, (2, size, size))
    two = np.broadcast_to(two_body, (2, 2, *(size,) * 4))
    a, total = [*map(csr_array, lowering(2 * size))], csr_array(0.7 * np.eye(4**size))
    pairs = {(i, j): a[i] @ a[j] for i, j in itertools.product(range(2 * size), repeat=2)}
    for u, p, q in np.argwhere(one):
        total += one[u, p, q] * a[2 * p + u].T @ a[2 * q + u]
    for u, v, p, q, r, s in np.argwhere(two):
        raised, lowered = pairs[2 * r + v, 2 * p + u].T, pairs[2 * s + v, 2 * q + u]
        total += two[u, v, p, q, r, s] / 2 * raised @ lowered
    return total.toarray()
