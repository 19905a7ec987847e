"""The planner's entry point and its answer."""

import math
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.filters.weights import Filter, require_balanced
from qgibbs.planner.budget import Budget, measure_budget
from qgibbs.planner.designs import designs
from qgibbs.planner.ergodicity import check_ergodicity
from qgibbs.planner.exact import Mixing, measure_mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe, System
from qgibbs.planner.search import Search
from qgibbs.progress import progress_bar
from qgibbs.sampler.recipe import Recipe

_STEEP = 2.0  # two more qubits slow a chain by up to 1.5, and an ordered grid by 4
_FEW_SWEEPS = 20  # among fewer, a ratio says more about the start than about the gap


@dataclass(frozen=True)
class Plan:
    """The parameters of a sampler, chosen or given, and the error that they lead to.

    Attributes:
        nodes: The number of times in each series.
        trotter_step: The time that one step of the product formula covers, in units of beta.
        ergodic: Whether the Gibbs state is the only fixed point; None if that is not known.
        warnings: The reasons, if any, why the chain may miss epsilon.
    """

    epsilon: float
    sweeps: int
    rate: float
    reject: str
    order: int
    constants: str
    filter: str
    series: str
    nodes: int
    trotter_step: float
    trotter_order: int
    schedule: str
    initial: str
    budget: Budget
    ergodic: bool | None
    warnings: tuple[str, ...]


def make_plan(system: System, options: Options, *, progress: bool) -> tuple[Plan, Recipe]:
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        probe = system.probe()
        f = options.weight_function(min(probe.band.spread, probe.band.width))
        require_balanced(f, probe.band.width)
        tolerance = options.epsilon / probe.distance_scale
        candidates = designs(probe, f, options.series, tolerance)
        mixing = measure_mixing(probe, f, tolerance)
        if options.rate is not None and options.rate * mixing.strength > 0.95:
            raise InputError(
                f"rate={options.rate:g} makes ‖D‖ = {options.rate * mixing.strength:.3g}, and the "
                f"reject operators need it below 1; use a rate under {0.95 / mixing.strength:.3g}"
            )
        trial = Search(probe, mixing, options).cheapest(candidates, advance)
        budget = measure_budget(probe, trial, f)
        ergodic, warning = check_ergodicity(system.hamiltonian, system.jumps)
        slow = None if ergodic is False else _slow_mixing(system, probe, f, mixing, budget)

    warnings = [each for each in (warning, slow) if each]
    if trial.error > options.epsilon:
        warnings.append(
            f"with rate={options.rate:g} the error is {budget.total:.2g} ({budget.basis}), above "
            f"epsilon={options.epsilon:g}; lower the rate or raise the order"
        )
    recipe = trial.candidate.recipe
    plan = Plan(
        epsilon=float(options.epsilon),
        sweeps=math.ceil(trial.sweeps * probe.sweep_scale),
        rate=float(recipe.rate),
        reject=recipe.reject,
        order=int(recipe.order),
        constants=recipe.constants,
        filter=options.filter if isinstance(options.filter, str) else "custom",
        series=options.series,
        nodes=recipe.reject_series.nodes,
        trotter_step=recipe.trotter_step,
        trotter_order=recipe.trotter_order,
        schedule=system.schedule,
        initial=system.start.name,
        budget=budget,
        ergodic=ergodic,
        warnings=tuple(warnings),
    )
    return plan, recipe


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
