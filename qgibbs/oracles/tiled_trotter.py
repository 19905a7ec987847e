"""The gates of a product formula for hopping fermions, with each layer in its own frame."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from qiskit.quantum_info import Pauli, PauliList

from qgibbs.gates.cz_networks import cz_network
from qgibbs.gates.hops import Turns
from qgibbs.gates.routine import Operation, Routine, within
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.oracles.frames import FrameWalk, changes, in_order
from qgibbs.oracles.hopping import HopLayering, PlacedTile
from qgibbs.oracles.light_cone import PrunedStage, pruned_pass
from qgibbs.oracles.splitting import Stage
from qgibbs.oracles.trotter import Trotterised
from qgibbs.support.arrays import Reals


@dataclass(frozen=True, eq=False, repr=False)
class Tiled(Trotterised):
    """Kernels start and end in the frame of the first layer. A pass keeps whichever it has."""

    @property
    def _layering(self) -> HopLayering:
        return cast(HopLayering, self.splitting.layering)

    @property
    def _entry(self) -> np.ndarray:
        """The CZ from Jordan-Wigner's frame to that of the first layer."""
        return self._layering.frames[0] != in_order(np.arange(self.hamiltonian.num_qubits))

    def _opening(self, system: range) -> list[Operation]:
        return [cz_network(self._entry)(*system), *super()._opening(system)]

    def _in_turn(
        self, layer: Callable[[int, float], Routine], stages: list[Stage]
    ) -> list[Routine]:
        frames = [self._layering.frames[index] for index, _ in [(0, 0), *stages, (0, 0)]]
        first, *later = map(cz_network, changes(frames))
        pairs = zip(stages, later, strict=True)
        return [first, *(each for stage, change in pairs for each in (layer(*stage), change))]

    def _reversal(self) -> Pauli | None:
        if (own := super()._reversal()) is None:
            return None
        return Pauli((own.z ^ (self._entry @ own.x.astype(int) % 2 == 1), own.x))

    def _legs(self, jump: PauliList, count: int) -> list[list[Operation]]:
        """Every stage has a change of frame, if only an empty one, so that steps keep in step."""
        system, layering = range(self.hamiltonian.num_qubits), self._layering
        walk, legs = FrameWalk(len(system)), []
        for leg in pruned_pass(self.splitting, jump, self.steps, count):
            routines = []
            for index, shares in self._joined(leg):
                tiles = [(x.modes, x.is_ordered) for x, _ in self._acting(index, shares)]
                if tiles:
                    routines.append(walk.serving(layering.frames[index], tiles))
                routines.append(self._layer(index, shares))
            routines.append(walk.restoring(jump.x.any(axis=0)))
            legs.append([cast(Operation, each(*system)) for each in routines])
        return legs

    def _joined(self, leg: list[PrunedStage]) -> list[PrunedStage]:
        """A diagonal term joins its last rotation if no tile since has touched its modes."""
        layering = self._layering
        if layering.diagonal == len(layering.terms):
            return leg
        own = layering.terms[layering.diagonal]
        links, last = layering.links[own], np.full(len(own), -1)
        joined = np.zeros((len(leg), len(own)))
        for place, (index, shares) in enumerate(leg):
            if index == layering.diagonal:
                last[(last < 0) & (shares != 0)] = place
                joined[last, np.arange(len(own))] += shares
            else:
                acting = np.bincount(layering.terms[index], shares != 0, links.shape[1])
                last[links @ acting > 0] = -1
        pairs = zip(leg, joined, strict=True)
        return [
            (index, x if index == layering.diagonal else shares) for (index, shares), x in pairs
        ]

    def _acting(self, index: int, values: Reals) -> list[tuple[PlacedTile, float]]:
        """The tiles whose terms have a value that is not 0, with that of their first term."""
        tiles = self._layering.tiles[index]
        firsts = itertools.accumulate((len(each.terms) for each in tiles), initial=0)
        return [(x, float(values[n])) for x, n in zip(tiles, firsts, strict=False) if values[n]]

    @cached_property
    def _angles(self) -> list[Reals]:
        """For the terms of a tile, the time of a step."""
        layers = zip(super()._angles, self._layering.tiles, strict=True)
        return [np.full(len(own), self.step) if tiles else own for own, tiles in layers]

    def _gates(self, index: int, angles: Reals) -> list[Operation]:
        if not self._layering.tiles[index]:
            return super()._gates(index, angles)
        return [x.hops.evolution(time)(*x.modes) for x, time in self._acting(index, angles)]

    def _directed_layer(self, index: int, share: float, controlled: bool) -> Routine:
        """A Z on either mode reverses a hop, so a direction takes it two CZ."""
        size, tiles = self.hamiltonian.num_qubits, self._layering.tiles[index]
        outer: list[Operation] = [Routine(len(x.modes), x.hops.basis)(*x.modes) for x in tiles]
        backwards = -share * self._angles[index]
        cores = self._clusters(index, backwards)
        if controlled or not tiles or any("Z" in x for _, turns in cores for x, _ in turns):
            directed = super()._directed_layer(index, share, controlled)
            return replace(directed, body=within(outer, directed.body))
        outer += [each for own, _ in cores for each in controlled_letter("Z", size, own[0])]
        return Routine(size + 1, within(outer, super()._gates(index, backwards)))

    def _clusters(self, index: int, angles: Reals) -> list[Turns]:
        """Of a tile, only the core."""
        if not self._layering.tiles[index]:
            return super()._clusters(index, angles)
        cores = ((x, core) for x, time in self._acting(index, angles) for core in x.hops.core(time))
        return [(tuple(x.modes[n] for n in own), turns) for x, (own, turns) in cores]
