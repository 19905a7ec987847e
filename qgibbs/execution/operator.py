"""The `operator` engine: each step's Kraus operators, from the matrix reading."""

from qgibbs.execution.jobs import Demand
from qgibbs.sampler.chain import Chain


def demand(chain: Chain, sweeps: int) -> Demand:
    size = chain.start.num_qubits
    branches = 1 + len(chain.steps[0].reject)
    products = branches * (2 * chain.applications(sweeps) + 8 * len(chain.steps)) + 4 * sweeps
    matrices = 2 * branches * len(chain.steps) + 40
    return Demand(products * (3e-6 + 1.5e-10 * 8**size), 16 * 4**size * matrices)
