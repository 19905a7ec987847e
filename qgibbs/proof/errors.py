"""How the errors of the approximations pass through the recursion into the step."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qgibbs.proof.levels import HUGE, Levels
from qgibbs.support.arrays import Reals

Fresh = Callable[[int, float], float]  # what S⁻ adds at a level, for an operand of this norm


@dataclass(frozen=True, eq=False)
class Errors:
    """Of a step, as its approximations are brought in one after another.

    Attributes:
        gain: A bound on the norm of the sum over times that stands for S⁻.
        excess: By how much each Yₖ may now exceed the bound on the exact one.
        moved: By how much each approximation has moved the step, in diamond norm.
        off: A bound on how far its dilation V now is from an isometry, as ‖V†V − I‖.
    """

    levels: Levels
    gain: float
    excess: Reals
    moved: Mapping[str, float]
    off: float

    @classmethod
    def of(cls, levels: Levels, gain: float = 0.0) -> Self:
        """With exact operators, so that only the end of the recursion errs."""
        return cls(levels, gain, 0 * levels.norms, {"reject": 3 * levels.defect}, levels.defect)

    def plus(self, name: str, fresh: Fresh, of_jump: float = 0.0) -> Self:
        """A level passes on the error of its operand, and adds one of its own."""
        levels, moves = self.levels, np.zeros(len(self.excess))
        passed = beyond = of_jump
        for level, (norm, before) in enumerate(zip(levels.norms, self.excess, strict=True)):
            added = fresh(level, levels.operands[level, 0] + beyond)
            moves[level] = move = min((self.gain * passed + added) / levels.weights[level], HUGE)
            passed, beyond = _of_square(norm + before, move), _of_square(norm, before + move)
        part = sum(map(_of_square, self._norms, moves))
        return replace(self._with(name, part), excess=self.excess + moves, off=self.off + part)

    def with_fewer_terms(self, name: str, fresh: Fresh) -> Self:
        """The same for dropping terms of H. All bounds so far hold for those that are left too."""
        levels, moves, passed, beyond = self.levels, np.zeros(len(self.excess)), 0.0, 0.0
        for level, (norm, before) in enumerate(zip(levels.norms, self.excess, strict=True)):
            added = fresh(level, levels.operands[level, 0] + beyond)
            move = (self.gain * passed + added) / levels.weights[level]
            moves[level] = move = min(move, 2 * (norm + before))
            passed, beyond = 2 * (norm + before) * move, _of_square(norm, before)
        return self._with(name, 2 * float(self._norms @ moves))

    def moved_whole(self, name: str, move: float) -> Self:
        """With an error in the dilation itself, which passes through no level."""
        part = _of_square(math.sqrt(1 + self.off), move)
        return replace(self._with(name, part), off=self.off + part)

    @cached_property
    def parts(self) -> dict[str, float]:
        """Amplification turns V into V(3 − V†V)/2, and the rest of the state leaks."""
        off = float(self.off)
        amplified = (1 + off) * (1 + off / 4) * off + off**2 * (3 + off) / 4
        return {**{x: float(y) for x, y in self.moved.items()}, "amplification": amplified}

    @property
    def total(self) -> float:
        return sum(self.parts.values())

    @property
    def _norms(self) -> Reals:
        """Bounds on L and the Kₖ as they now are."""
        return self.levels.norms + self.excess + np.array([0, *self.levels.weights[1:]])

    def _with(self, name: str, part: float) -> Self:
        return replace(self, moved={**self.moved, name: self.moved.get(name, 0.0) + part})


def _of_square(norm: float, move: float) -> float:
    """By how much X†X and the map XσX† change, if an X of this norm moves by so much."""
    return (2 * norm + move) * move
