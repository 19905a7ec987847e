"""Powers of the Gibbs state as trains, by evolution in imaginary time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.simulation.mpdo.maps import LineMap, conjugation
from qgibbs.simulation.mpdo.operators import AFTER, BEFORE, as_product, purified_moments
from qgibbs.simulation.mpdo.strings import PureState
from qgibbs.simulation.mpdo.train import (
    Accuracy,
    Tensor,
    Train,
    applied,
    compressed,
    identity,
    seconds_to_apply,
)
from qgibbs.support.arrays import PAULIS
from qgibbs.support.deadline import check_time

_LONGEST_SLICE = 0.6  # times the coldness; longer slices have wide bonds
_SEED_PHASE = 1e-3  # of the first exponential across the spectrum; its error is the square
_GROWTH = 2.0  # of a slice's time over its forecast, as the bonds grow within it
_WIDEST = 256  # bond of a slice's map
_PRODUCTS = np.einsum("oij,pjk,qki->opq", PAULIS, PAULIS, PAULIS) / 2  # of o in the product pq


def coldness(hamiltonian: SparseTerms | SparsePauliOp) -> float:
    """The largest summed weight of the terms on one qubit, with beta included."""
    return float((np.abs(hamiltonian.coeffs) @ SparseTerms.of(hamiltonian).bits()).max())


def swing(observable: SparseTerms | SparsePauliOp) -> float:
    """The most by which a change of one site can move the observable."""
    return 2 * coldness(observable)


@dataclass(frozen=True, eq=False)
class Thermal:
    """`hamiltonian` includes beta and lies along a narrow line. All trains have norm 1.

    The `dropped` of a train is here the sum over all the truncations that led to it.

    Attributes:
        most_dropped: Once that sum is larger, the evolution ends with a `TooLargeError`.
        most_seconds: It also does once the next slices are forecast to take longer than this.
    """

    hamiltonian: SparsePauliOp
    accuracy: Accuracy
    most_dropped: float = math.inf
    most_seconds: float = math.inf

    @cached_property
    def slices(self) -> int:
        """Into which a quarter of beta is cut."""
        return max(1, math.ceil(coldness(self.hamiltonian) / 4 / _LONGEST_SLICE))

    @cached_property
    def root(self) -> Train:
        """√ρ."""
        return self._cooled(self._slice, 2 * self.slices - 1)

    @cached_property
    def state(self) -> Train:
        """ρ."""
        return self._cooled(self.root, 2 * self.slices)

    def whitened(self, state: Train, accuracy: Accuracy) -> Train:
        """ρ^{−1/4}·σ·ρ^{−1/4}, which is √ρ if σ is ρ."""
        state = state._replace(dropped=0.0)
        for _ in range(self.slices):
            state = self._evolved(self._heating, state, accuracy)
        return state

    def moments(self) -> tuple[float, float]:
        """The mean and the variance of the Hamiltonian. √ρ is a purification of ρ."""
        sites = (_entries(each) / math.sqrt(2) for each in self.root.tensors)
        mean, square = purified_moments(self._product, sites)
        return mean, square - mean**2

    def purified(self) -> PureState:
        """√ρ, as a pure state of the qubits and their copies."""
        sites = [_entries(each).transpose(1, 2, 0, 3) / math.sqrt(2) for each in self.root.tensors]
        return PureState(sites, self.root.values)

    def _cooled(self, state: Train, times: int) -> Train:
        for remaining in range(times, 0, -1):
            self._require_time(self._cooling, state, remaining)
            state = self._evolved(self._cooling, state, self.accuracy)
        return state

    def _evolved(self, operator: LineMap, state: Train, accuracy: Accuracy) -> Train:
        image = applied(operator.tensors, state, accuracy)
        if (dropped := state.dropped + image.dropped + operator.dropped) > self.most_dropped:
            raise TooLargeError("the Gibbs state needs larger bonds; lower beta")
        return image._replace(dropped=dropped)

    def _require_time(self, operator: LineMap, state: Train, times: int) -> None:
        """No bond is known before it has grown, so each slice renews the forecast."""
        bonds = [len(each) for each in state.values]
        seconds = _GROWTH * times * seconds_to_apply(operator.tensors, bonds)
        if seconds > self.most_seconds:
            raise TooLargeError(
                f"the mpdo engine would take about {seconds:.2g} s for the Gibbs state alone; "
                "lower beta, or raise the time limit"
            )
        check_time(seconds)

    @cached_property
    def _slice(self) -> Train:
        return self._exponential(0.25 / self.slices)

    @cached_property
    def _cooling(self) -> LineMap:
        return _multiplication(self._slice)

    @cached_property
    def _heating(self) -> LineMap:
        factor = self._exponential(-0.25 / self.slices)
        entries = [_entries(each).reshape(len(each), 4, -1) for each in factor.tensors]
        accuracy = Accuracy(self.accuracy.cutoff, _WIDEST)
        return conjugation(factor._replace(tensors=entries), accuracy)

    @cached_property
    def _product(self) -> list[Tensor]:
        product = as_product(self.hamiltonian)
        assert product is not None
        return product

    def _exponential(self, time: float) -> Train:
        """e^{−time·H}, by squaring a very short one again and again. It has no Trotter error."""
        phase = abs(time) * width_bound(self.hamiltonian) / 2
        squarings = math.ceil(math.log2(max(1.0, phase / _SEED_PHASE)))

        def accuracy(remaining: int) -> Accuracy:
            """Each squaring doubles an error."""
            return Accuracy(max(1e-28, self.accuracy.cutoff / 4**remaining), self.accuracy.max_bond)

        # With a = t(1 + i)/2, (I − aH)(I − aH)† is e^{−tH} to second order.
        first = self._shifted(-time / 2**squarings * (1 + 1j) / 2)
        seed = conjugation(compressed(first, accuracy(squarings)), accuracy(squarings))
        power = applied(seed.tensors, identity(len(first)), accuracy(squarings))
        for remaining in reversed(range(squarings)):
            squaring = _multiplication(power)
            self._require_time(squaring, power, remaining + 1)
            power = applied(squaring.tensors, power, accuracy(remaining))
        return power

    def _shifted(self, factor: complex) -> list[Tensor]:
        """The entries of I + factor·H."""
        tensors = [x.transpose(0, 2, 3, 1).reshape(len(x), 4, -1) for x in self._product]
        tensors[0] = factor * tensors[0][[BEFORE]] + tensors[0][[AFTER]]
        tensors[-1] = tensors[-1][..., [AFTER]]
        return tensors


def _multiplication(factor: Train) -> LineMap:
    """X ↦ GX, for an X that commutes with G. That is the real part of a complex map."""
    tensors = []
    for tensor in factor.tensors:
        product = np.einsum("lpr,opq->loqr", tensor, _PRODUCTS)
        rows = [product.real, product.imag], [-product.imag, product.real]
        tensors.append(np.concatenate([np.concatenate(each, axis=3) for each in rows]))
    tensors[0] = tensors[0][:1]
    tensors[-1] = tensors[-1][..., :1]
    return LineMap(tensors, factor.dropped)


def _entries(tensor: Tensor) -> Tensor:
    """A row and a column in place of the Pauli."""
    return np.einsum("lpr,pij->lijr", tensor, PAULIS)
