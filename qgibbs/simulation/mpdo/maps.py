"""The map σ ↦ ΣKσK† as a real train, found without its 4ᵏ×4ᵏ matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qgibbs.simulation.mpdo.train import Accuracy, Tensor, Train, compressed, split
from qgibbs.support.arrays import PAULIS, Indices, Matrix, Reals, real_if_close

MOST_PAIRS = 600  # of singular values at a cut; the memory of one tensor grows as their square
# From the entries of K and of K† on a site, to the Pauli that goes out and the one that comes in.
_TO_PAULIS = np.einsum("pki,qjl->ijklpq", PAULIS, PAULIS).reshape(16, 16) / 2


class LineMap(NamedTuple):
    """A map up to a factor, and the share of its squared norm that truncating it dropped."""

    tensors: list[Tensor]
    dropped: float


def of_kraus(kraus: Matrix, order: Sequence[int], accuracy: Accuracy) -> LineMap:
    """`order` lists the operators' qubits as they lie along the line."""
    size, middle = len(order), len(order) // 2  # the middle also takes the index of the operators
    axes = [axis for qubit in order for axis in (size - qubit, 2 * size - qubit)]  # row and column
    by_site = real_if_close(kraus).reshape(-1, *[2] * 2 * size).transpose(0, *axes)
    entries = np.moveaxis(by_site.reshape(-1, *[4] * size), 0, middle)
    shape = [4 * len(kraus) if site == middle else 4 for site in range(size)]
    return conjugation(split(entries.reshape(shape), accuracy), accuracy)


def conjugation(kraus: Train, accuracy: Accuracy) -> LineMap:
    """From a train of matrix entries. A site with more than four has several operators' entries.

    A bond of the map pairs a bond of K with one of K†, and only the weighty pairs are formed. What
    such a bond carries is a Hermitian matrix, whose real and imaginary parts add to a real one.
    """
    pairs = [_weighty_pairs(values, accuracy.cutoff) for values in kraus.values]
    tensors = []
    for tensor, left, right in zip(kraus.tensors, pairs, pairs[1:], strict=False):
        entries = tensor.reshape(len(tensor), -1, 4, tensor.shape[-1]).transpose(0, 3, 2, 1)
        kets, bras = entries[np.ix_(left.ket, right.ket)], entries[np.ix_(left.bra, right.bra)]
        products = (kets @ bras.conj().swapaxes(2, 3)).reshape(-1, 16)
        whole = (products @ _TO_PAULIS).reshape(len(left.ket), len(right.ket), 4, 4)
        tensors.append(np.moveaxis(whole.real + whole.imag[:, right.swapped], 1, 3))
    train = compressed(tensors, accuracy)
    dropped = 2 * kraus.dropped + sum(each.dropped for each in pairs) + train.dropped
    return LineMap(train.tensors, dropped)


class _Pairs(NamedTuple):
    """`swapped` is the place of each pair's mirror image."""

    ket: Indices
    bra: Indices
    swapped: Indices
    dropped: float


def _weighty_pairs(values: Reals, cutoff: float) -> _Pairs:
    products = np.outer(values, values)
    falling = np.sort(products, axis=None)[::-1]
    count, dropped = Accuracy(cutoff, MOST_PAIRS).kept(falling)
    ket, bra = np.nonzero(products >= falling[count - 1])
    return _Pairs(ket, bra, np.lexsort((ket, bra)), dropped)
