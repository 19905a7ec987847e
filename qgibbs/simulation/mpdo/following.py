"""A chain's density matrix, sweep by sweep, and its distance from the Gibbs state."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.structure import reach_beyond
from qgibbs.problem.line import Line
from qgibbs.problem.space import SPINS, Space
from qgibbs.problem.start import Start
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.follower import Follower
from qgibbs.simulation.mpdo import distances
from qgibbs.simulation.mpdo.circuit_map import CircuitMap
from qgibbs.simulation.mpdo.gates import gate_channels
from qgibbs.simulation.mpdo.layers import Flip, Layer, layers_of
from qgibbs.simulation.mpdo.modes import on_modes
from qgibbs.simulation.mpdo.reading import TrainReading
from qgibbs.simulation.mpdo.thermal import Thermal, coldness
from qgibbs.simulation.mpdo.train import Accuracy, Train, cosine, drawn
from qgibbs.simulation.mpdo.transfers import Transfer
from qgibbs.support.arrays import largest_distance
from qgibbs.support.progress import Advance, unshown

USUAL_BOND = 128
_FINER_GIBBS = 1e-3  # on the cutoff, for the Gibbs state, whose bonds are small
_NEARBY = 12  # sites whose truncations are taken to reach a term's marginal
_WIDEST_MARGINAL = 6  # qubits; each one more takes four times the memory
# The root of all dropped weight is a trace distance up to a factor, which grows as H gets colder,
# and is larger if a cap hides some weight. The docs on engines have the evidence for these.
_LEAST_FACTOR, _FACTOR_PER_COLDNESS, _CAPPED_FACTOR = 0.5, 0.22, 2.0

# Those of one sweep. Qubits beyond the line are ancillas.
Channels = Sequence[KrausMap | Flip] | Sequence[Transfer]
Sweep = Sequence[Layer] | Sequence[CircuitMap]


class Bounds(NamedTuple):
    """On a distance, with the leak and the allowance for truncation counted in both."""

    low: float
    high: float


def accuracy_for(epsilon: float, size: int, max_bond: int | None = None) -> Accuracy:
    """Truncation then takes a few hundredths of epsilon. A short chain can afford to lose less."""
    cutoff = min(1e-10, 2.5e-7 * epsilon**2) / (100 if size <= _NEARBY else 1)
    return Accuracy(max(cutoff, 1e-18), max_bond or USUAL_BOND)


class TrainFollower(Follower):
    """`line` holds βH, and `channels` are the steps of one sweep.

    The `earlier` stages come each with its number of sweeps. `advance` hears of the channels as
    they are converted, and `time_limit` is for the Gibbs state alone. The line is the
    `line_of` the `space`, which has no sector.

    Attributes:
        largest_bond: Of the state so far.
        is_capped: Whether some cut dropped more than the cutoff, to stay within the largest bond.
    """

    def __init__(
        self,
        line: Line,
        start: Start,
        channels: Channels,
        accuracy: Accuracy,
        advance: Advance,
        time_limit: float = math.inf,
        earlier: Sequence[tuple[Channels, int]] = (),
        space: Space = SPINS,
    ) -> None:
        super().__init__([sweeps for _, sweeps in earlier])
        self.line, self.accuracy, self._space = line, accuracy, space
        self.largest_bond, self.is_capped = 1, False
        self._dropped, self._leaks = 0.0, defaultdict[tuple[int, ...], float](float)
        self._leaking = defaultdict[int, set[tuple[int, ...]]](set)  # the steps' sites, by qubit
        self.layers = self._converted(channels, advance)
        self.earlier = [(self._converted(each, advance), sweeps) for each, sweeps in earlier]
        finer = Accuracy(_FINER_GIBBS * accuracy.cutoff, max(accuracy.max_bond, USUAL_BOND))
        self.thermal = Thermal(line.along(line.hamiltonian), finer, most_seconds=time_limit)
        self._factor = max(_LEAST_FACTOR, _FACTOR_PER_COLDNESS * coldness(line.hamiltonian))
        start = start.without_ancillas or start
        self._state = drawn(start.chances[line.qubits])
        self.reading = TrainReading(self._state)
        self._bounds: Bounds | None = None
        for layer in layers_of(gate_channels(start.given), line, accuracy.cutoff, unshown):
            self._apply(layer)

    @property
    def leak(self) -> float:
        return abs(math.expm1(-sum(self._leaks.values())))

    @property
    def allowance(self) -> float:
        """For the distance by which truncation has moved the state. It is not a proven bound."""
        dropped = self._dropped + _weighed(self.thermal.state, self.thermal.accuracy)
        return self._factor * math.sqrt(dropped)

    @cached_property
    def gibbs(self) -> TrainReading:
        return TrainReading(self.thermal.state)

    def estimate(self) -> float:
        """Of the whole state's distance, without leak. It is quick, and bounds nothing."""
        return min(1.0, distances.GAUSSIAN_RATIO * distances.from_below(self.reading, self.gibbs))

    def bounds(self) -> Bounds:
        """On the whole state's distance."""
        if self._bounds is not None:
            return self._bounds
        accuracy = Accuracy(self.accuracy.cutoff, self.thermal.accuracy.max_bond)
        whitened, root = self.thermal.whitened(self._state, accuracy), self.thermal.root
        low = distances.from_below(self.reading, self.gibbs)
        high = distances.from_above(cosine(whitened, root))
        high = max(low, high + math.sqrt(_weighed(whitened, accuracy)))
        doubt = self.leak + self.allowance
        self._bounds = Bounds(max(0.0, low - doubt), min(1.0, high + doubt))
        return self._bounds

    def local_distance(self) -> tuple[float, Bounds]:
        """The largest between the marginals on the sites of a term, and bounds on that.

        Only the leak of the steps that act on those sites is counted against it. Where they are
        too many for a marginal, the terms' means show the least that it can be, and the whole
        state's bound the most.
        """
        groups = self._space.graph(self.line.terms).term_sites()
        found = np.array([self._distance_on(each) for each in groups])
        doubts = np.array([self._leak_at(each) for each in groups], dtype=float)
        doubts += self.allowance * math.sqrt(min(1.0, _NEARBY / len(self.line.qubits)))
        low, high = (found - doubts).max(), (found + doubts).max()
        if max(len(self._held(each)) for each in groups) > _WIDEST_MARGINAL:
            high = self.bounds().high
        return float(found.max()), Bounds(max(0.0, float(low)), min(1.0, float(high)))

    def _held(self, sites: Sequence[int]) -> Sequence[int]:
        """The qubits whose marginal gives that of the sites. Modes need those between them."""
        return sites if self._space.modes is None else range(sites[0], sites[-1] + 1)

    def _distance_on(self, sites: Sequence[int]) -> float:
        if len(qubits := self._held(sites)) <= _WIDEST_MARGINAL:
            along = sorted(self.line.positions[list(qubits)].tolist())
            if len(qubits) == len(sites):
                return largest_distance(self.reading.marginal(along) - self.gibbs.marginal(along))
            own, exact = (x.state_at(np.array(along)) for x in (self.reading, self.gibbs))
            return largest_distance(on_modes(own - exact, sites))
        paulis = self.line.hamiltonian.paulis
        within = paulis[np.flatnonzero(~reach_beyond(paulis, qubits))]
        strings = self.line.along(SparsePauliOp(within))
        return max(abs(self.reading.mean(each) - self.gibbs.mean(each)) for each in strings) / 2

    def _leak_at(self, qubits: Sequence[int]) -> float:
        return sum(self._leaks[x] for x in set().union(*(self._leaking[q] for q in qubits)))

    def _converted(self, channels: Channels, advance: Advance) -> Sweep:
        size, cutoff = len(self.line.qubits), self.accuracy.cutoff
        others = [x for x in channels if not isinstance(x, Flip)]
        plain = [
            x
            for x in channels
            if isinstance(x, Flip) or (isinstance(x, KrausMap) and max(x.sites) < size)
        ]
        if len(plain) == len(channels):
            return layers_of(plain, self.line, cutoff, advance)
        circuit_map = CircuitMap(others, self.line.positions, cutoff)
        advance(len(channels))
        return [circuit_map]

    def _sweep(self, stage: int, advance: Advance) -> None:
        layers = self.layers if stage < 0 else self.earlier[stage][0]
        for layer in layers:
            self._apply(layer)
            advance(1 / len(layers))

    def _apply(self, layer: Layer | CircuitMap) -> None:
        for sites, first, operator in layer.leaks if isinstance(layer, Layer) else ():
            lost = min(max(self.reading.mean_of_train(first, operator), 0.0), 1 - 1e-9)
            self._leaks[sites] -= math.log1p(-lost)
            for qubit in sites:
                self._leaking[qubit].add(sites)
        self._state = state = layer(self._state, self.accuracy)
        self._dropped += _weighed(state, self.accuracy)
        self.largest_bond = max(self.largest_bond, state.bond)
        self.is_capped |= _is_capped(state, self.accuracy)
        self.reading, self._bounds = TrainReading(state), None


def _weighed(train: Train, accuracy: Accuracy) -> float:
    return train.dropped * (_CAPPED_FACTOR**2 if _is_capped(train, accuracy) else 1)


def _is_capped(train: Train, accuracy: Accuracy) -> bool:
    return train.bond >= accuracy.max_bond and train.dropped > accuracy.cutoff * len(train.tensors)
