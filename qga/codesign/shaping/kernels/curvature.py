"""L-BFGS on NumPy arrays, for Python to call. `support.compiled.lbfgs` describes the arguments.

`ring` is float[slots, SLOT_HEADER + 2·size], the vectors are float[size], and all must be contiguous.
"""

import numpy as np

from qga.support.compiled import lbfgs
from qga.support.compiled.jit import entry, kernel


@kernel
def _address(array: np.ndarray) -> int:
    return np.int64(array.ctypes.data).item()


@entry
def record_step(
    ring: np.ndarray, kept: int, length: float, direction: np.ndarray, gradient: np.ndarray, previous: np.ndarray
) -> tuple[float, float]:
    """Write a step s and its change y of the gradient into the spare slot. Returns s·y and y·y."""
    history = lbfgs.History(_address(ring), len(ring), len(gradient))
    return lbfgs.record_step(history, kept, length, _address(direction), _address(gradient), _address(previous))


@entry
def find_direction(ring: np.ndarray, kept: int, scale: float, gradient: np.ndarray, direction: np.ndarray) -> None:
    """Fill `direction` with the quasi-Newton step."""
    history = lbfgs.History(_address(ring), len(ring), len(gradient))
    lbfgs.find_direction(history, kept, scale, _address(gradient), _address(direction))
