"""The loops in which all the time goes. Each is compiled when it is first needed.

The loop of a gate takes the addresses of a batch and of the gate's *row*. That is six integers: the
loop's own address, the address of the gate's numbers, the mask of the other qubits, and three masks
of its own.
"""

from functools import cache
from typing import Any

from qgibbs.simulation.vectors.machine import LINE, REAL, Loop, Numbers, integer

ROW = 6
# For each row of a matrix, the parts that its entries have. None leaves that amplitude as it is.
Pattern = tuple[tuple[int, ...] | None, ...]


@cache
def matrix_loop(pattern: Pattern, is_mirrored: bool, has_string: bool) -> Any:
    """A matrix on up to two qubits, whose bits are the first two masks.

    Args:
        pattern: Only these parts of its entries are multiplied.
        is_mirrored: Whether it acts between two `_butterflies`.
        has_string: Whether a flip of the first qubit comes with a Z on each of the third mask.
    """
    loop = Loop(2)
    (batch, row), code = loop.arguments, loop.code
    _, numbers, others, first, second, string = loop.integers(row, ROW)
    offsets = [integer(0), first, second, code.add(first, second)][: len(pattern)]
    entries = {
        (i, j): loop.number(numbers, i * len(pattern) + j, parts)
        for i, own in enumerate(pattern)
        for j, parts in enumerate(own or ())
        if parts
    }
    places = [code.add(batch, each) for each in offsets]
    with loop.each_subset(others) as state:
        sign = loop.sign(state, string)

        def signed(amplitudes: dict[int, Numbers]) -> dict[int, Numbers]:
            return {i: sign.times(x) if has_string and i % 2 else x for i, x in amplitudes.items()}

        old = signed({j: loop.load(places[j], state) for j in sorted({j for _, j in entries})})
        old, new = _butterflies(old) if is_mirrored else old, dict[int, Numbers]()
        for (i, j), entry in entries.items():
            new[i] = entry.times(old[j], plus=new.get(i))
        for i, each in signed(_butterflies(new) if is_mirrored else new).items():
            loop.store(each, places[i], state)
    return loop.compiled()


def _butterflies(amplitudes: dict[int, Numbers]) -> dict[int, Numbers]:
    """The sum and the difference of those of 00 and 11, and of those of 01 and 10."""
    return {
        i: each.plus(amplitudes[3 - i]) if i < 2 else amplitudes[3 - i].minus(each)
        for i, each in amplitudes.items()
    }


@cache
def diagonal_loop() -> Any:
    """A diagonal matrix on the qubits of the first mask, with its entries in order."""
    loop = Loop(2)
    (batch, row), code = loop.arguments, loop.code
    _, numbers, others, own = loop.integers(row, 4)
    with loop.each_subset(others) as outer, loop.each_subset(own) as inner:
        entry, state = loop.number(loop.counter(numbers, 8), 0), code.add(outer, inner)
        loop.store(entry.times(loop.load(batch, state)), batch, state)
    return loop.compiled()


@cache
def string_loop() -> Any:
    """a + b·XˣZᶻ on any number of qubits, with the masks x and z.

    It takes two basis states at a time, so the mask of the others lacks one of the flipped qubits.
    """
    loop = Loop(2)
    (batch, row), code = loop.arguments, loop.code
    _, numbers, others, x, z = loop.integers(row, 5)
    a, b = loop.number(numbers, 0, REAL), loop.number(numbers, 1)
    with loop.each_subset(others) as state:
        pair = state, code.xor(state, x)
        old = [loop.load(batch, each) for each in pair]
        for own, other in ((0, 1), (1, 0)):
            signed = loop.sign(pair[other], z).times(b)
            loop.store(signed.times(old[other], plus=a.times(old[own])), batch, pair[own])
    return loop.compiled()


@cache
def rows_loop() -> Any:
    """A gate whose numbers are the rows of other gates, and whose first mask is their length.

    It applies them all for one value of the other qubits, and then for the next.
    """
    loop = Loop(2)
    (batch, row), code = loop.arguments, loop.code
    _, table, others, length = loop.integers(row, 4)
    with loop.each_subset(others) as block, loop.each_multiple(8 * ROW, length) as offset:
        own = code.add(table, offset)
        loop.call(*loop.integers(own, 1), code.add(batch, block), own)
    return loop.compiled()


@cache
def terms_loop(run: int, parts: int, has_diagonal: bool, adds: bool) -> Any:
    """A sum of Pauli strings from a source to a target, for so many basis states at a time.

    A row of its table is two strings that flip the same qubits: the masks x, z and z', and then
    the coefficient of each state in the run, for each of the four pairs of signs that its first
    state can get from z and z'. The sums stay in registers while the rows go by.

    Args:
        run: How many states.
        parts: Those that the coefficients have.
        has_diagonal: Whether it also takes a diagonal matrix, with an entry for each basis state.
        adds: Whether it adds its result to the target.
    """
    loop = Loop(7)
    (source, target, diagonal, table, length, outer, inner), code = loop.arguments, loop.code
    with loop.each_subset(outer) as block, loop.each_subset(inner) as within:
        first = code.add(block, within)
        states = [code.add(first, integer(LINE * each)) for each in range(run)]
        before = [loop.load(target, each) if adds else loop.zero for each in states]
        if has_diagonal:
            entries = code.add(diagonal, code.udiv(first, integer(LINE // 8)))
            for index, state in enumerate(states):
                entry = loop.number(entries, index, parts)
                before[index] = entry.times(loop.load(source, state), plus=before[index])
        with loop.each_multiple(8 * (3 + 4 * run), length) as offset:
            sums, row = [loop.carried(each) for each in before], code.add(table, offset)
            x, *masks = loop.integers(row, 3)
            for bit, z in enumerate(masks):
                row = code.add(row, code.mul(loop.parity(first, z), integer(8 * run << bit)))
            for index, state in enumerate(states):
                coefficient, flipped = loop.number(row, 3 + index, parts), code.xor(state, x)
                more = coefficient.times(loop.load(source, flipped), plus=sums[index])
                sums[index] = loop.carry(more, sums[index])
        for state, total in zip(states, sums, strict=True):
            loop.store(total, target, state)
    return loop.compiled()


@cache
def block_loop(gathers: bool) -> Any:
    """Copies the lines at the offsets within a mask to consecutive lines, or copies them back."""
    loop = Loop(3)
    whole, mask, block = loop.arguments
    with loop.each_subset(mask) as state:
        places = (whole, state), (loop.counter(block, LINE), 0)
        source, target = places if gathers else reversed(places)
        loop.store(loop.load(*source), *target)
    return loop.compiled()


@cache
def sum_loop(count: int, by_lane: bool) -> Any:
    """Σ wₖ·ψₖ over so many sources. A weight is one number, or a line with one for each lane."""
    loop = Loop(3 + count)
    target, length, numbers, *sources = loop.arguments
    weights = [
        loop.load(numbers, LINE * each) if by_lane else loop.number(numbers, each)
        for each in range(count)
    ]
    with loop.each_multiple(LINE, length) as state:
        total = None
        for weight, source in zip(weights, sources, strict=True):
            total = weight.times(loop.load(source, state), plus=total)
        assert total is not None
        loop.store(total, target, state)
    return loop.compiled()


@cache
def overlap_loop(run: int) -> Any:
    """Adds <φ|XˣZᶻ|ψ> to a total in double precision, which is a line of twice the length.

    It first sums each run of so many basis states in single precision.
    """
    loop = Loop(6)
    (total, left, right, length, x, z), code = loop.arguments, loop.code
    offsets = [integer(LINE * each) for each in range(run)]
    signs = [loop.sign(each, z) for each in offsets]
    with loop.each_multiple(LINE * run, length) as first:
        own = None
        for offset, sign in zip(offsets, signs, strict=True):
            state = code.add(first, offset)
            product = loop.load(left, code.xor(state, x)).conjugate().times(loop.load(right, state))
            own = sign.times(product, plus=own)
        assert own is not None
        signed = loop.sign(first, z).times(own).in_double()
        loop.store(signed.plus(loop.load(total, 0, in_double=True)), total, 0)
    return loop.compiled()
