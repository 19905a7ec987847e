"""How quickly trajectories from unlike starts come together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import on_every_qubit
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.wells import Wells
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.following import Bundle, TrajectoryFollower
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedSum
from qgibbs.support.arrays import Reals
from qgibbs.support.progress import Advance

STARTS = 3  # the mixed state, and two opposite ordered ones
_FAINT = 0.1  # of a difference; about so much is lost in the noise of a few dozen trajectories
# Of the spread of H. Where the ordered state lies less far below the mixed one, as in a metal or at
# beta 0, noise would hide the difference, and its order stands in for the energy.
_LEAST_ENERGY = 0.5
_VISIBLE = 2.5  # standard errors; a smaller difference is taken to be lost in the noise


@dataclass(frozen=True, eq=False)
class Decay:
    """The difference between two sets of trajectories, as a share of what it was at first.

    Attributes:
        samples: A row for each number of sweeps from 0, and a column for each pair of trajectories.
    """

    samples: Reals

    @cached_property
    def means(self) -> Reals:
        return self.samples.mean(axis=1)

    @cached_property
    def errors(self) -> Reals:
        """A set in which no trajectory differs may still lack a rare one that does."""
        count = self.samples.shape[1]
        return np.hypot(self.samples.std(axis=1, ddof=1) / math.sqrt(count), 0.2 / count)

    @cached_property
    def seen(self) -> int:
        """The sweeps after which the difference is first lost in the noise, or else all."""
        is_lost = np.abs(self.means) < _VISIBLE * self.errors
        return max(1, int(is_lost.argmax())) if is_lost.any() else len(is_lost) - 1

    @property
    def has_ended(self) -> bool:
        return self.seen < len(self.means) - 1

    @cached_property
    def factor(self) -> tuple[float, float]:
        """By which a sweep shrinks the difference late in its decay, with its standard error.

        Late is the second half of all the decay that is seen, on a logarithmic scale.
        """
        sizes, last = np.abs(self.means), self.seen
        level = math.sqrt(max(sizes[last], _VISIBLE * self.errors[last]))
        first = max(0, min(last, int(np.argmax(sizes <= level))) - 1)
        signed = self.samples * np.sign(self.means)[:, None]
        before, after = signed[first:last].sum(axis=0), signed[first + 1 : last + 1].sum(axis=0)
        factor = float(after.mean() / before.mean())
        spread = (after - factor * before).std(ddof=1) / math.sqrt(len(before))
        return factor, float(spread / before.mean())

    @property
    def lasting(self) -> float:
        """Roughly the sweeps after which it will be lost in the noise of more trajectories."""
        return math.log(_FAINT) / math.log(min(0.999, max(_FAINT, self.factor[0])))

    def outlasts(self, sweeps: int) -> bool:
        """Whether it is sure to be large after so many, at the pace of its latest half."""
        last = len(self.means) - 1
        first, error = last // 2, self.errors[last]
        if last < 3 or min(self.means[[first, last]]) - error < thresholds.UNMET:
            return False
        factor = ((self.means[last] - error) / self.means[first]) ** (1 / (last - first))
        return bool(self.means[last] * min(1, factor) ** (sweeps - last) > thresholds.UNMET)

    def at_most(self, sweeps: float, sigmas: float) -> float:
        """About what is left, with so many standard errors. Beyond the noise it is extrapolated."""
        known = (np.abs(self.means) + sigmas * self.errors)[: max(1, self.seen)]
        factor = min(1.0, self.factor[0] + sigmas * self.factor[1])
        within = np.exp(np.interp(sweeps, range(len(known)), np.log(known)))
        return float(min(1.0, within) * factor ** max(0.0, sweeps - len(known) + 1))


@dataclass(frozen=True, eq=False)
class Meeting:
    """What trajectories from the three starts show.

    Attributes:
        energy: Between those from the mixed state and those from the ordered ones.
        order: Between those from the two ordered states, in `magnetisation`.
        magnetisation: The mean of all spins along the first ordered state, in which it is 1.
    """

    energy: Decay
    order: Decay
    magnetisation: MergedSum
    trajectories: int

    @property
    def has_met(self) -> bool:
        """Or has come so near that the rest can be extrapolated."""
        return all(abs(each.means[-1]) <= thresholds.UNMET for each in (self.energy, self.order))


def meeting(
    piece: Problem,
    steps: Sequence[Action],
    advance: Advance,
    batches: int,
    most: int,
) -> Meeting:
    """With so many batches from each start, until they meet or will not within `most` sweeps."""
    terms, schedule = piece.terms, piece.schedule
    size, spins = terms.num_qubits, Wells.ordered(piece.classical)
    sums = MergedSum(terms), MergedSum(spins_along(spins))
    ordered = [_product_state(sign * spins) for sign in (1, -1)]
    bundles = [
        Bundle(Batch.random(size, random) if start is None else start.copy(), random)
        for start, randoms in zip(
            [None, *ordered], np.random.default_rng(0).spawn(STARTS), strict=True
        )
        for random in randoms.spawn(batches)
    ]

    def means(batch: Batch) -> Reals:
        return np.array([batch.overlaps(each(batch)).real for each in sums])

    # Where reversing the spins changes the energy, their mean might be that of the mixed state.
    first, second = (means(each)[0, 0] for each in ordered)
    is_low = first < -_LEAST_ENERGY * math.sqrt(weight_of(terms))
    is_even = abs(first - second) < abs(first) / 2
    energies, orders = list[Reals](), list[Reals]()
    for now in TrajectoryFollower([(steps, 0)], schedule, bundles).each_sweep(most, advance, 0):
        # The trajectories of a bundle share the draws of a random schedule, so they count as one.
        alike = LANES if schedule == "random" and batches > 1 else 1
        energy, order = now.read(means).reshape(2, STARTS, -1, alike).mean(axis=-1)
        energies.append(energy[0] - (energy[1:].mean(axis=0) if is_even else energy[1]))
        orders.append(order[1] - order[2])
        shown = energies if is_low else orders, orders
        decays = [Decay(np.array(each) / each[0].mean()) for each in shown]
        if all(x.has_ended for x in decays) or any(x.outlasts(most) for x in decays):
            break
    return Meeting(decays[0], decays[1], sums[1], LANES * len(bundles))


def spins_along(spins: Reals) -> SparseTerms:
    """The mean over the qubits of each one's component along its own direction."""
    return on_every_qubit("XYZ", len(spins)).with_coeffs(spins.ravel() / len(spins))


def _product_state(spins: Reals) -> Batch:
    polar, azimuth = np.arccos(spins[:, 2].clip(-1, 1)), np.arctan2(spins[:, 1], spins[:, 0])
    qubits = np.column_stack([np.cos(polar / 2), np.exp(1j * azimuth) * np.sin(polar / 2)])
    return Batch.of(reduce(np.kron, qubits[::-1])[:, None])
