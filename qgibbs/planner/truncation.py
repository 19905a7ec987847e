"""How far a radius moves the chain's fixed point."""

import itertools
from dataclasses import dataclass, field, replace

from qgibbs.arrays import trace_distance
from qgibbs.filters.constructions import Construction
from qgibbs.planner.exact import USUAL_DECAY, exact_steps, strength
from qgibbs.planner.probe import Probe
from qgibbs.planner.system import System, middle_of_largest
from qgibbs.sampler.sweep import sweeps
from qgibbs.sampler.tiling import Tiler

BLOCK = 16  # sites
_ROOM = 1.3  # what other errors may add to that of truncation, once that is above epsilon
_MOST_SWEEPS = 300
_UNMEASURED, _UNMEASURED_RATIO, _SLOWEST_RATIO = 0.1, 0.5, 0.9


class Gauge:
    """What each radius does to one probe, with exact steps at a given ‖D‖."""

    def __init__(self, probe: Probe, construction: Construction) -> None:
        self._probe, self._construction = probe, construction
        self._tiler = Tiler(probe.hamiltonian, probe.jumps)
        self._drifts: dict[tuple[int, float], float] = {}

    def drift(self, radius: int, decay: float) -> float:
        """How far the chain moves from the Gibbs state, which needs no ergodicity."""
        if (radius, decay) not in self._drifts:
            self._drifts[radius, decay] = self._measured(radius, decay) if self._cut(radius) else 0
        return self._drifts[radius, decay]

    def per_cut(self, radius: int, decay: float) -> float:
        """Beyond the radii that cut the probe it falls as it did between the last two."""
        *_, before, last = 0, 0, *(r for r in range(radius + 1) if self._cut(r))
        if not self._cut(last):
            return _UNMEASURED * _UNMEASURED_RATIO**radius
        error = self.drift(last, decay) / self._cut(last)
        if last == radius or before == last or not self.drift(before, decay):
            return error * _UNMEASURED_RATIO ** (radius - last)
        ratio = error / self.drift(before, decay) * self._cut(before)
        return error * min(ratio, _SLOWEST_RATIO) ** (radius - last)

    def _cut(self, radius: int) -> float:
        if radius >= self._probe.hamiltonian.num_qubits:
            return 0.0
        return float(self._tiler.neighbourhoods(radius).cuts.mean())

    def _measured(self, radius: int, decay: float) -> float:
        tiling, gibbs = self._tiler.tiling(radius), self._probe.reference.state
        steps = exact_steps(
            tiling, self._construction, decay / strength(tiling, self._construction)
        )
        previous = gibbs
        for state, _ in itertools.islice(sweeps(gibbs, steps, "sweep"), _MOST_SWEEPS):
            drift = trace_distance(state, gibbs)
            if trace_distance(state, previous) <= 0.003 * drift + 1e-14:
                break
            previous = state
        return drift


@dataclass(frozen=True, eq=False)
class Truncation:
    """Errors are trace distances at the probe's size.

    The probe's edges spare many of its steps a cut. So its error is divided by the mean weight that
    its steps cut, and multiplied by the most that a step of the system does. That step may be in
    a region unlike the probe, so a second probe is cut out around it, and the worse one counts.
    """

    system: System
    probe: Probe
    construction: Construction
    _gauges: dict[str, Gauge] = field(default_factory=dict)
    _most_cut_gauges: dict[int, Gauge] = field(default_factory=dict)  # by radius

    def probe_at(self, radius: int | None) -> Probe:
        """A probe's terms need not commute where the system's do. So cut it only if that is cut."""
        if radius is None:
            return self.probe
        own = radius if self.cut(radius) else self.probe.hamiltonian.num_qubits
        return self.probe.tiled(own, self.system.tiler.tiling(radius))

    def error(self, radius: int | None, decay: float = USUAL_DECAY) -> float:
        if radius is None or not self.cut(radius):
            return 0.0
        return self._gauge(self.probe).drift(radius, decay) + self.unseen(radius, decay)

    def unseen(self, radius: int | None, decay: float = USUAL_DECAY) -> float:
        """The part that trials on the probe do not show."""
        if radius is None or self.probe.is_whole or not (cut := self.cut(radius)):
            return 0.0
        own, other = self._gauge(self.probe), self._most_cut(radius)
        per_cut = max(own.per_cut(radius, decay), other.per_cut(radius, decay))
        return max(0.0, cut * per_cut - own.drift(radius, decay))

    def cut(self, radius: int) -> float:
        return float(self.system.tiler.neighbourhoods(radius).cuts.max())

    def least_per_cut(self, radius: int) -> float:
        """Known without looking at the system."""
        return self._gauge(self.probe).per_cut(radius, USUAL_DECAY)

    def block(self, probe: Probe) -> Probe:
        """What steps of the user's own radius are planned for, so that n does not change them."""
        return replace(probe, copies=min(probe.copies, BLOCK / probe.hamiltonian.num_qubits))

    def aim(self, probe: Probe, radius: int | None, epsilon: float, decay: float) -> float:
        """What a trial must come within: epsilon, or else about the best that the radius allows."""
        reachable = max(epsilon, _ROOM * probe.distance_scale * self.error(radius))
        return reachable - probe.distance_scale * self.unseen(radius, decay)

    def _most_cut(self, radius: int) -> Gauge:
        if radius not in self._most_cut_gauges:
            cuts = self.system.tiler.neighbourhoods(radius).cuts
            jump = self.system.jumps[middle_of_largest(cuts)]
            probe = self.system.cut_out(self.probe.hamiltonian.num_qubits, jump)
            self._most_cut_gauges[radius] = self._gauge(probe)
        return self._most_cut_gauges[radius]

    def _gauge(self, probe: Probe) -> Gauge:
        operators = [probe.hamiltonian, *(x for jump in probe.jumps for x in jump.operators)]
        key = str([each.to_list() for each in operators])
        if key not in self._gauges:
            self._gauges[key] = Gauge(probe, self.construction)
        return self._gauges[key]
