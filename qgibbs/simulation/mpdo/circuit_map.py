"""A circuit of small channels with ancillas, as a few maps on the whole line.

Each ancilla shares the tensor of a site from its first channel to its last, so the channels between
the two cross no cut. If maps of a moderate bond can hold each ancilla's whole life, the state never
grows by one, which is about six times as quick. Otherwise each map has one channel across a cut.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.train import (
    Accuracy,
    Tensor,
    Train,
    applied,
    compressed,
    largest_bonds,
    seconds_to_apply,
    split,
)
from qgibbs.simulation.mpdo.transfers import Transfer, fused, transfer_matrix
from qgibbs.support.arrays import Indices, Reals
from qgibbs.support.limits import require_memory

_WIDTHS = (32, 128, 256)  # that the bonds of a map may have before it is compressed, tried in turn
_MOST_ENTRIES = 2**27  # of such a map
_WIDEST_COMPRESSED = 100  # beyond which it is slower than thin maps on a state with ancillas
_MOST_HELD = 2  # ancillas on one site; each makes the tensors of a map 16 times as large
_TENSOR_BYTES = 2**15  # of a thin map on a site with one ancilla
_UNCAPPED = 2**20
_GROWTH = 1.7  # of a state's bond while it holds ancillas
_ZERO, _TRACE = np.array([1.0, 0, 0, 1]), np.array([1.0, 0, 0, 0])


class _Piece(NamedTuple):
    """A channel's tensor at one position, which takes some qubits in and gives some out."""

    tensor: Tensor
    outputs: Sequence[int]
    inputs: Sequence[int]


_Layer = list[list[_Piece]]  # by position


class CircuitMap:
    """Takes the system's density matrix through channels that are given in the order of time.

    Qubits below ``len(positions)`` are the system's, and lie at those positions. All higher ones
    are ancillas, which start in |0> and are traced out. Each cut of a map may drop `cutoff`.

    It is quickest when called again and again on a state that changes little, as the images of one
    call guide the next. That changes the results only within their truncation.

    Attributes:
        largest_bond: Of the states in its calls so far, those with ancillas included.

    Raises:
        TooLargeError: If a site would hold too many ancillas at once, or the maps do not fit.
    """

    def __init__(
        self, channels: Sequence[KrausMap | Transfer], positions: Indices, cutoff: float
    ) -> None:
        accuracy, self._dropped = Accuracy(cutoff, _UNCAPPED), 0.0
        transfers = fused(_as_transfers(channels))
        places = _places(transfers, positions)
        transfers = [each for each in transfers if each.sites[0] in places]
        first, last = _lives(transfers, len(positions))
        _require_room(places, first, last)
        chains = []
        for time, transfer in enumerate(transfers):
            new, done = ({q for q in transfer.sites if x.get(q) == time} for x in (first, last))
            pieces, dropped = _pieces(transfer, places, new, done, accuracy)
            chains.append(pieces)
            self._dropped += dropped

        maps = _quickest_maps(chains, positions, accuracy)
        self._maps = [each.tensors for each in maps]
        self._dropped += sum(each.dropped for each in maps)
        self._guesses: list[list[Tensor] | None] = [None] * len(self._maps)
        self.largest_bond = 1

    def __call__(self, state: Train, accuracy: Accuracy) -> Train:
        """The image up to a factor. Its `dropped` sums all truncations, those of the maps too."""
        dropped = self._dropped
        for index, operator in enumerate(self._maps):
            guess = self._guesses[index] or _leading(operator, state)
            state = applied(operator, state, accuracy, guess)
            self._guesses[index], dropped = state.tensors, dropped + state.dropped
            self.largest_bond = max(self.largest_bond, state.bond)
        return state._replace(dropped=dropped)

    def seconds(self, bonds: Sequence[float]) -> float:
        """A forecast for one call on one core, for a state with these bonds, the ends included."""
        return sum(seconds_to_apply(each, _grown(bonds, each)) for each in self._maps)

    def num_bytes(self, bonds: Sequence[float]) -> int:
        """A forecast for what calls on such a state keep, and need for their work."""
        kept = work = 0.0
        for operator in self._maps:
            squares = np.square(_grown(bonds, operator)[1:])
            kept += squares @ [each.shape[1] for each in operator]
            work = max(work, squares @ [each.shape[1] + each.shape[3] for each in operator])
        return int(8 * (kept + 3 * work))


def _grown(bonds: Sequence[float], operator: Sequence[Tensor]) -> list[float]:
    sizes = [max(each.shape[1:3]) for each in operator]
    grown = np.multiply(bonds, _GROWTH if max(sizes) > 4 else 1)
    return np.minimum(grown, largest_bonds(sizes)).tolist()


def _as_transfers(channels: Sequence[KrausMap | Transfer]) -> Iterator[Transfer]:
    """Channels that share their operators are converted once."""
    known: dict[int, Reals] = {}
    for each in channels:
        if isinstance(each, Transfer):
            yield each
            continue
        if id(each.kraus) not in known:
            known[id(each.kraus)] = transfer_matrix(each.kraus)
        yield Transfer(known[id(each.kraus)], tuple(each.sites))


def _places(transfers: Sequence[Transfer], positions: Indices) -> dict[int, int]:
    """An ancilla lies with the first qubit that it meets. It has no place if it meets no site."""
    places, count = dict(enumerate(positions.tolist())), 0
    while count < len(places):  # until a pass places no more
        count = len(places)
        for _, sites in transfers:
            if met := [places[each] for each in sites if each in places]:
                places.update({each: met[0] for each in sites if each not in places})
    return places


def _lives(transfers: Sequence[Transfer], size: int) -> tuple[dict[int, int], dict[int, int]]:
    """The first and the last channel of each ancilla."""
    uses = [(q, time) for time, each in enumerate(transfers) for q in each.sites if q >= size]
    return dict(reversed(uses)), dict(uses)


def _require_room(places: dict[int, int], first: dict[int, int], last: dict[int, int]) -> None:
    held: Counter[int] = Counter()
    changes = [(time, x, q) for x, ends in ((1, first), (-1, last)) for q, time in ends.items()]
    for _, change, ancilla in sorted(changes):
        held[places[ancilla]] += change
        if held[places[ancilla]] > _MOST_HELD:
            raise TooLargeError(f"more than {_MOST_HELD} ancillas meet one site at the same time")


def _pieces(
    transfer: Transfer, places: dict[int, int], new: set[int], done: set[int], accuracy: Accuracy
) -> tuple[dict[int, _Piece], float]:
    """For each position that the channel spans, and the share of it that was dropped."""
    qubits = transfer.sites[::-1]
    tensor = transfer.matrix.reshape([4] * 2 * len(qubits))
    for axis, qubit in reversed(list(enumerate(qubits * 2))):
        if qubit in (done if axis < len(qubits) else new):
            tensor = np.tensordot(tensor, _TRACE if axis < len(qubits) else _ZERO, (axis, 0))
    outputs, inputs = ([q for q in qubits if q not in gone] for gone in (done, new))
    span = range(min(places[q] for q in qubits), max(places[q] for q in qubits) + 1)
    by_axis = np.array([places[q] for q in outputs + inputs], dtype=int)
    ordered = tensor.transpose(np.argsort(by_axis, kind="stable"))
    train = split(ordered.reshape([4 ** np.sum(by_axis == each) for each in span]), accuracy)
    pieces = {
        place: _Piece(part, *([q for q in x if places[q] == place] for x in (outputs, inputs)))
        for place, part in zip(span, train.tensors, strict=True)
    }
    return pieces, train.dropped


def _quickest_maps(
    chains: Sequence[dict[int, _Piece]], positions: Indices, accuracy: Accuracy
) -> list[Train]:
    def maps(layers: Sequence[_Layer]) -> list[Train]:
        held = [[qubit] for qubit in np.argsort(positions).tolist()]
        return [compressed(map(_column, layer, held), accuracy) for layer in layers]

    size = len(positions)
    thin = _layers(chains, size, 1)
    require_memory(
        _TENSOR_BYTES * size * len(thin), f"holding {len(thin):,} maps", "use a shallower circuit"
    )
    if _keep_sizes(thin):
        return maps(thin)
    widths = (each for each in _WIDTHS if 16 * each**2 * size <= _MOST_ENTRIES)
    wide = maps(next(filter(_keep_sizes, (_layers(chains, size, x) for x in widths)), []))
    return wide if wide and max(each.bond for each in wide) <= _WIDEST_COMPRESSED else maps(thin)


def _keep_sizes(layers: Sequence[_Layer]) -> bool:
    """Whether each ancilla comes and goes within one map."""
    columns = (column for layer in layers for column in layer)
    return not any(sum(len(x.outputs) - len(x.inputs) for x in each) for each in columns)


def _layers(chains: Sequence[dict[int, _Piece]], size: int, widest: int) -> list[_Layer]:
    """A channel joins the first map in which it is alone on its cuts, or keeps to `widest`."""
    layers: list[_Layer] = []
    widths: list[Indices] = []  # of each map, to the right of each position
    depths = np.zeros(size, dtype=int)
    for pieces in chains:
        span, own = list(pieces), np.array([each.tensor.shape[-1] for each in pieces.values()])
        depth = depths[span].max()
        if depth < len(layers):
            taken = widths[depth][span]
            depth += ((taken > 1) & (own > 1) & (taken * own > widest)).any()
        if depth == len(layers):
            layers.append([[] for _ in range(size)])
            widths.append(np.ones(size, dtype=np.intp))
        widths[depth][span] *= own
        depths[span] = depth
        for place, piece in pieces.items():
            layers[depth][place].append(piece)
    return layers


def _column(pieces: Sequence[_Piece], held: list[int]) -> Tensor:
    """A map's tensor at a position. `held` lists the qubits there, and is brought up to date."""
    size = 4 ** len(held)
    whole = np.eye(size).reshape(1, 1, size, *[4] * len(held))  # left, right, input and outputs
    for tensor, outputs, inputs in pieces:
        part = tensor.reshape(len(tensor), -1, *[4] * len(inputs), tensor.shape[-1])
        axes = [3 + held.index(each) for each in inputs], list(range(2, 2 + len(inputs)))
        left, right = whole.shape[:2]
        joined = np.tensordot(whole, part, axes)
        joined = joined.reshape(left, right, -1, *part.shape[:2], part.shape[-1])
        held[:] = [*(each for each in held if each not in inputs), *outputs]
        whole = joined.transpose(0, 3, 1, 5, 2, 4).reshape(
            left * len(part), right * part.shape[-1], size, *[4] * len(held)
        )
    return whole.reshape(*whole.shape[:3], -1).transpose(0, 3, 2, 1)


def _leading(operator: Sequence[Tensor], state: Train) -> list[Tensor]:
    """The image under the weightiest product of one-site maps that the operator contains."""
    images = (x[0, :, :, 0] @ each for x, each in zip(operator, state.tensors, strict=True))
    return [each * np.sqrt(len(each)) / (np.linalg.norm(each) or 1.0) for each in images]
