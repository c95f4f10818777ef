"""Moving rounded numbers onto an exact unitary or unit vector, and refusing those that are far from one."""

import numpy as np

from qga.support.errors import InputError

MAX_DEFECT = 0.05  # how much a matrix may stretch a vector: room for two decimals, none for a wrong entry
_ROUNDING = 1e-14
_MAX_ROUNDS = 100


def normalised(state: np.ndarray) -> np.ndarray:
    """The unit vector along `state`."""
    largest = max(np.abs(state.real).max(), np.abs(state.imag).max())
    if largest < np.finfo(float).tiny:
        raise InputError("every amplitude is zero")
    scaled = state / largest  # so that the squares neither overflow nor vanish
    return scaled / np.linalg.norm(scaled)


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    """The unitary factor of the polar decomposition, which is the nearest unitary in every usual norm."""
    _check_lines(matrix, np.ones(matrix.shape, bool), "row")
    return _orthonormal_rows(matrix)


def nearest_consistent(matrix: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Make complete rows and complete columns orthonormal, and the others no longer than 1.

    Args:
        matrix: Square, with 0 in its free entries.
        free: Of the same shape, and true where an entry may be anything.
    """
    if free.all():
        raise InputError("every entry is free")
    matrix = matrix.copy()
    sides = (("row", matrix, ~free), ("column", matrix.T, ~free.T))
    for noun, lines, specified in sides:
        _check_lines(lines, specified, noun)
    # Mending the rows disturbs the columns that cross them, a little less each time.
    for _ in range(_MAX_ROUNDS):
        before = matrix.copy()
        for _, lines, specified in sides:
            complete = specified.all(axis=1)
            lines[complete] = _orthonormal_rows(lines[complete])
            lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1)
        if np.abs(matrix - before).max() < 10 * _ROUNDING:
            break
    return matrix


def _orthonormal_rows(rows: np.ndarray) -> np.ndarray:
    if np.abs(rows @ rows.conj().T - np.eye(len(rows))).max(initial=0) < _ROUNDING:
        return rows
    left, stretches, right = np.linalg.svd(rows, full_matrices=False)
    worst = stretches[np.abs(stretches - 1).argmax()]
    if abs(worst - 1) > MAX_DEFECT:
        raise InputError(f"the matrix is not unitary: it has a singular value of {worst:.4g}, expected 1")
    return left @ right


def _check_lines(lines: np.ndarray, specified: np.ndarray, noun: str) -> None:
    """Name a row of `lines`, or a pair of them, that no choice of the free entries can mend."""
    _check_norms(lines, specified, noun)
    _check_overlaps(lines, specified, noun)


def _check_norms(lines: np.ndarray, specified: np.ndarray, noun: str) -> None:
    norms = np.hypot.reduce(np.abs(lines), axis=1)
    too_long = norms > 1 + MAX_DEFECT
    too_short = specified.all(axis=1) & (norms < 1 - MAX_DEFECT)
    wrong = too_long | too_short
    if not wrong.any():
        return
    line = wrong.argmax()
    message = f"the matrix is not unitary: {noun} {line + 1} has norm {norms[line]:.4g}, expected 1"
    if 0 < norms[line] < np.inf and np.allclose(norms / norms[line], 1, rtol=1e-3):
        message += f"; so has every {noun}, so a common factor may be missing"
    raise InputError(message)


def _check_overlaps(lines: np.ndarray, specified: np.ndarray, noun: str) -> None:
    overlaps = np.abs(lines @ lines.conj().T)
    np.fill_diagonal(overlaps, 0)
    excess = overlaps
    if not specified.all():
        # By Cauchy-Schwarz, the places that are not specified in both can cancel at most this much.
        spare = np.sqrt(np.maximum(1 - np.abs(lines) ** 2 @ specified.T, 0))
        excess = overlaps - spare * spare.T
    first, second = sorted(divmod(int(excess.argmax()), len(lines)))
    if excess[first, second] > MAX_DEFECT:
        raise InputError(
            f"the matrix is not unitary: {noun}s {first + 1} and {second + 1} "
            f"have overlap {overlaps[first, second]:.4g}, expected 0"
        )
