"""Curves of cost: the variants of a problem that a report shows, compiled within a time limit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qgibbs import api
from qgibbs.api import DEFAULTS
from qgibbs.errors import InputError
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.models import described, graph_file, is_model
from qgibbs.hamiltonians.numbering import numbering
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import tidied
from qgibbs.planner.options import OF_REJECTS
from qgibbs.problem.space import Space
from qgibbs.reports.document import Record
from qgibbs.studies.runner import run_all

_SIDES = {1: (2, 4, 6, 16, 64), 2: (2, 3, 4, 8), 3: (2, 3)}  # by the dimension of the lattice
_SYK_SIZES = (4, 6, 8, 12)  # Majorana operators, of which every four make a term
_OF_A_METHOD = (*OF_REJECTS, "method", "time", "evolution", "series", "rate", "plain")
_METHODS: dict[str, dict[str, object]] = {
    "lcu": {},
    "lcu, plain": {"plain": True},
    "lcu, recursive order 2": {"order": 2},
    "lcu, taylor order 2": {"reject": "taylor", "order": 2},
    "lcu, reject qsvt": {"reject": "qsvt"},
    "lcu, evolution qsvt": {"evolution": "qsvt"},
    "lcu, continuous time": {"time": "continuous"},
    "patch": {"method": "patch"},
}
_WAYS: dict[str, dict[str, object]] = {
    "bath": {"method": "bath"},
    "lcu": {},
    "warm": {"initial": "warm"},
}
_FALLING = (1, 5, 0.1, 0.01, 0.001)  # factors on epsilon, in the order in which they get time
_OF_THE_STATE = ("chemical_potential", "particles", "target")


class Inputs(NamedTuple):
    hamiltonian: Reading | str
    beta: float
    options: Mapping[str, Any]

    def given(self, options: Mapping[str, Any]) -> "Inputs":
        return self._replace(options={**self.options, **options})


class Variant(NamedTuple):
    """A problem, or None for the report's own, and where it lies on a curve.

    Attributes:
        series: Its line, on a curve that has several.
    """

    label: str
    x: float
    inputs: Inputs | None
    series: str = ""


class Curve(NamedTuple):
    """`axis` is None where the variants have no order."""

    title: str
    axis: str | None
    points: list[Variant]


def variations(source: str, own: Inputs, num_qubits: int) -> list[Curve]:
    epsilon = own.options["epsilon"]
    betas = [own.beta * x for x in (0.25, 0.5, 1, 2)] if own.beta else [0, 0.25, 0.5, 1]
    by_beta = [Variant(f"{x:g}", x, None if x == own.beta else own._replace(beta=x)) for x in betas]
    by_epsilon = [
        Variant(f"{x:g}", x, None if x == epsilon else own.given({"epsilon": x}))
        for x in (epsilon * factor for factor in (4, 2, 1, 0.5, 0.25))
        if x < 1
    ]
    by_error = Curve("Cost against epsilon", "epsilon", by_epsilon)
    others = [Curve("Methods compared", None, _by_method(own)), crossover(own)]
    if (delta := own.options.get("step_error")) is not None:
        others = []  # none of them has a proof
    if isinstance(delta, float):
        deltas = (delta * factor for factor in (100, 10, 1, 0.1, 0.01) if delta * factor < 1)
        points = [(x, None if x == delta else own.given({"step_error": x})) for x in deltas]
        variants = [Variant(f"{x:g}", x, inputs) for x, inputs in points]
        by_error = Curve("Cost against the error of a step", "step error", variants)
    has_sizes = own.options.get("particles") is None  # a fixed number suits only one size
    return [
        *([_by_size(source, own, num_qubits)] if has_sizes else []),
        Curve("Cost against beta", "beta", by_beta),
        by_error,
        *others,
    ]


def crossover(own: Inputs) -> Curve:
    """Bath cycles, the paper's steps and the warm start, each with its defaults."""
    shared = {name: own.options[name] for name in _OF_THE_STATE if name in own.options}
    epsilon = own.options.get("epsilon", DEFAULTS["epsilon"])
    points = [
        Variant(f"{x:g}", x, own._replace(options=shared | options | {"epsilon": x}), name)
        for x in (epsilon * factor for factor in _FALLING)
        for name, options in _WAYS.items()
        if x < 1
    ]
    return Curve("Bath cycles, lcu and the warm start", "epsilon", points)


def _by_size(source: str, own: Inputs, size: int) -> Curve:
    whole = read(own.hamiltonian)
    if is_model(source) and not graph_file(source):
        axis, label = "n, the qubits of the model", source
        parts = list(_other_sizes(source, whole))
    else:
        axis, label = "n: the terms of H within its first n qubits", f"all {size} qubits"
        if whole.modes:
            axis = "n: the terms of H within the n modes of its first sites"
        sizes = {2, 4, 6, size // 4, size // 2, 3 * size // 4} - {0}
        cut = (_first_qubits(whole, n) for n in sizes if n < size)
        firsts = {part.terms.num_qubits: part for part in cut}
        parts = [(f"first {n}", n, part) for n, part in firsts.items()]
    others = [Variant(name, n, own._replace(hamiltonian=part)) for name, n, part in parts]
    variants = [Variant(label, size, None), *(each for each in others if each.x != size)]
    return Curve("Cost against n", axis, sorted(variants, key=lambda each: each.x))


def _other_sizes(source: str, whole: Reading) -> Iterator[tuple[str, int, Reading | str]]:
    """Of a model: the name, the qubits and H, whose modes are numbered as those of the `whole`."""
    model = described(source)
    dimension = len(model.size.split("x"))
    chosen = numbering(whole.modes) if whole.modes and whole.modes != read(source).modes else None
    sides = {"toric": _SIDES[2], "syk": _SYK_SIZES}.get(model.name) or _SIDES[dimension]
    for side in sides:
        other = model.resized("x".join([str(side)] * dimension))
        with suppress(InputError):  # modes with spin come in pairs, which not every size has
            reading = read(other, convention=chosen)
            yield other, reading.terms.num_qubits, reading if chosen else other


def _first_qubits(reading: Reading, size: int) -> Reading:
    """Of fermions it takes whole sites, and so may have one more."""
    space, qubits = Space(reading.modes), list(range(size))
    graph = space.graph(reading.terms)
    if reading.modes:
        qubits = sorted(graph.whole([x for site in reading.modes.by_site for x in site][:size]))
    terms = tidied(space.factors(reading.terms[graph.inside(qubits)], qubits))
    return replace(reading, terms=terms, modes=space.on(qubits).modes, electrons=None)


def _by_method(own: Inputs) -> list[Variant]:
    """Each method with its own defaults, and the report's problem if that is none of them."""
    common = {**own.options, **{name: DEFAULTS[name] for name in _OF_A_METHOD}}
    if own.options["method"] == "bath":  # it chose no jumps
        common["jumps"] = None
    variants = [
        Variant(name, 0, None if common | method == own.options else own.given(common | method))
        for name, method in _METHODS.items()
    ]
    is_listed = any(each.inputs is None for each in variants)
    return variants if is_listed else [Variant("your options", 0, None), *variants]


def curves(
    plots: Sequence[Curve], own: api.Sampler | None, time_limit: float, *, shown: bool = True
) -> list[Record]:
    """Each point gets its cost, or a sentence where it was refused or skipped.

    The curves take turns, so that a tight limit thins all of them alike.
    """
    variants = {(rank, x.title): each for x in plots for rank, each in enumerate(x.points)}
    lengths = {x.title: len(x.points) for x in plots}
    turns = sorted(variants.items(), key=lambda item: item[0][0] / lengths[item[0][1]])
    tasks = {place: partial(cost, each.inputs) for place, each in turns if each.inputs}
    costs = run_all(tasks, "compiling the plots' points", time_limit=time_limit, shown=shown)
    ours = own and _cost(own)
    found: dict[str, Record] = {x.title: x._asdict() | {"points": []} for x in plots}
    for (rank, title), (label, x, inputs, series) in variants.items():
        point = {"label": label, "x": x, "series": series, "is_own": inputs is None}
        found[title]["points"].append(point | {"cost": costs.get((rank, title), ours)})
    return list(found.values())


def cost(inputs: Inputs) -> Record:
    return _cost(api.compile(inputs.hamiltonian, inputs.beta, progress=False, **inputs.options))


def _cost(sampler: api.Sampler) -> Record:
    """After the planned sweeps. The error is without synthesis."""
    resources = sampler.resources()
    budget = resources.error_budget
    return {
        **{name: getattr(resources, name) for name in ("qubits", "sweeps", "total_cx", "total_t")},
        "error": sampler.plan.budget.total,
        "error_basis": budget["basis"],
        "verdict": sampler.plan.verdict,
        "misses_epsilon": budget["total"] > budget["epsilon"],
    }
