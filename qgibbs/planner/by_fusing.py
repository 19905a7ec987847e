"""The candidates for steps in which L and K share their gates."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from qgibbs.errors import InputError
from qgibbs.planner.by_series import SeriesSearch
from qgibbs.planner.completion import Completion
from qgibbs.planner.designs import Design
from qgibbs.planner.fused_designs import FusedDesign, Prospect, prospects
from qgibbs.planner.options import Options
from qgibbs.planner.search import HIGHEST_PLANNED, Built, Candidate
from qgibbs.planner.system import System
from qgibbs.planner.trial import Trial
from qgibbs.progress import Advance

_CHANCES = 2  # designs that may still beat the first one to reach epsilon
_HIGHEST_MEASURED = 0.9  # ‖D‖, where the probe shows all that it does to the state
_LEAK_SHARE = 0.7  # of epsilon, at the first rate that is tried


def can_fuse(system: System, options: Options) -> bool:
    return (
        options.is_papers_channel
        and options.reject != "qsvt"
        and options.order in (None, 1)
        and options.series == "fitted"
        and not options.is_literal
        and all(jump.is_pauli for jump in system.jumps)
        and not system.source.is_qubitized
        # Programs that fill in an opaque gate expect it controlled, as c_… and c_…_dg.
        and not system.source.is_opaque
    )


class FusedSearch(SeriesSearch):
    def best(self, advance: Advance) -> Trial[Candidate] | None:
        """None unless it reaches epsilon."""
        designs, best, chances = list(self._shortlist), None, _CHANCES
        # Where trials are slow, follow one design at a time.
        for group in [designs] if self.probe.is_small else [[each] for each in designs]:
            if best and (chances := chances - 1) < 0:
                break
            with suppress(InputError):
                trial = self.cheapest(group, advance, 0.85 * best.cost if best else math.inf)
                best = trial if trial.error <= self._aim else best
        return best

    @property
    def _levels(self) -> Sequence[int]:
        return (1,)

    @cached_property
    def _shortlist(self) -> dict[Design, Prospect]:
        """Each is forecast to beat all that are cheaper, or on a small probe to come close."""
        gain, bound = (1.3, 1.5) if self.probe.is_small else (0.7, 1.0)
        bound, found = bound * self._tolerance, dict[Design, Prospect]()
        for each in prospects(self.probe, self.mixing, self._widest):
            if each.bias <= bound:
                found[each.design] = each
                bound = min(bound, gain * each.bias)
        return found

    def _floor(self, design: Design) -> float:
        assert isinstance(design, FusedDesign)
        qubits = self._widest.hamiltonian.num_qubits + design.series.nodes + 2
        return self._shortlist[design].cost * qubits * self._fewest_sweeps(self._likely_rate, None)

    @cached_property
    def _likely_rate(self) -> float:
        return self.options.rate or self._highest_rate(next(iter(self._shortlist)))

    def _highest_rate(self, design: Design) -> float:
        """At which the chain would leak no more than its share."""
        decay = _HIGHEST_MEASURED if self.probe.is_whole else HIGHEST_PLANNED
        rate, allowed = decay / self.mixing.strength, _LEAK_SHARE * self._aim
        for _ in range(40):
            sweeps = max(1.0, self.mixing.sweeps_at(rate))
            if self._completion(design).leak(rate) * sweeps * self.probe.leak_scale <= allowed:
                break
            rate *= 0.9
        return rate

    def _is_hopeless(self, trial: Trial[Candidate], faster: Trial[Candidate] | None) -> bool:
        has_stalled = faster is not None and trial.error > 0.92 * faster.error
        return (has_stalled and not self.probe.is_small) or super()._is_hopeless(trial, faster)

    def _at(self, design: Design, rate: float, order: int) -> Built | None:
        mixer = self._completion(design).mixer(rate)
        return Built(mixer, design.step(mixer, self._widest), mixer.rounds)

    def _completion(self, design: Design) -> Completion:
        assert isinstance(design, FusedDesign)
        if design not in self._completions:
            sweep = [design.passes(tile) for tile in self.probe.tiling.tiles]
            self._completions[design] = Completion(sweep)
        return self._completions[design]

    @cached_property
    def _completions(self) -> dict[Design, Completion]:
        return {}
