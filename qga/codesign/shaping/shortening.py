"""Making one layer shorter, by cutting out the knots that it misses least and optimising what is left.

A descent runs on the rotating-wave model in *legs*. After each leg the model is corrected by an exact integration.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qga.codesign.shaping.descent import Descent
from qga.codesign.shaping.objective import Objective, Pulse, Task

# A descent's gain is checked after each window of iterations.
_WINDOW = 100
_WINDOWS_PER_LEG = 15
_MOST_LEGS = 12
_NEGLIGIBLE_COST = 1e-6
# Knots go in about this many runs, each taken from the best of so many places.
_RUNS = 6
_MOST_PLACES = 24


def shortened(task: Task, pulse: Pulse, grains: int, grain: int, generator: np.random.Generator) -> Pulse:
    """The pulse with some knots cut out, in runs, wherever the error grows least.

    Args:
        task: What the pulse is to do.
        pulse: The pulse to start from.
        grains: How many grains to cut in all.
        grain: The intervals in one grain.
        generator: Draws the runs' lengths and the places to try.
    """
    longest_run = max(3, 2 * grains // _RUNS)
    while grains:
        run = int(generator.integers(1, min(grains, longest_run) + 1))
        pulse = _with_best_cut(task, pulse, run * grain, generator)
        grains -= run
    return pulse


def _with_best_cut(task: Task, pulse: Pulse, count: int, generator: np.random.Generator) -> Pulse:
    """The pulse without `count` knots in a row."""
    intervals = pulse.intervals - count
    objective = Objective(task, intervals)
    # Looking at only some of the places makes one attempt differ from the next.
    places = generator.permutation(np.arange(1, intervals + 1))
    tried = places[: min(_MOST_PLACES, 1 + intervals // 2)]
    options = [objective.with_best_phases(task.model.controls.without(pulse.knots, first, count)) for first in tried]
    best, _ = min(options, key=lambda option: option[1])
    return best


def optimised(
    tasks: Sequence[Task], pulses: Sequence[Pulse], tolerance: float, stopped: Callable[[], bool]
) -> Iterator[tuple[list[Pulse], float]]:
    """Optimise a layer's pulses at their present length.

    Args:
        tasks: The layer's tasks.
        pulses: One for each task, to start from.
        tolerance: A descent has stalled when a window of iterations gains less than this share of the cost.
        stopped: Asked before each iteration.

    Yields:
        After each leg, the pulses within the device's limits, and the sum of their costs on the corrected model.
    """
    descents = [_CorrectedDescent(task, pulse) for task, pulse in zip(tasks, pulses, strict=True)]
    for _ in range(_MOST_LEGS):
        for descent in descents:
            if not descent.is_settled:
                descent.run_leg(tolerance, stopped)
        yield [each.pulse for each in descents], sum(each.cost for each in descents)
        if all(each.is_settled for each in descents) or stopped():
            return


class _CorrectedDescent:
    """One task's descent. It is settled once it has stalled at a cost that the correction confirms."""

    def __init__(self, task: Task, pulse: Pulse) -> None:
        self.pulse = pulse
        self.is_settled = False
        self._controls = task.model.controls
        self._objective = Objective(task, pulse.intervals)
        self._objective.correct(self._controls.within_limits(pulse.knots))
        self._descent = Descent(self._objective, self._objective.position(pulse))

    @property
    def cost(self) -> float:
        return self._descent.value

    def run_leg(self, tolerance: float, stopped: Callable[[], bool]) -> None:
        has_stalled = self._descend(tolerance, stopped)
        believed = self.cost
        reached = self._objective.pulse(self._descent.position)
        self.pulse = Pulse(self._controls.within_limits(reached.knots), reached.phases)
        self._objective.correct(self.pulse.knots)
        self._descent.move_to(self._objective.position(self.pulse))
        is_confirmed = self.cost - believed < 2 * tolerance * (believed + _NEGLIGIBLE_COST)
        self.is_settled = has_stalled and is_confirmed

    def _descend(self, tolerance: float, stopped: Callable[[], bool]) -> bool:
        """Take the steps of one leg, and say whether they stalled."""
        for _ in range(_WINDOWS_PER_LEG):
            before = self.cost
            for _ in range(_WINDOW):
                if stopped():
                    return False
                if not self._descent.step():
                    return True
            if before - self.cost < tolerance * (self.cost + _NEGLIGIBLE_COST):
                return True
        return False
