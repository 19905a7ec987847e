"""How fast a chain forgets its start, by trajectories on the whole system or on a piece of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qgibbs import thresholds
from qgibbs.gates.gathering import signs
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.target import Target
from qgibbs.sampler.step import Step
from qgibbs.simulation.dense import OutOfWork
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.following import started
from qgibbs.simulation.vectors.program import MergedSum
from qgibbs.simulation.vectors.relaxing import STARTS, Meeting, meeting, spins_along
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.simulation.vectors.typical import GibbsVectors
from qgibbs.support.arrays import Matrix, largest_distance, sites_first
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import progress_bar
from qgibbs.verify.case import Goal

# Seconds of forecast work on one core, without and with verify: the usual, and the most.
_USUAL_SECONDS, _MOST_SECONDS = (6.0, 120.0), (30.0, 240.0)
_MOST_BATCHES = (8, 32)  # from each start, without and with verify
_ENOUGH_BATCHES = 3  # for which more than the usual time is taken
_FIRST_SWEEPS = 3  # of one batch from each start, which are enough to show a plateau
_USUAL_SHARE = 0.75  # of a probe's sweeps, after which trajectories have usually met
_GIBBS_BATCHES = 2  # only the start's distance is read from them, which is large
_GAUSSIAN = 1 / math.sqrt(2 * math.pi)  # the distance of a shift by one standard deviation


@dataclass(frozen=True, eq=False)
class OnPiece:
    """Some steps on a piece of a problem, which may be all of it.

    Attributes:
        usual: About the sweeps after which their chain is within epsilon.
        rate: Of the steps. Others at a nearby rate mix about as they do.
        stretch: The system is taken to need so many times the piece's sweeps.
    """

    problem: Problem
    goal: Goal
    piece: Problem
    steps: Sequence[Step]
    usual: int
    rate: float = 1.0
    stretch: float = 1.0

    @cached_property
    def batches(self) -> int:
        """From each start, as far as there is time for them."""
        fewest = thresholds.FEWEST_BATCHES
        is_insisted = self.goal.verify and fewest * self._seconds < self.goal.seconds
        return max(self._batches(1.0), fewest * is_insisted)

    @property
    def is_quick(self) -> bool:
        """Whether enough batches take little more than the usual time."""
        return 2 * self._fitting(_USUAL_SECONDS) >= _ENOUGH_BATCHES

    @cached_property
    def met(self) -> Meeting:
        """A few trajectories go first, to see how many sweeps the others will need."""
        if self.batches < thresholds.FEWEST_BATCHES:
            raise OutOfWork("trajectories would take too long")
        check_time(self.goal.verify * self.batches * self._seconds / 4)
        with progress_bar("following trajectories", total=None, shown=self.goal.progress) as bar:
            follow = partial(meeting, self.piece, self._actions, bar)
            first = follow(1, _FIRST_SWEEPS)
            longer = max(1.0, first.order.lasting / self._usual_sweeps)
            batches = max(thresholds.FEWEST_BATCHES, self._batches(longer))
            spare = max(thresholds.LONGER, self._fitting(_MOST_SECONDS) / batches)
            most = min(thresholds.MOST_SWEEPS, math.ceil(spare * self._usual_sweeps))
            return first if first.order.outlasts(most) else follow(batches, most)

    @property
    def slowness(self) -> float:
        """The sweeps for which a push on the energy lasts, which is how often a bias adds up."""
        return self.stretch / (1 - min(0.99, self.met.energy.factor[0]))

    def left(self, sweeps: float) -> float:
        """The system's distance from where the chain ends.

        A start that is as magnetised as the Gibbs state lacks only its fluctuations, which fade
        twice as fast as the magnetisation itself.
        """
        sweeps, (distance, of_order) = sweeps / self.stretch, self._at_the_start
        energy, order = (
            each.at_most(sweeps, thresholds.RELAXATION_SIGMAS)
            for each in (self.met.energy, self.met.order)
        )
        return max(distance * energy, distance * order**2, of_order * order)

    def share_left(self, sweeps: float, *, of_any_state: bool = False) -> float:
        """Of the start's distance, or of that of a state which may be magnetised too."""
        if of_any_state:
            decays, sigmas = (self.met.energy, self.met.order), thresholds.RELAXATION_SIGMAS
            return max(each.at_most(sweeps / self.stretch, sigmas) for each in decays)
        return self.left(sweeps) / (self.left(0) or 1.0)

    def __str__(self) -> str:
        size, met = self.piece.num_qubits, self.met
        where = "the whole system" if size == self.problem.num_qubits else "a periodic piece"
        energy, order = ("{:.2f} +/- {:.2f}".format(*x.factor) for x in (met.energy, met.order))
        followed = (
            f"on {where} of {size} qubits, {met.trajectories} trajectories from a mixed and two "
            "ordered starts"
        )
        if not met.has_met:
            return f"{followed} are still apart after {len(met.order.means) - 1} sweeps"
        return (
            f"{followed} come together by a factor of {energy} a sweep in the energy, and of "
            f"{order} in the magnetisation"
        )

    @cached_property
    def _actions(self) -> list[Action]:
        return [action_of(step, self.piece.num_qubits, amplified=False) for step in self.steps]

    @property
    def _usual_sweeps(self) -> int:
        return 1 + math.ceil(_USUAL_SHARE * self.usual)

    @cached_property
    def _seconds(self) -> float:
        """For one batch from each start."""
        return STARTS * self._usual_sweeps * sum(each.draw_seconds for each in self._actions)

    def _batches(self, longer: float) -> int:
        """If they run for so many times the usual sweeps."""
        usual, most = (int(self._fitting(x) / longer) for x in (_USUAL_SECONDS, _MOST_SECONDS))
        return max(min(_MOST_BATCHES[self.goal.verify], usual), min(_ENOUGH_BATCHES, most))

    def _fitting(self, seconds: tuple[float, float]) -> int:
        """How many batches from each start fit in that time."""
        goal = self.goal
        allowed = min(seconds[1], goal.seconds / 4) if goal.verify else seconds[0]
        return int(allowed / self._seconds)

    @cached_property
    def _at_the_start(self) -> tuple[float, float]:
        """The start's distance, and that of its magnetisation alone. They may be above 1.

        For the whole state they are what the first order in a shift would give, since that is what
        decays as the observables do.
        """
        piece, gibbs = self.piece, GibbsVectors(self.piece.terms)
        gibbs.draw(_GIBBS_BATCHES)
        start = started(piece.start, np.random.default_rng(0)).batch
        weights = gibbs.weights / gibbs.weights.sum()

        def shift(observable: MergedSum) -> tuple[float, float]:
            """From the Gibbs state to the start, with the standard deviation in the first."""

            def moments(batch: Batch) -> np.ndarray:
                applied = observable(batch)
                return np.array([batch.overlaps(applied).real, applied.squared_norms()])

            mean, square = gibbs.read(moments) @ weights
            return abs(moments(start)[0].mean() - mean), math.sqrt(max(0.0, square - mean**2))

        order, _ = shift(self.met.magnetisation)
        if not piece.start.is_mixed:  # it may be out of place on every site, in any pattern
            spins = MergedSum(spins_along(np.ones((piece.num_qubits, 3))))
            shifts = spins.means(start).mean(axis=1) - gibbs.read(spins.means) @ weights
            order = max(order, float(np.linalg.norm(shifts)) / math.sqrt(piece.num_qubits))
        if piece.target is Target.LOCAL:
            thermal = np.hstack([each.columns for each in gibbs.batches]) * np.sqrt(weights)
            own = start.columns / math.sqrt(start.columns.shape[1])
            return _local_distance(piece, own, thermal), order / 2
        energy, spread = shift(MergedSum(piece.terms))
        # In the cold the spread vanishes, but an excitation still costs about the temperature.
        spread = min(max(spread, 1.0), math.sqrt(weight_of(piece.terms)) or 1.0)
        size, copies = piece.num_qubits, self.problem.copies_of(piece)
        of_purity = 0.0 if piece.start.is_mixed else math.sqrt(size * math.log(2) / 2)  # Pinsker's
        distance = max(_GAUSSIAN * energy / spread, of_purity)
        return math.sqrt(copies) * distance, math.sqrt(copies * size) * order / 2


def _local_distance(piece: Problem, first: Matrix, second: Matrix) -> float:
    """Between two states, each of which is the sum of |ψ><ψ| over its columns."""

    def on(sites: tuple[int, ...]) -> float:
        if len(sites) > thresholds.LARGEST_WHOLE:
            return 1.0
        states = sites_first(sites, piece.num_qubits)
        own = signs(sites, states)[..., None] if piece.space.modes else 1
        a, b = ((own * each[states]).reshape(len(states), -1) for each in (first, second))
        return largest_distance((a @ a.conj().T - b @ b.conj().T)[None])

    return max(map(on, piece.graph.term_sites()))
