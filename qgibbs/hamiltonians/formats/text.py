"""Telling the text formats apart, by the first line that is no comment and no title."""

import re
from collections.abc import Sequence

import numpy as np

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats import lookalikes, majorana_terms, nature, tables
from qgibbs.hamiltonians.formats.cells import split_cells
from qgibbs.hamiltonians.formats.choices import Choices
from qgibbs.hamiltonians.formats.decoding import Line, content, joined, normalised
from qgibbs.hamiltonians.formats.documents import read_document
from qgibbs.hamiltonians.formats.fcidump import read_fcidump
from qgibbs.hamiltonians.formats.graphs import how_to_lay_model, is_graph, read_graph
from qgibbs.hamiltonians.formats.ising import VARTYPE, read_coordinates
from qgibbs.hamiltonians.formats.matrices import is_grid, is_square, read_grid, read_matrix_market
from qgibbs.hamiltonians.formats.notation import LineError, UnrecognisedError
from qgibbs.hamiltonians.formats.objects import OPENFERMION_KINDS, UNMAPPED
from qgibbs.hamiltonians.formats.pmrqmc import AS_QUEST, QUEST, are_codes, is_pmrqmc, read_pmrqmc
from qgibbs.hamiltonians.formats.rows import is_row, read_rows, split_rows
from qgibbs.hamiltonians.formats.spellings import HEAD, is_printed_map, rewriter
from qgibbs.hamiltonians.formats.sums import read_sum
from qgibbs.hamiltonians.formats.unread import has_term, in_comments, is_title, skipped
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import require_terms

_MOST_TITLES = 200
_KIND = re.compile(r"(\w+Operator):\s*")  # as OpenFermion saves it
_NAME = re.compile(
    r"(?i)(?:h|ham|op|qubit_?op|static\w*|[\w ]{0,40}hamiltonian(?: is)?)\s*(?:[=:]\s*|$)"
)
_DOCUMENT = re.compile(
    r"\{(?![\\0-9])|\{[0-9]+:|\[\s*[\[{(\"']"
    r"|(?:SparsePauliOp|PauliSumOp|FermionicOp|BinaryQuadraticModel|array)[.(]"
)
_ASSIGNED = re.compile(r"\s*\w+ *=")
_NEEDS_ITS_NAME = re.compile(r"\s*(?:J|quadratic|dynamic) *= *[\[{]")
_WORDS = re.compile(r"(?<![\\\w])(?![IXYZ]+\b)[^\W\d_]{2}|=")
_ENTRY = re.compile(r"[(\[{]\s*[\"'].*[)\]}],?")
_NEEDS_MODEL = "it is an edge list, and a graph needs a model; "
_TENSOR_ORDER = (
    "In a tensor product the last factor is qubit 0, as in Qiskit's labels; "
    "--qubit-order reversed makes it the first."
)


def read_text(text: str, choices: Choices, *, is_typed: bool = False) -> Reading:
    """Typed on one line, ``Z0 -1`` is a sum. In a file it is a label and its coefficient."""
    has_tensors = "⊗" in text or "\\otimes" in text
    text = normalised(text)
    require_terms(text.count("\n") // 20)  # no format takes as many lines for a term
    lookalikes.refuse_as_operator(text, choices.path)
    nature.refuse_other_kinds(text)
    if nature.has_ladders(text):
        reading = nature.read_printed(text, lambda plain: _read(plain, choices, is_typed))
        return reading.doubting(in_comments(text))
    reading = _read(text, choices, is_typed)
    if has_tensors and np.any(reading.dense):
        reading = reading.noting([_TENSOR_ORDER])
    return reading.doubting(in_comments(text))


def _read(text: str, choices: Choices, is_typed: bool) -> Reading:
    if lookalikes.MATRIX_MARKET.search(text, 0, HEAD):
        choices.require_no_dataset()
        return read_matrix_market(text)
    lines, titles = tables.without_footer(content(text)), list[Line]()
    for start, (number, line) in enumerate(lines):
        if _is_assignments(lines, start):
            document = re.sub(r"(?m)^[ \t]+", "", _from(text, number, line))
            return read_document(document, choices).doubting(skipped(titles))
        lines[start] = number, (rest := _without_name(number, line.strip()))
        if majorana_terms.is_printed(rest):
            choices.require_no_dataset()
            return majorana_terms.read_printed(lines[start:]).doubting(skipped(titles))
        following = "".join(each for _, each in lines[start + 1 : start + 2])
        if _is_one_a_line(lines, start):
            return read_document(_as_list(lines[start:]), choices).doubting(skipped(titles))
        opening = rest + following if rest in ("[", "{") else rest
        if _DOCUMENT.match(opening) and not is_printed_map(opening):
            return read_document(_from(text, number, rest), choices).doubting(skipped(titles))
        layout = tables.header_layout(line)
        if layout is None and not is_row(following):
            layout = tables.aligned_layout(line, following)
        if layout is not None:
            choices.require_no_dataset()
            return tables.read_table(lines[start + 1 :], layout).doubting(skipped(titles))
        if rest.lstrip('"')[:4].upper() in ("&FCI", "$FCI"):
            choices.require_no_dataset()
            return read_fcidump(lines[start:], choices.convention).doubting(skipped(titles))
        if rest and not tables.header_layout(re.sub(" +", "\t", rest[:1000])):
            is_last = start + 1 == len(lines) or len(titles) == _MOST_TITLES
            if is_last or not (_is_title(rest) or _is_above_header(lines, start)):
                break
            titles.append((number, line))
    else:
        return Listing().reading("")
    choices.require_no_dataset()
    reading = _without_header(text, lines[start:], choices, is_typed and len(lines) == 1)
    return reading.doubting(skipped(titles))


def _without_header(text: str, lines: list[Line], choices: Choices, is_typed: bool) -> Reading:
    """`lines` are those of the text below its titles."""
    if found := VARTYPE.search(text, 0, HEAD):
        return read_coordinates(lines, found[1])
    lines[-1] = lines[-1][0], lines[-1][1].rstrip(",; ")
    if choices.convention == QUEST and are_codes(lines):
        return read_pmrqmc(lines, QUEST)
    if is_grid(lines) and is_square(lines):
        return _matrix_or_graph(text, lines, choices)
    head = "\n".join(each[:HEAD].lstrip() for _, each in lines[:200])[:HEAD]
    if is_pmrqmc(head):
        return read_pmrqmc(lines, choices.convention)
    if rewrite := rewriter(head):
        respelled = rewrite(joined([(number, each.lstrip()) for number, each in lines]))
        rows = enumerate(map(str.strip, respelled.text.split("\n")), start=1)
        return respelled.said_in(_terms([each for each in rows if each[1]], is_typed))
    try:
        return _terms(lines, is_typed)
    except LineError as error:
        if is_graph(text):
            raise InputError(_NEEDS_MODEL + how_to_lay_model(choices.path)) from None
        if is_grid(lines) and not is_typed:
            return _misshapen(text, lines)
        if are_codes(lines) and not is_typed:
            raise InputError(f"{error}; {AS_QUEST}") from None
        if is_typed or any(has_term(each) or is_row(each) for _, each in lines[:200]):
            raise
        raise UnrecognisedError(error) from None


def _matrix_or_graph(text: str, lines: list[Line], choices: Choices) -> Reading:
    """Two rows of two whole numbers can be either."""
    reading = read_grid(lines)
    if len(lines) > 2 and reading.terms.coeffs.imag.any() and are_codes(lines):
        reading = reading.doubting([f"it was read as a matrix; {AS_QUEST}"])
    if len(lines) > 2 or not is_graph(text):
        return reading
    advice = how_to_lay_model(choices.path)
    if reading.terms.coeffs.imag.any():
        raise InputError(_NEEDS_MODEL + advice)
    return reading.doubting([f"it was read as a 2 by 2 matrix; if it is an edge list, {advice}"])


def _misshapen(text: str, lines: list[Line]) -> Reading:
    """Rows of numbers that make no matrix and no graph. The refusal says what they may be."""
    rows, _ = split_cells([each for _, each in lines])
    cause = lookalikes.what_numbers_are(rows)
    if are_codes(lines) and (cause or not all(cells[0].isdigit() for cells in rows)):
        cause = "; ".join(filter(None, [cause, AS_QUEST]))
    if cause is None and len(rows) != len(rows[0]) <= 3:
        try:
            read_graph(text)
        except InputError as error:
            cause = f"nor is it an edge list ({error})"
    if cause is None:
        return read_grid(lines)  # to learn what is wrong with its shape
    raise InputError(f"its {len(rows):,} rows of numbers are no 2^n by 2^n matrix; {cause}")


def _terms(lines: Sequence[Line], is_typed: bool) -> Reading:
    if not lines:
        return Listing().reading("")
    first, following = lines[0][1], "".join(each for _, each in lines[1:2])
    if layout := tables.row_layout(first) or (not has_term(first) and tables.row_layout(following)):
        return tables.read_table(lines, layout)
    is_expression = is_typed and "\t" not in first
    return _rows_or_sum([(number, text.lstrip()) for number, text in lines], is_expression)


def _from(text: str, number: int, start: str) -> str:
    """The text from this start on that line, with its comments and with each line in its place."""
    *_, whole = text.split("\n", number - 1)
    whole = whole[whole.index(start) :]
    end = len(whole.rstrip(",; \t\n"))  # a sheet may add empty cells and rows
    return "\n" * (number - 1) + whole[:end]


def _is_title(line: str) -> bool:
    """A line of another spelling, such as LaTeX, can look like words until it is rewritten."""
    if not is_title(line):
        return False
    try:
        return (rewrite := rewriter(line)) is None or bool(_WORDS.search(rewrite(line).text))
    except InputError:
        return True


def _is_assignments(lines: Sequence[Line], start: int) -> bool:
    """As in ``h = [...]`` above ``J = {...}``, where the names say what the values are."""
    if not _ASSIGNED.match(lines[start][1]) or _is_above_header(lines, start):
        return False
    return any(_NEEDS_ITS_NAME.match(text) for _, text in lines[start:])


def _without_name(number: int, line: str) -> str:
    """Without OpenFermion's heading, or a name as in ``H = ...``."""
    if found := _KIND.match(line):
        if found[1].lower() not in map(str.lower, (*OPENFERMION_KINDS, "MajoranaOperator")):
            raise LineError(number, line, UNMAPPED.format(found[1]))
        return line[found.end() :]
    found = _NAME.match(line)
    return line[found.end() :] if found else line


def _is_one_a_line(lines: Sequence[Line], start: int) -> bool:
    """As in JSON Lines, or from printing the items of `to_list()`."""
    first = lines[start][1]
    if not _ENTRY.fullmatch(first) or sum(map(first.count, "([{")) != sum(map(first.count, ")]}")):
        return False
    is_document = start + 1 == len(lines) and first[0] != "("
    return not is_document and (first[0] == "(" or bool(_ENTRY.fullmatch(lines[start + 1][1])))


def _as_list(lines: Sequence[Line]) -> str:
    entries = [(number, f"{text.strip().removesuffix(',')},") for number, text in lines]
    return f"[{joined(entries)[:-1]}]"


def _is_above_header(lines: Sequence[Line], index: int) -> bool:
    """Details of an export, such as ``version,1.2``, would otherwise pass for a broken term."""
    below = (text for _, text in lines[index + 1 : index + 20])
    return not has_term(lines[index][1]) and any(map(tables.header_layout, below))


def _rows_or_sum(lines: Sequence[Line], is_expression: bool) -> Reading:
    """If it is neither, the form that got further has the better reason."""
    failure = rows = None
    try:
        rows = split_rows(lines)
    except LineError as error:
        failure = error
    if rows and not is_expression:
        return read_rows(rows)
    try:
        return read_sum(joined(lines))
    except LineError as error:
        if rows:
            return read_rows(rows)
        assert failure is not None
        is_rows = failure.line > error.line or failure.line == error.line > lines[0][0]
        raise (failure if is_rows else error) from None
