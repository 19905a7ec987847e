"""What small parts of a system tell of its bath cycles."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qgibbs import thresholds
from qgibbs.problem.regions import regions
from qgibbs.recipes.bath.cycle import Cycle
from qgibbs.recipes.bath.parts import SLOW_PARTS, Subject
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.verify.case import Case
from qgibbs.verify.doubts import first_doubt
from qgibbs.verify.finding import Finding, parts_with_floor
from qgibbs.verify.stopping import settled
from qgibbs.verify.verdicts import Verdict


@dataclass(frozen=True, eq=False)
class CyclesCase(Case):
    """Cycles are not balanced, so their distance falls to a floor and no further."""

    recipe: Cycles

    @property
    def settles_in(self) -> int:
        return max(self.sweeps, self._subject.tried_cycles(self.recipe.horizon))

    @cached_property
    def extrapolated(self) -> Finding:
        """From the worst of three sets of probes. One is larger than any in the tuning."""
        subject, angles, goal = self._subject, self._cycle.angles, self.goal
        size, most = thresholds.LARGEST_WHOLE, thresholds.MOST_CYCLED_REGIONS
        by_set = [subject.errors(subject.unseen, angles, self.settles_in)]
        found = doubt = None
        if subject.lost_share:
            doubt = (
                f"a probe of {size} qubits leaves out {subject.lost_share:.0%} of its sites' "
                "coupling, so the floor may be far higher"
            )
        elif by_set[0][-1] <= goal.epsilon:  # or nothing can change the verdict
            doubt = f"the system has too many kinds of region for {most} probes"
            if found := regions(self.problem, size, most):
                doubt = first_doubt(self.problem, found, goal.epsilon)
        if found:
            each_region = [subject.part(x.probe.qubits, x.copies) for x in found]
            larger = subject.parts(3 * (size + 1), 1)
            by_set += [subject.errors(x, angles, self.settles_in) for x in (larger, each_region)]
        errors, cycles = np.max(by_set, axis=0).tolist(), self.sweeps
        on_probes = max(1, math.floor(cycles / thresholds.CYCLE_STRETCH + 1e-9))
        if goal.is_open:
            on_probes = settled(errors, goal.aim / thresholds.CYCLE_MARGIN)
            cycles = math.ceil(thresholds.CYCLE_STRETCH * on_probes)
        # The regions' probes are open, so their edges count far too often for a fair estimate.
        distance, floor = np.max(by_set[:2], axis=0)[[on_probes - 1, -1]].tolist()
        total = min(1.0, thresholds.CYCLE_MARGIN * errors[on_probes - 1])
        verdict = Verdict.by_estimate(floor, total, goal.epsilon)
        evidence = f"extrapolated from probes of {size}{f' and {size + 1}' * bool(found)} qubits"
        if verdict is Verdict.MISSED:
            evidence, total = f"{evidence}, which put the floor at {floor:.2g}", distance
        elif doubt:
            verdict, evidence = Verdict.UNKNOWN, doubt
        elif verdict is Verdict.UNKNOWN:
            evidence += (
                f", which put the floor at {floor:.2g}, too near to epsilon to tell which is larger"
            )
        parts = parts_with_floor(distance, floor)
        return Finding(verdict, evidence, cycles, total, 0.0, "extrapolated", parts)

    def completed(self, found: Finding) -> Finding:
        rate = self._subject.unseen[0].misfit.relaxation(self._cycle.angles)
        qubits = thresholds.LARGEST_WHOLE if found.obstacles else self.size
        return replace(found, mixing_rate=rate, probe_qubits=qubits)

    @cached_property
    def _cycle(self) -> Cycle:
        """A system that is a part by itself is followed with angles for each site."""
        cycle = self.recipe.cycle(self.problem)
        if not Subject.of(self.problem).is_whole(SLOW_PARTS.qubits):
            return cycle
        pattern = cycle.pattern
        return Cycle(pattern.with_kinds(np.arange(self.size)), cycle.angles[:, pattern.kinds])

    @cached_property
    def _subject(self) -> Subject:
        return replace(Subject.of(self.problem), pattern=self._cycle.pattern)
