"""Telling the text formats apart, by the first line that is no comment and no title."""

import re
from collections.abc import Sequence

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.datasets import NO_DATASETS
from qgibbs.hamiltonians.formats.decoding import Line, content, normalised
from qgibbs.hamiltonians.formats.documents import read_document
from qgibbs.hamiltonians.formats.fcidump import read_fcidump
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.objects import OPENFERMION_KINDS, UNMAPPED
from qgibbs.hamiltonians.formats.rows import read_rows, split_rows
from qgibbs.hamiltonians.formats.sums import read_sum
from qgibbs.hamiltonians.formats.tables import header_layout, read_table, row_layout
from qgibbs.hamiltonians.formats.titles import has_term, is_title
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import require_terms

_MOST_TITLES = 200
_KIND = re.compile(r"(\w+Operator):\s*")  # as OpenFermion saves it
_NAME = re.compile(r"(?i)(?:h|ham|op|qubit_?op|[\w ]{0,40}hamiltonian(?: is)?)\s*(?:[=:]\s*|$)")
_DOCUMENT = re.compile(r"\{|\[\s*[\[{(\"']|(?:SparsePauliOp|PauliSumOp)[.(]")
_ENTRY = re.compile(r"[(\[{]\s*[\"'].*[)\]}],?")


def read_text(text: str, *, dataset: str | None = None, is_typed: bool = False) -> Reading:
    """Typed on one line, ``Z0 -1`` is a sum. In a file it is a label and its coefficient."""
    text = normalised(text)
    require_terms(text.count("\n") // 20)  # no format takes as many lines for a term
    lines, titles, layout = content(text), list[Line](), None
    for start, (number, line) in enumerate(lines):
        lines[start] = number, (rest := _without_name(number, line.strip()))
        following = "".join(each for _, each in lines[start + 1 : start + 2])
        if _is_one_a_line(lines, start):
            return read_document(_as_list(lines[start:]), dataset).doubting(_skipped(titles))
        if _DOCUMENT.match(rest + following if rest == "[" else rest):
            *_, whole = text.split("\n", number - 1)
            document = "\n" * (number - 1) + whole[whole.index(rest) :]
            return read_document(document, dataset).doubting(_skipped(titles))
        is_fcidump = rest[:4].upper() in ("&FCI", "$FCI")
        if is_fcidump or (layout := header_layout(line)):
            break
        if rest and not header_layout(re.sub(" +", "\t", rest[:1000])):
            is_last = start + 1 == len(lines) or len(titles) == _MOST_TITLES
            if is_last or not (is_title(rest) or _is_above_header(lines, start)):
                break
            titles.append((number, line))
    else:
        return Listing().reading("")
    if dataset is not None:
        raise InputError(NO_DATASETS)
    if layout is not None:
        reading = read_table(lines[start + 1 :], layout)
    elif is_fcidump:
        reading = read_fcidump(lines[start:])
    elif layout := row_layout(rest) or (None if has_term(rest) else row_layout(following)):
        reading = read_table(lines[start:], layout)
    else:
        is_expression = is_typed and len(lines) == 1 and "\t" not in rest
        reading = _rows_or_sum([(i, x.lstrip()) for i, x in lines[start:]], is_expression)
    return reading.doubting(_skipped(titles))


def _without_name(number: int, line: str) -> str:
    """Without OpenFermion's heading, or a name as in ``H = ...``."""
    if found := _KIND.match(line):
        if found[1].lower() not in map(str.lower, OPENFERMION_KINDS):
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
    return f"[{_joined(entries)[:-1]}]"


def _joined(lines: Sequence[Line]) -> str:
    """With each still at its number, for a refusal to name."""
    texts = dict(lines)
    return "\n".join(texts.get(i + 1, "") for i in range(lines[-1][0]))


def _is_above_header(lines: Sequence[Line], index: int) -> bool:
    """Details of an export, such as ``version,1.2``, would otherwise pass for a broken term."""
    below = (text for _, text in lines[index + 1 : index + 20])
    return not has_term(lines[index][1]) and any(map(header_layout, below))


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
        return read_sum(_joined(lines))
    except LineError as error:
        if rows:
            return read_rows(rows)
        assert failure is not None
        is_rows = failure.line > error.line or failure.line == error.line > lines[0][0]
        raise (failure if is_rows else error) from None


def _skipped(titles: Sequence[Line]) -> list[str]:
    return [f"line {number} was skipped as a title: {text[:60]!r}" for number, text in titles]
