"""One fused step with parameters of the user's choice, fitted for its own jump."""

import math

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import Pauli
from qgibbs.errors import InputError, TooLargeError, quoted, require_integer, require_positive
from qgibbs.filters.changes import blurred, spectrum
from qgibbs.filters.double import Changes, DoubleSeries
from qgibbs.filters.fit import Band
from qgibbs.filters.weights import Filter, glauber, require_balanced
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.jumps import Jump, read_jumps, strings
from qgibbs.oracles.stepping import SteppingSimulator, stepped
from qgibbs.sampler.completion import Completion
from qgibbs.sampler.fused import Fused, FusedStep
from qgibbs.sampler.mixer import isometric_alpha
from qgibbs.sampler.passes import Passes
from qgibbs.sampler.step import Step
from qgibbs.support.scalars import native_arguments

_PROBE = 6  # qubits, as in the planner
_MOST_MODES = 160  # the mixer's gates grow as their square, and its fit as their cube
_MOST_DECAY = 0.95  # nearer to 1, no fitted K keeps the leak small
_LIKENESS = 0.2  # what the filter's shape weighs in the fit, beside detailed balance
_RIDGE = 2e-4  # the price of large coefficients, which would need more amplification
_SPACINGS = np.geomspace(0.1, 2, 31)  # in half turns across the usual energy changes


@native_arguments
def fused_step(
    jump: HamiltonianLike | Pauli,
    formula: SteppingSimulator,
    *,
    nodes: int = 5,
    spacing: float | None = None,
    rate: float = 0.5,
    filter: Filter = glauber,
) -> Step:
    """The default kind of step, in which the accept and the reject operator share their gates.

    With A(t) = e^{iHt}Ae^{−iHt} at `nodes` evenly spaced times around 0, its Kraus operators are

        L = √rate·Σₚ cₚA(tₚ) ≈ √rate·S^[f][A]   and   K = s·I + Σ M_qp·A(t_q)A(tₚ),

    where K is the first reject operator I − S⁻[L†L] with a correction that brings L†L + K†K closer
    to I. The numbers c, s and M are fitted on a probe that is diagonalised: the whole system up to
    six qubits, and otherwise six qubits around the jump. Nothing here checks the step's error.

    Args:
        jump: A, as a Hermitian Pauli sum such as ``"X0"``.
        formula: A `qgibbs.oracles.ProductFormula` or `Simulation` of H, which includes beta.
        nodes: The number of times. Each takes one ancilla for each Pauli string of the jump.
        spacing: The distance between two times. By default it is the one that fits best.
        rate: The factor on the probability of accepting. A higher one mixes faster and errs more.
        filter: f, one of `qgibbs.filters` or any function with f(−ν) = e^{ν/2}f(ν)*.

    Returns:
        A step whose circuit has the system first, then the qubit that is 1 for a rejection, the
        qubits of the times, and one for padding.

    >>> from qgibbs.oracles import ProductFormula
    >>> from qgibbs.sampler import fused_step
    >>> step = fused_step("X0", ProductFormula("tfim:2", max_step=0.1), nodes=3)
    >>> step.counts().qubits, step.counts().queries["jump"]
    (7, 18)
    """
    if not isinstance(formula, SteppingSimulator):
        raise InputError(
            "a fused step needs a ProductFormula or a Simulation from qgibbs.oracles, not a "
            f"{type(formula).__name__}; for qubitization, build a nested step"
        )
    if not callable(filter):
        raise InputError(
            f"filter must be a function such as filters.metropolis, not {quoted(filter)}"
        )
    require_integer("nodes", nodes, least=1)
    require_positive("rate", rate)
    if spacing is not None:
        require_positive("spacing", spacing)
    own = _one_jump(jump, size := formula.hamiltonian.num_qubits)
    if nodes * len(strings([own])) > _MOST_MODES:
        raise TooLargeError(f"the times would take over {_MOST_MODES} qubits; use fewer nodes")

    probe, there = (
        (formula.hamiltonian, own) if size <= _PROBE else _probe(formula.hamiltonian, own)
    )
    band, changes = _changes(probe, there, is_whole=size <= _PROBE)
    require_balanced(filter, band.width)
    half_turn = math.pi / (min(band.width, 2 * band.spread) + 1)
    spacings = (half_turn * _SPACINGS).tolist() if spacing is None else [spacing]
    fits = (DoubleSeries(filter, changes, x, nodes, _LIKENESS, _RIDGE) for x in spacings)
    series = min(fits, key=lambda each: math.hypot(each.misfit, _LIKENESS * each.deviation))

    passes = on_probe = Passes(own, nodes, stepped(formula, series.spacing))
    if size > _PROBE:
        nearly_exact = ProductFormula(probe, max_step=0.02 / (band.width + 1), order=4)
        on_probe = Passes(there, nodes, stepped(nearly_exact, series.spacing))
    accept = np.vstack(list(on_probe.singles(series.coefficients[None])))
    if (decay := rate * float(np.linalg.norm(accept, 2)) ** 2) > _MOST_DECAY:
        raise InputError(
            f"at rate={rate:g} the jump is accepted with a probability of up to {decay:.2g}, and "
            f"the limit is {_MOST_DECAY}; use a rate below {rate * _MOST_DECAY / decay:.2g}"
        )
    mixer = Completion(series, [on_probe]).sums(rate).mixer(passes.expansion)
    return FusedStep.of(Fused(passes, mixer, isometric_alpha(mixer.norm), series.filter), own.name)


def _one_jump(jump: HamiltonianLike | Pauli, size: int) -> Jump:
    found = read_jumps([SparsePauliOp(jump.label) if isinstance(jump, Pauli) else jump], size)
    if len(found) > 1 or found[0].oracle is not None:
        raise InputError(
            "a fused step takes one jump as a Pauli sum, such as 'X0'; for a block-encoding, "
            "build a nested step"
        )
    return found[0]


def _probe(hamiltonian: SparsePauliOp, jump: Jump) -> tuple[SparsePauliOp, Jump]:
    """The terms on the jump's sites and on those most strongly coupled to it."""
    if len(jump.sites) > _PROBE:
        raise TooLargeError(f"a jump on over {_PROBE} qubits fits no probe; build a nested step")
    graph = SiteGraph.of_spins(terms := SparseTerms.of(hamiltonian))
    by_rank = zip(*(graph.strongest_around(site, _PROBE) for site in jump.sites), strict=True)
    sites = list(dict.fromkeys(site for rank in by_rank for site in rank))[:_PROBE]
    return terms[graph.inside(sites)].on(sites).simplified().operator, jump.on(sites)


def _changes(probe: SparsePauliOp, jump: Jump, *, is_whole: bool) -> tuple[Band, Changes]:
    nu, mixed, thermal = spectrum(probe.to_matrix(), jump.matrices())
    spread = float(spreads(probe, strings([jump])).max())
    band = Band(float(nu.max()) if spread else 0.0, spread or math.inf)
    return band, blurred(band, [(nu, mixed + thermal)], is_whole=is_whole)
