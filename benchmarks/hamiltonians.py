"""Seeded random Hamiltonians of the kinds that can fool a planner."""

import itertools

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians import load


def _sum(terms, size):
    return SparsePauliOp.from_sparse_list(terms, size).simplify()


def _bonds(letters, sites, weights):
    return [(letters, [q, q + 1], w) for q, w in zip(sites, weights, strict=False)]


def _fields(letter, sites, weights):
    return [(letter, [q], w) for q, w in zip(sites, weights, strict=False)]


def complex_chain(random, size):
    """Two random terms on each bond, and one on each site."""
    pairs = ["".join(random.choice(list("XYZ"), 2)) for _ in range(2 * size)]
    terms = [(pairs[i], [i // 2, i // 2 + 1], random.normal(0, 0.5)) for i in range(2 * size - 2)]
    terms += [(random.choice(list("XYZ")), [q], random.normal(0, 0.6)) for q in range(size)]
    return _sum(terms, size)


def disordered(random, size):
    """An Ising chain with random couplings and fields, or a complex chain of any terms."""
    if random.random() >= 0.5:
        return complex_chain(random, size), random.uniform(0.3, 1.0)
    terms = _bonds("ZZ", range(size - 1), random.normal(0, 0.9, size))
    terms += _fields("X", range(size), random.uniform(0.1, 1.5, size))
    terms += _fields("Z", range(size), random.normal(0, random.choice([0, 0.4]), size))
    return _sum(terms, size), random.uniform(0.3, 1.0)


def two_regions(random, size):
    """A cold ferromagnet of a few sites, somewhere in a chain with a strong field."""
    length = random.integers(3, 6)
    first = random.integers(size - length + 1)
    cold = range(first, first + length)
    strong, weak = random.uniform(0.9, 1.7), random.uniform(0.1, 0.4)
    small, large = random.uniform(0.1, 0.5), random.uniform(2, 4)
    couplings = [-strong if q in cold[:-1] else -weak for q in range(size - 1)]
    terms = _bonds("ZZ", range(size - 1), couplings)
    terms += _fields("X", range(size), [-small if q in cold else -large for q in range(size)])
    terms += _fields("Z", [first], [random.choice([0, 0.3])])
    return _sum(terms, size), 1.0


def long_range(random, size):
    """Ising couplings that fall as a power of the distance, or not at all."""
    power, pairs = random.choice([0, 1, 2, 3]), list(itertools.combinations(range(size), 2))
    weights = np.array([1 / (j - i) ** power for i, j in pairs], dtype=float)
    weights *= random.choice([-1, -1, 1]) * random.uniform(0.4, 1.1) * size / weights.sum()
    terms = [("ZZ", list(pair), weight) for pair, weight in zip(pairs, weights, strict=True)]
    terms += _fields("X", range(size), [-random.uniform(0.3, 1.2)] * size)
    return _sum(terms, size), random.uniform(0.4, 1.0)


def frustrated(random, size):
    """Antiferromagnetic bonds to first and second neighbours, of Ising or Heisenberg spins."""
    is_ising, second = random.random() < 0.6, random.uniform(0.3, 1.0)
    terms = [
        (letter * 2, [q, q + reach], weight * random.uniform(0.8, 1.2))
        for reach, weight in ((1, 1.0), (2, second))
        for q in range(size - reach)
        for letter in ("Z" if is_ising else "XYZ")
    ]
    terms += _fields("X", range(size), [random.uniform(0.3, 1.0) * is_ising] * size)
    return _sum(terms, size), random.uniform(0.3, 1.0) * (1 if is_ising else 0.4)


def fermionic(random, size):
    """A Hubbard chain, or spinless fermions with complex hops and a repulsion."""
    if size % 2 == 0 and random.random() < 0.4:
        return load(f"hubbard:{size // 2},u={random.uniform(1, 6):.2f}"), random.uniform(0.3, 1.0)
    terms = _fields("Z", range(size), random.normal(0, 0.4, size))
    terms += _bonds("ZZ", range(size - 1), [random.uniform(0, 0.5)] * size)
    for reach, scale in ((1, 0.5), (2, random.choice([0, 0.2]))):
        for q in range(size - reach):
            hop = scale * np.exp(1j * random.normal(0, 0.5))
            weights = {"XX": hop.real, "YY": hop.real, "XY": hop.imag, "YX": -hop.imag}
            string, sites = "Z" * (reach - 1), list(range(q, q + reach + 1))
            terms += [(a + string + b, sites, weight) for (a, b), weight in weights.items()]
    return _sum(terms, size), random.uniform(0.4, 1.2)


def cold(random, size):
    """A uniform Ising chain, well below its couplings' temperature."""
    model = f"mfim:{size},h={random.uniform(0.6, 1.8):.2f},g={random.choice([0, 0.2, 0.5])}"
    return load(model), random.uniform(1.4, 2.5)


def uniform(random, size):
    model = f"mfim:{size},j={random.choice([-1, 1])},h={random.uniform(0, 1.6):.2f}"
    return load(f"{model},g={random.choice([0, 0, 0.5])}"), random.uniform(0.3, 1.0)


SMALL = (disordered, two_regions, long_range, frustrated, fermionic, cold)
CHAINS = (disordered, two_regions, uniform)


def small(seed):
    """Its kind, a Hamiltonian of 7 to 10 qubits, and beta."""
    random, kind = np.random.default_rng([0, seed]), SMALL[seed % len(SMALL)]
    size = int(random.choice([7, 8, 9, 10], p=[0.35, 0.35, 0.2, 0.1]))
    return kind.__name__, *kind(random, size)


def chain(seed):
    """The same for a chain of 20 to 60."""
    random, kind = np.random.default_rng([1, seed]), CHAINS[seed % len(CHAINS)]
    return kind.__name__, *kind(random, int(random.integers(20, 61)))
