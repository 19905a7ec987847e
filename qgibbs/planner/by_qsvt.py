"""The candidates for the reject operator by QSVT, in a single window or in periodic ones."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from qgibbs.arrays import Reals, dagger
from qgibbs.errors import InputError, TooLargeError
from qgibbs.filters import s_minus
from qgibbs.planner.designs import Design
from qgibbs.planner.search import HIGHEST_DECAY, Search, step_cost
from qgibbs.planner.trial import Candidate
from qgibbs.polynomials.laurent import MOST_DEGREE, SMALLEST_ERROR
from qgibbs.sampler.polar import expected_degree
from qgibbs.sampler.recipe import ByQsvt
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.roots import partition, sawtooth

# By level: the share of epsilon that may leak, and the relative error of √ρ over the tolerance.
_SHARES = ((0.4, 1.0), (0.15, 0.4), (0.05, 0.1))
_PERIODS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 14)
# Over the tolerance. A trial sees the gluing error only where the probe has the whole spectrum.
_GLUING_IF_MEASURED, _GLUING_IF_NOT = 2.0, 0.5


class QsvtSearch(Search):
    @property
    def _levels(self) -> Sequence[int]:
        return range(len(_SHARES))

    def _fastest(self, design: Design, level: int) -> Iterator[Candidate]:
        leak_share, root_share = _SHARES[level]
        low, high = self.probe.spectrum(design.evolution)
        for rate in self._rates(design):
            sweeps = 1 + 1.3 * self.mixing.sweeps_at(rate)
            steps = sweeps * len(self.probe.jumps) * self.probe.leak_scale
            decay = min(0.97, 1.05 * rate * self.mixing.strength)
            for period in [None, *(each for each in self._periods if each < high - low)]:
                if period is None:  # the sign polynomial's error leaks, in every step
                    error = 2 * leak_share * self.options.epsilon / steps
                else:  # amplification turns it into a bias, which competes with what a step moves
                    error = leak_share * self._tolerance * decay / 4
                root_error = min(0.1, root_share * self._tolerance)
                reject = ByQsvt(min(0.1, max(SMALLEST_ERROR, error)), root_error, decay, period)
                if built := self._build(design, rate, reject):
                    recipe, step, rounds = built
                    yield Candidate(design, recipe, level, rounds, step_cost(step))

    def _rates(self, design: Design) -> list[float]:
        """The highest that keeps L's alpha at 1, and a lower one if that takes ‖D‖ near 1."""
        if self.options.rate is not None:
            return [self.options.rate]
        alpha = reweigh(self._widest.encoding, design.accept_series, design.formula).alpha
        decays = (HIGHEST_DECAY, 0.75 * HIGHEST_DECAY)
        return sorted({min(alpha**-2, each / self.mixing.strength) for each in decays})

    @cached_property
    def _periods(self) -> list[float]:
        """The shortest whose windows are wide enough for D."""
        allowed = _GLUING_IF_MEASURED if self.probe.is_whole else _GLUING_IF_NOT
        nu, weights = self._energy_changes
        wide = [p for p in _PERIODS if gluing_error(nu, weights, p) <= allowed * self._tolerance]
        return wide[: 2 if self.probe.is_whole else 1]

    @cached_property
    def _energy_changes(self) -> tuple[Reals, Reals]:
        """The distribution of ν in the operators D."""
        energies, vectors = np.linalg.eigh(self.probe.hamiltonian.to_matrix())
        weights = np.zeros((len(energies), len(energies)))
        for jump in self.probe.jumps:
            accept = self.probe.reference.reweigh(jump.matrices(), self.mixing.filter) @ vectors
            weights += np.abs((dagger(accept) @ accept).sum(axis=0)) ** 2
        binned, edges = np.histogram(energies[:, None] - energies, bins=201, weights=weights)
        return (edges[:-1] + edges[1:]) / 2, binned / binned.sum()

    def _failure(self, *, tried: bool) -> InputError:
        if tried or not self.refusals:
            return super()._failure(tried=tried)
        degree = expected_degree(self.probe.width, 0.5, self._tolerance / 100)
        single = f"about {degree:.2g}" if math.isfinite(degree) else "beyond counting"
        return TooLargeError(
            f"neither form of reject=qsvt is affordable. A single window over energies "
            f"{self.probe.width:.3g}/beta apart needs a polynomial of degree {single}, and windows "
            f"wide enough for the jumps' energy changes also need over the limit of "
            f"{MOST_DEGREE:,}. Use reject=recursive, lower beta, or narrow the changes with "
            "filter=gaussian and a small sigma"
        )


def gluing_error(nu: Reals, weights: Reals, period: float) -> float:
    """The relative RMS error of K₁P + K₂(I − P) to first order in D, over all starting energies."""
    start = np.linspace(0, 2 * np.pi, 128, endpoint=False)[:, None]
    glued = np.zeros((len(start), len(nu)))
    for angle in (start, start + np.pi):
        change = sawtooth(angle + 2 * np.pi * nu / period) - sawtooth(angle)
        glued += (1 + partition(angle)) / 2 * s_minus(change * period / (2 * np.pi))
    return math.sqrt(float(np.mean((glued - s_minus(nu)) ** 2 @ weights)))
