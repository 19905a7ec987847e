"""Planning the `patch` method: a radius that can be synthesised, and the quickest rate."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from qgibbs.errors import TooLargeError
from qgibbs.filters.constructions import Construction
from qgibbs.patches.patch import Pair, PatchStep
from qgibbs.planner.choice import Choice
from qgibbs.planner.exact import USUAL_DECAY, exact_steps, measure_mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.planner.trial import follow
from qgibbs.planner.truncation import Truncation
from qgibbs.progress import Advance
from qgibbs.reference.balanced import require_rate
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

_DECAYS = (0.9, 0.8, 0.65, USUAL_DECAY)  # ‖D‖. A higher one mixes faster, and K is less local.
_SHARE = 0.7  # of epsilon, for truncation
_SECONDS = (0.02, 0.02, 0.1, 0.2, 2, 0.4, 1, 4, 20)  # to synthesise a tile, by its core's qubits
_LONGEST = 3600  # seconds
# What the planner takes on by itself.
_LARGEST_CHOSEN, _LONGEST_CHOSEN = 7, 120
_LARGEST_COMPRESSED = 64  # sites; beyond, a tile is refused without an attempt to shrink it
_ABSENT = ("order", "constants", "series", "nodes", "trotter_step", "trotter_order", "evolution")


@dataclass(frozen=True)
class _Exact:
    construction: Construction
    rate: float
    step_cost: int = 1

    def channels(self, probe: Probe) -> list[KrausMap]:
        return exact_steps(probe.tiling, self.construction, self.rate)


def plan_patch(truncation: Truncation, options: Options, advance: Advance) -> Choice:
    construction = truncation.construction
    radius = _radius(truncation, options) if options.radius is None else options.radius
    tiling, pairs = truncation.system.tiler.tiling(radius), _pairs(truncation, radius)
    _require_affordable(pairs, radius)
    probe = truncation.probe_at(radius)
    planned = probe if options.radius is None else truncation.block(probe)

    usual = truncation.aim(planned, radius, options.target, USUAL_DECAY)
    mixing = measure_mixing(planned, construction, usual / planned.distance_scale)
    strength = max(mixing.strength, *(pair.strength for pair in pairs.values()))
    require_rate(options.rate, strength)
    rates = [each / strength for each in _DECAYS] if options.rate is None else [options.rate]
    for rate in rates:
        decay = round(rate * strength, 12)
        aim = truncation.aim(planned, radius, options.target, decay)
        trial = follow(_Exact(construction, rate), planned, mixing, aim, math.inf)
        advance(1)
        if trial.error <= aim:
            break

    return Choice(
        tiling.steps(lambda tile: PatchStep.of(pairs[tile], rate)),
        radius,
        probe,
        mixing,
        trial,
        aim,
        truncation.unseen(radius, decay),
        stages={},
        parameters={"reject": "exact", **dict.fromkeys(_ABSENT)},
    )


def _radius(truncation: Truncation, options: Options) -> int:
    """The least that keeps within its share, or else the largest that is quick to synthesise."""
    allowed = _SHARE * options.epsilon / truncation.probe.distance_scale
    for radius in itertools.count(1):
        if truncation.error(radius) <= allowed:
            break
        cores = _cores(_pairs(truncation, radius + 1))
        if max(cores) > _LARGEST_CHOSEN or sum(_SECONDS[each] for each in cores) > _LONGEST_CHOSEN:
            break
    return radius


def _pairs(truncation: Truncation, radius: int) -> dict[Tile, Pair]:
    tiles = truncation.system.tiler.tiling(radius).tiles
    return {tile: Pair(tile, truncation.construction.filter) for tile in tiles}


def _cores(pairs: Mapping[Tile, Pair]) -> list[int]:
    """The qubits of each tile's dense matrices, up to the first that has too many."""
    cores = []
    for tile, pair in pairs.items():
        sites = tile.hamiltonian.num_qubits
        cores.append(sites if sites > _LARGEST_COMPRESSED else len(pair.compression.core))
        if cores[-1] >= len(_SECONDS):
            break
    return cores


def _require_affordable(pairs: Mapping[Tile, Pair], radius: int) -> None:
    cores = _cores(pairs)
    remedy = "use method=lcu" + (" or a smaller radius" if radius > 1 else "")
    if max(cores) >= len(_SECONDS):
        raise TooLargeError(
            f"at radius {radius} a patch has {max(cores)} qubits. Its cost is exponential in that, "
            f"and the limit is {len(_SECONDS) - 1}; {remedy}"
        )
    if (seconds := sum(_SECONDS[each] for each in cores)) > _LONGEST:
        raise TooLargeError(
            f"synthesising {len(cores):,} different patches would take about "
            f"{seconds / 3600:.1f} hours; {remedy}"
        )
