"""Clifford gates that bring Pauli strings onto as few qubits as their algebra allows.

A jump of the toric code and the two stabilisers that it flips span seven qubits, and need two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.routine import Gate, Routine, gate
from qgibbs.hamiltonians.structure import on_sites


class Compression(NamedTuple):
    """After the `gates`, the `operators` are on the `core` qubits alone, numbered from 0."""

    gates: list[Gate]
    core: list[int]
    operators: list[SparsePauliOp]


def compress(operators: Sequence[SparsePauliOp]) -> Compression:
    """With no gates if they would save no qubit."""
    size = operators[0].num_qubits
    gates, core = _reduction(SparsePauliOp.sum(operators).paulis)
    if not 0 < len(core) < size:
        return Compression([], list(range(size)), list(operators))
    clifford = to_circuit(Routine(size, list(gates)))
    moved = [SparsePauliOp(x.paulis.evolve(clifford, frame="s"), x.coeffs) for x in operators]
    return Compression(gates, core, [on_sites(each, core) for each in moved])


def _reduction(paulis: PauliList) -> tuple[list[Gate], list[int]]:
    """Symplectic Gram-Schmidt. Each round gives one qubit to an anticommuting pair, or a string.

    `x` and `z` hold what is left of the strings on the qubits that are still free.
    """
    x, z = paulis.x.copy(), paulis.z.copy()
    gates: list[Gate] = []
    core: list[int] = []

    def apply(name: str, *qubits: int) -> None:
        gates.append(gate(name, *qubits))
        first, last = qubits[0], qubits[-1]
        if name == "h":
            x[:, first], z[:, first] = z[:, first].copy(), x[:, first].copy()
        elif name == "s":
            z[:, first] ^= x[:, first]
        else:
            x[:, last] ^= x[:, first]
            z[:, first] ^= z[:, last]

    def to_single_x(row: int, qubit: int) -> None:
        for each in np.flatnonzero(z[row]).tolist():
            apply("s" if x[row, each] else "h", each)
        for each in np.flatnonzero(x[row]).tolist():
            if each != qubit:
                apply("cx", qubit, each)

    while (weights := (x | z).sum(axis=1)).any():
        lightest = [row for row in np.argsort(weights, kind="stable").tolist() if weights[row]]
        pairs = ((row, ((x & z[row]) ^ (z & x[row])).sum(axis=1) % 2) for row in lightest)
        row, partners = next((each for each in pairs if each[1].any()), (lightest[0], None))
        qubit = int((x[row] | z[row]).argmax())
        to_single_x(row, qubit)
        if partners is not None:
            apply("h", qubit)  # to Z, which the gates for its partner leave alone
            to_single_x(next(each for each in lightest if partners[each]), qubit)
        core.append(qubit)
        x[:, qubit] = z[:, qubit] = False
    return gates, sorted(core)
