"""From bytes to text in one spelling, and from that to the lines that hold something."""

import codecs
import re
from collections.abc import Sequence

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.formats.notation import UnrecognisedError

Line = tuple[int, str]  # its number, and its text without comments or space around it

LARGEST_FILE = 100 * 10**6
TOO_LONG = f"it is over the limit of {LARGEST_FILE // 10**6} MB; use fewer terms"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Not NFKC, which would turn 10⁻³ into 10-3.
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", ""),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("\u0085\u2028\u2029", "\n"),
    **{chr(ord("₀") + digit): str(digit) for digit in range(10)},
    **{chr(ord(each) + 0xFEE0): each for each in "0123456789+-*.,;:()[]IXYZEixyzej"},  # full width
}
_UNUSUAL = re.compile(f"[{''.join(_SPELLINGS)}]")
_TENSORS = re.compile(
    r"(?<![A-Za-z])(?>[IXYZ]+|[ixyz]+)(?:[ \t]*⊗[ \t]*(?>[IXYZ]+|[ixyz]+)(?![\w(^]))+"
)
_WITH_QUOTE = re.compile(r'^[^"\n]*+".*', re.MULTILINE)
_ONE_CELL = re.compile(r'^"((?>[^"\n]+|"")*)"[,;\t ]*$', re.MULTILINE)
# A spreadsheet's error, in any language, stands where a coefficient should and is no comment.
_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!"
_FIRST_CELL = r"(?![0-9+(-])[^\sa-z,;|.]{0,300}+[,;|\t] ?\"?[IXYZ][IXYZ0-9 ]*+(?:[\",;|\t]|$)"
_COMMENT = re.compile(rf"#(?!{_ERROR}|{_FIRST_CELL}|[,;]\w).*|(?<!\S)//.*", re.MULTILINE)
_EMPTY = re.compile(r"[\s,;|\"]*+|\t*+[%!].*|```.*|sep=.?|[\s|:+]*+[=-]{3}[\s|:+=-]*+")


def require_length(num_bytes: int) -> None:
    if num_bytes > LARGEST_FILE:
        raise TooLargeError(TOO_LONG)


def decode(data: bytes) -> str:
    """A byte that is not UTF-8 becomes U+FFFD, which a comment may hold and a term may not."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 3:  # UTF-16 may lack its mark
        if data[1] == data[3] == 0:
            encoding = "utf-16-le"
        elif data[0] == data[2] == 0:
            encoding = "utf-16-be"
    text = data.decode(encoding, "replace")
    if text.startswith("\ufffd") or "\0" in text[:1000].partition("\n")[0]:
        raise UnrecognisedError(
            "it is not text, HDF5 or a .npy matrix; if it is text, save it as UTF-8"
        )
    return text


def normalised(text: str) -> str:
    if not text.isascii():
        text = joined_tensors(_UNUSUAL.sub(lambda found: _SPELLINGS[found[0]], text))
    return _unquoted(text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"))


def _unquoted(text: str) -> str:
    """A sheet that holds each line in one cell saves those with commas or quotes in quotes."""
    quoted = (found[0] for found in _WITH_QUOTE.finditer(text))
    if '"' not in text or not all(map(_ONE_CELL.fullmatch, quoted)):
        return text
    return _ONE_CELL.sub(lambda cell: cell[1].replace('""', '"'), text)


def joined_tensors(text: str) -> str:
    """X ⊗ I ⊗ Z as the dense label XIZ, which is the same matrix."""
    if "⊗" not in text:
        return text
    return _TENSORS.sub(lambda found: re.sub(r"[ \t⊗]", "", found[0]), text)


def content(text: str) -> list[Line]:
    """Without comments, code fences, rules and empty rows. A leading tab is an empty cell."""
    if "#" in text or "//" in text:
        text = _COMMENT.sub("", text)
    lines = enumerate((each.rstrip().lstrip(" ") for each in text.split("\n")), start=1)
    return [(number, line) for number, line in lines if not _EMPTY.fullmatch(line)]


def joined(lines: Sequence[Line]) -> str:
    """With each still at its number, for a refusal to name."""
    texts = dict(lines)
    return "\n".join(texts.get(i + 1, "") for i in range(lines[-1][0]))
