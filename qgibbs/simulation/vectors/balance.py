"""A step's imbalance and its leak in the Gibbs state, from random vectors.

Both sides of K√ρ = √ρK† act on the same vectors, so a small imbalance has a small relative error.
"""

from functools import cached_property

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.sampler.step import Step
from qgibbs.simulation.imbalance import squared_mismatch
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.cooling import Cooling
from qgibbs.simulation.vectors.steps import action_of

_USES = 4  # of a step's action, which decide whether its matrices pay
_SURE_LEAK = 1e-5  # a loss of norm that single precision cannot explain


class Balance:
    """One step, placed on a system with these terms, which include beta."""

    def __init__(self, step: Step, terms: SparseTerms) -> None:
        self._step, self._size = step, terms.num_qubits
        self._action, self._cooling = action_of(step, self._size, uses=_USES), Cooling(terms)

    @cached_property
    def seconds(self) -> float:
        """A forecast for `faults`."""
        return (2 + len(self._action.labels)) * (self._action.seconds + self._cooling.seconds)

    def faults(self, seed: int) -> tuple[float, float]:
        """The squared imbalance, and the leak."""
        hot = Batch.random(self._size, np.random.default_rng(seed))
        total = (cooled := self._cooling(hot)).squared_norms().sum()
        forward = self._action.forward(cooled)
        backward = [self._cooling(self._action.backward({label: hot})) for label in forward]
        sides = (np.array([x.columns for x in each]) for each in (forward.values(), backward))
        leak = 1 - sum(each.squared_norms().sum() for each in forward.values()) / total
        if leak < _SURE_LEAK:  # amplifying V leaks at most ¾(V†V − I)², which is not rounded away
            rough = action_of(self._step, self._size, amplified=False, uses=_USES)
            defect = summed([1, -1], [rough.backward(rough.forward(cooled)), cooled])
            leak = max(0.75 * defect.squared_norms().sum() / total, leak - _SURE_LEAK / 5)
        return squared_mismatch(*sides) / float(total), float(leak)
