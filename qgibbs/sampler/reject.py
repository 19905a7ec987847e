"""The reject operators that are series in S^±. They complete L to a balanced channel."""

import math
from enum import StrEnum
from functools import partial

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, amplify_linearly, gram, lcu, qsvt
from qgibbs.errors import InputError, TooLargeError, require_choice, require_finite, require_integer
from qgibbs.filters import Series, s_minus
from qgibbs.oracles.base import Simulator
from qgibbs.polynomials import approximate
from qgibbs.polynomials.laurent import SMALLEST_ERROR, require_error
from qgibbs.sampler.polar import qsvt_reject
from qgibbs.sampler.reweigh import reweigh
from qgibbs.support.scalars import native_arguments

CLOSURES = ("sqrt", "balanced")
HIGHEST_ORDER = 24
_AMPLIFIED_ALPHA, _AMPLIFIED_NORM = 1 / 2, 1 / 3
_NEGLIGIBLE = 1e-50  # a block this small changes no digit of I, and its square would underflow


class Constants(StrEnum):
    TUNED = "tuned"
    PAPER = "paper"


@native_arguments
def recursive_reject(
    accept: BlockEncoding,
    series: Series,
    formula: Simulator,
    *,
    order: int,
    constants: str | None = None,
    closure: str | None = None,
    amplified: bool = False,
    error: float = 1e-6,
    spectrum: tuple[float, float] | None = None,
    centre: float = 0.0,
) -> list[BlockEncoding]:
    """Encode the reject operators K₁, K₂, … of the paper's recursion (Appendix E):

        Kₖ = cₖ(I − bₖS⁻[Bₖ]), where B₁ = L†L and Bₖ₊₁ = S⁺[Bₖ]S⁻[Bₖ].

    The weights cₖ fix b₁ = 1/c₁² and bₖ₊₁ = (bₖcₖ/cₖ₊₁)². Every Kₖ satisfies detailed balance, and
    together with L they preserve the trace up to a term of order ‖L†L‖^(2^order). No `error` covers
    this truncation: that of each operator is its distance from the formula above.

    Args:
        accept: The accept operator L, from `reweigh`.
        series: A series for `qgibbs.filters.s_minus`, whatever filter L was built with.
        formula: The evolution that L was built with.
        order: The number of levels k.
        constants: ``"paper"`` takes cₖ² = 2⁻ᵏ, and appends √(2^−order)·I for the levels left out.
            ``"tuned"`` scales those cₖ² to sum to 1, which minimises the error in the trace. It is
            the default unless there is a closure.
        closure: How to make the trace exact, by replacing the I that the paper appends
            (Corollary 8). Let B = b²B_{order+1}, with the b of the last level. ``"sqrt"`` takes
            √(I − B), which is not quite balanced. ``"balanced"`` takes the exact reject operator
            for B.
        amplified: Whether each bₖS⁻[Bₖ] is amplified to alpha ½ (Lemma 18), so that alpha cannot
            grow with k. Their norms must then be at most ⅓, which the paper's condition
            ‖B₁‖·‖S⁻‖² ≤ ⅛ ensures.
        error: A bound on all that a closure or an amplification adds to its own operator, in
            operator norm. What L, the series, the evolution and the amplification of earlier levels
            bring along comes on top, and each operator's `error` includes it.
        spectrum: Bounds on the energies for the balanced closure, as in `qsvt_reject`.
        centre: A typical eigenvalue m of L†L, below 1. The operators are then √(1 − m) times those
            for B₁ = (L†L − m)/(1 − m), which is smaller.

    Returns:
        The list of reject operators, as `Step` takes it.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("tfim:2", max_step=0.05)
    >>> series = filters.fit_series(filters.s_minus, bandwidth=4.5, nodes=8)
    >>> accept = 0.7 * sampler.reweigh(encodings.Pauli("IZ"), series, formula)
    >>> for order in (1, 2):  # how far L†L + ΣK†K is from I
    ...     rejects = sampler.recursive_reject(accept, series, formula, order=order)
    ...     total = encodings.gram(encodings.stack([accept, *rejects]))
    ...     print(f"{abs((total - encodings.Identity(2)).matrix()).max():.4f}")
    0.0107
    0.0004
    """
    _check(series, order, centre)
    constants = chosen_constants(constants, closure)
    require_error(error)
    identity = Identity(accept.registers.inputs)
    left_out = 2.0**-order
    squares = [2.0**-k for k in range(1, order + 1)]
    if constants == "tuned":
        squares = [each / (1 - left_out) for each in squares]

    # bₖ grows doubly exponentially, so carry bₖS⁻[Bₖ]: as b₁ = 1/c₁² and bₖ₊₁ = bₖ²cₖ²/cₖ₊₁²,
    # bₖ₊₁Bₖ₊₁ is (cₖ/cₖ₊₁)² times its Gram matrix.
    operators: list[BlockEncoding] = []
    previous, correction, rest = 1.0, accept, 1 - centre
    for square in squares:
        if correction.alpha > _NEGLIGIBLE:
            _require_convergent(correction, order)
            level = gram(correction) if operators else _centred(accept, centre)
            correction = reweigh(previous / square * level, series, formula)
            if amplified and correction.alpha > _AMPLIFIED_ALPHA:
                correction = amplify_linearly(
                    correction, _AMPLIFIED_ALPHA, norm=_AMPLIFIED_NORM, error=error
                )
            operators.append(math.sqrt(rest * square) * (identity - correction))
        else:
            operators.append(math.sqrt(rest * square) * identity)
        previous = square
    if constants == "tuned":
        return operators
    last: BlockEncoding
    if closure is None or correction.alpha <= _NEGLIGIBLE:
        last = identity
    elif correction.alpha >= 1:
        raise InputError(
            f"a closure needs the last level's bₖS⁻[Bₖ] at an alpha below 1, not "
            f"{correction.alpha:.3g}; lower the rate, or amplify the recursion"
        )
    elif closure == "sqrt":
        alpha = correction.alpha
        last = qsvt(correction, approximate(lambda x: np.sqrt(1 - (alpha * x) ** 2), error=error))
    else:
        try:
            half = max(SMALLEST_ERROR, error / 2)  # the weight of at most √½ makes room for it
            last = qsvt_reject(correction, formula, error=error, spectrum=spectrum, root_error=half)
        except TooLargeError:
            raise TooLargeError(
                "the balanced closure needs √ρ over all of the spectrum, which is too wide for a "
                "polynomial; lower beta, or use the sqrt closure or none"
            ) from None
    return [*operators, math.sqrt(rest * left_out) * last]


@native_arguments
def taylor_reject(
    accept: BlockEncoding, series: Series, formula: Simulator, *, order: int, centre: float = 0.0
) -> BlockEncoding:
    """Encode the reject operator K by its Taylor series (Lemma 4), up to the term k = `order`:

        K ≈ I − Σₖ S⁻[∇ᵏ], where ∇¹ = L†L and ∇ᵏ = Σₚ S⁺[∇ᵖ]S⁻[∇ᵏ⁻ᵖ] over 0 < p < k.

    It differs from the exact K by a term of order ‖L†L‖^(order + 1), which its `error` does not
    cover. The other arguments are those of `recursive_reject`.

    >>> from qgibbs import encodings, filters, oracles, reference, sampler
    >>> formula = oracles.ProductFormula("tfim:2", max_step=0.02)
    >>> series = filters.fit_series(filters.s_minus, bandwidth=4.5, nodes=8)
    >>> accept = 0.7 * sampler.reweigh(encodings.Pauli("IZ"), series, formula)
    >>> exact = reference.Reference("tfim:2", beta=1).reject(encodings.gram(accept).matrix())
    >>> for order in (1, 2):
    ...     reject = sampler.taylor_reject(accept, series, formula, order=order)
    ...     print(f"{abs(reject.matrix() - exact).max():.3f}")
    0.006
    0.001
    """
    _check(series, order, centre)
    minus = partial(reweigh, series=series, formula=formula)
    nabla = {1: _centred(accept, centre)}
    lowered: dict[int, BlockEncoding] = {}  # S⁻[∇ᵖ], whose adjoint is S⁺[∇ᵖ]
    for k in range(2, order + 1):
        if nabla[k - 1].alpha < _NEGLIGIBLE:
            break
        lowered[k - 1] = minus(nabla[k - 1])
        nabla[k] = lcu(
            (1, gram(lowered[p]) if 2 * p == k else lowered[p].adjoint() @ lowered[k - p])
            for p in range(1, k)
        )
    correction = minus(lcu((1, each) for each in nabla.values()))
    return math.sqrt(1 - centre) * (Identity(accept.registers.inputs) - correction)


def _centred(accept: BlockEncoding, centre: float) -> BlockEncoding:
    """D′ with I − L†L = (1 − centre)(I − D′)."""
    return lcu([(1, gram(accept)), (-centre, Identity(accept.registers.inputs))]) / (1 - centre)


def chosen_constants(constants: str | None, closure: str | None) -> str:
    if constants is not None:
        require_choice("constants", constants, list(Constants))
    if closure is None:
        return constants or "tuned"
    require_choice("closure", closure, CLOSURES)
    if constants == "tuned":
        raise InputError(
            "a closure takes the weight that the paper's constants leave over, and the tuned ones "
            "leave none; leave constants out"
        )
    return "paper"


def require_order(order: int) -> None:
    require_integer("order", order, least=1)
    if order > HIGHEST_ORDER:
        raise InputError(
            f"order {order} is above the limit of {HIGHEST_ORDER}; "
            "orders 1 to 3 reach any accuracy that can be simulated"
        )


def _check(series: Series, order: int, centre: float) -> None:
    require_order(order)
    require_finite("centre", centre)
    if not 0 <= centre < 1:
        raise InputError(f"centre is a typical value of L†L, from 0 to below 1, not {centre}")
    if series.target is not s_minus:
        raise InputError("the reject operators need a series for s_minus, whatever filter accepts")


def _require_convergent(correction: BlockEncoding, order: int) -> None:
    if correction.alpha > 1 / _NEGLIGIBLE:
        raise InputError(
            f"the recursion's subnormalisation diverges before order {order}; lower the rate"
        )
