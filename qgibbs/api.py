"""`compile`, and the sampler that it returns."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import (
    ConvergenceWarning,
    InputError,
    about,
    quoted,
    require_choice,
    require_integer,
    require_positive,
    require_seed,
)
from qgibbs.execution import aer_types
from qgibbs.execution.averages import Averages, Scoring
from qgibbs.execution.response import Response, read_numbers
from qgibbs.execution.result import Result
from qgibbs.execution.run import Run, RunOptions
from qgibbs.filters.weights import Filter
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.ensemble import canonical, grand_canonical, read_particles
from qgibbs.hamiltonians.fermions import number_operator
from qgibbs.hamiltonians.formats.lookalikes import refuse_saved_plan
from qgibbs.hamiltonians.formats.objects import is_foreign
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import digest, scaled
from qgibbs.oracles.jumps import JumpsLike
from qgibbs.oracles.source import EvolutionLike, encoded_hamiltonian, read_source
from qgibbs.planner import families
from qgibbs.planner.choosing import as_it_is, choose
from qgibbs.planner.options import Options, is_same
from qgibbs.planner.parsing import parse_options, require_sweeps
from qgibbs.planner.propagation import propagation
from qgibbs.planner.readout import LONGEST_PLANNING, ReadoutPlanner
from qgibbs.planner.reusing import by_hand, inherited, rebuilt, start_to_continue
from qgibbs.problem.asked import OF_SPINS, default_jumps, space_and_jumps
from qgibbs.problem.problem import Problem
from qgibbs.problem.start import MEAN_FIELD, WARM, read_start
from qgibbs.problem.target import Target
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.recipes.plan import Plan, StagePlan
from qgibbs.resources.cliffordt.circuits import GATE_SETS, ProgramCircuit
from qgibbs.resources.cliffordt.protocols import PROTOCOLS
from qgibbs.resources.costs import Ledger
from qgibbs.resources.planned import Planned
from qgibbs.resources.resources import Resources
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import SCHEDULES
from qgibbs.saving.saved import SavedPlan, as_compiled, failures_as_damage, read_bytes
from qgibbs.simulation.ground import at_zero_temperature
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.deadline import one_limit, time_limited
from qgibbs.support.display import Displayed
from qgibbs.support.files import check_output, written_whole
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import is_zero, native, native_arguments, read_beta
from qgibbs.verify.draw import claim_for_draw
from qgibbs.verify.verdicts import Verdict

P = ParamSpec("P")
Observables: TypeAlias = Mapping[str, HamiltonianLike] | Iterable[str]


def _with_like(function: Callable[P, Sampler]) -> Callable[P, Sampler]:
    """What the caller leaves out comes from the sampler `like`, and not from the defaults."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Sampler:
        if (like := keywords.get("like")) is not None:
            if not isinstance(like, Sampler):
                raise InputError(f"like must be a sampler from compile or load, not {quoted(like)}")
            keywords = inherited(DEFAULTS | dict(like._given), keywords)
        return function(*arguments, **keywords)

    cast(FunctionType, call).__kwdefaults__ = function.__kwdefaults__
    return call


@_with_like
def compile(
    hamiltonian: HamiltonianLike | BlockEncoding,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    chemical_potential: float | None = None,
    particles: int | tuple[int, int] | None = None,
    like: Sampler | None = None,
    epsilon: float = 0.02,
    target: str = "global",
    verify: bool = False,
    sweeps: int | None = None,
    step_error: float | str | None = None,
    method: str = "lcu",
    radius: int | None = None,
    construction: str = "coherent",
    time: str = "discrete",
    evolution: EvolutionLike | None = None,
    jumps: JumpsLike | None = None,
    filter: str | Filter = "glauber",
    sigma: float | None = None,
    series: str = "fitted",
    reject: str = "recursive",
    constants: str | None = None,
    closure: str | None = None,
    amplified: bool = False,
    order: int | None = None,
    rate: float | None = None,
    schedule: str = "sweep",
    initial: str | QuantumCircuit | Sampler = "mixed",
    plain: bool = False,
    objective: str = "cx",
    synthesis: str = "mixed-fallback",
    max_qubits: int | None = None,
    time_limit: float = 3600.0,
    progress: bool | None = None,
) -> Sampler:
    """Compile circuits that prepare the Gibbs state e^{−βH}/Z.

    A jump proposes a small change to the state, a step is the circuit that accepts or rejects
    one jump, and a sweep is one step for each jump. The planner chooses how the steps are built
    and how many sweeps to run. Whatever you leave out here, it chooses too.

    Args:
        hamiltonian: Whatever `qgibbs.hamiltonians.load` takes: an operator, a model such as
            ``"tfim:3"``, a Pauli expression or a path. Up to six qubits it may also be a
            block-encoding.
        beta: The inverse temperature, 0 or more.
        temperature: 1/beta in the units of H, which may be given in place of `beta`. For 0 it
            takes the beta at which the ground states hold all but epsilon, if it can find the gap.
        chemical_potential: μ, for the state of H − μN. With it or without, the state of fermions
            spans all particle numbers, unless `particles` is given.
        particles: A fixed number of qubits in |1>, or one for the modes of each spin, as in
            ``(2, 2)``. The Gibbs state, and so every distance and exact value, is then that of the
            states with this number. H must conserve it.
        like: A sampler whose steps' numbers and sweeps are to be used again, with no search, for a
            nearby H or beta or for a larger lattice. The new plan has a verdict of its own. The
            keywords that you leave out are that sampler's, except `verify`.
        epsilon: The target trace distance from the Gibbs state after the planned sweeps.
        target: What epsilon bounds: with ``"global"`` the distance of the whole state, and with
            ``"local"`` that of the sites of each term, taken together.
        verify: Whether to follow the whole system while planning, even if that takes long.
        sweeps: The number in which you assume that the chain mixes. The steps are made accurate
            enough for so many, and the verdict is ``"unknown"``, as mixing is not studied. With
            `verify`, up to six qubits and with bath cycles, the chain is judged all the same.
        step_error: A distance δ in diamond norm, to get steps that are each proved to be within δ
            of a channel that is exactly balanced for H. They are planned from bounds alone, take
            far more gates, and need `sweeps`. With ``"auto"``, δ is such that they drift by half of
            epsilon at most. `Plan.certificate` has the proof's parts.
        method: ``"lcu"`` builds the gates from oracles, so none is a matrix on the system. Its
            coefficients are fitted on a small diagonalised probe, which up to six qubits is the
            whole system. ``"patch"`` synthesises the exact step of each jump's neighbourhood, at a
            cost that is exponential in the size of that.
            ``"bath"`` repeats one tuned cycle of evolution, coupling and reset. That is much
            cheaper, but it is not the paper's algorithm, and its error has a floor.
        radius: Each step uses only the terms within this many bonds of its jump.
        construction: How jumps are balanced. With ``"coherent"`` the accept operator is
            L = √rate·S^[f][A]. ``"fourier"``, ``"phase-estimation"`` and ``"interpolated"`` also
            resolve the energy, to within `sigma`.
        time: ``"discrete"`` for the channel, or ``"continuous"`` for steps of e^{rate·L}, which
            have no reject options.
        evolution: ``"trotter"`` (the default) for product formulas, ``"qsvt"`` for qubitization,
            a block-encoding of H, a function from a time t to a circuit for e^{−iHt}, or a
            `qgibbs.oracles.Simulation` of such a function, which limits t.
        jumps: Letters to put on every qubit, with ``"+-"`` for σ±; ``"fermionic"`` for Majorana
            operators and spin flips; or a self-adjoint list of Pauli sums, block-encodings and
            `qgibbs.oracles.JumpOracle`. The default is ``"fermionic"`` for an H that was given as
            fermions, and else ``"XZ"``. With `particles` it is ``"exchange"``: Z, and swaps along
            the bonds. With ``"auto"`` the planner chooses among one-site jumps, bond operators and
            the symmetries and near-symmetries of H, and `Plan.jump_choice` says why.
        filter: ``"glauber"``, ``"metropolis"``, ``"gaussian"``, or a function f of the energy
            change ν = β·ΔE with f(−ν) = e^{ν/2}f(ν)*.
        sigma: The energy resolution in ν, 1 by default; and the Gaussian filter's width.
        series: ``"fitted"``, or ``"integral"`` for the paper's truncated integral.
        reject: ``"recursive"`` for the operators Kₖ, ``"taylor"`` for the series of K, or
            ``"qsvt"`` for K by QSVT, as a repaired √(I − D) or as a polar factor.
        constants: The recursion's cₖ: ``"tuned"`` (the default without a closure) or ``"paper"``.
        closure: Makes the recursion preserve the trace: ``"sqrt"`` or ``"balanced"``.
        amplified: Whether each level of the recursion is amplified, as in the paper.
        order: The levels of the recursion, or the terms of the Taylor series.
        rate: The factor on the probability of accepting a jump, or a continuous step's time.
        schedule: ``"sweep"`` takes the jumps in turn; ``"random"`` draws each step's jump.
        initial: ``"mixed"``; ``"zero"``; ``"mean-field"`` for the product state of least free
            energy, or for fermions the thermal Hartree-Fock state; a circuit, whose qubits beyond
            the system's are ancillas; another sampler, whose whole chain then runs first; or
            ``"warm"`` for cheaper stages that the planner puts before the steps.
        plain: Whether to leave out the savings: each S is then a sum of its own, K is expanded
            about D = 0, and the product formulas are Strang's and Suzuki's, term by term.
        objective: What the planner minimises: ``"cx"``, or ``"t"`` for the T gates after
            `synthesis`. That also divides epsilon to suit, and takes about twice as long.
        synthesis: How estimates turn rotations into T gates: ``"mixed-fallback"``, which takes the
            fewest, ``"mixed-diagonal"`` or ``"gridsynth"``.
        max_qubits: A cap on the circuit's width, which is met by running fewer steps side by side.
        time_limit: The seconds that planning may take. It ends with a refusal once they are over,
            or are forecast to be too few.
        progress: Whether long work shows a bar. By default it does so only in a notebook.

    Raises:
        InputError: For bad input, and as `TooLargeError` for work that cannot fit.

    Warns:
        ConvergenceWarning: If the jumps are not ergodic, or the verdict is ``"unknown"`` or
            ``"missed"``. With `step_error` an unknown verdict is the rule, and is no warning.

    >>> import qgibbs
    >>> sampler = qgibbs.compile("tfim:2", temperature=2, epsilon=0.05)
    >>> sampler.plan.verdict, len(sampler.steps)
    ('verified', 4)
    >>> round(sampler.run().exact_energy, 4)
    -1.2677
    """
    refuse_saved_plan(hamiltonian)
    if isinstance(hamiltonian, BlockEncoding):
        if evolution not in (None, "qsvt"):
            raise InputError("a block-encoding of H is its own evolution oracle; drop evolution")
        evolution = hamiltonian
    particles = read_particles(particles)
    arguments = dict(locals())
    options = parse_options(arguments, DEFAULTS)
    is_cold, chemical_potential = is_zero(beta, temperature), native(chemical_potential)
    beta = math.inf if is_cold else read_beta(beta, temperature)
    require_choice("schedule", schedule, SCHEDULES)
    if isinstance(hamiltonian, BlockEncoding):
        hamiltonian = encoded_hamiltonian(hamiltonian)
    with time_limited(options.time_limit, "planning", options.to_plan_sooner):
        reading = canonical(grand_canonical(read(hamiltonian), chemical_potential), particles)
        if is_cold:
            reading, beta = at_zero_temperature(reading, options.epsilon, particles)
        arguments["jumps"] = _jumps_for(reading, arguments)
        problem = problem_of(reading, beta, arguments)
        options = replace(options, inherited=_inherited(initial))
        with about(f"temperature 0 stands for beta={beta:.3g}") if is_cold else nullcontext():
            found = choose(problem, options) if like is None else _like(like, problem, options)
    given = {x: arguments[x] for x in DEFAULTS if not is_same(native(arguments[x]), DEFAULTS[x])}
    return _sampler(reading, beta, found, as_compiled(given, problem))


def _like(sampler: Sampler, problem: Problem, options: Options) -> Planned:
    chain = rebuilt(problem, options, sampler.plan, sampler._chain)
    return as_it_is(chain.problem or problem, chain, options.sweeps or sampler.plan.sweeps, options)


def load(path: str | os.PathLike[str]) -> Sampler:
    """The sampler that `Sampler.save` wrote, built again with no search. It runs no code.

    Raises:
        InputError: If the file is damaged, was edited, or is from a later qgibbs.

    Warns:
        ConvergenceWarning: As `compile` did.

    >>> import qgibbs
    >>> qgibbs.compile("Z0", beta=0.5).save("plan.json")
    >>> qgibbs.load("plan.json").plan.verdict
    'verified'
    """
    data = read_bytes(path)
    with about(os.fspath(path)):
        sampler = _restored(data)
    for message in sampler.plan.warnings:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return sampler


def _restored(stored: SavedPlan | str | bytes) -> Sampler:
    """Pickles name this function."""
    saved = stored if isinstance(stored, SavedPlan) else SavedPlan.from_text(stored, DEFAULTS)
    given = {**saved.keywords, **({"initial": _restored(saved.earlier)} if saved.earlier else {})}
    arguments = {**(compile.__kwdefaults__ or {}), **DEFAULTS, **given}
    with failures_as_damage():
        parse_options(arguments, DEFAULTS)
        arguments |= {"initial": "mixed"} if saved.start else {}  # it need not be found again
        problem = problem_of(saved.hamiltonian, read_beta(saved.beta, None), arguments)
        chain = saved.chain(problem, _inherited(arguments["initial"]))
    return Sampler(saved.beta, saved.finding, chain, saved.hamiltonian, given)


def _inherited(initial: object) -> list[ChainStage]:
    if not isinstance(initial, Sampler):
        return []
    return initial._chain.inherited(initial.plan.sweeps, initial.beta)


def _sampler(reading: Reading, beta: float, found: Planned, given: Mapping[str, Any]) -> Sampler:
    for message in found.plan.warnings:
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    sampler = Sampler(float(beta), found.plan, found.chain, reading, given)
    vars(sampler)["_planned"] = found  # it keeps what was counted to choose between plans
    return sampler


def named_observables(observables: Observables) -> dict[str, HamiltonianLike]:
    """A Pauli expression is its own name."""
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    single |= is_foreign(observables)  # a FermionicOp is a mapping too
    if isinstance(observables, Mapping) and not single:
        return dict(observables)
    names = [observables] if single else list(observables)
    if not all(isinstance(name, str) for name in names):
        raise InputError("observables that are not text need names: pass {'name': operator}")
    return {str(name): str(name) for name in names}


def _jumps_for(reading: Reading, arguments: Mapping[str, Any]) -> JumpsLike:
    """Bath cycles have none, and take fermions for spins."""
    if arguments["jumps"] is not None:
        return cast(JumpsLike, arguments["jumps"])
    return (
        OF_SPINS
        if arguments["method"] == "bath"
        else default_jumps(reading, arguments["particles"])
    )


def problem_of(
    hamiltonian: Reading | TermsLike, beta: float, arguments: Mapping[str, Any]
) -> Problem:
    """What the planner is to plan for. The `arguments` are those of `compile`, once checked."""
    reading = (
        hamiltonian
        if isinstance(hamiltonian, Reading)
        else Reading(SparseTerms.of(hamiltonian), "")
    )
    terms, particles = reading.terms.in_standard_order(), read_particles(arguments["particles"])
    size, evolution = terms.num_qubits, arguments["evolution"]
    if particles is not None and not (evolution is None or is_same(evolution, "trotter")):
        raise InputError(
            "only product formulas keep the number of particles; drop evolution, or particles"
        )
    is_continued = isinstance(initial := arguments["initial"], Sampler)
    start = read_start("mixed" if is_continued else initial, size, MEAN_FIELD, WARM)
    space, proposed = space_and_jumps(reading, terms, _jumps_for(reading, arguments), particles)
    jumps, start = families.named(arguments)[-1].jumps(proposed), start.within(space.sector)
    source = read_source("trotter" if evolution is None else evolution, terms, float(beta))
    source, target = replace(source, plain=bool(arguments["plain"])), Target(arguments["target"])
    terms = terms.scaled(beta)
    own = source, jumps, start, arguments["schedule"], target
    problem = Problem(terms, space.graph(terms), *own, space=space)
    if is_continued:
        return replace(problem, start=start_to_continue(problem, initial._chain))
    if is_same(initial, MEAN_FIELD):
        return problem.from_mean_field(reading.modes)
    return problem


_NO_OPTIONS = ("temperature", "like", "time_limit", "progress")  # of the sampler
DEFAULTS = {
    name: x for name, x in (compile.__kwdefaults__ or {}).items() if name not in _NO_OPTIONS
} | {"jumps": OF_SPINS}  # a sampler's keywords name any other default


@dataclass(frozen=True)
class Stage(StagePlan):
    """One of `Sampler.stages`: `sweeps` sweeps of its `steps`.

    Attributes:
        error: The distance from the Gibbs state after this stage, with all that has leaked so far.
        basis: Whether that is ``"measured"``, ``"bounded"``, ``"estimated"`` by the mpdo engine,
            ``"sampled"`` by Monte Carlo or ``"extrapolated"``.
    """

    steps: list[Step] = field(repr=False, hash=False)


@dataclass(frozen=True, eq=False, repr=False)
class Sampler(Displayed):
    """A compiled Gibbs sampler. Get one from `compile`, `load` or `from_steps`.

    Attributes:
        plan: The parameters, the number of sweeps and the error budget.
    """

    beta: float
    plan: Plan
    _chain: Chain
    _reading: Reading
    _given: Mapping[str, Any]  # the keywords of `compile` that were not left at their defaults

    @staticmethod
    @native_arguments
    def from_steps(
        hamiltonian: HamiltonianLike,
        beta: float,
        steps: Iterable[Step],
        sweeps: int | None = None,
        *,
        epsilon: float = 0.02,
        target: str = "global",
        verify: bool = False,
        initial: str | QuantumCircuit = "mixed",
        particles: int | tuple[int, int] | None = None,
        time_limit: float = 3600.0,
    ) -> Sampler:
        """A sampler of steps that you built yourself, to run, count, export and submit them.

        Its verdict comes from following the whole system, and is ``"unknown"`` where that is too
        large. The keywords after `sweeps` are those of `compile`.

        Args:
            hamiltonian: H without beta, although the builders in `qgibbs.sampler` take βH.
            beta: That of the Gibbs state that the steps are to prepare.
            steps: Those of one sweep, in their order. Each is built for the whole system.
            sweeps: By default the fewest that end within epsilon, or else those that come closest.

        >>> from qgibbs import Sampler, models
        >>> from qgibbs.oracles import ProductFormula
        >>> from qgibbs.sampler import fused_step
        >>> formula = ProductFormula(0.5 * models.tfim(2), max_step=0.1)
        >>> steps = [fused_step(jump, formula, nodes=5) for jump in ("X0", "Z0", "X1", "Z1")]
        >>> Sampler.from_steps(models.tfim(2), 0.5, steps, sweeps=10).plan.verdict
        'verified'
        """
        given = {"epsilon": epsilon, "target": target, "verify": verify, "initial": initial}
        given |= (
            {} if (particles := read_particles(particles)) is None else {"particles": particles}
        )
        arguments = DEFAULTS | given | {"time_limit": time_limit}
        options, beta = parse_options(arguments, DEFAULTS), read_beta(beta, None)
        if options.is_warm:
            raise InputError("initial=warm is planned with the steps; use compile, or drop it")
        if isinstance(initial, Sampler):
            raise InputError("only compile continues from a sampler; give its circuit() as initial")
        if sweeps is not None:
            require_integer("sweeps", sweeps, least=1)
        with time_limited(time_limit, "following the steps", "drop verify, or give fewer sweeps"):
            reading = canonical(grand_canonical(read(hamiltonian), None), particles)
            problem = problem_of(reading, beta, arguments | {"jumps": None})
            found = as_it_is(problem, by_hand(problem, steps), sweeps, options)
        return _sampler(reading, beta, found, given)

    @property
    def hamiltonian(self) -> SparsePauliOp:
        """H as it was read, without beta and with its constant and any −μN."""
        return self._reading.operator

    @property
    def steps(self) -> list[Step]:
        """One for each jump, in sweep order. With ``lcu`` a jump and its adjoint share one.

        With ``bath`` there is a single step, which is one cycle.
        """
        return list(self._chain.steps)

    @property
    def stages(self) -> list[Stage]:
        """Those of a warm start or of an earlier sampler, and last the sampler's own."""
        stages = zip(self.plan.stages, self._chain.stages(self.plan.sweeps), strict=True)
        return [Stage(**vars(plan), steps=list(stage.chain.steps)) for plan, stage in stages]

    @native_arguments
    def circuit(
        self,
        sweeps: int | None = None,
        *,
        seed: int | None = None,
        gates: str | None = None,
        step: int | None = None,
        readout: Observables | None = None,
        refine: bool = True,
    ) -> QuantumCircuit:
        """The start, any earlier stages and the steps, with resets. The system's qubits come first.

        Qiskit's statevector primitives are wrong with resets; see `qgibbs.padded`.

        Args:
            sweeps: By default the planned number.
            seed: For the jumps that a random schedule draws. The plan's verdict is for the mean of
                all draws, so the circuit's ``metadata`` has a ``verdict`` and ``evidence`` of its
                own.
            gates: By default CX and one-qubit gates. With ``"clifford+rz"`` it is the circuit whose
                T gates `resources` counts: equal rotations share phasing, and those that are left
                are Rz gates. With ``"clifford+t"`` it is that of ``synthesis="gridsynth"``, with
                every Rz synthesised.
            step: The number of one of `steps`, to get that alone and without resets. Its rotations
                are as fine as the whole chain needs them.
            readout: Observables, or ``[]`` for the energy alone, to get the chain of `sample`. The
                planned sweeps then run first, and `sweeps` more measure the labels of their steps
                into the register ``outcome``. `qgibbs.averages` turns those into values.
            refine: As for `sample`.

        Warns:
            ConvergenceWarning: If the plan is within epsilon, but this draw of it may not be.
        """
        require_seed(seed)
        one, sweeps, draws = self._step(step), self._sweeps(sweeps), np.random.SeedSequence(seed)
        random = np.random.default_rng(draws)
        if readout is not None:
            if gates is not None or step is not None:
                raise InputError("readout is for the whole chain in CX gates; drop gates and step")
            chain, scoring = self._reading_chain(self._to_read(readout), sweeps, refine)
            circuit = chain.circuit(sweeps, random)
            circuit.metadata = {"readout": asdict(scoring)}
            return circuit
        if gates is not None:
            circuit = self._listing(sweeps, gates, one).circuit(random)
        else:
            circuit = one.circuit() if one else self._chain.circuit(sweeps, random)
        if self.plan.schedule == "random" and one is None:
            circuit.metadata = self._judged_draw(sweeps, np.random.default_rng(draws))
        return circuit

    @native_arguments
    def resources(self, sweeps: int | None = None, *, synthesis: str | None = None) -> Resources:
        """What `circuit(sweeps)` costs, without building it.

        Args:
            sweeps: By default the planned number.
            synthesis: By default the one that was given to `compile`. The steps stay the same.
        """
        if synthesis is not None:
            require_choice("synthesis", synthesis, PROTOCOLS)
        ledger = Ledger(self._planned, self._sweeps(sweeps), synthesis)
        return Resources._of(self._reading.terms, self.beta, ledger, sweeps is not None)

    @native_arguments
    def run(
        self,
        sweeps: int | None = None,
        *,
        engine: str | None = None,
        observables: Observables = (),
        shots: int | None = None,
        noise: aer_types.NoiseModel | float | None = None,
        seed: int | None = None,
        max_bond: int | None = None,
        time_limit: float = 3600.0,
        progress: bool | None = None,
    ) -> Result:
        """Simulate the chain and compare it with the exact Gibbs state.

        Args:
            sweeps: By default the planned number.
            engine: ``"aer"``, ``"shots"``, ``"operator"``, ``"mpdo"``, ``"monte-carlo"``,
                ``"trajectories"`` or ``"mps"``. By default ``"shots"`` if `shots` or `noise` is
                given, else ``"aer"`` if it is forecast to take under 20 s, else the first of the
                others that takes the job.
            observables: Pauli expressions, or a mapping from names to operators. For fermions,
                and with `particles`, the particle number is added as ``"N"``.
            shots: For each measured basis; 1000 by default. On ``"monte-carlo"`` the runs, 1000;
                on ``"mps"`` the trajectories, 200; and on ``"trajectories"`` their number, which by
                default is from 8 to 1024, as the forecast of their time allows.
            noise: An Aer noise model, or the probability that a CX depolarises its qubits.
            seed: For the engines that take `shots`. The others draw nothing.
            max_bond: The largest bond dimension on ``"mps"``, 64 by default, or on ``"mpdo"``, 128.
            time_limit: The seconds that it may take. What is forecast to take more is refused at
                once.
            progress: Whether long work shows a bar. By default it does so only in a notebook.
        """
        from qgibbs.execution import engines  # they import Aer, which compiling need not wait for

        size, chain = self.hamiltonian.num_qubits, self._chain
        if chain.recipe is None:  # steps on modes may stand among steps on spins
            chain = chain.on_qubits()
        limits = max_bond, time_limit, is_shown(progress)
        options = RunOptions(engine, shots, noise, seed, *limits, chain.space.sector)
        local = all(len(x.sites) < size for own, _ in chain.stages(0) for x in own.narrow_steps)
        patches = self.plan.method == "patch"
        names = engines.choose(self.hamiltonian, options, local=local, patches=patches)
        asked = self._sweeps(sweeps), self._measured(observables), self._reading.notes
        run = Run(names[0], options, self.hamiltonian, self.beta, self.plan, chain, *asked)
        return engines.follow(run, names)

    @native_arguments
    @one_limit()
    def sample(
        self,
        observables: Observables = (),
        sweeps: int = 1000,
        *,
        seed: int | None = None,
        refine: bool = True,
        engine: str | None = None,
        time_limit: float = 3600.0,
        progress: bool | None = None,
    ) -> Averages:
        """Simulate one long chain, which reads the energy and any observables at every sweep.

        The planned sweeps run first. Each later sweep has a step for every Pauli string of H and of
        the observables, whose label measures that string and leaves the Gibbs state as it is.

        Args:
            observables: Pauli expressions, or a mapping from names to operators.
            sweeps: Those that are read. The errors fall as the root of their number.
            seed: For the outcomes of the steps.
            refine: Whether finer steps are planned if that is needed to keep each bias below a
                third of its error. If not, the steps are the sampler's own, whatever their bias.
            engine: ``"operator"``, the default up to seven qubits, or ``"trajectories"``.
            time_limit, progress: As for `run`.

        Warns:
            ConvergenceWarning: If the chain is too short to tell its errors, if it may not have
                settled, or if a bias is as large as its error.

        >>> import qgibbs
        >>> found = qgibbs.compile("tfim:2", beta=1).sample(["Z0 Z1"], sweeps=1000, seed=1)
        >>> abs(found.energy - found.exact_energy) < 3 * found.energy_error < 0.3
        True
        """
        from qgibbs.execution.sampling import sampled  # it imports Aer

        require_sweeps(sweeps, least=1)
        require_positive("time_limit", time_limit)
        measured, shown = self._to_read(observables), is_shown(progress)
        burn_in = partial(self.run, time_limit=time_limit, progress=shown)
        with time_limited(time_limit, "sampling", "use fewer sweeps"):
            how = RunOptions(engine, None, None, seed, time_limit=time_limit, progress=shown)
            return sampled(self._reader(measured.values()), measured, sweeps, refine, how, burn_in)

    @native_arguments
    def response(
        self,
        a: HamiltonianLike,
        b: HamiltonianLike,
        times: ArrayLike,
        *,
        trotter_error: float | None = None,
        engine: str | None = None,
        shots: int | None = None,
        seed: int | None = None,
        time_limit: float = 3600.0,
        progress: bool | None = None,
    ) -> Response:
        """The correlation <A(t)B> in the prepared state, where A(t) = e^{iHt}Ae^{−iHt}.

        Args:
            a, b: Hermitian operators, or Pauli expressions such as ``"Z0"``.
            times: In the inverse units of H, without beta. They may be negative.
            trotter_error: By how much the product formula may move a value. By default it is
                epsilon, times the summed weights of A and times those of B.
            engine: That prepares the state: ``"aer"``, ``"operator"``, or ``"trajectories"``, which
                is the default above 10 qubits.
            shots, seed: The number of trajectories, and their seed.
            time_limit, progress: As for `run`.

        >>> import qgibbs
        >>> found = qgibbs.compile("Z0", beta=0.5).response("X0", "X0", [0, 1])
        >>> print(found.exact.round(3), abs(found.values - found.exact).max() < 0.04)
        [ 1.   +0.j   -0.416-0.42j] True
        """
        size, listed = self.hamiltonian.num_qubits, read_numbers("times", times)
        first, second = (read(each, num_qubits=size).terms for each in (a, b))
        if engine is not None:
            require_choice("engine", engine, ("aer", "operator", "trajectories"))
        how = RunOptions(engine, shots, None, seed, time_limit=time_limit)
        of_a, of_b = (float(np.abs(each.coeffs).sum()) or 1.0 for each in (first, second))
        allowed = self.plan.epsilon * of_a * of_b if trotter_error is None else trotter_error
        require_positive("trotter_error", allowed)
        with time_limited(time_limit, "choosing the product formula", "give fewer times"):
            keywords = DEFAULTS | {"jumps": None, "particles": self.plan.particles}
            problem = problem_of(self._reading, 1.0, keywords)
            propagator, error, basis = propagation(
                problem, self.beta, first, listed, allowed / of_b
            )
        run = partial(self.run, seed=seed, time_limit=time_limit, progress=progress)
        target = Exact(self.hamiltonian, self.beta, sector=self._chain.space.sector)
        asked = first.operator, second.operator, listed
        return Response(*asked, error * of_b, basis, propagator, self._planned, target, run, how)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as a ``.json`` file, whole or not at all, for `qgibbs.load`.

        Raises:
            InputError: If it has an oracle, a filter function or steps of your own.
        """
        target, text = check_output(path, [".json"]), self._saved().text()
        with written_whole(target) as file:
            file.write(text.encode())

    def _saved(self) -> SavedPlan:
        initial = self._given.get("initial")
        earlier = initial._saved() if isinstance(initial, Sampler) else None
        return SavedPlan.of(self._reading, self.beta, self._given, self.plan, self._chain, earlier)

    def __reduce__(self) -> tuple[Any, ...]:
        """As its file where it can have one, since later releases read that."""
        if any(chain.recipe is None for chain, _ in self._chain.stages(0)):
            return Sampler, (self.beta, self.plan, self._chain, self._reading, self._given)
        saved = self._saved()
        with suppress(InputError):
            return _restored, (saved.text(),)
        return _restored, (saved,)

    def __repr__(self) -> str:
        return (
            f"<Sampler: {self._reading.terms.num_qubits} qubits at beta={self.beta:g}, "
            f"{self.plan.sweeps} sweep{'s' * (self.plan.sweeps != 1)} of {len(self.steps)} steps>"
        )

    @cached_property
    def _planned(self) -> Planned:
        return Planned(self.plan, self._chain)

    def _judged_draw(self, sweeps: int, random: np.random.Generator) -> dict[str, str]:
        plan, hamiltonian = self.plan, scaled(self.hamiltonian, self.beta)
        claim = claim_for_draw(plan, self._chain, hamiltonian, sweeps, random)
        is_promised = sweeps == plan.sweeps and Verdict(plan.verdict).is_within
        if is_promised and not Verdict(claim.verdict).is_within:
            message = (
                f"the circuit's verdict is {claim.verdict}: {claim.evidence}. Average over many "
                "seeds, or use schedule=sweep"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        return claim._asdict()

    def _listing(self, sweeps: int | None, gates: str, step: Step | None) -> ProgramCircuit:
        require_choice("gates", gates, GATE_SETS)
        return ProgramCircuit(self._planned.program(self._sweeps(sweeps)), gates, step)

    def _step(self, number: int | None) -> Step | None:
        if number is None:
            return None
        require_integer("step", number, least=0)
        if number >= len(self._chain.steps):
            last = len(self._chain.steps) - 1
            raise InputError(f"step must be from 0 to {last}, one for each jump")
        return self._chain.steps[number]

    def _sweeps(self, sweeps: int | None) -> int:
        if sweeps is None:
            return self.plan.sweeps
        require_integer("sweeps", sweeps, least=0)
        return int(sweeps)

    @cached_property
    def _readers(self) -> dict[tuple[str, ...], ReadoutPlanner]:
        return {}

    def _reader(self, observables: Iterable[TermsLike]) -> ReadoutPlanner:
        """For the energy and these. It is kept, with what it has planned."""
        asked = [SparseTerms.of(each) for each in observables]
        if (key := tuple(map(digest, asked))) not in self._readers:
            own = self._chain, self.plan, self._given, DEFAULTS, [self._reading.terms, *asked]
            self._readers[key] = ReadoutPlanner.of(*own)
        return self._readers[key]

    def _reading_chain(
        self, measured: Mapping[str, SparsePauliOp], sweeps: int, refine: bool
    ) -> tuple[Chain, Scoring]:
        require_sweeps(sweeps, least=1)
        with time_limited(LONGEST_PLANNING, "planning the readout", "use refine=False"):
            reader = self._reader(measured.values())
            reader.chain_of(reader.first).require_room(sweeps)  # finer steps only take more
            planned = reader.planned(sweeps, refine)
        return reader.chain_of(planned), Scoring.of(planned, measured, sweeps, self.plan.verdict)

    def _to_read(self, observables: Observables) -> dict[str, SparsePauliOp]:
        """A fixed number of particles is not worth reading."""
        if isinstance(observables, int):
            raise InputError(
                f"{observables} is no list of observables; give [] for the energy alone, and the "
                "length of the chain as sweeps="
            )
        named = named_observables(observables)
        is_fixed = self._chain.space.sector is not None
        return {x: y for x, y in self._measured(named).items() if x in named or not is_fixed}

    def _measured(self, observables: Observables) -> dict[str, SparsePauliOp]:
        size = self.hamiltonian.num_qubits
        named = named_observables(observables)
        measured = {x: read(y, num_qubits=size).operator for x, y in named.items()}
        if self._reading.chemical_potential is not None or self._chain.space.sector:
            measured.setdefault("N", number_operator(size).operator)
        return measured
