"""FCIDUMP: a namelist, and then a molecule's integrals over real, restricted orbitals."""

import re
from collections.abc import Sequence

from qgibbs.errors import InputError
from qgibbs.hamiltonians.fermions import Pair, molecule
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import LineError, read_number
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, require_size, require_terms

NOISE = 1e-10  # hartree: integrals that symmetry forbids come out below this
_NONE = (-1, -1)  # the format counts orbitals from 1, and writes 0 for none
_END = re.compile(r"(?i)/|[&$]END")
_UNSUPPORTED = re.compile(r"(?i)\b(I?UHF|TREL)\s*=\s*(?:\.?T|[1-9])")
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[+-][0-9]{3}$)")  # Fortran drops the E of 1.0E-100


def read_fcidump(lines: Sequence[Line]) -> Reading:
    end = next((i for i, (_, text) in enumerate(lines) if _END.search(text)), None)
    if end is None:
        raise LineError(*lines[0], "this header never ends; close it with / or &END")
    orbitals = _orbitals(lines[: end + 1])
    require_terms(len(lines) // 2)
    integrals: dict[tuple[Pair, Pair], float] = {}
    for line, text in [(lines[end][0], _END.split(lines[end][1], 1)[1]), *lines[end + 1 :]]:
        try:
            _add_integral(integrals, text.partition("!")[0], orbitals)
        except InputError as error:
            raise LineError(line, text, error) from None
    if not integrals:
        raise InputError("it holds no terms below its header")
    core = integrals.pop((_NONE, _NONE), None)
    one_body = {first: x for (first, second), x in integrals.items() if second == _NONE}
    two_body = {pairs: x for pairs, x in integrals.items() if pairs[1] != _NONE}
    reading = from_integrals(core or 0.0, one_body, two_body, orbitals, "FCIDUMP")
    if core is None:
        return reading.doubting(["it has no core energy (0 0 0 0), and may have been cut short"])
    return reading


def from_integrals(
    core: float,
    one_body: dict[Pair, float],
    two_body: dict[tuple[Pair, Pair], float],
    orbitals: int,
    format: str,
) -> Reading:
    """As `fermions.molecule` takes them."""
    operator = molecule(core, one_body, two_body, orbitals)
    largest = max(1.0, abs(operator.coeffs).max())  # smaller units keep their digits
    return Reading(operator, format, is_fermionic=True).without_noise(NOISE / largest)


def _orbitals(header: Sequence[Line]) -> int:
    for line, text in header:
        if found := _UNSUPPORTED.search(text):
            cause = "only real, restricted orbitals are read; dump those of RHF or ROHF"
            raise LineError(line, text[found.start() :], cause)
    found = re.search(r"(?i)\bNORB\s*=\s*([0-9]{1,9})\b", " ".join(text for _, text in header))
    if found is None or not int(found[1]):
        raise LineError(*header[0], "the header needs the number of orbitals, as in NORB=2")
    require_size(2 * int(found[1]))
    return int(found[1])


def _add_integral(integrals: dict[tuple[Pair, Pair], float], text: str, orbitals: int) -> None:
    if not (cells := text.replace(",", " ").split()):
        return
    if len(cells) != 5 or not re.fullmatch("[0-9]{4,36}", "".join(cells[1:])):
        raise InputError("expected a real integral and its four orbitals, as in 0.67 1 1 2 2")
    value = read_number(_BARE_EXPONENT.sub("E", cells[0]))
    if value.imag or not abs(value.real) < LARGEST_COEFFICIENT:
        raise InputError("an integral must be real and finite")
    p, q, r, s = (int(each) - 1 for each in cells[1:])
    if max(p, q, r, s) >= orbitals:
        raise InputError(f"the header has only NORB={orbitals} orbitals")
    first, second = sorted([(max(p, q), min(p, q)), (max(r, s), min(r, s))], reverse=True)
    if second == _NONE and first[0] > first[1] == -1:  # an orbital's energy is no part of H
        return
    if any(pair[0] > pair[1] == -1 for pair in (first, second)):
        raise InputError("the orbitals are counted from 1, and come in pairs")
    if abs(integrals.setdefault((first, second), value.real) - value.real) > 1e-8:
        raise InputError(
            f"by symmetry this integral was already given, as {integrals[first, second]:g}; "
            "only real, restricted orbitals in chemists' order are read"
        )
