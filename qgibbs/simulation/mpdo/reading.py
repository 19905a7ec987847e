"""Expectation values and marginals of a density matrix that is a train."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.structure import factors_of
from qgibbs.hamiltonians.terms import Term
from qgibbs.simulation.mpdo.operators import AFTER, BEFORE, as_product
from qgibbs.simulation.mpdo.strings import means_along
from qgibbs.simulation.mpdo.train import Accuracy, Map, Tensor, Train, split
from qgibbs.support.arrays import PAULIS, Indices, Matrix, Reals


class TrainReading:
    """A state of trace 1, with what lies left and right of each cut traced out.

    Operators are given along the line, and sites by their positions.
    """

    def __init__(self, state: Train) -> None:
        self.tensors: list[Tensor] = []
        self.left: list[Tensor] = [np.ones(1)]
        for tensor in state.tensors:
            edge = self.left[-1] @ tensor[:, 0]
            self.tensors.append(tensor / (size := np.linalg.norm(edge)))
            self.left.append(edge / size)
        self.right = [self.left[-1]]  # the sign of the trace
        for tensor in reversed(self.tensors):
            self.right.append(tensor[:, 0] @ self.right[-1])
        self.right.reverse()

    def mean(self, operator: SparsePauliOp) -> float:
        strings = [Term("".join(x.values()), tuple(x), 1) for x in factors_of(operator)]
        return float(operator.coeffs.real @ means_along(self, strings, range(len(self.tensors))))

    def opened(self, site: int) -> Tensor:
        return self.left[site]

    def extended(self, edge: Tensor, site: int, letter: int) -> Tensor:
        return edge @ self.tensors[site][:, letter]

    def closed(self, edge: Tensor, site: int) -> float:
        return float(edge @ self.right[site + 1])

    def mean_of_train(self, first: int, operator: Map) -> float:
        """Of an operator's Pauli coefficients, from the position `first` on."""
        edge = self.left[first][None]
        for weights, tensor in zip(operator, self.tensors[first:], strict=False):
            if weights is None:
                edge = edge @ tensor[:, 0]
            else:
                joined = (edge @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
                edge = weights.reshape(len(joined), -1).T @ joined
        return float(edge[0] @ self.right[first + len(operator)])

    def variance(self, operator: SparsePauliOp) -> float | None:
        """None if too many of its terms cross a cut."""
        if (product := as_product(operator)) is None:
            return None
        edge = np.zeros((2, 2, 1), dtype=complex)  # two copies of the operator, and the state
        edge[BEFORE, BEFORE] = 1
        for factor, tensor in zip(product, self.tensors, strict=True):
            edge = np.tensordot(edge, np.einsum("lpr,pij->lijr", tensor, PAULIS / 2), 1)
            edge = np.tensordot(edge, factor, ((1, 2), (0, 3)))
            edge = np.tensordot(edge, factor, ((0, 4, 1), (0, 3, 2))).transpose(2, 1, 0)
        values = edge[:, :, 0].real / edge[BEFORE, BEFORE, 0].real
        return float(values[AFTER, AFTER] - values[AFTER, BEFORE] ** 2)

    def marginal(self, sites: Sequence[int]) -> Matrix:
        """The density matrix of some rising positions, with the first as its leftmost factor."""
        edge = self.left[sites[0]][None]
        for site in range(sites[0], sites[-1] + 1):
            tensor = self.tensors[site] if site in sites else self.tensors[site][:, :1]
            edge = (edge @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        matrix = (edge @ self.right[sites[-1] + 1]).reshape(-1, 1, 1)
        for _ in sites:
            size = matrix.shape[1]
            matrix = np.einsum("apkl,pij->aikjl", matrix.reshape(-1, 4, size, size), PAULIS / 2)
            matrix = matrix.reshape(-1, 2 * size, 2 * size)
        return np.asarray(matrix[0])

    def state_at(self, positions: Indices) -> Matrix:
        """The density matrix of the qubits at these positions, in Qiskit's order."""
        matrix, size = self.marginal(sorted(positions.tolist())), len(positions)
        axes = np.argsort(np.argsort(positions))[::-1]
        return matrix.reshape([2] * 2 * size).transpose(*axes, *(axes + size)).reshape(matrix.shape)

    def drawn(self, effects: Reals, shots: int, random: np.random.Generator) -> NDArray[np.uint8]:
        """Bits by shot and position. `effects` has the Pauli coefficients of two for each."""
        bits, edge = np.empty((shots, len(effects)), dtype=np.uint8), np.ones((shots, 1))
        for site, (pair, tensor) in enumerate(zip(effects, self.tensors, strict=True)):
            edges = edge @ (pair @ tensor).swapaxes(0, 1)
            weights = (edges @ self.right[site + 1]).clip(0)  # truncation can make one negative
            bits[:, site] = random.random(shots) * weights.sum(axis=0) >= weights[0]
            chosen = bits[:, site], np.arange(shots)
            edge = edges[chosen] / weights[chosen][:, None]
        return bits

    def means_of_products(self, blocks: Sequence[Matrix]) -> Matrix:
        """Each block is a stack of matrices on the next few sites; together they cover the line."""
        edge, tensors = np.ones((len(blocks[0]), 1), dtype=complex), iter(self.tensors)
        for block in blocks:
            weights = pauli_coefficients(block).reshape(len(block), 1, -1) * edge[..., None]
            for _ in range(block.shape[1].bit_length() - 1):
                tensor = next(tensors)
                matrix = tensor.reshape(-1, tensor.shape[2]).T
                weights = matrix @ weights.reshape(len(block), matrix.shape[1], -1)
            edge = weights[..., 0]
        return np.asarray(edge @ self.right[-1])


def as_train(matrix: Matrix, order: Sequence[int], accuracy: Accuracy) -> Train:
    """A Hermitian matrix, whose qubits lie along the line in this order."""
    axes = [len(order) - 1 - qubit for qubit in order]  # the highest is the leftmost factor
    return split(pauli_coefficients(matrix[None])[0].real.transpose(axes), accuracy)


def pauli_coefficients(matrices: Matrix) -> Tensor:
    """Of a stack, with an axis for each qubit, the leftmost factor first."""
    count, qubits = len(matrices), matrices.shape[1].bit_length() - 1
    for _ in range(qubits):
        half = matrices.shape[1] // 2
        parts = np.tensordot(PAULIS / 2, matrices.reshape(-1, 2, half, 2, half), ((2, 1), (1, 3)))
        matrices = parts.swapaxes(0, 1).reshape(-1, half, half)
    return matrices.reshape(count, *[4] * qubits)


Reading = TrainReading  # the name that pickled results of 0.1.0 and 0.2.0 hold
