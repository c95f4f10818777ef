"""Refusing what the device's electronics cannot play."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qga.pulse.compiler.manager import Compilation, ValidationPass
from qga.pulse.compiler.ports import line_of
from qga.pulse.compiler.timing import timeline
from qga.pulse.frames import Target
from qga.pulse.ir import Acquire, Play
from qga.pulse.signals import Line
from qga.support.errors import InputError

# Rounding errors do not breach a limit.
_SLACK = 1 + 1e-9
_HIGHEST_FLUX = 1e-12

_BATCH_SAMPLES = 1 << 18

_TimedPlay = tuple[int, Play]


def _refusal(start: int, instruction: Play | Acquire, cause: str) -> InputError:
    return InputError(f"{instruction} at sample {start}: {cause}")


class ValidateTiming(ValidationPass):
    """Nothing overlaps on a port, starts keep to the alignment, and a condition's bits are measured by then."""

    name = "validate_timing"

    def run(self, compilation: Compilation) -> None:
        grid = compilation.device.limits.alignment
        latest: dict[Target, tuple[int, Play | Acquire]] = {}  # each after the sample at which it ends
        measured_at: dict[str, int] = {}
        for start, instruction in timeline(compilation.program):
            if not isinstance(instruction, Play | Acquire):
                continue
            free_at, previous = latest.get(instruction.target, (0, None))
            if start < free_at:
                raise _refusal(start, instruction, f"it overlaps {previous}, which lasts until sample {free_at}")
            if start % grid:
                raise _refusal(start, instruction, f"the device starts pulses only at multiples of {grid}")
            stop = start + instruction.duration
            latest[instruction.target] = stop, instruction
            if isinstance(instruction, Acquire):
                measured_at[instruction.key] = stop
                continue
            for key, _ in instruction.condition:
                if key not in measured_at or measured_at[key] > start:
                    raise _refusal(start, instruction, f"its condition needs {key!r}, which is not measured by then")


class ValidateLimits(ValidationPass):
    """The pulses that share a line keep to its amplitude and slew limits together."""

    name = "validate_limits"

    def run(self, compilation: Compilation) -> None:
        device = compilation.device
        by_line: defaultdict[tuple[Line, tuple[str, ...]], list[_TimedPlay]] = defaultdict(list)
        cached_line_of = cache(line_of)
        for start, instruction in timeline(compilation.program):
            if isinstance(instruction, Play):
                by_line[cached_line_of(instruction.target)].append((start, instruction))
        envelopes: dict[int, np.ndarray] = {}

        def envelope(play: Play) -> np.ndarray:
            if id(play.pulse) not in envelopes:
                envelopes[id(play.pulse)] = play.pulse.envelope()
            return envelopes[id(play.pulse)]

        for (line, _), plays in by_line.items():
            if line == "flux" and not device.limits.flux_ghz:
                raise _refusal(*plays[0], f"device {device.name!r} has no flux control")
            # A probe tone is not simulated, and its edges are not the qubit line's concern.
            max_step = np.inf if line == "measure" else device.dt_ns / device.limits.rise_ns
            _check_line(plays, envelope, max_step, only_lowers=line == "flux")


class _Breach(NamedTuple):
    sample: int
    cause: str


def _check_line(
    plays: list[_TimedPlay], envelope: Callable[[Play], np.ndarray], max_step: float, *, only_lowers: bool
) -> None:
    """Add up a line's plays, which come in order of start, and refuse the one that breaches a limit."""
    starts = list(_compacted_starts(plays))
    stops = [start + play.duration for start, (_, play) in zip(starts, plays, strict=True)]
    length = max(stops) + 1  # the step back to zero counts too
    active: list[int] = []  # the plays that reach into the window, by index
    before = 0j  # the last sample of the window before
    # A window at a time, so that a long program takes no more memory than a short one.
    for window_start in range(0, length, _BATCH_SAMPLES):
        window_stop = min(length, window_start + _BATCH_SAMPLES)
        active = [index for index in active if stops[index] > window_start]
        active += range(bisect_left(starts, window_start), bisect_left(starts, window_stop))

        total = np.zeros(window_stop - window_start, complex)
        magnitude = np.zeros(window_stop - window_start)
        for index in active:
            _, play = plays[index]
            offset = starts[index] - window_start  # negative if it began in an earlier window
            values = envelope(play)[max(0, -offset) : len(total) - offset]
            first = max(0, offset)
            span = slice(first, first + len(values))
            total[span] += values
            magnitude[span] += np.abs(values)

        breach = _first_breach(total, magnitude, before, max_step, only_lowers=only_lowers)
        if breach is not None:
            last_started = max(0, bisect_right(starts, window_start + breach.sample) - 1)
            raise _refusal(*plays[last_started], breach.cause)
        before = total[-1]


def _first_breach(
    total: np.ndarray, magnitude: np.ndarray, before: complex, max_step: float, *, only_lowers: bool
) -> _Breach | None:
    """`total` is the sum of the envelopes in a window, and `magnitude` that of their magnitudes."""
    at = _first_true(magnitude / _SLACK > 1)
    if at is not None:
        return _Breach(at, f"the amplitude reaches {magnitude[at]:.4g}, and the port's limit is 1")
    steps = np.abs(np.diff(total, prepend=before))
    at = _first_true(steps / _SLACK > max_step)
    if at is not None:
        return _Breach(at, f"it changes by {steps[at]:.3g} in one sample, and rise_ns allows {max_step:.3g}")
    at = _first_true(total.real > _HIGHEST_FLUX) if only_lowers else None
    if at is not None:
        return _Breach(at, "flux can only lower a qubit, so its amplitude must be negative")
    return None


def _first_true(flags: np.ndarray) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _compacted_starts(plays: list[_TimedPlay]) -> Iterator[int]:
    """The starts with long silences cut to one sample, so that the work follows the pulses and not the delays."""
    removed = 0
    end = 0
    for start, play in plays:
        removed += max(0, start - end - 1)
        end = max(end, start + play.duration)
        yield start - removed
