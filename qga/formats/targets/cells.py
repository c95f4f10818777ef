"""Cutting lines of text into cells."""

import csv
import re
from collections.abc import Iterable

from qga.formats.targets.entries import MAX_CHARACTERS
from qga.formats.targets.shapes import MAX_QUBITS, Kind, check_length
from qga.support.errors import InputError

_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")  # one that cannot be a decimal comma
_OPERATORS = ("+", "-", "*", "/", "^", "**")
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_REAL_PART = re.compile(rf"[-+]?{_REAL}")
_IMAGINARY_PART = re.compile(rf"[-+]{_REAL}[ij]")
_WORDS_PER_ENTRY = 4  # `0.5 + 0.5i` has three


def split_cells(line: str, kind: Kind) -> list[str]:
    """Cut at semicolons, or else commas, or else tabs, or else spaces.

    Empty cells at the end are dropped. A line that is plainly too long is refused before it is
    cut up, by counts that leave room for labels and for imaginary parts that stand apart.
    """
    longest_row = 1 << MAX_QUBITS[kind]
    if len(line) > longest_row * MAX_CHARACTERS:
        raise InputError(f"a row is too long; the limit for a {kind} is {MAX_QUBITS[kind]} qubits")
    line = line.rstrip(" \t;,")
    check_length(max(line.count(";"), line.count(",")) // 3, kind)
    if '"' in line:
        cells = _split_quoted(line)
    elif ";" in line:
        cells = line.split(";")
    else:
        words = line.split(maxsplit=_WORDS_PER_ENTRY * longest_row)
        check_length(len(words) // _WORDS_PER_ENTRY, kind)
        cells = _split_unquoted(line, words)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > longest_row:
        entries = sum(not _IMAGINARY_PART.fullmatch(cell) for cell in cells) - 1  # one may be a label
        check_length(max(len(cells) // 2, entries), kind)
    return cells


def _split_quoted(line: str) -> list[str]:
    outside_quotes = re.sub(r'"[^"]*"', "", line)
    delimiter = next((mark for mark in ";\t," if mark in outside_quotes), " ")
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise InputError("a quoted entry is too long") from None


def _split_unquoted(line: str, words: list[str]) -> list[str]:
    between_spaces = _with_operands(_with_parentheses(words, " "))
    if "," in line:
        between_commas = _with_parentheses(line.split(","), ",")
        # Commas separate, unless spaces do so already and every comma could be a decimal comma.
        if len(between_commas) > 1 and (len(between_spaces) == 1 or _rules_out_decimal_commas(line)):
            return between_commas
    if "\t" in line.strip():
        between_tabs = re.split("\t+", line.strip())
        if len(between_tabs) < len(between_spaces):
            return between_tabs
    return between_spaces


def _rules_out_decimal_commas(line: str) -> bool:
    return "." in line or _SEPARATING_COMMA.search(line) is not None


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
        continues = cells and (word in _OPERATORS or cells[-1].endswith(_OPERATORS))
        if continues and len(cells[-1]) <= MAX_CHARACTERS:
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def with_parts_joined(rows: list[list[str]], kind: Kind) -> list[list[str]]:
    """Mend NumPy's `0.5 +0.j`, whose real part is padded with spaces, and so was cut in two.

    NumPy gives every entry both parts. Rows that it cannot have printed come back as they are.
    """
    joined = []
    for row in rows:
        entries = _complex_entries(row)
        if entries is None:
            return rows
        joined.append(entries)
    width = len(joined[0])
    if kind == "unitary":
        return joined if width == len(joined) else rows
    if len(joined) == 1 and 2 * width == len(rows[0]):
        # Every entry was in two cells, so each cell could be an amplitude of its own.
        if width == 1:
            return rows
        if not any(cell.startswith("+") for cell in rows[0][1::2]):
            first, second = rows[0][:2]
            raise InputError(f"'{first} {second}' may be one amplitude or two; write {first}{second}, or one a line")
    return joined


def _complex_entries(row: list[str]) -> list[str] | None:
    """Each real part joined to the imaginary part after it. None if an entry lacks either."""
    entries = []
    cells = iter(row)
    for cell in cells:
        if len(cell) <= MAX_CHARACTERS and _REAL_PART.fullmatch(cell):
            imaginary = next(cells, "")
            if not _IMAGINARY_PART.fullmatch(imaginary):
                return None
            entries.append(cell + imaginary)
        elif cell.endswith(("i", "j")) and _REAL_PART.match(cell) and _has_inner_sign(cell):
            entries.append(cell)
        else:
            return None
    return entries


def _has_inner_sign(cell: str) -> bool:
    """Whether it has a sign that is neither at its start nor in an exponent."""
    return any(sign in cell[1:].replace("e" + sign, "") for sign in "+-")
