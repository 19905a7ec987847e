"""What the number of sweeps rests on, with the spectral gap of a sweep on a few qubits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
from threadpoolctl import threadpool_limits

from qgibbs.encodings.given import UnreadableError
from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.sector import WIDEST
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import FOLLOWED, MIXES, Plan
from qgibbs.sampler.sweep import swept
from qgibbs.support.arrays import Matrix

LARGEST_SYSTEM = 6
_LARGEST_DENSE = 3
_RESTARTS = 60

Map = Callable[[Matrix], Matrix]


@dataclass(frozen=True)
class Mixing:
    """The basis of the number of sweeps.

    Attributes:
        basis: ``"computed"`` if the planner followed the whole system's state, ``"extrapolated"``
            if that of probes or sampled runs, which bounds nothing, or ``"user"``.
        planned_sweeps: The number that the error budget is for.
        gap: 1 − |λ₂/λ₁| of one sweep as built. With a fixed number of particles it is that among
            their states. None above six qubits or 64 such states, with opaque jumps, or where the
            eigenvalues do not converge.
        probe_rate: The share of the distance that one exact sweep removes on the planner's probe.
    """

    basis: str
    planned_sweeps: int
    gap: float | None
    probe_qubits: int
    probe_rate: float | None


def sweeps_basis(plan: Plan, *, is_given: bool) -> str:
    planned = "computed" if plan.budget.basis in FOLLOWED else "extrapolated"
    return "user" if is_given or MIXES in plan.assumptions else planned


def mixing_of(chain: Chain, plan: Plan, *, is_given: bool) -> Mixing:
    basis = sweeps_basis(plan, is_given=is_given)
    return Mixing(basis, plan.sweeps, _chain_gap(chain), plan.budget.probe_qubits, plan.mixing_rate)


def _chain_gap(chain: Chain) -> float | None:
    size = chain.space.dimension(qubits := chain.start.num_qubits)
    if size > 2**LARGEST_SYSTEM or qubits > WIDEST:
        return None
    if size == 1:
        return 1.0
    try:
        steps = chain.in_own_basis()
        with threadpool_limits(1):
            if chain.schedule != "random":
                return _gap(lambda state: swept(state, steps, chain.schedule), size)
            gap = _gap(lambda state: np.mean([step(state) for step in steps], axis=0), size)
            return 1 - (1 - gap) ** len(steps)
    except (UnreadableError, TooLargeError, ArpackError):
        return None


def _gap(channel: Map, size: int) -> float:
    if size <= 2**_LARGEST_DENSE:
        units = np.eye(size**2, dtype=complex).reshape(-1, size, size)
        images = [channel(each).ravel() for each in units]
        *_, second, first = np.sort(np.abs(np.linalg.eigvals(np.array(images))))
    else:
        first, second = _by_arnoldi(channel, size)
    return max(0.0, round(float(1 - second / first), 12))


def _by_arnoldi(channel: Map, size: int) -> tuple[float, float]:
    """One run would find a repeated eigenvalue once, so the fixed point is taken out first."""
    first, fixed = _leading(channel, np.eye(size, dtype=complex))
    fixed = fixed / fixed.trace()
    generic = np.random.default_rng(0).normal(size=(size, size)).astype(complex)
    second, _ = _leading(lambda state: channel(state) - first * state.trace() * fixed, generic)
    return abs(first), abs(second)


def _leading(channel: Map, start: Matrix) -> tuple[complex, Matrix]:
    operator = LinearOperator(
        (start.size, start.size), lambda x: channel(x.reshape(start.shape)).ravel(), dtype=complex
    )
    (value,), vector = eigs(operator, k=1, v0=start.ravel(), ncv=30, tol=1e-8, maxiter=_RESTARTS)
    return value, vector.reshape(start.shape)
