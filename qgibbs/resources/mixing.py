"""What the number of sweeps rests on."""

from dataclasses import dataclass

from qgibbs.encodings.given import UnreadableError
from qgibbs.errors import TooLargeError
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import FOLLOWED, Plan
from qgibbs.resources.gap import LARGEST_SYSTEM, sweep_gap


@dataclass(frozen=True)
class Mixing:
    """The basis of the number of sweeps.

    Attributes:
        basis: ``"computed"`` if the planner followed the whole system's state, ``"extrapolated"``
            if that of probes or sampled runs, which bounds nothing, or ``"user"``.
        planned_sweeps: The number that the error budget is for.
        gap: 1 − |λ₂/λ₁| of one sweep as built. None above six qubits, with opaque jumps, or where
            the eigenvalues do not converge.
        probe_rate: The share of the distance that one exact sweep removes on the planner's probe.
    """

    basis: str
    planned_sweeps: int
    gap: float | None
    probe_qubits: int
    probe_rate: float | None


def sweeps_basis(plan: Plan, *, is_given: bool) -> str:
    planned = "computed" if plan.budget.basis in FOLLOWED else "extrapolated"
    return "user" if is_given else planned


def mixing_of(chain: Chain, plan: Plan, *, is_given: bool) -> Mixing:
    basis = sweeps_basis(plan, is_given=is_given)
    return Mixing(basis, plan.sweeps, _gap(chain), plan.budget.probe_qubits, plan.mixing_rate)


def _gap(chain: Chain) -> float | None:
    if (size := chain.start.num_qubits) > LARGEST_SYSTEM:
        return None
    try:
        channels = chain.channels()
    except (UnreadableError, TooLargeError):
        return None
    return sweep_gap(channels, size, chain.schedule)
