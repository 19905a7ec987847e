"""The loops in which all the time goes. Each is compiled when it is first needed.

The loop of a gate takes the addresses of a source, a target and the gate's *row*. That is five
integers: the loop's own address, the mask of the other qubits, two masks of its own, and the
address of its numbers. If the loop `adds`, it adds its result to the target.
"""

from functools import cache
from typing import Any

from qgibbs.simulation.vectors.machine import LINE, Loop, Numbers

ROW = 5
REAL, IMAGINARY = 1, 2  # as bits, the parts that an entry of a matrix has
Pattern = tuple[tuple[int, ...] | None, ...]  # of each row of a matrix; None leaves it as it is


@cache
def matrix_loop(pattern: Pattern, adds: bool) -> Any:
    """A matrix on up to two qubits, whose bits are its masks. Only parts in the pattern count."""
    loop = Loop(3)
    (source, target, row), code = loop.arguments, loop.code
    _, others, first, second, numbers = loop.integers(row, ROW)
    offsets = [code.sub(first, first), first, second, code.add(first, second)][: len(pattern)]
    entries = {
        (i, j): loop.number(numbers, i * len(pattern) + j, bool(x & REAL), bool(x & IMAGINARY))
        for i, parts in enumerate(pattern)
        for j, x in enumerate(parts or ())
        if x
    }
    sources, targets = ([code.add(x, each) for each in offsets] for x in (source, target))
    with loop.each_subset(others) as state:
        old = {j: loop.load(sources[j], state) for j in sorted({j for _, j in entries})}
        new: dict[int, Numbers] = {}
        for (i, j), entry in entries.items():
            so_far = new.get(i) or (loop.load(targets[i], state) if adds else None)
            new[i] = entry.times(old[j], plus=so_far)
        for i, each in new.items():
            loop.store(each, targets[i], state)
    return loop.compiled()


@cache
def string_loop(adds: bool) -> Any:
    """a + b·XˣZᶻ on any number of qubits, with the masks x and z.

    It takes two basis states at a time, so the mask of the others lacks one of the flipped qubits.
    """
    loop = Loop(3)
    (source, target, row), code = loop.arguments, loop.code
    _, others, x, z, numbers = loop.integers(row, ROW)
    a, b = loop.number(numbers, 0, imag=False), loop.number(numbers, 1)
    with loop.each_subset(others) as state:
        pair = state, code.xor(state, x)
        old, new = [loop.load(source, each) for each in pair], []
        for own, other in ((0, 1), (1, 0)):
            first = loop.load(target, pair[own]) if adds else a.times(old[own])
            new.append(loop.sign(code.and_(pair[other], z)).times(b).times(old[other], plus=first))
        for numbers, each in zip(new, pair, strict=True):
            loop.store(numbers, target, each)
    return loop.compiled()


@cache
def rows_loop() -> Any:
    """The gates of a table of rows in turn, from a source to a target."""
    loop = Loop(4)
    source, target, table, length = loop.arguments
    with loop.each_multiple(8 * ROW, length) as offset:
        row = loop.code.add(table, offset)
        loop.call(*loop.integers(row, 1), source, target, row)
    return loop.compiled()


@cache
def blocks_loop() -> Any:
    """The same in place, if all gates act on the `inner` qubits.

    For each value of the outer qubits it copies the amplitudes to a buffer, which stays in the
    processor's cache while all the gates act on it.
    """
    loop = Loop(7)
    (data, table, length, outer, inner, buffer, rows), code = loop.arguments, loop.code
    with loop.each_subset(outer) as block:
        first = code.add(data, block)
        with loop.each_subset(inner) as state:
            place = loop.counter(buffer, LINE)
            loop.store(loop.load(first, state), place, 0)
        loop.call(rows, buffer, buffer, table, length)
        with loop.each_subset(inner) as state:
            place = loop.counter(buffer, LINE)
            loop.store(loop.load(place, 0), first, state)
    return loop.compiled()


@cache
def sum_loop(count: int) -> Any:
    """Σ wₖ·ψₖ over so many sources. Each weight is a line, with a number for each lane."""
    loop = Loop(3 + count)
    target, length, numbers, *sources = loop.arguments
    weights = [loop.load(numbers, LINE * each) for each in range(count)]
    with loop.each_multiple(LINE, length) as state:
        total = None
        for weight, source in zip(weights, sources, strict=True):
            total = weight.times(loop.load(source, state), plus=total)
        assert total is not None
        loop.store(total, target, state)
    return loop.compiled()


@cache
def overlap_loop() -> Any:
    """Adds <φ|XˣZᶻ|ψ> to a total in double precision, which is a line of twice the length."""
    loop = Loop(6)
    (total, left, right, length, x, z), code = loop.arguments, loop.code
    with loop.each_multiple(LINE, length) as state:
        product = loop.load(left, code.xor(state, x)).conjugate().times(loop.load(right, state))
        sign, so_far = loop.sign(code.and_(state, z)), loop.load(total, 0, in_double=True)
        loop.store(sign.times(product).in_double().plus(so_far), total, 0)
    return loop.compiled()
