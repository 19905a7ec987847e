"""Channels on a few qubits as real matrices over the Paulis, and their fusion into fewer."""

from collections.abc import Iterable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from qgibbs.support.arrays import PAULIS, Matrix, Reals


class Transfer(NamedTuple):
    """A Pauli transfer matrix. As in Qiskit, the first of the sites is the least significant."""

    matrix: Reals
    sites: tuple[int, ...]


def transfer_matrix(kraus: Matrix) -> Reals:
    """tr(P·ΣKQK†)/d, with the Pauli P by rows and Q by columns."""
    size = kraus.shape[1]
    flat = kraus.reshape(len(kraus), -1)
    products = (flat.T @ flat.conj()).reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1)
    paulis = _paulis(size.bit_length() - 1)
    return np.asarray((paulis.conj() @ products @ paulis.T).real / size)


def fused(transfers: Iterable[Transfer], widest: int = 0) -> list[Transfer]:
    """Fewer channels with the same effect. None grows, unless it stays within `widest` qubits."""
    kept: dict[int, Transfer] = {}
    last: dict[int, int] = {}  # on each qubit, the key of the latest channel
    for key, transfer in enumerate(transfers):
        before = list(dict.fromkeys(last.get(site, -1) for site in transfer.sites))
        if len(before) == 1 and before[0] in kept:
            kept[before[0]] = Transfer(_after(transfer, kept[before[0]]), kept[before[0]].sites)
            continue
        for other in before:
            if other in kept and all(last[site] == other for site in kept[other].sites):
                more = tuple(site for site in kept[other].sites if site not in transfer.sites)
                if not more or len(more) + len(transfer.sites) <= widest:
                    transfer = _before(kept.pop(other), transfer, more)
        kept[key] = transfer
        last.update(dict.fromkeys(transfer.sites, key))
    return list(kept.values())


def _before(earlier: Transfer, later: Transfer, more: tuple[int, ...]) -> Transfer:
    """Both as one. `more` are the sites that only the earlier has."""
    matrix = np.kron(np.eye(4 ** len(more)), later.matrix) if more else later.matrix
    sites = later.sites + more
    transposed = _after(Transfer(earlier.matrix.T, earlier.sites), Transfer(matrix.T, sites))
    return Transfer(transposed.T, sites)


def _after(small: Transfer, large: Transfer) -> Reals:
    """The product of their matrices, on the sites of the large one."""
    if small.sites == large.sites:
        return small.matrix @ large.matrix
    if len(small.sites) == 1:
        higher = 4 ** large.sites[::-1].index(small.sites[0])
        return (small.matrix @ large.matrix.reshape(higher, 4, -1)).reshape(large.matrix.shape)
    axes = [large.sites[::-1].index(site) for site in reversed(small.sites)]
    front = np.moveaxis(large.matrix.reshape(*[4] * len(large.sites), -1), axes, range(len(axes)))
    product = (small.matrix @ front.reshape(len(small.matrix), -1)).reshape(front.shape)
    return np.moveaxis(product, range(len(axes)), axes).reshape(large.matrix.shape)


@cache
def _paulis(num_qubits: int) -> Matrix:
    """The entries of each as a row."""
    return np.asarray(reduce(np.kron, [PAULIS] * num_qubits).reshape(4**num_qubits, -1))
