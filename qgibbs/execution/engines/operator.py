"""The `operator` engine: each step's Kraus operators, from the matrix reading."""

from qgibbs.errors import TooLargeError
from qgibbs.execution.jobs import SWEEP_SECONDS, Demand
from qgibbs.execution.result import Result
from qgibbs.execution.run import Run, RunOptions, require_density_matrix
from qgibbs.hamiltonians.sector import Sector
from qgibbs.problem.line import Line
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import trusts_oracles
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD, DenseCircuitMap, gate_channels

DESCRIPTION = "matrix arithmetic on the blocks that the gates encode; no circuit was simulated"
_ASSUMED = "This engine takes any oracle that it cannot simulate to be exact."
_COMPRESSED = "The state went through the bath cycles' gates as a compressed tensor train."
_REMEDY = "use fewer sweeps or a smaller system"


def require(num_qubits: int, options: RunOptions) -> None:
    if options.has_shots_or_noise or not options.has_small_sector:
        require_density_matrix(num_qubits, options)


def follow(run: Run) -> Result:
    if (sector := run.chain.space.sector) is not None:
        return _in_sector(run, sector)
    stages, by_gates = run.chain.stages(run.sweeps), _circuit_maps(run)
    demands = [
        Demand(sweeps * by_gates[chain.steps[0]].seconds(), 0)
        if chain.steps[0] in by_gates
        else _demand(chain, sweeps)
        for chain, sweeps in stages
    ]
    _require_all(run, demands)
    kraus = run.read(lambda x: x.kraus(), [x for x in run.chain.every_step if x not in by_gates])
    notes = [_ASSUMED] * trusts_oracles(run.plan) + [_COMPRESSED] * bool(by_gates)
    return run.result(run.iterate(kraus, by_gates), notes=notes, leaks=True)


def _in_sector(run: Run, sector: Sector) -> Result:
    def channels(chain: Chain) -> list[KrausMap]:
        with run.bar("reading the steps", 1):
            return chain.in_own_basis()

    _require_all(run, [_sector_demand(*x, sector.dimension) for x in run.chain.stages(run.sweeps)])
    states = run.followed(channels, run.chain.start.density_matrix(sector))
    return run.result(states, notes=[_ASSUMED] * trusts_oracles(run.plan), leaks=True, basis=sector)


def _require_all(run: Run, demands: list[Demand]) -> None:
    Demand(sum(x.seconds for x in demands), sum(x.num_bytes for x in demands)).require(
        run.options.time_limit, "the operator engine", _REMEDY
    )


def _circuit_maps(run: Run) -> dict[Step, DenseCircuitMap]:
    """For the spread steps whose Kraus operators are too many to form."""
    wide = [x for x in run.chain.every_step if x.is_spread and len(x.sites) > LARGEST_SPREAD]
    line = Line(run.hamiltonian)
    if wide and not line.is_narrow:
        raise TooLargeError(
            f"the operator engine takes bath cycles on more than {LARGEST_SPREAD} sites only for "
            "chains, rings and narrow ladders; use the trajectories engine"
        )
    return {step: DenseCircuitMap(gate_channels(step.circuit()), line) for step in wide}


def _demand(chain: Chain, sweeps: int) -> Demand:
    size, sites = chain.start.num_qubits, max(len(step.sites) for step in chain.distinct)
    branches, calls = chain.branches, 2 * chain.branches * chain.applications(sweeps)
    applying = calls * 4**size * 2 ** max(sites, min(size, 6))
    reading = chain.sweep_counts.cx / sites**2 if chain.is_spread else 8  # products for each one
    others = reading * branches * len(chain.distinct) * 8**sites + 4 * sweeps * 8**size
    matrices = 2 * branches * len(chain.distinct) * 4**sites + 40 * 4**size
    seconds = SWEEP_SECONDS * sweeps + 3e-6 * calls + 1.5e-10 * (applying + others)
    return Demand(seconds, 16 * matrices)


def _sector_demand(chain: Chain, sweeps: int, states: int) -> Demand:
    """With a radius, each step is read on all states of its sites, and then put into the sector."""
    is_cut = any(step is not step.local for step in chain.steps)
    sizes = [2 ** len(step.sites) if is_cut else states for step in chain.distinct]
    branches, calls = chain.branches, 2 * chain.branches * chain.applications(sweeps)
    products = (calls + 4 * sweeps) * states**3 + 8 * branches * sum(x**3 for x in sizes)
    matrices = (3 * branches * len(chain.steps) + 40) * states**2
    matrices += 2 * branches * sum(x**2 for x in sizes)
    return Demand(SWEEP_SECONDS * sweeps + 3e-6 * calls + 1.5e-10 * products, 16 * matrices)
