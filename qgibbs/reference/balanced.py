"""Every balanced construction, behind one interface."""

import math
from functools import cached_property

import numpy as np

from qgibbs.errors import InputError, require_positive, require_seed
from qgibbs.filters.constructions import CLASSICAL, Construction, require_construction
from qgibbs.filters.weights import Filter, require_balanced
from qgibbs.hamiltonians.ensemble import modes_of
from qgibbs.hamiltonians.loading import read
from qgibbs.oracles.fermionic import EXCHANGE, NAMED_JUMPS, majorana_jumps
from qgibbs.reference import linear, nonlinear
from qgibbs.reference.dynamics import Channel, Lindbladian
from qgibbs.reference.gibbs import Reference
from qgibbs.reference.proposals import Proposals, ProposalsLike, read_proposals
from qgibbs.reference.superoperator import Transitions, forecast
from qgibbs.support.arrays import Matrix, real_if_close
from qgibbs.support.scalars import native_arguments

HIGHEST_DECAY = 0.95  # ‖D‖
_FASTEST = 1e100


class BalancedMap:
    """The map T′ of accepted jumps, which one of the paper's constructions makes balanced.

    The coherent construction gives T′[σ] = Σ LσL†, with L = S^[f][A] for each jump A (Theorem 8).
    T′ satisfies detailed balance, but does not preserve the trace: a state σ is accepted with
    probability tr(Dσ), where D = Σ L†L. `channel` and `lindbladian` add what is missing.

    Args:
        reference: The Hamiltonian and the temperature.
        jumps: Jumps as for `qgibbs.compile`, or as matrices. For a classical matrix of proposals,
            give the square roots of its entries.
        construction: One of ``"coherent"``, ``"fourier"``, ``"phase-estimation"``,
            ``"interpolated"`` and ``"davies"`` (Section 4). ``"inverse-metropolis"`` and ``"haar"``
            also take jumps that come without their adjoints (Section 9).
            ``"classical-metropolis"``, ``"classical-glauber"``, ``"classical-hastings"`` and
            ``"classical-noisy"`` are classical chains on the eigenstates of H.
        filter: The filter f, as for `qgibbs.compile`. The paper's γ is |f|².
        sigma: The energy resolution of a construction that has one, in units of 1/β and 1 by
            default. It is also the width of the Gaussian filter.
        seed: The seed of the random bases that ``"haar"`` draws.

    Attributes:
        jumps: The names of the jumps, or of the sets that are accepted and rejected together.
        sigma: The value that was chosen, or None if nothing depends on it.

    >>> from qgibbs.reference import BalancedMap, Reference
    >>> exact = Reference("tfim:2", beta=1)
    >>> for name in ("coherent", "davies"):  # only the first keeps one jump as one operator
    ...     print(name, BalancedMap(exact, "Z0", construction=name).kraus_rank)
    coherent 1
    davies 4
    """

    @native_arguments
    def __init__(
        self,
        reference: Reference,
        jumps: ProposalsLike | Proposals = "XYZ",
        *,
        construction: str = "coherent",
        filter: str | Filter = "glauber",
        sigma: float | None = None,
        seed: int | None = 0,
    ) -> None:
        if not isinstance(reference, Reference):
            raise InputError("a BalancedMap takes a Reference, as in Reference('tfim:3', beta=1)")
        require_construction(construction, filter, sigma)
        require_seed(seed)
        self._basis, self._seed = reference._basis, seed
        if isinstance(jumps, str) and jumps in NAMED_JUMPS:
            jumps = _named(jumps, reference)
        self._proposals = read_proposals(jumps, len(self._basis), construction)
        self._sets = [_without_phases(self._basis.into(each)) for each in self._proposals.sets]
        self._construction = Construction.chosen(construction, filter, sigma, self._spread)
        require_balanced(self._construction.filter, float(self._basis.nu.max()))
        self._has_named_filter = isinstance(filter, str)
        self.jumps, self.sigma = tuple(self._proposals.names), self._construction.sigma

    def kraus(self) -> Matrix:
        """The Kraus operators of T′, stacked along the first axis."""
        return self._basis.out_of(Transitions.joined(self._groups).kraus())

    @cached_property
    def kraus_rank(self) -> int:
        """The fewest Kraus operators that make T′, ignoring weights below 1e-12 of the largest."""
        return Transitions.joined(self._groups).rank()

    @native_arguments
    def channel(self, rate: float | None = None) -> Channel:
        """Complete T′ to a channel: the mean over the jumps of σ ↦ rate·T′[σ] + KσK† (Lemma 3).

        The default `rate` is the 1/s² of Section 6, with s = 1 + ln(1 + β‖H‖/2)/π, lowered if need
        be so that no jump has rate·‖D‖ above 0.95. A given rate that exceeds this limit is refused.
        """
        if rate is None:
            s = normalisation(self._basis.beta * float(np.abs(self._basis.levels).max()))
            rate = 1 / max(s**2, self._strength / HIGHEST_DECAY)
        require_positive("rate", rate)
        require_rate(rate, self._strength)
        return Channel(self._basis, self._groups, float(rate))

    @native_arguments
    def lindbladian(self, rate: float | None = None) -> Lindbladian:
        """Complete rate·T′ to a Lindbladian, by adding its decay and its coherent term (Lemma 1).

        The jumps are summed, where a channel averages them. The default `rate` is 1.
        """
        rate = 1.0 if rate is None else rate
        require_positive("rate", rate)
        if not 1 / _FASTEST < rate * self._strength < _FASTEST:
            raise InputError(
                f"at rate={rate:g} these jumps decay as {rate * self._strength:.3g}, beyond "
                "floating point; bring the rate and the jumps nearer to 1"
            )
        return Lindbladian(self._basis, self._groups, float(rate))

    @cached_property
    def _groups(self) -> list[Transitions]:
        """One for each set of jumps. All have the same weights."""
        construction, basis, sets = self._construction, self._basis, self._sets
        if construction.name == "haar":
            weights, sets = nonlinear.haar(sets, construction.filter, basis, self._seed)
        elif construction.name in CLASSICAL:
            weights, sets = nonlinear.classical(sets, construction, basis.nu)
        else:
            if construction.name == "inverse-metropolis" and not self._proposals.self_adjoint:
                sets = [nonlinear.inverse_metropolis(*sets)]
            weights = linear.weights(construction, basis)
        if not any(each.any() for each in sets):
            raise InputError(
                f"construction={construction.name} accepts none of these jumps, as no move that "
                "they propose can be undone; add jumps that can undo them"
            )
        weights = real_if_close(weights)
        return [Transitions(weights, real_if_close(each)) for each in sets]

    @property
    def _is_ergodicity_of_jumps(self) -> bool:
        """Whether it is ergodic just if H and the jumps share no symmetry."""
        is_linear = self._construction.name not in (*CLASSICAL, "haar")
        return is_linear and self._proposals.self_adjoint and self._has_named_filter

    def _forecast(self, applications: int) -> float:
        """About the seconds that it takes to build, complete and so often apply, if it fits."""
        name, size, groups = self._construction.name, len(self._basis), len(self._sets)
        count = linear.weight_count(self._construction, self._basis.nu)
        operators, seconds = sum(map(len, self._sets)), 0.0
        is_real = not any(map(np.iscomplexobj, self._sets))
        if name in CLASSICAL or name == "haar":
            count, operators = size**2, groups
        if name == "haar" and (widest := int(self._basis.degeneracies.max()) ** 2) > 1:
            count, operators, is_real = len(self._basis.degeneracies) ** 2, groups * widest, False
            seconds = 1e-9 * nonlinear.BASES * operators * size**2 * (size + widest / 2)
        return seconds + forecast(count, operators, size, applications, is_real=is_real)

    @cached_property
    def _strength(self) -> float:
        """The largest ‖D‖ at rate 1."""
        return max(float(np.linalg.eigvalsh(each.decay)[-1]) for each in self._groups)

    @property
    def _spread(self) -> float:
        """The largest root-mean-square energy change of a jump."""
        return max(
            float(np.linalg.norm(x * self._basis.nu) / np.linalg.norm(x)) for x in self._sets
        )


def normalisation(norm: float) -> float:
    """The paper's s, a bound on the norm of S⁻ for ‖βH‖ = norm (Proposition 5)."""
    return 1 + math.log1p(norm / 2) / math.pi


def require_rate(rate: float | None, strength: float) -> None:
    if rate is not None and rate * strength > HIGHEST_DECAY * (1 + 1e-12):
        raise InputError(
            f"rate={rate:g} makes ‖D‖ = {rate * strength:.3g}, and a step needs it "
            f"below 1; use a rate under {HIGHEST_DECAY / strength:.3g}"
        )


def _named(jumps: str, reference: Reference) -> Proposals:
    if jumps == EXCHANGE:
        raise InputError("jumps=exchange is for a fixed number; give particles to qgibbs.analyze")
    if reference._operator is None:
        raise InputError("a matrix tells no modes for jumps=fermionic; give H as an operator")
    return Proposals.of(majorana_jumps(modes_of(read(reference._operator))))


def _without_phases(operators: Matrix) -> Matrix:
    """The same map, and real if it can be: Y becomes ±iY."""
    flat = operators.reshape(len(operators), -1)
    largest = flat[np.arange(len(flat)), np.abs(flat).argmax(axis=1)]
    return real_if_close(operators * (np.abs(largest) / largest)[:, None, None])
