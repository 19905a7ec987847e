"""Seeded random Hamiltonians on planes and other shapes that no tensor train can follow."""

import itertools

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import models

SQUARES = [(3, 4), (3, 4), (3, 5), (2, 7), (4, 4)]  # rows and columns of cells
KAGOMES = [(2, 2), (2, 2), (1, 5)]


def _drawn(random, options):
    return options[random.integers(len(options))]


def _lattice(random, build, shapes=SQUARES):
    rows, columns = _drawn(random, shapes)
    graph = build(rows, columns, periodic=bool(min(rows, columns) > 2 and random.random() < 0.5))
    return graph.num_nodes(), dict.fromkeys(map(tuple, graph.edge_list()), 1.0)


def _terms(random, size, bonds, disorder=0.0):
    """Ising, XXZ or complex couplings and fields, scaled to a mean square coupling of 1 a site."""
    kind = _drawn(random, ["ising", "ising", "xxz", "xxz", "complex"])
    sign = random.choice([-1, 1])
    couplings, fields = {
        "ising": ({"ZZ": sign}, {"X": random.uniform(1, 3), "Z": _drawn(random, [0, 0, 0.4])}),
        "xxz": (
            {"XX": sign, "YY": sign, "ZZ": random.uniform(0.3, 1.5)},
            {"Z": _drawn(random, [0, 0.8])},
        ),
        "complex": (
            {"XY": 0.6, "YX": -0.6, "ZZ": sign},
            {"X": random.uniform(0.5, 1.5), "Y": random.uniform(0, 1)},
        ),
    }[kind]
    bonds = {edge: x * (1 + disorder * random.normal()) for edge, x in bonds.items()}
    scale = np.sqrt(2 * sum(x**2 for x in bonds.values()) / size)
    scale *= np.linalg.norm([*couplings.values()])
    terms = [
        (letters, list(edge), weight * x / scale)
        for edge, weight in bonds.items()
        for letters, x in couplings.items()
    ]
    terms += [
        (letter, [site], x * (1 + disorder * random.normal()) / 2)
        for site in range(size)
        for letter, x in fields.items()
    ]
    return SparsePauliOp.from_sparse_list(terms, size).simplify()


def square(random):
    return _terms(random, *_lattice(random, models.grid)), random.uniform(0.3, 1.2)


def triangular(random):
    return _terms(random, *_lattice(random, models.triangular)), random.uniform(0.3, 1.2)


def kagome(random):
    lattice = _lattice(random, models.kagome, KAGOMES)
    return _terms(random, *lattice), random.uniform(0.3, 1.2)


def disordered(random):
    lattice = _lattice(random, _drawn(random, [models.grid, models.triangular]))
    return _terms(random, *lattice, disorder=random.uniform(0.3, 1)), random.uniform(0.3, 1.2)


def long_range(random):
    """Couplings that fall as a power of the distance in the plane."""
    rows, columns = _drawn(random, SQUARES)
    places, power = list(itertools.product(range(rows), range(columns))), random.choice([1, 2, 3])
    bonds = {
        (i, j): np.hypot(*np.subtract(places[i], places[j])) ** -power
        for i, j in itertools.combinations(range(len(places)), 2)
    }
    return _terms(random, len(places), bonds), random.uniform(0.3, 1.0)


def cold(random):
    lattice = _lattice(random, _drawn(random, [models.grid, models.triangular]))
    return _terms(random, *lattice), random.uniform(1.4, 2.5)


KINDS = (square, triangular, kagome, disordered, long_range, cold)


def plane(seed):
    """Its kind, a Hamiltonian of 12 to 16 qubits, beta, and each target in turn as an option."""
    random, kind = np.random.default_rng([3, seed]), KINDS[seed % len(KINDS)]
    target = ("global", "local")[seed // len(KINDS) % 2]
    return kind.__name__, *kind(random), {"target": target}
