"""The units of calibrated parameters, and durations in whole samples."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from qga.support.errors import InputError

Unit = Literal["s", "Hz", ""]

MAX_SAMPLES = 50_000_000
_UNIT_SYMBOLS = ("s", "ms", "us", "µs", "ns", "Hz", "kHz", "MHz", "GHz")
_SIGNATURE = "write Parameter(unit, description, default)"
_ROUNDING_ERROR = 1e-6  # samples


class CalibratedTime(float):
    """A calibrated time in samples. Given as a duration, it is rounded to the nearest sample."""


def whole_samples(duration: object, subject: str, least: int) -> int:
    """A duration as an `int`, from `least` to `MAX_SAMPLES`.

    `subject` starts the message that refuses any other, as in "Gaussian must last".
    """
    if isinstance(duration, int | Integral) and least <= int(duration) <= MAX_SAMPLES:
        return int(duration)
    if isinstance(duration, Real) and least - 0.5 < float(duration) <= MAX_SAMPLES:
        nearest = round(float(duration))
        if isinstance(duration, CalibratedTime) or abs(float(duration) - nearest) < _ROUNDING_ERROR:
            return nearest
    raise InputError(f"{subject} a whole number of samples from {least} to {MAX_SAMPLES:,}, got {duration!r}")


def require_unit(subject: str, unit: object) -> None:
    """Refuse anything but a `Unit`. `subject` starts the message."""
    if not isinstance(unit, str) or unit not in get_args(Unit):
        raise InputError(f"{subject} is 's', 'Hz' or '', got {unit!r:.60}")


@dataclass(frozen=True)
class Parameter:
    """A calibrated number of a gate implementation.

    Attributes:
        unit: With `"s"` the value reaches the implementation in samples, with `"Hz"` in cycles per
            sample, and with `""` as it is.
        description: What it means.
        default: Its value, in `unit`, unless the calibration has one.
        optional: Whether it may be absent even without a default.

    Example:
        >>> from qga.pulse import Parameter
        >>> duration = Parameter("s", "of the pulse", default=40e-9)
        >>> duration.in_samples(duration.default, dt_ns=0.25)
        160.0
    """

    unit: Unit = ""
    description: str = ""
    default: float | None = None
    optional: bool = False

    def __post_init__(self) -> None:
        require_unit("a parameter's unit", self.unit)
        if not isinstance(self.description, str) or self.description in _UNIT_SYMBOLS:
            raise InputError(f"{self.description!r:.60} is not a parameter's description; {_SIGNATURE}")
        if not isinstance(self.optional, bool):
            raise InputError(f"a parameter's `optional` is True or False, got {self.optional!r:.60}")
        if self.default is None:
            return
        if not isinstance(self.default, Real) or not math.isfinite(self.default):
            raise InputError(f"a parameter's default is a finite number, got {self.default!r:.60}; {_SIGNATURE}")
        # No schedule is that long, so the number is in another unit.
        if self.unit == "s" and abs(self.default) >= 1:
            raise InputError(f"the default of a parameter in 's' is in seconds, such as 40e-9, got {self.default!r}")

    @property
    def required(self) -> bool:
        """Whether the calibration must have a value for it."""
        return self.default is None and not self.optional

    def in_samples(self, value: float, dt_ns: float) -> float:
        """A value in `unit` as an implementation gets it, on a device with samples of `dt_ns`."""
        if self.unit == "s":
            # The rounding undoes the division's error, so that a whole number of samples stays whole.
            return CalibratedTime(round(value / (dt_ns * 1e-9), 9))
        if self.unit == "Hz":
            return value * dt_ns * 1e-9
        return value
