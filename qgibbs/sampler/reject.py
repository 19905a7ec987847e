"""The reject operators, which complete an accept operator L to a balanced channel."""

import math
from functools import partial

from qgibbs.encodings import BlockEncoding, Identity, gram, lcu
from qgibbs.errors import InputError, require_choice, require_integer
from qgibbs.filters import Series, s_minus
from qgibbs.oracles import ProductFormula
from qgibbs.sampler.reweigh import reweigh

CONSTANTS = ("tuned", "paper")
HIGHEST_ORDER = 24
_NEGLIGIBLE = 1e-50  # a block this small changes no digit of I, and its square would underflow


def recursive_reject(
    accept: BlockEncoding,
    series: Series,
    formula: ProductFormula,
    *,
    order: int,
    constants: str = "tuned",
) -> list[BlockEncoding]:
    """Kₖ = cₖ(I − bₖS⁻[Bₖ]) for k ≤ order, with B₁ = L†L and Bₖ₊₁ = S⁺[Bₖ]S⁻[Bₖ] (apx:RecDisc).

    With L they preserve the trace up to a term of order ‖L†L‖^(2^order).

    Args:
        accept: L.
        series: A series for S⁻.
        formula: The evolution that L was built with.
        order: The number of levels.
        constants: ``"paper"`` has cₖ² = 2⁻ᵏ and appends √(2^−order)·I for the levels left out.
            ``"tuned"`` scales those cₖ² to sum to 1, which minimises the residual.
    """
    _check(series, order)
    require_choice("constants", constants, CONSTANTS)
    identity = Identity(accept.registers.inputs)
    left_out = 2.0**-order
    squares = [2.0**-k for k in range(1, order + 1)]
    if constants == "tuned":
        squares = [each / (1 - left_out) for each in squares]

    # bₖ grows doubly exponentially, so carry bₖS⁻[Bₖ]: as b₁ = 1/c₁² and bₖ₊₁ = bₖ²cₖ²/cₖ₊₁²,
    # bₖ₊₁Bₖ₊₁ is (cₖ/cₖ₊₁)² times its Gram matrix.
    operators: list[BlockEncoding] = []
    previous, correction = 1.0, accept
    for square in squares:
        if correction.alpha > _NEGLIGIBLE:
            _require_convergent(correction, order)
            correction = reweigh(previous / square * gram(correction), series, formula)
            operators.append(math.sqrt(square) * (identity - correction))
        else:
            operators.append(math.sqrt(square) * identity)
        previous = square
    if constants == "paper":
        operators.append(math.sqrt(left_out) * identity)
    return operators


def taylor_reject(
    accept: BlockEncoding, series: Series, formula: ProductFormula, *, order: int
) -> BlockEncoding:
    """K = I − Σₖ S⁻[∇ᵏ] for k ≤ order, with ∇¹ = L†L and ∇ᵏ = Σₚ S⁺[∇ᵖ]S⁻[∇ᵏ⁻ᵖ] (lem:disTaylor).

    It differs from the exact K by a term of order ‖L†L‖^(order + 1). The arguments are those of
    `recursive_reject`.
    """
    _check(series, order)
    minus = partial(reweigh, series=series, formula=formula)
    nabla = {1: gram(accept)}
    lowered: dict[int, BlockEncoding] = {}  # S⁻[∇ᵖ], whose adjoint is S⁺[∇ᵖ]
    for k in range(2, order + 1):
        if nabla[k - 1].alpha < _NEGLIGIBLE:
            break
        lowered[k - 1] = minus(nabla[k - 1])
        nabla[k] = lcu(
            (1, gram(lowered[p]) if 2 * p == k else lowered[p].adjoint() @ lowered[k - p])
            for p in range(1, k)
        )
    return Identity(accept.registers.inputs) - minus(lcu((1, each) for each in nabla.values()))


def require_order(order: int) -> None:
    require_integer("order", order, least=1)
    if order > HIGHEST_ORDER:
        raise InputError(
            f"order {order} is above the limit of {HIGHEST_ORDER}; "
            "orders 1 to 3 reach any accuracy that can be simulated"
        )


def _check(series: Series, order: int) -> None:
    require_order(order)
    if series.target is not s_minus:
        raise InputError("the reject operators need a series for s_minus, whatever filter accepts")


def _require_convergent(correction: BlockEncoding, order: int) -> None:
    if correction.alpha > 1 / _NEGLIGIBLE:
        raise InputError(
            f"the recursion's subnormalisation diverges before order {order}; lower the rate"
        )
