"""Arrays of cells (see `simd`) as NumPy sees them: [..., real or imaginary, lane]."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.support.compiled.simd import LANES


def aligned_cells(*shape: int) -> NDArray[np.float64]:
    """Zeroed cells that start on a cache line."""
    size = math.prod(shape) * 2 * LANES
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, 2, LANES)


def to_cells(values: NDArray[Any]) -> NDArray[np.float64]:
    """values[case, row] as cells[block, row]."""
    cells = aligned_cells(-(-len(values) // LANES), values.shape[1])
    for block, start in enumerate(range(0, len(values), LANES)):
        part = values[start : start + LANES].T
        cells[block, :, 0, : part.shape[1]], cells[block, :, 1, : part.shape[1]] = part.real, part.imag
    return cells


def from_cells(cells: NDArray[np.float64], cases: int) -> NDArray[np.complex128]:
    """cells[number, block, row] as values[number, case, row]."""
    parts = cells[..., : min(cases, LANES)].transpose(0, 1, 4, 2, 3)
    return parts.copy().view(complex).reshape(len(cells), -1, cells.shape[2])[:, :cases]
