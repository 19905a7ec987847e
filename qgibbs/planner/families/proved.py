"""Steps with a proved error, which are planned from bounds alone."""

from dataclasses import replace

from qgibbs.errors import Infeasible, InputError
from qgibbs.planner.method import Method
from qgibbs.planner.options import OF_RECURSION, Options
from qgibbs.planner.proving.search import BeyondRounding, ProvedSearch, least_error
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.problem.asked import AUTO
from qgibbs.problem.problem import Problem
from qgibbs.proof.steps import Prover
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.proved import WHOLE_ORACLE, ProvedRecipe
from qgibbs.support.progress import Advance
from qgibbs.verify.finding import Finding
from qgibbs.verify.proved import ProvedCase
from qgibbs.verify.verification import concluded, judged, require_followable

_WITHOUT_PROOF = (
    *("method", "construction", "time", "filter", "sigma", "reject", "plain"),
    *OF_RECURSION,
)
_HIGHEST_ORDER = 8


class ProvedMethod(Method):
    chosen_by = {"method": ["lcu"]}
    unused = ("fused", "closure", "amplified", "plain")

    @classmethod
    def require(cls, options: Options) -> None:
        options.refuse(
            _WITHOUT_PROOF,
            "step_error has a proof only for the paper's default steps; drop {}, or step_error",
        )
        if options.sweeps is None:
            raise InputError(
                "step_error bounds each step and says nothing of mixing, so it needs the number of "
                "sweeps in which you assume that the chain mixes; give sweeps"
            )
        if options.is_warm or options.chooses_jumps:
            name = "initial=warm" if options.is_warm else "jumps=auto"
            raise InputError(f"{name} is chosen on probes, and step_error uses none; drop one")
        if (options.order or 0) > _HIGHEST_ORDER:
            raise InputError(
                f"each level doubles the gates, and beyond order {_HIGHEST_ORDER} none gains "
                "anything in double precision; drop order"
            )

    @classmethod
    def plan(cls, problem: Problem, options: Options, advance: Advance) -> tuple[Chain, Finding]:
        if problem.source.is_users and options.radius is not None:
            raise InputError(WHOLE_ORACLE)
        assert options.sweeps is not None
        prover = Prover(problem)
        delta = options.step_error_over(options.sweeps * len(problem.jumps))
        recipe = _recipe(ProvedSearch(prover, options, delta))
        chain = replace(Chain.of(problem, recipe, "proved steps"), earlier=options.inherited)
        case = ProvedCase(problem, chain, options.sweeps, options.goal, recipe, prover)
        require_followable(case)
        found = concluded(case, judged(case))
        return chain, replace(found, warnings=(*found.warnings, *_warnings(found, options)))


def _recipe(search: ProvedSearch) -> ProvedRecipe:
    try:
        if search.delta >= SMALLEST_ERROR / 10:
            return search.recipe()
    except BeyondRounding:
        pass
    except Infeasible as failure:
        raise failure.refusal from None
    least, options = least_error(search), search.options
    cause = f"floating point cannot certify a step_error of {search.delta:.3g} for this Hamiltonian"
    if least is None:
        raise InputError(f"{cause}, nor any other; {options.way_out(['rate'], 'lower beta')}")
    if options.step_error == AUTO:
        most = int(options.epsilon / least / len(search.prover.problem.jumps))
        fewer = f"give at most {most:,} sweeps, or " * (most > 0)
        raise InputError(
            f"{cause}, which epsilon needs over so many sweeps. The least that it can is "
            f"{least:.2g}; {fewer}raise epsilon"
        )
    raise InputError(f"{cause}. The least that it can is {least:.2g}; give that or more")


def _warnings(found: Finding, options: Options) -> tuple[str, ...]:
    if options.verify and not found.is_within:
        return (
            f"the plan may miss epsilon: {found.evidence}, and it ends {found.total:.2g} from the "
            "Gibbs state. Give more sweeps, or a smaller step_error",
        )
    return ()
