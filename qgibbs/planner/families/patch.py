"""Steps that are synthesised from the exact L and K of each neighbourhood."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qgibbs.errors import TooLargeError
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.source import Source
from qgibbs.planner.family import Family
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.recipes import plan
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.exact import USUAL_DECAY, exact_steps
from qgibbs.recipes.patches.patch import Pair, PatchStep, one_by_one
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import progress_bar
from qgibbs.verify.truncation import Truncation

PATCH_TRUNCATION_SHARE = 0.7  # large, as a patch pays exponentially and has no other error
PATCH_DECAYS = (0.9, 0.8, 0.65, USUAL_DECAY)  # a higher one mixes faster, but K is less local
PATCH_SECONDS = (0.02, 0.02, 0.1, 0.2, 2, 0.4, 1, 4, 20)  # to synthesise a core, by its qubits
LONGEST_SYNTHESIS = 3600  # seconds, as for the simulations
LARGEST_CHOSEN, LONGEST_CHOSEN = 7, 120  # qubits and seconds that nobody has to ask for
LARGEST_COMPRESSED = (
    64  # sites; a larger neighbourhood is refused without the time to try shrinking it
)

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
        rates = [given] if given else [decay / self.strength for decay in PATCH_DECAYS]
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
        share = PATCH_TRUNCATION_SHARE * options.epsilon
        for radius in itertools.count(1):
            if truncation.error(radius) <= share / truncation.probe.distance_scale:
                break
            cores = _cores(_pairs(truncation, radius + 1))
            if max(cores) > LARGEST_CHOSEN or _time(cores) > LONGEST_CHOSEN:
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

    def step(self, candidate: Exact, near: Neighbourhood, source: Source) -> Step:
        return PatchStep.of(self._pairs[near], candidate.rate)

    def parameters(self, candidate: Exact, steps: Sequence[Step]) -> plan.StepParameters:
        return (
            plan.AcceptParameters(),
            plan.RejectParameters(reject="exact"),
            plan.EvolutionParameters(),
        )

    def channels(self, candidate: Exact, probe: Probe) -> list[KrausMap]:
        """The exact steps, which the gates equal."""
        return exact_steps(probe.neighbourhoods, self.mixing.construction, candidate.rate)

    def stages(self, candidate: Exact, probe: Probe) -> dict[str, list[KrausMap]]:
        return {}

    @classmethod
    def finish(cls, chain: Chain, *, progress: bool) -> None:
        with progress_bar("synthesising", total=len(chain.distinct), shown=progress) as advance:
            for step in chain.distinct:
                step.counts()
                advance(1)


def _pairs(truncation: Truncation, radius: int) -> dict[Neighbourhood, Pair]:
    distinct = truncation.problem.cutter.neighbourhoods(radius).distinct
    return {near: Pair(near, truncation.construction.filter) for near in distinct}


def _cores(pairs: Mapping[Neighbourhood, Pair]) -> list[int]:
    """The qubits of each neighbourhood's dense matrices, up to the first that has too many."""
    cores = []
    for near, pair in pairs.items():
        sites = near.hamiltonian.num_qubits
        is_huge = sites > LARGEST_COMPRESSED
        cores.append(sites if is_huge else len(pair.compression.core))
        if cores[-1] >= len(PATCH_SECONDS):
            break
    return cores


def _time(cores: Sequence[int]) -> float:
    return sum(PATCH_SECONDS[each] for each in cores)


def _require_affordable(pairs: Mapping[Neighbourhood, Pair], radius: int) -> None:
    cores = _cores(pairs)
    remedy = "use method=lcu" + (" or a smaller radius" if radius > 1 else "")
    if max(cores) >= len(PATCH_SECONDS):
        raise TooLargeError(
            f"at radius {radius} a patch has {max(cores)} qubits. Its cost is exponential in that, "
            f"and the limit is {len(PATCH_SECONDS) - 1}; {remedy}"
        )
    if (seconds := _time(cores)) > LONGEST_SYNTHESIS:
        raise TooLargeError(
            f"synthesising {len(cores):,} different patches would take about "
            f"{seconds / 3600:.1f} hours; {remedy}"
        )
    check_time(seconds)
