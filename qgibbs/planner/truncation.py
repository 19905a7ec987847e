"""How far a radius moves the chain's fixed point."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.arrays import trace_distance
from qgibbs.filters.weights import Filter
from qgibbs.planner.exact import USUAL_DECAY, exact_steps, strength
from qgibbs.planner.probe import Probe, System
from qgibbs.sampler.sweep import sweeps
from qgibbs.sampler.tiling import Tiler

BLOCK = 16  # sites
_ROOM = 1.3  # what other errors may add to that of truncation, once that is above epsilon
_MOST_SWEEPS = 300
_UNMEASURED, _UNMEASURED_RATIO, _SLOWEST_RATIO = 0.1, 0.5, 0.9


@dataclass(frozen=True, eq=False)
class Truncation:
    """Errors are trace distances at the probe's size, for exact steps at a given ‖D‖.

    The probe's edges spare many of its steps a cut. So its error is divided by the mean weight that
    its steps cut, and multiplied by the most that a step of the system does.
    """

    system: System
    probe: Probe
    filter: Filter

    def probe_at(self, radius: int | None) -> Probe:
        """A probe's terms need not commute where the system's do. So cut it only if that is cut."""
        if radius is None:
            return self.probe
        own = radius if self.cut(radius) else self.probe.hamiltonian.num_qubits
        return self.probe.tiled(own, self.system.tiler.tiling(radius))

    def error(self, radius: int | None, decay: float = USUAL_DECAY) -> float:
        if radius is None or not self.cut(radius):
            return 0.0
        return self._seen(radius, decay) + self.unseen(radius, decay)

    def unseen(self, radius: int | None, decay: float = USUAL_DECAY) -> float:
        """The part that trials on the probe do not show."""
        if radius is None or self.probe.is_whole or not (cut := self.cut(radius)):
            return 0.0
        return max(0.0, cut * self.per_cut(radius, decay) - self._seen(radius, decay))

    def cut(self, radius: int) -> float:
        return float(self.system.tiler.neighbourhoods(radius).cuts.max())

    def per_cut(self, radius: int, decay: float = USUAL_DECAY) -> float:
        """Beyond the radii that cut the probe it falls as it did between the last two."""
        *_, before, last = 0, 0, *(r for r in range(radius + 1) if self._probe_cut(r))
        if not self._probe_cut(last):
            return _UNMEASURED * _UNMEASURED_RATIO**radius
        error = self._seen(last, decay) / self._probe_cut(last)
        if last == radius or before == last or not self._seen(before, decay):
            return error * _UNMEASURED_RATIO ** (radius - last)
        ratio = error / self._seen(before, decay) * self._probe_cut(before)
        return error * min(ratio, _SLOWEST_RATIO) ** (radius - last)

    def block(self, probe: Probe) -> Probe:
        """What steps of the user's own radius are planned for, so that n does not change them."""
        return replace(probe, copies=min(probe.copies, BLOCK / probe.hamiltonian.num_qubits))

    def aim(self, probe: Probe, radius: int | None, epsilon: float, decay: float) -> float:
        """What a trial must come within: epsilon, or else about the best that the radius allows."""
        reachable = max(epsilon, _ROOM * probe.distance_scale * self.error(radius))
        return reachable - probe.distance_scale * self.unseen(radius, decay)

    def _probe_cut(self, radius: int) -> float:
        if radius >= self.probe.hamiltonian.num_qubits:
            return 0.0
        return float(self._tiler.neighbourhoods(radius).cuts.mean())

    def _seen(self, radius: int, decay: float) -> float:
        """How far the chain drifts from the Gibbs state, which needs no ergodicity."""
        if not self._probe_cut(radius):
            return 0.0
        if (radius, decay) not in self._drifts:
            tiling, gibbs = self._tiler.tiling(radius), self.probe.reference.state
            steps = exact_steps(tiling, self.filter, decay / strength(tiling, self.filter))
            previous = gibbs
            for state, _ in itertools.islice(sweeps(gibbs, steps, "sweep"), _MOST_SWEEPS):
                drift = trace_distance(state, gibbs)
                if trace_distance(state, previous) <= 0.003 * drift + 1e-14:
                    break
                previous = state
            self._drifts[radius, decay] = drift
        return self._drifts[radius, decay]

    @cached_property
    def _tiler(self) -> Tiler:
        return Tiler(self.probe.hamiltonian, self.probe.jumps)

    @cached_property
    def _drifts(self) -> dict[tuple[int, float], float]:
        return {}
