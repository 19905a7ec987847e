"""Which of a device's qubits and links work, and how well."""

import math
from dataclasses import dataclass
from functools import cached_property

import rustworkx
from qiskit.transpiler import CouplingMap

from qgibbs.devices.phases import infidelity
from qgibbs.devices.service.calibration import Calibration, Pair
from qgibbs.errors import InputError
from qgibbs.support.arrays import Reals

_BROKEN_GATE, _BROKEN_READOUT = 0.15, 0.25  # IBM lists a dead gate with the error 1


@dataclass(frozen=True, eq=False)
class Chip(Calibration):
    def __post_init__(self) -> None:
        if "reset" not in self.target.operation_names:
            raise InputError(
                f"{self.name} cannot reset qubits, which every step needs; choose another device"
            )

    def decoherence(self, qubit: int) -> float:
        """The faults a second on an idle qubit: 1/4T₁ + 1/2T₂."""
        t1, t2 = self.lifetimes(qubit)
        return 1 / (4 * t1) + 1 / (2 * t2)

    def crosstalk_faults(self, link: Pair, seconds: float) -> float:
        """In a wait of this length, if its phase does not come full circle."""
        return infidelity(min(math.pi, math.tau * abs(self.crosstalk.get(link, 0.0)) * seconds))

    def faults_alone(self, pulses: int, idle_seconds: float) -> dict[int, float]:
        """Of each working qubit, from so many `sx` gates, this idle time and one readout."""
        return {
            qubit: pulses * self.error("sx", qubit)
            + idle_seconds * self.decoherence(qubit)
            + self.error("measure", qubit)
            for qubit in self.qubits
        }

    @cached_property
    def links(self) -> dict[tuple[int, int], float]:
        """The two-qubit gates' errors on the largest connected part of the device that works."""
        errors = {
            (min(pair), max(pair)): self.error(name, *pair)
            for name in ("cx", "ecr", "cz")
            for pair in self.target.get(name, ())
            if pair and all(map(self._works, pair))
        }
        working = {pair: error for pair, error in errors.items() if error < _BROKEN_GATE}
        if not working:
            raise InputError(f"{self.name} lists no working pair of qubits; choose another device")
        graph = rustworkx.PyGraph()
        graph.extend_from_edge_list(list(working))
        largest = max(rustworkx.connected_components(graph), key=len)
        return {pair: error for pair, error in sorted(working.items()) if pair[0] in largest}

    @cached_property
    def qubits(self) -> list[int]:
        return sorted({qubit for pair in self.links for qubit in pair})

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """Nodes have their qubits' numbers, and those that do not work have no edges."""
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.target.num_qubits))
        graph.add_edges_from_no_data(list(self.links))
        return graph

    @cached_property
    def coupling(self) -> CouplingMap:
        coupling = CouplingMap()
        coupling.graph = self.graph.to_directed()
        return coupling

    @cached_property
    def hops(self) -> Reals:
        return rustworkx.distance_matrix(self.graph, null_value=math.inf)

    def _works(self, qubit: int) -> bool:
        return (
            self.target.instruction_supported("reset", (qubit,))
            and self.error("sx", qubit) < _BROKEN_GATE
            and max(self.error("measure", qubit), self.reset_error(qubit)) < _BROKEN_READOUT
        )
