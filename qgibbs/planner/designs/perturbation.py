"""A product formula's error on a probe to first order, and how it depends on each fraction."""

from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import exprel, softmax

from qgibbs.hamiltonians.sector import Sector, matrix_in
from qgibbs.oracles.formulas import Formula, Pattern
from qgibbs.oracles.hopping import best_layering
from qgibbs.oracles.splitting import Layering
from qgibbs.oracles.staggered import staggered
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger

_MIXED_WEIGHT = 0.05  # of the maximally mixed state, as a chain starts there
_LEAST_SINC = 0.3  # energy changes that alias would weigh without limit, though they are rare


class Eigensystem:
    """Of the probe's H. Errors δ of H are given in its eigenbasis."""

    def __init__(self, hamiltonian: SparsePauliOp, sector: Sector | None = None) -> None:
        self.layering, self.sector = best_layering(hamiltonian), sector
        self.energies, self.vectors = np.linalg.eigh(matrix_in(hamiltonian, sector))
        self.changes = self.energies[:, None] - self.energies
        self._populations = p = softmax(-self.energies)
        response = np.maximum(p[:, None], p) * exprel(-np.abs(self.changes))
        self._weights = np.sqrt(response + _MIXED_WEIGHT / len(p))

    @cached_property
    def staggered(self) -> Layering | None:
        return staggered(self.layering)

    def hamiltonian(self, error: Matrix | float) -> Matrix:
        return self.vectors @ (np.diag(self.energies) + error) @ dagger(self.vectors)

    def weighed(self, errors: Matrix) -> Reals:
        """A row for each δ. Its square is about twice the relative entropy of the Gibbs states."""
        real = errors.real + errors.imag  # of a Hermitian matrix, this loses nothing
        means = real.diagonal(axis1=1, axis2=2) @ self._populations
        real -= means[:, None, None] * np.eye(len(self.energies))
        return (real * self._weights).reshape(len(real), -1)


class Layers:
    """Layers of the probe's terms, with these weights, as matrices."""

    def __init__(self, spectrum: Eigensystem, weights: Reals, layers: list[Indices]) -> None:
        self._spectrum, self._layers = spectrum, layers
        self._operator = SparsePauliOp(spectrum.layering.hamiltonian.paulis, weights)
        self._turns: dict[tuple[int, int], Matrix] = {}

    def work(self, formula: Formula) -> int:
        stages = [x for layers, _ in formula.patterns(len(self._layers)) for x in layers]
        return sum(x in self._eigen for x in stages) * len(self._spectrum.energies) ** 3

    def errors(self, formula: Formula, step: float) -> Matrix:
        """The effective Hamiltonian less H, and then its derivative by each fraction.

        To first order, e^{iHt/2}·e^{−i(H + δ)t}·e^{iHt/2} is I − it·δ·sinc(νt/2), entry by entry.
        """
        of_kernel, of_processor = formula.patterns(len(self._layers))
        start = dagger(self._eigen[0][1]) @ self._spectrum.vectors
        processor, outer = self._evolved(start, of_processor, step * np.array(formula.processor))
        both, inner = self._evolved(processor, of_kernel, step * np.array(formula.palindrome))
        half = np.exp(0.5j * step * self._spectrum.energies)
        centring = np.outer(half.conj(), half)
        miss = 1j / step * np.outer(half, half) * (dagger(processor) @ both)
        count = len(formula.kernel)
        stack = [
            [(miss + dagger(miss)) / 2],
            (inner[:count] + inner[::-1][:count]) * centring,
            outer * (centring - centring.conj()),
        ]
        sinc = np.maximum(_LEAST_SINC, np.sinc(self._spectrum.changes * step / (2 * np.pi)))
        return np.concatenate(stack) * (1 / sinc)

    @cached_property
    def _eigen(self) -> dict[int, tuple[Reals, Matrix]]:
        """Of each layer that has terms."""
        parts = {n: self._operator[x] for n, x in enumerate(self._layers) if len(x)}
        return {n: np.linalg.eigh(matrix_in(x, self._spectrum.sector)) for n, x in parts.items()}

    def _evolved(self, product: Matrix, pattern: Pattern, times: Reals) -> tuple[Matrix, Matrix]:
        """The product after these stages, and for each time the sum of its layers as they act.

        The product is in the eigenbasis of the first layer, with which any pattern starts and ends.
        """
        (layers, shares), before = pattern, 0
        acting = np.zeros((len(layers), *product.shape), dtype=complex)
        for index, (layer, time) in enumerate(zip(layers, shares @ times, strict=True)):
            if layer in self._eigen:
                energies = self._eigen[layer][0][:, None]
                turned = product if layer == before else self._turn(before, layer) @ product
                product, before = np.exp(-1j * time * energies) * turned, layer
                acting[index] = dagger(product) @ (energies * product)
        sums = shares.T @ acting.reshape(len(layers), product.size).view(float)
        return product, sums.view(complex).reshape(-1, *product.shape)

    def _turn(self, first: int, second: int) -> Matrix:
        """From the eigenbasis of one layer to that of another."""
        if (first, second) not in self._turns:
            self._turns[first, second] = dagger(self._eigen[second][1]) @ self._eigen[first][1]
        return self._turns[first, second]
