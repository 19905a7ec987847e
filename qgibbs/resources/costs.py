"""The cost of a step, of a sweep and of the whole chain."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

from qgibbs.gates.counts import Counts, in_sequence
from qgibbs.gates.gathering import gathering_counts
from qgibbs.gates.routine import Gate, Routine, opaque_gates
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.resources.cliffordt.angles import UNNAMED, kind
from qgibbs.resources.cliffordt.blocks import Repeats
from qgibbs.resources.cliffordt.program import Program
from qgibbs.resources.depth import Depth, Depths
from qgibbs.resources.planned import Planned
from qgibbs.sampler.step import Step
from qgibbs.support.display import Displayed

_REGISTERS = ("system", "label", "time", "ancilla", "work")
Tally = Counter[tuple[str, str]]  # by component and kind of gate


@dataclass(frozen=True)
class Gates(Displayed):
    """The gates that are costly on hardware.

    Attributes:
        toffolis: Those that were decomposed. Their gates are already in `cx` and `exact_t`.
        rotations: Those that need synthesis: the angle is no multiple of π/4.
        exact_t: T and T† gates, and rotations by odd multiples of π/4.
        t: `exact_t`, and the T gates of the `rotations` once equal ones share phasing.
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


class _Part(NamedTuple):
    """Some of the chain, as it stands and in its Clifford+T form."""

    tally: Tally
    blocks: Repeats


@dataclass(frozen=True, eq=False)
class Ledger:
    """The costs of a chain of so many sweeps, each worked out when it is first asked for."""

    planned: Planned
    sweeps: int
    synthesis: str | None

    @property
    def chain(self) -> Chain:
        return self.planned.chain

    @property
    def plan(self) -> Plan:
        return self.planned.plan

    @cached_property
    def program(self) -> Program:
        return self.planned.program(self.sweeps, self.synthesis)

    @property
    def rotations(self) -> int:
        """Of the whole chain, before phasing."""
        return _kinds(self._total.tally)["rotations"]

    def per_step(self) -> list[Cost]:
        def kind(step: Step) -> Hashable:
            return step.local, step.is_gathered and step.sites

        costs, blocks = {}, dict[Step, Repeats]()
        for key, step in {kind(step): step for step in self.chain.steps}.items():
            if (local := step.local) not in blocks:  # gathering takes no T gate
                blocks[local] = self.program.alone(step)
            counts, registers = local.counts(), self._registers[local]
            tally = self._steps[local] + _gathering([step])
            if step.is_gathered:
                counts = in_sequence([(counts, 1), (gathering_counts(step.sites), 2)])
                counts = replace(counts, qubits=counts.qubits + 1)
                registers = registers | {"work": registers["work"] + 1}
            depth = self._depths.alone(step)
            costs[key] = self._cost(counts, _Part(tally, blocks[local]), registers, depth)
        return [costs[kind(step)] for step in self.chain.steps]

    def per_sweep(self) -> Cost:
        registers, part = self._registers_of(self.chain), self._stage(-1, 1)
        return self._cost(self.chain.sweep_counts, part, registers, self._depths.sweep())

    def per_stage(self) -> list[Gates]:
        """Of all the sweeps of each stage."""
        return [self._gates(each) for each in self._stages]

    def in_all(self) -> Cost:
        counts, depth = self.chain.counts(self.sweeps), self._depths.chain(self.sweeps)
        widest = max((x for x, _ in self.chain.stages(0)), key=lambda x: x.sweep_counts.qubits)
        return self._cost(counts, self._total, self._registers_of(widest), depth)

    def _cost(self, counts: Counts, part: _Part, registers: dict[str, int], depth: Depth) -> Cost:
        parts = {name: self._gates(part, name) for name in sorted({x for x, _ in part.tally})}
        return Cost(
            **vars(self._gates(part)),
            qubits=counts.qubits,
            registers=registers,
            depth=depth.depth,
            depth_basis=depth.basis,
            queries=dict(sorted(counts.queries.items())),
            evolution_time=counts.evolution_time,
            opaque_gates=opaque_gates(counts),
            components=dict(sorted(parts.items(), key=lambda each: -each[1].cx)),
        )

    def _gates(self, part: _Part, component: str | None = None) -> Gates:
        kinds = _kinds(part.tally, component)
        t = kinds["exact_t"] + self.program.rotation_t(part.blocks, component)
        return Gates(kinds["cx"], kinds["toffolis"], kinds["rotations"], kinds["exact_t"], t)

    @cached_property
    def _steps(self) -> dict[Step, Tally]:
        tallies = Tallies()
        return {step: tallies.of(each) for step, each in self.program.routines.of_step.items()}

    def _stage(self, index: int, sweeps: int) -> _Part:
        (chain, _), (blocks, _) = self.chain.stages(0)[index], self.program.stages[index]
        tally = added((self._steps[step], times * sweeps) for step, times in chain.distinct.items())
        tally += added([(_gathering(chain.steps), sweeps)])
        return _Part(tally, Repeats(dict.fromkeys(blocks, sweeps)))

    @cached_property
    def _stages(self) -> list[_Part]:
        stages = enumerate(self.chain.stages(self.sweeps))
        return [self._stage(index, stage.sweeps) for index, stage in stages]

    @cached_property
    def _total(self) -> _Part:
        start = Tallies().of(self.program.start.members[0].routine)
        tallies = [start, *(each.tally for each in self._stages)]
        return _Part(added((each, 1) for each in tallies), self.program.whole)

    @cached_property
    def _registers(self) -> dict[Step, dict[str, int]]:
        """Of the local steps."""
        counted = {step: Counter(step._roles()) for step in self.chain.every_step}
        return {step: {name: sizes[name] for name in _REGISTERS} for step, sizes in counted.items()}

    def _registers_of(self, chain: Chain) -> dict[str, int]:
        """The layers share their ancillas, so they are named as the widest layer uses them."""
        widest = max(chain.layers, key=lambda layer: chain.ancillas[layer[-1]].stop)
        sizes = {name: sum(self._registers[x.local][name] for x in widest) for name in _REGISTERS}
        sizes["ancilla"] += len(chain.holders(widest))
        return sizes | {"system": chain.start.num_qubits}

    @cached_property
    def _depths(self) -> Depths:
        return Depths(self.chain)


def _gathering(steps: Iterable[Step]) -> Tally:
    cx = sum(2 * gathering_counts(step.sites).cx for step in steps if step.is_gathered)
    return +Counter({("gathering", "cx"): cx})


def _kinds(tally: Tally, component: str | None = None) -> Counter[str]:
    kinds: Counter[str] = Counter()
    for (name, gates), uses in tally.items():
        if component in (None, name):
            kinds[gates] += uses
    return kinds


class Tallies:
    """Reads each shared routine once."""

    def __init__(self) -> None:
        self.of: Callable[[Routine], Tally] = cache(self._read)

    def _read(self, routine: Routine) -> Tally:
        own = Counter[str]()
        for each, uses in Counter(x for x in routine.body if isinstance(x, Gate)).items():
            own[kind(each)] += uses
        own["toffolis"] = routine.toffolis
        named = Counter({(UNNAMED, name): uses for name, uses in own.items() if name != "other"})
        parts = [(self.of(each), times) for (each, _), times in routine.uses.items()]
        return added([(named, 1), *parts], routine.component)


def added(parts: Iterable[tuple[Tally, int]], component: str | None = None) -> Tally:
    """Each part its number of times, and all under one `component` if that is given."""
    total: Tally = Counter()
    for tally, times in parts:
        for (name, gates), uses in tally.items():
            total[component or name, gates] += times * uses
    return +total
