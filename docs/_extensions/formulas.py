"""Typeset formulas when the site is built, so that its pages need no script.

LaTeX between dollar signs becomes MathML. Plain text such as e^{−βH}, A_ν and |0> gets its
superscripts, subscripts and angle brackets.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes

_SCRIPT = re.compile(
    r"""
    (?<=\S) \^ (?P<above> \{ (?:[^{}]|\{[^{}]*\})+ \} | \( [^()]+ \) | \[ [^\]]+ \]
                          | −?\d+(?:\.\d+)? | −?[a-z]+ | −?[^\W_] | ± )
    | (?<=[A-ZΑ-Ωα-ωt]) (?<![a-zA-Z_].) _ (?P<below> \{ [^{}]+ \} | [a-zA-Zα-ω]{1,2}(?![a-zA-Z_]) )
    """,
    re.VERBOSE,
)
_VERBATIM = (nodes.FixedTextElement, nodes.literal, nodes.math, addnodes.desc_signature)


def typeset(text):
    """The nodes for a run of plain text.

    >>> "".join(map(str, typeset("e^{−βH} A_ν |0><1| total_cx")))
    'e<superscript>−βH</superscript> A<subscript>ν</subscript> |0⟩⟨1| total_cx'
    """
    text = re.sub(r"(\|[^\s|<>]+)(>>?)", lambda ket: ket[1] + "⟩" * len(ket[2]), text)
    text = re.sub(r"(<<?)([^\s|<>]+\|)", lambda bra: "⟨" * len(bra[1]) + bra[2], text)
    pieces, end = [], 0
    for match in _SCRIPT.finditer(text):
        script = match[match.lastgroup]
        kind = nodes.superscript if match.lastgroup == "above" else nodes.subscript
        inside = typeset(script[1:-1] if script[0] in "{(" else script)
        pieces += [nodes.Text(text[end : match.start()]), kind("", "", *inside)]
        end = match.end()
    return [*pieces, nodes.Text(text[end:])]


def _typeset_page(app, doctree):
    for text in list(doctree.findall(nodes.Text)):
        ancestor = text.parent
        while ancestor is not None and not isinstance(ancestor, _VERBATIM):
            ancestor = ancestor.parent
        if ancestor is None and re.search(r"[\^_|]", text):
            text.parent.replace(text, typeset(text.astext()))


def _inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _display(translator, node):
    translator.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_inline, None), (_display, None))
    app.connect("doctree-read", _typeset_page)
    return {"parallel_read_safe": True}
