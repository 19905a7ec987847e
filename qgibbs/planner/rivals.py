"""Where the jumps or the start are left to the planner, the few problems that it plans in full."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.forecast import Forecaster
from qgibbs.planner.jumps import JumpSearch, Offer, in_its_well
from qgibbs.planner.options import Options
from qgibbs.planner.task import continued
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem

OUTCLASSED = 3.0  # times the best forecast; no plan for such a problem has turned out cheaper
_START_GAIN = 0.75  # of the forecast from the mixed start, for the mean field to be worth a plan


class Rivals(NamedTuple):
    """`own` is the problem as it was given, and the `others` come the most promising first.

    Attributes:
        slowest: What relaxes most slowly under its own jumps.
        doubt: Why it cannot be judged in the well of its start, although a symmetry leaves that.
    """

    own: Offer
    others: list[Offer]
    slowest: str | None = None
    doubt: str | None = None


def rivals_of(problem: Problem, options: Options) -> Rivals:
    own, others, *_ = found = _offers(problem, options)
    if options.is_warm:
        with suppress(InputError):
            first, better, *_ = _offers(problem.from_mean_field(), options)
            most = _START_GAIN * min(each.forecast.cost for each in (own, *others))
            others = [each for each in (*better, first) if each.forecast.cost < most] + others
    return found._replace(others=others)


def _offers(problem: Problem, options: Options) -> Rivals:
    """For one start."""
    probe = starting_probe(problem, options)
    if not options.chooses_jumps:
        jumps, on_probe = ([("", each) for each in x.jumps] for x in (problem, probe))
        forecast = Forecaster(problem, probe, jumps, on_probe, options.epsilon).of([""])
        return Rivals(Offer(problem, forecast), [])
    search, others, ordered = JumpSearch(problem, probe, options.epsilon), list[Offer](), None
    with suppress(InputError):  # an earlier sampler may not suit the probes of a well
        if (ordered := in_its_well(problem)) and ordered.well:
            within = JumpSearch(ordered, starting_probe(ordered, options), options.epsilon)
            others = [*islice(within.better(), 1), within.first]
    if not others:
        others = [*islice(search.better(), 2)]
    doubt = ordered.order.doubt if ordered and ordered.order else None
    return Rivals(search.first, others, search.slowest, doubt)


def starting_probe(problem: Problem, options: Options) -> Probe:
    """The first probe, in the state that the steps will find it in."""
    return continued(problem, problem.probe(thresholds.LARGEST_WHOLE), options.inherited)[0]
