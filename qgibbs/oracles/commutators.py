"""A bound on the error of one step of a product formula, from nested commutators of its layers.

The step U(τ) obeys U′ = F(τ)·U, and the exact evolution has −iH in place of F. So the error is at
most ∫‖F + iH‖dτ. The term in τ^q of F is a sum over words w of q + 1 layers, and by Dynkin's
formula it is Σ f_w·[w₁, [w₂, … ]]/(q + 1). Here the f_w are worked out, and the commutators are
bounded by counting the terms that anticommute.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qgibbs.oracles.formulas import Formula
from qgibbs.oracles.splitting import Layering
from qgibbs.support.arrays import Reals

_MOST_WORDS, _LONGEST_WORD = 300_000, 11  # longer ones take time, and change little


class StepBound(NamedTuple):
    """For any k, the error is at most Σ_{j<k} leading[j]·τʲ + remainders[k]·τᵏ."""

    leading: Reals
    remainders: Reals

    def __call__(self, step: float) -> float:
        powers = step ** np.arange(len(self.leading))
        before = np.concatenate([[0], np.cumsum(self.leading * powers)[:-1]])
        is_known = np.isfinite(self.remainders)
        return float((before[is_known] + self.remainders[is_known] * powers[is_known]).min())

    def worst_with(self, other: "StepBound") -> "StepBound":
        """One that holds for both."""
        return StepBound(*np.maximum(self, other))


def step_bound(layering: Layering, formula: Formula) -> StepBound:
    """For a formula that has neither a processor nor staggered layers."""
    count, first = len(layering.terms), formula.order + 1
    leading, remainders = np.zeros(_LONGEST_WORD + 1), np.full(_LONGEST_WORD + 1, math.inf)
    if count < 2:
        return StepBound(leading, leading)
    sizes = np.abs(layering.hamiltonian.coeffs)
    remainders[first] = _without_words(sizes, layering.clashes @ sizes, formula)
    longest = min(_LONGEST_WORD, int(math.log(_MOST_WORDS, count)))
    if longest >= first:
        norms, words = _commutators(layering, longest), _words(formula, count, longest)
        for length in range(first, longest + 1):
            leading[length], remainder = words[length] @ norms[length]
            remainders[length] = min(remainders[length], remainder)
    return StepBound(leading, remainders)


def _without_words(sizes: Reals, felt: Reals, formula: Formula) -> float:
    """The remainder at the formula's order, for any number of layers.

    Each letter of a word comes from some sweep, and no inner letter from a later one.
    """
    choices = np.eye(formula.order + 2)[0]
    for fraction in formula.palindrome:
        for length in range(1, len(choices)):
            choices[length] += abs(fraction) * choices[length - 1]
    growing = felt[:, None] + felt.max() * np.arange(formula.order)
    nested = sizes @ (2 * np.minimum(growing, sizes.sum())).prod(axis=1)
    return float(choices[-1] * nested / (formula.order + 1))


def _commutators(layering: Layering, longest: int) -> dict[int, Reals]:
    """Bounds on their norms by length, for the words in the order of numbers with those digits."""
    sizes, layers = np.abs(layering.hamiltonian.coeffs), layering.terms
    rows, columns = np.concatenate(layers), np.repeat(range(len(layers)), list(map(len, layers)))
    weights = sparse.csr_array((sizes[rows], (rows, columns)), (len(sizes), len(layers)))
    felt = (layering.clashes @ weights).toarray()  # by each term, of each layer
    most, whole = np.array([felt[own].max(axis=0) for own in layers]), weights.sum(axis=0)
    # A product of terms anticommutes with no more than its factors do together.
    norms, exposed = {2: 2 * (weights.T @ felt).ravel()}, most
    for length in range(3, longest + 1):
        exposed = (most[:, None] + exposed).reshape(-1, len(layers))
        norms[length] = (2 * np.minimum(exposed, whole).T * norms[length - 1]).ravel()
    return norms


@cache
def _words(formula: Formula, count: int, longest: int) -> dict[int, Reals]:
    """By length, the factor on each word's commutator in that order and in a remainder there."""
    (layers, shares), _ = formula.patterns(count)
    stages = list(zip(layers, (shares @ formula.palindrome).tolist(), strict=True))
    step = _product(stages, count, longest)
    most = _product([(layer, abs(share)) for layer, share in stages], count, longest)
    generator, found = dict[int, Reals](), {}
    for length in range(1, longest + 1):
        known = (np.kron(generator[each], step[length - each]) for each in generator)
        generator[length] = own = length * step[length] - sum(known)
        if length > 2:  # the innermost commutator is odd in its two layers
            odd = own.reshape(-1, count, count) - own.reshape(-1, count, count).swapaxes(1, 2)
            found[length] = np.array([np.abs(odd).ravel() / 2 / length**2, most[length]])
    return found


def _product(stages: list[tuple[int, float]], count: int, longest: int) -> list[Reals]:
    """The coefficients of the words in Π e^{share·layer}, by length."""
    found = [np.full(count**length, float(not length)) for length in range(longest + 1)]
    for layer, share in stages:
        for length in range(longest, 0, -1):
            for power in range(1, length + 1):
                rest, run = found[length - power], layer * (count**power - 1) // (count - 1)
                found[length].reshape(-1, len(rest))[run] += (
                    share**power / math.factorial(power) * rest
                )
    return found
