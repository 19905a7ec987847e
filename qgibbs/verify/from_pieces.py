"""Judging a chain from a piece and from its imbalance.

Trajectories are too noisy to show a small distance. They show how fast the chain forgets its
start, the imbalance shows where it ends, and the estimate is the sum of the two.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from qgibbs import thresholds
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.problem.pieces import periodic_piece
from qgibbs.problem.target import Target
from qgibbs.recipes.recipe import Balanced, Recipe
from qgibbs.verify.bias import Bias
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.case import Case
from qgibbs.verify.doubts import first_doubt
from qgibbs.verify.extrapolation import OnRegions, Unsettled
from qgibbs.verify.finding import Finding, Stop
from qgibbs.verify.pieces import OnPiece
from qgibbs.verify.stopping import best_stop
from qgibbs.verify.truncation import Truncation
from qgibbs.verify.verdicts import Verdict

# The drafts of one plan share their truncation, and the first one's trajectories serve them all.
_followed: WeakKeyDictionary[Truncation, OnPiece] = WeakKeyDictionary()


def on_a_piece(
    case: Case, on_probe: OnProbe, bias: Bias, usual: int, warmed: float, *, is_whole: bool
) -> Finding:
    """For steps whose probe takes the `usual` sweeps. If `is_whole`, the piece is the system.

    `warmed` is the error that the probe shows after any earlier stages.

    Raises:
        OutOfWork: If there is no time for any piece.
        Unsettled: If the system may be unlike its piece, or does not mix.
    """
    problem, recipe, regions = case.problem, on_probe.recipe, None
    try:
        regions = OnRegions(case, on_probe)
        doubt = first_doubt(problem, regions.regions, case.goal.epsilon, case.inherited)
    except Unsettled as error:
        if not check_ergodicity(problem.terms, problem.jumps)[0]:
            raise  # only probes would show that the chain conserves something
        doubt = str(error)
    if doubt and case.size > thresholds.LARGEST_PIECE:
        raise Unsettled(doubt)

    on_piece = _followed.get(on_probe.truncation)
    if on_piece is None or (is_whole and on_piece.piece is not problem):
        on_piece = OnPiece(problem, case.goal, problem, case.chain.steps, usual, recipe.rate)
        if not (is_whole or _is_worth_it(on_piece, is_in_doubt=bool(doubt))):
            centre = regions.slowest() if regions else case.size // 2
            on_piece = _smaller(on_piece, recipe, centre, is_in_doubt=bool(doubt))
    has_met = on_piece.met.has_met
    _followed[on_probe.truncation] = on_piece
    if doubt and not has_met:
        raise Unsettled(f"{doubt}; {on_piece}")
    distance, unseen = bias.distance(on_piece.slowness), bias.unseen(on_piece.slowness)
    if doubt:  # the probes then lack correlations along which a bias adds up
        distance *= thresholds.MARGIN / thresholds.REGION_MARGIN
    at_least = partial(regions.at, unseen=unseen) if regions else None
    warmed *= bias.hidden
    if doubt and case.inherited:  # another sampler may have left any state
        warmed = max(warmed, 1.0 if problem.target is Target.LOCAL else math.sqrt(case.size))
    return judged_on(case, on_piece, distance, bias.leak, at_least, warmed)


def _is_worth_it(whole: OnPiece, *, is_in_doubt: bool) -> bool:
    """The whole system is if it is quick, or if probes are in doubt and there is time for it."""
    if (size := whole.problem.num_qubits) > thresholds.LARGEST_PIECE:
        return False
    is_needed = is_in_doubt and whole.batches >= thresholds.FEWEST_BATCHES
    return size <= thresholds.SMALLEST_PIECE or is_needed or whole.is_quick


def _smaller(whole: OnPiece, recipe: Balanced, centre: int, *, is_in_doubt: bool) -> OnPiece:
    """A chain that its probes cast doubt on may slow with its size as diffusion does."""
    problem, size = whole.problem, thresholds.SMALLEST_PIECE
    piece = periodic_piece(problem, centre, size)
    stretch = (problem.num_qubits / size) ** 2 if is_in_doubt else thresholds.PIECE_STRETCH
    return replace(whole, piece=piece, steps=recipe.steps(piece), stretch=stretch)


def judged_on(
    case: Case,
    on_piece: OnPiece,
    bias: float,
    leak: float,
    at_least: Callable[[int], Stop] | None = None,
    warmed: float = 0.0,
) -> Finding:
    """With this bias, and this leak in each sweep. No estimate is below what probes show.

    Its own earlier stages count as sweeps, but leave the error `warmed` for the last to remove.
    """
    met, speed = on_piece.met, _speed(case.chain.recipe, on_piece.rate)
    head_start = sum(n * _speed(x.recipe, on_piece.rate) for x, n in case.chain.own_stages(0))

    def at(sweeps: int) -> Stop:
        own = speed * sweeps
        share = on_piece.share_left(own, of_any_state=bool(case.inherited))
        left = max(on_piece.left(head_start + own), warmed * share)
        estimate = Stop(sweeps, min(1.0, left + bias), leak * sweeps)
        if at_least is None:
            return estimate._replace(leak=min(1.0, estimate.leak))
        shown = at_least(sweeps)
        leaked = min(1.0, max(estimate.leak, shown.leak))
        return Stop(sweeps, max(estimate.distance, shown.distance), leaked)

    stop, left = best_stop(case, at, 1) if met.has_met else (at(case.sweeps), None)
    is_within = met.has_met and stop.error <= case.goal.aim
    evidence = f"{on_piece}" + ", but the chain falls short" * (met.has_met and not is_within)
    verdict = Verdict.EXPECTED if is_within else Verdict.UNKNOWN
    basis = "sampled" if on_piece.piece is case.problem else "extrapolated"
    return Finding(verdict, evidence, stop.sweeps, stop.error, stop.leak, basis, left=left)


def _speed(recipe: Recipe | None, rate: float) -> float:
    """Of its sweeps, beside those at this rate. A lower rate loses more than its share.

    Hand-built steps are themselves what was followed, and bath cycles are not counted on.
    """
    if not isinstance(recipe, Balanced):
        return float(recipe is None)
    return min(ratio := recipe.rate / rate, ratio**2)
