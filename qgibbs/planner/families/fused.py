"""Steps in which L and a corrected K₁ share their gates."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import cast

import numpy as np

from qgibbs.filters.weights import evaluate
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.oracles.source import Source
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner import heuristics
from qgibbs.planner.designs.fused import Designer, FusedDesign
from qgibbs.planner.families.series import SeriesFamily
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.planner.plan import AcceptParameters, RejectParameters
from qgibbs.planner.probes.system import System
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, R, Trial
from qgibbs.sampler.completion import Completion
from qgibbs.sampler.fused import Fused, FusedStep, dephasing_step
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Passes
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile
from qgibbs.sampler.twirled import twirled_step


class PassFamily(SeriesFamily[FusedDesign, R]):
    """What the families whose steps are built from passes share."""

    chances = heuristics.FUSED_CHANCES
    _thrift = 0.0  # as in `Completion`

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.completion = cache(lambda x: Completion(x.series, self._sweep(x), self._thrift))

    @classmethod
    def serves(cls, system: System, options: Options) -> bool:
        return (
            options.series is SeriesKind.FITTED
            and not options.is_literal
            and all(jump.is_pauli or _has_few_strings(jump) for jump in system.jumps)
            and not system.source.is_qubitized
            # Programs that fill in an opaque gate expect it controlled, as c_… and c_…_dg.
            and not system.source.is_opaque
        )

    @abstractmethod
    def _coherent_step(
        self, candidate: Candidate[FusedDesign, R], tile: Tile, source: Source
    ) -> FusedStep:
        """Before any twirl."""

    @cached_property
    def widest(self) -> Tile:
        return max(self._tiles, key=lambda x: (len(strings([x.jump])), len(x.hamiltonian)))

    @cached_property
    def designer(self) -> Designer:
        return Designer(self.task, self.widest, faithful=self._is_faithful)

    @cached_property
    def shortlist(self) -> list[FusedDesign]:
        """Each is forecast to beat all that are cheaper, or if trials are quick to come close."""
        gain, bound = heuristics.QUICK_SHORTLIST if self._is_quick else heuristics.SLOW_SHORTLIST
        bound, found = bound * self.mixing.tolerance, []
        for each in self.designer.designs():
            if each.bias <= bound:
                found.append(each)
                bound = min(bound, gain * each.bias)
        return found

    def designs(self) -> Iterable[Sequence[FusedDesign]]:
        """Where trials are slow, one at a time."""
        return [self.shortlist] if self._is_quick else [[each] for each in self.shortlist]

    def least_cost(self, design: FusedDesign) -> float:
        modes = design.nodes * len(self.designer.blend.amplitudes)
        qubits = self.widest.hamiltonian.num_qubits + modes + 2
        cost = self.options.objective.cost(self._gates(design), qubits)
        return cost * self.fewest_sweeps(self._likely_rate, None)

    def is_hopeless(
        self, trial: Trial[FusedDesign, R], faster: Trial[FusedDesign, R] | None
    ) -> bool:
        has_stalled = faster is not None and trial.error > heuristics.STALLED * faster.error
        return (has_stalled and not self._is_quick) or super().is_hopeless(trial, faster)

    def step(self, candidate: Candidate[FusedDesign, R], tile: Tile, source: Source) -> Step:
        passes, is_still = candidate.design.passes(tile, source), tile.conserves_jump
        if is_still:
            at_zero = abs(evaluate(candidate.design.series.target, np.zeros(1))[0]) ** 2
            step = dephasing_step(passes, self._flips(candidate.rate * at_zero))
        else:
            step = self._coherent_step(candidate, tile, source)
        for twirl, tuning, two_sided in candidate.design.twirlings:
            evolution = source.simulator(tuning, tile.part).under_register(
                twirl.spacing, twirl.nodes
            )
            if two_sided or not is_still:
                times = cast(Stepped, evolution), twirl.probabilities
                step = twirled_step(step, *times, two_sided=two_sided)
        return step

    @property
    def _is_faithful(self) -> bool:
        return not self.options.is_coherent

    @property
    def _is_quick(self) -> bool:
        """Whether a candidate is fitted and tried in milliseconds."""
        return self.probe.is_small

    def _flips(self, accepted: float) -> float:
        """The probability that a step applies a conserved jump, whose D is this multiple of I."""
        return min(1.0, accepted)

    def _gates(self, design: FusedDesign) -> float:
        """A forecast of the price of a step."""
        return design.gates

    @cached_property
    def _likely_rate(self) -> float:
        return self.options.rate or self._highest_rate(self.shortlist[0])

    @cached_property
    def _tiles(self) -> list[Tile]:
        """Those of the probe that designs are for."""
        tiles = self.probe.tiling.tiles
        return [each for each in tiles if not each.conserves_jump] or tiles

    def _sweep(self, design: FusedDesign) -> list[Passes]:
        return [design.passes(tile, self.probe.source) for tile in self._tiles]

    def _of_accept(self, design: FusedDesign) -> AcceptParameters:
        labels = math.prod(each.twirl.nodes for each in design.twirlings)
        return AcceptParameters(
            series=self.options.series.value,
            nodes=design.nodes,
            fused=True,
            filter_deviation=design.series.deviation,
            twirl_nodes=labels if labels > 1 else None,
            kernel_deviation=design.deviation,
        )


Mixed = Candidate[FusedDesign, Sums]


class FusedFamily(PassFamily[Sums]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive", "taylor"]}

    @classmethod
    def serves(cls, system: System, options: Options) -> bool:
        return options.order in (None, 1) and super().serves(system, options)

    def _highest_rate(self, design: FusedDesign) -> float:
        """At which the chain would leak no more than its share."""
        decay = heuristics.FUSED_DECAY if self.probe.is_whole else heuristics.HIGHEST_DECAY
        rate, allowed = decay / self.strength, heuristics.FUSED_LEAK_SHARE * self.aim
        for _ in range(heuristics.FUSED_RATES):
            sweeps = max(1.0, self.mixing.sweeps_at(rate))
            if self.completion(design).leak(rate) * sweeps * self.probe.leak_scale <= allowed:
                break
            rate *= heuristics.FUSED_RATE_RATIO
        return rate

    def _recipe(self, design: FusedDesign, rate: float) -> Sums:
        return self.completion(design).sums(rate)

    def _error_power(self, order: int) -> int:
        return 1

    def _coherent_step(self, candidate: Mixed, tile: Tile, source: Source) -> FusedStep:
        passes = candidate.design.passes(tile, source)
        mixer = candidate.recipe.mixer(passes.blend)
        alpha = isometric_alpha(mixer.norm)
        return FusedStep.of(Fused(passes, mixer, alpha, candidate.design.series), tile.jump.name)

    def _of_reject(self, candidate: Mixed, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=1, constants=constants)


def _has_few_strings(jump: Jump) -> bool:
    return jump.oracle is None and len(jump.expansion[0]) <= heuristics.MOST_STRINGS
