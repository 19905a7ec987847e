"""The numbers of product formulas, apart from any Hamiltonian.

A sweep evolves each layer in turn for one fraction of the step. Sweeps go forwards and backwards
through the layers alternately, so two neighbours share the layer at which they meet.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from qgibbs.support.arrays import Reals

# The layer of each stage, and 1 where a stage (row) takes a fraction (column).
Pattern = tuple[list[int], Reals]

STAGGERED_LAYERS = "xzeo"  # as `staggered.py` deals the terms
COUNTERED = ("xz", "xe", "xo", "zx")  # a layer whose weights are corrected, and by which


class Stagger(NamedTuple):
    """In place of sweeps, the layer that each fraction is for. See `staggered.py`.

    Attributes:
        counterterms: For each pair in `COUNTERED`. A term of the first layer grows by this share,
            times the step squared, times the squared weights that it clashes with in the second.
    """

    kernel: str
    processor: str
    counterterms: tuple[float, ...]


class Formula(NamedTuple):
    """The step W†KW, with a palindrome K. Its powers are W†KⁿW, so they need the processor W once.

    Attributes:
        kernel: The fractions of the first half of K's sweeps.
        processor: The fractions of W's sweeps, of which there is an even number.
        order: As a formula for the time that K's fractions add up to. Any sweeps give 2.
            A staggered formula only errs about as one of this order does.
    """

    kernel: tuple[float, ...]
    processor: tuple[float, ...] = ()
    order: int = 2
    stagger: Stagger | None = None

    @property
    def palindrome(self) -> tuple[float, ...]:
        return (*self.kernel, *reversed(self.kernel))

    @property
    def costs(self) -> tuple[float, float]:
        """Of K and of W, in steps of Strang's formula."""
        if self.stagger is None:
            return len(self.kernel), len(self.processor) / 2
        halves = [STAGGERED_LAYERS.index(each) for each in "eo"]
        kernel, processor = (sum(map(layers.count, halves)) / 2 for layers, _ in self.patterns(4))
        return kernel, processor

    @property
    def lead(self) -> int:
        """1 if W is nearer to a step backwards than to I. Any e^{−iHt} times W would serve as W."""
        return int(self.stagger is None and sum(self.processor) < -0.5)

    def patterns(self, layers: int) -> tuple[Pattern, Pattern]:
        """Of K and of W."""
        if self.stagger is None:
            return _sweeping(2 * len(self.kernel), layers), _sweeping(len(self.processor), layers)
        kernel, processor, _ = self.stagger
        return _spelled(kernel + kernel[::-1]), _spelled(processor)


@cache
def _sweeping(sweeps: int, layers: int) -> Pattern:
    stages = np.arange(sweeps * (layers - 1) + 1 if sweeps else 0)
    from_start = stages[:, None] - (layers - 1) * np.arange(sweeps)
    shares = (from_start >= 0) & (from_start < layers)
    return (layers - 1 - abs(stages % (2 * layers - 2) - layers + 1)).tolist(), shares.astype(float)


@cache
def _spelled(letters: str) -> Pattern:
    runs = [(letter, len(list(run))) for letter, run in itertools.groupby(letters)]
    shares = np.repeat(np.eye(len(runs)), [length for _, length in runs], axis=1)
    return [STAGGERED_LAYERS.index(letter) for letter, _ in runs], shares


STRANG = Formula((0.5,))

# They minimise the leading error (Omelyan, Mryglod and Folk, 2002).
_LAMBDA = 0.1931833275037836
_XI, _ETA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.0662645826698185
_OPTIMISED = {
    2: (_LAMBDA, 0.5 - _LAMBDA),
    4: (_XI, 0.5 - _ETA - _XI, _CHI - 0.5 + _ETA + _XI, 0.5 - _CHI - _XI),
}


@cache
def standard_formula(order: int, optimised: bool = False) -> Formula:
    """Strang's and Suzuki's, or else Omelyan's. They have no processor."""
    if optimised:
        return Formula(_OPTIMISED[order], order=order)
    found = [0.5, 0.5]
    for each in range(4, order + 1, 2):
        p = 1 / (4 - 4 ** (1 / (each - 1)))
        found = [outer * inner for outer in (p, p, 1 - 4 * p, p, p) for inner in found]
    return Formula(tuple(found[: len(found) // 2]), order=order)


# Those among which a proved plan chooses. The last two are Blanes and Moan's S₆ and S₁₀ (2002).
# fmt: off
BOUNDED_FORMULAS = (
    STRANG,
    standard_formula(2, optimised=True),
    standard_formula(4, optimised=True),
    Formula(
        (0.0792036964311957, 0.1303114101821663, 0.2228614958676077, -0.3667132690474257,
         0.3246481886897062, 0.1096884778767498),
        order=4,
    ),
    Formula(
        (0.0502627644003922, 0.0985536835006498, 0.3149606169276942, -0.4473464826954782,
         0.4924263724898759, -0.4251187677976909, 0.2370639139781219, 0.1956024886000531,
         0.3463581898507269, -0.3627627792543449),
        order=6,
    ),
)
# fmt: on

# Each minimises the mean logarithm of the error in the Gibbs state over five random Hamiltonians of
# two or more layers, for steps of 0.3 to 1.3 over the jumps' root-mean-square energy change. The
# first is Strang's kernel. The others meet the conditions of order 4 to rounding.
# fmt: off
PROCESSED = (
    Formula((0.5,), (-0.272, -0.438)),
    Formula(
        (0.71803712282407, -0.85868686454422, 0.64064974172015),
        (-0.00276593844442, -0.30391440256828, -0.16326294399101, 0.02379020236821,
         0.21885848664607, 0.27988908877478),
        order=4,
    ),
    Formula(
        (0.23264759790239, 0.39306721512505, -0.50228384373248, 0.37656903070504),
        (-0.19597466311287, -0.24308982554873, 0.21005929317139, 0.32413298427404,
         -0.26618439973563, -0.13699837496131),
        order=4,
    ),
    Formula(
        (0.17528267574934, 0.15113423091429, 0.27201521161243, -0.36111184691244, 0.26267972863638),
        (-0.03805898553489, 0.26286341117063, 0.22148694047731, -0.21742502399870,
         -0.18697133444885, -0.16792829789176, 0.15181027887096, 0.09493834931928,
         -0.29787066447938, 0.24469708129947),
        order=4,
    ),
    Formula(
        (0.12030376518600, 0.13095979214426, 0.12140157260351, 0.20769570853581, -0.28632219462969,
         0.20596135616013),
        (0.15439720634575, -0.00615676292340, 0.00227375544351, -0.12907431135212,
         -0.03176491318066, -0.19806603799410, 0.17246717948495, 0.17656690898727,
         -0.14487585326266, -0.06505186592833, -0.22863930942581, 0.21916705788841,
         0.07451479720175, -0.03278847479692),
        order=4,
    ),
    Formula(
        (0.07540122407771, 0.08573707028335, 0.06538904861403, 0.15196126397835, -0.22080633862657,
         0.16435944303063, 0.07761709785975, 0.10034119078276),
        (-0.17589300204466, 0.17598545138111, 0.06899938865081, 0.08381629795731, 0.14371847556858,
         -0.05249806901481, 0.06393181024710, -0.13641894915853, -0.10107500127730,
         -0.18030486051891, 0.17404513373584, 0.16788107430375, -0.14829726717988, 0.00608805086615,
         0.11228417814091, -0.15975589593022, 0.13201859964666, -0.09864307004418),
        order=4,
    ),
)
# fmt: on
