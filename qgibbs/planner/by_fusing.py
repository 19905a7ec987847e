"""The candidates for steps in which L and K₁ share their gates."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from qgibbs.arrays import dagger
from qgibbs.errors import InputError
from qgibbs.planner.by_series import SeriesSearch
from qgibbs.planner.designs import Design
from qgibbs.planner.fused_designs import FusedDesign, forecasts
from qgibbs.planner.options import Options
from qgibbs.planner.probe import System
from qgibbs.planner.search import HIGHEST_DECAY, Built, Candidate
from qgibbs.planner.trial import Trial
from qgibbs.progress import Advance
from qgibbs.sampler.fused import Mixer

_LEAK_SHARE = 0.7  # of epsilon, at the first rate that is tried


def can_fuse(system: System, options: Options) -> bool:
    is_first_order = options.reject != "qsvt" and options.order in (None, 1)
    is_free = options.series == "fitted" and not options.is_literal
    are_paulis = all(jump.is_pauli for jump in system.jumps)
    return is_first_order and is_free and are_paulis and not system.source.is_qubitized


class _Moments(NamedTuple):
    """At rate 1: the mean of D, and the mean and the summed variance of S⁺[D − m]S⁻[D − m]."""

    centre: float
    excess: float
    scatter: float


class FusedSearch(SeriesSearch):
    def best(self, advance: Advance) -> Trial[Candidate] | None:
        """None unless it reaches epsilon."""
        try:
            trial = self.cheapest(self._shortlist(), advance)
        except InputError:
            return None
        return trial if trial.error <= self.options.epsilon else None

    @property
    def _levels(self) -> Sequence[int]:
        return (1,)

    def _shortlist(self) -> list[FusedDesign]:
        """Each is forecast to be better than all that are cheaper, or on a small probe nearly so."""
        is_small = self.probe.hamiltonian.num_qubits <= 4
        gain, bound, found = (1.3, 1.5, []) if is_small else (0.7, 1.0, [])
        bound *= self._tolerance
        for each in forecasts(self.probe, self.mixing, self._widest):
            if each.bias <= bound:
                found.append(each.design)
                bound = min(bound, gain * each.bias)
        return found

    def _highest_rate(self, design: Design) -> float:
        """A step leaks ¾ of the variance of L†L + K†K, which grows as the rate's fourth power."""
        highest, (centre, _, scatter) = super()._highest_rate(design), self._moments(design)
        leak = 0.75 * scatter * highest**4 / (1 - min(0.9, highest * centre)) ** 2
        leak *= self.probe.leak_scale * max(1.0, self.mixing.sweeps_at(highest))
        return highest / max(1.0, leak / _LEAK_SHARE / self.options.epsilon) ** (1 / 3)

    def _at(self, design: Design, rate: float, order: int) -> Built | None:
        assert isinstance(design, FusedDesign)
        centre, excess, _ = self._moments(design)
        if (rest := 1 - rate * centre) ** 2 <= 2 * rate**2 * excess or rest <= 0:
            return None
        mixer = Mixer(design.series, rate, rate * centre, rate**2 * excess / rest)
        return Built(mixer, design.step(mixer, self._widest), mixer.rounds)

    def _moments(self, design: Design) -> _Moments:
        assert isinstance(design, FusedDesign)
        if design not in self._measured:
            passes = [design.passes(place.tile) for place in self.probe.tiling.places]
            accepts = [each.matrices[0] for each in passes]
            centre = float(np.mean([np.linalg.norm(each) ** 2 / len(each) for each in accepts]))
            means, squares = np.zeros((2, len(passes)))
            for index, each in enumerate(passes):
                (energies, vectors), (_, lowered) = each.evolution.spectrum, each.matrices
                # The chain spends its time between the maximally mixed state and the Gibbs state.
                weights = (softmax(-energies) + 1 / len(energies)) / 2
                centred = lowered @ vectors - centre / 2 * vectors
                excess = dagger(centred) @ centred
                means[index] = weights @ excess.diagonal().real
                squares[index] = weights @ np.linalg.norm(excess, axis=0) ** 2
            scatter = squares.sum() - len(passes) * means.mean() ** 2
            self._measured[design] = _Moments(centre, float(means.mean()), float(scatter))
        return self._measured[design]

    @cached_property
    def _measured(self) -> dict[Design, _Moments]:
        return {}
