"""Finding a pattern of links, or the least swaps, among a device's best qubits."""

import math

from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, XGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import SabreLayout, VF2Layout

from qgibbs.devices.chip import Chip
from qgibbs.devices.service.calibration import Pair
from qgibbs.hamiltonians.structure import neighbouring_pairs

# About what a sweep asks of a link and of a qubit, for weighing one against the other.
_GATES_A_LINK, _PULSES_A_QUBIT, _IDLE_SECONDS = 60, 220, 2e-5
_BEST_LINKS = (0.6, 0.7, 0.8, 0.9, 0.95, 1.0)  # the shares of them that a search may use
_CALLS = (2_000_000, 200_000)  # before a first embedding is found, and after


def bonds_of(hamiltonian: SparsePauliOp) -> list[Pair]:
    return sorted((x[0], x[1]) for x in neighbouring_pairs(hamiltonian) if len(x) == 2)


def embedding(links: list[Pair], nodes: int, chip: Chip) -> list[int] | None:
    """The qubit of each node. VF2 improves its first find only a little, so hide bad links too."""
    if nodes > len(chip.qubits) or len(links) > len(chip.links):
        return None
    pattern = QuantumCircuit(nodes)
    pattern.x(pattern.qubits)
    for link in links:
        pattern.cx(*link)

    alone = chip.faults_alone(_PULSES_A_QUBIT, _IDLE_SECONDS)
    linked = {pair: _GATES_A_LINK * error for pair, error in chip.links.items()}
    ranked = sorted(linked, key=lambda pair: linked[pair] + alone[pair[0]] + alone[pair[1]])

    def cost(qubits: list[int]) -> float:
        pairs = (sorted((qubits[a], qubits[b])) for a, b in links)
        return sum(alone.get(q, math.inf) for q in qubits) + sum(linked[a, b] for a, b in pairs)

    found = []
    for share in _BEST_LINKS:
        target = Target(num_qubits=chip.target.num_qubits)
        everyone = {(q,): _failing(alone.get(q, 30)) for q in range(target.num_qubits)}
        target.add_instruction(XGate(), everyone)
        best = ranked[: math.ceil(share * len(ranked))]
        target.add_instruction(CXGate(), {pair: _failing(linked[pair]) for pair in best})
        search = VF2Layout(target=target, seed=-1, call_limit=_CALLS, max_trials=0)
        search.run(circuit_to_dag(pattern))
        if layout := search.property_set["layout"]:
            found.append([layout[qubit] for qubit in pattern.qubits])
    return min((each for each in found if cost(each) < math.inf), key=cost, default=None)


def _failing(faults: float) -> InstructionProperties:
    return InstructionProperties(error=-math.expm1(-faults))


def by_sabre(circuit: QuantumCircuit, chip: Chip) -> list[int]:
    """The device's qubit for each of the circuit's."""
    coupling = chip.coupling.reduce(chip.qubits)
    search = SabreLayout(coupling, seed=0, swap_trials=2, layout_trials=4, skip_routing=True)
    search.run(circuit_to_dag(circuit))
    return [chip.qubits[search.property_set["layout"][each]] for each in circuit.qubits]
