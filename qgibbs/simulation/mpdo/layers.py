"""Channels on a few sites each, gathered into maps on the whole line."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.line import Line
from qgibbs.sampler.joining import joinable, joined
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.maps import LineMap, of_kraus
from qgibbs.simulation.mpdo.modes import kraus_on, spanned, string
from qgibbs.simulation.mpdo.reading import as_train
from qgibbs.simulation.mpdo.train import Accuracy, Map, Tensor, Train, applied, seconds_to_apply
from qgibbs.support.arrays import Matrix, dagger
from qgibbs.support.progress import Advance

_LEAK_ACCURACY = Accuracy(1e-8, 64)
_WIDEST = 256  # bond of a channel, which is all that four sites on one side can have
_NO_LEAK = 1e-13
_CODES = (0, 1, 3, 2)  # of I, X, Y and Z


class Leak(NamedTuple):
    """I − ΣK†K of a channel on `sites`, as a train from the position `first` on."""

    sites: tuple[int, ...]
    first: int
    operator: Map


class Flip(NamedTuple):
    """A Pauli string that is applied with the probability ½."""

    string: SparseTerms


@dataclass(eq=False)
class Layer:
    """Channels that lie side by side on the line. `dropped` is what truncating them lost."""

    operator: list[Tensor | None]
    taken: set[int] = field(default_factory=set)
    leaks: list[Leak] = field(default_factory=list)
    dropped: float = 0.0

    def __call__(self, state: Train, accuracy: Accuracy) -> Train:
        image = applied(self.operator, state, accuracy)
        return image._replace(dropped=image.dropped + self.dropped)

    def seconds(self, bonds: Sequence[float]) -> float:
        return seconds_to_apply(self.operator, bonds)

    def num_bytes(self, bonds: Sequence[float]) -> int:
        widths = [each.shape[-1] for each in self.operator if each is not None]
        entries = len(self.operator) * (np.mean(widths) + 16) + 16 * max(widths)
        return int(12 * max(bonds) ** 2 * entries)


def layers_of(
    channels: Sequence[KrausMap | Flip], line: Line, cutoff: float, advance: Advance
) -> list[Layer]:
    """With the same effect as the channels in their order.

    If any are gathered, the line must have the modes in their own order.
    """
    layers = []
    for _, alike in itertools.groupby(channels, type):
        run = list(alike)
        layers += [_flipping(each.string, line) for each in run if isinstance(each, Flip)]
        layers += _packed([x for x in run if isinstance(x, KrausMap)], line, cutoff, advance)
    return layers


def _flipping(string: SparseTerms, line: Line) -> Layer:
    """Its bond tells whether the string is applied, which gives other letters a sign."""
    tensors = []
    for code in string.codes.toarray()[0, line.qubits]:
        signs = np.where(np.isin(_CODES, (0, code)) | (code == 0), 1.0, -1.0)
        tensors.append(np.einsum("ab,op,ap->aopb", np.eye(2), np.eye(4), [np.ones(4), signs]))
    tensors[0] = tensors[0].sum(axis=0, keepdims=True)
    tensors[-1] = tensors[-1].sum(axis=-1, keepdims=True)
    return Layer([*tensors])


def _packed(
    channels: Sequence[KrausMap], line: Line, cutoff: float, advance: Advance
) -> list[Layer]:
    """Equal channels are converted once."""
    layers: list[Layer] = []
    depths = np.zeros(len(line.qubits), dtype=int)  # of the last layer on each qubit
    known: dict[Hashable, tuple[LineMap, list[Tensor]]] = {}
    for run in joinable(channels, lambda each: each.kraus):
        sites, qubits = run[0].sites, spanned(run)
        positions = line.positions[list(qubits)]
        order, own = np.argsort(positions).tolist(), tuple(map(qubits.index, sites))
        if (key := (*((id(x.kraus), x.is_gathered) for x in run), own, *order)) not in known:
            kraus = joined(kraus_on(each, qubits) for each in run)
            known[key] = of_kraus(kraus, order, Accuracy(cutoff, _WIDEST)), _leak(kraus, order)
        advance(len(run))

        span = range(positions.min(), positions.max() + 1)
        channel, leak = known[key]
        tensors = dict(zip(sorted(positions), channel.tensors, strict=True))
        if qubits[0] < sites[0]:
            tensors.update(enumerate(string(channel.tensors[0], sites[0])))
        depth, taken = depths[list(sites)].max(), range(min(tensors), span.stop)
        while depth < len(layers) and not layers[depth].taken.isdisjoint(taken):
            depth += 1
        if depth == len(layers):
            layers.append(Layer([None] * len(depths)))
        layer, depths[list(sites)] = layers[depth], depth + 1
        layer.taken.update(taken)
        layer.dropped += channel.dropped
        for position, tensor in tensors.items():
            layer.operator[position] = tensor
        if leak:
            placed = dict(zip(sorted(positions), leak, strict=True))
            layer.leaks.append(Leak(sites, span.start, [placed.get(each) for each in span]))
    return layers


def _leak(kraus: Matrix, order: Sequence[int]) -> list[Tensor]:
    lost = np.eye(kraus.shape[1]) - (dagger(kraus) @ kraus).sum(axis=0)
    if np.abs(lost).max() < _NO_LEAK:
        return []
    train = as_train(lost, order, _LEAK_ACCURACY)
    return [train.norm * train.tensors[0], *train.tensors[1:]]
