"""Splitting e^{−iHt} into layers of commuting Pauli rotations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.arrays import Matrix
from qgibbs.hamiltonians.structure import anticommutation, supports, width_bound

Stage = tuple[int, float]  # a layer, and the fraction of the step for which it acts


@dataclass(frozen=True, eq=False)
class Splitting:
    """One step of Suzuki's symmetric formula of an even order."""

    hamiltonian: SparsePauliOp
    order: int

    @cached_property
    def layers(self) -> list[SparsePauliOp]:
        """Sets of commuting terms. The two ends of the list act half as often, so cost most."""
        clashes, colours = self._anticommuting, np.full(len(self.hamiltonian), -1)
        for term in np.flatnonzero(self.hamiltonian.coeffs):
            taken = set(colours[clashes.indices[clashes.indptr[term] : clashes.indptr[term + 1]]])
            colours[term] = min(set(range(len(taken) + 1)) - taken)
        layers = [self.hamiltonian[colours == colour] for colour in range(colours.max() + 1)]
        layers.sort(key=lambda layer: supports(layer.paulis).sum())
        return layers[-2:-1] + layers[:-2] + layers[-1:]

    @cached_property
    def stages(self) -> list[Stage]:
        """The palindrome, with neighbouring stages of one layer merged."""
        fractions = [1.0]
        for order in range(4, self.order + 1, 2):
            p = 1 / (4 - 4 ** (1 / (order - 1)))
            fractions = [outer * each for outer in (p, p, 1 - 4 * p, p, p) for each in fractions]
        forward = range(len(self.layers))
        stages: list[Stage] = []
        for fraction in fractions:
            for layer in [*forward, *reversed(forward)]:
                before = stages.pop()[1] if stages and stages[-1][0] == layer else 0.0
                stages.append((layer, before + fraction / 2))
        return stages

    def error(self, step: float) -> float:
        """A bound on ‖one step − e^{−iH·step}‖."""
        if len(self.layers) < 2:
            return 0.0
        if self.order == 2:
            # ‖[c, [b, a]]‖ is 4|abc| if b anticommutes with a, and c with one of them; else 0.
            sizes = np.abs(self.hamiltonian.coeffs)
            return step**3 / 3 * float(sizes @ (self._anticommuting @ sizes) ** 2)
        # The Taylor remainders of the formula and of the exponential.
        norms = [width_bound(layer) / 2 for layer in self.layers]
        path = sum(abs(fraction) * norms[layer] for layer, fraction in self.stages)
        return 2 * (path * step) ** (self.order + 1) / math.factorial(self.order + 1)

    def matrix(self, step: float) -> Matrix:
        """The product of the rotations in one step."""
        terms = [
            list(zip(layer.coeffs.real, layer.paulis.to_matrix(sparse=True), strict=True))
            for layer in self.layers
        ]
        unitary = np.eye(2**self.hamiltonian.num_qubits, dtype=complex)
        for layer, fraction in self.stages:
            for weight, pauli in terms[layer]:
                angle = weight * fraction * step
                unitary = math.cos(angle) * unitary - 1j * math.sin(angle) * (pauli @ unitary)
        return unitary

    @cached_property
    def _anticommuting(self) -> sparse.csr_array:
        return anticommutation(self.hamiltonian.paulis, self.hamiltonian.paulis)
