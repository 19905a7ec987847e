"""Which qubits of a device hold the sites, and which are each step's ancillas."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, XGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import SabreLayout, VF2Layout

from qgibbs.devices.chip import Chip
from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.structure import supports
from qgibbs.patches.patch import PatchStep
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.step import Step

Pair = tuple[int, int]

# About what a sweep asks of a link and of a qubit, for weighing one against the other.
_GATES_A_LINK, _PULSES_A_QUBIT, _IDLE_SECONDS = 60, 220, 2e-5
_BEST_LINKS = (0.6, 0.7, 0.8, 0.9, 0.95, 1.0)  # the shares of them that a search may use
_CALLS = (2_000_000, 200_000)  # before a first embedding is found, and after


class Layout(NamedTuple):
    sites: list[int]
    ancillas: dict[Step, list[int]]


def lay_out(chain: Chain, hamiltonian: SparsePauliOp, chip: Chip) -> Layout:
    """Patches keep the lattice's shape where the device has it. All else is left to Sabre."""
    size = chain.start.num_qubits
    least = size + max(map(len, chain.ancillas.values()))
    if least > len(chip.qubits):
        raise TooLargeError(
            f"the circuit needs {least} qubits and {chip.name} has {len(chip.qubits)} "
            "working ones; use a smaller system, method=patch or a larger device"
        )
    if isinstance(chain.steps[0].local, PatchStep):
        bonds = _bonds(hamiltonian)
        for links, nodes in (_with_gaps(bonds, chain), (bonds, size)):
            if found := _embedding(links, nodes, chip):
                return _with_ancillas(chain, found[:size], found[size:], chip)
    return _by_sabre(chain, chip)


def nearest(
    group: Sequence[int], free: Collection[int], chip: Chip, liked: Collection[int] = ()
) -> int:
    """The free qubit beside the group, or better between its qubits."""

    def remoteness(qubit: int) -> tuple[float, ...]:
        hops = chip.hops[qubit, list(group)]
        error = min(chip.links.get((min(qubit, x), max(qubit, x)), 1) for x in group)
        return hops.min(), -np.sum(hops == 1), qubit not in liked, error, qubit

    return min(free, key=remoteness)


def _bonds(hamiltonian: SparsePauliOp) -> list[Pair]:
    terms = (np.flatnonzero(row).tolist() for row in supports(hamiltonian.paulis))
    return sorted({pair for sites in terms for pair in itertools.combinations(sites, 2)})


def _with_gaps(bonds: list[Pair], chain: Chain) -> tuple[list[Pair], int]:
    """The lattice with an ancilla in the middle of some bond of each patch.

    A chain becomes a longer chain, s s a s s a, which fits any device. Patches that share no site
    then share no ancilla either.
    """
    size, gaps = chain.start.num_qubits, list[Pair]()
    for sites in sorted({step.sites for step in chain.steps}, key=lambda x: (-len(x), x)):
        inside = [bond for bond in bonds if set(bond) <= set(sites)]
        serving = inside if len(sites) > 2 else [x for x in gaps if set(x) & set(sites)]
        if inside and not set(serving) & set(gaps):
            gaps.append(inside[-1])
    halves = [(site, size + index) for index, gap in enumerate(gaps) for site in gap]
    return [*(bond for bond in bonds if bond not in gaps), *halves], size + len(gaps)


def _embedding(links: list[Pair], nodes: int, chip: Chip) -> list[int] | None:
    """The qubit of each node. VF2 improves its first find only a little, so hide bad links too."""
    if nodes > len(chip.qubits) or len(links) > len(chip.links):
        return None
    pattern = QuantumCircuit(nodes)
    pattern.x(pattern.qubits)
    for link in links:
        pattern.cx(*link)

    alone = {
        qubit: _PULSES_A_QUBIT * chip.error("sx", qubit)
        + _IDLE_SECONDS * chip.decoherence(qubit)
        + chip.error("measure", qubit)
        for qubit in chip.qubits
    }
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


def _with_ancillas(chain: Chain, sites: list[int], gaps: list[int], chip: Chip) -> Layout:
    ancillas, spare = {}, set(chip.qubits) - set(sites)
    for layer in chain.layers:
        free = set(spare)
        for step in sorted(layer, key=lambda step: -len(step.sites)):
            free = free or set(spare)  # a full device runs the rest of the layer afterwards
            ancillas[step] = [nearest([sites[x] for x in step.sites], free, chip, gaps)]
            free -= set(ancillas[step])
    return Layout(sites, ancillas)


def _by_sabre(chain: Chain, chip: Chip) -> Layout:
    size, ancillas = chain.start.num_qubits, chain.ancillas_within(len(chip.qubits))
    sweep = QuantumCircuit(max(each.stop for each in ancillas.values()))
    for step in chain.steps:
        sweep.compose(chain.circuits[step.local], [*step.sites, *ancillas[step]], inplace=True)

    coupling = chip.coupling.reduce(chip.qubits)
    search = SabreLayout(coupling, seed=0, swap_trials=2, layout_trials=4, skip_routing=True)
    search.run(circuit_to_dag(sweep))
    qubits = [chip.qubits[search.property_set["layout"][each]] for each in sweep.qubits]
    return Layout(qubits[:size], {step: [qubits[x] for x in own] for step, own in ancillas.items()})
