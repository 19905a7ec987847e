"""What the steps of any family have to achieve, and where they are tried."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.planner.options import Options
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import ChainStage
from qgibbs.recipes.exact import USUAL_DECAY
from qgibbs.simulation.dense import DenseFollower
from qgibbs.verify.mixing import ExactMixing, measure_mixing
from qgibbs.verify.truncation import Truncation

TRUNCATION_ROOM = 1.3  # if a radius alone misses epsilon, other errors may add a little to that
MOST_INHERITED = 0.9  # of the aim; beside a larger leak of another sampler no steps reach it
BLOCK = 16  # sites that steps of the user's own radius are planned for, whatever n is


@dataclass(frozen=True, eq=False)
class Task:
    """`radius` is None if every step uses all of H."""

    options: Options
    truncation: Truncation
    radius: int | None
    leak_weight: float = 1.0

    @cached_property
    def probe(self) -> Probe:
        """Cut at the radius. The budget is measured on it."""
        probe = self.truncation.probe_at(self.radius)
        return probe if self.leak_weight == 1 else replace(probe, leak_weight=self.leak_weight)

    @cached_property
    def trial_probe(self) -> Probe:
        """The same, in the state that any inherited stages leave.

        With the user's own radius it stands for a block, whatever n is.
        """
        probe = self._continued[0]
        if None in (self.radius, self.options.radius):
            return probe
        return replace(probe, copies=min(probe.copies, BLOCK / probe.hamiltonian.num_qubits))

    @property
    def inherited_leak(self) -> float:
        """That of the system. No budget counts on later steps repairing it."""
        return self._continued[1] * self.probe.counted

    @cached_property
    def mixing(self) -> ExactMixing:
        tolerance = self.aim(USUAL_DECAY) / self.trial_probe.distance_scale
        return measure_mixing(self.trial_probe, self.truncation.construction, tolerance)

    def aim(self, decay: float) -> float:
        """What a trial must come within at this ‖D‖: epsilon, or about what the radius allows."""
        scale = self.trial_probe.distance_scale
        allowed = TRUNCATION_ROOM * scale * self.truncation.error(self.radius)
        unseen = scale * self.truncation.unseen(self.radius, decay)
        aim = max(self.options.aim, allowed) - unseen
        return aim - self.inherited_leak * (self.inherited_leak < MOST_INHERITED * aim)

    @cached_property
    def _continued(self) -> tuple[Probe, float]:
        return continued(self.truncation.problem, self.probe, self.options.inherited)


def continued(problem: Problem, probe: Probe, stages: Sequence[ChainStage]) -> tuple[Probe, float]:
    """The probe with the state that some stages leave for its start, and what they leak."""
    if not stages:
        return probe, 0.0
    channels = [(chain.on_probe(problem, probe), sweeps) for chain, sweeps in stages]
    ended = DenseFollower.on(probe, [], channels).after(0)
    return replace(probe, start=ended.state), ended.leak
