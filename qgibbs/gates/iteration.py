"""Unary iteration: a flag that is 1 for each value of an index in turn (arXiv:1805.03662)."""

from collections.abc import Callable, Sequence

from qgibbs.gates.routine import Operation, gate, within
from qgibbs.gates.synthesis import index_qubits, logical_and

Branch = Callable[[int, int], list[Operation]]  # from an item's number and its flag qubit


def index_values(count: int) -> list[int]:
    """The value of the index that selects each item. They are the leaves of a balanced tree."""

    def leaves(size: int, bits: int) -> list[int]:
        if size == 1:
            return [0]
        upper = [2 ** (bits - 1) + value for value in leaves(size // 2, bits - 1)]
        return leaves(size - size // 2, bits - 1) + upper

    return leaves(count, index_qubits(count))


def iterate(
    count: int, branch: Branch, control: int | None, index: Sequence[int], work: Sequence[int]
) -> list[Operation]:
    """Run each item's branch under a flag for its value in `index_values`.

    It takes count − 1 AND pairs and a work qubit for each index qubit. With no control it needs two
    or more items, and takes two pairs and one qubit fewer.
    """

    def halves(items: range) -> tuple[range, range]:
        return items[: len(items) - len(items) // 2], items[len(items) - len(items) // 2 :]

    def flagging(flag: int, bit: int, target: int) -> list[Operation]:
        return within([gate("x", bit)], [logical_and()(flag, bit, target)])

    def walk(items: range, flag: int, depth: int) -> list[Operation]:
        if len(items) == 1:
            return branch(items[0], flag)
        bit, target = index[-1 - depth], work[-1 - depth + (control is None)]
        lower, upper = (walk(half, target, depth + 1) for half in halves(items))
        clear = logical_and()(flag, bit, target).inverse()
        return [*flagging(flag, bit, target), *lower, gate("cx", flag, target), *upper, clear]

    if control is not None:
        return walk(range(count), control, 0)
    top, (lower, upper) = index[-1], halves(range(count))
    if len(upper) == 1:
        return [*within([gate("x", top)], walk(lower, top, 1)), *walk(upper, top, 1)]
    # The four values of the top two bits differ from one AND by linear terms only.
    second, target = index[-2], work[-1]
    body = within([gate("x", top)], flagging(top, second, target))
    moves: list[list[Operation]] = [
        [gate("cx", top, target), gate("x", target)],
        [gate("cx", top, target), gate("cx", second, target)],
        [gate("cx", top, target)],
        [logical_and()(top, second, target).inverse()],
    ]
    for quarter, move in zip([*halves(lower), *halves(upper)], moves, strict=True):
        body += [*walk(quarter, target, 2), *move]
    return body
