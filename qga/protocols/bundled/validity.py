"""Telling a fit that found the truth from one that only found a minimum."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from qga.protocols.bundled.common import SweepData
from qga.protocols.fitting import SIGNIFICANCE, FitError, fit_curve, require_points, shot_error, values_of
from qga.protocols.routine import Estimate
from qga.support.errors import Note

_UNEXPLAINED_SHARE = 0.05  # of the points' variance
_MODEL_TOLERANCE = 0.01  # in probability: with enough shots, every model is slightly wrong
_WEAKEST_SWING = 0.1  # in probability
_LARGEST_RELATIVE_ERROR = 0.1


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """End the message of a fit that fails inside with what to change."""
    try:
        yield
    except FitError as error:
        raise FitError(f"{error}; {advice}") from None


def require_sweep(points: int, parameters: int) -> None:
    """Fail if the sweep has too few points for a model with this many parameters."""
    with advising("add points to the sweep"):
        require_points(points, parameters)


def follows(measured: np.ndarray, predicted: np.ndarray, nshots: int, variance: float) -> bool:
    """Whether a curve explains the points, but for shot noise and a small share of the signal's `variance`."""
    noise = np.mean(shot_error(np.clip(predicted, 0, 1), nshots) ** 2)
    # A mean of n squares scatters by √(2/n) of itself.
    allowed = noise * (1 + SIGNIFICANCE * np.sqrt(2 / len(measured)))
    allowed += _UNEXPLAINED_SHARE * variance + _MODEL_TOLERANCE**2
    return bool(np.mean((measured - predicted) ** 2) <= allowed)


def require_match(measured: np.ndarray, predicted: np.ndarray, nshots: int) -> None:
    """Fail if the points have another shape than the fitted curve."""
    if not follows(measured, predicted, nshots, float(np.var(measured))):
        raise FitError("the points do not follow the fitted curve")


def fit_fading(
    model: Callable[..., np.ndarray], table: Any, guess: dict[str, float], nshots: int
) -> dict[str, Estimate]:
    """Fit a sweep, with the model's parameter `decay` only if the points need it, and fail if they still stray."""
    with suppress(FitError):
        fitted = fit_curve(model, table.x, table.probability, guess, nshots=nshots)
        require_match(table.probability, model(table.x, **values_of(fitted)), nshots)
        return fitted
    guess = guess | {"decay": 1 / np.abs(table.x).max()}
    fitted = fit_curve(model, table.x, table.probability, guess, nshots=nshots)
    require_match(table.probability, model(table.x, **values_of(fitted)), nshots)
    if not fitted["decay"].value > SIGNIFICANCE * fitted["decay"].error:
        raise FitError("the points do not follow the fitted curve")
    return fitted


def require_swing(predicted: np.ndarray) -> None:
    """Fail if the fitted probability hardly changes over the sweep."""
    if np.ptp(predicted) < _WEAKEST_SWING:
        raise FitError(f"the signal changes by only {np.ptp(predicted):.2g} over the sweep")


def require_precision(name: str, estimate: Estimate) -> None:
    """Fail for a positive quantity so uncertain that its standard error would mislead."""
    if not estimate.error < _LARGEST_RELATIVE_ERROR * estimate.value:
        raise FitError(f"{name} would be {estimate}, which is too uncertain")


def require_no_alias(data: SweepData, curve: Callable[[Any], np.ndarray], step: str) -> None:
    """Fail if the checks miss the curve, as they do for a signal past the sweep's Nyquist rate.

    Args:
        data: Of one target. Without checks, it gets a remark.
        curve: The fitted probability for a table of points.
        step: The parameter that sets the sweep's step.
    """
    (target,) = data.qubits
    if target not in data.checks:
        remark(f"this data has no points between its steps, so the fit assumes that {step} resolves the signal")
        return
    checks = data.checks_of(target)
    predicted = curve(checks)
    if not follows(checks.probability, predicted, data.nshots, float(np.var(predicted))):
        raise FitError(f"points between the sweep's steps miss the fitted curve, which is an alias; change {step}")


def remark(text: str) -> None:
    """Say what a fit that succeeds had to assume."""
    warnings.warn(text, Note, stacklevel=2)


def widened(estimate: Estimate, bias: float) -> Estimate:
    """With an error that also covers a systematic one of about this size."""
    return Estimate(estimate.value, float(np.hypot(estimate.error, bias)))


def lifetime(rate: Estimate) -> Estimate:
    """1/rate, for a rate that is over 3 standard errors.

    Its interval is lopsided, so the error is that of the long side, taken 2.5 standard errors out.
    """
    lowest_rate = rate.value - 2.5 * rate.error
    return Estimate(1 / rate.value, rate.error / (rate.value * lowest_rate))
