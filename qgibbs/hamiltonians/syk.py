"""The Sachdev-Ye-Kitaev model, which has no lattice."""

import itertools
import math

import numpy as np

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.fermions import majorana_sum
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import MOST_TERMS

_LARGEST = max(n for n in range(0, 1000, 2) if math.comb(n, 4) <= MOST_TERMS)
_LARGEST_SEED = 2**53  # a model's settings are floats, which hold every whole number below this


class Syk:
    """H = Σ Jᵢₖₗₘ χᵢχₖχₗχₘ over i < k < l < m, with χ² = ½ and Gaussian J of variance 6j²/N³."""

    @property
    def defaults(self) -> dict[str, float]:
        return {"j": 1, "seed": 0}

    def of(self, majoranas: int, j: float, seed: float) -> Reading:
        if majoranas % 2:
            raise InputError(
                f"the size of syk counts Majorana operators, two for each qubit, so it must be "
                f"even; take {majoranas + 1}"
            )
        if majoranas > _LARGEST:
            raise TooLargeError(
                f"syk with {majoranas:,} Majorana operators has over {MOST_TERMS:,} terms, which "
                f"is the limit; take at most {_LARGEST}"
            )
        if not 0 <= seed < _LARGEST_SEED or seed % 1:
            raise InputError(f"seed must be a whole number from 0 and below 2^53, not {seed}")
        # NumPy promises never to change the numbers that this older generator gives for a seed.
        random = np.random.RandomState(np.random.MT19937(int(seed)))
        couplings = j * math.sqrt(6 / majoranas**3) * random.normal(size=math.comb(majoranas, 4))
        quartets = itertools.combinations(range(majoranas), 4)
        terms = majorana_sum(zip(quartets, (couplings / 4).tolist(), strict=True), majoranas // 2)
        note = (
            f"The size of syk counts Majorana operators, and seed={int(seed)} drew its couplings."
        )
        modes = Modes.spinless(majoranas // 2)
        return Reading(terms, "the model syk", is_fermionic=True, modes=modes, notes=(note,))
