"""Let autodoc read docstrings that are plain text with Google's section headings.

In them, `*`, `|` and `_` are mathematics, backticks mark code, and an indented paragraph is a
displayed formula.
"""

import inspect
import re

from docutils import nodes
from sphinx import addnodes
from sphinx.ext.napoleon import Config, GoogleDocstring

import qgibbs

_NAPOLEON = Config(
    napoleon_numpy_docstring=False,
    napoleon_custom_sections=[("Attributes", "params_style"), ("Args", "params_style")],
)
_CODE = re.compile(r"``(.+?)``|`(.+?)`", re.DOTALL)
_FIRST = ("compile", "Sampler", "Result", "scan", "compare", "tfim", "fused_step")
# Users get these from other calls, so their constructors are not public.
_RETURNED = {"Analysis", "Channel", "Counts", "Job", "Lindbladian", "Plan", "Resources", "Result"}
_RETURNED |= {"Comparison", "Estimates", "Sampler", "Scan", "Stage"}


def restructured(docstring, arguments=()):
    r"""The docstring in reStructuredText. Names in backticks become links, but for `arguments`.

    >>> print(restructured("|f|* of `Step`s at `rate`.", ["rate"]).strip())
    \|f\|\* of \ :py:obj:`Step`\ s at \ ``rate``\ .
    """

    def inline(text):
        pieces, end = [], 0
        for match in _CODE.finditer(text):
            is_name = re.fullmatch(r"[A-Za-z][\w.]*", match[2] or "") and match[2] not in arguments
            code = f":py:obj:`{match[2]}`" if is_name else f"``{match[1] or match[2]}``"
            pieces += [_escaped(text[end : match.start()]), rf"\ {code}\ "]
            end = match.end()
        return re.sub(r"(?m)\\ $", "", "".join([*pieces, _escaped(text[end:])]))

    blocks, section = [], None
    for block in re.split(r"\n\n+", docstring.strip("\n")):
        if not block.startswith(" "):
            section = re.match(r"\w+:(\n|$)", block)
        if example := re.search(r"(?m)^ *>>> ", block):
            blocks += [inline(block[: example.start()]).rstrip(), block[example.start() :]]
        elif block.startswith(" ") and not section:
            lines = [f"   | {inline(line.strip())}" for line in block.splitlines()]
            lines = [re.sub(r"(?<=\S)  +", "\N{EM SPACE}", line) for line in lines]
            blocks += [".. container:: formula", "\n".join(lines)]
        elif block.startswith("Returns:\n"):  # Napoleon would take text before a colon for a type.
            blocks.append(inline(block).replace("Returns:", ":Returns:", 1))
        else:
            blocks.append(inline(block))
    return str(GoogleDocstring("\n\n".join(filter(None, blocks)), _NAPOLEON, what="function"))


def _escaped(text):
    """The stop after a lone letter is escaped too, or "L. An …" would start a lettered list."""
    return re.sub(r"[\\*|]|_(?!\w)|(?<=\b[A-Za-z])\.", r"\\\g<0>", text)


def _convert(app, what, name, item, options, lines):
    text = "\n".join(lines)
    if item is qgibbs.Plan:  # It is made of parts, each of which describes its own attributes.
        for part in item.__bases__:
            if entries := re.search(r"Attributes:(\n    .*)+", inspect.getdoc(part) or ""):
                text = text.replace("Attributes:", entries[0], 1)
    has_arguments = inspect.isfunction(item) or what == "class"
    arguments = {*inspect.signature(item).parameters} if has_arguments else set()
    # In prose these words mostly mean a method, an object or an option, and not the module.
    lines[:] = [*restructured(text, arguments | qgibbs._MODULES).splitlines(), ""]


def _signature(app, what, name, item, options, signature, returns):
    if not signature:
        return None
    if what == "class" and (item.__name__ in _RETURNED or inspect.isabstract(item)):
        return "", ""
    signature = re.sub(r"<function (\w+)>", r"\1", signature)
    # Most types are long unions that the text explains better. A public class is worth a link.
    kind = inspect.get_annotations(item).get("return") if inspect.isfunction(item) else None
    kind = getattr(kind, "__name__", kind)
    for module in [qgibbs, *(getattr(qgibbs, each) for each in sorted(qgibbs._MODULES))]:
        if kind in module.__all__:
            return signature, f"{module.__name__}.{kind}"
    return signature, returns


def _skip(app, what, name, item, skip, options):
    return True if (inspect.getdoc(item) or "").startswith("Alias for field") else None


def _sort(app, doctree):
    """Put first what a new user needs first, and then functions before classes."""

    def rank(entry):
        name = entry[0]["fullname"]
        return [*_FIRST, name].index(name), name[0].isupper(), name

    for section in doctree.findall(nodes.section):
        entries = [each for each in section if isinstance(each, addnodes.desc)]
        for entry in sorted(entries, key=rank):
            section.remove(entry)
            section.append(entry)


def setup(app):
    app.connect("doctree-read", _sort, priority=400)  # before the page's contents are listed
    app.connect("autodoc-process-docstring", _convert)
    app.connect("autodoc-process-signature", _signature)
    app.connect("autodoc-skip-member", _skip)
    return {"parallel_read_safe": True}
