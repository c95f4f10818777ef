"""Telling the titles, headers and row labels of a table from its numbers."""

import re
from itertools import islice
from typing import NamedTuple

from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.shapes import Kind
from qga.support.errors import InputError

_KET = re.compile(r"[|<⟨]([01]{1,16})[>⟩|]")
_DIGIT = re.compile("[0-9]")
_COUNT = re.compile("[1-9][0-9]*(?:[*^][0-9]+)?")  # 2, 4*4 or 2^3
_MISSING_VALUE = re.compile(r"#[A-Z/0]+[!?]?|n/a|null", re.IGNORECASE)  # such as #DIV/0!
_WORD = re.compile(r"[^\W\d]{4}")
_REAL_HEADING = re.compile(r"re(al)?(\b|_).*", re.IGNORECASE)
_IMAGINARY_HEADING = re.compile(r"im(ag|aginary)?(\b|_).*", re.IGNORECASE)
_MAX_PART_COLUMNS = 64  # a wider line is no header of a state
_SAMPLED_CELLS = 8  # enough to tell a line of words from one of numbers


class _PartColumns(NamedTuple):
    """The columns that a header calls real and imaginary, and how many columns it has."""

    real: int
    imaginary: int
    width: int


def is_heading(cells: list[str], above: list[list[str]]) -> bool:
    """Whether a line above the numbers is mostly words. A row with one mistyped number is not.

    Args:
        cells: The line.
        above: The headings before it.
    """
    if _part_columns([cells]):  # "im" alone would pass for the imaginary unit
        return True
    if _starts_like_data(cells[0]):
        return False
    sample = islice(filter(None, cells), _SAMPLED_CELLS)
    is_word = [not is_entry(cell) for cell in sample]
    if _KET.fullmatch(cells[0]) or _part_columns(above):
        return all(is_word)
    words = sum(is_word)
    numbers = len(is_word) - words
    if words == numbers:
        return is_word[0] or _WORD.match(cells[-1]) is not None
    return words > numbers


def _starts_like_data(cell: str) -> bool:
    """A title may start with a count, as in `2 qubits` or `4×4 Matrix`, but with no other number."""
    if _MISSING_VALUE.fullmatch(cell):
        return True
    return bool(_DIGIT.search(cell)) and not _COUNT.fullmatch(cell) and is_entry(cell)


def without_labels(rows: list[list[str]], headings: list[list[str]], kind: Kind) -> list[list[str]]:
    """Only the numbers. `headings` are the lines above `rows`."""
    part_columns = _part_columns(headings) if kind == "state" else None
    if part_columns:
        return _from_parts(rows, part_columns)
    heading = headings[-1] if headings else []
    _check_order(heading, "columns")
    if len(rows) > 2 and _is_numbered_header(rows, kind):
        heading = rows[0]
        rows = rows[1:]
    rows = _without_margin(rows)
    if len(rows) == 1:
        return rows
    width = len(rows) if kind == "unitary" else 1
    if heading and _ends_in_remarks(rows, width):
        return [row[:width] for row in rows]
    if all(len(row) == width + 1 for row in rows):
        firsts = [row[0] for row in rows]
        # Without a header, "0,1" over "1,0" is a matrix and not a numbered state.
        is_numbered = _is_numbering(firsts) and (bool(heading) or len(rows) > 2)
        if is_numbered or _are_words(firsts):
            _check_order(firsts, "rows")
            return [row[1:] for row in rows]
    return rows


def _without_margin(rows: list[list[str]]) -> list[list[str]]:
    """Drop the empty columns to the left of a table that stands in the middle of a sheet."""
    starts = (next(column for column, cell in enumerate(row) if cell) for row in rows)
    margin = min(starts)
    return [row[margin:] for row in rows]


def _are_words(cells: list[str]) -> bool:
    return not any(map(is_entry, cells))


def _ends_in_remarks(rows: list[list[str]], width: int) -> bool:
    """Whether all that follows the first `width` columns is words, which no mistyped number can pass for."""
    extras = [cell for row in rows for cell in row[width:]]
    return bool(extras) and not any(
        _DIGIT.search(cell) or _MISSING_VALUE.fullmatch(cell) or is_entry(cell) for cell in extras
    )


def _part_columns(headings: list[list[str]]) -> _PartColumns | None:
    for heading in headings:
        if len(heading) > _MAX_PART_COLUMNS:
            continue
        real = [column for column, cell in enumerate(heading) if _REAL_HEADING.fullmatch(cell)]
        imaginary = [column for column, cell in enumerate(heading) if _IMAGINARY_HEADING.fullmatch(cell)]
        if len(real) == len(imaginary) == 1:
            return _PartColumns(real[0], imaginary[0], len(heading))
    return None


def _from_parts(rows: list[list[str]], columns: _PartColumns) -> list[list[str]]:
    """One column of amplitudes, from a column of real parts and one of imaginary parts."""
    real, imaginary, width = columns
    firsts = [row[0] for row in rows]
    _check_order(firsts, "rows")
    has_extra_column = all(len(row) == width + 1 for row in rows)
    if has_extra_column and (_is_numbering(firsts) or _are_words(firsts)):
        rows = [row[1:] for row in rows]  # labels with no heading of their own
    elif min(real, imaginary) > 0 and all(map(str.isdecimal, firsts)) and not _is_numbering(firsts):
        raise InputError("the rows are not numbered in order; list every amplitude, in order")
    amplitudes = []
    for number, row in enumerate(rows, 1):
        try:
            if not max(real, imaginary) < len(row) <= width:
                raise InputError(f"the header has {width} columns, but this row has {len(row)}")
            amplitude = read_entry(row[real]) + 1j * read_entry(row[imaginary])
            amplitudes.append([repr(amplitude)])
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return amplitudes


def _is_numbered_header(rows: list[list[str]], kind: Kind) -> bool:
    """Whether the first row numbers the columns, as pandas does.

    Its corner is empty if the rows are numbered too.
    """
    if not rows[0][0] and rows[1][0]:
        return _is_numbering(rows[0][1:])
    return kind == "unitary" and len(rows) == len(rows[0]) + 1 and _is_numbering(rows[0])


def _is_numbering(cells: list[str]) -> bool:
    """Whether the cells count up from 0, from 1, or in binary."""
    places = range(len(cells))
    bits = (len(cells) - 1).bit_length()
    from_zero = [str(place) for place in places]
    from_one = [str(place + 1) for place in places]
    in_binary = [f"{place:0{bits}b}" for place in places]
    return cells in (from_zero, from_one, in_binary)


def _check_order(labels: list[str], noun: str) -> None:
    states = [int(ket[1], 2) for ket in map(_KET.fullmatch, labels) if ket]
    if len(states) > 1 and states != list(range(len(states))):
        raise InputError(f"the {noun} are labelled with basis states that do not count up from 0; list all, in order")
