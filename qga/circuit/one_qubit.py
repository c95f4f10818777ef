"""Exact synthesis of one-qubit matrices in the one-qubit gates of a set."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qga.circuit import kinds
from qga.circuit.gate import Angles, GateKind, Matrix, same_action
from qga.circuit.words import cheapest_words

TOLERANCE = 1e-7  # in an entry or an angle, whose square is what a circuit's error sees

_MAX_WORDS = 1104  # all one-qubit Clifford+T gates of T-count up to 4
# Beside a rotation, fixed gates only have to change its axis, which short words do.
_MAX_WORDS_BESIDE_ROTATIONS = 48
_IDENTITY = np.eye(2, dtype=complex)
_HADAMARD = kinds.BUILT_IN["H"].matrix((), 1)
# F†·σ·F = Z for the Pauli σ of each axis.
_FRAMES = {"Z": _IDENTITY, "X": _HADAMARD, "Y": np.diag([1, 1j]) @ _HADAMARD}

Steps = tuple[tuple[GateKind, Angles], ...]
"""Gates on one qubit, in the order they act."""


def alike(first: Matrix, second: Matrix) -> bool:
    """Whether two matrices are equal up to a phase, within `TOLERANCE`."""
    return same_action(first, second, controlled=False, tolerance=TOLERANCE)


def euler_angles_up_to_phase(matrix: Matrix) -> tuple[float, float, float]:
    """The angles of the ROT gate that equals a one-qubit matrix up to a global phase."""
    (top_left, top_right), (bottom_left, bottom_right) = matrix.tolist()
    determinant = top_left * bottom_right - top_right * bottom_left
    to_su2 = cmath.exp(-0.5j * cmath.phase(determinant))
    top, bottom = (entry * to_su2 if abs(entry) > TOLERANCE / 10 else 0 for entry in (top_left, bottom_left))
    return kinds.euler_angles_of_column(top, bottom)


class OneQubitSynthesis:
    """Writes one-qubit matrices in the `available` kinds of gate, up to a phase.

    Attributes:
        rotations: The available gate of one angle about each axis, such as RZ or P for "Z".
    """

    def __init__(self, available: Sequence[GateKind]) -> None:
        self.rotations = {str(kind.basis): kind for kind in available if isinstance(kind, kinds.OneAngle)}
        self._has_euler = kinds.EULER in available
        fixed = [] if self._has_euler else [kind for kind in available if not kind.parameters]
        self._words = _words_by_matrix(fixed, _MAX_WORDS_BESIDE_ROTATIONS if self.rotations else _MAX_WORDS)
        self._words_about = {
            axis: [(steps, _angles_about(axis, matrix)) for steps, matrix in self._words.values()]
            for axis in self.rotations
        }
        self._memo: dict[bytes, Steps | None] = {}

    def of_run(self, run: Sequence[Matrix]) -> Steps | None:
        """Successive gates as one product, or one by one where the product takes more gates or more T.

        Returns:
            None if the available gates can make neither.
        """
        fused = self._shortest(_product(run))
        if fused is not None and len(fused) <= 1 and not _t_count(fused):
            return fused
        apart: list[tuple[GateKind, Angles]] = []
        for matrix in run:
            steps = self._shortest(matrix)
            if steps is None:
                return fused
            apart += steps
        if fused is None or _t_count(fused) > _t_count(apart) or len(fused) > len(apart):
            return tuple(apart)
        return fused

    def _shortest(self, matrix: Matrix) -> Steps | None:
        key = matrix.tobytes()
        if key not in self._memo:
            self._memo[key] = min(self._ways(matrix), key=lambda steps: (len(steps), _t_count(steps)), default=None)
        return self._memo[key]

    def _ways(self, matrix: Matrix) -> Iterator[Steps]:
        known = self._words.get(_key(matrix))
        if known:
            yield known[0]
        if self._has_euler:
            yield ((kinds.EULER, euler_angles_up_to_phase(matrix)),)
            return
        for axis in self.rotations:
            before, tilt, after = _angles_about(axis, matrix)
            # Two gates that tilt the axis equally differ only by rotations about it, before and after.
            for middle, (first, _, last) in self._tilting(axis, tilt):
                yield (*self._rotation(axis, before - first), *middle, *self._rotation(axis, after - last))

    def _tilting(self, axis: str, tilt: float) -> Iterator[tuple[Steps, Angles]]:
        """Ways to tilt `axis` by this angle, with their Euler angles about it."""
        for steps, angles in self._words_about[axis]:
            if abs(angles[1] - tilt) < TOLERANCE:
                yield steps, angles
        ways = [self._rotation(other, sign * tilt) for other in self.rotations if other != axis for sign in (1, -1)]
        # Between two tilts by a right angle, a rotation about the axis tilts it by any angle.
        for right_angle, (first, size, last) in self._words_about[axis]:
            if abs(size - math.pi / 2) < TOLERANCE:
                ways.append((*right_angle, *self._rotation(axis, math.pi + tilt - first - last), *right_angle))
                break
        for steps in ways:
            matrix = _product(kind.matrix(angles, 1) for kind, angles in steps)
            yield steps, _angles_about(axis, matrix)

    def _rotation(self, axis: str, angle: float) -> Steps:
        angle = math.remainder(angle, 2 * math.pi)
        return ((self.rotations[axis], (angle,)),) if abs(angle) > TOLERANCE else ()


def _words_by_matrix(fixed: Sequence[GateKind], limit: int) -> dict[tuple[int, ...], tuple[Steps, Matrix]]:
    """The `limit` words of fewest T gates and their matrices, under the `_key` of each."""
    words: dict[tuple[int, ...], tuple[Steps, Matrix]] = {}
    for word in cheapest_words({kind: int(kind in kinds.T_GATES) for kind in fixed}, limit):
        steps = tuple((kind, ()) for kind in word.letters)
        words.setdefault(_key(word.matrix), (steps, word.matrix))
    # A gate of the set stands for itself, even where a longer word has fewer T.
    for kind in fixed:
        matrix = kind.matrix((), 1)
        if not alike(matrix, _IDENTITY):
            words[_key(matrix)] = ((kind, ()),), matrix
    return words


def _key(matrix: Matrix) -> tuple[int, ...]:
    """Equal for one-qubit gates that differ by a phase: the entries to six decimals, with a large one made real."""
    entries = matrix.ravel().tolist()
    # One of the two is at least 0.707 in size. The bar lies below that, since H has just that size in both.
    pivot = entries[0] if abs(entries[0]) > 0.6 else entries[1]
    scale = 1e6 * abs(pivot) / pivot
    scaled = [entry * scale for entry in entries]
    return tuple(round(part) for entry in scaled for part in (entry.real, entry.imag))


def _product(matrices: Iterable[Matrix]) -> Matrix:
    """Of matrices in the order they act."""
    total = _IDENTITY
    for matrix in matrices:
        total = matrix @ total
    return total


def _t_count(steps: Iterable[tuple[GateKind, Angles]]) -> int:
    return sum(kind in kinds.T_GATES for kind, _ in steps)


def _angles_about(axis: str, matrix: Matrix) -> tuple[float, float, float]:
    """The Euler angles in the frame where `axis` is Z: a rotation about it, a tilt, and a rotation about it."""
    if axis != "Z":
        matrix = _FRAMES[axis].conj().T @ matrix @ _FRAMES[axis]
    return euler_angles_up_to_phase(matrix)
