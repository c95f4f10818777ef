"""Arrays in brackets, as NumPy, Qiskit and QuTiP print them and as Python, MATLAB and Mathematica spell them."""

import re
import warnings
from collections.abc import Iterator

from qga.formats.targets.cells import split_cells
from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.shapes import Kind, check_cells, check_length
from qga.support.errors import InputError, Note

_OPENING = re.compile(
    r"(?:[\w\[\]]+ *:?= *)?(?:(?P<factor>[^=\[{]+?) *\* *)?"
    r"(?:(?:\w+\.)?(?:array|matrix|Matrix|tensor|Operator|Statevector|Qobj)\( *)*[\[{]"
)
_CLOSING = re.compile(r"(?:,\s*\w*(?:dtype|dims|shape)=(?:[\w.]+|\([\d, ]*\)))*[\s)]*(?:([*/])([^;]+))?;?")
_GROUP = re.compile(r"\[([^\[\]]*)\]")
_MAX_MARGIN = 300  # characters before the first bracket or after the last


def opens_array(line: str) -> bool:
    return _OPENING.match(line[:_MAX_MARGIN].strip()) is not None


def read_bracketed(text: str, kind: Kind, label: str) -> tuple[list[list[str]], complex]:
    """The rows of cells, and the factor that stands before or after the brackets."""
    text = text.strip()
    opening = _OPENING.match(text[:_MAX_MARGIN])
    assert opening is not None
    body = text[opening.end() - 1 :]
    if body.startswith("{"):  # Mathematica has braces for lists and brackets for calls
        for old, new in zip("[]{}", "()[]", strict=True):
            body = body.replace(old, new)
    if body.count("[") != body.count("]"):
        raise InputError(f"the brackets do not match: {body.count('[')} open and {body.count(']')} close")
    check_length(body.count("[") - 1, kind)
    check_cells(body.count(","), kind)
    if "..." in body:
        raise InputError("the printed array leaves entries out at '...'; save it with numpy.save instead")
    end = body.rfind("]") + 1
    factor = _factor(opening["factor"], body[end:].strip())
    rows, entries = [], 0
    for line in _row_texts(body[:end], kind):
        if cells := split_cells(line.replace(",", ", ").strip(), kind):
            rows.append(cells)
        check_length(len(rows), kind)
        check_cells(entries := entries + len(cells), kind)
    if kind == "state" and body.count("[") == 1 and ";" not in body[:end] and max(map(len, rows), default=0) > 1:
        # NumPy wraps a long vector, which can then look like MATLAB's rows.
        if all(len(row) == len(rows) for row in rows):
            warnings.warn(f"{label}: read the {len(rows)} lines as one vector", Note, stacklevel=2)
        check_length(sum(map(len, rows)) // 2, kind)
        rows = [[cell for row in rows for cell in row]]
    return rows, factor


def _factor(before: str | None, after: str) -> complex:
    closing = _CLOSING.fullmatch(after) if len(after) < _MAX_MARGIN else None
    if not closing or (closing[1] and not is_entry(closing[2].strip())):
        raise InputError(f"cannot read {after[:30]!r} after the last bracket")
    scaling = f"*{before or 1}{closing[1] or ''}{closing[2] or ''}"
    if read_entry("0" + scaling):  # then it has a term that does not multiply the array
        raise InputError("only a factor may stand beside the brackets; put a sum in parentheses")
    return read_entry("1" + scaling)


def _row_texts(body: str, kind: Kind) -> Iterator[str]:
    if body.count("[") == 1:
        yield from (row[0] for row in re.finditer(r"[^;\s][^;\n]*", body[1:-1]))
        return
    if re.match(r"\[\s*\[\s*\[", body):
        raise InputError(f"the brackets are nested too deeply for a {kind}")
    position = 0
    for group in _GROUP.finditer(body):
        _check_between_rows(body[position : group.start()])
        position = group.end()
        yield group[1].replace("\n", " ")
    _check_between_rows(body[position:])


def _check_between_rows(text: str) -> None:
    if stray := text.strip("[],; \t\n"):
        raise InputError(f"{stray[:30]!r} stands outside the brackets of a row")
