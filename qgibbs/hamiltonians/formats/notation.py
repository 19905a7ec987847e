"""Coefficients and labels, as every text format writes them."""

import re
from collections.abc import Callable

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.terms import MOST_QUBITS, Term

# Groups are atomic and not possessive, which Python mismatches up to 3.11.4.
DIGITS = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)"
EXPONENT = r"(?>(?:[eEdD][+-]?[0-9]++)?)"
REAL = rf"(?:{DIGITS}{EXPONENT}|(?i:nan|inf(?:inity)?))"
UNIT = r"(?:[jJ]|im?(?!\w))"
COMPLEX = rf"[+-]?{REAL}(?:{UNIT}|\s*+[+-]\s*+{REAL}{UNIT})?"
_PAIR = rf"\(\s*+(?P<real>[+-]?{REAL})\s*+,\s*+(?P<imaginary>[+-]?{REAL})\s*+\)"  # C++, Fortran

_QUBIT = r"[0-9]{1,9}+(?![0-9])"
_GAP = r"[ \t]*+[*@⊗]?+[ \t]*+"  # never a line break: that would turn two terms into one product
_FACTOR = rf"[IXYZixyz]_?{_QUBIT}"
_WIRES = r"\((?:wires=)?"
_CALL = (  # PennyLane's
    rf"(?:qml\.)?(?:(?:Pauli)?[XYZ]{_WIRES}\[?{_QUBIT}\]?\)"
    rf"|I(?:dentity)?{_WIRES}\[?(?:{_QUBIT}(?>(?:,[ ]?{_QUBIT})*))?\]?\))"
)
# A dense label is in one case, as iX is a product in Qiskit.
LABEL = (
    rf"(?:{_FACTOR}(?>(?:{_GAP}{_FACTOR})*)|{_CALL}(?>(?:{_GAP}{_CALL})*)|[IXYZ]++|[ixyz]++"
    rf"|\[\s*+(?>(?:{_FACTOR}\s*+)+|(?:{_QUBIT}\^?\s*+)*)\])"
)
IS_LABEL = re.compile(LABEL).fullmatch

_NUMBER = re.compile(
    rf"(?P<signs>(?:[+-]\s*+){{0,2}}?)"
    rf"(?:(?P<bare>{COMPLEX})|(?:np\.\w++)?\(\s*+(?P<enclosed>{COMPLEX})\s*+\)|{_PAIR})"
)
_LETTERS = bytes(each for each in range(256) if each not in b"IXYZ")
_NUMERALS = bytes(each if each in b"0123456789" else ord(" ") for each in range(256))
_QUBITS = {b"%d" % each: each for each in range(MOST_QUBITS)}  # quicker than reading the digits


class LineError(InputError):
    """A refusal that names its place in a text."""

    def __init__(self, line: int, text: str, cause: object) -> None:
        excerpt = text[:40].partition("\n")[0].strip()
        super().__init__(f"line {line}, at {excerpt!r}: {cause}")
        self.line = line


class UnrecognisedError(InputError):
    """A refusal of what looks like none of the formats, which lists them."""

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"no Hamiltonian was recognised ({cause}). qgibbs reads sums of Paulis, in plain text "
            "or LaTeX; labels with coefficients, as lines, CSV or JSON; what Qiskit, Qiskit "
            "Nature, OpenFermion, PennyLane, pytket, Cirq, CUDA-Q and pandas print or save; QuSpin "
            "and PMRQMC lists; Ising h and J, and dimod's JSON; FCIDUMP; HamLib's HDF5; a matrix "
            "as text, .npy, .npz or .mtx; and a model on an edge list, as in tfim:edges.txt"
        )


class Recurring:
    """A text split at the matches of a pattern, whose groups all have names.

    Few of the matches differ, so each is taken apart and rewritten only once.
    """

    def __init__(self, pattern: re.Pattern[str], text: str) -> None:
        without_groups = re.sub(r"\(\?P<\w+>", "(?:", pattern.pattern)
        parts = re.split(f"({without_groups})", text)
        self.between, self._found = parts[::2], parts[1::2]
        self.matches = [found for each in set(self._found) if (found := pattern.fullmatch(each))]

    def rewritten(self, plain: Callable[[re.Match[str]], str]) -> str:
        spelt = {found[0]: plain(found) for found in self.matches}
        parts = [""] * (len(self.between) + len(self._found))
        parts[::2], parts[1::2] = self.between, map(spelt.__getitem__, self._found)
        return "".join(parts)


def at_line(line: int, text: str, cause: object) -> InputError:
    """A limit stays as it is: it is about the whole text, and no other reader is to be tried."""
    return cause if isinstance(cause, TooLargeError) else LineError(line, text, cause)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_pair(text: str) -> bool:
    return re.fullmatch(_PAIR, text) is not None


def read_number(text: str) -> complex:
    try:
        return complex(text)
    except ValueError:
        match = _NUMBER.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{text[:30]!r} is not a number" if text else "the coefficient is missing")
    if match["real"]:
        value = complex(_plain(match["real"]).real, _plain(match["imaginary"]).real)
    elif match["bare"] and match["signs"]:  # such a sign belongs to the real part alone
        first, rest = re.findall(r"([+-]?)(.*)", match["bare"], re.DOTALL)[0]
        return _plain("-" * ((match["signs"] + first).count("-") % 2) + rest)
    else:
        value = _plain(match["bare"] or match["enclosed"])
    return -value if match["signs"].count("-") == 1 else value


def _plain(text: str) -> complex:
    return complex(re.sub("im?$", "j", "".join(text.lower().split())).replace("d", "e"))


def checked_term(label: str, coefficient: complex) -> Term:
    """As `term`, for a cell or a string that may hold anything."""
    if not IS_LABEL(label):
        if not label:
            raise InputError("the label is missing; the identity is I")
        raise InputError(f"{label[:30]!r} is not a Pauli label such as XIZ or X2 Z0")
    return term(label, coefficient)


def term(label: str, coefficient: complex) -> Term:
    """From text that matches `LABEL`."""
    if label.isalpha():
        return Term(label.upper(), None, coefficient)
    if "(" not in label:
        label = label.upper()
    elif "I" in label:  # PennyLane's identity has any number of wires
        calls = re.findall("([IXYZ])([^IXYZ]*)", label)
        label = " ".join(f"{x}{q}" for x, wires in calls for q in re.findall("[0-9]+", wires))
    text = label.encode("ascii", "replace")
    numerals = text.translate(_NUMERALS).split()
    try:
        qubits = tuple(map(_QUBITS.__getitem__, numerals))
    except KeyError:
        qubits = tuple(map(int, numerals))
    letters = text.translate(None, _LETTERS).decode()
    if not letters:
        letters = "".join(["+" if mark else "-" for mark in re.findall(r"[0-9]+(\^?)", label)])
    return Term(letters, qubits, coefficient)


def placed_term(letters: str, qubits: list[int], coefficient: complex) -> Term:
    """From letters and their qubits, given apart."""
    paulis = letters.upper()
    if paulis == "I":
        paulis *= len(qubits)
    if paulis.strip("IXYZ") or len(paulis) != len(qubits):
        raise InputError(f"{letters[:30]!r} needs one of I, X, Y, Z for each of its qubits")
    if qubits and min(qubits) < 0:
        raise InputError("qubits are numbered from 0")
    return Term(paulis, tuple(qubits), coefficient)
