"""Arrays in brackets.

NumPy, Qiskit and QuTiP print them so, and Python, MATLAB and Mathematica spell them so.
"""

import re
import warnings
from collections.abc import Iterator

from qga.formats.targets.cells import split_cells
from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.shapes import Kind, check_cells, check_length
from qga.support.errors import InputError, Note

_OPENING = re.compile(
    r"(?:[\w\[\]]+ *:?= *)?"  # U =
    r"(?:(?P<factor>[^=\[{]+?) *\* *)?"  # 1/sqrt(2) *
    r"(?:(?:\w+\.)?(?:array|matrix|Matrix|tensor|Operator|Statevector|Qobj)\( *)*"  # np.array(
    r"[\[{]"
)
_CLOSING = re.compile(
    r"(?:,\s*\w*(?:dtype|dims|shape)=(?:[\w.]+|\([\d, ]*\)))*"  # , dtype=complex
    r"[\s)]*"
    r"(?:(?P<operator>[*/])(?P<operand>[^;]+))?"  # / sqrt(2)
    r";?"
)
_INNERMOST_BRACKETS = re.compile(r"\[([^\[\]]*)\]")
_MATLAB_ROW = re.compile(r"[^;\s][^;\n]*")
_THREE_BRACKETS = re.compile(r"\[\s*\[\s*\[")
# Mathematica has braces for lists and brackets for calls.
_FROM_MATHEMATICA = str.maketrans("[]{}", "()[]")
_MAX_MARGIN = 300  # characters before the first bracket or after the last


def opens_array(line: str) -> bool:
    """Whether an array in brackets starts on this line."""
    return _OPENING.match(line[:_MAX_MARGIN].strip()) is not None


def read_bracketed(text: str, kind: Kind, label: str) -> tuple[list[list[str]], complex]:
    """The rows of cells, and the factor that stands before or after the brackets.

    Args:
        text: From a line that `opens_array` to the end of the file.
        kind: What the array should be.
        label: The target's name, for notes.
    """
    text = text.strip()
    opening = _OPENING.match(text[:_MAX_MARGIN])
    assert opening is not None
    body = text[opening.end() - 1 :]
    if body.startswith("{"):
        body = body.translate(_FROM_MATHEMATICA)
    _check_body(body, kind)
    end = body.rfind("]") + 1
    array = body[:end]
    factor = _factor(opening["factor"], body[end:].strip())
    rows = _rows(array, kind)
    is_flat = body.count("[") == 1 and ";" not in array
    if kind == "state" and is_flat and any(len(row) > 1 for row in rows):
        rows = [_unwrapped(rows, label)]
    return rows, factor


def _check_body(body: str, kind: Kind) -> None:
    """What counting can tell, before the text is cut up."""
    opened = body.count("[")
    closed = body.count("]")
    if opened != closed:
        raise InputError(f"the brackets do not match: {opened} open and {closed} close")
    check_length(opened - 1, kind)
    check_cells(body.count(","), kind)
    if "..." in body:
        raise InputError("the printed array leaves entries out at '...'; save it with numpy.save instead")


def _rows(array: str, kind: Kind) -> list[list[str]]:
    rows = []
    entries = 0
    for line in _row_texts(array, kind):
        # Within brackets, no comma is a decimal comma.
        cells = split_cells(line.replace(",", ", ").strip(), kind)
        if cells:
            rows.append(cells)
        entries += len(cells)
        check_length(len(rows), kind)
        check_cells(entries, kind)
    return rows


def _unwrapped(lines: list[list[str]], label: str) -> list[str]:
    """A long vector that NumPy has wrapped, which can then look like MATLAB's rows."""
    if all(len(line) == len(lines) for line in lines):
        warnings.warn(f"{label}: read the {len(lines)} lines as one vector", Note, stacklevel=2)
    # The two parts of an amplitude may be two cells.
    check_length(sum(map(len, lines)) // 2, "state")
    return [cell for line in lines for cell in line]


def _factor(before: str | None, after: str) -> complex:
    closing = _CLOSING.fullmatch(after) if len(after) < _MAX_MARGIN else None
    if not closing or (closing["operator"] and not is_entry(closing["operand"].strip())):
        raise InputError(f"cannot read {after[:30]!r} after the last bracket")
    scaling = f"*{before or 1}"
    if closing["operator"]:
        scaling += closing["operator"] + closing["operand"]
    if read_entry("0" + scaling):  # then it has a term that does not multiply the array
        raise InputError("only a factor may stand beside the brackets; put a sum in parentheses")
    return read_entry("1" + scaling)


def _row_texts(body: str, kind: Kind) -> Iterator[str]:
    if body.count("[") == 1:
        yield from (row[0] for row in _MATLAB_ROW.finditer(body[1:-1]))
        return
    if _THREE_BRACKETS.match(body):
        raise InputError(f"the brackets are nested too deeply for a {kind}")
    position = 0
    for group in _INNERMOST_BRACKETS.finditer(body):
        _check_between_rows(body[position : group.start()])
        position = group.end()
        yield group[1].replace("\n", " ")
    _check_between_rows(body[position:])


def _check_between_rows(text: str) -> None:
    stray = text.strip("[],; \t\n")
    if stray:
        raise InputError(f"{stray[:30]!r} stands outside the brackets of a row")
