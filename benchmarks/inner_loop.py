"""Print the time of two-qubit gates in qgibbs' loops and in other simulators, on one thread.

    OMP_NUM_THREADS=1 .venv/bin/python benchmarks/inner_loop.py [qubits ...]

All get the same 4 × 4 matrices, one on each bond of a periodic lattice of width 4, and must give
the same state. Those that are not installed are skipped: pennylane-lightning, qulacs and numba.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, random_unitary
from scipy.linalg import expm

from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import MatrixForm, Small
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedUnitary

Gates = list[tuple[np.ndarray, tuple[int, int]]]  # the first qubit is the less significant
# A simulator's work, which applies the gates to |0>; what reads its state; and how many it follows.
Prepared = tuple[Callable[[], object], Callable[..., np.ndarray], int]

MATRICES = {
    "exchange": lambda seed: expm(
        -0.01j * (seed + 5) * SparsePauliOp(["XX", "YY", "ZZ"]).to_matrix()
    ),
    "general": lambda seed: random_unitary(4, seed).data,
}


def gates_of(kind: str, size: int) -> Gates:
    """A first layer leaves |0>. Small systems get more layers, so that starting takes no time."""
    bonds = [
        (site, (site + stride) % size)
        for stride in (1, 4)
        for parity in (0, 1)
        for site in range(size)
        if site // stride % 2 == parity
    ]
    layer = [(MATRICES[kind](seed), bond) for seed, bond in enumerate(bonds)]
    first = [(MATRICES["general"](site), (site, site + 1)) for site in range(0, size - 1, 2)]
    return first + layer * max(3, 2 ** (17 - size))


def aer(gates: Gates, size: int) -> Prepared:
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(size)
    for matrix, qubits in gates:
        circuit.unitary(matrix, qubits)
    circuit.save_statevector()
    simulator = AerSimulator(method="statevector", precision="single", fusion_enable=False)
    return lambda: simulator.run(circuit, shots=1).result(), lambda x: x.get_statevector().data, 1


def lightning(gates: Gates, size: int) -> Prepared:
    from pennylane_lightning.lightning_qubit_ops import StateVectorC64

    own = [(x.astype(np.complex64), [size - 1 - q for q in qubits[::-1]]) for x, qubits in gates]

    def run() -> object:
        state = StateVectorC64(size)
        for matrix, wires in own:
            state.applyMatrix(matrix, wires, False)
        return state

    def read(state) -> np.ndarray:
        state.getState(vector := np.zeros(2**size, np.complex64))
        return vector

    return run, read, 1


def qulacs(gates: Gates, size: int) -> Prepared:
    from qulacs import QuantumCircuit, QuantumState

    circuit = QuantumCircuit(size)
    for matrix, qubits in gates:
        circuit.add_dense_matrix_gate(qubits, matrix)

    def run() -> object:
        circuit.update_quantum_state(state := QuantumState(size))
        return state

    return run, lambda state: state.get_vector(), 1


def numba(gates: Gates, size: int) -> Prepared:
    """A plain loop over one vector."""
    from numba import njit

    @njit(fastmath=True)
    def apply(vector, m, first, second):
        others, state = len(vector) - 1 - first - second, 0
        for _ in range(len(vector) // 4):
            places = state, state + first, state + second, state + first + second
            a, b, c, d = vector[places[0]], vector[places[1]], vector[places[2]], vector[places[3]]
            for row in range(4):
                vector[places[row]] = m[row, 0] * a + m[row, 1] * b + m[row, 2] * c + m[row, 3] * d
            state = (state - others) & others

    own = [(x.astype(np.complex64), 1 << first, 1 << second) for x, (first, second) in gates]

    def run() -> object:
        vector = np.eye(1, 2**size, dtype=np.complex64)[0]
        for each in own:
            apply(vector, *each)
        return vector

    return run, lambda vector: vector, 1


def ours(gates: Gates, size: int) -> Prepared:
    merged = [Small(MatrixForm.of(matrix), qubits) for matrix, qubits in gates]
    unitary, start = MergedUnitary(merged, 1, range(size), size), Batch.of(np.eye(2**size, 1))
    return lambda: unitary(start.copy()), lambda batch: batch.columns[:, 0], LANES


SIMULATORS = {"qgibbs": ours, "Aer": aer, "Lightning": lightning, "Qulacs": qulacs, "Numba": numba}


def measured(prepare: Callable[[Gates, int], Prepared], gates: Gates, size: int) -> tuple:
    """The least CPU time of three runs, in ns for each amplitude and gate; and the state."""
    (run, read, vectors), times = prepare(gates, size), []
    for _ in range(3):
        began = time.process_time()
        result = run()
        times.append(time.process_time() - began)
    return 1e9 * min(times) / (vectors * len(gates) * 2**size), read(result)


def main(sizes: list[int]) -> None:
    cases = {f"{x}, {size}": (gates_of(x, size), size) for x in MATRICES for size in sizes}
    print("| gates, qubits |", " | ".join(cases), "|\n" + "|---" * (len(cases) + 1) + "|")
    states: dict[str, np.ndarray] = {}
    for name, prepare in SIMULATORS.items():
        cells = []
        try:
            for case, arguments in cases.items():
                nanoseconds, state = measured(prepare, *arguments)
                if np.linalg.norm(state - states.setdefault(case, state)) > 1e-3:
                    sys.exit(f"{name} gives another state than qgibbs for {case}")
                cells.append(f"{nanoseconds:#.2g}".rstrip("."))
        except ImportError:
            print(f"{name} is not installed", file=sys.stderr)
        else:
            print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [12, 16, 20])
