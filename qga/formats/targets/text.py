"""Matrices and vectors written as text, the way people and their programs save them."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from qga.formats.targets.brackets import opens_array, read_bracketed
from qga.formats.targets.cells import split_cells, with_parts_joined
from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.labels import is_heading, without_labels
from qga.formats.targets.shapes import Kind, check_cells, check_length, check_rows, check_shape
from qga.formats.targets.synthetiq import is_specification, split_specification
from qga.support.errors import InputError, Note
from qga.support.files import without_typography

_MAX_HEADINGS = 100
_MAX_COMMENTS = 200_000
_NORM_TOLERANCE = 2e-3  # room for amplitudes of three decimals
# Markdown's fences go with the comments. A spreadsheet's #DIV/0! is a bad entry, so it stays.
_COMMENT = re.compile(
    r"#(?![A-Z/0]+[!?]|N/A)[^\n]*"
    r"|%(?<![\d.]%)[^\n]*"  # but not the sign in 50%
    r"|//[^\n]*"
    r"|```[^\n]*"
)
# MATLAB prints a wide matrix a few columns at a time, each block under such a line.
_COLUMN_BLOCK = re.compile(r" *Columns? \d+(?: (?:through|and) \d+)?:? *")
_WITH_DECIMAL_COMMA = re.compile(r"-?\d+(,\d+)?(e[-+]?\d+)?([-+]\d+(,\d+)?(e[-+]?\d+)?)?[ij]?", re.IGNORECASE)


@dataclass
class _Table:
    """A text cut into cells.

    Attributes:
        rows: The lines from the first that has numbers on.
        headings: The lines above those.
        factor: What the text says to multiply every entry by.
        span: The number of lines from the first row to the last, blank ones too.
    """

    rows: list[list[str]] = field(default_factory=list)
    headings: list[list[str]] = field(default_factory=list)
    factor: complex = 1
    span: int = 0


def read_numbers(text: str, kind: Kind, label: str) -> np.ndarray:
    """The entries as rows and columns, masked where a Synthetiq specification leaves them free.

    Args:
        text: A whole file.
        kind: What it should hold.
        label: The target's name, for notes.
    """
    table = _read_table(_plain(text), kind, label)
    if not table.rows:
        found = f"; it starts with {_excerpt(table.headings[0])}" if table.headings else ""
        raise InputError(f"holds no numbers{found}")
    if is_specification(table.rows):
        rows, free = split_specification(table.rows, kind)
        return np.ma.array(_values(rows), mask=free)
    rows = with_parts_joined(table.rows, kind)
    rows = without_labels(rows, table.headings, kind)
    column = _as_decimal_commas(rows) if kind == "state" else None
    if column:
        warnings.warn(f"{label}: read the commas as decimal commas", Note, stacklevel=2)
        rows = column
    _check_size(rows, table.headings, kind)
    # A spreadsheet's column with blanks for zeros looks the same.
    has_blank_rows = table.span > len(table.rows) == len(rows)
    if kind == "state" and has_blank_rows and table.span.bit_count() == 1:
        warnings.warn(f"{label}: skipped the blank rows; write 0 for an amplitude that is zero", Note, stacklevel=2)
    values = _values(rows)
    return values if table.factor == 1 else values * table.factor


def _check_size(rows: list[list[str]], headings: list[list[str]], kind: Kind) -> None:
    """Refuse a shape that no target has, with a hint at how the text may have been misread."""
    check_rows([len(row) for row in rows])
    try:
        check_shape((len(rows), len(rows[0])), kind)
    except InputError as error:
        hint = ""
        if kind == "state" and len(rows) > 2 and len(rows[0]) == 2:
            hint = "; if these are real and imaginary parts, add the header re,im"
        elif headings and headings[-1]:
            hint = f"; {_excerpt(headings[-1])} was taken as a title"
        raise InputError(f"{error}{hint}") from None


def _excerpt(cells: list[str]) -> str:
    return repr(" ".join(cells)[:40])


def _plain(text: str) -> str:
    """Without comments and typography."""
    text = without_typography(text)
    if any(mark in text for mark in "#%/`"):
        text, comments = _COMMENT.subn("", text, count=_MAX_COMMENTS)
        if comments == _MAX_COMMENTS:
            raise InputError(f"passes the limit of {_MAX_COMMENTS:,} comments")
    return text


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The start and the text of each line that holds more than separators."""
    for content in re.finditer(r"[^\s,;][^\n]*", text):
        start = text.rfind("\n", 0, content.start()) + 1
        yield start, text[start : content.end()]


def _read_table(text: str, kind: Kind, label: str) -> _Table:
    table = _Table()
    blocks: list[list[list[str]]] = [[]]  # the rows of each block of columns
    entries = 0
    first_row_at = last_row_at = 0
    for start, line in _lines(text):
        above_numbers = entries == 0
        if above_numbers and opens_array(line):
            table.rows, factor = read_bracketed(text[start:], kind, label)
            table.factor *= factor
            return table
        if _COLUMN_BLOCK.fullmatch(line):
            blocks.append([])
            check_length(len(blocks) - 1, kind)
            continue
        common_factor = _common_factor(line) if above_numbers else None
        if common_factor is not None:
            table.factor = common_factor
            _add_heading(table, [])
            continue
        cells = split_cells(line, kind)
        if not cells:
            continue
        if above_numbers:
            if is_heading(cells, table.headings):
                _add_heading(table, cells)
                continue
            first_row_at = start
        last_row_at = start
        blocks[-1].append(cells)
        entries += len(cells)
        _check_row_count(blocks[-1], kind)
        check_cells(entries, kind)
        if kind == "unitary" and len(blocks[-1]) == 1 and _is_one_line_matrix(text, start, line):
            rows = (split_cells(part, kind) for part in cells)
            blocks[-1] = [row for row in rows if row]
    table.span = text.count("\n", first_row_at, last_row_at) + 1
    table.rows = _side_by_side([block for block in blocks if block])
    return table


def _common_factor(line: str) -> complex | None:
    """The number in a line such as `1.0e-03 *`, which MATLAB prints above a matrix."""
    line = line.strip()
    if not line.endswith("*"):
        return None
    number = line[:-1].strip()
    return read_entry(number) if is_entry(number) else None


def _check_row_count(rows: list[list[str]], kind: Kind) -> None:
    """Leaves room for a header, and for the second matrix of a specification."""
    matrices = 2 if is_specification(rows) else 1
    check_length((len(rows) - 1) // matrices, kind)


def _is_one_line_matrix(text: str, start: int, line: str) -> bool:
    """Whether the line ends the text, and has semicolons between its rows as in `0 1; 1 0`."""
    return ";" in line and not text[start + len(line) :].strip()


def _side_by_side(blocks: list[list[list[str]]]) -> list[list[str]]:
    if len(set(map(len, blocks))) > 1:
        raise InputError("the blocks of columns do not all have the same number of rows")
    return [[cell for part in parts for cell in part] for parts in zip(*blocks, strict=True)]


def _add_heading(table: _Table, cells: list[str]) -> None:
    table.headings.append(cells)
    if len(table.headings) > _MAX_HEADINGS:
        raise InputError(f"holds no numbers in its first {_MAX_HEADINGS} lines")


def _as_decimal_commas(rows: list[list[str]]) -> list[list[str]] | None:
    """The rows as one column with decimal commas, or None if they are not that.

    A column of `0,7071` has no semicolon to tell it from two columns, so its norm must be 1.
    """
    lines = [",".join(row) for row in rows]
    if len(rows) < 2 or all(len(row) == 1 for row in rows):
        return None
    if not all(_WITH_DECIMAL_COMMA.fullmatch(line) and is_entry(line) for line in lines):
        return None
    column = [[line] for line in lines]
    return column if abs(np.linalg.norm(_values(column)) - 1) < _NORM_TOLERANCE else None


def _values(rows: list[list[str]]) -> np.ndarray:
    values = np.empty((len(rows), len(rows[0])), complex)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                values[row, column] = read_entry(cell)
            except InputError as error:
                raise InputError(f"row {row + 1}, column {column + 1}: {error}") from None
    return values
