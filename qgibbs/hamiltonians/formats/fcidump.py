"""FCIDUMP: a namelist, and then a molecule's real integrals, restricted or unrestricted."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.cells import cell_reader, split_cells
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.integrals import Integrals
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.unread import passed_over
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, require_size, require_terms

_END = re.compile(r"(?i)/|[&$]END")
_IS_SET = r"\s*=\s*(?:\.?T|[1-9])"
_COMPLEX_ORBITALS = re.compile(rf"SYMLZ\s*=[-0,;\s]*[1-9]|NPROP\s*=|IGENERAL{_IS_SET}")
_SETTING = re.compile(r"\b(\w+)\s*=\s*(-?[0-9]*\.[0-9]+)")  # counts and labels are whole numbers
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[+-][0-9]{3}$)")  # Fortran drops the E of 1.0E-100
# Molpro's blocks, by the spin of each orbital of an integral. A line of zeros ends each block.
_BLOCKS = ((0, 0, 0, 0), (1, 1, 1, 1), (0, 0, 1, 1), (0, 0), (1, 1))


class _Entry(NamedTuple):
    """It has four orbitals, two, one for its energy, or none for the core. They count from 0."""

    line: Line
    value: float
    orbitals: tuple[int, ...]


class _Layout(NamedTuple):
    """The entries over this many orbitals, which hold `spins` modes each."""

    entries: list[_Entry]
    orbitals: int
    spins: int = 2
    unrestricted_as: str = ""


def read_fcidump(lines: Sequence[Line], symmetry: str | None) -> Reading:
    end = next((i for i, (_, text) in enumerate(lines) if _END.search(text)), None)
    if end is None:
        raise LineError(*lines[0], "this header never ends; close it with / or &END")
    header = " ".join(text for _, text in lines[: end + 1]).upper()
    require_terms(len(lines) // 2)
    size = _size(header, lines[0])
    body = [(lines[end][0], _END.split(lines[end][1], 1)[1]), *lines[end + 1 :]]
    listed = list(_entries(body))
    entries = [each for each in listed if len(each.orbitals) != 1]
    if not entries:
        raise InputError("it holds no terms below its header")
    layout = _layout(entries, size, is_unrestricted=bool(re.search(rf"\bI?UHF{_IS_SET}", header)))
    if re.search(rf"IGENERAL{_IS_SET}", header):
        _require_every_integral(layout)
    require_size(layout.spins * layout.orbitals)
    integrals, cores = Integrals(layout.orbitals, layout.spins), []
    for line, value, orbitals in layout.entries:
        try:
            match orbitals:
                case p, q, r, s:
                    integrals.add_two_body(p, q, r, s, value)
                case p, q:
                    integrals.add_one_body(p, q, value)
                case _:
                    cores.append(value)
                    if abs(value - cores[0]) > 1e-8:
                        raise InputError(f"the core energy was already given, as {cores[0]:g}")
        except InputError as error:
            raise LineError(*line, error) from None
    says_complex = bool(_COMPLEX_ORBITALS.search(header))
    reading = integrals.reading(cores[0] if cores else 0.0, "FCIDUMP", symmetry, says_complex)
    if (count := _whole("NELEC", header)) is not None:
        excess = _whole("MS2", header)
        reading = reading.with_stated_electrons(count, count % 2 if excess is None else excess)
    if layout.unrestricted_as:
        note = f"The orbitals are unrestricted, with {layout.unrestricted_as}."
        reading = reading.noting([f"{note} Orbital i, from 0, has the modes 2i (up) and 2i + 1."])
    if len(entries) < len(listed):
        reading = reading.noting(["The orbitals' energies (p 0 0 0) are no part of H."])
    settings = ((key, float(value)) for key, value in _SETTING.findall(header))
    return reading.doubting([*passed_over(settings), *_doubts(layout, bool(cores))])


def _size(header: str, first: Line) -> int:
    if re.search(rf"\bTREL{_IS_SET}", header):
        raise LineError(*first, "TREL means complex integrals; give them as a FermionOperator")
    if (size := _whole("NORB", header) or 0) < 1:
        raise LineError(*first, "the header needs the number of orbitals, as in NORB=2")
    return size


def _whole(name: str, header: str) -> int | None:
    found = re.search(rf"\b{name}\s*=\s*([+-]?[0-9]{{1,9}})\b", header)
    return int(found[1]) if found else None


def _entries(lines: Sequence[Line]) -> Iterator[_Entry]:
    lines = [(number, rest) for number, text in lines if (rest := text.partition("!")[0].strip())]
    rows, semicolons = split_cells([text for _, text in lines])
    # Fortran takes commas and spaces alike, in any mixture.
    for index, (_, text) in enumerate(lines):
        if len(cells := text.replace(",", " ").split()) == 5 and not re.search('[";]', text):
            rows[index] = cells
    number = cell_reader([cells[0] for cells in rows if cells], semicolons=semicolons)
    for line, cells in zip(lines, rows, strict=True):
        try:
            if cells:
                yield _entry(line, cells, number)
        except InputError as error:
            raise LineError(*line, error) from None


def _entry(line: Line, cells: list[str], number: Callable[[str], complex]) -> _Entry:
    if len(cells) != 5 or not re.fullmatch("(?: [0-9]{1,9}){4}", " ".join(["", *cells[1:]])):
        raise InputError("expected a real integral and its four orbitals, as in 0.67 1 1 2 2")
    value = number(_BARE_EXPONENT.sub("E", cells[0]))
    if value.imag or not abs(value.real) < LARGEST_COEFFICIENT:
        raise InputError("an integral must be real and finite")
    numbers = list(map(int, cells[1:]))
    orbitals = tuple(each - 1 for each in numbers if each)
    are_paired = bool(numbers[0]) == bool(numbers[1]) and bool(numbers[2]) == bool(numbers[3])
    if not are_paired and len(orbitals) != 1:
        raise InputError("the orbitals are counted from 1, and come in pairs")
    return _Entry(line, value.real, orbitals)


def _layout(entries: list[_Entry], size: int, is_unrestricted: bool) -> _Layout:
    """Programs write unrestricted integrals in three ways, which the entries tell apart."""
    beyond = next((x for x in entries if max(x.orbitals, default=0) >= size), None)
    ends = sum(not each.orbitals for each in entries)
    if beyond is None and ends > (1 if is_unrestricted else len(_BLOCKS)):
        return _Layout(list(_by_blocks(entries)), 2 * size, 1, "a block for each spin")
    if beyond is None and not is_unrestricted:
        return _Layout(entries, size)
    half = size if beyond else size // 2
    orders: list[tuple[str, Callable[[int], int]]] = [
        ("up and down in turn", lambda p: p),
        ("all up before all down", lambda p: 2 * (p % half) + p // half),
    ]
    if max(max(x.orbitals, default=0) for x in entries) < 2 * half:
        for name, mode in reversed(orders) if beyond else orders:
            moved = [x._replace(orbitals=tuple(map(mode, x.orbitals))) for x in entries]
            if all(map(_keeps_spin, moved)):
                return _Layout(moved, 2 * half, 1, name)
    if beyond:
        raise LineError(*beyond.line, f"the header has only NORB={size} orbitals")
    raise InputError(
        "its header says unrestricted, but it has neither a block for each spin nor spin orbitals "
        "that keep their spin; it may have been cut short, so dump it again"
    )


def _by_blocks(entries: list[_Entry]) -> Iterator[_Entry]:
    block = 0
    for entry in entries:
        spins = _BLOCKS[block] if block < len(_BLOCKS) else ()
        if entry.orbitals and len(entry.orbitals) == len(spins):
            modes = (2 * p + spin for p, spin in zip(entry.orbitals, spins, strict=True))
            yield entry._replace(orbitals=tuple(modes))
        elif entry.orbitals or (entry.value and entry is not entries[-1]):
            cause = "unrestricted blocks go up-up, down-down, up-down, up, down, and then the core"
            raise LineError(*entry.line, cause)
        else:
            block += 1
    if block < len(_BLOCKS):
        raise InputError(f"it ends in block {block + 1} of 5, so it was cut short; dump it again")
    if block > len(_BLOCKS) or entries[-1].value:
        yield entries[-1]


def _keeps_spin(entry: _Entry) -> bool:
    modes = entry.orbitals
    return all(p % 2 == q % 2 for p, q in zip(modes[::2], modes[1::2], strict=True))


def _require_every_integral(layout: _Layout) -> None:
    """IGENERAL promises no symmetry, so there an unlisted integral is zero."""
    listed = {entry.orbitals for entry in layout.entries}
    for line, value, orbitals in layout.entries:
        if len(orbitals) == 4 and abs(value) > 1e-8:
            p, q, r, s = orbitals
            is_one_way = layout.spins == 1 and p % 2 != r % 2  # up-down stands for down-up too
            if (q, p, s, r) not in listed or not (is_one_way or (r, s, p, q) in listed):
                cause = "with IGENERAL, (pq|rs) needs (rs|pq) and (qp|sr) listed too; symmetrise it"
                raise LineError(*line, cause)


def _doubts(layout: _Layout, has_core: bool) -> Iterator[str]:
    if not has_core:
        yield "it has no core energy (0 0 0 0), and may have been cut short"
    if layout.spins == 1:
        spins = {sum(p % 2 for p in x.orbitals) for x in layout.entries if len(x.orbitals) == 4}
        if spins and not spins & {2}:
            yield "it has no integrals between up and down, so they were taken to be zero"
