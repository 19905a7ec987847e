"""A chain as blocks of steps side by side, within a cap on its width and a share of epsilon."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.gates.gathering import gathering
from qgibbs.recipes.chain import Chain
from qgibbs.resources.cliffordt.angles import Filler, filling_seconds, start_routine
from qgibbs.resources.cliffordt.blocks import Block, Member, Repeats
from qgibbs.resources.cliffordt.census import Censuses
from qgibbs.resources.cliffordt.phasing import T_PER_AND
from qgibbs.resources.cliffordt.protocols import COARSEST, Protocol
from qgibbs.resources.cliffordt.sequences import FINEST, sequence, t_gates
from qgibbs.sampler.step import Step

_LONGEST_FILLING = 5.0  # seconds, by the forecast, that a count may spend on solving for phases
_MOST_SYNTHESISED = 600  # angles, of 3 to 25 ms each; more of them are near the model's mean


class Routines:
    """The routines of a chain's steps, which programs of any protocol and length can share.

    Attributes:
        is_filled: Whether the phases of signal processing are in them. If not, each is taken for a
            rotation of its own. With `always`, they are solved for however long that takes.
    """

    def __init__(self, chain: Chain, *, always: bool = False) -> None:
        self.of_step = {step: step.encoding._routine() for step in chain.every_step}
        self.censuses = {each: Censuses(keeps_angles=each) for each in (False, True)}
        self.is_filled = False
        if always:
            self._fill()
        elif filling_seconds(self.of_step.values()) <= _LONGEST_FILLING:
            with suppress(InputError):  # no phases were found, which need not stop a count
                self._fill()

    def _fill(self) -> None:
        filler = Filler()
        self.of_step = {step: filler.filled(each) for step, each in self.of_step.items()}
        self.is_filled = True


class _Room(NamedTuple):
    """The chain in its layers, the widest that phasing may make it, and the rotations at once."""

    chain: Chain
    width: float = math.inf
    at_once: float = math.inf


@dataclass(frozen=True, eq=False)
class Program:
    """All stages of a chain. Its rotations together may add the `allowed` error."""

    chain: Chain
    sweeps: int
    protocol: Protocol
    allowed: float
    routines: Routines

    # The blocks

    @cached_property
    def start(self) -> Block:
        routine = start_routine(self._room.chain.start_circuit)
        return self._block([Member(routine, range(routine.width))], routine.width)

    @cached_property
    def stages(self) -> list[tuple[list[Block], int]]:
        """The blocks of one sweep of each, with its sweeps."""
        return [(self._sweep(x), sweeps) for x, sweeps in self._room.chain.stages(self.sweeps)]

    @cached_property
    def whole(self) -> Repeats:
        swept = {block: sweeps for blocks, sweeps in self.stages for block in blocks}
        return Repeats({self.start: 1, **swept})

    def alone(self, step: Step) -> Repeats:
        """One step on the whole system, with its ancillas next and without their resets."""
        size, routine = self.chain.start.num_qubits, self.routines.of_step[step.local]
        ancillas = range(size, size + routine.width + routine.work - len(step.sites))
        fans = gathering(step.sites, ancillas.stop) if step.is_gathered else []
        members = [Member(routine, [*step.sites, *ancillas])]
        block = self._block(members, ancillas.stop + step.is_gathered)
        return Repeats({replace(block, before=fans, after=fans): 1})

    # Their cost

    @cached_property
    def rotations(self) -> int:
        """Those that phasing leaves."""
        return self.whole.rotations().total()

    @property
    def rotation_error(self) -> float:
        return self.error_of_each(self.rotations)

    def error_of_each(self, rotations: int) -> float:
        return min(COARSEST, self.allowed / max(1, rotations))

    @cached_property
    def is_synthesised(self) -> bool:
        """Whether each angle's T gates are counted in its own sequence, and not modelled."""
        if not (self.protocol.is_unitary and self.routines.is_filled):
            return False
        return self.rotation_error >= FINEST and len(self.whole.rotations()) <= _MOST_SYNTHESISED

    @cached_property
    def t_per_rotation(self) -> int:
        return self.protocol.t_gates(self.rotation_error)

    @property
    def t_per_adder(self) -> int:
        return T_PER_AND * (1 + self.protocol.is_unitary)

    def rotation_t(self, blocks: Repeats, component: str | None = None) -> int:
        """The T gates that stand for their rotations."""
        rotations = blocks.rotations(component)
        synthesised = rotations.total() * self.t_per_rotation
        if self.is_synthesised:
            error = self.rotation_error
            synthesised = sum(t_gates(sequence(x, error)) * uses for x, uses in rotations.items())
        return synthesised + blocks.adders(component) * self.t_per_adder

    @property
    def exact_t(self) -> int:
        """The T gates that the routines have as they stand."""
        return sum(block.exact_t * times for block, times in self.whole.items())

    @cached_property
    def t(self) -> int:
        return self.exact_t + self.rotation_t(self.whole)

    def depth(self, at_once: float = math.inf) -> int:
        """Layers of T gates, measurements or resets, with at most so many rotations at once."""
        each = self.t_per_rotation + self.protocol.ancillas
        at_once = min(at_once, self._room.at_once)
        return sum(block.depth(each, at_once) * times for block, times in self.whole.items())

    @property
    def synthesis_ancillas(self) -> int:
        at_once = min(self._room.at_once, max(block.most_at_once for block in self.whole))
        return int(at_once) * self.protocol.ancillas

    @property
    def qubits(self) -> int:
        """The circuit's, with the ancillas of phasing and of synthesis."""
        return self.whole.width + self.synthesis_ancillas

    # Fitting them under the cap

    @cached_property
    def _room(self) -> _Room:
        """Where the cap binds, the steps, phasing and synthesis all give up the same share."""
        if (cap := self.chain.max_qubits) is None:
            return _Room(self.chain)
        free, size = replace(self, chain=self.chain.within(None)), self.chain.start.num_qubits
        if free.qubits <= cap:
            return _Room(free.chain)
        share = (cap - size) / (free.qubits - size)
        chain = self.chain.within(size + math.floor(share * (free.chain.qubits - size)))
        if not (borrowed := free.synthesis_ancillas):
            return _Room(chain, cap)
        kept = max(1, min(math.floor(share * borrowed), cap - chain.qubits))
        return _Room(chain, cap - kept, kept // self.protocol.ancillas)

    def _sweep(self, chain: Chain) -> list[Block]:
        """Steps that are drawn at random have no fixed company."""
        chain, blocks = chain.narrowed() if chain.schedule == "random" else chain, []
        for layer in chain.layers:
            own = [(self.routines.of_step[x.local], x.sites, chain.own_ancillas(x)) for x in layer]
            members = [Member(routine, [*sites, *x], len(x)) for routine, sites, x in own]
            block = self._block(members, chain.ancillas[layer[-1]].stop)
            before, after = chain.gatherings(layer)
            blocks.append(replace(block, before=before, after=after, holders=chain.holders(layer)))
        return blocks

    def _block(self, members: list[Member], first_free: int) -> Block:
        census = self.routines.censuses[self.protocol.is_unitary].of(x.routine for x in members)
        return Block(members, census, first_free, self._room.width - first_free)
