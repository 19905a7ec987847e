"""The `aer` engine: each step's channel, from a simulation of its gates."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.execution.jobs import (
    BYTES_PER_SUBMITTED_GATE,
    SWEEP_SECONDS,
    Demand,
    amplitudes,
    evolve,
    gate_seconds,
)
from qgibbs.execution.result import Result
from qgibbs.execution.run import Run, require_density_matrix
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix, triangular_factor
from qgibbs.support.progress import Advance

DESCRIPTION = "Aer simulated each step's gates, and the channel that they give was iterated"
require = require_density_matrix


def follow(run: Run) -> Result:
    remedy = "use the operator engine (up to 10 system qubits) or a larger epsilon"
    remedy += "; at low temperature plain=True can also take fewer qubits" * run.plan.fused
    require_steps(run, run.chain.every_step, demand(run.chain, run.sweeps), remedy)
    return run.result(run.iterate(simulated_steps(run, run.chain.every_step)))


def require_steps(run: Run, steps: Sequence[Step], needed: Demand, remedy: str) -> None:
    run.require_gates()
    widest = max((step.counts().qubits for step in steps), default=0)
    needed.require(run.options.time_limit, f"simulating steps of {widest} qubits", remedy)


def simulated_steps(run: Run, steps: Sequence[Step]) -> dict[Step, Matrix]:
    """The Kraus operators that the gates of each of these local steps give."""
    with run.bar("simulating gates", len(steps)) as advance:
        return {step: channel(step.circuit(), len(step.sites), advance) for step in steps}


def demand(chain: Chain, sweeps: int) -> Demand:
    """Of finding the channels, and of iterating them on a density matrix."""
    seconds, num_bytes = channels_demand(chain.every_step)
    return Demand(seconds + sum(_iterating(*stage) for stage in chain.stages(sweeps)), num_bytes)


def _iterating(chain: Chain, sweeps: int) -> float:
    size, iterating = chain.start.num_qubits, 0.0
    for step, places in chain.distinct.items():
        sites = len(step.sites)
        count = amplitudes(min(step.counts().qubits - sites, 2 * sites))
        if sites < size:  # many are applied as one superoperator
            count = min(count, amplitudes(sites))
        iterating += places * count * (1e-6 + 1e-9 * amplitudes(2 * size + max(sites, 3)))
    noting = SWEEP_SECONDS + 6e-10 * amplitudes(3 * size)  # the distance takes eigenvalues
    return noting * sweeps + iterating * chain.applications(sweeps) / len(chain.steps)


def channels_demand(steps: Sequence[Step]) -> Demand:
    each = [(step.counts().size, step.counts().qubits + len(step.sites)) for step in steps]
    gates, qubits = map(max, zip((0, 0), *each, strict=True))
    return Demand(
        sum(size * gate_seconds(width) for size, width in each),
        16 * 2**qubits * (6 + len(each)) + BYTES_PER_SUBMITTED_GATE * gates,
    )


def has_room(sites: int) -> bool:
    """For the channel of any step on so many sites: they, their partners and a few ancillas."""
    return Demand(0.0, 16 * 2 ** (2 * sites + 4) * 7).fits(0.0)


def channel(circuit: QuantumCircuit, num_system: int, advance: Advance) -> Matrix:
    """Kraus operators of a unitary circuit whose ancillas start in |0> and are discarded.

    The system starts as half of a maximally entangled state, so that one run covers every input.
    """
    width, dimension = circuit.num_qubits, 2**num_system
    partners = range(width, width + num_system)
    whole = QuantumCircuit(partners.stop)
    whole.h(partners)
    whole.cx(partners, range(num_system))
    whole.compose(circuit, range(width), inplace=True, copy=False)
    state, _ = evolve(whole, advance, method="statevector", fusion_max_qubit=4, fusion_threshold=10)
    by_ancilla = state.reshape(dimension, -1, dimension).transpose(1, 2, 0)
    # Mixing Kraus operators by a unitary keeps the channel, and leaves at most dimension² of them.
    fewest = triangular_factor(by_ancilla.reshape(-1, dimension**2))
    return np.sqrt(dimension) * fewest.reshape(-1, dimension, dimension)
