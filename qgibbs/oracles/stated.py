"""The error that a user states for their own evolution, as a proof may take it."""

import math
from dataclasses import dataclass, field

import numpy as np

from qgibbs.errors import InputError
from qgibbs.gates.synthesis import ANGLE_ERROR
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.jump_oracle import LARGEST_READ
from qgibbs.oracles.simulation import Simulation
from qgibbs.support.arrays import dagger

_NOISE = 8 * ANGLE_ERROR  # of reading a circuit's error from its matrix


@dataclass(frozen=True, eq=False)
class Stated:
    """Its times are in units of beta.

    Attributes:
        mismatch: The weight of what the simulation's own Hamiltonian differs from H by.
    """

    simulation: Simulation
    beta: float
    mismatch: float
    _added: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, time: float) -> float:
        """Of one call, with what decomposing and controlling its gates add, however short it is."""
        if (time := self.beta * time) not in self._added:
            unit = self.simulation._evolution(2 * time, 2).unit
            self._added[time] = unit.error + ANGLE_ERROR * unit.counts().size * (time > 0)
        return self.simulation._stated(time) + self.mismatch * time + self._added[time]

    def require_true(self, time: float) -> None:
        """Where the circuit can be read. Its global phase is no error, as every sum undoes it."""
        hamiltonian = self.simulation.hamiltonian
        if hamiltonian.num_qubits > LARGEST_READ:
            return
        evolution = self.simulation._evolution(2 * self.beta * time, 2)
        if evolution.simulated_step is None:
            return
        angles = np.linalg.eigvals(dagger(evolution._exact_step()) @ evolution.simulated_step)
        miss = 2 * math.sin(np.ptp(np.angle(angles / angles[0])) / 4)
        if miss > self(time) + _NOISE * (1 + evolution.step * width_bound(hamiltonian)):
            raise InputError(
                f"the Simulation's circuit for t = {evolution.step:.3g} errs by {miss:.2g}, and "
                f"its stated error is {evolution.stated:.2g}; state one that holds. If it is "
                "transpiled, use optimization_level=0, as higher levels drop small rotations"
            )
