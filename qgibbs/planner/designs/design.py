"""What every design of a step from oracles has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.planner.probes.probe import Probe
from qgibbs.reference import Reference
from qgibbs.sampler.tiling import Tile


@dataclass(frozen=True, eq=False)
class Design(ABC):
    """The settings of the simulator, and in a subclass the series, as chosen on a probe."""

    tuning: Tuning
    probe: Probe

    def formula(self, tile: Tile | None, source: Source) -> Simulator:
        return source.simulator(self.tuning, tile.part if tile else None)

    def effective_reference(self, tile: Tile | None = None) -> Reference:
        """The exact maps for the Hamiltonian that the oracle really evolves on the probe."""
        evolution = self.evolution(self.formula(tile, self.probe.source))
        return Reference(evolution._effective_hamiltonian(), beta=1)

    @abstractmethod
    def evolution(self, formula: Simulator) -> Evolution: ...
