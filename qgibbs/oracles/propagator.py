"""e^{−iHt} for any real times, as whole steps of one product formula and a shorter last one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.gates.routine import Routine, undone
from qgibbs.oracles.product_formula import ProductFormula
from qgibbs.oracles.stepping import Stepped, stepped
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

T = TypeVar("T")
_DIGITS = 10  # of a last step, as a share of a whole one; equal ones then share their gates


@dataclass(frozen=True, eq=False)
class Propagator:
    """Of order 2 it is Strang's formula, and of order 4 Omelyan's. H is without beta."""

    hamiltonian: SparsePauliOp
    step: float
    order: int

    def unit(self, length: float) -> Stepped:
        """One step of that length, which is at most `step`."""
        return stepped(self._formula, length)

    def pieces(self, time: float) -> list[tuple[float, int]]:
        """The length and the number of its whole steps, and then those of any shorter one."""
        whole, rest = divmod(round(abs(time) / self.step, _DIGITS), 1)
        pieces = (self.step, int(whole)), (round(rest, _DIGITS) * self.step, 1)
        return [(length, count) for length, count in pieces if length and count]

    def routine(self, time: float) -> Routine:
        """A negative time takes the same steps in the same order, each backwards."""
        qubits = range(self.hamiltonian.num_qubits)
        calls = [self.unit(length)._plain(count)(*qubits) for length, count in self.pieces(time)]
        body = calls if time > 0 else undone(calls[::-1])
        return Routine(len(qubits), [*body], component="evolution")

    def along(
        self, times: Reals, start: T, advanced: Callable[[T, float, int], T]
    ) -> Iterator[tuple[int, T]]:
        """Each time's index, and what the start has become then. The times share their whole steps.

        `advanced` gives a new state after so many steps of a length, which may be negative.
        """
        for sign, chosen in ((1, times >= 0), (-1, times < 0)):
            state, done = start, 0
            for index in sorted(np.flatnonzero(chosen).tolist(), key=lambda x: abs(times[x])):
                check_time()
                pieces = dict(self.pieces(times[index]))
                if more := pieces.pop(self.step, 0) - done:
                    state, done = advanced(state, sign * self.step, more), done + more
                yield index, advanced(state, sign * min(pieces), 1) if pieces else state

    @cached_property
    def _formula(self) -> ProductFormula:
        own = {"max_step": self.step, "order": self.order}
        return ProductFormula(self.hamiltonian, optimised=self.order > 2, **own)  # type: ignore[arg-type]
