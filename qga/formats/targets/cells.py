"""Cutting lines of text into cells."""

import csv
import re
from collections.abc import Iterable

from qga.formats.targets.entries import MAX_CHARACTERS
from qga.formats.targets.shapes import MAX_QUBITS, Kind, check_length
from qga.support.errors import InputError

_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
_OPERATORS = ("+", "-", "*", "/", "^", "**")
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_REAL_PART = re.compile(rf"[-+]?{_REAL}")
_IMAGINARY_PART = re.compile(rf"[-+]{_REAL}[ij]")


def split_cells(line: str, kind: Kind) -> list[str]:
    """Cut at semicolons, or else tabs, or else commas, or else spaces. Empty cells at the end are dropped."""
    most = 2 << MAX_QUBITS[kind]  # leaves room for labels, and for imaginary parts that stand apart
    if len(line) > most * MAX_CHARACTERS // 2:
        raise InputError(f"a row is too long; the limit for a {kind} is {MAX_QUBITS[kind]} qubits")
    line = line.rstrip(" \t;,")
    check_length(max(map(line.count, ";,")) // 3, kind)
    if '"' in line:
        unquoted = re.sub(r'"[^"]*"', "", line)
        delimiter = next((mark for mark in ";\t," if mark in unquoted), " ")
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError("a quoted entry is too long") from None
    elif ";" in line:
        cells = line.split(";")
    else:
        words = line.split(maxsplit=2 * most)
        check_length(len(words) // 4, kind)
        cells = _with_operands(_with_parentheses(words, " "))
        between_commas = _with_parentheses(line.split(","), ",") if "," in line else [line]
        # Commas separate, unless spaces do so already and every comma could be a decimal comma.
        if len(between_commas) > 1 and (len(cells) == 1 or "." in line or _SEPARATING_COMMA.search(line)):
            cells = between_commas
        elif "\t" in line.strip() and len(between_tabs := re.split("\t+", line.strip())) < len(cells):
            cells = between_tabs
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > most // 2:
        check_length(max(len(cells) // 2, sum(not _IMAGINARY_PART.fullmatch(cell) for cell in cells) - 1), kind)
    return cells


def _with_parentheses(pieces: Iterable[str], separator: str) -> list[str]:
    """Put back together what was cut inside parentheses."""
    groups: list[list[str]] = []
    depth = 0
    for piece in pieces:
        if depth > 0:
            groups[-1].append(piece)
        else:
            groups.append([piece])
        depth += piece.count("(") - piece.count(")")
    return [separator.join(group) for group in groups]


def _with_operands(words: Iterable[str]) -> list[str]:
    """`0.5 + 0.5i` is one cell and `0.5 -0.5i` is two, as in MATLAB."""
    cells: list[str] = []
    for word in words:
        if cells and (word in _OPERATORS or cells[-1].endswith(_OPERATORS)) and len(cells[-1]) <= MAX_CHARACTERS:
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def without_padding(rows: list[list[str]], kind: Kind) -> list[list[str]]:
    """Mend NumPy's `0.5 +0.j`, whose real part is padded with spaces. NumPy gives every entry both parts."""
    joined: list[list[str]] = []
    for row in rows:
        joined.append([])
        cells = iter(row)
        for cell in cells:
            if len(cell) <= MAX_CHARACTERS and _REAL_PART.fullmatch(cell):
                if not _IMAGINARY_PART.fullmatch(imaginary := next(cells, "")):
                    return rows
                joined[-1].append(cell + imaginary)
            elif cell.endswith(("i", "j")) and _REAL_PART.match(cell) and _has_both_parts(cell):
                joined[-1].append(cell)
            else:
                return rows
    width = len(joined[0])
    if kind == "unitary":
        return joined if width == len(joined) else rows
    if len(joined) == 1 and 2 * width == len(rows[0]):
        if width == 1:
            return rows
        if not any(cell.startswith("+") for cell in rows[0][1::2]):
            first, second = rows[0][:2]
            raise InputError(f"'{first} {second}' may be one amplitude or two; write {first}{second}, or one a line")
    return joined


def _has_both_parts(cell: str) -> bool:
    return any(sign in cell[1:].replace("e" + sign, "") for sign in "+-")
