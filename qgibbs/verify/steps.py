"""What can be told of a chain of the paper's steps without following the whole system."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.sector import WIDEST
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.oracles.source import EXACT
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.problem.line import Line
from qgibbs.problem.target import Target
from qgibbs.recipes.chain import ChainStage
from qgibbs.recipes.plan import MIXES
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.dense import DenseFollower, OutOfWork
from qgibbs.support.arrays import Matrix
from qgibbs.verify import dense, extrapolation
from qgibbs.verify.bias import Bias
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.case import Case, assumption
from qgibbs.verify.extrapolation import Unsettled
from qgibbs.verify.finding import Finding, Imbalance, Stop
from qgibbs.verify.from_pieces import on_a_piece
from qgibbs.verify.imbalance import measure_imbalance
from qgibbs.verify.mixing import measure_mixing
from qgibbs.verify.truncation import Truncation, first_probe
from qgibbs.verify.verdicts import Verdict

_DIFFUSES = (
    "with their number fixed, particles have to diffuse through the whole system, which no probe "
    f"shows. With verify it is followed on up to {2**thresholds.LARGEST_DENSE:,} states and "
    f"{WIDEST} qubits"
)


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
        sweeps = math.ceil(case.sweeps / (1 if chain.earlier else probe.sweep_scale))
        if case.goal.is_assumed and not case.goal.verify:
            sweeps = min(sweeps, thresholds.MOST_SWEEPS * recipe.stride)
        stages = chain.stages(sweeps)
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
        found = dense.measured(self, Stop(self.sweeps, total - leak, leak))
        return replace(found, imbalance=Target.GLOBAL.felt(self.on_probe.squares))

    @cached_property
    def imbalance(self) -> Imbalance | None:
        return measure_imbalance(self, self.on_probe.truncation)

    @cached_property
    def assumed(self) -> Finding | None:
        is_free = self.on_probe.probe.is_whole and self.sweeps <= thresholds.MOST_SWEEPS
        return self.unmixed if self.goal.is_assumed and not (self.goal.verify or is_free) else None

    @cached_property
    def unmixed(self) -> Finding:
        """With only what its steps leave after its sweeps, if the chain has mixed by then."""
        probe, sweeps = self.on_probe.probe, self.sweeps
        leak = self.parts["leak"] * sweeps / self.probe_stages[-1].sweeps / probe.sweep_scale
        if self._bias:
            left = Stop(sweeps, self._bias.distance(), max(leak, self._bias.leak * sweeps))
        else:
            floor = self.on_probe.floor(2 * self._probe_sweeps)
            left = Stop(sweeps, probe.distance_scale * floor + self.on_probe.unseen, leak)
        needed = max(1, math.ceil(self.on_probe.mixing.sweeps_at(self.on_probe.recipe.rate)))
        evidence = (
            f"its mixing was not studied beyond one probe, which takes about {needed:,} sweeps "
            f"at this rate, and its steps alone leave about {left.error:.2g}"
        )
        found = replace(self._unknown(evidence), total=left.error, leak=min(1.0, left.leak))
        return replace(found, left=left) if left.error > self.goal.aim else found

    @cached_property
    def extrapolated(self) -> Finding:
        """From probes if they hold a step's neighbourhood, and else from a piece if there is time.

        A system that is itself no larger than a piece also gets one if probes are in doubt.
        """
        if self.problem.space.sector:
            return self._unknown(_DIFFUSES)
        is_small = self.size <= thresholds.LARGEST_PIECE
        bias = self._bias if self._outgrows_probes else None  # else the larger probe shows it
        try:
            if bias and self._suits_pieces and not self.problem.well:
                with suppress(InputError):
                    return self.on_vectors if is_small and self.goal.verify else self._on_a_piece()
            unseen = bias.unseen() if bias else self.on_probe.unseen
            return extrapolation.extrapolated(self, self.on_probe, unseen)
        except Unsettled as doubt:
            is_untried = self.problem.well or not self._outgrows_probes
            if is_small and is_untried and not self.goal.verify and self._suits_pieces:
                with suppress(InputError, Unsettled):
                    return self._on_a_piece()
            return self._unknown(str(doubt))

    @cached_property
    def on_vectors(self) -> Finding:
        if self.problem.well and self.extrapolated.is_within:  # no trajectories need to meet
            return self.extrapolated
        try:
            return self._on_a_piece(is_whole=True)
        except Unsettled as doubt:
            return self._unknown(str(doubt))

    def completed(self, found: Finding) -> Finding:
        problem = self.problem
        ergodic, warning = check_ergodicity(problem.terms, problem.jumps, problem.space.sector)
        assumed = {f"the jump {jump.name!r}": EXACT for jump in problem.jumps if jump.is_promised}
        if problem.source.assumed:
            assumed = {"the evolution": problem.source.assumed} | assumed
        oracles = [assumption(*each) for each in assumed.items()]
        basis = "measured" if self.on_probe.probe.is_whole else "extrapolated"
        return replace(
            found,
            parts=self.parts | ({"mixing": 0.0} if self.assumed else {}),
            earlier=found.earlier or [(error, basis) for _, error in self._warmed],
            probe_qubits=self.on_probe.probe.hamiltonian.num_qubits,
            mixing_rate=self.on_probe.mixing_rate,
            ergodic=ergodic,
            warnings=(warning,) if warning else (),
            assumptions=(*oracles, *[MIXES] * bool(self.assumed)),
        )

    @cached_property
    def _bias(self) -> Bias | None:
        """A system that is small enough for a density matrix is planned without it."""
        if self.size > thresholds.LARGEST_DENSE and self.imbalance and self.imbalance.is_whole:
            with suppress(OutOfWork):
                return Bias.of(self.imbalance, self.on_probe, 2 * self._probe_sweeps)
        return None

    @property
    def _probe_sweeps(self) -> int:
        return max(self.cold_sweeps, self.probe_stages[-1].sweeps)

    @cached_property
    def _suits_pieces(self) -> bool:
        """Commuting terms have Monte Carlo, and only probes show what bath cycles do."""
        has_cycles = any(chain.is_spread for chain, _ in self.chain.earlier)
        return not (self._bias is None or has_cycles or all_commute(self.problem.terms))

    @cached_property
    def _outgrows_probes(self) -> bool:
        widest = max((len(step.sites) for step in self.chain.narrow_steps), default=0)
        return widest > thresholds.LARGEST_WHOLE + 2 or not Line(self.problem.terms).is_narrow

    def _on_a_piece(self, *, is_whole: bool = False) -> Finding:
        if self._bias is None:
            raise OutOfWork("the imbalance of the steps would take too long to measure")
        warmed = self._warmed[-1][1] if self.chain.earlier else 0.0
        return on_a_piece(
            self, self.on_probe, self._bias, self._probe_sweeps, warmed, is_whole=is_whole
        )

    def _unknown(self, evidence: str) -> Finding:
        total, leak = self.parts["total"], self.parts["leak"]
        return Finding(Verdict.UNKNOWN, evidence, self.sweeps, total, leak, "extrapolated")

    @cached_property
    def _warmed(self) -> list[tuple[Matrix, float]]:
        """After each earlier stage: the probe's state without its leak, and the system's error."""
        probe = self.on_probe.probe
        stages = [(x.on_probe(self.problem, probe), sweeps) for x, sweeps in self.probe_stages[:-1]]
        followed = DenseFollower.on(probe, [], stages).warm_up()
        return [(each.kept, probe.error(each.state, each.leak)) for each in followed]
