"""L-BFGS that can be paused, and that keeps its curvature when the cost is corrected a little."""

from collections.abc import Callable

import numpy as np

from qga.codesign.shaping.kernels.curvature import find_direction, record_step
from qga.support.compiled.lbfgs import SLOT_HEADER, SUFFICIENT_DECREASE

CostWithGradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

_REMEMBERED_STEPS = 60
_LONGEST_STEP = 1.0
_BACKTRACKS = 12
_MOST_SHRINKING = 0.1  # of a step, in one backtrack
_LEAST_SCALE = 1e-10  # a step whose s·y / y·y is no larger would spoil the inverse Hessian


class Descent:
    """Minimises a cost, one iteration at a time.

    Args:
        cost: Gives the value and the gradient at a position.
        position: Where to start, as a real vector.

    Attributes:
        position: The point that has been reached.
        value: The cost there.
    """

    def __init__(self, cost: CostWithGradient, position: np.ndarray) -> None:
        self._cost = cost
        self._ring = np.zeros((_REMEMBERED_STEPS + 1, SLOT_HEADER + 2 * len(position)))
        self._forget()
        self.move_to(position)

    def move_to(self, position: np.ndarray) -> None:
        """Go on from here, with the curvature learnt so far. Call it too when the cost has changed."""
        self.position = position
        self.value, self._gradient = self._evaluate(position)

    def step(self) -> bool:
        """One iteration. Returns False once not even the plain gradient leads to a lower point."""
        direction = np.empty_like(self._gradient)
        find_direction(self._ring, self._kept, self._scale, self._gradient, direction)
        if self._search_along(direction):
            return True
        had_history = self._kept > 0
        self._forget()
        return had_history

    def _search_along(self, direction: np.ndarray) -> bool:
        """Move to a point that is clearly lower, if backtracking finds one."""
        slope = direction @ self._gradient
        if not slope < 0:
            return False
        length = _LONGEST_STEP / max(_LONGEST_STEP, np.sqrt(direction @ direction))
        for _ in range(_BACKTRACKS):
            position = self.position + length * direction
            value, gradient = self._evaluate(position)
            if value <= self.value + SUFFICIENT_DECREASE * length * slope:
                self._remember(length, direction, gradient)
                self.position = position
                self.value = value
                self._gradient = gradient
                return True
            # The minimum of the parabola through both values.
            above_tangent = value - self.value - slope * length
            length *= max(_MOST_SHRINKING, -slope * length / (2 * above_tangent))
        return False

    def _evaluate(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._cost(position)
        return value, np.ascontiguousarray(gradient, float)  # the kernels read it by address

    def _remember(self, length: float, direction: np.ndarray, gradient: np.ndarray) -> None:
        curvature, change_squared = record_step(self._ring, self._kept, length, direction, gradient, self._gradient)
        if curvature > _LEAST_SCALE * change_squared > 0:
            self._kept += 1
            self._scale = curvature / change_squared

    def _forget(self) -> None:
        self._kept = 0
        self._scale = 1.0
