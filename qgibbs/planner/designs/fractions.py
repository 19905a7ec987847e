"""Fitting the fractions of a product formula to a probe, for one length of step."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import exprel, softmax

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.hamiltonians.structure import supports
from qgibbs.oracles.formulas import Formula, sweeping
from qgibbs.oracles.splitting import Layering
from qgibbs.planner.probes.probe import Probe

_MOST_ITERATIONS = {2: 2, 4: 16}  # by order; twice as many would gain only a further fifth or so
_FEWEST_ITERATIONS = 3  # however many layers there are, as the first ones gain most
_MOST_WORK = 2**25  # stages times dimension cubed, in one fit; it takes some 20 ms
_DAMPING = 50  # times the misfit: an iteration then moves the fractions by 0.07 at most
_ROUNDING = 1e-14  # on the normal equations, whose largest entries are about 1
_SETTLED = 0.03  # of the misfit; an iteration that promises to remove less is not made
_MIXED_WEIGHT = 0.05  # of the maximally mixed state, as a chain starts there
_LEAST_SINC = 0.3  # energy changes that alias would weigh without limit, though they are rare

_Terms = tuple[tuple[str, complex], ...]


class Fit(NamedTuple):
    """A formula, and to first order in its error the Hamiltonian that it evolves on the probe."""

    formula: Formula
    hamiltonian: Matrix


def fit_formula(probe: Probe, formula: Formula, step: float) -> Fit:
    """From a formula for any H, by a few damped iterations of Gauss and Newton.

    The fractions need not add up to 1, since much of a formula's error is a multiple of H.
    """
    most = _MOST_ITERATIONS[formula.order]
    return _fit(tuple(probe.hamiltonian.to_list()), probe.is_whole, formula, step, most)


def evolved_by(probe: Probe, formula: Formula, step: float) -> Matrix:
    """To first order in its error, the Hamiltonian that a formula evolves as it stands."""
    return _fit(tuple(probe.hamiltonian.to_list()), probe.is_whole, formula, step, 0).hamiltonian


@lru_cache(maxsize=256)
def _fit(terms: _Terms, is_whole: bool, formula: Formula, step: float, most: int) -> Fit:
    layerings, half = _layerings(terms, is_whole), len(formula.kernel)
    if len(layerings[0].energies_of) < 2:
        return Fit(formula, layerings[0].hamiltonian(0.0))
    work = sum(each.work(formula) for each in layerings)
    iterations = min(most, max(_FEWEST_ITERATIONS, _MOST_WORK // work))

    fractions = np.array([*formula.kernel, *formula.processor])
    tried: list[tuple[float, Formula, Matrix]] = []
    while True:
        errors = [each.errors(formula, step) for each in layerings]
        rows = np.hstack([layerings[0].weighed(each) for each in errors])
        gram = rows @ rows.T
        tried.append((gram[0, 0], formula, errors[0][0]))
        least, best, error = min(tried, key=lambda each: each[0])
        # An iteration may rise where the valley bends, and the next then comes down further on.
        damping = (_DAMPING * least + _ROUNDING) * np.eye(len(fractions))
        change = np.linalg.solve(gram[1:, 1:] + damping, gram[0, 1:])
        if len(tried) > iterations or change @ gram[0, 1:] <= _SETTLED * least:
            return Fit(best, layerings[0].hamiltonian(error))
        fractions = fractions - change
        formula = Formula(tuple(fractions[:half].tolist()), tuple(fractions[half:].tolist()))


@lru_cache(maxsize=8)
def _layerings(terms: _Terms, is_whole: bool) -> list["_Layers"]:
    """If both end layers have bonds, another part of the system may have them swapped."""
    operator = SparsePauliOp.from_list(terms)
    layers = [operator[each] for each in Layering(operator).terms] or [operator]
    if is_whole or supports(layers[0].paulis).sum(axis=1).max() < 2:
        return [_Layers(operator, layers)]
    return [_Layers(operator, layers), _Layers(operator, layers[::-1])]


class _Layers:
    """The layers of H as matrices. Errors are given in the eigenbasis of H."""

    def __init__(self, hamiltonian: SparsePauliOp, layers: list[SparsePauliOp]) -> None:
        self._energies, self._vectors = np.linalg.eigh(hamiltonian.to_matrix())
        self.energies_of, bases = zip(*(np.linalg.eigh(x.to_matrix()) for x in layers), strict=True)
        self._start = dagger(bases[0]) @ self._vectors
        self._turns = {}  # from the eigenbasis of a layer to that of the next
        for index in range(1, len(layers)):
            self._turns[index - 1, index] = turn = dagger(bases[index]) @ bases[index - 1]
            self._turns[index, index - 1] = dagger(turn)
        self._changes = self._energies[:, None] - self._energies
        self._populations = p = softmax(-self._energies)
        response = np.maximum(p[:, None], p) * exprel(-np.abs(self._changes))
        self._weights = np.sqrt(response + _MIXED_WEIGHT / len(p))

    def work(self, formula: Formula) -> int:
        sweeps = len(formula.sweeps) + len(formula.processor)
        return sweeps * (len(self.energies_of) - 1) * len(self._energies) ** 3

    def hamiltonian(self, error: Matrix | float) -> Matrix:
        return self._vectors @ (np.diag(self._energies) + error) @ dagger(self._vectors)

    def errors(self, formula: Formula, step: float) -> Matrix:
        """The effective Hamiltonian less H, and then its derivative by each fraction.

        To first order, e^{iHt/2}·e^{−i(H + δ)t}·e^{iHt/2} is I − it·δ·sinc(νt/2), entry by entry.
        """
        processor, outer = self._swept(self._start, formula.processor, step)
        both, inner = self._swept(processor, formula.sweeps, step)
        half = np.exp(0.5j * step * self._energies)
        centring = np.outer(half.conj(), half)
        miss = 1j / step * np.outer(half, half) * (dagger(processor) @ both)
        count = len(formula.kernel)
        stack = [
            [(miss + dagger(miss)) / 2],
            (inner[:count] + inner[::-1][:count]) * centring,
            outer * (centring - centring.conj()),
        ]
        sinc = np.maximum(_LEAST_SINC, np.sinc(self._changes * step / (2 * np.pi)))
        return np.concatenate(stack) / sinc

    def weighed(self, errors: Matrix) -> Reals:
        """A row for each δ. Its square is about twice the relative entropy of the Gibbs states."""
        real = errors.real + errors.imag  # of a Hermitian matrix, this loses nothing
        means = real.diagonal(axis1=1, axis2=2) @ self._populations
        real -= means[:, None, None] * np.eye(len(self._energies))
        return (real * self._weights).reshape(len(real), -1)

    def _swept(
        self, product: Matrix, fractions: tuple[float, ...], step: float
    ) -> tuple[Matrix, Matrix]:
        """The product after these sweeps, and the sum of each sweep's layers as they act on it."""
        layers, shares = sweeping(len(fractions), len(self.energies_of))
        times, before = step * shares @ fractions, 0
        acting = np.empty((len(layers), *product.shape), dtype=complex)
        for index, (layer, time) in enumerate(zip(layers, times, strict=True)):
            energies = self.energies_of[layer][:, None]
            turned = self._turns[before, layer] @ product if index else product
            product, before = np.exp(-1j * time * energies) * turned, layer
            acting[index] = dagger(product) @ (energies * product)
        sums = shares.T @ acting.reshape(len(layers), product.size).view(float)
        return product, sums.view(complex).reshape(-1, *product.shape)
