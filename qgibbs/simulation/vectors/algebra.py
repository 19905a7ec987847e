"""Sums, products and polynomials of actions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qgibbs.simulation.vectors.actions import Action, Branches
from qgibbs.simulation.vectors.batch import Batch, summed

# The a and b of Pₖ₊₁ = a·X·Pₖ + b·Pₖ₋₁ for the first step, where P₋₁ = P₀ = I, and for the others.
Recurrence = tuple[tuple[int, int], tuple[int, int]]
POWERS: Recurrence = (1, 0), (1, 0)
CHEBYSHEV: Recurrence = (1, 0), (2, -1)  # Tₖ(X), which is T₂ₖ(x) for X = 2x² − 1
ODD_CHEBYSHEV: Recurrence = (2, -1), (2, -1)  # T₂ₖ₊₁(x)/x for the same X


class Unchanged(Action):
    """The identity."""

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.seconds, self.num_bytes = self._summing(1), self._holding(1)

    def forward(self, batch: Batch) -> Branches:
        return {0: batch.copy()}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        return branches[0].copy()


class Combination(Action):
    """Σ wⱼXⱼ over terms (wⱼ, Xⱼ, offset), where the offset is added to the labels of Xⱼ."""

    def __init__(self, terms: Iterable[tuple[complex, Action, int]]) -> None:
        self._terms = list(terms)
        parts = [part for _, part, _ in self._terms]
        self.num_qubits = parts[0].num_qubits
        self.labels = sorted({x + offset for _, part, offset in self._terms for x in part.labels})
        self.seconds = sum(each.seconds + self._summing(len(each.labels)) for each in parts)
        held = len(self.labels) if len(parts) > 1 else 0
        self.num_bytes = self._holding(held) + max(each.num_bytes for each in parts)

    def forward(self, batch: Batch) -> Branches:
        found: Branches = {}
        for weight, part, offset in self._terms:
            for label, each in part.forward(batch).items():
                found[label + offset] = _added(found.get(label + offset), weight, each)
        return found

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        total = None
        for weight, part, offset in self._terms:
            if own := _own(part, branches, offset):
                total = _added(total, np.conj(weight), part.backward(own))
        assert total is not None
        return total


class Composition(Action):
    """The `first` action, and then for each of its labels a the action that is listed for that.

    Where one with the label b follows, the whole has the label a + stride·b.
    """

    def __init__(self, first: Action, then: Mapping[int, Action], stride: int = 1) -> None:
        self._first, self._stride, self.num_qubits = first, stride, first.num_qubits
        self._then = {a: then.get(a) or Unchanged(self.num_qubits) for a in first.labels}
        self.labels = sorted(a + stride * b for a, x in self._then.items() for b in x.labels)
        self.seconds = first.seconds + sum(each.seconds for each in self._then.values())
        between = self._holding(len(first.labels))
        later = self._holding(len(self.labels)) + max(x.num_bytes for x in self._then.values())
        self.num_bytes = between + max(first.num_bytes, later)

    def forward(self, batch: Batch) -> Branches:
        return {
            a + self._stride * b: each
            for a, between in self._first.forward(batch).items()
            for b, each in self._then[a].forward(between).items()
        }

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        own = {a: _own(each, branches, a, self._stride) for a, each in self._then.items()}
        return self._first.backward({a: self._then[a].backward(x) for a, x in own.items() if x})


class Overlap(Action):
    """Σₐ Lₐ†Rₐ, for a `left` and a `right` action."""

    def __init__(self, left: Action, right: Action) -> None:
        self._left, self._right, self.num_qubits = left, right, left.num_qubits
        self.seconds = left.seconds + right.seconds
        between = self._holding(max(len(left.labels), len(right.labels)))
        self.num_bytes = between + max(left.num_bytes, right.num_bytes)

    def forward(self, batch: Batch) -> Branches:
        return {0: self._through(self._right, self._left, batch)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        return self._through(self._left, self._right, branches[0])

    @staticmethod
    def _through(there: Action, back: Action, batch: Batch) -> Batch:
        own = _own(back, there.forward(batch))
        return back.backward(own) if own else summed([0], [batch])


class Relabelled(Action):
    """A linear map of the label. For each new label, `rows` has the weights of some old ones."""

    def __init__(self, operand: Action, rows: Mapping[int, Mapping[int, complex]]) -> None:
        self._operand, self._rows, self.num_qubits = operand, rows, operand.num_qubits
        self.labels = sorted(rows)
        self.seconds = operand.seconds + self._summing(sum(1 + len(x) // 2 for x in rows.values()))
        self.num_bytes = operand.num_bytes + self._holding(len(operand.labels) + len(rows))

    def forward(self, batch: Batch) -> Branches:
        return self._mapped(self._rows, self._operand.forward(batch))

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        columns: dict[int, dict[int, complex]] = {}
        for new in branches:
            for old, weight in self._rows[new].items():
                columns.setdefault(old, {})[new] = weight.conjugate()
        return self._operand.backward(self._mapped(columns, branches))

    @staticmethod
    def _mapped(rows: Mapping[int, Mapping[int, complex]], given: Mapping[int, Batch]) -> Branches:
        return {x: summed([*row.values()], [given[y] for y in row]) for x, row in rows.items()}


class Expansion(Action):
    """Σ cₖPₖ(X), for polynomials Pₖ that obey a recurrence."""

    def __init__(self, operand: Action, coefficients: ArrayLike, recurrence: Recurrence) -> None:
        self._operand, self._recurrence, self.num_qubits = operand, recurrence, operand.num_qubits
        self._coefficients = np.asarray(coefficients)
        degree = len(self._coefficients) - 1
        self.seconds = degree * operand.seconds + self._summing(2 * degree + 1)
        self.num_bytes = self._holding(min(3, degree + 1)) + bool(degree) * operand.num_bytes

    def forward(self, batch: Batch) -> Branches:
        return {0: self._applied(batch, is_adjoint=False)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        return self._applied(branches[0], is_adjoint=True)

    def _applied(self, batch: Batch, *, is_adjoint: bool) -> Batch:
        constant, *later = self._coefficients.conj() if is_adjoint else self._coefficients
        total, previous, current = summed([constant], [batch]), batch, batch
        for order, coefficient in enumerate(later):
            new = self._operand.backward({0: current}) if is_adjoint else self._operand(current)
            summed(self._recurrence[min(order, 1)], [new, previous], new)
            previous, current = current, new
            summed([1, coefficient], [total, current], total)
        return total


def added(*terms: tuple[complex, Action]) -> Action:
    return Combination((weight, each, 0) for weight, each in terms)


def stacked(parts: Iterable[Action], stride: int) -> Action:
    """Part k has its labels from k·stride on."""
    return Combination((1, each, index * stride) for index, each in enumerate(parts))


def product(*factors: Action) -> Action:
    """The last acts first. At most one of them has a label."""
    *later, whole = factors
    for each in reversed(later):
        whole = Composition(whole, dict.fromkeys(whole.labels, each))
    return whole


def adjoint(square: Action) -> Action:
    return Overlap(square, Unchanged(square.num_qubits))


def gram(operand: Action, factor: float, constant: float) -> Action:
    """factor·X†X + constant·I."""
    return added((factor, Overlap(operand, operand)), (constant, Unchanged(operand.num_qubits)))


def singular(operand: Action, alpha: float, coefficients: Sequence[float] | np.ndarray) -> Action:
    """An odd or even Σ cₖTₖ of the singular values of X/alpha, as in `Qsvt`."""
    reflection = gram(operand, 2 / alpha**2, -1)
    if len(coefficients) % 2:
        return Expansion(reflection, coefficients[::2], CHEBYSHEV)
    over_x = Expansion(reflection, np.divide(coefficients[1::2], alpha), ODD_CHEBYSHEV)
    return product(operand, over_x)


def _own(part: Action, branches: Mapping[int, Batch], offset: int = 0, stride: int = 1) -> Branches:
    """The branches that belong to a part, by its own labels."""
    return {x: branches[y] for x in part.labels if (y := offset + stride * x) in branches}


def _added(total: Batch | None, weight: complex, batch: Batch) -> Batch:
    """It uses both up."""
    if total:
        return summed([1, weight], [total, batch], total)
    return batch if weight == 1 else summed([weight], [batch], batch)
