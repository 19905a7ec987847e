"""A chain in a device's own gates, routed and scheduled. One sweep is compiled, and repeated."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import rustworkx
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.library import XGate
from qiskit.transpiler import PassManager, passes

from qgibbs.devices.chip import Chip
from qgibbs.devices.folding import folded
from qgibbs.devices.layout import Layout, add_step, nearest, step_qubits
from qgibbs.execution.measurement import readout
from qgibbs.gates.circuits import BYTES_PER_GATE, numbered, to_circuit
from qgibbs.gates.resets import with_fast_resets
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.patches.patch import PatchStep
from qgibbs.sampler.step import Step
from qgibbs.support.limits import require_memory

Uses = Counter[tuple[str, tuple[int, ...]]]

_BYTES_PER_SCHEDULED_GATE = 2000


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a circuit, on all the qubits of the device."""

    circuit: QuantumCircuit
    depth: int
    seconds: float

    @cached_property
    def uses(self) -> Uses:
        """How often each gate occurs, by its name and its qubits."""
        return Counter((each.name, qubits) for each, qubits in numbered(self.circuit))


@dataclass(frozen=True, eq=False, repr=False)
class Native:
    """Ancillas are reset before each use, so that the sites do not wait for a last reset.

    Idle times are written out as delays, so a noise model sees them as a device would.
    """

    chain: Chain
    layout: Layout
    chip: Chip
    decoupled: bool
    _folded: dict[int, tuple[Segment, Segment]] = field(default_factory=dict, init=False)

    @cached_property
    def start(self) -> Segment:
        return self._scheduled(self._unscheduled[0])

    @cached_property
    def sweep(self) -> Segment:
        return self._scheduled(self._unscheduled[1])

    def stages(self, factor: int = 1) -> tuple[Segment, Segment]:
        """The start and the sweep, with an odd multiple of their noise."""

        def amplified(segment: Segment) -> Segment:
            circuit = folded(segment.circuit, factor, self.chip)
            return Segment(circuit, _depth(circuit), factor * segment.seconds)

        if factor != 1 and factor not in self._folded:
            self._folded[factor] = amplified(self.start), amplified(self.sweep)
        return self._folded.get(factor, (self.start, self.sweep))

    @cached_property
    def qubits(self) -> list[int]:
        """All that are in use."""
        used = (qubits for part in self._unscheduled for _, qubits in numbered(part))
        return sorted(set(self.layout.sites).union(*used))

    @cached_property
    def crosstalk(self) -> list[float]:
        """In hertz, of each link among those qubits that has any."""
        used = set(self.qubits)
        return [abs(hertz) for link, hertz in self.chip.crosstalk.items() if used.issuperset(link)]

    def two_qubit_gates(self, sweeps: int) -> int:
        """Known before scheduling, which takes most of the time."""
        start, sweep = (each.num_nonlocal_gates() for each in self._unscheduled)
        return start + sweeps * sweep

    def readout(self, basis: str, *, flipped: bool = False) -> Segment:
        circuit = self._empty()
        circuit.add_register(ClassicalRegister(len(basis), "outcome"))
        if flipped:
            circuit.x(self.layout.sites)
        circuit = self._translated(circuit.compose(readout(basis), self.layout.sites))
        return Segment(circuit, circuit.depth(), circuit.estimate_duration(self.chip.target))

    def no_readout(self) -> Segment:
        return Segment(self._empty(), 0, 0.0)

    def calibrations(self) -> list[Segment]:
        """The readout of all sites in |0>, and in |1>."""
        return [self.readout("Z" * len(self.layout.sites), flipped=x) for x in (False, True)]

    @cached_property
    def _unscheduled(self) -> list[QuantumCircuit]:
        return [self._translated(self._routed(each)) for each in (self._start(), self._sweep())]

    def _start(self) -> QuantumCircuit:
        """With the earlier stages of a warm start."""
        start, sites = self.chain.start, self.layout.sites
        circuit, places = self._drawing(), list(sites)
        for _ in start.ancillas:
            places.append(nearest(places, set(self.chip.qubits) - set(places), self.chip))
        circuit.compose(start.given, places, inplace=True)
        for chain, sweeps in self.chain.earlier:
            sweep = self._routed(self._steps(chain))
            for _ in range(sweeps):
                circuit.compose(sweep, inplace=True)
        return circuit

    def _drawing(self) -> QuantumCircuit:
        """Each site that the start draws at random is copied to another qubit, which measures it.

        In a comb, a site with no bath qubit borrows the next site, before that has its own turn.
        """
        circuit, first, hops = self._empty(), self.chain.first, self.chip.hops
        ancillas = {qubit for step in first.steps for qubit in self.layout.ancillas[step]}
        sites, used = self.layout.sites, set[int]()
        (start := self.chain.start).add_superposition(circuit, sites)
        away = {site: hops[site, list(ancillas)].min() if first.is_spread else 0 for site in sites}
        for site in sorted(sites, key=lambda each: -away[each]):
            if not start.chances[qubit := sites.index(site)]:
                if site in used:
                    circuit.reset(site)
                continue
            lenders = {each for each in sites if away[each] < away[site]}
            partner = nearest([site], ancillas | lenders, self.chip, lenders - used)
            if spent := [each for each in (site, partner) if each in used]:
                circuit.reset(spent)
            used.add(partner)
            start.add_draw(circuit, qubit, site, partner)
        return circuit

    def _sweep(self) -> QuantumCircuit:
        return self._steps(self.chain)

    def _steps(self, chain: Chain) -> QuantumCircuit:
        @cache
        def wired(step: Step, wiring: tuple[tuple[int, int], ...]) -> QuantumCircuit:
            if isinstance(step, PatchStep) and wiring and step.patch.pair.can_be_wired:
                return to_circuit(step.patch.pair.routine(step.patch.rate, wiring))
            return chain.circuits[step]

        circuit = self._empty(chain.sweep_bits)
        # Any order of the layers will do. In this one, narrow steps repair wide ones' faults.
        layers = sorted(chain.layers, key=lambda layer: -max(len(x.sites) for x in layer))
        for step in itertools.chain(*layers):
            places = self.layout.sites, self.layout.ancillas[step]
            wiring = () if step.is_spread else self._wiring(step_qubits(step, *places))
            add_step(circuit, step, wired(step.local, wiring), *places)
            for qubit, bit in zip(places[1], chain.bits.get(step, ()), strict=False):
                circuit.measure(qubit, bit)
        return circuit

    def _wiring(self, qubits: Sequence[int]) -> tuple[tuple[int, int], ...]:
        """The device's links among the qubits, by their places in the list, if they join all."""
        if not rustworkx.is_connected(self.chip.graph.subgraph(qubits)):
            return ()
        pairs = itertools.combinations(range(len(qubits)), 2)
        return tuple((a, b) for a, b in pairs if self.chip.graph.has_edge(qubits[a], qubits[b]))

    def _routed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """With swaps where they are needed, and at the end those that bring the sites home."""
        routing = PassManager(passes.SabreSwap(self.chip.coupling, "decay", seed=0, trials=4))
        routed = circuit.copy_empty_like().compose(routing.run(circuit))
        ends = routing.property_set["final_layout"]
        homes = {ends[circuit.qubits[site]]: site for site in self.layout.sites}
        if any(end != home for end, home in homes.items()):
            for pair in rustworkx.graph_token_swapper(self.chip.graph, homes, seed=0):
                routed.swap(*pair)
        return routed

    def _translated(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Higher levels of optimisation would drop small rotations."""
        translated = transpile(
            circuit,
            target=self.chip.target,
            initial_layout=list(range(circuit.num_qubits)),
            routing_method="none",
            optimization_level=1,
            qubits_initially_zero=False,
        )
        return circuit.copy_empty_like().compose(translated)

    def _scheduled(self, circuit: QuantumCircuit) -> Segment:
        target = self.chip.target
        require_memory(
            _BYTES_PER_SCHEDULED_GATE * len(circuit),
            f"scheduling a sweep of {len(circuit):,} gates",
            "use method=patch or a smaller radius",
        )
        circuit, padding = with_fast_resets(circuit, target), passes.PadDelay(target=target)
        if self.decoupled:
            padding = passes.PadDynamicalDecoupling(
                target=target,
                dd_sequence=[XGate(), XGate()],
                qubits=self.layout.sites,
                skip_reset_qubits=False,
                pulse_alignment=target.pulse_alignment,
            )
        timed = PassManager([passes.ALAPScheduleAnalysis(target=target), padding]).run(circuit)
        used = {circuit.qubits[qubit] for qubit in self.qubits}
        kept = [each for each in timed.data if each.qubits[0] in used]
        scheduled = QuantumCircuit.from_instructions(
            kept, qubits=circuit.qubits, clbits=circuit.clbits
        )
        seconds = timed.estimate_duration(target) if kept else 0.0
        return Segment(
            self._empty(circuit.num_clbits).compose(scheduled), _depth(scheduled), seconds
        )

    def _empty(self, bits: int = 0) -> QuantumCircuit:
        return QuantumCircuit(self.chip.target.num_qubits, bits)


def _depth(circuit: QuantumCircuit) -> int:
    return circuit.depth(lambda each: each.name != "delay")


class Payload(NamedTuple):
    """A job's circuits, in the order in which they are sent.

    For each of the `factors` on its noise, the chain comes before each of the `readouts`. The
    `calibrations` are last.
    """

    native: Native
    sweeps: int
    readouts: Sequence[Segment]
    calibrations: Sequence[Segment]
    factors: Sequence[int] = (1,)

    @property
    def num_circuits(self) -> int:
        return len(self.factors) * len(self.readouts) + len(self.calibrations)

    @property
    def reads_chain(self) -> bool:
        """Whether its sweeps measure their labels."""
        return bool(self.native.stages(1)[1].circuit.num_clbits)

    def uses(self, factor: int = 1) -> Uses:
        """Those of the start and of all sweeps."""
        start, sweep = self.native.stages(factor)
        return start.uses + Counter({use: self.sweeps * times for use, times in sweep.uses.items()})

    def phases(self, factor: int = 1) -> int:
        """About how many of crosstalk a simulation adds: before each pulse, those of two links."""
        if not self.native.crosstalk:
            return 0
        return 2 * sum(x for (name, _), x in self.uses(factor).items() if name in ("sx", "x"))

    def preparation(self, factor: int = 1) -> QuantumCircuit:
        start, sweep = (each.circuit for each in self.native.stages(factor))
        gates = len(start) + self.sweeps * len(sweep)
        require_memory(
            BYTES_PER_GATE * gates * (1 + len(self.readouts)),
            f"{len(self.readouts)} circuits of {gates:,} native gates",
            "use fewer sweeps",
        )
        circuit, bits = start.copy(), sweep.num_clbits
        if bits:
            circuit.add_register(ClassicalRegister(self.sweeps * bits, "outcome"))
        for done in range(self.sweeps):
            circuit.barrier(self.native.qubits)
            own = range(done * bits, (done + 1) * bits)
            circuit.compose(sweep, clbits=own, inplace=True, copy=False)
        circuit.barrier(self.native.qubits)
        return circuit

    def circuits(self) -> list[QuantumCircuit]:
        chains = [
            each.circuit.compose(preparation, front=True) if each.depth else preparation
            for preparation in map(self.preparation, self.factors)
            for each in self.readouts
        ]
        return [*chains, *(each.circuit for each in self.calibrations)]
