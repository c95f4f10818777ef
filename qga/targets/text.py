"""Matrices and vectors written as text."""

import numpy as np

from qga.errors import InputError
from qga.targets.shapes import Kind, check_rows


def read_numbers(text: str, kind: Kind, label: str) -> np.ndarray:
    rows = [line.split() for line in text.splitlines() if line.strip()]
    try:
        if rows and rows[0] == ["matrix"]:
            size = 1 << int(rows[1][0])
            values = [[complex(*map(float, cell[1:-1].split(","))) for cell in row] for row in rows[2 : 2 + size]]
            return np.ma.array(values, mask=np.array(rows[2 + size :]) == "0")
        numbers = [[complex(cell) for cell in " ".join(row).replace(",", " ").split()] for row in rows]
    except ValueError:
        raise InputError(f"is not a {kind}") from None
    check_rows([len(row) for row in numbers])
    return np.array(numbers)
