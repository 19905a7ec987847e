"""What the planning of either method ends with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgibbs.planner.exact import ExactMixing
from qgibbs.planner.probe import Probe
from qgibbs.planner.trial import Trial
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap


@dataclass(frozen=True, eq=False)
class Choice:
    """The steps for the system, and their trial on the probe.

    Attributes:
        probe: Tiled at the chosen radius.
        aim: What the trial had to come within.
        unseen: The truncation error that the trial does not show, at the probe's size.
        stages: The probe's chain as each further approximation comes in, by its name in the budget.
        parameters: The fields of `Plan` that belong to the method.
    """

    steps: Sequence[Step]
    radius: int | None
    probe: Probe
    mixing: ExactMixing
    trial: Trial[Any]
    aim: float
    unseen: float
    stages: Mapping[str, Sequence[KrausMap]]
    parameters: Mapping[str, Any]
