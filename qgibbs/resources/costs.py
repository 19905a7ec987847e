"""The cost of a step, of a sweep and of the whole chain."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from qgibbs.gates.counts import Counts
from qgibbs.gates.routine import opaque_gates
from qgibbs.planner.plan import Plan
from qgibbs.resources.depth import Depth, Depths
from qgibbs.resources.registers import chain_registers, step_registers
from qgibbs.resources.synthesis import Synthesis, synthesise
from qgibbs.resources.tally import Tallies, Tally, added, start_tally
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.step import Step


@dataclass(frozen=True)
class Gates:
    """The gates that are costly on hardware.

    Attributes:
        toffolis: Those that were decomposed. Their gates are already in `cx` and `exact_t`.
        rotations: Those that need synthesis: the angle is no multiple of π/4, or is a phase of
            signal processing, which counting does not look for.
        exact_t: T and T† gates, and rotations by odd multiples of π/4.
        t: `exact_t`, and the modelled T gates of the `rotations`.
    """

    cx: int
    toffolis: int
    rotations: int
    exact_t: int
    t: int


@dataclass(frozen=True)
class Cost(Gates):
    """All that a circuit costs.

    Attributes:
        registers: The `qubits` by their use.
        depth_basis: ``"exact"``, ``"bound"`` from above, or for a random schedule ``"estimate"``.
        queries: Calls of each oracle.
        evolution_time: Hamiltonian-simulation time in units of beta.
        opaque_gates: Uses of your gates without a definition, whose contents no figure includes.
        components: The gates by what they are for. They add up to the whole.
    """

    qubits: int
    registers: Mapping[str, int]
    depth: int
    depth_basis: str
    queries: Mapping[str, int]
    evolution_time: float
    opaque_gates: Mapping[str, int]
    components: Mapping[str, Gates]


@dataclass(frozen=True, eq=False)
class Ledger:
    """The costs of a chain of so many sweeps, each worked out when it is first asked for."""

    chain: Chain
    plan: Plan
    sweeps: int

    @cached_property
    def synthesis(self) -> Synthesis:
        return synthesise(_kinds(self._total)["rotations"], self.plan)

    @property
    def total_t(self) -> int:
        return self._gates(self._total).t

    def per_step(self) -> list[Cost]:
        tallies, depths = self._steps, self._depths.steps
        costs = {
            step: self._cost(step.counts(), tallies[step], self._registers[step], depths[step])
            for step in self.chain.distinct
        }
        return [costs[step.local] for step in self.chain.steps]

    def per_sweep(self) -> Cost:
        registers, tally = chain_registers(self.chain, self._registers), self._sweep(self.chain)
        return self._cost(self.chain.sweep_counts, tally, registers, self._depths.sweep())

    def per_stage(self) -> list[Gates]:
        """Of all the sweeps of each leg."""
        return [self._gates(each) for each in self._legs]

    def in_all(self) -> Cost:
        counts, depth = self.chain.counts(self.sweeps), self._depths.chain(self.sweeps)
        widest = max((x for x, _ in self.chain.legs(0)), key=lambda x: x.sweep_counts.qubits)
        return self._cost(counts, self._total, chain_registers(widest, self._registers), depth)

    def _cost(self, counts: Counts, tally: Tally, registers: dict[str, int], depth: Depth) -> Cost:
        parts = {name: self._gates(tally, name) for name in sorted({name for name, _ in tally})}
        return Cost(
            **vars(self._gates(tally)),
            qubits=counts.qubits,
            registers=registers,
            depth=depth.depth,
            depth_basis=depth.basis,
            queries=dict(sorted(counts.queries.items())),
            evolution_time=counts.evolution_time,
            opaque_gates=opaque_gates(counts),
            components=dict(sorted(parts.items(), key=lambda part: -part[1].cx)),
        )

    def _gates(self, tally: Tally, component: str | None = None) -> Gates:
        kinds = _kinds(tally, component)
        rotations, exact = kinds["rotations"], kinds["exact_t"]
        t = exact + rotations * self.synthesis.t_per_rotation
        return Gates(kinds["cx"], kinds["toffolis"], rotations, exact, t)

    @cached_property
    def _steps(self) -> dict[Step, Tally]:
        tallies = Tallies()
        return {step: tallies.of(step.encoding._routine()) for step in self.chain.every_step}

    def _sweep(self, chain: Chain) -> Tally:
        return added((self._steps[step], times) for step, times in chain.distinct.items())

    @cached_property
    def _legs(self) -> list[Tally]:
        return [added([(self._sweep(x), sweeps)]) for x, sweeps in self.chain.legs(self.sweeps)]

    @cached_property
    def _total(self) -> Tally:
        return added((each, 1) for each in [start_tally(self.chain.start_circuit), *self._legs])

    @cached_property
    def _registers(self) -> dict[Step, dict[str, int]]:
        return step_registers(self.chain)

    @cached_property
    def _depths(self) -> Depths:
        return Depths(self.chain)


def _kinds(tally: Tally, component: str | None = None) -> Counter[str]:
    kinds: Counter[str] = Counter()
    for (name, kind), uses in tally.items():
        if component in (None, name):
            kinds[kind] += uses
    return kinds
