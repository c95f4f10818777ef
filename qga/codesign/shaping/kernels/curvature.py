"""The two-loop recursion of L-BFGS."""

import numpy as np

from qga.support.compiled.jit import entry, kernel


@kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    result = 0.0
    for index in range(len(left)):
        result += left[index] * right[index]
    return result


@kernel
def _add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@entry
def apply_inverse_hessian(
    moves: np.ndarray, changes: np.ndarray, curvatures: np.ndarray, count: int, shares: np.ndarray, vector: np.ndarray
) -> None:
    """Multiply `vector` in place. `shares[slot]` is scratch.

    `moves[slot]` and `changes[slot]` are a ring of the last of `count` ≥ 1 steps in position and in gradient, and
    `curvatures[slot]` their products.
    """
    slots = len(moves)
    oldest, newest = max(0, count - slots), (count - 1) % slots
    for number in range(count - 1, oldest - 1, -1):
        slot = number % slots
        shares[slot] = _dot(moves[slot], vector) / curvatures[slot]
        _add(vector, -shares[slot], changes[slot])
    scale = curvatures[newest] / _dot(changes[newest], changes[newest])
    for index in range(len(vector)):
        vector[index] *= scale
    for number in range(oldest, count):
        slot = number % slots
        _add(vector, shares[slot] - _dot(changes[slot], vector) / curvatures[slot], moves[slot])
