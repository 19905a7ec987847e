"""Steps that are synthesised from the exact L and K of each neighbourhood."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qgibbs.deadline import check_time
from qgibbs.errors import TooLargeError
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.source import Source
from qgibbs.patches.patch import Pair, PatchStep, one_by_one
from qgibbs.planner import heuristics, plan
from qgibbs.planner.family import Family
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.probes.exact import exact_steps
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.probes.truncation import Truncation
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.progress import progress_bar
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

Exact = Candidate[None, None]  # there is only a rate to choose
ExactTrial = Trial[None, None]
_OF_ORACLES = (*OF_REJECTS, "series", "plain")


class PatchFamily(Family[None, None]):
    """A step costs the same at any rate, so it takes the highest rate that reaches its aim."""

    chosen_by = {"method": ["patch"]}
    unused = (*_OF_ORACLES, "evolution", "fused", "trotter_optimised")
    notice = (
        "patch: exact steps, synthesised from each neighbourhood's matrices",
        "the classical cost is exponential in the size of the neighbourhood",
    )
    most_sweeps = math.inf

    def __init__(self, task: Task) -> None:
        radius = task.radius or 0
        self._pairs = _pairs(task.truncation, radius)
        _require_affordable(self._pairs, radius)
        super().__init__(task)
        self.strength = max(self.strength, *(pair.strength for pair in self._pairs.values()))
        given = task.options.rate
        rates = [given] if given else [decay / self.strength for decay in heuristics.PATCH_DECAYS]
        self._left = (Candidate(None, x, None, decay=round(x * self.strength, 12)) for x in rates)

    @classmethod
    def require(cls, options: Options) -> None:
        options.refuse(
            _OF_ORACLES, "method=patch builds the exact L and K, so it takes no {}; drop it"
        )
        options.refuse(["construction", "time"], ONLY_COHERENT.format("method=patch"))
        no_oracle = "method=patch uses no oracle; give H as a Pauli sum, and no evolution"
        options.refuse(["evolution"], no_oracle)

    @classmethod
    def jumps(cls, proposed: Sequence[Jump]) -> Sequence[Jump]:
        return one_by_one(proposed)

    @classmethod
    def radius(cls, truncation: Truncation, options: Options) -> int:
        """The user's, the least within its share, or the largest that is quick to synthesise."""
        if options.radius is not None:
            return options.radius
        share = heuristics.PATCH_TRUNCATION_SHARE * options.epsilon
        for radius in itertools.count(1):
            if truncation.error(radius) <= share / truncation.probe.distance_scale:
                break
            cores = _cores(_pairs(truncation, radius + 1))
            if max(cores) > heuristics.LARGEST_CHOSEN or _time(cores) > heuristics.LONGEST_CHOSEN:
                break
        return radius

    def designs(self) -> Iterable[Sequence[None]]:
        return [[None]]

    def candidates(self, design: None, level: int) -> Iterator[Exact]:
        yield next(self._left)

    def slower(self, trial: ExactTrial) -> Exact | None:
        return None if trial.reaches else next(self._left, None)

    def follow(self, candidate: Exact, ceiling: float) -> ExactTrial:
        """The higher the rate, the more is truncated."""
        steps = self.channels(candidate, self.probe)
        return follow(candidate, steps, self.task, self.task.aim(candidate.decay), ceiling)

    def settle_for(self, trials: Sequence[ExactTrial]) -> ExactTrial:
        return trials[-1]

    def step(self, candidate: Exact, tile: Tile, source: Source) -> Step:
        return PatchStep.of(self._pairs[tile], candidate.rate)

    def parameters(self, candidate: Exact, steps: Sequence[Step]) -> plan.StepParameters:
        return (
            plan.AcceptParameters(),
            plan.RejectParameters(reject="exact"),
            plan.EvolutionParameters(),
        )

    def channels(self, candidate: Exact, probe: Probe) -> list[KrausMap]:
        """The exact steps, which the gates equal."""
        return exact_steps(probe.tiling, self.mixing.construction, candidate.rate)

    def stages(self, candidate: Exact, probe: Probe) -> dict[str, list[KrausMap]]:
        return {}

    @classmethod
    def finish(cls, chain: Chain, *, progress: bool) -> None:
        with progress_bar("synthesising", total=len(chain.distinct), shown=progress) as advance:
            for step in chain.distinct:
                step.counts()
                advance(1)


def _pairs(truncation: Truncation, radius: int) -> dict[Tile, Pair]:
    tiles = truncation.system.tiler.tiling(radius).tiles
    return {tile: Pair(tile, truncation.construction.filter) for tile in tiles}


def _cores(pairs: Mapping[Tile, Pair]) -> list[int]:
    """The qubits of each tile's dense matrices, up to the first that has too many."""
    cores = []
    for tile, pair in pairs.items():
        sites = tile.hamiltonian.num_qubits
        is_huge = sites > heuristics.LARGEST_COMPRESSED
        cores.append(sites if is_huge else len(pair.compression.core))
        if cores[-1] >= len(heuristics.PATCH_SECONDS):
            break
    return cores


def _time(cores: Sequence[int]) -> float:
    return sum(heuristics.PATCH_SECONDS[each] for each in cores)


def _require_affordable(pairs: Mapping[Tile, Pair], radius: int) -> None:
    cores = _cores(pairs)
    remedy = "use method=lcu" + (" or a smaller radius" if radius > 1 else "")
    if max(cores) >= len(heuristics.PATCH_SECONDS):
        raise TooLargeError(
            f"at radius {radius} a patch has {max(cores)} qubits. Its cost is exponential in that, "
            f"and the limit is {len(heuristics.PATCH_SECONDS) - 1}; {remedy}"
        )
    if (seconds := _time(cores)) > heuristics.LONGEST_SYNTHESIS:
        raise TooLargeError(
            f"synthesising {len(cores):,} different patches would take about "
            f"{seconds / 3600:.1f} hours; {remedy}"
        )
    check_time(seconds)
