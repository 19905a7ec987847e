"""Which chains can be followed as trains, and what that will take on one core."""

import numpy as np

from qgibbs.mpdo.following import Follower
from qgibbs.mpdo.line import Line
from qgibbs.mpdo.thermal import coldness
from qgibbs.mpdo.train import TENSOR_SECONDS, seconds_to_apply
from qgibbs.sampler.chain import Chain

LARGEST_STEP = 9  # sites; a step's train comes from its dense Kraus operators
_BOND_RATIO = 2.2  # of a chain's state to its Gibbs state, as the steps' errors add structure


def obstacle(line: Line, chain: Chain) -> str | None:
    if not line.is_narrow:
        return "H is no chain, ring or narrow ladder"
    if chain.schedule != "sweep":
        return "the schedule is random"
    if (widest := max(len(step.sites) for step in chain.distinct)) > LARGEST_STEP:
        return f"a step acts on {widest} sites and the limit is {LARGEST_STEP}"
    return None


def least_seconds(line: Line, chain: Chain, sweeps: int) -> float:
    """With the smallest bonds. It takes no matrices to tell."""
    sizes = [min(len(step.sites), LARGEST_STEP) for step in chain.distinct]
    reading = sum(1e-3 + 1e-8 * chain.branches * 8**each for each in sizes)
    passes = sweeps * max(sizes) + 60 + 4 * coldness(line.hamiltonian)
    return reading + TENSOR_SECONDS * passes * len(line.qubits)


def sweep_seconds(follower: Follower) -> float:
    bonds = _bonds(follower)
    return sum(seconds_to_apply(layer.operator, bonds) for layer in follower.layers)


def num_bytes(follower: Follower) -> int:
    """With every bond at its cap."""
    widths = [x.shape[-1] for layer in follower.layers for x in layer.operator if x is not None]
    size = len(follower.line.qubits)
    bond = min(follower.accuracy.max_bond, 4 * max(_bonds(follower)))
    return int(12 * bond**2 * (size * (np.mean(widths) + 16) + 16 * max(widths)))


def _bonds(follower: Follower) -> list[float]:
    size, most = len(follower.line.qubits), follower.accuracy.max_bond
    return [
        min(most, _BOND_RATIO * len(values), 4.0 ** min(cut, size - cut, 10))
        for cut, values in enumerate(follower.thermal.state.values)
    ]
