"""Seeded magnets with a symmetry between two wells, from near their transition to deep below it."""

import itertools

import numpy as np
from lattices import _grid
from qiskit.quantum_info import SparsePauliOp

CLASSICAL = ((3, 4), (4, 4), (4, 4), (3, 6), (4, 5), (2, 9), (1, 18))
QUANTUM = ((3, 3), (3, 3), (2, 5), (1, 10))


def _couplings(random, rows, columns):
    """Even, rough, weaker along the columns, with a weak seam, or with competing diagonals."""
    bonds = dict.fromkeys(_grid(rows, columns, random.random() < 0.6), 1.0)
    shape, weak = random.integers(6), random.choice([0.02, 0.2, 0.5])
    for a, b in bonds:
        is_seam = (a % columns < columns // 2) != (b % columns < columns // 2)
        rough, along = random.uniform(0.3, 1.5), weak if a % columns == b % columns else 1
        bonds[a, b] = [1, 1, rough, along, weak if is_seam else 1, 1][shape]
    if shape == 5:
        second = random.uniform(0.1, 0.7)
        for a in (x * columns + y for x in range(rows - 1) for y in range(columns - 1)):
            bonds |= {(a, a + columns + 1): -second, (a + 1, a + columns): -second}
    return bonds


def _magnet(random, shapes, field, exchange=0.0):
    """Some spins are written reversed, which hides the pattern of the order."""
    rows, columns = shapes[random.integers(len(shapes))]
    bonds, size = _couplings(random, rows, columns), rows * columns
    signs = random.choice([-1, 1], size)
    terms = [("X", [q], -field) for q in range(size)]
    for ((a, b), weight), letter in itertools.product(bonds.items(), "XYZ"):
        own = (1 if letter == "Z" else exchange) * (1 if letter == "X" else signs[a] * signs[b])
        terms.append((2 * letter, [a, b], -weight * own))
    beta = np.exp(random.uniform(np.log(0.6), np.log(2.5))) * (2 if rows == 1 else 1)
    return SparsePauliOp.from_sparse_list(terms, size).simplify(), float(beta)


def classical(random):
    return _magnet(random, CLASSICAL, random.choice([0, 0.01]))


def transverse(random):
    return _magnet(random, QUANTUM, random.uniform(0.1, 1.6))


def exchanging(random):
    return _magnet(random, QUANTUM, random.choice([0, 0.3]), random.uniform(-0.4, 0.4))


KINDS = (classical, transverse, classical, exchanging)


def magnet(seed):
    """Its kind, a Hamiltonian, beta, and each target in turn with the options for order."""
    kind, target = KINDS[seed % len(KINDS)], ("local", "global")[seed // len(KINDS) % 2]
    options = {"target": target, "initial": "mean-field", "jumps": "auto"}
    return kind.__name__, *kind(np.random.default_rng([4, seed])), options
