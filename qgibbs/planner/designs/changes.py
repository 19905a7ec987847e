"""The energy changes that the jumps really make, and a task whose series are fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qgibbs.filters.changes import blurred, spectrum
from qgibbs.filters.double import Changes
from qgibbs.filters.fit import Band
from qgibbs.planner.task import Task
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.support.arrays import Reals
from qgibbs.verify.mixing import ExactMixing


def energy_changes(probe: Probe) -> Changes:
    """The jumps' spectrum on the probe and in its bulk, blurred."""
    sets = [_spectra(probe, each) for each in (probe.neighbourhoods.distinct, probe.bulk) if each]
    alike = [(x, weights * (len(sets[0]) / len(each))) for each in sets for x, weights in each]
    return blurred(probe.band, alike, is_whole=probe.is_whole)


def _spectra(probe: Probe, places: Sequence[Neighbourhood]) -> list[tuple[Reals, Reals]]:
    """The changes and their weights for each jump, stretched if the system's are wider."""
    spectra = [spectrum(x.matrix, x.jumps) for x in places]
    seen = max(float(np.sqrt(weights @ changes**2)) for changes, weights, _ in spectra)
    stretch = 1.0 if probe.is_whole or not seen else max(1.0, probe.band.spread / seen)
    return [(stretch * x, mixed + thermal) for x, mixed, thermal in spectra]


@dataclass(frozen=True)
class MeasuredBand(Band):
    """Weighted by those changes, and not by a sech. Half as many times then often do."""

    changes: Changes = field(kw_only=True, compare=False)

    def sample(self, nodes: int) -> tuple[Reals, Reals]:
        nu, _ = super().sample(nodes)
        roots = np.interp(nu, self.changes.nu, self.changes.roots)
        return nu, roots / np.linalg.norm(roots)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredTask(Task):
    """Only for finding designs, for `looser` times the tolerance of the `original`."""

    original: Task
    looser: float = 1.0

    @classmethod
    def of(cls, task: Task) -> "MeasuredTask":
        return cls(task.options, task.truncation, task.radius, original=task)

    @cached_property
    def trial_probe(self) -> Probe:
        probe = self.original.trial_probe
        if not self.options.is_coherent:  # a kernel is judged on pairs of changes
            return probe
        band = MeasuredBand(probe.band.width, probe.band.spread, changes=energy_changes(probe))
        return replace(probe, band=band)

    @cached_property
    def mixing(self) -> ExactMixing:
        mixing = self.original.mixing
        return replace(mixing, tolerance=self.looser * mixing.tolerance)
