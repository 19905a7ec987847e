"""Tensor trains: one tensor for each site of a line, joined to its neighbours by bonds.

A tensor's first axis is its left bond and its last axis its right bond. A density matrix is the
train of its real coefficients over I, X, Y and Z. A map on density matrices has two such axes on
each site, the output and then the input.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from qgibbs.support.arrays import Indices, Reals, triangular_factor
from qgibbs.support.deadline import check_time

Tensor = NDArray[Any]
Map = Sequence[Tensor | None]  # None leaves a site as it is, and passes the bond on

TENSOR_SECONDS = 3e-4  # for one site in one map, however small its bonds
_FLOP_SECONDS = 5e-11
_FEWEST_SPARE, _SPARE_SHARE = 6, 0.2  # directions of a sketch beyond those that a bond has


class Accuracy(NamedTuple):
    """Each cut may drop `cutoff` of a train's squared norm, and more to stay within `max_bond`."""

    cutoff: float
    max_bond: int

    def kept(self, values: Reals) -> tuple[int, float]:
        """How many of these falling singular values stay, and the share of weight that goes."""
        tails = np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0) / (values @ values)
        count = max(1, min(self.max_bond, int((tails > self.cutoff).sum())))
        return count, float(tails[count])


class Train(NamedTuple):
    """Tensors of norm 1 in all, whose bonds are in the bases of the singular vectors.

    Attributes:
        values: The singular values at each cut, the two ends included.
        dropped: The shares of the squared norm that its last truncation dropped, summed over cuts.
        norm: The factor that was taken out, where that fits in a float.
    """

    tensors: list[Tensor]
    values: list[Reals]
    dropped: float = 0.0
    norm: float = 1.0

    @property
    def bond(self) -> int:
        return max(map(len, self.values))


def identity(size: int) -> Train:
    return Train([np.eye(4)[0].reshape(1, 4, 1)] * size, [np.ones(1)] * (size + 1))


def drawn(chances: Reals) -> Train:
    """The state in which each site is |1> with its chance, and else |0>."""
    sites = [np.array([1, 0, 0, z]).reshape(1, 4, 1) / np.hypot(1, z) for z in 1 - 2 * chances]
    return identity(len(sites))._replace(tensors=sites)


def split(tensor: Tensor, accuracy: Accuracy) -> Train:
    """A tensor with an axis for each site."""
    tensors, values, dropped = [], list[Reals]([np.ones(1)]), 0.0
    norm = float(np.linalg.norm(tensor))
    rest = tensor.reshape(1, -1) / norm
    for size in tensor.shape[:-1]:
        matrix = rest.reshape(len(rest) * size, -1)
        is_wide = matrix.shape[1] > 2 * len(matrix)
        left, found, _ = _svd(triangular_factor(matrix.T).T if is_wide else matrix)
        count, lost = accuracy.kept(found)
        tensors.append(left[:, :count].reshape(len(rest), size, count))
        values.append(found[:count])
        rest, dropped = left[:, :count].conj().T @ matrix, dropped + lost
    return Train([*tensors, rest[..., None]], [*values, np.ones(1)], dropped, norm)


def compressed(tensors: Iterable[Tensor], accuracy: Accuracy) -> Train:
    orthonormal, carried, norm = [], np.ones((1, 1)), 1.0
    for tensor in tensors:
        check_time()
        joined = np.tensordot(carried, tensor, 1)
        basis, carried = np.linalg.qr(joined.reshape(-1, joined.shape[-1]))
        orthonormal.append(basis.reshape(*joined.shape[:-1], -1))
        carried, norm = carried / (size := float(np.linalg.norm(carried))), norm * size
    orthonormal[-1] = orthonormal[-1] * carried
    return _truncated(orthonormal, accuracy)._replace(norm=norm)


def applied(
    operator: Map, state: Train, accuracy: Accuracy, guess: Sequence[Tensor] | None = None
) -> Train:
    """The map's image of the state, without forming the product of their bonds.

    The range of the image at each cut is found from its overlaps with a sketch: the state itself,
    which a step changes little, and a few random directions. If a bond needs nearly all of them,
    more are taken. A `guess` of the image takes the state's place in the sketch. A map that changes
    the sizes of the sites needs one.
    """
    guess = state.tensors if guess is None else guess
    widths, held = [1], np.array([*map(len, guess), 1])
    for tensor in operator:
        widths.append(widths[-1] if tensor is None else tensor.shape[-1])
    exact = np.array([len(each) for each in state.values]) * widths
    exact = np.minimum(exact, largest_bonds([each.shape[1] for each in guess]))
    wanted = held
    while True:
        spare = np.maximum(_FEWEST_SPARE, (_SPARE_SHARE * wanted).astype(int))
        sizes = np.maximum(held, np.minimum(exact, wanted + spare))
        image = _truncated(_projected(operator, state.tensors, guess, sizes.tolist()), accuracy)
        found = np.array([len(each) for each in image.values])
        if not ((found > sizes - spare // 2) & (sizes < exact)).any():
            return image
        wanted = np.maximum(wanted, np.minimum(accuracy.max_bond, 2 * found - held))


def largest_bonds(sizes: Sequence[int]) -> Indices:
    """That sites of these sizes can fill, at each cut and the two ends, up to a million."""
    bits = np.append(0, np.cumsum(np.log2(sizes)))
    return np.rint(2 ** np.minimum(20, np.minimum(bits, bits[-1] - bits))).astype(np.intp)


def seconds_to_apply(operator: Map, bonds: Sequence[float]) -> float:
    """A forecast for `applied` on one core, for a state with these bonds, the ends included."""
    seconds, width = 0.0, 1
    for tensor, left, right in zip(operator, bonds, bonds[1:], strict=False):
        after = width if tensor is None else tensor.shape[-1]
        pair = left * right
        out, into = (1, 1) if tensor is None else (tensor.shape[1] / 4, tensor.shape[2] / 4)
        flops = 6 * (out + into) * pair * (left + right) * (width + after)
        flops += 300 * out * pair * right
        flops += 0 if tensor is None else 75 * out * into * pair * width * after
        seconds, width = seconds + TENSOR_SECONDS + _FLOP_SECONDS * flops, after
    return seconds


def cosine(first: Train, second: Train) -> float:
    """Of the angle between two real trains."""
    edge = np.ones((1, 1))
    for one, other in zip(first.tensors, second.tensors, strict=True):
        edge = np.tensordot(np.tensordot(edge, one, (0, 0)), other, ((0, 1), (0, 1)))
    return float(edge[0, 0])


def _projected(
    operator: Map, state: Sequence[Tensor], guess: Sequence[Tensor], sizes: Sequence[int]
) -> list[Tensor]:
    """The image with bonds of at most these sizes, orthonormal from the left."""
    random = np.random.default_rng(0)
    overlaps = [np.ones((1, 1, 1))]  # by the sketch's bond, the map's and the state's
    for site in range(len(state) - 1, 0, -1):
        tensor, weights, after = state[site], operator[site], len(overlaps[-1])
        known, size, right = guess[site].shape
        sketch = np.zeros((sizes[site], after, size))
        sketch[:known, :right] = guess[site].swapaxes(1, 2)
        sketch[known:] = random.normal(size=(sizes[site] - known, after, size))
        sketch[known:] /= np.sqrt(size * after)
        mirrored = None if weights is None else weights.swapaxes(0, 3)
        block = sketch.reshape(sizes[site], -1) @ _advanced(overlaps[-1], mirrored, tensor.T)
        overlaps.append(block.reshape(sizes[site], -1, len(tensor)) / np.linalg.norm(block))

    tensors, edge = [], np.ones((1, 1, 1))
    for weights, tensor, overlap in zip(operator, state, reversed(overlaps), strict=True):
        block = _advanced(edge, weights, tensor)
        seen = block @ overlap.reshape(len(overlap), -1).T
        basis, _ = linalg.qr(seen, mode="economic", check_finite=False)
        tensors.append(basis.reshape(len(edge), -1, basis.shape[1]))
        edge = (basis.T @ block).reshape(basis.shape[1], -1, tensor.shape[2])
        edge /= np.linalg.norm(edge)
    tensors[-1] = tensors[-1] * edge
    return tensors


def _advanced(edge: Tensor, weights: Tensor | None, tensor: Tensor) -> Tensor:
    """An edge with one more site: its bond and the output by rows, the two open bonds across."""
    check_time()
    (count, width, bond), size = edge.shape, tensor.shape[1]
    joined = edge.reshape(-1, bond) @ tensor.reshape(bond, -1)
    if weights is None:
        return joined.reshape(count, width, size, -1).swapaxes(1, 2).reshape(size * count, -1)
    matrix = weights.transpose(1, 3, 0, 2).reshape(-1, size * width)
    return (matrix @ joined.reshape(count, size * width, -1)).reshape(weights.shape[1] * count, -1)


def _truncated(orthonormal: Sequence[Tensor], accuracy: Accuracy) -> Train:
    """From tensors that are orthonormal from the left, to ones that are so from the right."""
    tensors, values, dropped, carried = [], list[Reals]([np.ones(1)]), 0.0, np.ones((1, 1))
    for tensor in reversed(orthonormal):
        matrix = (tensor.reshape(-1, tensor.shape[-1]) @ carried).reshape(len(tensor), -1)
        right, found, left = _svd(matrix.T)  # LAPACK is quicker on the tall one
        count, lost = accuracy.kept(found)
        tensors.append(right[:, :count].T.reshape(count, *tensor.shape[1:-1], -1))
        values.append(found[:count] / np.linalg.norm(found[:count]))
        carried, dropped = left[:count].T * values[-1], dropped + lost
    tensors[-1] = tensors[-1] * carried
    return Train(tensors[::-1], values[::-1], dropped)


def _svd(matrix: Tensor) -> tuple[Tensor, Reals, Tensor]:
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick driver fails on rare matrices
        left, values, right = linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right
