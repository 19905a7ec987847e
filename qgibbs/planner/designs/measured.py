"""A task whose series are fitted to the energy changes that the jumps really make."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qgibbs.filters.double import Changes
from qgibbs.filters.fit import Band
from qgibbs.planner.designs.changes import energy_changes
from qgibbs.planner.task import Task
from qgibbs.problem.probe import Probe
from qgibbs.support.arrays import Reals
from qgibbs.verify.mixing import ExactMixing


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
