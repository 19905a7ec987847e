"""Where the jumps or the start are left to the planner, the few problems that it plans in full."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.forecast import Forecaster, SweepWork
from qgibbs.planner.jumps import JumpSearch, Offer
from qgibbs.planner.options import Options
from qgibbs.planner.task import continued
from qgibbs.problem.flips import in_its_well
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.problem.regions import regions

_MOST_REGIONS = 24  # each takes a tenth of a second
_OUTCLASSED = 3.0  # times the best forecast; more than forecasts are usually off by
_START_GAIN = 0.8  # of the forecast from the mixed start, for the mean field to be worth a plan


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

    @property
    def is_outclassed(self) -> bool:
        """Whether the forecasts leave the problem as it was given no chance."""
        return any(self.own.forecast.cost > _OUTCLASSED * x.forecast.cost for x in self.others)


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
    probes = starting_probes(problem, options)
    if not options.chooses_jumps:
        work = SweepWork(problem, [("", each) for each in problem.jumps])
        each = (Forecaster(work, x, [("", y) for y in x.jumps], options.aim) for x in probes)
        return Rivals(Offer(problem, max((x.of([""]) for x in each), key=lambda x: x.cost)), [])
    search, others, ordered = JumpSearch(problem, probes, options), list[Offer](), None
    with suppress(InputError):  # an earlier sampler may not suit the probes of a well
        if (ordered := in_its_well(problem)) and ordered.well:
            within = JumpSearch(ordered, starting_probes(ordered, options), options)
            others = [*islice(within.better(), 1), within.first]
    if not others:  # a second is planned only in place of the problem's own
        others = [*islice(better := search.better(), 1)]
        others += islice(better, Rivals(search.first, others).is_outclassed)
    doubt = ordered.order.doubt if ordered and ordered.order else None
    return Rivals(search.first, others, search.slowest, doubt)


def starting_probes(problem: Problem, options: Options) -> list[Probe]:
    """Of every region if those are few, and in the state that the steps will find them in."""
    probes = [first := problem.probe(thresholds.LARGEST_WHOLE)]
    if not (first.is_whole or problem.space.sector):
        found = regions(problem, len(first.qubits), _MOST_REGIONS) or []
        probes = [each.probe for each in found if each.probe.jumps] or probes
    return [continued(problem, each, options.inherited)[0] for each in probes]
