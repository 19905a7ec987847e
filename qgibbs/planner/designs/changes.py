"""The energy changes that the planner fits its series to."""

import numpy as np

from qgibbs.filters.changes import blurred, spectrum
from qgibbs.filters.double import Changes
from qgibbs.problem.probe import Probe


def energy_changes(probe: Probe) -> Changes:
    """The jumps' spectrum on the probe, blurred, and stretched if the system's is wider."""
    spectra = [
        spectrum(x.hamiltonian.to_matrix(), x.jump.matrices())
        for x in probe.neighbourhoods.distinct
    ]
    seen = max(float(np.sqrt(weights @ changes**2)) for changes, weights, _ in spectra)
    stretch = 1.0 if probe.is_whole or not seen else max(1.0, probe.band.spread / seen)
    stretched = [(stretch * x, mixed + thermal) for x, mixed, thermal in spectra]
    return blurred(probe.band, stretched, is_whole=probe.is_whole)
