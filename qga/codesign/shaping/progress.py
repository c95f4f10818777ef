"""How far the shortening of one layer has come, and what to try next.

A layer's best pulses are first *polished*, which is to optimise them at their own length. Then attempts cut a share
of them away. When cuts fail they become smaller. When the smallest keep failing, the layer moves on to the next
*tier*, whose descents are more patient, and is polished again. After the last tier it is finished.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from qga.codesign.shaping.layers import FEWEST_INTERVALS
from qga.codesign.shaping.objective import Pulse

# By tier: a descent has stalled when a window of iterations gains less than this share of the cost.
_TOLERANCES = (1e-2, 2.5e-3, 6e-4)
_FIRST_STRIDE = 0.25
_STRIDE_AFTER_FAILURE = 0.6
# A cut is the stride times a random factor in this range, so that workers try different lengths.
_STRIDE_SPREAD = (0.6, 1.4)
_SMALLEST_STRIDE_GRAINS = 2
# Failures at the smallest stride, after which the next tier begins.
_PATIENCE = 4


@dataclass
class LayerProgress:
    """The best pulses of a layer so far, and how boldly to go on.

    Attributes:
        pulses: The best, one for each task. Empty until the first attempt has a result.
        cost: The sum of their tasks' costs.
        stride: The share of their duration to cut next.
        tier: How many tolerances have been used up.
        failures: Cuts in a row that failed at the smallest stride.
        needs_polish: Whether the best pulses have yet to be optimised at this tier.
        unfinished: The pulses of attempts that were interrupted.
    """

    pulses: Sequence[Pulse] = ()
    cost: float = inf
    stride: float = _FIRST_STRIDE
    tier: int = 0
    failures: int = 0
    needs_polish: bool = True
    unfinished: list[Sequence[Pulse]] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        """Whether nothing is left to try."""
        return self.tier == len(_TOLERANCES)

    @property
    def tolerance(self) -> float:
        """The relative gain below which a descent of this tier has stalled."""
        return _TOLERANCES[self.tier]

    @property
    def intervals(self) -> int:
        """The length of the best pulses, or 0 if there are none."""
        return self.pulses[0].intervals if self.pulses else 0

    def priority(self) -> tuple[bool, int, float]:
        """Least for a layer with no pulses yet, then for an early tier, then for the most to gain from a cut."""
        return bool(self.pulses), self.tier, -self.stride * self.intervals

    def draw_cut(self, grain: int, generator: np.random.Generator) -> int:
        """How many grains of `grain` intervals to cut next. It is 0 if the pulses are as short as any can be."""
        spare = (self.intervals - FEWEST_INTERVALS) // grain
        if spare <= 0:
            return 0
        share = self.stride * generator.uniform(*_STRIDE_SPREAD)
        return min(spare, max(1, round(share * self.intervals / grain)))

    def offer(self, pulses: Sequence[Pulse], cost: float) -> None:
        """Keep these pulses if they are the best so far."""
        if cost < self.cost:
            self.pulses = pulses
            self.cost = cost

    def record_cut(self, intervals: int, grain: int) -> None:
        """Learn from a finished attempt that cut the pulses to this length."""
        if self.finished or intervals > self.intervals:  # another worker has overtaken it
            return
        if intervals == self.intervals:  # it became the best
            self.failures = 0
        elif self.stride * intervals > _SMALLEST_STRIDE_GRAINS * grain:
            self.stride *= _STRIDE_AFTER_FAILURE
        elif self.failures + 1 < _PATIENCE:
            self.failures += 1
        else:
            self.failures = 0
            self.next_tier()

    def next_tier(self) -> None:
        """Go on with a tighter tolerance, if there is one."""
        self.tier += 1
        self.needs_polish = True
