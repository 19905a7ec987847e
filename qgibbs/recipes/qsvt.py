"""Nested steps whose K is made by QSVT: as a polar factor, or as a repaired √(I − D)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.filters import Series, s
from qgibbs.hamiltonians.structure import constant
from qgibbs.oracles.source import Source, Tuning
from qgibbs.polynomials import Polynomial
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.nested import NestedRecipe
from qgibbs.sampler.complement import root_polynomial
from qgibbs.sampler.polar import degree_of, qsvt_reject
from qgibbs.sampler.repair import Repair, Repaired, exponent_of
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Reals


@dataclass(frozen=True, eq=False, kw_only=True)
class PolarRecipe(NestedRecipe):
    """Its own attributes are the arguments of `qsvt_reject`, where `decay` is `most_decay`."""

    period: float | None
    centre: float
    most_decay: float
    error: float
    root_error: float

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula = self.formula(near, source)
        accept = self._accept(near, formula)
        reject = qsvt_reject(
            accept,
            formula,
            error=self.error,
            decay=min(self.most_decay, accept.alpha**2),
            spectrum=self._spectrum(formula),
            period=self.period,
            centre=self.centre + constant(formula.hamiltonian),
            root_error=self.root_error,
        )
        return Step(accept, (reject,), near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return super().parameters(steps) | {
            "reject": "qsvt",
            "form": "single window" if self.period is None else "windows",
            "degree": max(degree_of(local.reject[0]) for local in {step.local for step in steps}),
            "period": self.period,
        }


@dataclass(frozen=True, eq=False)
class Exponent:
    """rate·S^[outer][A†A], where A is the jump weighed by `inner`.

    Attributes:
        tuning: Of its evolution, which may be rougher than that of L.
        weights: Of the outer series, which is Σ weights·sin(νt) over the positive times of a grid
            with the spacing of the inner one.
        misfit: The share of the ideal exponent that it missed on the probe.
    """

    tuning: Tuning
    inner: Series
    weights: Reals
    rate: float = 1.0
    misfit: float = 1.0

    @cached_property
    def outer(self) -> Series:
        both = np.concatenate([-self.weights[::-1], self.weights])
        return Series(s, self.inner.spacing, both / 2j)

    def of(self, near: Neighbourhood, source: Source) -> BlockEncoding:
        formula = source.simulator(self.tuning, near.part)
        rough = reweigh(near.jump.encoding, self.inner, formula)
        return self.rate * exponent_of(rough, self.outer, formula)


class Rounds(NamedTuple):
    """So many rounds of repair, from the `first` exponent. The rest is as in `Repair`."""

    number: int
    first: Exponent
    series: Series
    size: float
    error: float
    leak: float


class FittedRoot(NamedTuple):
    """The polynomial for √(I − D), for an L with this alpha."""

    alpha: float
    polynomial: Polynomial


@dataclass(frozen=True, eq=False, kw_only=True)
class RepairRecipe(NestedRecipe):
    """√(I − D), and then any `rounds` of unitary repair.

    Attributes:
        degree, most_decay, shares: From which `root_polynomial` finds the root for any alpha.
        roots: Those that have been found already.
    """

    degree: int
    most_decay: float
    shares: tuple[float, ...]
    rounds: Rounds | None
    roots: tuple[FittedRoot, ...] = ()

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula = self.formula(near, source)
        accept = self._accept(near, formula)
        reject = Repaired(accept, self._root(accept.alpha))
        if self.rounds is not None:
            number, first, series, *bounds = self.rounds
            repair = Repair(series, formula, self.most_decay, *bounds)
            reject = repair.of(reject, first.of(near, source), number)
        return Step(accept, (reject,), near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        rounds = self.rounds.number if self.rounds else 0
        own = {"reject": "qsvt", "form": "repair", "rounds": rounds, "degree": self.degree}
        return super().parameters(steps) | own

    def with_fits(self, steps: Sequence[Step]) -> Self:
        alphas = sorted({step.local.accept.alpha for step in steps})
        return replace(self, roots=tuple(FittedRoot(each, self._root(each)) for each in alphas))

    def _root(self, alpha: float) -> Polynomial:
        for root in self.roots:
            if math.isclose(root.alpha, alpha, rel_tol=1e-12):
                return root.polynomial
        return root_polynomial(alpha, self.most_decay, self.degree, self.shares)
