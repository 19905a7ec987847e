"""From the names or numbers that a file gives its sites to qubits, which count from 0."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from qgibbs.hamiltonians.reading import Reading

FROM_ZERO = "The input's sites count from 0, as qubits do."
FROM_ONE = "The input's sites count from 1, so its site 1 is qubit 0."
_MOST_SHOWN = 6

Name = tuple[str | int, ...]  # as ("q", 3) for q[3], (0, 2) for a place on a grid, or ("left",)


class Numbering(NamedTuple):
    qubits: dict[Name, int]
    note: str
    is_renumbered: bool

    def said_in(self, reading: Reading) -> Reading:
        known = replace(reading, is_renumbered=self.is_renumbered).noting([self.note])
        registers = sorted({x[0] for x in self.qubits if len(x) > 1 and isinstance(x[0], str)})
        if len(registers) < 2:
            return known
        listed = ", ".join(each[:20] for each in registers[:_MOST_SHOWN])
        return known.doubting([f"its registers were put one after another: {listed}"])


def first_site(sites: Iterable[int]) -> tuple[int, str]:
    """Of a format that counts from 1 by custom, with the note that says what was taken."""
    return (0, FROM_ZERO) if 0 in sites else (1, FROM_ONE)


def numbered(names: Collection[Name], first: int = 0) -> Numbering:
    """The qubits of one register keep their numbers, from `first`. Others are numbered in order."""
    registers = {name[:-1] for name in names}
    is_register = len(registers) <= 1 and all(isinstance(x, str) for r in registers for x in r)
    numbers = {x: last - first for x in names if isinstance(last := x[-1], int) and last >= first}
    if is_register and len(numbers) == len(names):
        return Numbering(numbers, FROM_ONE if first else FROM_ZERO, False)
    return in_order(names)


def in_order(names: Collection[Name]) -> Numbering:
    """From 0 and without gaps. A number within a name counts by its value: a2 is before a10."""
    ordered = sorted(names, key=_natural)
    shown = ", ".join(map(_shown, ordered[:_MOST_SHOWN]))
    shown += ", ..." if len(ordered) > _MOST_SHOWN else ""
    note = f"The qubits are numbered from 0 in the order of their names: {shown}."
    qubits = {name: qubit for qubit, name in enumerate(ordered)}
    return Numbering(qubits, note, any(name != (qubit,) for name, qubit in qubits.items()))


def _natural(name: Name) -> tuple[list[tuple[str, int]], str]:
    key = []
    for part in name:
        if isinstance(part, int):
            key.append(("", part))
        else:
            key += [(a, int(b or -1)) for a, b in re.findall(r"([^0-9]*)([0-9]{0,18})", part)]
    return key, repr(name)


def _shown(name: Name) -> str:
    first, *rest = parts = [str(each)[:20] for each in name]
    if not rest:
        return first
    return f"{first}[{', '.join(rest)}]" if isinstance(name[0], str) else f"({', '.join(parts)})"
