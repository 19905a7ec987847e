"""What stands beside the terms and may belong to H. It is not applied: it may already be in H."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from qgibbs.hamiltonians.formats.columns import plain_name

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
    more = f" and {len(names) - _MOST_SHOWN:,} more" * (len(names) > _MOST_SHOWN)
    return ", ".join(repr(name[-60:]) for name in names[:_MOST_SHOWN]) + more
