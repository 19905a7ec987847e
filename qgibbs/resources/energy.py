"""How many copies of the state it takes to estimate the energy, or another observable."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from qgibbs.errors import InputError, require_positive
from qgibbs.hamiltonians.bases import measured_together
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.space import SPINS, Space
from qgibbs.recipes.plan import Plan
from qgibbs.resources.variances import deviations, is_exact
from qgibbs.support.display import Displayed
from qgibbs.verify.verdicts import Verdict, claim_for

_USUAL_PRECISION = 1e-3  # of the sum of H's weights
_FINEST_PRECISION = 1e-15  # of the largest weight


@dataclass(frozen=True)
class EnergyCost(Displayed):
    """Estimating <H> by preparing the state afresh for each measurement of all qubits.

    Attributes:
        precision: The standard error that is reached, in the units of H.
        settings: The choices of X, Y or Z on each qubit that it takes to measure all terms.
        copies: Of the state, shared among the settings so as to need the fewest.
        basis: Of the variances behind `copies`: ``"computed"`` in the exact Gibbs state, or
            ``"extrapolated"`` from small parts of the system, which bounds nothing. With a fixed
            number of particles the state has that number, and each part is about as full.
        most_copies: Those that suffice for any state.
        bias: The most by which the energy of a state within epsilon can differ from the exact one.
            More copies do not lower it. None unless the verdict puts the state within epsilon, or
            if a local target does not cover every term.
        t, runtime_seconds: For all copies, one after another. Without a surface code there is no
            run time.
    """

    precision: float
    settings: int
    copies: int
    basis: str
    most_copies: int
    bias: float | None
    t: int
    runtime_seconds: float | None


def require_precision(precision: float | None, hamiltonian: SparseTerms) -> None:
    if precision is None:
        return
    require_positive("precision", precision)
    if precision < (least := _FINEST_PRECISION * np.abs(hamiltonian.coeffs).max()):
        raise InputError(
            f"precision={precision:g} is lost in the rounding of H; give at least {least:.2g}"
        )


def energy_cost(
    hamiltonian: SparseTerms,
    beta: float,
    plan: Plan,
    precision: float | None,
    sweeps: int,
    t: int,
    seconds: float | None,
    space: Space = SPINS,
) -> EnergyCost:
    """The `sweeps`, `t` gates and `seconds` are those that prepare the state once."""
    precision = precision or usual_precision(hamiltonian)
    found = measuring(hamiltonian, hamiltonian, beta, precision, plan, sweeps, space)
    seconds = None if seconds is None else found.copies * seconds
    return replace(found, t=found.copies * t, runtime_seconds=seconds)


def usual_precision(observable: SparseTerms) -> float:
    return _USUAL_PRECISION * (float(np.abs(observable.coeffs) @ (observable.widths > 0)) or 1.0)


def measuring(
    observable: SparseTerms,
    hamiltonian: SparseTerms,
    beta: float,
    precision: float,
    plan: Plan,
    sweeps: int,
    space: Space,
) -> EnergyCost:
    """The copies that any observable takes, without their T gates and their time."""
    weights = np.abs(observable.coeffs) * (observable.widths > 0)
    groups, spreads = _groups_and_spreads(observable, hamiltonian, beta, space)
    copies = _copies(spreads, precision)
    sites = space.graph(observable).widths[weights > 0].max(initial=0)
    is_covered = plan.target == "global" or sites <= (2 if observable is hamiltonian else 1)
    is_within = Verdict(claim_for(plan, sweeps).verdict).is_within
    return EnergyCost(
        precision=float(precision),
        settings=len(groups),
        copies=copies,
        basis="computed" if is_exact(hamiltonian, space) else "extrapolated",
        most_copies=_copies([float(weights[each].sum()) for each in groups], precision),
        bias=2 * plan.epsilon * float(weights.sum()) if is_within and is_covered else None,
        t=0,
        runtime_seconds=None,
    )


@lru_cache(maxsize=1)  # an estimate asks twice
def _groups_and_spreads(
    observable: SparseTerms, hamiltonian: SparseTerms, beta: float, space: Space
) -> tuple[list[list[int]], list[float]]:
    groups = measured_together(observable)
    return groups, deviations(hamiltonian, beta, groups, space, observable)


def _copies(spreads: list[float], precision: float) -> int:
    """Each setting gets a share in proportion to its standard deviation, and at least one."""
    total = sum(spreads) / precision
    return sum(max(1, math.ceil(each / precision * total - 1e-6)) for each in spreads)
