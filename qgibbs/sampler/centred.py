"""The paper's recursion with each level expanded about a constant, which halves its norm."""

from collections.abc import Sequence

from qgibbs.encodings import BlockEncoding, Identity, gram, lcu
from qgibbs.filters import Series
from qgibbs.oracles.base import Simulator
from qgibbs.sampler.reweigh import reweigh


def centred_rejects(
    accept: BlockEncoding,
    series: Series,
    formula: Simulator,
    weights: Sequence[float],
    centres: Sequence[float],
) -> list[BlockEncoding]:
    """Kₖ = cₖ − Yₖ for the weights cₖ and the centres mₖ, where Y₀ = L and

        Yₖ = S⁻[Yₖ₋₁†Yₖ₋₁ − mₖ]/cₖ.

    Every Kₖ is balanced, and L†L + ΣKₖ†Kₖ = Σ(cₖ² + mₖ) + Y†Y for the last Y.
    """
    identity, level, rejects = Identity(accept.registers.inputs), accept, []
    for weight, centre in zip(weights, centres, strict=True):
        level = reweigh(lcu([(1, gram(level)), (-centre, identity)]), series, formula) / weight
        rejects.append(weight * identity - level)
    return rejects
