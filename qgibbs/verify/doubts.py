"""Why probes may not stand for a system, whatever steps run on them. Each reason is a clause."""

import math
from collections.abc import Iterator, Sequence

from qgibbs import thresholds
from qgibbs.hamiltonians.structure import spreads
from qgibbs.problem.boundary import Boundary
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.regions import Region


def first_doubt(
    problem: Problem, regions: Sequence[Region], epsilon: float, inherited: Sequence[Problem] = ()
) -> str | None:
    """The `inherited` problems are those of the samplers that its chain continues from."""

    def doubts() -> Iterator[str | None]:
        yield _about_start(problem)
        if jump := problem.wide_jump:
            yield f"the jump {jump.name} is wider than a probe, which holds at most a part of it"
        yield from (_about_terms(problem, each.probe, epsilon) for each in regions)
        boundaries = [problem.boundary(each.probe) for each in regions]
        yield from map(_about_ties, boundaries)
        loudest = max(boundaries, key=lambda each: each.transmission)
        for region, own in zip(regions, boundaries, strict=True):
            if own is loudest or own.transmission > thresholds.MOST_TRANSMISSION:
                yield about_reach(problem, region.centre, own, _grown(problem, region.centre, own))
        for place, each in enumerate(inherited, start=1):
            yield _about_flips(each, [*inherited[place:], problem])
            yield _about_earlier(problem, each, regions, epsilon)

    if (doubt := next(filter(None, doubts()), None)) and problem.order and problem.order.doubt:
        return f"{doubt}. Nor can it be judged in the start's well, as {problem.order.doubt}"
    return doubt and "even within the start's well, " * bool(problem.well) + doubt


def about_reach(problem: Problem, centre: int, small: Boundary, large: Boundary) -> str | None:
    """Whether correlations reach beyond the larger of two probes around one qubit."""
    if ties := _about_ties(large):
        return ties
    probe, gain = f"a probe of {large.size} qubits", large.transmission
    passing = f"a disturbance from outside passes through it with a gain of {gain:.2g}"
    if large.open_transmission > thresholds.MOST_TRANSMISSION:
        return (
            f"correlations reach beyond {probe}, as in an ordered phase or with long-range terms: "
            + passing
        )
    if gain > thresholds.MOST_TRANSMISSION:
        return (
            f"the system has a second well, which a field hides from {probe}: between the wells, "
            + passing
        )

    def lingers(other: Boundary) -> bool:
        """Whether the gain falls less than with a correlation length of the probe's size."""
        decayed = small.open_transmission * math.exp((small.size - other.size) / large.size)
        faint = thresholds.FAINT_TRANSMISSION * max(1, other.edge - 1)
        return len(other) > thresholds.MOST_FACTORS or other.open_transmission > max(decayed, faint)

    if lingers(large) and lingers(
        _grown(problem, centre, large)
    ):  # two qubits may be a strong pair
        return (
            f"correlations are longer than {probe}, as near a critical point: {passing}, which "
            "hardly falls as the probe grows"
        )
    return None


def _grown(problem: Problem, centre: int, boundary: Boundary) -> Boundary:
    size = min(boundary.size + 2, problem.num_qubits)
    return problem.boundary(problem.around(centre, size))


def _about_start(problem: Problem) -> str | None:
    if problem.start.spins is None:
        return "the start entangles qubits, so no probe can be given its own part of that state"
    if problem.wells.traps_start:
        return (
            "the start lies in a second well of the mean-field free energy, which the system may "
            "take far longer to leave than a probe does"
        )
    return None


def _about_flips(earlier: Problem, later: Sequence[Problem]) -> str | None:
    """Probes leave a symmetry out, which is cautious only as long as it stays one."""
    for jump in (each for each in earlier.jumps if each.is_symmetry):
        if any(spreads(each.terms, jump.terms[0]).any() for each in later):
            return f"no probe shows the earlier jump {jump.name}, which is no symmetry of a later H"
    return None


def _about_earlier(
    problem: Problem, earlier: Problem, regions: Sequence[Region], epsilon: float
) -> str | None:
    if bool(problem.well) != bool(earlier.well):
        return "only one of this sampler and an earlier one is known to stay in the start's well"
    graph = earlier.graph
    for region in regions:  # the earlier steps run on its qubits, which they did not choose
        for qubit in problem.sites_around(region.centre, thresholds.CORE):
            squares = graph.strengths**2 * (graph.widths > 1) * graph.touching([qubit])
            best = earlier.sites_around(qubit, len(qubits := region.probe.qubits))
            if squares @ graph.inside(qubits) < squares @ graph.inside(best) / 2:
                return "an earlier sampler's H couples other qubits than a probe of this one holds"
    own = [x._replace(probe=earlier.around(x.centre, len(x.probe.qubits))) for x in regions]
    doubt = first_doubt(earlier, own, epsilon)
    return doubt and f"probes do not show the state that an earlier sampler leaves, as {doubt}"


def _about_terms(problem: Problem, probe: Probe, epsilon: float) -> str | None:
    """Terms that together are weaker than epsilon cannot move the state by as much."""
    size, graph = len(probe.qubits), problem.graph
    if probe.is_chopped:
        return f"a probe of {size} qubits cuts through most of the terms that act on its centre"
    widths, widest = graph.widths, graph.widths[graph.inside(probe.qubits)].max(initial=2)
    wider = graph.touching(probe.qubits) & (widths > widest)
    if wider.any() and math.sqrt(weight_of(problem.terms[wider])) > epsilon:
        return (
            f"a probe of {size} qubits cuts through terms on {graph.sizes[wider].max()} qubits, "
            "and holds no such term whole"
        )
    return None


def _about_ties(boundary: Boundary) -> str | None:
    if len(boundary) <= thresholds.MOST_FACTORS:
        return None
    return (
        f"a probe of {boundary.size} qubits is coupled to the rest of the system in "
        f"{len(boundary):,} ways, which are too many to test"
    )
