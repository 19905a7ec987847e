"""Steps in which L and a corrected K₁ share their gates."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property

from qgibbs.oracles.source import Source
from qgibbs.planner import heuristics
from qgibbs.planner.designs.completion import Completion
from qgibbs.planner.designs.fused import FusedDesign, fused_designs
from qgibbs.planner.families.series import SeriesFamily
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.planner.plan import AcceptParameters, RejectParameters
from qgibbs.planner.probes.system import System
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.sampler.fused import FusedStep, Mixer
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile

Mixed = Candidate[FusedDesign, Mixer]
MixedTrial = Trial[FusedDesign, Mixer]


class FusedFamily(SeriesFamily[FusedDesign, Mixer]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive", "taylor"]}
    chances = heuristics.FUSED_CHANCES

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        tiles, source = self.probe.tiling.tiles, self.probe.source
        self._completion = cache(lambda x: Completion([x.passes(tile, source) for tile in tiles]))

    @classmethod
    def serves(cls, system: System, options: Options) -> bool:
        return (
            options.is_coherent
            and options.order in (None, 1)
            and options.series is SeriesKind.FITTED
            and not options.is_literal
            and all(jump.is_pauli for jump in system.jumps)
            and not system.source.is_qubitized
            # Programs that fill in an opaque gate expect it controlled, as c_… and c_…_dg.
            and not system.source.is_opaque
        )

    def designs(self) -> Iterable[Sequence[FusedDesign]]:
        """Where trials are slow, one at a time."""
        return [self._shortlist] if self.probe.is_small else [[each] for each in self._shortlist]

    @cached_property
    def _shortlist(self) -> list[FusedDesign]:
        """Each is forecast to beat all that are cheaper, or on a small probe to come close."""
        is_small = self.probe.is_small
        gain, bound = heuristics.QUICK_SHORTLIST if is_small else heuristics.SLOW_SHORTLIST
        bound, found = bound * self.mixing.tolerance, []
        for each in fused_designs(self.task, self.widest):
            if each.bias <= bound:
                found.append(each)
                bound = min(bound, gain * each.bias)
        return found

    def least_cost(self, design: FusedDesign) -> float:
        qubits = self.widest.hamiltonian.num_qubits + design.series.nodes + 2
        cost = self.options.objective.cost(design.gates, qubits)
        return cost * self.fewest_sweeps(self._likely_rate, None)

    @cached_property
    def _likely_rate(self) -> float:
        return self.options.rate or self._highest_rate(self._shortlist[0])

    def _highest_rate(self, design: FusedDesign) -> float:
        """At which the chain would leak no more than its share."""
        decay = heuristics.FUSED_DECAY if self.probe.is_whole else heuristics.HIGHEST_DECAY
        rate, allowed = decay / self.strength, heuristics.FUSED_LEAK_SHARE * self.aim
        for _ in range(heuristics.FUSED_RATES):
            sweeps = max(1.0, self.mixing.sweeps_at(rate))
            if self._completion(design).leak(rate) * sweeps * self.probe.leak_scale <= allowed:
                break
            rate *= heuristics.FUSED_RATE_RATIO
        return rate

    def _recipe(self, design: FusedDesign, rate: float) -> Mixer:
        return self._completion(design).mixer(rate)

    def _error_power(self, order: int) -> int:
        return 1

    def is_hopeless(self, trial: MixedTrial, faster: MixedTrial | None) -> bool:
        has_stalled = faster is not None and trial.error > heuristics.STALLED * faster.error
        return (has_stalled and not self.probe.is_small) or super().is_hopeless(trial, faster)

    def step(self, candidate: Mixed, tile: Tile, source: Source) -> Step:
        return FusedStep.of(candidate.design.passes(tile, source), candidate.recipe, tile.jump.name)

    def _of_accept(self, design: FusedDesign) -> AcceptParameters:
        kind, fit = self.options.series.value, design.series
        return AcceptParameters(
            series=kind, nodes=fit.nodes, fused=True, filter_deviation=fit.deviation
        )

    def _of_reject(self, candidate: Mixed, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=1, constants=constants)
