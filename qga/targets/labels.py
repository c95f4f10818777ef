"""Telling the titles, headers and row labels of a table from its numbers."""

import re

from qga.errors import InputError
from qga.targets.entries import is_entry
from qga.targets.shapes import Kind

_KET = re.compile(r"[|<⟨]([01]{1,16})[>⟩|]")
_WORD = re.compile(r"[^\W\d]{4}")
_REAL_HEADING = re.compile(r"re(al)?(\b|_).*", re.IGNORECASE)
_IMAGINARY_HEADING = re.compile(r"im(ag|aginary)?(\b|_).*", re.IGNORECASE)


def is_heading(cells: list[str]) -> bool:
    """Whether a line above the numbers is mostly words. A row with one mistyped number is not."""
    words = [not is_entry(cell) for cell in cells[:8] if cell]
    if _KET.fullmatch(cells[0]):
        return all(words)
    return 2 * sum(words) + (words[0] or bool(_WORD.match(cells[-1]))) > len(words)


def without_labels(rows: list[list[str]], heading: list[str], kind: Kind) -> list[list[str]]:
    """Only the numbers. `heading` is the line just above `rows`, if there is one."""
    _check_order(heading, "columns")
    if len(rows) > 2 and _is_numbered_header(rows, kind):
        heading, rows = rows[0], rows[1:]
    margin = min(next(column for column, cell in enumerate(row) if cell) for row in rows)
    rows = [row[margin:] for row in rows]
    has_parts = (
        kind == "state"
        and len(heading) > 1
        and _REAL_HEADING.fullmatch(heading[-2])
        and _IMAGINARY_HEADING.fullmatch(heading[-1])
    )
    width = len(rows) if kind == "unitary" else 1 + bool(has_parts)
    firsts = [row[0] for row in rows]
    if len(rows) > 1 and all(len(row) == width + 1 for row in rows):
        # Without a header, "0,1" over "1,0" is a matrix and not a numbered state.
        is_numbered = _counts(firsts) and (bool(heading) or len(rows) > 2)
        if is_numbered or not any(map(is_entry, firsts)):
            _check_order(firsts, "rows")
            rows = [row[1:] for row in rows]
    return [[f"({row[0]})+({row[1]})*i".replace(",", ".")] if has_parts and len(row) == 2 else row for row in rows]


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
