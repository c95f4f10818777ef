"""Telling the titles, headers and row labels of a table from its numbers."""

import re
from itertools import islice

from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.shapes import Kind
from qga.support.errors import InputError

_KET = re.compile(r"[|<⟨]([01]{1,16})[>⟩|]")
_DIGIT = re.compile("[0-9]")
_COUNT = re.compile("[1-9][0-9]*(?:[*^][0-9]+)?")
_MISSING_VALUE = re.compile(r"#[A-Z/0]+[!?]?|n/a|null", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{4}")
_REAL_HEADING = re.compile(r"re(al)?(\b|_).*", re.IGNORECASE)
_IMAGINARY_HEADING = re.compile(r"im(ag|aginary)?(\b|_).*", re.IGNORECASE)
_MAX_PART_COLUMNS = 64  # a wider line is no header of a state


def is_heading(cells: list[str], above: list[list[str]]) -> bool:
    """Whether a line above the numbers is mostly words. A row with one mistyped number is not."""
    if _part_columns([cells]):  # "im" alone would pass for the imaginary unit
        return True
    if _starts_like_data(cells[0]):
        return False
    words = [not is_entry(cell) for cell in islice(filter(None, cells), 8)]
    if _KET.fullmatch(cells[0]) or _part_columns(above):
        return all(words)
    return 2 * sum(words) + (words[0] or bool(_WORD.match(cells[-1]))) > len(words)


def _starts_like_data(cell: str) -> bool:
    """A title may start with a count, as in `2 qubits` or `4×4 Matrix`, but with no other number."""
    if _MISSING_VALUE.fullmatch(cell):
        return True
    return bool(_DIGIT.search(cell)) and not _COUNT.fullmatch(cell) and is_entry(cell)


def without_labels(rows: list[list[str]], headings: list[list[str]], kind: Kind) -> list[list[str]]:
    """Only the numbers. `headings` are the lines above `rows`."""
    if kind == "state" and (columns := _part_columns(headings)):
        return _from_parts(rows, *columns)
    heading = headings[-1] if headings else []
    _check_order(heading, "columns")
    if len(rows) > 2 and _is_numbered_header(rows, kind):
        heading, rows = rows[0], rows[1:]
    margin = min(next(column for column, cell in enumerate(row) if cell) for row in rows)
    rows = [row[margin:] for row in rows]
    width = len(rows) if kind == "unitary" else 1
    if heading and len(rows) > 1 and _ends_in_remarks(rows, width):
        return [row[:width] for row in rows]
    firsts = [row[0] for row in rows]
    if len(rows) > 1 and all(len(row) == width + 1 for row in rows):
        # Without a header, "0,1" over "1,0" is a matrix and not a numbered state.
        is_numbered = _counts(firsts) and (bool(heading) or len(rows) > 2)
        if is_numbered or not any(map(is_entry, firsts)):
            _check_order(firsts, "rows")
            return [row[1:] for row in rows]
    return rows


def _ends_in_remarks(rows: list[list[str]], width: int) -> bool:
    """Whether all that follows the first `width` columns is words, which no mistyped number can pass for."""
    extras = [cell for row in rows for cell in row[width:]]
    return bool(extras) and not any(
        _DIGIT.search(cell) or _MISSING_VALUE.fullmatch(cell) or is_entry(cell) for cell in extras
    )


def _part_columns(headings: list[list[str]]) -> tuple[int, int, int] | None:
    """The columns that a header calls real and imaginary, and how many columns it has."""
    for heading in (heading for heading in headings if len(heading) <= _MAX_PART_COLUMNS):
        real = [column for column, cell in enumerate(heading) if _REAL_HEADING.fullmatch(cell)]
        imaginary = [column for column, cell in enumerate(heading) if _IMAGINARY_HEADING.fullmatch(cell)]
        if len(real) == len(imaginary) == 1:
            return real[0], imaginary[0], len(heading)
    return None


def _from_parts(rows: list[list[str]], real: int, imaginary: int, width: int) -> list[list[str]]:
    firsts = [row[0] for row in rows]
    _check_order(firsts, "rows")
    if all(len(row) == width + 1 for row in rows) and (_counts(firsts) or not any(map(is_entry, firsts))):
        rows = [row[1:] for row in rows]  # labels with no heading of their own
    elif min(real, imaginary) > 0 and all(map(str.isdecimal, firsts)) and not _counts(firsts):
        raise InputError("the rows are not numbered in order; list every amplitude, in order")
    amplitudes = []
    for number, row in enumerate(rows, 1):
        try:
            if not max(real, imaginary) < len(row) <= width:
                raise InputError(f"the header has {width} columns, but this row has {len(row)}")
            amplitudes.append([repr(read_entry(row[real]) + 1j * read_entry(row[imaginary]))])
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return amplitudes


def _is_numbered_header(rows: list[list[str]], kind: Kind) -> bool:
    """Whether the first row numbers the columns, as pandas does, with an empty corner if rows are numbered too."""
    if not rows[0][0] and rows[1][0]:
        return _counts(rows[0][1:])
    return kind == "unitary" and len(rows) == len(rows[0]) + 1 and _counts(rows[0])


def _counts(cells: list[str]) -> bool:
    places = range(len(cells))
    bits = (len(cells) - 1).bit_length()
    return cells in ([f"{k}" for k in places], [f"{k + 1}" for k in places], [f"{k:0{bits}b}" for k in places])


def _check_order(labels: list[str], noun: str) -> None:
    states = [int(ket[1], 2) for ket in map(_KET.fullmatch, labels) if ket]
    if len(states) > 1 and states != list(range(len(states))):
        raise InputError(f"the {noun} are labelled with basis states that do not count up from 0; list all, in order")
