"""`verify`, and the order in which it tries the ways to follow a chain."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from qgibbs import thresholds
from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.sector import WIDEST
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.problem.line import Line
from qgibbs.problem.problem import Problem
from qgibbs.proof.steps import Prover
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.proved import ProvedRecipe
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD
from qgibbs.verify import dense, sampling, train, trajectories
from qgibbs.verify.case import Case, Goal
from qgibbs.verify.cycles import CyclesCase
from qgibbs.verify.finding import Finding
from qgibbs.verify.given import GivenCase
from qgibbs.verify.proved import ProvedCase
from qgibbs.verify.steps import StepsCase
from qgibbs.verify.verdicts import Verdict, with_schedule


class WholeSystem(Protocol):
    """A module with these names, which follows a chain on the whole system."""

    def obstacle(self, case: Case) -> str | None:
        """Why it cannot, as far as that is quick to tell."""

    def judge(self, case: Case) -> Finding:
        """It raises an `InputError` if it cannot after all."""


WHOLE_SYSTEM: list[WholeSystem] = [dense, train, sampling, trajectories]  # the first that can


def verify(problem: Problem, chain: Chain, sweeps: int, goal: Goal) -> Finding:
    """Whether the chain ends within epsilon of the problem's Gibbs state.

    The planner takes these same steps, and may find better recipes between them.
    """
    case = Case(problem, chain, sweeps, goal)
    if isinstance(chain.recipe, ProvedRecipe):
        case = ProvedCase(problem, chain, sweeps, goal, chain.recipe, Prover(problem))
    elif isinstance(chain.recipe, Balanced):
        case = StepsCase.of(case, chain.recipe)
    elif isinstance(chain.recipe, Cycles):
        case = CyclesCase(problem, chain, sweeps, goal, chain.recipe)
    else:
        case = GivenCase(problem, chain, sweeps, goal)
    require_followable(case)
    return concluded(case, judged(case))


def without_probes(case: Case) -> Finding | None:
    """Where the whole system is so small that probes would take about as long, and tell less."""
    if case.measured is None and dense.obstacle(case) is None:
        with suppress(InputError):
            return dense.judge(case)
    return case.measured


def judged(case: Case) -> Finding:
    """On the whole system if that can be followed, and else on probes."""
    if found := case.assumed or case.measured:
        return found
    obstacles = []
    for each in _ways(case):
        try:
            if (obstacle := each.obstacle(case)) is None:
                return each.judge(case)
        except InputError as error:
            obstacle = str(error)
        obstacles.append(obstacle)
    return replace(sampling.untested(case), obstacles=obstacles)


def concluded(case: Case, found: Finding) -> Finding:
    """With the rest of the budget, and with the doubts that no following can settle."""
    if case.goal.verify and found.obstacles:
        raise _refusal(found.obstacles)
    found = case.completed(found)
    verdict, evidence = found.verdict, found.evidence
    if found.imbalance is None and case.imbalance is not None:
        found = replace(found, imbalance=case.imbalance.total)
        evidence += f"; {case.imbalance}"
    if verdict is Verdict.EXPECTED and found.ergodic is False:
        # What the chain conserves may be right on every probe, and wrong on the whole.
        verdict, evidence = Verdict.UNKNOWN, "the jumps are not ergodic"
    elif verdict is Verdict.VERIFIED and found.assumptions:
        # Matrices that stand in for an oracle verify nothing about it.
        verdict, evidence = Verdict.EXPECTED, f"{evidence}, but with assumptions about your oracles"
    return replace(found, verdict=verdict, evidence=with_schedule(evidence, case.chain.schedule))


def require_followable(case: Case) -> None:
    """If the goal asks for the whole system, refuse at once where no way can follow it."""
    if case.goal.verify and case.measured is None:
        obstacles = [each.obstacle(case) for each in _ways(case)]
        if all(obstacles):
            raise _refusal(obstacles)


def require_followable_shape(problem: Problem, *, has_cycles: bool) -> None:
    """The same as far as H alone tells, so that nobody waits for a plan that cannot be verified."""
    if problem.has_small_sector:
        return
    if problem.space.sector is not None:
        raise TooLargeError(
            "the whole system cannot be followed: with a fixed number of particles the limit is "
            f"{2**thresholds.LARGEST_DENSE:,} states on {WIDEST} qubits. Drop verify for a plan "
            "that makes no claim"
        )
    most = LARGEST_SPREAD if has_cycles else thresholds.LARGEST_PIECE
    if problem.num_qubits <= most or Line(problem.terms).is_narrow:
        return
    if has_cycles or not all_commute(problem.terms):
        raise TooLargeError(
            f"the whole system cannot be followed: it has more than {most} qubits, H is not a "
            "chain, a ring or a narrow ladder, and Monte Carlo takes only commuting terms and no "
            "bath cycles. Drop verify for an extrapolated plan"
        )


def _ways(case: Case) -> list[WholeSystem]:
    """Only a density matrix is held in a sector's basis."""
    return [dense] if case.problem.space.sector else WHOLE_SYSTEM


def _refusal(obstacles: Sequence[str | None]) -> TooLargeError:
    return TooLargeError(
        f"the whole system cannot be followed: {'; '.join(filter(None, obstacles))}. Drop verify "
        "for an extrapolated plan; or give a smaller radius, or a higher time limit"
    )
