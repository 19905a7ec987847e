"""The whole chain as one circuit."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.gates.circuits import BYTES_PER_GATE
from qgibbs.gates.counts import Counts, in_sequence
from qgibbs.gates.gathering import HOLDERS, Fan, Gathered, gathering_counts, side_by_side
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import SPINS, Space
from qgibbs.problem.start import Start
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.recipe import Balanced, Recipe
from qgibbs.sampler.step import GatheredStep, Step
from qgibbs.sampler.sweep import Channel, KrausMap
from qgibbs.support.arrays import Matrix
from qgibbs.support.limits import require_memory


class ChainStage(NamedTuple):
    """So many sweeps of a chain's own steps."""

    chain: Chain
    sweeps: int


@dataclass(frozen=True, eq=False)
class Chain:
    """A start, then sweeps over the steps, with every ancilla reset after each step.

    Steps in a row that share no site form a layer. Within one, each has ancillas of its own, and
    the next layer uses the same ones again. A layer also ends where a further step would make it
    wider than `max_qubits`. The modes of all its steps are gathered before any of them runs.

    `jumps` are those of the steps, in their order, and `recipe` is what built them, unless a user
    did. The `earlier` stages, of a warm start or of another sampler, run between the start and the
    first sweep. Only what says so takes them into account.
    """

    start: Start
    steps: Sequence[Step]
    schedule: str
    max_qubits: int | None = None
    jumps: Sequence[Jump] = ()
    earlier: Sequence[ChainStage] = ()
    recipe: Recipe | None = None
    name: str = ""  # of its own stage
    space: Space = SPINS
    problem: Problem | None = None  # that its recipe was built for
    is_inherited: bool = False  # whether it is a stage of another sampler, for its own problem
    measured: Sequence[Step] = ()  # those of its steps whose label is measured before its reset

    @classmethod
    def of(cls, problem: Problem, recipe: Recipe, name: str = "") -> Chain:
        steps, jumps = tuple(recipe.steps(problem)), list[Jump]()
        if isinstance(recipe, Balanced):
            jumps = [place.jump for place in problem.neighbourhoods(recipe.radius).places]
        own = recipe, name, problem.space, problem
        return cls(problem.start, steps, problem.schedule, None, jumps, (), *own)

    @classmethod
    def of_stages(
        cls,
        problem: Problem,
        stages: Sequence[tuple[Recipe, int]],
        plan: Plan,
        before: Sequence[ChainStage] = (),
    ) -> Chain:
        """Each has its recipe and its sweeps, and the name that it has at the end of the plan."""
        *earlier, (last, _) = (
            ChainStage(cls.of(problem, recipe, named.name), sweeps)
            for (recipe, sweeps), named in zip(stages, plan.stages[-len(stages) :], strict=True)
        )
        return replace(last, earlier=[*before, *earlier])

    def on_probe(self, problem: Problem, probe: Probe) -> Sequence[Channel]:
        """One sweep of its recipe on a probe, as matrices."""
        if not self.is_inherited:
            assert self.recipe is not None
            return self.recipe.on_probe(problem, probe)
        if len(probe.qubits) == problem.num_qubits:
            return self.in_own_basis()
        if self.recipe is None or self.problem is None:
            raise InputError(
                "steps that were built by hand cannot be tried on a part of the system, so only a "
                "small one can continue from them; give a sampler from compile as initial"
            )
        own = self.problem.part(probe.qubits, is_chopped=probe.is_chopped)
        return self.recipe.on_probe(self.problem, own)

    def inherited(self, sweeps: int, beta: float) -> list[ChainStage]:
        """All its stages, for the chain of another sampler to begin with."""

        def marked(chain: Chain) -> Chain:
            name = chain.name if chain.is_inherited else f"{chain.name} at beta {beta:g}"
            return replace(chain, earlier=(), name=name, is_inherited=True)

        return [ChainStage(marked(chain), times) for chain, times in self.stages(sweeps)]

    def own_stages(self, sweeps: int) -> list[ChainStage]:
        """Those that are not inherited."""
        return [each for each in self.stages(sweeps) if not each.chain.is_inherited]

    def stages(self, sweeps: int) -> list[ChainStage]:
        """The earlier ones, and then its own."""
        return [*self.earlier, ChainStage(self, sweeps)]

    @property
    def first(self) -> Chain:
        """That of the first stage, which follows the start."""
        return self.stages(0)[0].chain

    @cached_property
    def every_step(self) -> list[Step]:
        """The local steps of all stages."""
        return [step for chain, _ in self.stages(0) for step in chain.distinct]

    @cached_property
    def qubits(self) -> int:
        """Of the widest stage."""
        widths = (chain.sweep_counts.qubits for chain, _ in self.stages(0))
        return max(self.start.ancillas.stop, *widths)

    @property
    def is_spread(self) -> bool:
        """Whether a sweep is one spread step."""
        return self.steps[0].is_spread

    @property
    def least_qubits(self) -> int:
        """Of the widest stage, if its steps run one at a time."""
        ancillas = (_ancillas(x) for own, _ in self.stages(0) for x in own.steps)
        return self.start.num_qubits + max(len(self.start.ancillas), *ancillas)

    def within(self, max_qubits: int | None) -> Chain:
        """The same channel in all stages, on at most so many qubits or else on the least."""
        if max_qubits == self.max_qubits:
            return self
        earlier = [ChainStage(chain.within(max_qubits), sweeps) for chain, sweeps in self.earlier]
        return replace(self, max_qubits=max_qubits, earlier=earlier)

    def on_qubits(self) -> Chain:
        """The same gates in steps that gather nothing, as each holds all qubits that it touches."""
        if not any(step.is_gathered for chain, _ in self.stages(0) for step in chain.steps):
            return self
        steps = [x.spanning() if isinstance(x, GatheredStep) else x for x in self.steps]
        earlier = [ChainStage(chain.on_qubits(), sweeps) for chain, sweeps in self.earlier]
        return replace(self, steps=steps, earlier=earlier)

    def narrowed(self) -> Chain:
        """With one step in each layer."""
        return self.within(0)

    @cached_property
    def layers(self) -> list[list[Step]]:
        layers: list[list[Step]] = []
        busy: set[int] = set()
        cap, width = math.inf if self.max_qubits is None else self.max_qubits, 0
        for step in self.steps:
            own = 0 if cap == math.inf else _ancillas(step)  # counting a patch synthesises it
            if not (layers and width + own <= cap and busy.isdisjoint(step.sites)):
                layers.append([])
                busy, width = set(), self.start.num_qubits
            layers[-1].append(step)
            width += own
            busy.update(step.sites)
        return layers

    @cached_property
    def distinct(self) -> Counter[Step]:
        """The local steps, and how many places each has."""
        return Counter(step.local for step in self.steps)

    @cached_property
    def flips(self) -> dict[Step, SparseTerms]:
        """The steps for symmetries, each with its Pauli string on the whole system."""
        both = zip(self.steps, self.jumps, strict=False)
        return {step: jump.terms[0] for step, jump in both if step.local.is_symmetry}

    @cached_property
    def narrow_steps(self) -> list[Step]:
        """The local steps that matrices stand for in a large system: no cycle and no symmetry."""
        return [step for step in self.distinct if not (step.is_spread or step.is_symmetry)]

    @cached_property
    def branches(self) -> int:
        """The most Kraus operators that a step has."""
        labels = max(step.accept.registers.outputs - len(step.sites) for step in self.distinct)
        return int(2**labels) + len(self.steps[0].reject)

    @cached_property
    def ancillas(self) -> dict[Step, range]:
        """The qubits of the whole circuit that each step has for ancillas."""
        return self.ancillas_within(math.inf)

    def ancillas_within(self, width: float) -> dict[Step, range]:
        """The same, but a layer that would outgrow the width takes its first ancillas again."""
        size, found = self.start.num_qubits, {}
        for layer in self.layers:
            first = size
            for step in layer:
                count = _ancillas(step)
                first = first if first + count <= width else size
                found[step] = range(first, first + count)
                first += count
        return found

    @cached_property
    def sweep_counts(self) -> Counts:
        """Each step once. A random sweep costs the same on average."""
        with threadpool_limits(1):  # building gates takes only small matrices
            parts = [(step.counts(), times) for step, times in self.distinct.items()]
        gathered = Counter(step.sites for step in self.steps if step.is_gathered)
        counts = in_sequence([*parts, *((gathering_counts(x), 2 * n) for x, n in gathered.items())])
        return replace(counts, qubits=max(each.stop for each in self.ancillas.values()))

    def counts(self, sweeps: int) -> Counts:
        """Of the start and all stages."""
        parts = [(Counts(self.qubits, Counter(self.start_circuit.count_ops())), 1)]
        for chain, times in self.stages(sweeps):
            resets = Counts(self.qubits, {"reset": sum(map(len, chain.ancillas.values()))})
            parts += [(chain.sweep_counts, times), (resets, times)]
        return in_sequence(parts)

    @cached_property
    def start_circuit(self) -> QuantumCircuit:
        size = self.start.num_qubits
        partner = {
            site: own[place % len(own) if step.is_spread else 0]
            for step, own in self.first.ancillas.items()
            if not step.local.is_symmetry  # its one ancilla would draw all sites in turn
            for place, site in enumerate(step.sites)
        }
        return self.start.circuit([partner.get(site, size) for site in range(size)])

    def require_room(self, sweeps: int) -> None:
        gates = self.counts(sweeps).size
        require_memory(
            BYTES_PER_GATE * gates,
            f"a circuit of {gates:,} gates",
            "ask for fewer sweeps or for single steps",
        )

    def circuit(self, sweeps: int, random: np.random.Generator) -> QuantumCircuit:
        *_, whole = self.growing_circuit(sweeps, random)
        return whole

    def growing_circuit(self, sweeps: int, random: np.random.Generator) -> Iterator[QuantumCircuit]:
        """One circuit, handed out after the earlier stages and again after each sweep is added."""
        self.require_room(sweeps)
        size = self.start.num_qubits
        whole = QuantumCircuit(
            QuantumRegister(size, "system"), QuantumRegister(self.qubits - size, "ancilla")
        )
        whole.compose(self.start_circuit, range(self.start_circuit.num_qubits), inplace=True)
        for chain, times in self.earlier:
            for _ in range(times):
                chain._add_sweep(whole, random)
        if self.measured:
            whole.add_register(ClassicalRegister(sweeps * self.sweep_bits, "outcome"))
        yield whole

        for sweep in range(sweeps):
            self._add_sweep(whole, random, sweep * self.sweep_bits)
            yield whole

    @cached_property
    def bits(self) -> dict[Step, range]:
        """Where each measured step puts its label, among the classical bits of one sweep."""
        sizes = (x.local.encoding.registers.outputs - len(x.sites) for x in self.measured)
        ends = itertools.pairwise(itertools.accumulate(sizes, initial=0))
        return {step: range(*own) for step, own in zip(self.measured, ends, strict=True)}

    @cached_property
    def sweep_bits(self) -> int:
        return sum(map(len, self.bits.values()))

    def _add_sweep(
        self, whole: QuantumCircuit, random: np.random.Generator, first_bit: int = 0
    ) -> None:
        is_drawn = self.schedule == "random"
        for layer in ([step] for step in self.order(random)) if is_drawn else self.layers:
            before, after = self.gatherings(layer)
            for fan in before:
                whole.compose(fan.circuit, fan.call.qubits, inplace=True, copy=False)
            for step in layer:
                qubits = [*step.sites, *self.own_ancillas(step)]
                whole.compose(self.circuits[step.local], qubits, inplace=True, copy=False)
                for qubit, bit in zip(self.ancillas[step], self.bits.get(step, ()), strict=False):
                    whole.measure(qubit, first_bit + bit)
                whole.reset(self.own_ancillas(step))
            for fan in after:
                whole.compose(fan.circuit, fan.call.qubits, inplace=True, copy=False)
            for holder in self.holders(layer):
                whole.reset(holder)

    def own_ancillas(self, step: Step) -> range:
        """Those of its local step. After them come any that hold the parity of its modes."""
        return self.ancillas[step][: len(self.ancillas[step]) - HOLDERS * step.is_gathered]

    def holders(self, layer: Sequence[Step]) -> list[int]:
        return [x for step in layer if step.is_gathered for x in self.ancillas[step][-HOLDERS:]]

    def gatherings(self, layer: Sequence[Step]) -> tuple[list[Fan], list[Fan]]:
        """The gates before and after the steps of a layer."""
        if not any(step.is_gathered for step in layer):
            return [], []
        holders = [self.own_ancillas(x).stop if x.is_gathered else None for x in layer]
        return side_by_side([Gathered(x.sites, y) for x, y in zip(layer, holders, strict=True)])

    def order(self, random: np.random.Generator) -> Sequence[Step]:
        """The steps of one sweep."""
        if self.schedule != "random":
            return self.steps
        return [self.steps[int(random.integers(len(self.steps)))] for _ in self.steps]

    @cached_property
    def circuits(self) -> dict[Step, QuantumCircuit]:
        """Of the local steps."""
        return {step: step.circuit() for step in self.distinct}

    def channels(self, kraus: Mapping[Step, Matrix] | None = None) -> list[KrausMap]:
        """For each step, from the local steps' Kraus operators, by default their matrix reading."""
        if kraus is None:
            kraus = {step: step.kraus() for step in self.distinct}
        return [KrausMap(kraus[x.local], x.sites, x.is_spread, x.is_gathered) for x in self.steps]

    def in_own_basis(self) -> list[KrausMap]:
        """The same in the basis of the sector, if there is one."""
        if (sector := self.space.sector) is None:
            return self.channels()
        if self.problem is None:  # the steps were built by hand
            everywhere = tuple(range(sector.num_qubits))
            return [KrausMap(x.on(sector.num_qubits, sector), everywhere) for x in self.channels()]
        assert isinstance(self.recipe, Balanced)
        return self.recipe.channels(replace(self.problem.whole, radius=self.recipe.radius))

    def applications(self, sweeps: int) -> int:
        """How many channels it takes to iterate the chain on a density matrix."""
        return sweeps * len(self.steps) ** (2 if self.schedule == "random" else 1)


def _ancillas(step: Step) -> int:
    return step.local.counts().qubits - len(step.sites) + HOLDERS * step.is_gathered
