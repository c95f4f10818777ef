"""Arrays of cells (see `simd`) as NumPy sees them: [..., real or imaginary, lane]."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.support.compiled.simd import FLOAT_BYTES, LANES

_CACHE_LINE_BYTES = 64


def aligned_cells(*shape: int) -> NDArray[np.float64]:
    """Zeroed cells that start on a cache line."""
    size = math.prod(shape) * 2 * LANES
    memory = np.zeros(size + _CACHE_LINE_BYTES // FLOAT_BYTES)
    bytes_to_next_line = -memory.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // FLOAT_BYTES
    return memory[start : start + size].reshape(*shape, 2, LANES)


def to_cells(values: NDArray[Any]) -> NDArray[np.float64]:
    """values[case, row] as cells[block, row]. Lanes beyond the last case are zero."""
    cases, rows = values.shape
    cells = aligned_cells(math.ceil(cases / LANES), rows)
    for block, start in enumerate(range(0, cases, LANES)):
        part = values[start : start + LANES].T
        lanes = part.shape[1]
        cells[block, :, 0, :lanes] = part.real
        cells[block, :, 1, :lanes] = part.imag
    return cells


def from_cells(cells: NDArray[np.float64], cases: int) -> NDArray[np.complex128]:
    """cells[number, block, row] as values[number, case, row]."""
    used_lanes = cells[..., : min(cases, LANES)]
    # With real and imaginary parts last and adjacent, each pair is one complex number.
    pairs = used_lanes.transpose(0, 1, 4, 2, 3).copy()
    rows = cells.shape[2]
    return pairs.view(complex).reshape(len(cells), -1, rows)[:, :cases]
