"""A job's native circuits under a fake backend's noise, on a matrix product density operator."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from qgibbs.devices.native import Payload, Segment
from qgibbs.devices.phases import averaged, opening, within_gates
from qgibbs.devices.service.crosstalk import CROSSTALK, Event, events
from qgibbs.devices.service.noise import Noise
from qgibbs.errors import TooLargeError
from qgibbs.execution.jobs import Demand, amplitudes
from qgibbs.execution.noise import images
from qgibbs.gates.circuits import numbered
from qgibbs.gates.resets import RESETS
from qgibbs.problem.line import Line
from qgibbs.simulation.mpdo.circuit_map import CircuitMap
from qgibbs.simulation.mpdo.reading import TrainReading
from qgibbs.simulation.mpdo.train import Accuracy, Train, drawn, largest_bonds, split
from qgibbs.simulation.mpdo.transfers import Transfer, fused
from qgibbs.support.arrays import Indices, Matrix
from qgibbs.support.progress import Advance, unshown

_CUTOFF = 1e-9
_SHORT = 8  # qubits on a line that need not be narrow, and can afford the larger bond
_LARGEST_BOND, _LARGEST_SHORT_BOND = 64, 128
_WIDEST_FUSED = 4  # qubits: a patch of radius 1 and its ancilla
_GATE_SECONDS, _DRAW_SECONDS = 2e-4, 1e-6  # to read and fuse one, and for one bit of one shot
_WHOLE_SECONDS = 120.0  # that it is worth to have all the crosstalk
_SHOTS_AT_ONCE = 20_000
_PROJECTORS = np.array([[1.0, 0, 0, 1], [1, 0, 0, -1]]) / 2
_CHANNEL_SECONDS, _COEFFICIENT_SECONDS = 3e-5, 8e-9


def _short_seconds(channels: int, qubits: int) -> float:
    return channels * (_CHANNEL_SECONDS + _COEFFICIENT_SECONDS * amplitudes(2 * qubits))


class ShortCircuitMap:
    """As `CircuitMap`, for a line so short that its density matrix can be written out.

    It takes no ancillas, and is far quicker where there are many thin layers.
    """

    largest_bond = 1

    def __init__(self, transfers: Sequence[Transfer], positions: Indices) -> None:
        self._size = size = len(positions)
        places = (size - 1 - positions).tolist()  # a train's first tensor is the most significant
        self._transfers = [Transfer(x, tuple(places[q] for q in on)) for x, on in transfers]

    def __call__(self, state: Train, accuracy: Accuracy) -> Train:
        coefficients = reduce(partial(np.tensordot, axes=1), state.tensors).reshape(1, -1)
        image = images(coefficients, self._size, self._transfers)
        state = split(image.reshape([4] * self._size), accuracy)
        self.largest_bond = max(self.largest_bond, state.bond)
        return state

    def seconds(self, bonds: Sequence[float]) -> float:
        return _short_seconds(len(self._transfers), self._size)

    def num_bytes(self, bonds: Sequence[float]) -> int:
        return int(32 * 4**self._size + 2048 * len(self._transfers))


class Followed(NamedTuple):
    """The state before the readout, its largest bond so far, and all that truncation dropped."""

    reading: TrainReading
    bond: int
    dropped: float


def least_seconds(payload: Payload) -> float:
    """To set up a `TensorNetwork`, which can then forecast the rest."""
    stages = (segment for factor in payload.factors for segment in payload.native.stages(factor))
    return _GATE_SECONDS * sum(len(each.circuit) for each in stages)


class TensorNetwork:
    """The sites lie in the order of `line`. A qubit whose state outlasts a sweep lies beside one.

    It is not made whole if that would take more than these `seconds`.

    Attributes:
        is_whole: Whether the qubits are so few that all lie on the line, with all their crosstalk.
            Otherwise that is exact only in the wait for a bath cycle's resets, and between the two
            qubits of the latest gate. The rest would take ten times the maps, so it is `averaged`.

    Raises:
        TooLargeError: If the qubits in use are not near enough to a line.
    """

    def __init__(self, payload: Payload, line: Line, seconds: float = math.inf) -> None:
        native = payload.native
        self.payload, sites = payload, native.layout.sites
        whole = _short_seconds(sum(map(payload.phases, payload.factors)), len(native.qubits))
        self.is_whole = 0 < whole <= min(seconds, _WHOLE_SECONDS)
        kept = set(native.qubits) if self.is_whole else _outlasting(native.sweep)
        self._kept = [*sites, *sorted(kept - set(sites))]
        is_short = self.is_whole or len(self._kept) <= _SHORT
        if not (is_short or line.is_narrow):
            raise TooLargeError("H is not a chain, a ring or a narrow ladder")
        beside = native.chip.hops[np.ix_(self._kept, sites)].argmin(axis=1)
        self._positions = np.argsort(np.argsort(line.positions[beside], kind="stable"))
        self._noise = Noise(native.chip, native.qubits)
        self.accuracy = Accuracy(_CUTOFF, _LARGEST_SHORT_BOND if is_short else _LARGEST_BOND)
        self._bonds = largest_bonds([4] * len(self._kept)).clip(max=self.accuracy.max_bond).tolist()
        self._zero = drawn(np.zeros(len(self._kept)))
        self._circuit_maps = {1: self._converted(1)}
        self._followed: dict[int, Followed] = {}

    def demand(self, shots: int) -> Demand:
        """With every bond at its cap."""
        payload, circuit_maps = self.payload, Counter(self._circuit_maps[1])
        each = sum(times * x.seconds(self._bonds) for x, times in circuit_maps.items())
        bits = shots * len(self._kept) * payload.num_circuits
        seconds = least_seconds(payload) + len(payload.factors) * each + _DRAW_SECONDS * bits
        return Demand(seconds, sum(x.num_bytes(self._bonds) for x in circuit_maps) + bits)

    def follow(self, factor: int, advance: Advance = unshown) -> Followed:
        """At a multiple of the noise. It advances by one for the start and for each sweep."""
        if factor not in self._followed:
            state, bond, dropped = self._zero, 1, 0.0
            for circuit_map in self._circuit_maps.pop(factor, None) or self._converted(factor):
                state = circuit_map(state, self.accuracy)
                bond, dropped = max(bond, circuit_map.largest_bond), dropped + state.dropped
                advance(1)
            self._followed[factor] = Followed(TrainReading(state), bond, dropped)
        return self._followed[factor]

    def state(self, factor: int = 1) -> Matrix:
        """The density matrix of the sites before the readout, in Qiskit's order."""
        own = self._positions[: len(self.payload.native.layout.sites)]
        return self.follow(factor).reading.state_at(own)

    def counts(self, shots: int, seed: int | None) -> list[dict[str, int]]:
        """For each of the payload's circuits."""
        payload, random = self.payload, np.random.default_rng(seed)
        runs = [(self.follow(x).reading, y) for x in payload.factors for y in payload.readouts]
        runs += [(TrainReading(self._zero), each) for each in payload.calibrations]
        return [self._drawn(reading, segment, shots, random) for reading, segment in runs]

    def _converted(self, factor: int) -> Sequence[CircuitMap | ShortCircuitMap]:
        """The start and each sweep.

        A bath cycle's ancillas still act on the sites while the next waits for their reset, so that
        wait goes with the earlier map. Steps that share ancillas would all have to carry them.
        """
        native, sweeps = self.payload.native, self.payload.sweeps
        start, sweep = (list(events(x.circuit, native.chip)) for x in native.stages(factor))
        if self.is_whole:
            transfers = (fused(self._transfers(each)) for each in (start, sweep))
            first, later = (ShortCircuitMap(each, self._positions) for each in transfers)
            return [first, *[later] * sweeps]

        start = list(within_gates(start, native.qubits))
        resets = [each.qubits for each in sweep if each.name in RESETS]
        if not sweeps or len(set(resets)) < len(resets):
            return [self._circuit_map(start), *[self._circuit_map(within_gates(sweep))] * sweeps]
        links = {frozenset(x.qubits) for x in sweep if x.name != CROSSTALK}
        wait, rest = opening(sweep)
        wait = [y for x in wait for y in ([x] if frozenset(x.qubits) in links else averaged(x))]
        last = list(within_gates(rest))
        begin, middle, end = map(self._circuit_map, (start + wait, last + wait, last))
        return [begin, *[middle] * (sweeps - 1), end]

    def _circuit_map(self, happening: Iterable[Event]) -> CircuitMap:
        """A deep step on a few qubits is quicker as one channel, and a shallow layer as it is."""
        pairs = fused(self._transfers(happening))
        steps = fused(pairs, _WIDEST_FUSED)
        is_deep = len(pairs) > _WIDEST_FUSED**2 * len(steps) / 2
        return CircuitMap(steps if is_deep else pairs, self._positions, self.accuracy.cutoff)

    def _transfers(self, happening: Iterable[Event]) -> Iterator[Transfer]:
        """A qubit that is not kept becomes a new ancilla at each reset."""
        wires = {qubit: wire for wire, qubit in enumerate(self._kept)}
        kept, unused = set(wires), itertools.count(len(wires))
        for name, qubits, operation in happening:
            for qubit in qubits:
                if qubit not in wires or (name in RESETS and qubit not in kept):
                    wires[qubit] = next(unused)
            yield Transfer(self._noise.transfer(operation, qubits), tuple(wires[x] for x in qubits))

    def _drawn(
        self, reading: TrainReading, readout: Segment, shots: int, random: np.random.Generator
    ) -> dict[str, int]:
        sites = self.payload.native.layout.sites
        effects = {qubit: self._noise.misreading(qubit).T @ _PROJECTORS for qubit in self._kept}
        for name, qubits, operation in reversed(_gates(readout)):
            if name != "measure":
                effects[qubits[0]] = effects[qubits[0]] @ self._noise.transfer(operation, qubits)
        along = np.array(list(effects.values()))[np.argsort(self._positions)]
        counts: Counter[str] = Counter()
        for first in range(0, shots, _SHOTS_AT_ONCE):
            bits = reading.drawn(along, min(_SHOTS_AT_ONCE, shots - first), random)
            digits = bits[:, self._positions[: len(sites)][::-1]] + ord("0")
            counts.update(row.tobytes().decode() for row in digits)
        return dict(sorted(counts.items()))


def _gates(segment: Segment) -> list[Event]:
    found = (Event(each.name, qubits, each.operation) for each, qubits in numbered(segment.circuit))
    return [each for each in found if each.name not in ("barrier", "delay")]


def _outlasting(sweep: Segment) -> set[int]:
    """The qubits that a sweep uses as it finds them. Even a reset leaves some error to pass on."""
    firsts = {qubit: name for name, qubits, _ in reversed(_gates(sweep)) for qubit in qubits}
    return {qubit for qubit, name in firsts.items() if name not in RESETS}
