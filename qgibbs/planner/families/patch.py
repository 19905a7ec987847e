"""Steps that are synthesised from the exact L and K of each neighbourhood."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from qgibbs.oracles.jumps import Jump
from qgibbs.planner.family import Family
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.exact import USUAL_DECAY
from qgibbs.recipes.patches.patch import Pair, one_by_one
from qgibbs.recipes.patches.recipe import (
    PatchRecipe,
    core_sizes,
    require_affordable,
    synthesis_seconds,
)
from qgibbs.support.progress import progress_bar
from qgibbs.verify.truncation import Truncation

TRUNCATION_SHARE = 0.7  # large, as a patch pays exponentially and has no other error
DECAYS = (0.9, 0.8, 0.65, USUAL_DECAY)  # a higher one mixes faster, but K is less local
LARGEST_CHOSEN, LONGEST_CHOSEN = 7, 120  # qubits and seconds that nobody has to ask for

Exact = Candidate[None, PatchRecipe]  # there is only a rate to choose
ExactTrial = Trial[None, PatchRecipe]
_OF_ORACLES = (*OF_REJECTS, "series", "plain")


class PatchFamily(Family[None, PatchRecipe]):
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
        require_affordable(pairs := _pairs(task.truncation, radius), radius)
        super().__init__(task)
        self.strength = max([self.strength, *(pair.strength for pair in pairs)])
        given = task.options.rate
        rates = [given] if given else [decay / self.strength for decay in DECAYS]
        recipes = (PatchRecipe(**self.fields(x), decay=round(x * self.strength, 12)) for x in rates)
        self._left = (Candidate(None, each) for each in recipes)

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
        share = TRUNCATION_SHARE * options.epsilon
        for radius in itertools.count(1):
            if truncation.error(radius) <= share / truncation.probe.distance_scale:
                break
            cores = core_sizes(_pairs(truncation, radius + 1))
            if max(cores, default=0) > LARGEST_CHOSEN or synthesis_seconds(cores) > LONGEST_CHOSEN:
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
        steps = candidate.recipe.channels(self.probe)
        return follow(candidate, steps, self.task, self.task.aim(candidate.recipe.decay), ceiling)

    def settle_for(self, trials: Sequence[ExactTrial]) -> ExactTrial:
        return trials[-1]

    @classmethod
    def finish(cls, chain: Chain, *, progress: bool) -> None:
        with progress_bar("synthesising", total=len(chain.distinct), shown=progress) as advance:
            for step in chain.distinct:
                step.counts()
                advance(1)


def _pairs(truncation: Truncation, radius: int) -> list[Pair]:
    distinct = truncation.problem.neighbourhoods(radius).distinct
    return [
        Pair(near, truncation.construction.filter) for near in distinct if not near.symmetry_step
    ]
