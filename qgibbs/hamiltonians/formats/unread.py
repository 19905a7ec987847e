"""What stands beside the terms and is not read, and the warnings that tell the user of it.

A title is told from a first term that is broken, and in doubt it is a term. A constant or a factor
may belong to H, but it is not applied, as it may already be in the terms.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import DIGITS, EXPONENT, LABEL, REAL, UNIT

_LONGEST = 500
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_GRID = re.compile(r"(?<![\w.])[0-9]+ ?x ?[0-9]+\b")
_LABEL = rf"(?![ixyz]\b){LABEL}(?!\w)"
_LABELS = re.compile(rf"(?<![^\W0-9]){_LABEL}")
_NUMBERS = re.compile(rf"(?<![^\W0-9])(?:np\.\w+)?\(?{REAL}{UNIT}?(?![^\W0-9])")
_TERM = re.compile(
    rf"(?<![\w.]){REAL}{UNIT}?\W*+{_LABEL}|(?<!\w){_LABEL}\W*+{REAL}{UNIT}?(?![\w-])"
    r"|[XYZ][0-9]++ ?[+-] ?[XYZ][0-9]"
)
_WORD = re.compile(r"[^\W\d_]{2,}")
_FIELD = re.compile(
    r"(?i)\b(?:hamiltonian|model|chain|ring|lattice|gauge|molecule|spin|site|qubit|term|coupling)"
)
_FRACTION = rf"\W*(?=[0-9]*[.,][0-9]){DIGITS}(?:,[0-9]+)?{EXPONENT}(?:[+-]0j)?\W*"
# A number that is no count, at the start or as one of two fields, has lost its label.
_UNLABELLED = re.compile(rf"{_FRACTION}.*|(?:[^\s,;]+\s|[^,;\t]+[,;\t]){_FRACTION}")
_CONSTANT = re.compile(
    "const(?!raint)|offset|shift|nuc|(?<!s)core(?!s)|identity|repulsion"
    "|^(?:[ceh]0|enn|bias|frozenenergy)$"
)
_FACTOR = re.compile("(?:overall|global|energy)?(?:(?:pre)?factor|scale|sign|coef|coefficient)")
_STATED = re.compile(
    r"(?m)^[ \t\"]*(?:[#%!]+|//) *([A-Za-z_][\w ()-]{0,40}?) *[=:] *"
    r"([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)(?: ?[A-Za-z.]+)?[\",; \t]*$"
)
_MOST_SHOWN = 6
_ENDS = 10_000  # characters at the start and the end of a text


def has_term(text: str) -> bool:
    """Whether a label stands beside a number, or a sign between two that name their qubits."""
    return len(text) > _LONGEST or bool(_TERM.search(_GRID.sub("grid", text)))


def is_title(text: str) -> bool:
    if has_term(text) or _UNLABELLED.fullmatch(text):
        return False
    rest, labels = _LABELS.subn(" ", _GRID.sub("grid", _DATE.sub("date", text)))
    words = _WORD.findall(_NUMBERS.sub(" ", rest))
    if labels or any(map(_is_misspelt_label, words)):
        return len(words) > 2 or bool(_FIELD.search(rest))
    return bool(words)


def skipped(titles: Sequence[Line]) -> list[str]:
    return [f"line {number} was skipped as a title: {text[:60]!r}" for number, text in titles]


def _is_misspelt_label(word: str) -> bool:
    return 2 * sum(map(word.count, "IXYZ")) >= len(word)


def passed_over(keys: Iterable[tuple[str, Any]]) -> list[str]:
    """A warning for each name of a constant or a factor, unless its value changes nothing."""
    doubts = []
    for key, value in keys:
        name = plain_name(key)
        if _CONSTANT.search(name) and value:
            doubts.append(f"the value of {name!r} was not added; list a constant as a term of I")
        elif _FACTOR.fullmatch(name) and type(value) in (int, float, str) and value != 1:
            doubts.append(f"the value of {name!r} was not applied; multiply the terms by it")
    return list(dict.fromkeys(doubts))[:10]


def in_comments(text: str) -> list[str]:
    """The same for comments above or below the terms, such as ``# nuclear repulsion: 0.71``."""
    stated = _STATED.findall(f"{text[:_ENDS]}\n{text[_ENDS:][-_ENDS:]}")
    return [f"in a comment, {each}" for each in passed_over((x, float(y)) for x, y in stated)]


def left_unread(kind: str, names: Sequence[str]) -> list[str]:
    """A note on the parts of a file that were not read, if there are any."""
    return [f"These {kind} were not read: {some_of(names)}."] if names else []


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_SHOWN:,} more" if len(names) > _MOST_SHOWN else ""
    return ", ".join(repr(name[-60:]) for name in names[:_MOST_SHOWN]) + more
