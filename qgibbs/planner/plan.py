"""The planner's entry point and its answer."""

import math
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.filters.weights import Filter, require_balanced
from qgibbs.oracles.source import EXACT
from qgibbs.planner.budget import Budget, measure_budget
from qgibbs.planner.by_qsvt import QsvtSearch
from qgibbs.planner.by_series import SeriesSearch
from qgibbs.planner.designs import designs
from qgibbs.planner.ergodicity import check_ergodicity
from qgibbs.planner.exact import Mixing, measure_mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe, System
from qgibbs.progress import progress_bar
from qgibbs.sampler.polar import degree_of
from qgibbs.sampler.recipe import BySeries
from qgibbs.sampler.step import Step

_STEEP = 2.0  # two more qubits slow a chain by up to 1.5, and an ordered grid by 4
_FEW_SWEEPS = 20  # among fewer, a ratio says more about the start than about the gap


@dataclass(frozen=True)
class Plan:
    """The parameters of a sampler, chosen or given, and the error that they lead to.

    Attributes:
        degree: Of the sign polynomial of ``reject="qsvt"``, the highest among the steps.
        period: Of its energy windows, in units of 1/beta; None for a single window.
        nodes: The number of times in each series.
        evolution: ``"trotter"``, ``"qsvt"``, or for your oracle ``"encoding"`` or ``"simulation"``.
        trotter_step: The time that one step of the product formula, or of your simulation, covers,
            in units of beta.
        evolution_error: The bound on each qubitized evolution.
        ergodic: Whether the Gibbs state is the only fixed point; None if that is not known.
        warnings: The reasons, if any, why the chain may miss epsilon.
        assumptions: What the budget assumes of those of your oracles that it cannot check.

    A parameter that the chosen methods do not have is None.
    """

    epsilon: float
    sweeps: int
    rate: float
    reject: str
    order: int | None
    constants: str | None
    filter: str
    series: str
    nodes: int
    trotter_step: float | None
    trotter_order: int | None
    schedule: str
    initial: str
    budget: Budget
    ergodic: bool | None
    warnings: tuple[str, ...]
    closure: str | None = None
    amplified: bool = False
    degree: int | None = None
    period: float | None = None
    evolution: str = "trotter"
    evolution_error: float | None = None
    assumptions: tuple[str, ...] = ()


def make_plan(system: System, options: Options, *, progress: bool) -> tuple[Plan, list[Step]]:
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        probe = system.probe()
        f = options.weight_function(min(probe.band.spread, probe.band.width))
        require_balanced(f, probe.band.width)
        tolerance = options.epsilon / probe.distance_scale
        candidates = designs(probe, f, options, tolerance)
        mixing = measure_mixing(probe, f, tolerance)
        if options.rate is not None and options.rate * mixing.strength > 0.95:
            raise InputError(
                f"rate={options.rate:g} makes ‖D‖ = {options.rate * mixing.strength:.3g}, and the "
                f"reject operators need it below 1; use a rate under {0.95 / mixing.strength:.3g}"
            )
        search = QsvtSearch if options.reject == "qsvt" else SeriesSearch
        trial = search(probe, mixing, options).cheapest(candidates, advance)
        budget = measure_budget(probe, trial, f)
        ergodic, warning = check_ergodicity(system.hamiltonian, system.jumps)
        slow = None if ergodic is False else _slow_mixing(system, probe, f, mixing, budget)

    warnings = [each for each in (warning, slow) if each]
    if trial.error > options.epsilon:
        warnings.append(
            f"with rate={options.rate:g} the error is {budget.total:.2g} ({budget.basis}), above "
            f"epsilon={options.epsilon:g}; lower the rate"
            + ("" if options.reject == "qsvt" else " or raise the order")
        )
    recipe, tuning = trial.candidate.recipe, trial.candidate.design.tuning
    how = recipe.reject
    steps = recipe.steps(system.jumps, system.source.simulator(tuning))
    plan = Plan(
        epsilon=float(options.epsilon),
        sweeps=math.ceil(trial.sweeps * probe.sweep_scale),
        rate=float(recipe.rate),
        reject=options.reject,
        order=int(how.order) if isinstance(how, BySeries) else None,
        constants=how.constants if isinstance(how, BySeries) else None,
        closure=options.closure,
        amplified=options.amplified,
        degree=None if isinstance(how, BySeries) else max(degree_of(s.reject[0]) for s in steps),
        period=None if isinstance(how, BySeries) else how.period,
        filter=options.filter if isinstance(options.filter, str) else "custom",
        series=options.series,
        nodes=recipe.reject_series.nodes,
        evolution=system.source.kind,
        trotter_step=None if tuning.step is None else float(tuning.step),
        trotter_order=tuning.order,
        evolution_error=tuning.error,
        schedule=system.schedule,
        initial=system.start.name,
        budget=budget,
        ergodic=ergodic,
        warnings=tuple(warnings),
        assumptions=_assumptions(system),
    )
    return plan, steps


def _assumptions(system: System) -> tuple[str, ...]:
    assumed = {f"the jump {jump.name!r}": EXACT for jump in system.jumps if jump.is_promised}
    if system.source.assumed:
        assumed = {"the evolution": system.source.assumed} | assumed
    return tuple(
        f"{name} is opaque or too large to check, and the plan takes it to be {what}"
        for name, what in assumed.items()
    )


def _slow_mixing(
    system: System, probe: Probe, f: Filter, mixing: Mixing, budget: Budget
) -> str | None:
    remedy = "lower beta, or change the jumps or the start"
    if mixing.stalls:
        return (
            f"the chain mixes too slowly: even with exact steps it stays {budget.mixing:.2g} from "
            f"the Gibbs state ({budget.basis}); {remedy}"
        )
    if probe.is_whole or mixing.sweeps <= _FEW_SWEEPS:
        return None
    size = budget.probe_qubits
    fewer = measure_mixing(system.cut_out(size - 2), f, mixing.tolerance).sweeps
    if mixing.sweeps <= _STEEP * fewer:
        return None
    return (
        f"mixing slows steeply with size, as in an ordered phase: the exact chain takes {fewer} "
        f"sweeps on {size - 2} qubits and {mixing.sweeps} on {size}. The planned sweeps may be far "
        f"too few; ask for more, {remedy}"
    )
