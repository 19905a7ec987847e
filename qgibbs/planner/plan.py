"""The planner's entry point and its answer."""

import math
from dataclasses import dataclass

from qiskit.quantum_info import PauliList, SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.filters.weights import require_balanced
from qgibbs.planner.budget import Budget, measure_budget
from qgibbs.planner.designs import designs
from qgibbs.planner.ergodicity import check_ergodicity
from qgibbs.planner.exact import measure_mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import choose_probe
from qgibbs.planner.search import Search
from qgibbs.progress import progress_bar
from qgibbs.sampler.recipe import Recipe
from qgibbs.sampler.start import Start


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


def make_plan(
    hamiltonian: SparsePauliOp, jumps: PauliList, start: Start, options: Options, *, progress: bool
) -> tuple[Plan, Recipe]:
    """Plan for `hamiltonian`, which includes beta and has no constant term."""
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("planning", total=None, unit="candidates", shown=progress) as bar,
    ):
        probe = choose_probe(hamiltonian, jumps, start, options.schedule)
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
        trial = Search(probe, mixing, options).cheapest(candidates, bar.update)
        budget = measure_budget(probe, trial, f)
        ergodic, warning = check_ergodicity(hamiltonian, jumps)

    warnings = [warning] if warning else []
    if mixing.stalls and ergodic is not False:
        warnings.append(
            f"the chain mixes too slowly: even with exact steps it stays {budget.mixing:.2g} from "
            f"the Gibbs state ({budget.basis}); lower beta, or change the jumps or the start"
        )
    if trial.error > options.epsilon:
        warnings.append(
            f"with rate={options.rate:g} the error is {budget.total:.2g} ({budget.basis}), above "
            f"epsilon={options.epsilon:g}; lower the rate or raise the order"
        )
    recipe = trial.recipe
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
        schedule=options.schedule,
        initial=start.name,
        budget=budget,
        ergodic=ergodic,
        warnings=tuple(warnings),
    )
    return plan, recipe
