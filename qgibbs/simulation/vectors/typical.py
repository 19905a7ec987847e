"""Random vectors that stand for the Gibbs state, and the means that weighted vectors give."""

from collections.abc import Callable

import numpy as np

from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.cooling import Cooling
from qgibbs.simulation.vectors.starts import drawn_mixed
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.support.arrays import Reals
from qgibbs.support.progress import Advance, unshown


class GibbsVectors:
    """Vectors e^{−H/2}|r> for random r. The mean of |ψ><ψ|, with their weights, is the Gibbs state.

    H includes beta. A batch depends only on the seed and on its place, not on the threads. With a
    sector, the r lie in it.

    Attributes:
        batches: Those that are drawn so far. Each vector has the norm 1, and must not be changed.
        weights: For each of those vectors, its squared norm after cooling, times one constant.
    """

    def __init__(
        self, terms: SparseTerms, seed: int | None = 0, sector: Sector | None = None
    ) -> None:
        self._size, self._sector, self._cooling = terms.num_qubits, sector, Cooling(terms, sector)
        self._entropy = np.random.SeedSequence(seed).entropy
        self.batches: list[Batch] = []
        self.weights: Reals = np.zeros(0)

    @property
    def seconds(self) -> float:
        """A forecast for one batch."""
        return self._cooling.seconds

    def draw(self, count: int, advance: Advance = unshown) -> None:
        """Until there are so many batches. The first runs alone, as it sets the constant."""
        for last in (min(1, count), count):
            for batch, weights in in_threads(self._drawn, range(len(self.batches), last)):
                self.batches.append(batch)
                self.weights = np.concatenate([self.weights, weights])
                advance(1)

    def read(self, values: Callable[[Batch], Reals]) -> Reals:
        """Of all vectors along the last axis, from a function that gives each lane's."""
        return np.concatenate([*in_threads(values, self.batches)], axis=-1)

    def _drawn(self, index: int) -> tuple[Batch, Reals]:
        random = np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=[index]))
        batch = self._cooling(drawn_mixed(self._size, self._sector, random))
        weights = batch.squared_norms()
        return summed([weights**-0.5], [batch], batch), weights


def weighted_mean(samples: Reals, weights: Reals) -> tuple[Reals, Reals]:
    """Along the last axis, with its standard error, from leaving out each sample in turn."""
    mean = samples @ weights / weights.sum()
    shifts = (samples - mean[..., None]) * weights / (weights.sum() - weights)
    return mean, shifts.std(axis=-1) * np.sqrt(len(weights) - 1)
