"""A device's circuits for a dissipative Ising chain with a bath qubit on every other site."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.devices.chip import Chip
from qgibbs.devices.layout import Layout
from qgibbs.devices.native import Native, Payload
from qgibbs.problem.space import SPINS

SITES, BATHS = [21, 22, 23, 24, 25, 26], [36, 16, 37]  # on a Heron's heavy hexagons


@dataclass(frozen=True, eq=False)
class Comb(Native):
    resets_last: bool = False

    def _start(self):
        circuit = self._empty()
        circuit.ry(0.7, self.layout.sites)
        return circuit

    def _sweep(self):
        circuit, sites, baths = self._empty(), self.layout.sites, self.layout.ancillas[None]
        step, field, width, coupling, tilt = 0.184, 4.338, 2.379, 1.107, -0.117
        pulse = np.exp(-0.5 * (width * step * (np.arange(4) - 1.5)) ** 2)
        for angle in coupling * pulse / pulse.sum():
            circuit.rx(-step, sites)
            circuit.rz(-field * step / 2, baths)
            for site, bath in zip(sites[::2], baths, strict=True):
                circuit.rx(tilt, site)
                circuit.rx(np.pi / 2, bath)
                circuit.rzz(2 * angle, site, bath)
                circuit.rx(-np.pi / 2, bath)
                circuit.rx(-tilt, site)
            circuit.rx(-step, sites)
            circuit.rz(-field * step / 2, baths)
            for first in [*range(0, len(sites) - 1, 2), *range(1, len(sites) - 1, 2)]:
                circuit.rzz(-2 * step, *sites[first : first + 2])
        resets = QuantumCircuit(circuit.num_qubits)
        resets.reset(baths)
        return circuit.compose(resets, front=not self.resets_last)


def comb(backend, size, cycles, bases=(), factors=(1,), resets_last=False):
    layout = Layout(SITES[:size], {None: BATHS[: (size + 1) // 2]})
    native = Comb(SimpleNamespace(space=SPINS), layout, Chip.of(backend), False, resets_last)
    return Payload(native, cycles, [*map(native.readout, bases)], native.calibrations(), factors)
