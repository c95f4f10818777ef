"""Making one layer shorter, by cutting out the knots that it misses least and optimising what is left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from qga.codesign.shaping.descent import Descent
from qga.codesign.shaping.objective import Objective, Pulse, Task

# A descent has stalled when a window of iterations gains less than this share of the cost. Coarse ones come first.
TOLERANCES = (1e-2, 2.5e-3, 6e-4)
_WINDOW, _WINDOWS_PER_LEG, _MOST_LEGS = 100, 15, 12
_NEGLIGIBLE_COST = 1e-6
_FIRST_STRIDE = 0.25
# Knots go in about this many runs, each taken from the best of so many places.
_CUTS, _PLACES = 6, 24
# Failures at the smallest stride, after which the tolerance is tightened.
_PATIENCE = 4


@dataclass
class LayerProgress:
    """The best pulses of a layer so far, and how boldly to go on. `stride` is the share of the duration to cut."""

    pulses: Sequence[Pulse] = ()
    cost: float = inf
    stride: float = _FIRST_STRIDE
    tier: int = 0
    failures: int = 0
    needs_polish: bool = True
    unfinished: list[Sequence[Pulse]] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.tier == len(TOLERANCES)

    def offer(self, pulses: Sequence[Pulse], cost: float) -> None:
        if cost < self.cost:
            self.pulses, self.cost = pulses, cost

    def record(self, intervals: int, grain: int) -> None:
        """Learn from a finished attempt at this length."""
        if self.finished or intervals > self.pulses[0].intervals:
            return
        if intervals == self.pulses[0].intervals:
            self.failures = 0
        elif self.stride * intervals > 2 * grain:
            self.stride *= 0.6
        elif (failures := self.failures + 1) < _PATIENCE:
            self.failures = failures
        else:
            self.tier, self.failures, self.needs_polish = self.tier + 1, 0, True


def shortened(task: Task, pulse: Pulse, grains: int, grain: int, generator: np.random.Generator) -> Pulse:
    """The pulse with `grains`·`grain` knots fewer, cut in runs wherever the error grows least."""
    longest = max(3, 2 * grains // _CUTS)
    while grains:
        count = int(generator.integers(1, min(grains, longest) + 1))
        objective, grains = Objective(task, pulse.intervals - count * grain), grains - count
        places = np.arange(1, pulse.intervals - count * grain + 1)
        # Looking at only some of the places makes one attempt differ from the next.
        options = [
            objective.with_best_phases(task.model.controls.without(pulse.knots, first, count * grain))
            for first in generator.permutation(places)[: min(_PLACES, 1 + len(places) // 2)]
        ]
        pulse = min(options, key=lambda option: option[1])[0]
    return pulse


def optimised(
    tasks: Sequence[Task], pulses: Sequence[Pulse], tolerance: float, stopped: Callable[[], bool]
) -> Iterator[tuple[list[Pulse], float]]:
    """The pulses after each leg of a descent, within the limits, and their cost as the engine finds it."""
    objectives = [Objective(task, pulse.intervals) for task, pulse in zip(tasks, pulses, strict=True)]
    descents = []
    for task, objective, pulse in zip(tasks, objectives, pulses, strict=True):
        objective.correct(task.model.controls.within_limits(pulse.knots))
        descents.append(Descent(objective, objective.position(pulse)))
    results, settled = list(pulses), [False] * len(tasks)
    for _ in range(_MOST_LEGS):
        for place, (task, objective, descent) in enumerate(zip(tasks, objectives, descents, strict=True)):
            if settled[place]:
                continue
            stalled = _descend(descent, tolerance, stopped)
            believed, pulse = descent.value, objective.pulse(descent.position)
            results[place] = Pulse(task.model.controls.within_limits(pulse.knots), pulse.phases)
            objective.correct(results[place].knots)
            descent.move_to(objective.position(results[place]))
            settled[place] = stalled and descent.value - believed < 2 * tolerance * (believed + _NEGLIGIBLE_COST)
        yield list(results), sum(descent.value for descent in descents)
        if all(settled) or stopped():
            return


def _descend(descent: Descent, tolerance: float, stopped: Callable[[], bool]) -> bool:
    """One leg, and whether it stalled."""
    for _ in range(_WINDOWS_PER_LEG):
        before = descent.value
        for _ in range(_WINDOW):
            if stopped():
                return False
            if not descent.step():
                return True
        if before - descent.value < tolerance * (descent.value + _NEGLIGIBLE_COST):
            return True
    return False
