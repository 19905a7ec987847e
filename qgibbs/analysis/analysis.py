"""`analyze`, and what it returns."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qgibbs.analysis.conserved import ergodicity
from qgibbs.analysis.locality import Tail, central_jump, tails
from qgibbs.analysis.relaxation import FixedPoint, Moment, Relaxation
from qgibbs.errors import TooLargeError, require_choice, require_epsilon, require_positive
from qgibbs.filters.constructions import CLASSICAL, TIMES, require_construction
from qgibbs.filters.weights import Filter
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.structure import scaled
from qgibbs.oracles.jumps import read_unpaired
from qgibbs.problem.start import read_start
from qgibbs.reference import BalancedMap, Reference
from qgibbs.reference.dynamics import Dynamics
from qgibbs.reference.linear import REMEDY
from qgibbs.reference.nonlinear import BASES
from qgibbs.reference.proposals import ProposalsLike
from qgibbs.reference.superoperator import forecast
from qgibbs.support.deadline import time_limited
from qgibbs.support.display import Displayed
from qgibbs.support.limits import require_time
from qgibbs.support.progress import is_shown, progress_bar
from qgibbs.support.scalars import native, read_beta

LARGEST_SYSTEM = 11
_STALLED = 1e-4  # a distance that no rounding explains
_APPLICATIONS = 350  # of the map, in the gap and the trajectory together


@dataclass(frozen=True)
class Analysis(Displayed):
    """The exact chain, from dense matrices. Times are in steps of the channel, or in t of e^{tL}.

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
        decay: Of its operators with the distance from it.
        history: The distance from the Gibbs state on the way there.
        notes: What to know before using these figures.
    """

    construction: str
    time: str
    filter: str | None
    sigma: float | None
    rate: float
    jumps: tuple[str, ...]
    epsilon: float
    initial: str
    energy: float
    balance_residual: float
    fixed_point: FixedPoint | None
    ergodic: bool | None
    conserved: str | None
    gap: float | None
    mixing_time: float | None
    mixing_time_bounds: tuple[float, float] | None
    kraus_rank: int
    jump: str
    jump_kraus_rank: int
    decay: tuple[Tail, ...]
    history: tuple[Moment, ...]
    notes: tuple[str, ...]


def analyze(
    hamiltonian: HamiltonianLike,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    chemical_potential: float | None = None,
    construction: str = "coherent",
    time: str = "discrete",
    jumps: ProposalsLike = "XYZ",
    filter: str | Filter = "glauber",
    sigma: float | None = None,
    rate: float | None = None,
    epsilon: float = 0.02,
    initial: str | QuantumCircuit = "mixed",
    seed: int | None = 0,
    time_limit: float = 3600.0,
    progress: bool | None = None,
) -> Analysis:
    """Analyse the exact chain of one construction. The defaults are the paper's own chain.

    Args:
        hamiltonian, beta, temperature: As for `qgibbs.compile`.
        chemical_potential, epsilon, initial, progress: Likewise.
        construction, jumps, filter, sigma, seed: As for `qgibbs.reference.BalancedMap`.
        time: ``"discrete"`` for the channel that draws one jump a step, or ``"continuous"`` for
            the Lindbladian that sums over the jumps.
        rate: By default 1/s² for the channel, and 1 for the Lindbladian.
        time_limit: The seconds that it may take. What is forecast to take more is refused at once.

    >>> import qgibbs
    >>> analysis = qgibbs.analyze("tfim:2", 1, time="continuous")
    >>> analysis.ergodic, round(analysis.gap, 6)
    (True, 0.561629)
    """
    sigma, epsilon, time_limit = map(native, (sigma, epsilon, time_limit))
    beta = read_beta(beta, temperature)
    require_choice("time", time, TIMES)
    require_construction(construction, filter, sigma)
    require_epsilon(epsilon)
    require_positive("time_limit", time_limit)
    reading = grand_canonical(read(hamiltonian), native(chemical_potential))
    operator = reading.operator
    energies = scaled(operator, beta)
    if (size := operator.num_qubits) > LARGEST_SYSTEM:
        raise TooLargeError(
            f"exact analysis is for up to {LARGEST_SYSTEM} qubits, not {size}; analyse a smaller "
            "piece of the system, or use `estimate`"
        )
    start = read_start(initial, size)
    task = f"analysing construction={construction} on {size} qubits"
    # The jumps' matrices take long to make, so first forecast the least that they could cost.
    with warnings.catch_warnings(action="ignore"):  # they are read again below
        count = len(read_unpaired(jumps, size)) if isinstance(jumps, str) else 1
    require_time(forecast(1, count, 2**size, _APPLICATIONS, is_real=True), time_limit, task, REMEDY)
    reference = Reference(operator, beta=beta)
    balanced = BalancedMap(
        reference, jumps, construction=construction, filter=filter, sigma=sigma, seed=seed
    )
    require_time(balanced._forecast(_APPLICATIONS), time_limit, task, REMEDY)

    with (
        time_limited(time_limit, task, REMEDY),
        progress_bar("analysing", total=4, shown=is_shown(progress)) as advance,
    ):
        dynamics = balanced.channel(rate) if time == "discrete" else balanced.lindbladian(rate)
        residual = dynamics.balance_residual
        advance(1)
        ergodic, conserved = ergodicity(energies, balanced, dynamics)
        advance(1)
        relaxation = Relaxation(reference, dynamics, start.density_matrix())
        mixing_time, bounds = relaxation.time_to(epsilon), relaxation.worst_case(epsilon)
        end = relaxation.fixed_point()
        if end and end.distance > _STALLED and ergodic is not False and not dynamics.gap:
            end = None
        advance(1)
        jump = central_jump(operator, balanced)
        filter_name = filter if isinstance(filter, str) else "custom"
        found = Analysis(
            construction=construction,
            time=time,
            filter=None if construction in CLASSICAL else filter_name,
            sigma=balanced.sigma,
            rate=dynamics.rate,
            jumps=balanced.jumps,
            epsilon=float(epsilon),
            initial=start.name,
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
            decay=tuple(tails(operator, balanced, dynamics, jump)),
            history=tuple(relaxation.history(1.5 * (mixing_time or 100 / dynamics._scale))),
            notes=(*_notes(balanced, dynamics, ergodic), *reading.notes),
        )
    return found._remembering(subject={"beta": beta, "system_qubits": size})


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
