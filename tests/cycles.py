"""Bath cycles from their definition, in plain NumPy and Qiskit's simulators."""

from dataclasses import replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from scipy.linalg import expm

from qgibbs.recipes.bath.cycle import Cycle
from qgibbs.recipes.bath.pattern import Pattern


def random_cycle(hamiltonian, slices, seed, has_bath=None):
    """Each site is a kind of its own."""
    pattern = Pattern.of(hamiltonian).with_kinds(np.arange(hamiltonian.num_qubits))
    if has_bath is not None:
        pattern = replace(pattern, has_bath=np.array(has_bath, dtype=bool))
    shape = slices, pattern.size, 11 + len(pattern.passes)
    return Cycle(pattern, np.random.default_rng(seed).normal(0, 0.5, shape))


def defined(cycle):
    """The unitary on the sites and then their bath qubits, one exponential after another."""
    pattern = cycle.pattern
    width = pattern.size + int(pattern.has_bath.sum())
    unitary = np.eye(2**width)

    def turn(terms):
        nonlocal unitary
        unitary = expm(-1j * SparsePauliOp.from_sparse_list(terms, width).to_matrix()) @ unitary

    for number, angles in enumerate(cycle.angles):
        baths = iter(range(pattern.size, width))
        for site, (field, kind) in enumerate(zip(pattern.fields, pattern.kinds, strict=True)):
            own = angles[kind]
            turn([(x, [site], own[9] * w) for x, w in zip("XYZ", field, strict=True)])
            if pattern.has_bath[site]:
                pairs, sites = ["XX", "YX", "ZX", "XY", "YY", "ZY"], [site, next(baths)]
                turn([(x, sites, w) for x, w in zip(pairs, own, strict=False)])
            turn([(x, [site], w) for x, w in zip("XYZ", own[6:9], strict=True)])
            turn([(x, [site], own[10] * w) for x, w in zip("XYZ", field, strict=True)])
        layers = [*range(pattern.layers), *range(pattern.layers - 2, -1, -1)]
        for column, layer in enumerate(layers * (number + 1 < len(cycle.angles)), start=11):
            for term in (each for each in pattern.terms if each.layer == layer):
                time = angles[pattern.kinds[term.sites[0]], column]
                turn([(term.letters, term.sites, time * term.weight)])
    return unitary


def state_of(circuit, size, noise=None):
    """Of the first qubits, with every gate and reset simulated."""
    circuit = circuit.copy()
    circuit.save_density_matrix(range(size))
    simulator = AerSimulator(method="density_matrix", noise_model=noise, fusion_enable=False)
    return np.asarray(simulator.run(circuit).result().data()["density_matrix"])
