"""Matrices and vectors written as text, the way people and their programs save them."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from qga.formats.targets.brackets import opens_array, read_bracketed
from qga.formats.targets.cells import split_cells, without_padding
from qga.formats.targets.entries import is_entry, read_entry
from qga.formats.targets.labels import is_heading, without_labels
from qga.formats.targets.shapes import Kind, check_cells, check_length, check_rows, check_shape
from qga.formats.targets.synthetiq import is_specification, split_specification
from qga.support.errors import InputError, Note
from qga.support.files import without_typography

_MAX_HEADINGS = 100
_MAX_COMMENTS = 200_000
# Markdown's fences go with the comments. A spreadsheet's #DIV/0! is a bad entry, so it stays.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)[^\n]*|%(?<![\d.]%)[^\n]*|//[^\n]*|```[^\n]*")
_COLUMN_BLOCK = re.compile(r" *Columns? \d+(?: (?:through|and) \d+)?:? *")
_WITH_DECIMAL_COMMA = re.compile(r"-?\d+(,\d+)?(e[-+]?\d+)?([-+]\d+(,\d+)?(e[-+]?\d+)?)?[ij]?", re.IGNORECASE)


@dataclass
class _Table:
    rows: list[list[str]] = field(default_factory=list)
    headings: list[list[str]] = field(default_factory=list)
    factor: complex = 1
    span: int = 0  # lines from the first row to the last, blank ones too


def read_numbers(text: str, kind: Kind, label: str) -> np.ndarray:
    """The entries as rows and columns, masked where a Synthetiq specification leaves them free."""
    table = _read_table(_plain(text), kind, label)
    if not table.rows:
        found = f"; it starts with {' '.join(table.headings[0])[:40]!r}" if table.headings else ""
        raise InputError(f"holds no numbers{found}")
    if is_specification(table.rows):
        rows, free = split_specification(table.rows, kind)
        return np.ma.array(_values(rows), mask=free)
    heading = table.headings[-1] if table.headings else []
    rows = without_labels(without_padding(table.rows, kind), table.headings, kind)
    if kind == "state" and (column := _as_decimal_commas(rows)):
        warnings.warn(f"{label}: read the commas as decimal commas", Note, stacklevel=2)
        rows = column
    check_rows([len(row) for row in rows])
    try:
        check_shape((len(rows), len(rows[0])), kind)
    except InputError as error:
        if kind == "state" and len(rows) > 2 and len(rows[0]) == 2:
            raise InputError(f"{error}; if these are real and imaginary parts, add the header re,im") from None
        raise InputError(f"{error}; {' '.join(heading)[:40]!r} was taken as a title" if heading else error) from None
    # A spreadsheet's column with blanks for zeros looks the same.
    if kind == "state" and table.span > len(table.rows) == len(rows) and table.span.bit_count() == 1:
        warnings.warn(f"{label}: skipped the blank rows; write 0 for an amplitude that is zero", Note, stacklevel=2)
    return _values(rows) * table.factor if table.factor != 1 else _values(rows)


def _plain(text: str) -> str:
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
    blocks: list[list[list[str]]] = [[]]  # MATLAB prints a wide matrix a few columns at a time
    entries = first = last = 0
    for start, line in _lines(text):
        if not entries and opens_array(line):
            table.rows, factor = read_bracketed(text[start:], kind, label)
            table.factor *= factor
            return table
        if _COLUMN_BLOCK.fullmatch(line):
            blocks.append([])
            check_length(len(blocks) - 1, kind)
        elif not entries and line.rstrip().endswith("*") and is_entry(common := line.strip()[:-1].strip()):
            table.factor = read_entry(common)
            _add_heading(table, [])
        elif cells := split_cells(line, kind):
            if not entries and is_heading(cells, table.headings):
                _add_heading(table, cells)
                continue
            blocks[-1].append(cells)
            first, last = first if entries else start, start
            entries += len(cells)
            # Leaves room for a header, and for the second matrix of a specification.
            check_length((len(blocks[-1]) - 1) // (2 if is_specification(blocks[-1]) else 1), kind)
            check_cells(entries, kind)
            if kind == "unitary" and len(blocks[-1]) == 1 and ";" in line and _is_whole_text(text, start, line):
                blocks[-1] = [row for part in cells if (row := split_cells(part, kind))]
    blocks, table.span = [block for block in blocks if block], text.count("\n", first, last) + 1
    if len(set(map(len, blocks))) > 1:
        raise InputError("the blocks of columns do not all have the same number of rows")
    table.rows = [[cell for part in parts for cell in part] for parts in zip(*blocks, strict=True)]
    return table


def _is_whole_text(text: str, start: int, line: str) -> bool:
    """A matrix on a single line, such as `0 1; 1 0`, has semicolons between its rows."""
    return not text[start + len(line) :].strip()


def _add_heading(table: _Table, cells: list[str]) -> None:
    table.headings.append(cells)
    if len(table.headings) > _MAX_HEADINGS:
        raise InputError(f"holds no numbers in its first {_MAX_HEADINGS} lines")


def _as_decimal_commas(rows: list[list[str]]) -> list[list[str]] | None:
    """A column of `0,7071` has no semicolon to tell it from two columns, so it must prove itself by its norm of 1."""
    lines = [",".join(row) for row in rows]
    if len(rows) < 2 or all(len(row) == 1 for row in rows):
        return None
    if not all(_WITH_DECIMAL_COMMA.fullmatch(line) and is_entry(line) for line in lines):
        return None
    column = [[line] for line in lines]
    return column if abs(np.linalg.norm(_values(column)) - 1) < 2e-3 else None


def _values(rows: list[list[str]]) -> np.ndarray:
    values = np.empty((len(rows), len(rows[0])), complex)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                values[row, column] = read_entry(cell)
            except InputError as error:
                raise InputError(f"row {row + 1}, column {column + 1}: {error}") from None
    return values
