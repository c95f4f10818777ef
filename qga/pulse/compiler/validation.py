"""Refusing what the device's electronics cannot play."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from qga.pulse.compiler.manager import Compilation, ValidationPass
from qga.pulse.compiler.ports import line_of
from qga.pulse.compiler.timing import timeline
from qga.pulse.ir import Acquire, Play
from qga.support.errors import InputError

_SLACK = 1 + 1e-9
_BATCH_SAMPLES = 1 << 18
Timed = tuple[int, Play]


def _refusal(start: int, instruction: Any, cause: str) -> InputError:
    return InputError(f"{instruction} at sample {start}: {cause}")


class ValidateTiming(ValidationPass):
    """Nothing overlaps on a port, starts keep to the alignment, and a condition's bits are measured by then."""

    name = "validate_timing"

    def run(self, compilation: Compilation) -> None:
        grid = compilation.device.limits.alignment
        free_at: dict[Any, tuple[int, Any]] = {}
        measured_at: dict[str, int] = {}
        for start, instruction in timeline(compilation.program):
            if not isinstance(instruction, Play | Acquire):
                continue
            end, previous = free_at.get(instruction.target, (0, None))
            if start < end:
                raise _refusal(start, instruction, f"it overlaps {previous}, which lasts until sample {end}")
            if start % grid:
                raise _refusal(start, instruction, f"the device starts pulses only at multiples of {grid}")
            free_at[instruction.target] = start + instruction.duration, instruction
            if isinstance(instruction, Acquire):
                measured_at[instruction.key] = start + instruction.duration
            for key, _ in instruction.condition if isinstance(instruction, Play) else ():
                if measured_at.get(key, start + 1) > start:
                    raise _refusal(start, instruction, f"its condition needs {key!r}, which is not measured by then")


class ValidateLimits(ValidationPass):
    """The pulses that share a line keep to its amplitude and slew limits together."""

    name = "validate_limits"

    def run(self, compilation: Compilation) -> None:
        device = compilation.device
        lines: defaultdict[Any, list[Timed]] = defaultdict(list)
        line = cache(line_of)
        for start, instruction in timeline(compilation.program):
            if isinstance(instruction, Play):
                lines[line(instruction.target)].append((start, instruction))
        envelopes: dict[int, np.ndarray] = {}

        def envelope(play: Play) -> np.ndarray:
            if id(play.pulse) not in envelopes:
                envelopes[id(play.pulse)] = play.pulse.envelope()
            return envelopes[id(play.pulse)]

        for (port, _), plays in lines.items():
            if port == "flux" and not device.limits.flux_ghz:
                raise _refusal(*plays[0], f"device {device.name!r} has no flux control")
            # A probe tone is not simulated, and its edges are not the qubit line's concern.
            step = np.inf if port == "measure" else device.dt_ns / device.limits.rise_ns
            _check_line(plays, envelope, step, only_lowers=port == "flux")


def _check_line(plays: list[Timed], envelope: Callable[[Play], np.ndarray], step: float, *, only_lowers: bool) -> None:
    places = list(_compacted(plays))
    length = max(place + play.duration for place, (_, play) in zip(places, plays, strict=True)) + 1
    active: list[int] = []
    before = 0j
    # A window at a time, so that a long program takes no more memory than a short one.
    for first in range(0, length, _BATCH_SAMPLES):
        last = min(length, first + _BATCH_SAMPLES)
        active = [number for number in active if places[number] + plays[number][1].duration > first]
        active += range(bisect_left(places, first), bisect_left(places, last))
        total, size = np.zeros(last - first, complex), np.zeros(last - first)
        for number in active:
            offset = places[number] - first
            values = envelope(plays[number][1])[max(0, -offset) : len(total) - offset]
            window = slice(max(0, offset), max(0, offset) + len(values))
            total[window] += values
            size[window] += np.abs(values)
        if breach := _first_breach(total, size, before, step, only_lowers=only_lowers):
            raise _refusal(*plays[max(0, bisect_right(places, first + breach[0]) - 1)], breach[1])
        before = total[-1]


def _first_breach(
    total: np.ndarray, size: np.ndarray, before: complex, step: float, *, only_lowers: bool
) -> tuple[int, str] | None:
    """Its sample and its cause. `total` is the sum of the envelopes, and `size` that of their magnitudes."""
    steps = np.abs(np.diff(total, prepend=before))
    for excess, cause in (
        (size / _SLACK > 1, lambda at: f"the amplitude reaches {size[at]:.4g}, and the port's limit is 1"),
        (
            steps / _SLACK > step,
            lambda at: f"it changes by {steps[at]:.3g} in one sample, and rise_ns allows {step:.3g}",
        ),
        (
            only_lowers & (total.real > 1e-12),
            lambda at: "flux can only lower a qubit, so its amplitude must be negative",
        ),
    ):
        if excess.any():
            at = int(excess.argmax())
            return at, cause(at)
    return None


def _compacted(plays: list[Timed]) -> Iterator[int]:
    """The starts with long silences cut to one sample, so that the work follows the pulses and not the delays."""
    removed, end = 0, 0
    for start, play in plays:
        removed += max(0, start - end - 1)
        end = max(end, start + play.duration)
        yield start - removed
