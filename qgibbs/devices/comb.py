"""Where the sites and the bath qubits of a cycle lie on a device.

The lattice keeps its shape, and a site gets a bath qubit only if a free one is wired to it. On
heavy hexagons a chain becomes a comb, with a tooth on every other site.
"""

import heapq
import itertools
import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.devices.chip import Chip
from qgibbs.devices.embedding import bonds_of, by_sabre, embedding
from qgibbs.devices.service.calibration import Pair
from qgibbs.errors import TooLargeError

# The faults of a usual cycle: its gates on a link, its pulses on a qubit, and its idle time.
_GATES_A_LINK, _PULSES_A_QUBIT, _IDLE_SECONDS = 6, 30, 3e-6
_WITHOUT_BATH = (2.5, 10.0)  # in median links: a site with no bath qubit, and the second in a row
_BEAM = 1500  # paths that are kept at each length


class Comb(NamedTuple):
    """The device's qubit for each site, and for each site that has one, that of its bath."""

    sites: list[int]
    baths: dict[int, int]


class _Path(NamedTuple):
    """`baths` has an entry for each of the `qubits` but the last, and `taken` a bit for all."""

    cost: float
    qubits: tuple[int, ...]
    baths: tuple[int | None, ...]
    taken: int


def lay_comb(hamiltonian: SparsePauliOp, chip: Chip) -> Comb:
    """A lattice that the device does not hold is left to Sabre, and then needs swaps."""
    size, bonds = hamiltonian.num_qubits, bonds_of(hamiltonian)
    if size >= len(chip.qubits):
        raise TooLargeError(
            f"the circuit needs more than {size} qubits and {chip.name} has {len(chip.qubits)} "
            "working ones; use a smaller system or a larger device"
        )
    if (order := _as_chain(bonds, size)) and (path := _best_path(size, chip)):
        sites = [qubit for _, qubit in sorted(zip(order, path.qubits, strict=False))]
        baths = zip(order, path.baths, strict=True)
        return Comb(sites, dict(sorted((x, bath) for x, bath in baths if bath is not None)))

    for hosts in (range(size), _alternate(bonds, size, chip), ()):
        teeth = [(site, size + number) for number, site in enumerate(hosts)]
        if sites := (embedding([*bonds, *teeth], size + len(teeth), chip) or [])[:size]:
            break
    else:
        circuit = QuantumCircuit(size)
        for bond in bonds:
            circuit.cx(*bond)
        sites = by_sabre(circuit, chip)
    return Comb(sites, _matched(sites, chip))


def _alternate(bonds: list[Pair], size: int, chip: Chip) -> list[int]:
    """Sites of which no two share a bond, and that leave a link of the device unused."""
    most, chosen = max(map(chip.graph.degree, chip.qubits)), list[int]()
    for site in range(size):
        near = {other for bond in bonds if site in bond for other in bond} - {site}
        if len(near) < most and near.isdisjoint(chosen):
            chosen.append(site)
    return chosen


def _as_chain(bonds: list[Pair], size: int) -> list[int] | None:
    """The sites from one end to the other, if the lattice is an open chain."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(bonds)
    degrees = [graph.degree(site) for site in range(size)]
    if len(bonds) != size - 1 or max(degrees) > 2 or not rustworkx.is_connected(graph):
        return None
    end = degrees.index(min(degrees))
    return [end, *(site for _, site in rustworkx.graph_dfs_edges(graph, end))]


def _best_path(size: int, chip: Chip) -> _Path | None:
    """A beam search. Each site takes its bath qubit as the path moves on from it."""
    linked = {pair: _GATES_A_LINK * error for pair, error in chip.links.items()}
    linked = {pair: x + chip.crosstalk_faults(pair, _IDLE_SECONDS) for pair, x in linked.items()}
    linked |= {(b, a): cost for (a, b), cost in linked.items()}
    alone = chip.faults_alone(_PULSES_A_QUBIT, _IDLE_SECONDS)
    usual = max(sorted(linked.values())[len(linked) // 2], 1e-6)
    median = statistics.median(map(chip.reset_error, chip.qubits))
    reset = {qubit: chip.reset_error(qubit) - median for qubit in chip.qubits}
    near = {qubit: sorted(chip.graph.neighbors(qubit)) for qubit in chip.qubits}

    def longer(path: _Path) -> Iterator[_Path]:
        head, is_last = path.qubits[-1], len(path.qubits) == size
        free = [each for each in near[head] if not path.taken >> each & 1]
        is_bare = is_last or not path.baths or path.baths[-1] is None  # an end has one neighbour
        for bath, onward in itertools.product([*free, None], [None] if is_last else free):
            if bath is None or bath != onward:
                cost = usual * _WITHOUT_BATH[is_bare] if bath is None else linked[head, bath]
                cost += 0 if bath is None else reset[bath]
                cost += 0 if onward is None else linked[head, onward] + alone[onward]
                taken = sum(1 << each for each in (bath, onward) if each is not None)
                qubits = path.qubits if onward is None else (*path.qubits, onward)
                yield _Path(path.cost + cost, qubits, (*path.baths, bath), path.taken | taken)

    paths = [_Path(alone[qubit], (qubit,), (), 1 << qubit) for qubit in chip.qubits]
    for _ in range(size):
        found = (each for path in paths for each in longer(path))
        paths = heapq.nsmallest(_BEAM, found, key=lambda path: path.cost)
    return next((x for x in paths if any(bath is not None for bath in x.baths)), None)


def _matched(sites: list[int], chip: Chip) -> dict[int, int]:
    """As many sites as can be, each with a free neighbour of its own."""
    graph, places = rustworkx.PyGraph(), {qubit: site for site, qubit in enumerate(sites)}
    graph.add_nodes_from(range(chip.target.num_qubits))
    for (a, b), error in chip.links.items():
        if (a in places) != (b in places):
            faults = _GATES_A_LINK * error + chip.reset_error(b if a in places else a)
            graph.add_edge(a, b, round(1e6 * math.exp(-faults)))
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return dict(sorted((places[a], b) if a in places else (places[b], a) for a, b in pairs))
