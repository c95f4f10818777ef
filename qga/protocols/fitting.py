"""Least-squares fits with honest errors."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qga.protocols.routine import Estimate

_SPARE_POINTS = 2
_SIGNIFICANCE = 5
_MOST_TRIALS = 1000
_FEW_SHOTS_PER_POINT = 10


class FitError(Exception):
    """The data does not determine what was asked. The calibration is left alone."""


def shot_error(probability: Any, nshots: int) -> np.ndarray:
    """The binomial standard error, which stays above zero when every shot agrees."""
    smoothed = (np.asarray(probability) * nshots + 1) / (nshots + 2)
    return np.sqrt(smoothed * (1 - smoothed) / nshots)


def require_points(count: int, parameters: int) -> None:
    if count < parameters + _SPARE_POINTS:
        raise FitError(
            f"too few points: {count}, and fitting {parameters} parameters takes {parameters + _SPARE_POINTS}"
        )


def fit_curve(
    model: Callable[..., np.ndarray],
    x: Any,
    y: Any,
    guess: Mapping[str, float],
    *,
    nshots: int | None = None,
    sigma: Any = None,
) -> dict[str, Estimate]:
    """Fit `model(x, **parameters)`. The points' errors come from `nshots`, `sigma`, or else their scatter.

    Where the scatter about the curve is larger than those errors, the estimates' errors grow to match.
    A parameter called `contrast` must come out clearly different from zero.
    """
    from scipy.optimize import OptimizeWarning, curve_fit  # slow to import

    y = np.asarray(y, float)
    require_points(len(y), len(guess))
    sigma = shot_error(y, nshots) if nshots else sigma

    def curve(x: Any, *values: float) -> np.ndarray:
        return model(x, **dict(zip(guess, values, strict=True)))

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", OptimizeWarning)
        try:
            values, covariance = curve_fit(curve, x, y, list(guess.values()), sigma, absolute_sigma=sigma is not None)
            if nshots and nshots < _FEW_SHOTS_PER_POINT * len(y):
                # Weights from few shots favour the points that fell towards 0 or 1, so take them from the curve.
                sigma = shot_error(np.clip(curve(x, *values), 0, 1), nshots)
                values, covariance = curve_fit(curve, x, y, values, sigma, absolute_sigma=True)
        except (RuntimeError, ValueError):
            raise FitError("the fit does not converge") from None
        if sigma is not None:
            covariance *= max(1.0, float(np.sum(((curve(x, *values) - y) / sigma) ** 2)) / (len(y) - len(guess)))
        errors = np.sqrt(np.diag(covariance))
    if not np.isfinite([*values, *errors]).all():
        raise FitError("the data does not determine the parameters")
    fitted = {
        name: Estimate(float(value), float(error)) for name, value, error in zip(guess, values, errors, strict=True)
    }
    if "contrast" in fitted and not abs(fitted["contrast"].value) > _SIGNIFICANCE * fitted["contrast"].error:
        raise FitError(f"no signal stands out from the noise: the contrast is {fitted['contrast']}")
    return fitted


def trial_frequencies(x: np.ndarray, y: np.ndarray, lowest: float, highest: float, step: float) -> np.ndarray:
    """The whole range, or in a long sweep, where each trial costs more too, the part about the spectrum's peak."""
    if (highest - lowest) / step > _MOST_TRIALS:
        order, even = np.argsort(x), np.linspace(x.min(), x.max(), len(x))
        spectrum = np.abs(np.fft.rfft(np.interp(even, x[order], y[order]) - y.mean(), padded := 8 * len(x)))
        peak = np.fft.rfftfreq(padded, even[1] - even[0])[spectrum.argmax()]
        lowest = max(lowest, min(peak, highest) - _MOST_TRIALS / 2 * step)
        highest = min(highest, lowest + _MOST_TRIALS * step)
    return np.arange(lowest, highest, step)


def best_wave(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """A guess at offset + contrast·cos(2π·frequency·x + phase), among the frequencies that the spacing resolves."""
    require_points(len(np.unique(x)), 4)
    frequencies = trial_frequencies(x, y, *np.array([0.2, (len(x) - 1) / 2, 0.1]) / np.ptp(x))
    guesses = [wave_at(frequency, x, y) for frequency in frequencies]
    return min(guesses, key=lambda guess: float(np.sum((cosine(x, **guess) - y) ** 2)))


def wave_at(frequency: float, x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    basis = np.column_stack([np.ones(len(x)), np.cos(2 * np.pi * frequency * x), np.sin(2 * np.pi * frequency * x)])
    offset, even, odd = np.linalg.lstsq(basis, y)[0]
    return {"offset": offset, "contrast": np.hypot(even, odd), "frequency": frequency, "phase": np.arctan2(-odd, even)}


def cosine(x: Any, offset: float, contrast: float, frequency: float, phase: float = 0.0) -> np.ndarray:
    return offset + contrast * np.cos(2 * np.pi * frequency * x + phase)


def values_of(fitted: Mapping[str, Estimate]) -> dict[str, float]:
    return {name: estimate.value for name, estimate in fitted.items()}
