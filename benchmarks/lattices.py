"""Seeded lattices of 12 to 36 sites with fields, wells and awkward starts."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

PLANES = ((3, 4), (4, 4), (4, 4), (3, 6), (4, 5), (5, 5), (6, 6))
STRIPS = ((1, 12), (1, 16), (1, 24), (1, 36), (2, 7), (2, 9), (2, 16))


def _grid(rows, columns, is_periodic):
    sites = np.arange(rows * columns).reshape(rows, columns)
    lines = [x for each in (sites, sites.T) for x in each.tolist()]
    closed = (line + line[:1] * (is_periodic and len(line) > 2) for line in lines)
    return [bond for line in closed for bond in itertools.pairwise(line)]


def _ising(random, bonds, couplings, fields, transverse):
    """Half are written with some spins reversed, which hides a ferromagnet's order."""
    size = len(fields)
    signs = random.choice([-1, 1], size) if random.random() < 0.5 else np.ones(size)
    pairs = zip(bonds, np.broadcast_to(couplings, len(bonds)), strict=True)
    terms = [("ZZ", [a, b], -weight * signs[a] * signs[b]) for (a, b), weight in pairs]
    terms += [("Z", [q], -fields[q] * signs[q]) for q in range(size)]
    terms += [("X", [q], -transverse) for q in range(size)]
    return SparsePauliOp.from_sparse_list(terms, size).simplify(), _start(random, signs)


def _start(random, signs):
    """Mixed; along the fields or against them; in two domains; or at random."""
    size = len(signs)
    halves = np.where(np.arange(size) < size // 2, 1, -1)
    patterns = [None, None, 1, -1, -1, halves, random.choice([-1, 1], size)]
    if (pattern := patterns[random.integers(len(patterns))]) is None:
        return "mixed"
    circuit = QuantumCircuit(size)
    for qubit in np.flatnonzero(pattern * signs < 0):
        circuit.x(qubit)
    return circuit


def _weak(random):
    """A transverse field that changes little, but keeps the planner from sampling the chain."""
    return random.choice([0, 0.01])


def plane(random):
    """An Ising plane in a uniform field, from hot to ordered."""
    rows, columns = PLANES[random.integers(len(PLANES))]
    bonds, field = _grid(rows, columns, random.random() < 0.6), random.choice([0.1, 0.5, 1, 2, 3])
    beta = np.exp(random.uniform(np.log(0.1), np.log(1.2)))
    return *_ising(random, bonds, 1, np.full(rows * columns, field), _weak(random)), beta


def strip(random):
    """A chain, a ring or a ladder, whose wells are shallow, in a field or without one."""
    rows, columns = STRIPS[random.integers(len(STRIPS))]
    bonds, field = _grid(rows, columns, random.random() < 0.6), random.choice([0, 0.1, 0.5, 1.5])
    beta = random.uniform(0.4, 1.6) / rows
    return *_ising(random, bonds, 1, np.full(rows * columns, field), _weak(random)), beta


def rough(random):
    """A plane with uneven couplings, and a field that is random or reverses halfway."""
    rows, columns = PLANES[random.integers(len(PLANES))]
    bonds, size = _grid(rows, columns, random.random() < 0.5), rows * columns
    fields = np.where(np.arange(size) < size // 2, 1.0, -1.0)
    fields = random.uniform(0.5, 2.5) * (
        fields if random.random() < 0.5 else random.normal(size=size)
    )
    couplings = random.uniform(0.3, 1.3, len(bonds))
    return *_ising(random, bonds, couplings, fields, _weak(random)), random.uniform(0.1, 0.8)


def disjoint(random):
    """Two to four quantum magnets that do not touch, each larger than the first probe."""
    count, size = random.integers(2, 5), random.integers(7, 9)
    shapes = [_grid(1, size, True), _grid(2, 4, True), list(itertools.combinations(range(size), 2))]
    own = [bond for bond in shapes[random.integers(3)] if max(bond) < size]
    bonds = [(a + size * part, b + size * part) for part in range(count) for a, b in own]
    fields = np.repeat(random.choice([0, 0.2, 0.6, 1.2], count), size)
    transverse, beta = random.uniform(0.1, 0.8), random.uniform(0.2, 1.1)
    return *_ising(random, bonds, 1.3 * size / len(own), fields, transverse), beta


KINDS = (plane, strip, rough, disjoint)


def lattice(seed):
    """Its kind, a Hamiltonian, beta, and the options that give its start."""
    kind = KINDS[seed % len(KINDS)]
    hamiltonian, start, beta = kind(np.random.default_rng([2, seed]))
    return kind.__name__, hamiltonian, float(beta), {"initial": start}
