"""The start of a chain on state vectors."""

import itertools
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.errors import TooLargeError
from qgibbs.gates.circuits import from_circuit
from qgibbs.hamiltonians.sector import Sector
from qgibbs.problem.start import Start
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.gates import WIDEST, measured, widened
from qgibbs.simulation.vectors.program import MergedUnitary
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time


def drawn_mixed(num_qubits: int, sector: Sector | None, random: np.random.Generator) -> Batch:
    """Random phases on all basis states, or on those of a sector."""
    batch = Batch.random(num_qubits, random)
    if sector is None:
        return batch
    inside = Batch.zero(num_qubits)
    inside.parts[sector.states] = batch.parts[sector.states]
    inside.parts *= (2**num_qubits / sector.dimension) ** 0.5
    return inside


def drawn_start(start: Start, random: np.random.Generator) -> Batch:
    """The mean of |ψ><ψ| over such lanes is the start. A reset draws a branch in each."""
    if start.name == "mixed":
        return drawn_mixed(start.num_qubits, start.sector, random)
    if (start := start.without_ancillas or start).ancillas and start.ancillas.stop > WIDEST:
        raise TooLargeError(
            f"with its ancillas the start has {start.ancillas.stop} qubits, and state vectors take "
            f"{WIDEST}; let it use fewer, and reset them in between"
        )
    batch = widened(_drawn_qubits(start.chances, random), start.ancillas.stop)
    for each in _merged_start(start):
        check_time()
        if isinstance(each, MergedUnitary):
            each(batch)
        else:
            rest = measured(batch, each, random).parts
            halves = batch.parts.reshape(len(rest) >> each, 2, -1)
            halves[:, 0], halves[:, 1] = rest.reshape(len(halves), -1), 0
    for qubit in reversed(start.ancillas):
        batch = measured(batch, qubit, random)
    return batch


def _drawn_qubits(chances: Reals, random: np.random.Generator) -> Batch:
    """Every basis state has its probability and a random phase, which is less noisy than a draw."""
    if not chances.any():
        return Batch.of(np.ones((1, 1), dtype=complex))
    batch = Batch.random(len(chances), random)
    for qubit, chance in enumerate(chances):
        halves = batch.parts.reshape(len(batch.parts) >> qubit + 1, 2, -1)
        halves *= np.sqrt([[2 - 2 * chance], [2 * chance]]).astype(halves.dtype)
    return batch


@lru_cache(maxsize=4)
def _merged_start(start: Start) -> list[MergedUnitary | int]:
    """The unitaries between its resets, and the qubit of each reset."""
    size, given, found = start.ancillas.stop, start.given, list[MergedUnitary | int]()
    for is_reset, run in itertools.groupby(given.data, lambda each: each.name == "reset"):
        if is_reset:
            found += [given.find_bit(each.qubits[0]).index for each in run]
        else:
            gates = QuantumCircuit.from_instructions(run, qubits=given.qubits)
            found.append(MergedUnitary.of(from_circuit(gates), range(size), size))
    return found
