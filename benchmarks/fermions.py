"""Seeded random Hamiltonians of fermions, with shuffled modes, and starts that may fool a plan."""

import itertools

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.hamiltonians import load

SMALL = [(3, 3), (1, 9), (2, 4), (3, 3)], [(1, 4), (2, 2)]  # without spin, and with it
LARGE = [(3, 4), (2, 6)], [(2, 3), (1, 6)]


def _drawn(random, options):
    return options[random.integers(len(options))]


def _hops(random, shape):
    """By bond: on a torus or not, and perhaps with a flux or with disorder."""
    rows, columns = shape
    wraps, flux = random.random() < 0.5, _drawn(random, [0, 0, random.uniform(0, np.pi)])
    disorder, hops = _drawn(random, [0, 0, 0.4]), {}
    for r, c in itertools.product(range(rows), range(columns)):
        for down, right in (0, 1), (1, 0):
            side, far = (rows, r + 1) if down else (columns, c + 1)
            if far < side or (wraps and side > 2):
                other = (r + down) % rows * columns + (c + right) % columns
                size = 1 + disorder * random.normal()
                hops[r * columns + c, other] = -size * np.exp(1j * flux * c * down)
    return hops


def _both_ways(weight, first, second):
    """A product of two ladder operators, each a mode and a dagger or none, and its adjoint."""
    adjoint = [(mode, "^" * (not dagger)) for mode, dagger in (second, first)]
    return [(weight, [first, second]), (np.conj(weight), adjoint)]


def _density(mode):
    return [(mode, "^"), (mode, "")]


def _repulsion(weight, p, q, mu):
    """At mu = 0 it keeps the modes half full."""
    halves = [(-weight / 2 - mu, _density(each)) for each in (p, q)]
    return [(weight, _density(p) + _density(q)), *halves]


def _spinless(random, shape, repulsion, pairing=0.0):
    modes, mu, terms = random.permutation(np.prod(shape)), _drawn(random, [0, 0.2]), []
    for bond, hop in _hops(random, shape).items():
        p, q = modes[list(bond)]
        terms += _both_ways(hop, (p, "^"), (q, "")) + _repulsion(repulsion, p, q, mu)
        terms += _both_ways(pairing, (p, "^"), (q, "^")) * bool(pairing)
    return terms


def _spinful(random, shape, repulsion):
    size, mu = np.prod(shape), _drawn(random, [0, 0, 1.0])
    modes = _drawn(
        random, [np.arange(2 * size).reshape(-1, 2).T, np.arange(2 * size).reshape(2, -1)]
    )
    terms = [x for site in range(size) for x in _repulsion(repulsion, *modes[:, site], mu)]
    for (a, b), hop in _hops(random, shape).items():
        terms += [x for own in modes for x in _both_ways(hop, (own[a], "^"), (own[b], ""))]
    return terms


def metal(random, shapes):
    return _spinless(random, _drawn(random, shapes[0]), random.uniform(0, 1)), 0.3, 1.5


def charge_order(random, shapes):
    """Or, if the fermions attract each other, two wells that are full and empty."""
    repulsion = random.choice([-1, 1]) * random.uniform(1.5, 4)
    return _spinless(random, _drawn(random, shapes[0]), repulsion), 0.3, 1.2


def paired(random, shapes):
    shape = _drawn(random, shapes[0])
    return _spinless(random, shape, random.uniform(0, 1), random.uniform(0.3, 1)), 0.3, 1.5


def mott(random, shapes):
    return _spinful(random, _drawn(random, shapes[1]), random.uniform(2, 8)), 0.4, 1.5


def attractive(random, shapes):
    return _spinful(random, _drawn(random, shapes[1]), -random.uniform(2, 6)), 0.4, 1.5


KINDS = (metal, charge_order, paired, mott, attractive)


def _instance(seed, shapes):
    random, kind = np.random.default_rng([4, seed]), KINDS[seed % len(KINDS)]
    terms, *betas = kind(random, shapes)
    products = (" ".join(f"{mode}{dagger}" for mode, dagger in own) for _, own in terms)
    lines = (f"{complex(x)} [{own}]" for (x, _), own in zip(terms, products, strict=True))
    hamiltonian = load(" +\n".join(lines))
    options = {"target": ("global", "local")[seed // len(KINDS) % 2]}
    if seed % 3 == 0:
        options["initial"] = start = QuantumCircuit(hamiltonian.num_qubits)
        for qubit in np.flatnonzero(random.random(start.num_qubits) < random.random()).tolist():
            start.x(qubit)
    return kind.__name__, hamiltonian, random.uniform(*betas), options


def small(seed):
    """Its kind, a Hamiltonian of 8 or 9 modes, beta and options."""
    return _instance(seed, SMALL)


def large(seed):
    """The same with 12 modes."""
    return _instance(seed, LARGE)
