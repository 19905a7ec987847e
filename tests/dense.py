"""The paper's definitions taken literally. Nothing here imports qgibbs."""

from functools import reduce

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import block_diag, expm, sqrtm

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}

# Complex, and unchanged by no permutation of the qubits: Ising chains hide both kinds of slip.
COMPLEX_1 = SparsePauliOp(["X", "Y", "Z"], [0.2, -0.3, 0.25])
COMPLEX_2 = SparsePauliOp(["YX", "IZ", "YI", "ZZ", "IX"], [0.7, -0.4, 0.5, 0.3, 0.2])
COMPLEX_3 = SparsePauliOp(
    ["IYX", "ZZI", "IIY", "XII", "ZYX", "IZI"], [0.8, -0.6, 0.5, 0.3, -0.4, 0.35]
)
# A line whose qubits are out of order, 3 - 0 - 4 - 1 - 2, so that neighbourhoods are scattered.
COMPLEX_5 = SparsePauliOp.from_sparse_list(
    [
        *[("XY", [3, 0], 0.6), ("ZZ", [0, 4], -0.5), ("YZ", [4, 1], 0.4), ("XX", [1, 2], 0.3)],
        *[("Y", [0], 0.3), ("Z", [1], -0.45), ("Y", [2], 0.2), ("Z", [3], 0.5), ("X", [4], 0.35)],
    ],
    5,
)


def pauli(label):
    return reduce(np.kron, (PAULIS[letter] for letter in label)).astype(complex)


def matrix(operator):
    return sum(weight * pauli(label) for label, weight in operator.to_list())


def tfim(size):
    bonds = ["I" * site + "ZZ" + "I" * (size - site - 2) for site in range(size - 1)]
    fields = ["I" * site + "X" + "I" * (size - site - 1) for site in range(size)]
    return -sum(map(pauli, bonds + fields))


def gibbs(hamiltonian, beta=1):
    weights = expm(-beta * hamiltonian)
    return weights / weights.trace()


def evolutions(hamiltonian, spacing, nodes):
    times = spacing * (np.arange(nodes) - (nodes - 1) / 2)
    return block_diag(*(expm(-1j * time * matrix(hamiltonian)) for time in times))


def glauber(nu):
    return 1 / (1 + np.exp(nu / 2))


def reweigh(hamiltonian, operator, f=glauber):
    """Σ f(E − E')·|E><E|A|E'><E'|."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    weights = np.array([[f(to - start) for start in energies] for to in energies])
    return vectors @ (weights * (vectors.conj().T @ operator @ vectors)) @ vectors.conj().T


def reject(hamiltonian, decay):
    """√(√ρ(I − D)√ρ)·ρ^{−1/2}, which keeps its digits only at high temperature."""
    root = expm(-hamiltonian / 2)
    return sqrtm(root @ (np.eye(len(decay)) - decay) @ root) @ expm(hamiltonian / 2)


def gram(operator):
    return operator.conj().T @ operator


def norm(operator):
    return np.linalg.norm(operator, 2)


def distance(first, second):
    return np.linalg.norm(first - second, "nuc") / 2


def superoperator(kraus):
    """It acts on `state.ravel()`."""
    return sum(np.kron(each, each.conj()) for each in kraus)


def sweep(steps):
    return reduce(np.matmul, map(superoperator, reversed(steps)))


def evolve(channel, state, times):
    return (np.linalg.matrix_power(channel, times) @ state.ravel()).reshape(state.shape)


def fixed_point(channel):
    values, vectors = np.linalg.eig(channel)
    state = vectors[:, np.abs(values).argmax()].reshape(round(len(channel) ** 0.5), -1)
    return state / state.trace()


def patch_pair(hamiltonian, jump, rate):
    accept = np.sqrt(rate) * reweigh(hamiltonian, jump)
    return np.array([accept, reject(hamiltonian, gram(accept))])


def within_radius(operator, centre, radius):
    """The matrix of the terms whose qubits are all within the radius of the centre's."""
    terms = [
        (set(sites), term)
        for (_, sites, _), term in zip(operator.to_sparse_list(), operator, strict=True)
    ]
    ball = set(centre)
    for _ in range(radius):
        ball = ball.union(*(sites for sites, _ in terms if sites & ball))
    return sum((matrix(term) for sites, term in terms if sites <= ball), 0 * matrix(operator))


def apply(kraus, state):
    return sum(each @ state @ each.conj().T for each in kraus)


def heisenberg(hamiltonian, operator, time):
    return expm(1j * time * hamiltonian) @ operator @ expm(-1j * time * hamiltonian)


def random_chain(size, seed, *, reach=1, ring=False, scale=0.4):
    """Complex and asymmetric, on qubits that are numbered out of order."""
    random = np.random.default_rng(seed)
    qubits = random.permutation(size).tolist()
    bonds = [(i, i + step) for step in range(1, reach + 1) for i in range(size - step * (not ring))]
    places = [[qubits[i], qubits[j % size]] for i, j in bonds] + [[each] for each in qubits]
    terms = [
        ("".join(random.choice(list("XYZ"), len(sites))), sites, random.normal(scale=scale))
        for sites in places
    ]
    return SparsePauliOp.from_sparse_list([*terms, ("Y", [0], 0.3)], size).simplify()
