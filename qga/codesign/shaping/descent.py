"""L-BFGS that can be paused, and that keeps its curvature when the cost is corrected a little."""

from collections.abc import Callable

import numpy as np

from qga.codesign.shaping.kernels.curvature import apply_inverse_hessian

CostWithGradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

_MEMORY = 60
_LONGEST_MOVE = 1.0
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACKS = 12


class Descent:
    """Minimises `cost`, which returns a value and its gradient, from `position`."""

    def __init__(self, cost: CostWithGradient, position: np.ndarray) -> None:
        self._cost, self.position = cost, position
        self._moves, self._changes = np.zeros((2, _MEMORY, len(position)))
        self._curvatures, self._shares = np.zeros((2, _MEMORY))
        self._count = 0
        self.move_to(position)

    def move_to(self, position: np.ndarray) -> None:
        self.position = position
        self.value, self._gradient = self._cost(position)

    def step(self) -> bool:
        """One iteration; False if no lower point was found."""
        direction = -self._gradient
        if self._count:
            apply_inverse_hessian(self._moves, self._changes, self._curvatures, self._count, self._shares, direction)
        slope = direction @ self._gradient
        length = _LONGEST_MOVE / max(_LONGEST_MOVE, np.sqrt(direction @ direction))
        for _ in range(_BACKTRACKS if slope < 0 else 0):
            move = length * direction
            value, gradient = self._cost(self.position + move)
            if value <= self.value + _SUFFICIENT_DECREASE * length * slope:
                self._remember(move, gradient - self._gradient)
                self.position, self.value, self._gradient = self.position + move, value, gradient
                return True
            # The minimum of the parabola through both values.
            length *= max(0.1, -slope * length / (2 * (value - self.value - slope * length)))
        had_memory, self._count = self._count > 0, 0
        return had_memory

    def _remember(self, move: np.ndarray, change: np.ndarray) -> None:
        if (curvature := move @ change) > 1e-10 * (change @ change):
            slot = self._count % _MEMORY
            self._moves[slot], self._changes[slot], self._curvatures[slot] = move, change, curvature
            self._count += 1
