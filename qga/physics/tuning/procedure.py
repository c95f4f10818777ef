"""What all procedures share: sweeping, polishing, and finding the shortest pulse that is good enough."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import numpy as np

from qga.physics.tuning.bench import Bench
from qga.pulse.calibration_data import Values
from qga.pulse.ir import Block

Residuals = Callable[[Values], np.ndarray]
"""Plays a gate with these parameters, and gives real numbers that vanish if it is perfect."""

MIN_TUNED_SAMPLES = 4
MAX_TUNED_SAMPLES = 20_000
# The length of a specimen, and of a waveform that is sampled only to learn its shape.
REFERENCE_SAMPLES = 64
POOR_ERROR = 5e-4
# The error is far from monotonic in the length, with narrow dips where a sideband misses a transition.
FINE_GROWTH = 1.04
_MAX_TRIALS = 60
_SWEEP_POINTS = 7


@dataclass(frozen=True)
class Trial:
    """A tuned gate.

    Attributes:
        values: Its parameters.
        error: Its coherent error.
        breach: The limit of the device that it breaches, if any.
        floor: The error that always-on coupling would cause in its time, whatever the pulse.
    """

    values: Values
    error: float
    breach: str | None
    floor: float = 0.0


class Procedure(Protocol):
    """How one kind of gate is tuned on a bench."""

    def specimen(self) -> Block:
        """A first guess at the gate. Its samples go into the cache key, so a changed waveform is noticed."""

    def calibrate(self) -> Trial:
        """Tune all parameters that are not given.

        Raises:
            InputError: No usable pulse keeps to the device's limits.
        """

    def poor_error(self) -> float | None:
        """The error of the gate with only the given parameters, if it is far above the goal."""


def sweep(residuals: Residuals, guess: Values, spans: Mapping[str, float]) -> Values:
    """Sweep each parameter in turn within its span of the guess, and then finely about the best."""
    best = dict(guess)
    for zoom in (1, 2 / _SWEEP_POINTS):
        for name, span in spans.items():
            steps = zoom * span * np.linspace(-1, 1, _SWEEP_POINTS)
            points = [best | {name: best[name] + step} for step in steps]
            best = min(points, key=lambda point: float(np.linalg.norm(residuals(point))))
    return best


def polish(residuals: Residuals, guess: Values, scales: Mapping[str, float], *, steps: int = 12) -> Values:
    """The parameters near a guess with the least squared residuals.

    Args:
        residuals: What to make small.
        guess: All the parameters.
        scales: Those that may vary, each with the size of a plausible change.
        steps: The most steps that the optimiser may try.
    """
    from scipy.optimize import least_squares  # slow to import, and a warm run never calibrates

    def moved(changes: Sequence[float]) -> Values:
        varied = zip(scales, changes, strict=True)
        return guess | {name: guess[name] + scales[name] * change for name, change in varied}

    if not scales:
        return guess
    no_change = np.zeros(len(scales))
    fit = least_squares(lambda changes: residuals(moved(changes)), no_change, ftol=2e-2, xtol=1e-7, max_nfev=steps)
    return moved(fit.x.tolist())


def free(bench: Bench, scales: Mapping[str, float]) -> dict[str, float]:
    """The scales of those parameters that the user has not set."""
    return {name: scale for name, scale in scales.items() if name not in bench.given}


def meets_goal(error: float, goal: float, floor: float) -> bool:
    """Whether an error is small enough, allowing for a floor that no pulse can remove."""
    return error <= goal + 2 * floor


def shortest(
    bench: Bench,
    tune: Callable[[int], Trial],
    min_samples: float,
    *,
    goal: float,
    usable: float,
    growth: float = FINE_GROWTH,
    max_trials: int = _MAX_TRIALS,
) -> Trial:
    """Lengthen a pulse until it keeps to the limits and meets a goal.

    Args:
        bench: Names the gate in messages.
        tune: Gives the best pulse of so many samples.
        min_samples: The length to start from.
        goal: The error that is good enough.
        usable: If no length meets the goal, the best is still taken up to this error, which a
            verification then shows.
        growth: The ratio of each length to the one before.
        max_trials: The most lengths to try.

    Raises:
        InputError: No pulse is usable.
    """
    trials: list[Trial] = []
    samples = max(MIN_TUNED_SAMPLES, ceil(min_samples))
    while len(trials) < max_trials and samples <= MAX_TUNED_SAMPLES:
        trial = tune(samples)
        if meets_goal(trial.error, goal, trial.floor) and not trial.breach:
            return trial
        trials.append(trial)
        samples = max(samples + 1, round(samples * growth))
    if not trials:
        raise bench.failure(f"within the limits it takes over {MAX_TUNED_SAMPLES} samples")
    usable_trials = [trial for trial in trials if trial.error <= usable]
    return accepted(bench, best_of(usable_trials or trials), usable)


def best_of(trials: Sequence[Trial]) -> Trial:
    """The one with the least error, among those that keep to the limits if any do."""
    return min(trials, key=lambda trial: (trial.breach is not None, trial.error))


def accepted(bench: Bench, trial: Trial, usable: float) -> Trial:
    """The trial, unless it breaches a limit or its error is above `usable`, which raises `InputError`."""
    if trial.breach:
        raise bench.failure(trial.breach)
    if not trial.error <= usable:  # a NaN fails too
        raise bench.failure(f"the best pulse has an error of {trial.error:.2g}")
    return trial
