"""What all calibrations share: sweeping, polishing, and finding the shortest pulse that is good enough."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import numpy as np

from qga.physics.tuning.bench import Bench, Values
from qga.pulse.ir import Block
from qga.support.errors import InputError

Residuals = Callable[[Values], np.ndarray]

# The error is far from monotonic in the length, with narrow dips where a sideband misses a transition.
_GROWTH = 1.04
_MAX_TRIALS = 60
MAX_TUNED_SAMPLES = 20_000
_SWEEP_POINTS = 7
POOR_ERROR = 5e-4


@dataclass(frozen=True)
class Trial:
    """A tuned gate's parameters, its coherent error, and the limit that it breaches, if any."""

    values: Values
    error: float
    breach: str | None
    floor: float = 0.0  # the error that always-on coupling would cause in that time, whatever the pulse


class Procedure(Protocol):
    def specimen(self) -> Block:
        """A first guess at the gate. Its samples go into the cache key, so that a changed waveform is noticed."""

    def calibrate(self) -> Trial: ...

    def poor_error(self) -> float | None:
        """The error of the gate with only the given parameters, if it is far above the goal."""


def sweep(residuals: Residuals, guess: Values, spans: Mapping[str, float]) -> Values:
    """For each parameter in turn, a coarse sweep within its span of the guess, then a fine one about the best."""
    best = dict(guess)
    for zoom in (1, 2 / _SWEEP_POINTS):
        for name, span in spans.items():
            points = [best | {name: best[name] + step} for step in zoom * span * np.linspace(-1, 1, _SWEEP_POINTS)]
            best = min(points, key=lambda point: float(np.linalg.norm(residuals(point))))
    return best


def polish(residuals: Residuals, guess: Values, scales: Mapping[str, float], *, steps: int = 12) -> Values:
    """The least squared residuals near `guess`. `scales` names what may vary, with the size of a plausible change."""
    from scipy.optimize import least_squares  # slow to import, and a warm run never calibrates

    def moved(changes: Sequence[float]) -> Values:
        return guess | {
            name: guess[name] + scale * change for (name, scale), change in zip(scales.items(), changes, strict=True)
        }

    if not scales:
        return guess
    fit = least_squares(
        lambda changes: residuals(moved(changes)), np.zeros(len(scales)), ftol=2e-2, xtol=1e-7, max_nfev=steps
    )
    return moved(fit.x.tolist())


def free(bench: Bench, scales: Mapping[str, float]) -> dict[str, float]:
    """Those that the user has not fixed."""
    return {name: scale for name, scale in scales.items() if name not in bench.given}


def shortest(
    bench: Bench,
    tune: Callable[[int], Trial],
    min_samples: float,
    *,
    goal: float,
    usable: float,
    growth: float = _GROWTH,
    most: int = _MAX_TRIALS,
) -> Trial:
    """Lengthen a pulse from `min_samples` until it keeps to the limits with an error of at most `goal`.

    If no length does, the best is still used while its error is under `usable`; the verdict then shows that error.
    """
    trials: list[Trial] = []
    samples = max(4, ceil(min_samples))
    while len(trials) < most and samples <= MAX_TUNED_SAMPLES:
        trials.append(trial := tune(samples))
        if trial.error <= goal + 2 * trial.floor and not trial.breach:
            return trial
        samples = max(samples + 1, round(samples * growth))
    if not trials:
        raise InputError(f"cannot calibrate {bench.what}: within the limits it takes over {MAX_TUNED_SAMPLES} samples")
    return accepted(
        bench, min(trials, key=lambda trial: (trial.error > usable, trial.breach is not None, trial.error)), usable
    )


def accepted(bench: Bench, trial: Trial, usable: float) -> Trial:
    if trial.breach:
        raise InputError(f"cannot calibrate {bench.what}: {trial.breach}")
    if not trial.error <= usable:
        raise InputError(f"cannot calibrate {bench.what}: the best pulse has an error of {trial.error:.2g}")
    return trial
