"""The `operator` engine: each step's Kraus operators, from the matrix reading."""

from qgibbs.execution.jobs import SWEEP_SECONDS, Demand
from qgibbs.sampler.chain import Chain


def demand(chain: Chain, sweeps: int) -> Demand:
    size, sites = chain.start.num_qubits, max(len(step.sites) for step in chain.distinct)
    labels = max(step.accept.registers.outputs - len(step.sites) for step in chain.distinct)
    branches = 2**labels + len(chain.steps[0].reject)
    applying = 2 * branches * chain.applications(sweeps) * 4**size * 2 ** max(sites, min(size, 6))
    others = 8 * branches * len(chain.distinct) * 8**sites + 4 * sweeps * 8**size
    calls = 2 * branches * chain.applications(sweeps)
    matrices = 2 * branches * len(chain.distinct) * 4**sites + 40 * 4**size
    seconds = SWEEP_SECONDS * sweeps + 3e-6 * calls + 1.5e-10 * (applying + others)
    return Demand(seconds, 16 * matrices)
