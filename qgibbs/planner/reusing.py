"""Chains that need no search: a sampler's recipes on another problem, and hand-built steps."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.oracles.fermionic import EXCHANGE
from qgibbs.planner.options import OF_REJECTS, Options, is_same
from qgibbs.problem.asked import are_named
from qgibbs.problem.flips import flips_for, in_its_well
from qgibbs.problem.jump_sets import JumpSet
from qgibbs.problem.problem import Problem
from qgibbs.problem.start import MEAN_FIELD, WARM, Start
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.step import Step
from qgibbs.support.scalars import native

# The keywords of `compile` that a recipe has settled.
_SETTLED = (
    *("method", "construction", "time", "filter", "sigma", "series", "rate", "plain", "objective"),
    "step_error",
    *OF_REJECTS,
)


def inherited(before: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for ``like=``: those `given` now, and else those of the sampler `before`."""
    settled = [*_SETTLED]
    if are_named(before["jumps"]):
        settled.append("jumps")
    if is_same(before["initial"], WARM) or is_same(given.get("initial"), WARM):
        settled.append("initial")
    for name in settled:
        if name in given and not is_same(native(given[name]), before[name]):
            raise InputError(
                f"like keeps the sampler's {name}; drop {name}, or drop like to plan afresh"
            )
    if before["jumps"] == EXCHANGE and given.get("particles", before["particles"]) is None:
        raise InputError("like keeps the sampler's jumps, which fix the particles; drop like")
    kept = {name: x for name, x in before.items() if name != "verify"}
    if not isinstance(kept["evolution"], str):  # a user's oracle evolves the other H
        kept["evolution"] = None
    return kept | dict(given)


def rebuilt(problem: Problem, options: Options, plan: Plan, chain: Chain) -> Chain:
    """The chain's recipes and sweeps on another problem."""
    if chain.recipe is None:
        raise InputError(
            "like needs a sampler from compile, as steps that were built by hand have no recipe; "
            "build them again, and use Sampler.from_steps"
        )
    is_named = options.is_given("evolution") and not problem.source.is_users
    if plan.certificate and is_named and problem.source.kind != plan.evolution:
        raise InputError(
            f"like keeps the sampler's evolution, which is of the kind {plan.evolution}; give "
            "that, or drop like to plan afresh"
        )
    is_resized = problem.num_qubits != chain.start.num_qubits
    reached = {site for jump in problem.jumps for site in jump.sites}
    if is_resized and len(reached) < problem.num_qubits:
        raise InputError(
            f"the sampler's jumps are for {chain.start.num_qubits} qubits and H has "
            f"{problem.num_qubits}; give jumps of the same kind for all of them"
        )
    has_new_radius = options.radius is not None and (is_resized or options.radius != plan.radius)
    if chain.start.name == MEAN_FIELD and options.is_warm:
        problem = problem.from_mean_field()
    if options.chooses_jumps and chain.problem and chain.problem.chosen:
        problem = _with_like_jumps(problem, chain.problem, chain.problem.chosen)
    stages = []
    for own, sweeps in chain.own_stages(plan.sweeps):
        recipe = own.recipe
        assert recipe is not None
        if has_new_radius and isinstance(recipe, Balanced):
            recipe = replace(recipe, radius=options.radius)
        stages.append((recipe, sweeps))
    return Chain.of_stages(problem, stages, plan, options.inherited)


def _with_like_jumps(problem: Problem, before: Problem, chosen: JumpSet) -> Problem:
    """Flips belong to one H, so they are found again unless they still are what they were."""
    if (problem.space.modes is None, problem.space.sector is None) != (
        before.space.modes is None,
        before.space.sector is None,
    ):
        raise InputError("like keeps the sampler's jumps, which are for other particles; drop like")
    plain = problem.with_jumps(replace(chosen, flips=()))
    if not chosen.flips:
        return plain
    is_alike = (problem.num_qubits, problem.space) == (before.num_qubits, before.space)
    if is_alike and ((same := problem.with_jumps(chosen)).well or not before.well):
        return same
    if (ordered := in_its_well(plain)) and ordered.well:
        return ordered
    is_followed = problem.num_qubits <= thresholds.LARGEST_PIECE or problem.has_small_sector
    flips = flips_for(plain)[: len(chosen.flips)] if is_followed else []
    return problem.with_jumps(replace(chosen, flips=tuple(flips)))


def start_to_continue(problem: Problem, chain: Chain) -> Start:
    """That of another sampler's chain, if its stages can run before steps for this problem."""
    if (size := chain.start.num_qubits) != problem.num_qubits:
        raise InputError(
            f"the initial sampler is for {size} qubits and H has {problem.num_qubits}; they must "
            "be equal. To use a sampler's own steps on another size, give it as like, with "
            "initial=mixed"
        )
    if chain.space.sector != problem.space.sector:
        raise InputError("a sampler and its initial one must have the same particles; give that")
    if chain.schedule != problem.schedule and not chain.is_spread:
        raise InputError("a sampler and its initial one must have the same schedule; give that")
    if chain.space.modes != problem.space.modes:
        own = "XZ" if chain.space.modes is None else "fermionic, and number the modes alike"
        raise InputError(
            "a sampler and its initial one must both take the qubits for spins, as bath cycles "
            f"do, or for the same fermionic modes; give jumps={own}"
        )
    return chain.start


def by_hand(problem: Problem, steps: Iterable[Step]) -> Chain:
    listed = [steps] if isinstance(steps, Step) or not isinstance(steps, Iterable) else list(steps)
    if not listed:
        raise InputError("there must be at least one step; qgibbs.sampler has their builders")
    for index, step in enumerate(listed):
        if not isinstance(step, Step):
            raise InputError(
                f"step {index} is a {type(step).__name__} and not a Step; build it with "
                "qgibbs.sampler.fused_step, or as Step(accept, reject)"
            )
        if (size := step.accept.registers.inputs) != problem.num_qubits:
            raise InputError(
                f"step {index} acts on {size} qubits and H on {problem.num_qubits}; build every "
                "step for the whole system"
            )
        if step.is_spread and len(listed) > 1:
            raise InputError("a bath cycle is a whole sweep; give it as the only step")
    # Each place in a sweep has ancillas of its own, so a step that comes again needs a copy.
    first = {step: index for index, step in reversed(list(enumerate(listed)))}
    own = [step if first[step] == index else copy(step) for index, step in enumerate(listed)]
    return Chain(problem.start, own, problem.schedule, name="your steps", space=problem.space)
