"""The `operator` engine: each step's Kraus operators, from the matrix reading."""

from qgibbs.execution.jobs import SWEEP_SECONDS, Demand
from qgibbs.execution.result import Result
from qgibbs.execution.run import Run, require_density_matrix
from qgibbs.sampler.chain import Chain

DESCRIPTION = "matrix arithmetic on the blocks that the gates encode; no circuit was simulated"
require = require_density_matrix


def follow(run: Run) -> Result:
    _demand(run.chain, run.sweeps).require(
        run.options.time_limit, "the operator engine", "use fewer sweeps or a smaller system"
    )
    kraus = run.read(lambda step: step.kraus())
    note = "This engine takes any oracle that it cannot simulate to be exact."
    return run.result(run.iterate(kraus), notes=[note] if run.plan.assumptions else [], leaks=True)


def _demand(chain: Chain, sweeps: int) -> Demand:
    size, sites = chain.start.num_qubits, max(len(step.sites) for step in chain.distinct)
    branches = chain.branches
    applying = 2 * branches * chain.applications(sweeps) * 4**size * 2 ** max(sites, min(size, 6))
    others = 8 * branches * len(chain.distinct) * 8**sites + 4 * sweeps * 8**size
    calls = 2 * branches * chain.applications(sweeps)
    matrices = 2 * branches * len(chain.distinct) * 4**sites + 40 * 4**size
    seconds = SWEEP_SECONDS * sweeps + 3e-6 * calls + 1.5e-10 * (applying + others)
    return Demand(seconds, 16 * matrices)
