"""Synthetiq's specifications.

One has a name, a qubit count, `(re,im)` pairs, and then a 0/1 matrix where 0 marks a free entry.
"""

import numpy as np

from qga.formats.targets.shapes import Kind, check_qubits
from qga.support.errors import InputError


def is_specification(rows: list[list[str]]) -> bool:
    """Whether the rows under a name line are a qubit count and then several pairs in a row."""
    if len(rows) < 2 or len(rows[0]) != 1 or len(rows[1]) < 2:
        return False
    count = rows[0][0]
    pair = rows[1][0]
    return count.isdecimal() and len(count) < 10 and pair.startswith("(") and "," in pair


def split_specification(rows: list[list[str]], kind: Kind) -> tuple[list[list[str]], np.ndarray]:
    """The rows of the matrix, and where it is free."""
    if kind != "unitary":
        raise InputError("this is a Synthetiq specification; `qga unitary` takes it")
    nbit = int(rows[0][0])
    check_qubits(nbit, kind)
    size = 1 << nbit
    body = rows[1:]
    if len(body) != 2 * size:
        raise InputError(
            f"a Synthetiq specification on {nbit} qubits has {size} rows of entries and {size} of 0 and 1, "
            f"but there are {len(body)} rows in all"
        )
    entries = body[:size]
    mask = body[size:]
    for number, row in enumerate(entries, start=1):
        _check_width(row, size, f"row {number}")
    for number, row in enumerate(mask, start=1):
        where = f"row {number} of the 0/1 matrix"
        _check_width(row, size, where)
        stray = set(row) - {"0", "1"}
        if stray:
            raise InputError(f"{where} holds {min(stray)[:40]!r}")
    return entries, np.array(mask) == "0"


def _check_width(row: list[str], size: int, where: str) -> None:
    if len(row) != size:
        raise InputError(f"{where} has {len(row)} entries, expected {size}")
