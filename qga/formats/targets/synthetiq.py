"""Synthetiq's specifications: a name, a qubit count, `(re,im)` pairs, then a 0/1 matrix where 0 marks a free entry."""

import numpy as np

from qga.formats.targets.shapes import Kind, check_qubits
from qga.support.errors import InputError


def is_specification(rows: list[list[str]]) -> bool:
    """Whether the rows under a name line are a qubit count and then several pairs in a row."""
    if len(rows) < 2 or len(rows[0]) != 1 or len(rows[1]) < 2:
        return False
    count, pair = rows[0][0], rows[1][0]
    return count.isdecimal() and len(count) < 10 and pair.startswith("(") and "," in pair


def split_specification(rows: list[list[str]], kind: Kind) -> tuple[list[list[str]], np.ndarray]:
    """The rows of the matrix, and where it is free."""
    if kind != "unitary":
        raise InputError("this is a Synthetiq specification; `qga unitary` takes it")
    nbit = int(rows[0][0])
    check_qubits(nbit, kind)
    size, body = 1 << nbit, rows[1:]
    if len(body) != 2 * size:
        raise InputError(
            f"a Synthetiq specification on {nbit} qubits has {size} rows of entries and {size} of 0 and 1, "
            f"but there are {len(body)} rows in all"
        )
    for index, row in enumerate(body):
        where = f"row {index % size + 1}" + " of the 0/1 matrix" * (index >= size)
        if len(row) != size:
            raise InputError(f"{where} has {len(row)} entries, expected {size}")
        if index >= size and (stray := set(row) - {"0", "1"}):
            raise InputError(f"{where} holds {min(stray)[:40]!r}")
    return body[:size], np.array(body[size:]) == "0"
