"""Planning the `lcu` method: a radius, and then the cheapest recipe."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgibbs.arrays import Matrix
from qgibbs.errors import InputError
from qgibbs.filters.resolving import Window
from qgibbs.oracles.source import EVOLUTIONS
from qgibbs.planner.by_fusing import FusedSearch, can_fuse
from qgibbs.planner.by_qsvt import QsvtSearch
from qgibbs.planner.by_series import SeriesSearch
from qgibbs.planner.by_weak import WeakSearch
from qgibbs.planner.choice import Choice
from qgibbs.planner.designs import designs
from qgibbs.planner.exact import (
    USUAL_DECAY,
    ExactMixing,
    completed,
    exact_steps,
    measure_mixing,
)
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.planner.resolved_designs import resolved_designs
from qgibbs.planner.search import Candidate
from qgibbs.planner.system import System
from qgibbs.planner.trial import Trial
from qgibbs.planner.truncation import Truncation
from qgibbs.progress import Advance
from qgibbs.reference.balanced import require_rate
from qgibbs.sampler.fused import Mixer
from qgibbs.sampler.polar import degree_of
from qgibbs.sampler.recipe import BySeries
from qgibbs.sampler.resolve import Acceptance
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

_SHARE = 0.25  # of epsilon, for truncation
_FINER = 0.1  # what a second search asks of the first one's errors
_LARGEST_RADIUS = 64
_SLOW_DECAY = 0.08  # ‖D‖


def plan_lcu(truncation: Truncation, options: Options, advance: Advance) -> Choice:
    system = truncation.system
    radius = _radius(truncation, options)
    tiling = system.tiler.tiling(radius)
    probe = truncation.probe_at(radius)
    planned = probe if None in (radius, options.radius) else truncation.block(probe)

    aim = truncation.aim(planned, radius, options.target, USUAL_DECAY)
    mixing = measure_mixing(planned, truncation.construction, aim / planned.distance_scale)
    require_rate(options.rate, mixing.strength)
    trial = _cheapest(system, planned, mixing, options, advance)

    chosen = trial.candidate
    design = replace(chosen.design, source=system.source)
    steps = tiling.steps(lambda tile: design.step(chosen.recipe, tile))
    return Choice(
        steps,
        radius,
        probe,
        mixing,
        trial,
        aim,
        truncation.unseen(radius),
        _stages(chosen, probe, truncation),
        _parameters(chosen, steps, options) | {"evolution": system.source.kind},
    )


def _cheapest(
    system: System, probe: Probe, mixing: ExactMixing, options: Options, advance: Advance
) -> Trial[Candidate]:
    """Nested sums cost so much more a step that they are tried only where fused ones struggle."""
    fused = None
    if can_fuse(system, options):
        fused = FusedSearch(probe, mixing, options).best(advance)
    if fused and (options.rate is not None or fused.rate * mixing.strength >= _SLOW_DECAY):
        return fused
    try:
        return _nested(probe, mixing, options, advance, fused.cost if fused else math.inf)
    except InputError:
        if fused is None:
            raise
        return fused


def _nested(
    probe: Probe, mixing: ExactMixing, options: Options, advance: Advance, ceiling: float
) -> Trial[Candidate]:
    kind = QsvtSearch if options.reject == "qsvt" else SeriesSearch
    search = (WeakSearch if options.time == "continuous" else kind)(probe, mixing, options)

    construction, tolerance = mixing.construction, mixing.tolerance
    if options.is_papers_channel:
        candidates = designs(probe, construction.filter, options, tolerance)
        return search.cheapest(candidates, advance, ceiling)
    candidates = resolved_designs(probe, construction, options, tolerance)
    try:
        return search.cheapest(candidates, advance)
    except InputError:
        # Jumps that nearly conserve something move it only through the fine parts of a kernel.
        with suppress(InputError):
            finer = resolved_designs(probe, construction, options, tolerance, fineness=_FINER)
            return search.cheapest(finer, advance)
        raise


def _radius(truncation: Truncation, options: Options) -> int | None:
    """The user's, or the least that keeps within its share. None if every step uses all of H."""
    system, probe = truncation.system, truncation.probe
    covers = system.tiler.interactions.are_all_within
    if options.radius is not None:
        if covers(options.radius):
            return None
        if system.source.kind not in EVOLUTIONS:
            raise InputError(
                "your oracle evolves all of H and cannot be cut to a radius; drop radius, or use "
                "the evolution trotter or qsvt"
            )
        return options.radius
    if (
        probe.is_whole
        or system.source.kind not in EVOLUTIONS
        or not truncation.construction.is_local
    ):
        return None
    allowed, cut = _SHARE * options.epsilon / probe.distance_scale, 0.0
    for radius in range(1, _LARGEST_RADIUS + 1):
        if cut and cut * truncation.least_per_cut(radius) > allowed:
            continue
        if covers(radius):
            break
        if truncation.error(radius) <= allowed:
            return radius
        cut = truncation.cut(radius)
    return None


def _stages(chosen: Candidate, probe: Probe, truncation: Truncation) -> dict[str, list[KrausMap]]:
    design, recipe = chosen.design, chosen.recipe

    def with_series(tile: Tile) -> Matrix:
        size = 2**tile.hamiltonian.num_qubits
        accept = design.step(recipe, tile).accept.matrix().reshape(-1, size, size)
        return completed(accept, design.effective_reference(tile))

    return {
        "trotter": exact_steps(
            probe.tiling, truncation.construction, recipe.rate, design.effective_reference
        ),
        "filter": probe.tiling.channels(with_series),
        "reject": chosen.channels(probe),
    }


def _parameters(chosen: Candidate, steps: list[Step], options: Options) -> dict[str, Any]:
    recipe, tuning = chosen.recipe, chosen.design.tuning
    shared = {
        "reject": options.reject,
        "closure": options.closure,
        "amplified": options.amplified,
        "series": options.series,
        "plain": options.plain,
        "trotter_step": None if tuning.step is None else float(tuning.step),
        "trotter_order": tuning.order,
        "trotter_optimised": tuning.optimised,
        "evolution_error": tuning.error,
    }
    if isinstance(recipe, Mixer):
        fit = {"nodes": recipe.series.nodes, "filter_deviation": recipe.series.deviation}
        return shared | fit | {"order": 1, "constants": "tuned", "fused": True}
    how, shared["nodes"] = recipe.reject, recipe.reject_series.nodes
    if not options.is_papers_channel:
        shared |= _of_registers(recipe.acceptance)
    if how is None:
        return shared | {"reject": "weak-measurement", "order": None, "constants": None}
    if isinstance(how, BySeries):
        return shared | {"order": int(how.order), "constants": how.constants, "centre": how.centre}
    degree = max(degree_of(local.reject[0]) for local in {step.local for step in steps})
    return shared | {"order": None, "constants": None, "degree": degree, "period": how.period}


def _of_registers(acceptance: Acceptance) -> dict[str, Any]:
    window, twirl = acceptance.filter, acceptance.twirl
    return {
        "window_nodes": window.nodes if isinstance(window, Window) else None,
        "twirl_nodes": twirl and twirl.nodes,
        "kernel_deviation": acceptance.deviation,
    }
