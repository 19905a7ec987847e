"""What probes tell of a chain of the paper's steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.oracles.source import EXACT
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.recipes.chain import ChainStage
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.dense import DenseFollower
from qgibbs.support.arrays import Matrix
from qgibbs.verify import dense, extrapolation
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.case import Case, assumption
from qgibbs.verify.finding import Finding, Stop
from qgibbs.verify.mixing import measure_mixing
from qgibbs.verify.truncation import Truncation, first_probe
from qgibbs.verify.verdicts import Verdict


@dataclass(frozen=True, eq=False)
class StepsCase(Case):
    """`probe_stages` are the chain's stages, each with the sweeps that it takes on the probe."""

    on_probe: OnProbe
    probe_stages: Sequence[ChainStage]
    cold_sweeps: int = 0  # that the probe takes with no earlier stages, if that is known

    @classmethod
    def of(cls, case: Case, recipe: Balanced) -> StepsCase:
        problem, chain, construction = case.problem, case.chain, recipe.construction
        whole = first_probe(problem, is_local=construction.is_local)
        truncation = Truncation(problem, whole, construction)
        probe = truncation.probe_at(recipe.radius)
        mixing = measure_mixing(probe, construction, case.goal.aim / probe.distance_scale)
        stages = chain.stages(math.ceil(case.sweeps / (1 if chain.earlier else probe.sweep_scale)))
        on_probe = OnProbe(recipe, truncation, probe, mixing)
        return cls(problem, chain, case.sweeps, case.goal, on_probe, stages)

    @property
    def stride(self) -> int:
        return self.on_probe.recipe.stride

    @property
    def patience(self) -> int:
        return self.cold_sweeps if self.chain.earlier else 0

    @property
    def copies(self) -> float:
        return self.on_probe.probe.copies

    @cached_property
    def parts(self) -> dict[str, float]:
        start = self._warmed[-1][0] if self._warmed else self.on_probe.probe.start
        return self.on_probe.parts(start, self.probe_stages[-1].sweeps)

    @cached_property
    def measured(self) -> Finding | None:
        if not self.on_probe.probe.is_whole:
            return None
        total, leak = self.parts["total"], self.parts["leak"]
        return dense.measured(self, Stop(self.sweeps, total - leak, leak))

    @cached_property
    def extrapolated(self) -> Finding:
        try:
            return extrapolation.extrapolated(self, self.on_probe)
        except extrapolation.Unsettled as doubt:
            total, leak = self.parts["total"], self.parts["leak"]
            return Finding(Verdict.UNKNOWN, str(doubt), self.sweeps, total, leak, "extrapolated")

    def completed(self, found: Finding) -> Finding:
        problem = self.problem
        ergodic, warning = check_ergodicity(problem.terms, problem.jumps)
        assumed = {f"the jump {jump.name!r}": EXACT for jump in problem.jumps if jump.is_promised}
        if problem.source.assumed:
            assumed = {"the evolution": problem.source.assumed} | assumed
        basis = "measured" if self.on_probe.probe.is_whole else "extrapolated"
        return replace(
            found,
            parts=self.parts,
            earlier=found.earlier or [(error, basis) for _, error in self._warmed],
            probe_qubits=self.on_probe.probe.hamiltonian.num_qubits,
            mixing_rate=self.on_probe.mixing_rate,
            ergodic=ergodic,
            warnings=(warning,) if warning else (),
            assumptions=tuple(assumption(*each) for each in assumed.items()),
        )

    @cached_property
    def _warmed(self) -> list[tuple[Matrix, float]]:
        """After each earlier stage: the probe's state without its leak, and the system's error."""
        probe = self.on_probe.probe
        stages = [(x.on_probe(self.problem, probe), sweeps) for x, sweeps in self.probe_stages[:-1]]
        followed = DenseFollower.on(probe, [], stages).warm_up()
        return [(each.kept, probe.error(each.state, each.leak)) for each in followed]
