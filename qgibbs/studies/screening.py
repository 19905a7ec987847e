"""Refusing a run that no engine will take, before its plan is searched for."""

import warnings
from collections.abc import Mapping
from typing import Any

from qgibbs import api
from qgibbs.errors import TooLargeError
from qgibbs.execution.engines import aer, choose
from qgibbs.execution.run import RunOptions
from qgibbs.hamiltonians.ensemble import grand_canonical, read_particles, read_sector
from qgibbs.hamiltonians.reading import Reading
from qgibbs.planner.draft import first_truncation
from qgibbs.planner.family import Family
from qgibbs.planner.parsing import parse_options
from qgibbs.support.deadline import time_limited
from qgibbs.support.scalars import read_beta


def require_runnable(reading: Reading, beta: float, keywords: Mapping[str, Any]) -> None:
    """The `keywords` are those of `compile` and of `run` together.

    With ``like`` or ``step_error``, planning takes too little time to be worth saving.
    """
    if keywords.get("like") is not None or keywords.get("step_error") is not None:
        return
    particles = read_particles(keywords.get("particles"))
    sector = None if particles is None else read_sector(reading, particles)
    options = RunOptions(
        keywords.get("engine"), keywords.get("shots"), keywords.get("noise"), sector=sector
    )
    patches = keywords.get("method") == "patch"
    local = keywords.get("method") in ("patch", "bath") or keywords.get("radius") is not None
    try:
        choose(reading.operator, options, local=local, patches=patches)
    except TooLargeError:
        if local or options.engine is not None or options.noise is not None:
            raise
        sites = _widest(reading, beta, keywords)  # the planner may still choose a radius
        if sites == reading.terms.num_qubits or not aer.has_room(sites):
            raise


def _widest(reading: Reading, beta: float, keywords: Mapping[str, Any]) -> int:
    """The sites of the widest step at the planner's first radius, which can only grow."""
    arguments = {**(api.compile.__kwdefaults__ or {}), **keywords}
    arguments["sweeps"] = None  # those of the run may be 0, which no plan can assume
    options = parse_options(arguments, api.DEFAULTS)
    with (
        warnings.catch_warnings(action="ignore"),  # compiling will give them
        time_limited(options.time_limit, "planning", options.to_plan_sooner),
    ):
        reading = grand_canonical(reading, arguments["chemical_potential"])
        problem = api.problem_of(reading, read_beta(beta, None), arguments)
        radius = Family.radius(first_truncation(problem, options), options)
        return max(len(place.sites) for place in problem.neighbourhoods(radius).places)
