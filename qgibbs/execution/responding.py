"""Simulating <A(t)B> in the state that a run has left."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import TooLargeError
from qgibbs.execution.engines import ENGINES, aer
from qgibbs.execution.jobs import Demand, gate_seconds
from qgibbs.execution.result import Result
from qgibbs.execution.run import RunOptions
from qgibbs.execution.states import OnVectors
from qgibbs.gates.circuits import to_circuit
from qgibbs.oracles.propagator import Propagator
from qgibbs.oracles.stepping import Stepped
from qgibbs.simulation.correlations import evolved
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.simulation.vectors.program import MergedSum, MergedUnitary
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.limits import require_time
from qgibbs.support.processes import thread_count
from qgibbs.support.progress import unshown
from qgibbs.thresholds import LARGEST_DENSE

_TASK, _REMEDY = "simulating the response", "give fewer or shorter times"
_PRODUCT_SECONDS = 3e-10  # for each term in a product of two matrices
_EVOLUTIONS = {
    "aer": "Aer simulated the gates of each Trotter step too, and A and B acted as matrices",
    "trajectories": "the vectors then went through the gates of the evolution",
}


class Simulated(NamedTuple):
    values: Matrix
    errors: Reals
    engine: str | None
    description: str


def simulated(
    a: SparsePauliOp,
    b: SparsePauliOp,
    times: Reals,
    propagator: Propagator,
    run: Callable[..., Result],
    options: RunOptions,
) -> Simulated:
    """`run` prepares the state, and takes the keywords of `Sampler.run`."""
    engine, shots, time_limit = options.engine, options.shots, options.time_limit
    if (size := a.num_qubits) > LARGEST_VECTORS:
        raise TooLargeError(
            f"the response of {size} qubits is too large to simulate: the limit is "
            f"{LARGEST_VECTORS}; circuits() gives its gates, and qgibbs.price their cost"
        )
    lengths = {length for time in times for length, _ in propagator.pieces(time)}
    if engine == "trajectories" or (engine is None and (size > LARGEST_DENSE or shots)):
        return _on_vectors(a, b, times, propagator, lengths, run, shots, time_limit)
    if size > LARGEST_DENSE:
        raise TooLargeError(
            f"the {engine} engine takes a response on up to {LARGEST_DENSE} qubits, as B may "
            "change any number of particles; use the trajectories engine"
        )
    gates = len(lengths) * propagator.unit(propagator.step)._plain(1).counts.size
    seconds = _PRODUCT_SECONDS * 8**size * 6 * len(times) + gates * gate_seconds(2 * size)
    Demand(seconds, 16 * 4**size * (12 + len(lengths))).require(time_limit, _TASK, _REMEDY)
    result = run(engine=engine, shots=shots)
    assert result.state is not None

    def read(step: Stepped) -> Matrix:
        if result.engine != "aer":
            return step._step_matrix()
        return aer.channel(to_circuit(step._plain(1)), size, unshown)[0]

    values, moved = np.zeros(len(times), dtype=complex), (b.to_matrix() @ result.state).T
    for index, later in evolved(a.to_matrix(), times, propagator, read):
        values[index] = np.sum(later * moved)
    return Simulated(values, np.zeros(len(times)), result.engine, _description(result.engine))


def _on_vectors(
    a: SparsePauliOp,
    b: SparsePauliOp,
    times: Reals,
    propagator: Propagator,
    lengths: set[float],
    run: Callable[..., Result],
    shots: int | None,
    time_limit: float,
) -> Simulated:
    """It is the mean of <Uψ|A|UBψ>."""
    size, first, second = a.num_qubits, MergedSum(a), MergedSum(b)

    @cache
    def unitary(length: float) -> MergedUnitary:
        if length < 0:
            return unitary(-length).inverse
        return MergedUnitary.of(propagator.unit(length)._plain(1), range(size), size)

    def advanced(pair: list[Batch], length: float, count: int) -> list[Batch]:
        pair = [each.copy() for each in pair]
        for each in pair:
            for _ in range(count):
                check_time()
                unitary(length)(each)
        return pair

    def overlaps(batch: Batch) -> Reals:
        found = np.zeros((len(times), LANES), dtype=complex)
        for index, (plain, moved) in propagator.along(times, [batch, second(batch)], advanced):
            found[index] = plain.overlaps(first(moved))
        return np.concatenate([found.real, found.imag])

    steps = np.ptp([0, *times]) / propagator.step + 2 * len(times)
    each = 2 * steps * max((unitary(x).seconds for x in lengths), default=0.0)
    Demand(each, 8 * thread_count() * (LINE << size)).require(time_limit, _TASK, _REMEDY)
    if shots is not None:
        require_time(each * shots / LANES / thread_count(), time_limit, _TASK, "use fewer shots")
    final = run(engine="trajectories", shots=shots)._outcome.state
    assert isinstance(final, OnVectors)
    batches = len(final.state.batches)
    require_time(each * batches / thread_count(), time_limit, _TASK, f"{_REMEDY}, or fewer shots")
    means, errors = (x.reshape(2, -1) for x in final.state.averaged(overlaps))
    count = np.count_nonzero(final.state.weights)
    note = f"{_description('trajectories')}. These are means over {count:,} of them"
    return Simulated(means[0] + 1j * means[1], np.hypot(*errors), "trajectories", note)


def _description(engine: str) -> str:
    rest = _EVOLUTIONS.get(engine, "the product formula, A and B acted as matrices")
    return f"{ENGINES[engine].DESCRIPTION}; {rest}"
