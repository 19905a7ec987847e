"""`price`: the gates and the time that an answer takes, and the cheapest way to measure it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from qgibbs import api
from qgibbs.api import Sampler
from qgibbs.encodings import from_circuit
from qgibbs.errors import InputError
from qgibbs.execution.response import Response
from qgibbs.gates.circuits import to_circuit
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.labels import expression
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.start import read_start
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import MIXES
from qgibbs.resources import prices
from qgibbs.resources.energy import require_precision, usual_precision
from qgibbs.resources.hardware import Hardware
from qgibbs.resources.prices import CHAIN, FRESH, Price, Way
from qgibbs.resources.resources import Resources
from qgibbs.sampler.readout import IsometryStep
from qgibbs.studies.curves import Inputs
from qgibbs.studies.quadrature import Integration
from qgibbs.studies.runner import run_all
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import native_arguments
from qgibbs.verify.readout import stand_in
from qgibbs.verify.verdicts import Verdict, claim_for

ENERGY, FREE_ENERGY = "energy", "free-energy"
_RESPONSE_PRECISION = 0.01  # of the product of the summed weights of A and B
_FEW_STEPS = 8  # of a response's evolution, whose T gates stand for those of all
_MOST_IN_PROBE, _MOST_PER_JUMP = (
    120,
    8,
)  # strings; beyond them, pricing takes far longer than planning


@native_arguments
def price(
    sampler: Sampler,
    answer: HamiltonianLike | Response = ENERGY,
    *,
    precision: float | None = None,
    hardware: Hardware | None = None,
    progress: bool | None = None,
) -> Price:
    """What it costs to measure an answer with a sampler's circuits, counted without building them.

    It takes the cheaper of preparing a fresh copy of the state for each measurement, and reading
    one long chain. That chain is the one of ``sampler.circuit(readout=..., refine=False)``.

    Args:
        sampler: From `compile` or `load`.
        answer: ``"energy"``; an observable; a `Response` of this sampler; or ``"free-energy"``,
            for which samplers with the same options are compiled at a few temperatures.
        precision: The standard error. By default it is a thousandth of the summed weights of H or
            of the observable, and for each value of a response a hundredth of those of A times
            those of B. For the free energy it is the whole error of log Z, as in `thermodynamics`.
        hardware: As for `Resources.physical`.
        progress: Whether long work shows a bar. By default it does so only in a notebook.

    >>> import qgibbs
    >>> found = qgibbs.price(qgibbs.compile("tfim:2", beta=0.5), "Z0 Z1", precision=0.01)
    >>> [way.name for way in found.ways], found.cx == min(way.cx for way in found.ways)
    (['fresh copies', 'one chain'], True)
    """
    if not isinstance(sampler, Sampler):
        raise InputError("price takes a sampler from qgibbs.compile, and then what to measure")
    return priced(
        sampler, sampler.resources(), answer, precision, hardware, shown=is_shown(progress)
    )


def priced(
    sampler: Sampler,
    resources: Resources,
    answer: HamiltonianLike | Response,
    precision: float | None,
    hardware: Hardware | None,
    *,
    shown: bool = False,
) -> Price:
    """The `resources` are the sampler's, for any number of sweeps."""
    if isinstance(answer, Response):
        return _of_response(sampler, resources, answer, precision, hardware)
    name = (
        answer.strip().lower().replace("_", "-").replace(" ", "-")
        if isinstance(answer, str)
        else ""
    )
    if name == FREE_ENERGY:
        return _of_free_energy(sampler, precision, hardware, shown)
    terms = sampler._reading.terms
    if name == ENERGY:
        return _of_observable(sampler, resources, "the energy", terms, precision, hardware)
    observable = read(answer, num_qubits=terms.num_qubits).terms
    words = f"<{answer.strip() if isinstance(answer, str) else expression(observable.operator)}>"
    return _of_observable(sampler, resources, words, observable, precision, hardware)


def _of_observable(
    sampler: Sampler,
    resources: Resources,
    words: str,
    observable: SparseTerms,
    precision: float | None,
    hardware: Hardware | None,
) -> Price:
    require_precision(precision, observable)
    precision, plan, notes = precision or usual_precision(observable), sampler.plan, []
    ways = [prices.on_fresh_copies(resources, observable, precision, hardware)]
    verdict = claim_for(plan, resources.sweeps).verdict
    try:
        way = _on_one_chain(sampler, resources, observable, precision, hardware)
        ways.append(way if Verdict(verdict).is_within else replace(way, bias=None))
    except InputError as error:
        notes.append(f"One chain is not priced, as {str(error).split(';')[0]}.")
    return Price._of(words, precision, ways, plan.objective, verdict, notes)


def _on_one_chain(
    sampler: Sampler,
    resources: Resources,
    observable: SparseTerms,
    precision: float,
    hardware: Hardware | None,
) -> Way:
    """It reads the energy too. With the sampler's own recipe, that takes no search."""
    if sampler.plan.certificate is not None:
        raise InputError("the steps that would read it have no certificate")
    if (verdict := Verdict(sampler.plan.verdict)) is Verdict.MISSED:
        raise InputError("the sampler's steps are known to miss epsilon")
    if not verdict.is_within and MIXES not in sampler.plan.assumptions:
        raise InputError("how long it remembers is unknown, unless you assume the plan's sweeps")
    planner = sampler._reader([] if observable is sampler._reading.terms else [observable])
    if not planner.can_use_own:
        raise InputError("only the coherent construction in discrete time reads with its own steps")
    problem, weights = planner.problem, np.abs(observable.without_constant().coeffs)
    if not weights.any():
        raise InputError("a constant needs no measuring")
    strings, most = sum(map(len, planner.observables)), _MOST_PER_JUMP * len(problem.jumps)
    near = (sum(len(stand_in(x, problem, y)) for x in planner.observables) for y in planner.probes)
    if strings > max(_MOST_IN_PROBE, most) or max(near) > _MOST_IN_PROBE:
        raise InputError(f"a step for each of {strings:,} strings would take too long to count")
    readout, forecast, *_ = planner.own
    if forecast.biases[-1] > 2 * sampler.plan.epsilon * weights.sum():
        raise InputError("the sampler's steps would read it with more bias than epsilon allows")
    reading = readout.after(sampler._chain, resources.sweeps)
    return prices.on_one_chain(resources, reading, forecast, precision, hardware)


def _of_response(
    sampler: Sampler,
    resources: Resources,
    response: Response,
    precision: float | None,
    hardware: Hardware | None,
) -> Price:
    """A test's outcome has a variance of at most 1, and tests share the shots by their weights."""
    if response._planned.chain is not sampler._chain:
        raise InputError("this response is another sampler's; give price that sampler")
    a, b = (SparseTerms.of(each) for each in (response.a, response.b))
    weights = np.outer(np.abs(a.coeffs), np.abs(b.coeffs))
    precision = _RESPONSE_PRECISION * (weights.sum() or 1.0) if precision is None else precision
    require_precision(precision, a.with_coeffs(a.coeffs * np.abs(b.coeffs).max()))
    shots = 2 * np.ceil(2 * weights * weights.sum() / precision / precision - 1e-6).clip(
        1
    )  # of both parts
    copies, controls = shots.sum(), (shots * (a.widths[:, None] + b.widths)).sum()

    counts = [response._propagator.routine(time).counts for time in response.times]
    longest = _evolving(resources, response)
    share = sum(each.size for each in counts) / (longest.sweeps * longest.sweep.size or 1)
    evolving = prices.repeated(longest, copies * share, hardware)
    preparing = prices.repeated(resources, copies * len(counts), hardware)
    verdict = claim_for(sampler.plan, resources.sweeps).verdict
    distance = sampler.plan.epsilon + longest.synthesis.error
    bias = 2 * distance * weights.sum() + response.trotter_error
    way = replace(
        prices.in_turn(FRESH, [preparing, evolving], [0, 0]),
        runs=preparing.runs,
        cx=preparing.cx + int(copies * sum(x.cx for x in counts) + len(counts) * controls),
        bias=float(bias) if Verdict(verdict).is_within else None,
        basis="bound",
    )
    words = f"<A(t)B> at {len(counts):,} time{'s' * (len(counts) > 1)}"
    note = "One chain cannot read a response, as each test uses up the state."
    return Price._of(words, precision, [way], sampler.plan.objective, verdict, [note])


def _evolving(resources: Resources, response: Response) -> Resources:
    """The longest evolution, as sweeps of a few Trotter steps beside an idle control."""
    propagator, size = response._propagator, response.a.num_qubits
    steps = max(1, math.ceil(np.abs(response.times).max() / propagator.step - 1e-9))
    few, gates = min(steps, _FEW_STEPS), QuantumCircuit(size + 1)
    gates.compose(
        to_circuit(propagator.unit(propagator.step)._plain(few)), range(size), inplace=True
    )
    step, cap = IsometryStep(from_circuit(gates, size), ()), response._planned.plan.max_qubits
    chain = Chain(read_start("zero", size), [step], "sweep", cap)
    return prices.beside(resources, chain, math.ceil(steps / few))


def _of_free_energy(
    sampler: Sampler, precision: float | None, hardware: Hardware | None, shown: bool
) -> Price:
    """At the temperatures and the epsilons of `thermodynamics`, if that had to sample."""
    if sampler._chain.recipe is None:
        raise InputError("steps of your own serve one temperature; price a sampler from compile")
    if sampler.plan.certificate is not None:
        raise InputError(
            "a free energy needs the sweeps at other temperatures, and a proved plan assumes only "
            "its own; price a sampler without step_error"
        )
    options = {x: y for x, y in sampler._given.items() if x not in ("rate", "verify")}
    integration = Integration.of(sampler._reading, sampler.beta, precision, options)
    quadrature, own = integration.quadrature, Inputs(sampler._reading, sampler.beta, options)
    spreads = np.array([integration.spread(each) for each in quadrature.betas])
    epsilons = integration.epsilons(quadrature, spreads, is_sampled=True)
    demands = zip(quadrature.betas, epsilons, integration.standard_errors(quadrature), strict=True)
    tasks = {
        float(beta): partial(_point, own.given({"epsilon": x})._replace(beta=beta), y, hardware)
        for beta, x, y in demands
    }
    found = run_all(
        dict(reversed(tasks.items())), "pricing", workers=None, shown=shown, needs_all=True
    )
    for beta, each in found.items():
        if isinstance(each, str):
            raise InputError(f"the sampler at beta {beta:.3g} was {each}; or raise precision")
    points = [each for beta in tasks if not isinstance(each := found[beta], str)]

    weights = quadrature.weights[-1, 2:].tolist()
    fresh = [
        x.ways[0]
        if x.ways[0].bias is None
        else replace(x.ways[0], bias=y * integration.reach(z), is_forecast=True)
        for x, y, z in zip(points, epsilons.tolist(), spreads, strict=True)
    ]
    ways = [prices.in_turn(FRESH, fresh, weights)]
    if all(len(each.ways) > 1 for each in points):
        ways.append(prices.in_turn(CHAIN, [each.ways[1] for each in points], weights))
    if len({each.way for each in points}) > 1:
        best = [y if x.way == FRESH else x.ways[1] for x, y in zip(points, fresh, strict=True)]
        ways.append(prices.in_turn("each where cheaper", best, weights))
    verdict = Verdict.weakest(each.verdict for each in points).value
    listed = ", ".join(f"{each:.3g}" for each in tasks)
    notes = [
        f"The energy is measured at beta {listed}, which a probe has chosen. The precision is that "
        "of log Z, and includes two standard errors, the quadrature and the bias.",
        *dict.fromkeys(note for each in points for note in each.notes),
    ]
    own_words = "the free energy", integration.precision
    return Price._of(*own_words, ways, sampler.plan.objective, verdict, notes)


def _point(inputs: Inputs, precision: float, hardware: Hardware | None) -> Price:
    sampler = api.compile(inputs.hamiltonian, inputs.beta, progress=False, **inputs.options)
    return priced(sampler, sampler.resources(), ENERGY, float(precision), hardware)
