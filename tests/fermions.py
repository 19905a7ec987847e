"""Fermions in plain NumPy. It imports nothing from qgibbs."""

import itertools
from functools import reduce

import numpy as np


def lowering(mode, size):
    factors = [np.eye(2)] * (size - mode - 1) + [[[0, 1], [0, 0]]] + [np.diag([1, -1])] * mode
    return reduce(np.kron, factors, np.eye(1, dtype=complex))


def majorana(index, size):
    a = lowering(index // 2, size)
    return (a + a.T, 1j * (a.T - a))[index % 2]


def matrix(terms, size):
    """Each term is a weight and its factors, such as ``(0.5, [(2, 1), (0, 0)])`` for a₂†a₀/2."""
    ladders = [(a := lowering(mode, size), a.T) for mode in range(size)]
    zero = np.zeros((2**size, 2**size), dtype=complex)
    return sum((x * reduce(np.matmul, [ladders[p][k] for p, k in own]) for x, own in terms), zero)


def text(terms):
    """As OpenFermion prints them."""
    return " +\n".join(
        f"{complex(x)} [{' '.join(str(p) + '^' * k for p, k in own)}]" for x, own in terms
    )


def hop(weight, p, q):
    return [(weight, [(p, 1), (q, 0)]), (np.conj(weight), [(q, 1), (p, 0)])]


def plane(rows, columns, seed, pairing=0.0):
    """Spinless, with a flux, random repulsion and shuffled modes. Also the bonds of those modes."""
    random = np.random.default_rng(seed)
    modes = random.permutation(rows * columns).reshape(rows, columns).tolist()
    terms, bonds = [(random.normal() / 4, [(p, 1), (p, 0)]) for p in range(rows * columns)], []
    for r, c in itertools.product(range(rows), range(columns)):
        for down, right in ((0, 1), (1, 0)):
            if r + down < rows and c + right < columns:
                bonds.append((p := modes[r][c], q := modes[r + down][c + right]))
                terms += hop(-np.exp(0.9j * c * down), p, q)
                terms.append((random.random(), [(p, 1), (p, 0), (q, 1), (q, 0)]))
                if pairing:
                    terms += [(pairing, [(p, 1), (q, 1)]), (pairing, [(q, 0), (p, 0)])]
    return terms, bonds


def lifted(operator, modes, size):
    """An operator on some modes, in their own mapping, as the same sum of their Majoranas."""
    count = len(modes)
    pairs = [(np.eye(2**count), np.eye(2**size))]
    for index in range(2 * count):
        small, large = majorana(index, count), majorana(2 * modes[index // 2] + index % 2, size)
        pairs += [(a @ small, b @ large) for a, b in pairs]
    return sum(np.vdot(a, operator) / 2**count * b for a, b in pairs)


def in_sector(size, groups, particles):
    """Whether each basis state has so many particles in each group of modes."""
    counts = [sum(np.arange(2**size) >> mode & 1 for mode in group) for group in groups]
    return np.all(np.transpose(counts) == particles, axis=1)


def canonical(hamiltonian, beta, is_in):
    levels, vectors = np.linalg.eigh(hamiltonian[np.ix_(is_in, is_in)])
    weights, state = np.exp(-beta * (levels - levels[0])), np.zeros_like(hamiltonian)
    state[np.ix_(is_in, is_in)] = vectors * weights @ vectors.conj().T / weights.sum()
    return state
