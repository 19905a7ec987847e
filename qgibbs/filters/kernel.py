"""The kernel 1/sinh(2πt) of S on a grid of any size, as a series that lists none of its times."""

import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal
from scipy.special import ellipkm1, expit

from qgibbs.filters.series import Series, require_grid, time_grid
from qgibbs.filters.weights import Filter, s, s_minus, s_plus
from qgibbs.support.arrays import Matrix, Reals, in_double
from qgibbs.support.limits import require_memory
from qgibbs.support.scalars import native_arguments

# Each as a constant plus a sign times S.
FORMS: dict[Filter, tuple[float, int]] = {s: (0.0, 1), s_plus: (0.5, 1), s_minus: (0.5, -1)}
MOST_EXPONENTIALS = 27  # for one block, which they match to rounding
_FEWEST_CELLS = 16  # so many are always listed
SHIFTS = 0.49 * 0.9 ** np.arange(350)  # the imaginary times μ among which a bound chooses


class BitMixture(NamedTuple):
    """Weights on the values of a register, as a sum of parts in which its bits are independent.

    Attributes:
        chances: For each part (row), the chance that each bit is 1.
    """

    weights: Reals
    chances: Reals


class KernelSeries(Series):
    """S, S⁺ or S⁻ from weights wⱼ at the times ±(j + ½)·spacing:

        constant·A + sign·Σⱼ −i·wⱼ·(A(tⱼ) − A(−tⱼ)).

    Attributes:
        start: With a number θ, wⱼ is the kernel's integral over the part of cell j beyond θ, as in
            Theorem 5, and the two middle times share the constant. With None it is the kernel's
            value at tⱼ times the spacing, and the constant has the time 0 to itself. That midpoint
            rule needs far fewer times.
        exponentials: How many stand for the kernel on each block of cells, if those are not listed.
    """

    start: float | None
    exponentials: int
    _nodes: int

    def __init__(
        self,
        target: Filter,
        spacing: float,
        nodes: int,
        start: float | None = None,
        exponentials: int = MOST_EXPONENTIALS,
    ) -> None:
        require_grid(spacing, nodes)
        own = {"_nodes": nodes, "start": start, "exponentials": exponentials}
        vars(self).update(own, target=target, spacing=spacing)

    def __repr__(self) -> str:
        return f"<KernelSeries: {self.nodes:,} times, alpha={self.alpha:.4g}>"

    @property
    def nodes(self) -> int:
        return self._nodes

    @property
    def constant(self) -> float:
        return FORMS[self.target][0]

    @property
    def sign(self) -> int:
        return FORMS[self.target][1]

    @property
    def has_zero(self) -> bool:
        """Whether 0 is among its times, beside the `nodes` of the grid."""
        return self.start is None

    @property
    def end(self) -> float:
        """Of the last cell."""
        return self.spacing * self.nodes / 2

    @cached_property
    def bits(self) -> int:
        """Those of j."""
        return self.nodes.bit_length() - 2

    @cached_property
    def mixture(self) -> BitMixture | None:
        """None where it takes fewer gates to list the weights."""
        if self.nodes // 2 <= max(_FEWEST_CELLS, self.bits**2 * self.exponentials):
            return None
        weights, chances = zip(*self._blocks(), strict=True)
        return BitMixture(np.concatenate(weights), np.concatenate(chances))

    @cached_property
    def weights(self) -> Reals:
        """All the wⱼ, which only a small grid can list."""
        require_memory(64 * self.nodes, f"listing {self.nodes:.3g} times", "read counts() instead")
        if self.mixture is None:
            return self.cells(np.arange(self.nodes // 2))
        found = np.zeros(self.nodes // 2)
        for weight, chances in zip(*self.mixture, strict=True):
            found += weight * reduce(np.kron, np.column_stack([1 - chances, chances])[::-1])
        return found

    @cached_property
    def coefficients(self) -> Matrix:
        odd = -1j * self.sign * np.concatenate([-self.weights[::-1], self.weights])
        if self.has_zero:
            return np.insert(odd, self.nodes // 2, self.constant)
        odd[self.nodes // 2 - 1 : self.nodes // 2 + 1] += self.constant / 2
        return odd

    @cached_property
    def times(self) -> Reals:
        require_memory(16 * self.nodes, f"listing {self.nodes:.3g} times", "read counts() instead")
        grid = time_grid(self.spacing, self.nodes)
        return np.insert(grid, self.nodes // 2, 0.0) if self.has_zero else grid

    @cached_property
    def alpha(self) -> float:
        weights = self.weights if self.mixture is None else self.mixture.weights
        return self.constant + 2 * float(weights.sum())

    @cached_property
    def _moment(self) -> float:
        if self.mixture is None:
            weights, places = self.weights, np.arange(self.nodes / 2)
        else:
            weights, places = self.mixture[0], self.mixture[1] @ 2.0 ** np.arange(self.bits)
        of_constant = 0.0 if self.has_zero else self.constant / 2
        return self.spacing * (of_constant + float(weights @ (2 * places + 1)))

    def beyond(self, time: float) -> float:
        """A bound on Σ|cⱼ| over the |tⱼ| above a time."""
        if (edge := time - self.spacing / 2) <= 0:
            return self.alpha - self.constant * self.has_zero
        return min(self.alpha - self.constant, max(0.0, tail(edge) - tail(self.end)))

    def __call__(self, nu: Reals) -> NDArray[np.complex128]:
        angles = self.spacing * in_double(nu)
        if self.mixture is None:
            total = np.polynomial.polynomial.polyval(np.exp(1j * angles), self.weights)
        else:
            turns = np.expm1(1j * np.multiply.outer(angles, 2.0 ** np.arange(self.bits)))
            total = sum(x * (1 + y * turns).prod(-1) for x, y in zip(*self.mixture, strict=True))
        even = self.constant * (1 if self.has_zero else np.cos(angles / 2))
        return np.asarray(even + 2 * self.sign * (np.exp(0.5j * angles) * total).imag, complex)

    @native_arguments
    def error(self, width: float) -> float:
        return self.miss(1.0, width, SHIFTS * width)

    def miss(self, norm: float, commutator: float, growth: Reals) -> float:
        """A bound on ‖S^[series][B] − S^[target][B]‖.

        Args:
            norm, commutator: Bounds on ‖B‖ and on ‖[H, B]‖.
            growth: Bounds on ln‖e^{±μH}Be^{∓μH}‖, for each μ of `SHIFTS`.
        """
        found = tail(self.end) * norm
        if self.mixture is not None:
            found += 2 * self.alpha * quadrature_error(self.exponentials) * norm
        if self.start is not None:
            return found + commutator * (self.start / math.pi + self.alpha * self.spacing / 2)
        decays = SHIFTS * 2 * math.pi / self.spacing
        images = np.log(2 * shifted_norm(SHIFTS) / -np.expm1(-decays)) + growth - decays
        return found + math.exp(min(float(images.min()), 100.0))

    def cells(self, numbers: NDArray[np.int_]) -> Reals:
        """The exact wⱼ for some j."""
        if self.start is None:
            return np.asarray(self.spacing / np.sinh(2 * np.pi * self.spacing * (numbers + 0.5)))
        edges = np.maximum(self.spacing * np.array([numbers, numbers + 1]), self.start)
        return np.asarray(np.diff(np.log(np.tanh(np.pi * edges)), axis=0)[0] / (2 * np.pi))

    def _blocks(self) -> list[BitMixture]:
        """The first cells one by one, and then blocks that double in length."""
        least = max(self.exponentials, (self.start or 0) / self.spacing)
        first, bits = min(math.ceil(math.log2(least)), self.bits), np.arange(self.bits)
        single = np.arange(2**first)
        blocks = [BitMixture(self.cells(single), 1.0 * (single[:, None] // 2.0**bits % 2))]
        for top in range(first, self.bits):
            edge = self.spacing * 2**top
            shares, rates = _exponentials(edge, self.exponentials)
            falls = rates * self.spacing  # from each cell to the next
            cell = -np.expm1(-falls) / rates
            if self.start is None:
                cell = self.spacing * np.exp(-falls / 2)
            sums = shares * cell * np.expm1(-rates * edge) / np.expm1(-falls)
            chances = np.where(bits < top, expit(-np.outer(falls, 2.0**bits)), bits == top)
            blocks.append(BitMixture(sums / math.sinh(2 * math.pi * edge), chances))
        return blocks


def tail(time: float) -> float:
    """∫ dt/|sinh(2πt)| over the |t| above a time."""
    return math.log1p(2 / math.expm1(min(2 * math.pi * time, 700.0))) / math.pi


def shifted_norm(shifts: Reals) -> Reals:
    """∫ dt/|sin 2π(μ + it)|, which bounds the map that weighs by e^{μν}/(1 + e^{ν/2})."""
    return np.asarray(ellipkm1(np.sin(2 * np.pi * shifts) ** 2) / np.pi)


def quadrature_error(exponentials: int) -> float:
    """Of so many on a block, as a share of the kernel at the block's start."""
    return 1 / math.comb(2 * exponentials, exponentials)


def _exponentials(edge: float, count: int) -> tuple[Reals, Reals]:
    """Shares p and rates r with sinh(2πa)/sinh(2π(a + u)) ≈ Σ p·e^{−ru}, for u up to the edge a.

    That ratio is the mean of e^{−2π(2k + 1)u} over a geometric distribution of k. Gauss' rule for
    that distribution has Meixner's polynomials, and never exceeds the mean.
    """
    ratio, rest = math.exp(-4 * math.pi * edge), -math.expm1(-4 * math.pi * edge)
    orders = np.arange(count, dtype=float)
    points, vectors = eigh_tridiagonal(orders + (orders + 1) * ratio, orders[1:] * ratio**0.5)
    return vectors[0] ** 2, 2 * np.pi * (1 + 2 * points / rest)
