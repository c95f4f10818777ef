"""Least-squares fits with honest errors."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qga.protocols.routine import Estimate

SIGNIFICANCE = 5
"""How many standard errors a signal must be from zero."""

_SPARE_POINTS = 2  # beyond the number of parameters, so that the scatter says something
_MOST_TRIALS = 1000
_FEW_SHOTS_PER_POINT = 10
_ZERO_PADDING = 8  # makes a spectrum this many times finer


class FitError(Exception):
    """The data does not determine what was asked.

    Raise it in a protocol's fit, with a message that says what to change. The action keeps its
    data, the report shows the message, and the calibration is left alone.
    """


def shot_error(probability: Any, nshots: int) -> np.ndarray:
    """The binomial standard error, which stays above zero when every shot agrees."""
    smoothed = (np.asarray(probability) * nshots + 1) / (nshots + 2)
    return np.sqrt(smoothed * (1 - smoothed) / nshots)


def require_points(count: int, parameters: int) -> None:
    """Fail if there are too few points for a model with this many parameters."""
    needed = parameters + _SPARE_POINTS
    if count < needed:
        raise FitError(f"too few points: {count}, and fitting {parameters} parameters takes {needed}")


def fit_curve(
    model: Callable[..., np.ndarray],
    x: Any,
    y: Any,
    guess: Mapping[str, float],
    *,
    nshots: int | None = None,
    sigma: Any = None,
) -> dict[str, Estimate]:
    """Fit a model to points by least squares, and estimate each parameter's error.

    The points' errors come from `nshots`, `sigma`, or else their scatter. Where the scatter about
    the curve is larger than the errors given, the estimates' errors grow to match.

    Args:
        model: `model(x, **parameters)` gives the curve at all points, shape (points,).
        x: What the model takes: shape (points,), or (variables, points) for a sweep of several.
        y: The measured values, shape (points,).
        guess: A starting value for each parameter, by name. One that is called `contrast` must
            come out five standard errors from zero.
        nshots: If `y` are probabilities, the shots behind each. It takes the place of `sigma`.
        sigma: The standard errors of `y`, shape (points,).

    Returns:
        An estimate for each name of `guess`.

    Raises:
        FitError: If there are not two more points than parameters, if the fit does not converge
            or does not determine them, or if the contrast is lost in the noise.

    Example:
        >>> def decay(x, contrast, time_us):
        ...     return contrast * np.exp(-x / time_us)
        >>> x = np.linspace(0, 100, 20)
        >>> guess = {"contrast": 1.0, "time_us": 20.0}
        >>> fitted = fit_curve(decay, x, decay(x, 0.9, 30.0), guess, nshots=1000)
        >>> round(fitted["time_us"].value, 1)
        30.0
    """
    from scipy.optimize import OptimizeWarning, curve_fit  # slow to import

    y = np.asarray(y, float)
    require_points(len(y), len(guess))
    if nshots:
        sigma = shot_error(y, nshots)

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
            chi_squared = float(np.sum(((curve(x, *values) - y) / sigma) ** 2))
            covariance *= max(1.0, chi_squared / (len(y) - len(guess)))
        errors = np.sqrt(np.diag(covariance))
    if not np.isfinite([*values, *errors]).all():
        raise FitError("the data does not determine the parameters")
    fitted = {
        name: Estimate(float(value), float(error)) for name, value, error in zip(guess, values, errors, strict=True)
    }
    contrast = fitted.get("contrast")
    if contrast is not None and not abs(contrast.value) > SIGNIFICANCE * contrast.error:
        raise FitError(f"no signal stands out from the noise: the contrast is {contrast}")
    return fitted


def trial_frequencies(x: np.ndarray, y: np.ndarray, lowest: float, highest: float, step: float) -> np.ndarray:
    """The frequencies to try for a first guess, in cycles per unit of `x`.

    They fill the whole range. In a long sweep, where each trial costs more too, they fill only
    the part about the spectrum's peak.
    """
    if (highest - lowest) / step > _MOST_TRIALS:
        lowest = max(lowest, min(_spectral_peak(x, y), highest) - _MOST_TRIALS / 2 * step)
        highest = min(highest, lowest + _MOST_TRIALS * step)
    return np.arange(lowest, highest, step)


def _spectral_peak(x: np.ndarray, y: np.ndarray) -> float:
    order = np.argsort(x)
    even_x = np.linspace(x.min(), x.max(), len(x))
    even_y = np.interp(even_x, x[order], y[order])
    padded = _ZERO_PADDING * len(x)
    spectrum = np.abs(np.fft.rfft(even_y - y.mean(), padded))
    return np.fft.rfftfreq(padded, even_x[1] - even_x[0])[spectrum.argmax()]


def best_wave(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """A guess at the parameters of `cosine`, among the frequencies that the spacing resolves."""
    require_points(len(np.unique(x)), 4)
    span = np.ptp(x)
    nyquist = (len(x) - 1) / 2 / span
    # From a fifth of a cycle over the sweep, in steps of a tenth.
    frequencies = trial_frequencies(x, y, 0.2 / span, nyquist, 0.1 / span)
    guesses = [wave_at(frequency, x, y) for frequency in frequencies]
    return min(guesses, key=lambda guess: squared_miss(cosine(x, **guess), y))


def wave_at(frequency: float, x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """The parameters of the `cosine` of this frequency that fits best, which is a linear problem."""
    angles = 2 * np.pi * frequency * x
    basis = np.column_stack([np.ones(len(x)), np.cos(angles), np.sin(angles)])
    offset, even, odd = np.linalg.lstsq(basis, y)[0]
    return {"offset": offset, "contrast": np.hypot(even, odd), "frequency": frequency, "phase": np.arctan2(-odd, even)}


def cosine(x: Any, offset: float, contrast: float, frequency: float, phase: float = 0.0) -> np.ndarray:
    """A wave, with `frequency` in cycles per unit of `x` and `phase` in radians."""
    return offset + contrast * np.cos(2 * np.pi * frequency * x + phase)


def squared_miss(predicted: np.ndarray, measured: np.ndarray) -> float:
    """The sum of squares by which first guesses are compared."""
    return float(np.sum((predicted - measured) ** 2))


def values_of(fitted: Mapping[str, Estimate]) -> dict[str, float]:
    """The parameters without their errors, as a model takes them."""
    return {name: estimate.value for name, estimate in fitted.items()}
