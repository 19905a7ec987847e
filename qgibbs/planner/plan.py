"""The planner's entry point and its answer."""

import math
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import require_balanced
from qgibbs.planner.budget import Budget, measure_budget
from qgibbs.planner.caveats import assumptions, shortfall, slow_mixing
from qgibbs.planner.ergodicity import check_ergodicity
from qgibbs.planner.exact import exact_steps, relaxation, settling
from qgibbs.planner.for_lcu import plan_lcu
from qgibbs.planner.for_patch import plan_patch
from qgibbs.planner.options import Options
from qgibbs.planner.probe import LARGEST_WHOLE
from qgibbs.planner.resolved_designs import require_resolvable
from qgibbs.planner.system import System
from qgibbs.planner.truncation import Truncation
from qgibbs.progress import progress_bar
from qgibbs.sampler.step import Step

_BRISK = 0.2  # of the usual rate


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
        radius: How far from its jump a step's terms reach; None if every step uses all of H.
        mixing_rate: The share of the distance from the Gibbs state that one exact sweep removes,
            on the probe and from the maximally mixed state.
        fused: Whether L and a corrected K₁ share their gates, with a qubit for each time.
        filter_deviation: By what share a fused step's filter differs from the one named, as a root
            mean square over the jumps' energy changes.
        centre: The multiple of I about which the reject series is expanded in D.
        trotter_optimised: Whether the product formula is Omelyan's, not Strang's or Suzuki's.
        sigma: The construction's energy resolution and the Gaussian filter's width, in 1/beta.
        time: If ``"continuous"``, a sweep is e^{rate·L} to first order, with L summed over jumps.
        window_nodes: The number of times, and of frequencies, in the operator Fourier transform.
        twirl_nodes: The number of random times that the jump may be evolved for.
        kernel_deviation: By what share the built jumps differ from the construction that is named,
            as a root mean square over pairs of energy changes. None for the coherent channel.

    A parameter that the chosen methods do not have is None.
    """

    epsilon: float
    sweeps: int
    rate: float
    reject: str
    order: int | None
    constants: str | None
    filter: str
    series: str | None
    nodes: int | None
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
    evolution: str | None = "trotter"
    evolution_error: float | None = None
    assumptions: tuple[str, ...] = ()
    method: str = "lcu"
    radius: int | None = None
    mixing_rate: float | None = None
    plain: bool = False
    fused: bool = False
    filter_deviation: float | None = None
    centre: float | None = None
    trotter_optimised: bool = False
    construction: str = "coherent"
    sigma: float | None = None
    time: str = "discrete"
    window_nodes: int | None = None
    twirl_nodes: int | None = None
    kernel_deviation: float | None = None


def make_plan(system: System, options: Options, *, progress: bool) -> tuple[Plan, list[Step]]:
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        # Phase estimation has hundreds of Kraus operators, and no radius to find on the probe.
        probe = system.probe(LARGEST_WHOLE - (options.construction == "phase-estimation"))
        spread = min(probe.band.spread, probe.band.width)
        construction = Construction.chosen(
            options.construction, options.filter, options.sigma, spread
        )
        require_balanced(construction.filter, probe.band.width)
        require_resolvable(construction, probe.band)
        method = plan_patch if options.method == "patch" else plan_lcu
        choice = method(Truncation(system, probe, construction), options, advance)

        probe, sweeps, rate = choice.probe, choice.trial.sweeps, choice.trial.rate
        exact = brisk = exact_steps(probe.tiling, construction, rate)
        stride = 1
        if options.time == "continuous":  # its sweeps do too little to be followed one by one
            stride = math.ceil(_BRISK * choice.mixing.rate / rate)
            brisk = exact_steps(probe.tiling, construction, stride * rate)
        mixing_rate, tolerance = relaxation(probe, brisk), options.target / probe.distance_scale
        if choice.mixing.tolerance > (1 + 1e-9) * tolerance:  # the trial was let off early
            sweeps = max(sweeps, stride * settling(probe, brisk, mixing_rate, tolerance))
        budget = measure_budget(choice, exact, sweeps, skips=stride > 1)
        ergodic, warning = check_ergodicity(system.hamiltonian, system.jumps)
        slow = None if ergodic is False else slow_mixing(system, choice, budget)

    plan = Plan(
        epsilon=float(options.epsilon),
        sweeps=math.ceil(sweeps * probe.sweep_scale),
        rate=float(choice.trial.rate),
        filter=options.filter if isinstance(options.filter, str) else "custom",
        schedule=system.schedule,
        initial=system.start.name,
        budget=budget,
        ergodic=ergodic,
        warnings=tuple(filter(None, (warning, slow, shortfall(choice, options, budget)))),
        assumptions=assumptions(system),
        method=options.method,
        radius=choice.radius if options.radius is None else int(options.radius),
        mixing_rate=mixing_rate / stride,
        construction=construction.name,
        sigma=construction.sigma,
        time=options.time,
        **choice.parameters,
    )
    return plan, list(choice.steps)
