"""Which chains can be followed as trains, and what that will take on one core."""

from qgibbs.problem.line import Line
from qgibbs.recipes.chain import Chain
from qgibbs.simulation.mpdo.following import TrainFollower
from qgibbs.simulation.mpdo.thermal import coldness
from qgibbs.simulation.mpdo.train import TENSOR_SECONDS, largest_bonds

LARGEST_STEP = 9  # sites; a step's train comes from its dense Kraus operators
_GATE_SECONDS = 5e-5  # to read one of a spread step, and fuse it with its neighbours
_BOND_RATIO = 2.2  # of a chain's state to its Gibbs state, as the steps' errors add structure


def obstacle(line: Line, chain: Chain) -> str | None:
    if not line.is_narrow:
        return "H is not a chain, a ring or a narrow ladder"
    if chain.space.sector is not None:
        return "the number of particles is fixed"
    if chain.start.without_ancillas is None:
        return "the start entangles qubits with the help of ancillas"
    if chain.schedule != "sweep" and not chain.is_spread:
        return "the schedule is random"
    placed = [x for own, _ in chain.stages(0) for x in own.steps if not x.local.is_symmetry]
    gathered = [step.sites for step in placed if step.is_gathered]
    if gathered and chain.recipe is None:
        return "it has steps on fermionic modes that were put together by hand"
    sizes = (len(step.sites) for step in placed if not step.is_spread)
    if (widest := max([0, *sizes, *(x[-1] + 1 - x[0] for x in gathered)])) > LARGEST_STEP:
        return f"a step acts on {widest} sites and the limit is {LARGEST_STEP}"
    return None


def least_seconds(line: Line, chain: Chain, sweeps: int) -> float:
    """With the smallest bonds. It takes no matrices to tell."""
    size, reading, passes = len(line.qubits), 0.0, 60 + 4 * coldness(line.terms)
    for own, count in chain.stages(sweeps):
        if own.is_spread:
            reading += _GATE_SECONDS * own.sweep_counts.size
            passes += count * own.sweep_counts.cx / size
        else:
            sizes = [min(len(step.sites), LARGEST_STEP) for step in own.narrow_steps] or [1]
            reading += sum(1e-3 + 1e-8 * own.branches * 8**each for each in sizes)
            strings = {step.sites for step in own.steps if step.is_gathered}  # a layer for each
            passes += count * max(*sizes, len(strings))
    return reading + TENSOR_SECONDS * passes * size


def sweep_seconds(follower: TrainFollower) -> float:
    bonds = _bonds(follower)
    return sum(layer.seconds(bonds) for layer in follower.layers)


def warming_seconds(follower: TrainFollower) -> float:
    """Of the earlier stages."""
    bonds = _bonds(follower)
    return sum(sweeps * x.seconds(bonds) for layers, sweeps in follower.earlier for x in layers)


def num_bytes(follower: TrainFollower) -> int:
    """With room for the bonds to outgrow their forecast."""
    bonds = [min(follower.accuracy.max_bond, 4 * each) for each in _bonds(follower)]
    sweeps = [follower.layers, *(layers for layers, _ in follower.earlier)]
    return max(layer.num_bytes(bonds) for layers in sweeps for layer in layers)


def _bonds(follower: TrainFollower) -> list[float]:
    full = largest_bonds([4] * len(follower.line.qubits)).tolist()
    return [
        min(follower.accuracy.max_bond, _BOND_RATIO * len(values), most)
        for values, most in zip(follower.thermal.state.values, full, strict=True)
    ]
