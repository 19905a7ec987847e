"""Why a plan may miss epsilon, and what it assumes."""

from qgibbs.oracles.source import EXACT
from qgibbs.planner import heuristics
from qgibbs.planner.plan import Budget
from qgibbs.planner.probes.exact import measure_mixing
from qgibbs.planner.probes.system import System
from qgibbs.planner.task import Task


def shortfall(task: Task, budget: Budget, *, missed: bool, has_order: bool) -> str | None:
    """`missed` is whether the chosen trial missed its aim."""
    options = task.options
    error = f"the error is {budget.total:.2g} ({budget.basis}), above epsilon={options.epsilon:g}"
    if options.rate is not None and missed:
        if budget.mixing > budget.total / 2:
            return f"with rate={options.rate:g} the chain is too slow: {error}; raise the rate"
        remedy = "lower the rate" + " or raise the order" * has_order
        return f"with rate={options.rate:g} {error}; {remedy}"
    if (radius := task.radius) is None or task.mixing.stalls:
        return None
    if budget.total <= options.epsilon:
        return None
    if options.radius is None:
        remedy = "larger patches are too costly, so use method=lcu or a larger epsilon"
    elif budget.truncation > budget.total / 2:
        remedy = "raise the radius, or leave it to the planner"
    else:
        sites = heuristics.BLOCK
        remedy = f"steps of a given radius are planned for {sites} sites, so lower epsilon"
    return f"at radius {radius} {error}, with {budget.truncation:.2g} from truncation; {remedy}"


def assumptions(system: System) -> tuple[str, ...]:
    assumed = {f"the jump {jump.name!r}": EXACT for jump in system.jumps if jump.is_promised}
    if system.source.assumed:
        assumed = {"the evolution": system.source.assumed} | assumed
    return tuple(
        f"{name} is opaque or too large to check, and the plan takes it to be {what}"
        for name, what in assumed.items()
    )


def slow_mixing(task: Task, budget: Budget) -> str | None:
    system, probe, mixing = task.truncation.system, task.probe, task.mixing
    remedy = "lower beta, or change the jumps or the start"
    if mixing.stalls:
        return (
            f"the chain mixes too slowly: even with exact steps it stays {budget.mixing:.2g} from "
            f"the Gibbs state ({budget.basis}); {remedy}"
        )
    if probe.is_whole or mixing.sweeps <= heuristics.FEW_SWEEPS:
        return None
    size = budget.probe_qubits
    fewer = measure_mixing(system.cut_out(size - 2), mixing.construction, mixing.tolerance).sweeps
    if mixing.sweeps <= heuristics.STEEP_SLOWING * fewer:
        return None
    return (
        f"mixing slows steeply with size, as in an ordered phase: the exact chain takes {fewer} "
        f"sweeps on {size - 2} qubits and {mixing.sweeps} on {size}. The planned sweeps may be far "
        f"too few; ask for more, {remedy}"
    )
