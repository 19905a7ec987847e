"""A sweep that reads observables: the sampler's own steps, and one that measures each string."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.errors import InputError
from qgibbs.hamiltonians.ensemble import conserves
from qgibbs.hamiltonians.labels import expression, sparse_labels
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import constant, factors_of
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.source import Source
from qgibbs.problem.jump_sets import with_symmetries
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods, Placement
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import Space
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.readout import Scored, hadamard_test
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time


@dataclass(frozen=True, eq=False)
class Questions:
    """Observables as sums of jumps, each of which is a Pauli string.

    With a fixed number of particles, strings that flip the same qubits stay together in one jump,
    as only their sum keeps that number.

    Attributes:
        jumps: The chain's own, and then any more that the observables need.
        weights: Of each of those (columns) in each observable.
        offsets: The constant of each observable.
    """

    observables: Sequence[SparseTerms]
    jumps: Sequence[Jump]
    weights: sparse.csc_array
    offsets: Reals

    @classmethod
    def of(cls, observables: Sequence[SparseTerms], system: Problem | Probe) -> Questions:
        jumps, entries = list(system.jumps), list[tuple[float, int, int]]()
        places = {_key(x): place for place, x in enumerate(jumps) if x.oracle is None}
        for row, observable in enumerate(observables):
            for weight, jump in _as_jumps(observable.without_constant(), system.space):
                if (place := places.setdefault(_key(jump), len(jumps))) == len(jumps):
                    jumps.append(jump)
                entries.append((weight, row, place))
        values, *indices = np.reshape(entries, (-1, 3)).T
        shape = len(observables), len(jumps)
        weights = sparse.csc_array((values, tuple(x.astype(int) for x in indices)), shape=shape)
        offsets = np.array([constant(x) for x in observables])
        return cls(observables, with_symmetries(jumps, system.terms), weights, offsets)


class Entry(NamedTuple):
    """One step of the sweep. Unless it has scores, its label is not measured."""

    scored: Scored
    place: Placement
    jump: int


@dataclass(frozen=True, eq=False)
class Readout:
    """The steps of a recipe for the jumps of some questions, on a problem or on a probe.

    Attributes:
        known: The local steps that the recipe has already built for some of those jumps.
    """

    questions: Questions
    recipe: Balanced
    neighbourhoods: Neighbourhoods
    source: Source
    known: Mapping[Jump, Step] = field(default_factory=dict)

    @classmethod
    def of(
        cls, questions: Questions, recipe: Balanced, system: Problem | Probe, radius: int | None
    ) -> Readout:
        space = system.space if isinstance(system, Probe) else Space(system.space.modes)
        own = Neighbourhoods(system.terms, system.graph, questions.jumps, radius, space)
        return cls(questions, recipe, own, system.source)

    @cached_property
    def entries(self) -> list[Entry]:
        """In sweep order."""

        @cache
        def built(near: Neighbourhood, is_read: bool, known: Step | None) -> Sequence[Scored]:
            check_time()
            step = known or near.symmetry_step or self.recipe.step(near, self.source)
            if not is_read:
                return [Scored(step, ())]
            if near.conserves_jump:  # it can be measured outright
                return [hadamard_test(near.jump.encoding, 1.0, near.jump.name, idle=0.5)]
            return self.recipe.readouts(step, near)

        numbers = {jump: number for number, jump in enumerate(self.questions.jumps)}
        is_read = np.diff(self.questions.weights.indptr) > 0
        return [
            Entry(each, place, numbers[place.jump])
            for place in self.neighbourhoods.places
            for each in built(
                place.near, bool(is_read[numbers[place.jump]]), self.known.get(place.jump)
            )
        ]

    @cached_property
    def steps(self) -> list[Step]:
        return [self.neighbourhoods.placed(x.place, x.scored.step) for x in self.entries]

    @cached_property
    def scores(self) -> list[tuple[float, ...]]:
        """Of each step, by the value of its label."""
        return [each.scored.scores for each in self.entries]

    @cached_property
    def weights(self) -> Reals:
        """Of the score of each measured step (columns) in each observable."""
        jumps = [each.jump for each in self.entries if each.scored.scores]
        return np.asarray(self.questions.weights[:, jumps].toarray())

    @cached_property
    def channels(self) -> list[KrausMap]:
        """A measured step has an operator for each value of its label."""
        kraus = cache(lambda step, near: step._kraus_in(near.sector))
        return [
            self.neighbourhoods.channel(x.place, kraus(x.scored.step, x.place.near))
            for x in self.entries
        ]

    def after(self, chain: Chain, sweeps: int) -> Chain:
        """As the last stage of a chain, of which all has run with so many sweeps before."""
        measured = [step for step, scores in zip(self.steps, self.scores, strict=True) if scores]
        earlier = [ChainStage(replace(own, earlier=()), n) for own, n in chain.stages(sweeps)]
        chain = replace(
            chain, jumps=[x.place.jump for x in self.entries], recipe=None, problem=None
        )
        return replace(
            chain, steps=self.steps, schedule="sweep", earlier=earlier, measured=measured
        )


def require_readable(observable: SparseTerms, space: Space) -> None:
    if space.sector and not all(conserves(observable, x) for x in space.sector.groups):
        raise InputError(
            f"a step that reads {expression(observable.operator)} would change the number of "
            "particles, which is fixed; give a sum that keeps it, such as X0 X1 + Y0 Y1, or use run"
        )


def _as_jumps(observable: SparseTerms, space: Space) -> Iterator[tuple[float, Jump]]:
    """Each with its weight. Its own weights add up to 1 in size, and the first is positive."""
    terms = observable[observable.coeffs != 0].in_standard_order()
    bare, names, groups = space.bare(terms), sparse_labels(terms), dict[Hashable, list[int]]()
    letters = factors_of(bare)
    for row, factors in enumerate(letters):
        flipped = tuple(qubit for qubit, letter in factors.items() if letter != "Z")
        groups.setdefault(flipped if space.sector and flipped else row, []).append(row)

    @cache
    def local(labels: tuple[str, ...], shares: tuple[float, ...]) -> SparseTerms:
        return space.bare(SparseTerms.of(SparsePauliOp(list(labels), shares)))

    for rows in groups.values():
        sites, weights = sorted({x for row in rows for x in letters[row]}), terms.coeffs[rows].real
        weight = float(np.copysign(np.abs(weights).sum(), weights[0]))
        labels = tuple("".join(letters[row].get(x, "I") for x in sites[::-1]) for row in rows)
        name, own = " + ".join(names[row] for row in rows), local(labels, tuple(weights / weight))
        yield weight, Jump(name, tuple(sites), (own,), terms.num_qubits, on_modes=bool(space.modes))


@lru_cache(maxsize=256)  # jumps of one kind share their terms
def _likeness(terms: SparseTerms) -> Hashable:
    return terms.codes.toarray().tobytes(), (terms.coeffs.round(12) + 0).tobytes()


def _key(jump: Jump) -> Hashable:
    """The same for equal jumps."""
    return jump.sites, *map(_likeness, jump.local)
