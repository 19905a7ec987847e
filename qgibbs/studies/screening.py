"""Refusing a run that no engine will take, before its plan is searched for."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from qgibbs import api
from qgibbs.execution.engines import require_before_planning
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.hamiltonians.reading import Reading
from qgibbs.planner.draft import first_truncation
from qgibbs.planner.family import Family
from qgibbs.planner.parsing import parse_options
from qgibbs.support.deadline import time_limited
from qgibbs.support.scalars import read_beta


def require_runnable(reading: Reading, beta: float, keywords: Mapping[str, Any]) -> None:
    """The `keywords` are those of `compile` and of `run` together. ``like`` needs no search."""
    if keywords.get("like") is None:
        require_before_planning(
            reading.operator, keywords, partial(_widest, reading, beta, keywords)
        )


def _widest(reading: Reading, beta: float, keywords: Mapping[str, Any]) -> int:
    """The sites of the widest step at the planner's first radius, which can only grow."""
    arguments = {**(api.compile.__kwdefaults__ or {}), **keywords}
    options = parse_options(arguments, api.DEFAULTS)
    with (
        warnings.catch_warnings(action="ignore"),  # compiling will give them
        time_limited(options.time_limit, "planning", options.to_plan_sooner),
    ):
        operator = grand_canonical(reading, arguments["chemical_potential"]).operator
        problem = api.problem_of(operator, read_beta(beta, None), arguments)
        radius = Family.radius(first_truncation(problem, options), options)
        return max(len(place.sites) for place in problem.neighbourhoods(radius).places)
