"""Where the error of a chain comes from, as one probe shows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import exact_steps
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.sweep import Channel, KrausMap
from qgibbs.simulation.dense import (
    SKIPPING_SHARE,
    DenseFollower,
    SettlingFollower,
    SkippingFollower,
)
from qgibbs.simulation.imbalance import squared_imbalances
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.verify.mixing import ExactMixing, relaxation
from qgibbs.verify.truncation import Truncation


@dataclass(frozen=True, eq=False)
class OnProbe:
    """A recipe on the one probe that stands for the whole system.

    Attributes:
        probe: Cut at the recipe's radius.
        mixing: Of the exact chain there.
    """

    recipe: Balanced
    truncation: Truncation
    probe: Probe
    mixing: ExactMixing

    @property
    def unseen(self) -> float:
        """The system's error from the radius that the probe does not show."""
        recipe = self.recipe
        return self.probe.distance_scale * self.truncation.unseen(recipe.radius, recipe.decay)

    @cached_property
    def exact(self) -> Sequence[KrausMap]:
        return self.recipe.exact(self.probe.neighbourhoods)

    @cached_property
    def merged(self) -> Sequence[Channel]:
        """One exact sweep that does as much as a stride of the recipe's."""
        recipe = self.recipe
        if recipe.stride == recipe.parts == 1:
            return self.exact
        rate = recipe.stride * recipe.rate
        return exact_steps(self.probe.neighbourhoods, recipe.construction, rate)

    @cached_property
    def mixing_rate(self) -> float:
        return relaxation(self.probe, self.merged) / self.recipe.stride

    @cached_property
    def _approximations(self) -> dict[str, list[KrausMap]]:
        return self.recipe.approximations(self.probe)

    @property
    def built(self) -> Sequence[KrausMap]:
        """The last approximation is the steps themselves."""
        return [self.exact, *self._approximations.values()][-1]

    @cached_property
    def squares(self) -> Reals:
        """The squared imbalance of each step."""
        return squared_imbalances(self.built, self.probe.reference)

    def floor(self, sweeps: int) -> float:
        """How far so many sweeps move the probe's Gibbs state."""
        gibbs, tolerance = self.probe.reference.state, SKIPPING_SHARE * self.mixing.tolerance
        ended = SkippingFollower(gibbs, self.built, self.probe.schedule, tolerance=tolerance)
        return self.probe.distance(ended.after(sweeps).state, gibbs)

    def parts(self, start: Matrix, sweeps: int) -> dict[str, float]:
        """Those of the `Budget`, after so many sweeps from this state of the probe."""
        probe = replace(self.probe, start=start)
        recipe, scale = self.recipe, probe.distance_scale
        chains = {"mixing": self.exact}
        if probe.radius is not None:
            jumps = [place.jump for place in self.probe.neighbourhoods.places]
            uncut = recipe.exact(replace(probe, radius=None, jumps=jumps).neighbourhoods)
            chains = {"mixing": uncut, "truncation": self.exact}

        parts = dict.fromkeys(["truncation", "trotter", "filter", "reject"], 0.0)
        state = gibbs = self.probe.reference.state
        for name, steps in (chains | self._approximations).items():
            is_far = recipe.stride > 1
            ended = (
                SettlingFollower(probe, steps, sweeps) if is_far else DenseFollower.on(probe, steps)
            )
            before, state = state, ended.after(sweeps).state
            parts[name] = scale * self.probe.distance(before, state)
        parts["truncation"] += self.unseen
        parts["leak"] = probe.leak_scale * ended.leak
        parts["total"] = scale * self.probe.distance(gibbs, state) + self.unseen + parts["leak"]
        return {name: min(1.0, error) for name, error in parts.items()}
