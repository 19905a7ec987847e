"""Write api.md from the docstrings of the public names: ``python docs/write_api.py``."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import qgibbs
from qgibbs.encodings import BlockEncoding

PAGE = Path(__file__).with_name("api.md")
_INTRODUCTION = """\
# API reference

These names stay from release to release, with the arguments and attributes described here and on
the other pages. What the planner chooses may improve. `python docs/write_api.py` writes this page
from the docstrings."""
_HEADING = re.compile(r"(Args|Attributes|Raises|Warns|Returns):\n")


def page() -> str:
    modules = [qgibbs, *(getattr(qgibbs, name) for name in sorted(qgibbs._MODULES))]
    links = [f"- [`{x.__name__}`](#{x.__name__.replace('.', '')})" for x in modules]
    blocks = [block for module in modules for block in _module(module)]
    return "\n\n".join([_INTRODUCTION, "\n".join(links), *blocks]) + "\n"


def _module(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    yield from _prose(module)
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(module, name)
        yield f"### {name}"
        if not callable(item):
            kinds = (getattr(each, "__name__", "") for each in item.__args__)
            yield f"For annotations: {', '.join(f'`{each}`' for each in kinds)}."
            continue
        if not inspect.isclass(item) or _is_built_by_users(item):
            yield _call(name, item)
        yield from _prose(item)
        if inspect.isclass(item):
            yield from _members(item)


def _is_built_by_users(kind: type) -> bool:
    """The others are results, errors and base classes."""
    is_result = kind.__name__ in ("Analysis", "Job", "Plan", "Resources", "Result", "Sampler")
    is_returned = kind.__name__ in ("Channel", "Counts", "Lindbladian")
    return not (is_result or is_returned or inspect.isabstract(kind) or issubclass(kind, Exception))


def _members(kind: type) -> Iterator[str]:
    """Those of a public base class are listed there."""
    is_encoding = issubclass(kind, BlockEncoding) and kind is not BlockEncoding
    if is_encoding:
        yield "It is a `BlockEncoding`."
    for name in sorted({*dir(kind)} - {*dir(BlockEncoding if is_encoding else tuple)}):
        member = inspect.getattr_static(kind, name)
        is_value = isinstance(member, property | cached_property)
        if name[0] == "_" or not (is_value or inspect.isfunction(member)) or not member.__doc__:
            continue
        yield f"#### {kind.__name__}.{name}"
        if not is_value:
            yield _call(name, member)
        yield from _prose(member)


def _call(name: str, item: Any) -> str:
    words = []
    for each in inspect.signature(item).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = getattr(each.default, "__name__", repr(each.default))
        words.append(each.name + ("" if each.default is each.empty else f"={default}"))
    call = f"{name}({', '.join(word for word in words if word != 'self')})"
    return f"```text\n{textwrap.fill(call, 100, subsequent_indent='    ')}\n```"


def _prose(item: Any) -> Iterator[str]:
    """A record that is made of parts lists their attributes before its own."""
    parts = reversed(item.__bases__) if item is qgibbs.Plan else ()
    inherited = "".join((inspect.getdoc(x) or "").partition("Attributes:")[2] for x in parts)
    text = (inspect.getdoc(item) or "").replace("Attributes:", f"Attributes:{inherited}")
    text = text.replace("``", "`")
    for block in text.split("\n\n"):
        if heading := _HEADING.match(block):
            entries = re.split(r"\n(?=    \S)", block[heading.end() :])
            yield f"{heading[1].replace('Args', 'Arguments')}:"
            yield "\n".join(_filled(re.sub(r"^\s*(.*?):", r"- `\1`:", x), "  ") for x in entries)
        elif block and not block.startswith(">>>"):
            yield block if block.startswith("    ") else _filled(block, "")


def _filled(text: str, indent: str) -> str:
    """Outside code, a star is complex conjugation."""
    text = re.sub(r"`[^`]*`|\*", lambda x: x[0] if len(x[0]) > 1 else r"\*", " ".join(text.split()))
    return textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
