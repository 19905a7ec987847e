"""`analyze`, and what it returns."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.analysis import sampling
from qgibbs.analysis.conserved import ergodicity
from qgibbs.analysis.locality import Tail, central_jump, jump_distances, tails
from qgibbs.analysis.proposing import as_compiled, chosen_jumps
from qgibbs.analysis.relaxation import FixedPoint, Moment, Relaxation
from qgibbs.analysis.sampling import Sampling
from qgibbs.errors import (
    InputError,
    TooLargeError,
    require_choice,
    require_epsilon,
    require_positive,
)
from qgibbs.filters.constructions import CLASSICAL, TIMES, require_construction
from qgibbs.filters.weights import Filter
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.ensemble import canonical, grand_canonical, read_particles, read_sector
from qgibbs.hamiltonians.formats.objects import is_foreign
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.sector import WIDEST, Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import JumpsLike, read_unpaired
from qgibbs.problem.mean_field import mean_field_start
from qgibbs.problem.start import MEAN_FIELD, read_start
from qgibbs.reference import BalancedMap, Reference
from qgibbs.reference.dynamics import Dynamics
from qgibbs.reference.linear import REMEDY
from qgibbs.reference.nonlinear import BASES
from qgibbs.reference.proposals import Proposals, ProposalsLike
from qgibbs.reference.superoperator import forecast
from qgibbs.simulation.ground import at_zero_temperature
from qgibbs.support.deadline import time_limited
from qgibbs.support.display import Displayed
from qgibbs.support.limits import require_time
from qgibbs.support.progress import is_shown, progress_bar
from qgibbs.support.scalars import is_zero, native, read_beta

LARGEST_SYSTEM = 11
_ALWAYS_DENSE = 9  # qubits; a larger system is sampled, unless its matrices fit the time limit
_USUAL_LIMIT, _QUICK = 3600.0, 600.0  # seconds: without a limit, and for that choice
_STALLED = 1e-4  # a distance that no rounding explains
_APPLICATIONS = 350  # of the map, in the gap and the trajectory together


@dataclass(frozen=True)
class Analysis(Displayed):
    """The exact chain. Times are in steps of the channel, or in t of e^{tL}.

    Only the ``"dense"`` engine has matrices. The others sample the relaxation time, and leave what
    needs matrices None or empty.

    Attributes:
        rate: The factor on the balanced map.
        energy: Of the Gibbs state.
        balance_residual: The norm of the discriminant less its adjoint, over ‖D‖ if continuous.
        fixed_point: Where the chain ends from its start; None if it is too slow to follow.
        ergodic: Whether the Gibbs state is the only fixed point; None if that is not known.
        conserved: What the chain conserves, if that was found: a Pauli expression, or the mirror.
        gap: 1 − λ₂ of the channel, or −λ₂ of the Lindbladian. It is 0 if it is within rounding of
            that, and None if its iteration does not converge.
        mixing_time: Measured from the start until within epsilon; None if that is not seen.
        mixing_time_bounds: From the gap, below and above, on the time that the worst start takes.
        kraus_rank: Of the balanced map for all the jumps, without K.
        jump: The one for which the next two are given.
        jump_kraus_rank: Of the balanced map for that jump.
        decay: Of its operators with the distance from it. Empty for a fixed number of particles.
        history: The distance from the Gibbs state on the way there.
        notes: What to know before using these figures.
        engine: ``"dense"``, ``"trajectories"`` or ``"monte-carlo"``.
        relaxation_time: 1/gap, exact or sampled. It is None without a gap, or if unknown.
        relaxation_time_error: Its standard error with the method's own bias, and 0 if it is exact.
        relaxation_time_at_least: In place of both, a lower limit if the runs did not relax.
        sampling: What was followed, if the engine samples.
        particles: Their number, if it is fixed. All figures are then for the states with so many.
        sector_states: How many those are.
    """

    construction: str
    time: str
    filter: str | None
    sigma: float | None
    rate: float
    jumps: tuple[str, ...]
    epsilon: float
    initial: str
    energy: float | None = None
    balance_residual: float | None = None
    fixed_point: FixedPoint | None = None
    ergodic: bool | None = None
    conserved: str | None = None
    gap: float | None = None
    mixing_time: float | None = None
    mixing_time_bounds: tuple[float, float] | None = None
    kraus_rank: int | None = None
    jump: str | None = None
    jump_kraus_rank: int | None = None
    decay: tuple[Tail, ...] = ()
    history: tuple[Moment, ...] = ()
    notes: tuple[str, ...] = ()
    engine: str = "dense"
    relaxation_time: float | None = None
    relaxation_time_error: float | None = None
    relaxation_time_at_least: float | None = None
    sampling: Sampling | None = None
    particles: int | tuple[int, int] | None = None
    sector_states: int | None = None


def analyze(
    hamiltonian: HamiltonianLike,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    chemical_potential: float | None = None,
    particles: int | tuple[int, int] | None = None,
    construction: str = "coherent",
    time: str = "discrete",
    jumps: ProposalsLike | None = None,
    filter: str | Filter = "glauber",
    sigma: float | None = None,
    rate: float | None = None,
    epsilon: float = 0.02,
    initial: str | QuantumCircuit = "mixed",
    seed: int | None = 0,
    engine: str | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Analyse the exact chain of one construction. The defaults are the paper's own chain.

    Args:
        hamiltonian, beta, temperature: As for `qgibbs.compile`.
        chemical_potential, epsilon, initial, progress: Likewise.
        particles: Likewise. Only the dense engine takes it, for up to 2,048 states.
        construction, filter, sigma, seed: As for `qgibbs.reference.BalancedMap`.
        jumps: Likewise. The default is ``"XYZ"``, also for fermions, and with `particles` it is
            ``"exchange"``.
        time: ``"discrete"`` for the channel that draws one jump a step, or ``"continuous"`` for
            the Lindbladian that sums over the jumps.
        rate: By default 1/s² for the channel, and 1 for the Lindbladian.
        engine: ``"dense"`` gives every figure exactly, and is the default up to nine qubits.
            Beyond, the relaxation time is sampled: by ``"monte-carlo"`` if the terms commute, and
            else by ``"trajectories"``. The `seed` is also theirs.
        time_limit: The seconds that it may take, 3600 by default. What is forecast to take more is
            refused at once. Sampling plans for a quarter of it, and by default for 25 s.

    >>> import qgibbs
    >>> analysis = qgibbs.analyze("tfim:2", 1, time="continuous")
    >>> analysis.ergodic, round(analysis.gap, 6)
    (True, 0.561629)
    """
    sigma, epsilon, time_limit = map(native, (sigma, epsilon, time_limit))
    beta = math.inf if (is_cold := is_zero(beta, temperature)) else read_beta(beta, temperature)
    require_choice("time", time, TIMES)
    require_construction(construction, filter, sigma)
    require_epsilon(epsilon)
    limit = _USUAL_LIMIT if time_limit is None else time_limit
    require_positive("time_limit", limit)
    particles = read_particles(particles)
    reading = canonical(grand_canonical(read(hamiltonian), native(chemical_potential)), particles)
    if is_cold:
        reading, beta = at_zero_temperature(reading, epsilon, particles)
    terms, size = reading.terms.scaled(beta), reading.terms.num_qubits
    start, subject = read_start(initial, size, MEAN_FIELD), {"beta": beta, "system_qubits": size}
    if isinstance(initial, str) and initial == MEAN_FIELD:
        start = mean_field_start(
            terms, reading.modes, None if particles is None else read_sector(reading, particles)
        )
    task = f"analysing construction={construction} on {size} qubits"
    filter_name = filter if isinstance(filter, str) else "custom"
    named = None if construction in CLASSICAL else filter_name
    as_analysis = partial(
        Analysis, construction, time, named, epsilon=float(epsilon), initial=start.name
    )
    if isinstance(jumps, Iterator) and not is_foreign(jumps):
        jumps = list(jumps)  # they are read more than once
    jumps = chosen_jumps(jumps, particles)
    space, compiled = as_compiled(reading, jumps, particles)
    jumps, sector = cast(ProposalsLike, compiled) or jumps, space.sector
    if sector:
        engine, start = _sector_engine(engine, sector), start.within(sector)
    else:
        engine = _engine(engine, terms, jumps, construction, time_limit or _QUICK)
    if engine != "dense":
        with time_limited(limit, task, sampling.REMEDY):
            chain = sampling.ExactChoices(time, cast(JumpsLike, jumps), filter, sigma, native(rate))
            fields = sampling.sampled(engine, terms, chain, native(seed), time_limit, progress)
        fields["notes"] += tuple(reading.notes)
        return as_analysis(engine=engine, **fields)._remembering(subject=subject)

    operator = reading.operator
    require_time(_least_seconds(jumps, size, sector), limit, task, REMEDY)
    reference = _in_sector(operator, beta, sector) if sector else Reference(operator, beta=beta)
    proposals = Proposals.of(compiled, sector) if compiled else jumps
    balanced = BalancedMap(
        reference, proposals, construction=construction, filter=filter, sigma=sigma, seed=seed
    )
    require_time(balanced._forecast(_APPLICATIONS), limit, task, REMEDY)

    with (
        time_limited(limit, task, REMEDY),
        progress_bar("analysing", total=4, shown=is_shown(progress)) as advance,
    ):
        dynamics = balanced.channel(rate) if time == "discrete" else balanced.lindbladian(rate)
        residual = dynamics.balance_residual
        advance(1)
        ergodic, conserved = ergodicity(terms.operator, balanced, dynamics, sector)
        advance(1)
        relaxation = Relaxation(reference, dynamics, start.density_matrix(sector))
        mixing_time, bounds = relaxation.time_to(epsilon), relaxation.worst_case(epsilon)
        end = relaxation.fixed_point()
        if end and end.distance > _STALLED and ergodic is not False and not dynamics.gap:
            end = None
        advance(1)
        distances = jump_distances(operator, balanced, space, compiled)
        jump = central_jump(balanced, distances)
        found = as_analysis(
            sigma=balanced.sigma,
            rate=dynamics.rate,
            jumps=balanced.jumps,
            energy=reference.energy,
            balance_residual=residual,
            fixed_point=end,
            ergodic=ergodic,
            conserved=conserved,
            gap=dynamics.gap,
            mixing_time=mixing_time,
            mixing_time_bounds=bounds,
            kraus_rank=balanced.kraus_rank,
            jump=balanced.jumps[jump],
            jump_kraus_rank=balanced._groups[jump].rank(),
            decay=tuple(tails(balanced, dynamics, jump, distances[jump], space)),
            history=tuple(relaxation.history(1.5 * (mixing_time or 100 / dynamics._scale))),
            notes=(*_notes(balanced, dynamics, ergodic), *reading.notes),
            relaxation_time=1 / dynamics.gap if dynamics.gap else None,
            relaxation_time_error=0.0 if dynamics.gap else None,
            particles=particles,
            sector_states=sector.dimension if sector else None,
        )
    return found._remembering(subject=subject)


def _engine(
    asked: str | None, terms: SparseTerms, jumps: ProposalsLike, construction: str, seconds: float
) -> str:
    size, why = terms.num_qubits, ""
    if asked is not None:
        require_choice("engine", asked, ["dense", *sampling.ENGINES])
    if asked in sampling.ENGINES:
        if obstacle := sampling.obstacle(asked, terms, jumps, construction):
            raise InputError(f"{obstacle}; leave out engine={asked}")
        return asked
    if asked is None and size > _ALWAYS_DENSE:
        with suppress(TooLargeError):
            if size <= LARGEST_SYSTEM and _least_seconds(jumps, size) <= seconds:
                return "dense"
        obstacles = []
        for name in sampling.ENGINES:
            if not (obstacle := sampling.obstacle(name, terms, jumps, construction)):
                return name
            obstacles.append(obstacle)
        why = f", and no relaxation time can be sampled: {', and '.join(dict.fromkeys(obstacles))}"
    if size > LARGEST_SYSTEM:
        raise TooLargeError(
            f"exact analysis is for up to {LARGEST_SYSTEM} qubits, not {size}{why}; analyse a "
            "smaller piece of the system, or use `estimate`"
        )
    return "dense"


def _sector_engine(asked: str | None, sector: Sector) -> str:
    if asked not in (None, "dense"):
        require_choice("engine", asked, ["dense", *sampling.ENGINES])
        raise InputError(
            f"sampled runs start with any number of particles; leave out engine={asked}, or "
            "particles"
        )
    if sector.dimension > 2**LARGEST_SYSTEM or sector.num_qubits > WIDEST:
        raise TooLargeError(
            f"a fixed number of particles is analysed for up to {2**LARGEST_SYSTEM:,} states on "
            f"up to {WIDEST} qubits; analyse a smaller system, or use `estimate`"
        )
    return "dense"


def _in_sector(operator: SparsePauliOp, beta: float, sector: Sector) -> Reference:
    """The paper's rate depends on ‖H‖, so what is constant in the sector is kept apart."""
    matrix = sector.matrix(operator)
    constant = float(matrix.trace().real) / len(matrix)
    reference = Reference(matrix - constant * np.eye(len(matrix)), beta=beta)
    reference.energy += constant
    return reference


def _least_seconds(jumps: ProposalsLike, size: int, sector: Sector | None = None) -> float:
    """The jumps' matrices take long to make, so this forecasts the least that they could cost."""
    listed = jumps if isinstance(jumps, list | tuple) else [jumps]
    count = len(listed)
    if all(isinstance(each, str) for each in listed):
        with warnings.catch_warnings(action="ignore"):  # they are read again
            count = len(read_unpaired(cast(JumpsLike, jumps), size))
    return forecast(1, count, sector.dimension if sector else 2**size, _APPLICATIONS, is_real=True)


def _notes(balanced: BalancedMap, dynamics: Dynamics, ergodic: bool | None) -> Iterator[str]:
    if dynamics.gap is None:
        yield (
            "Lanczos' iteration for the gap did not converge. That happens when many modes are "
            "very slow."
        )
    elif not dynamics.gap and ergodic is not False:
        yield f"The gap is below {dynamics._resolution:.1g}, which rounding cannot tell from 0."
    name = balanced._construction.name
    if name == "haar" and balanced._basis.degeneracies.max() > 1:
        yield f"H is degenerate: this is a mean over {BASES} random bases, which the seed picks."
    if name in CLASSICAL:
        yield (
            "A classical chain moves between eigenstates of H, in the solver's basis where they "
            "are degenerate. The gap includes the decay of coherences between them."
        )
