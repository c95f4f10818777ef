"""Pulse shapes of unit height. Each is sampled at the middle of every sample, so it stays symmetric in time."""

from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from qga.pulse.units import require_unit, whole_samples
from qga.support.errors import InputError, blaming_user_code, did_you_mean

_EDGE_SIGMAS = 3


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Waveform:
    """The shape of a pulse, without its amplitude.

    A subclass lists its parameters as annotated attributes and defines `shape`. It becomes a frozen
    dataclass, which takes `samples` and then those parameters.

    Attributes:
        samples: Its length, a whole number from 1.
        units: The unit of each parameter that is not a time in samples: `"Hz"` for a frequency in
            cycles per sample, or `""` for a plain number.

    Example:
        >>> from qga.pulse import Waveform
        >>> class Triangle(Waveform):
        ...     half_width: float
        ...
        ...     def shape(self, time):
        ...         return 1 - abs(time) / self.half_width
        >>> Triangle(5, half_width=2).values.tolist()
        [0.0, 0.5, 1.0, 0.5, 0.0]
    """

    samples: int
    units: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        _check_units(cls)
        # Inherited parameters keep their units.
        units: dict[str, str] = {}
        for base in reversed(cls.__mro__):
            units.update(getattr(base, "units", {}))
        cls.units = units

    def __post_init__(self) -> None:
        samples = whole_samples(self.samples, f"{type(self).__name__} must last", least=1)
        object.__setattr__(self, "samples", samples)

    def shape(self, time: np.ndarray) -> np.ndarray:
        """The height at each time.

        Args:
            time: Counted in samples from the centre; shape (samples,).

        Returns:
            Finite real numbers; shape (samples,).
        """
        raise NotImplementedError

    @classmethod
    def parameter_fields(cls) -> dict[str, Field[Any]]:
        """The dataclass fields after `samples`, by name."""
        return {field.name: field for field in fields(cls)[1:]}

    def times(self) -> np.ndarray:
        """The middle of each sample, counted in samples from the centre; shape (samples,)."""
        return np.arange(self.samples) - (self.samples - 1) / 2

    @cached_property
    def values(self) -> np.ndarray:
        """The heights, read-only; shape (samples,). They are computed once, however many pulses scale them."""
        with blaming_user_code(f"waveform {type(self).__name__}"), np.errstate(all="ignore"):
            values = np.asarray(self.shape(self.times()))
            fits = values.shape in ((), (self.samples,))  # one number stands for a constant
            if not fits or np.iscomplexobj(values) or not np.isfinite(values).all():
                raise InputError(f"{self!r:.80}: shape must give one finite real number for each sample")
        return np.broadcast_to(values.astype(float), self.samples)


def _check_units(cls: type[Waveform]) -> None:
    units = cls.__dict__.get("units", {})
    if not isinstance(units, Mapping):
        raise InputError(f"{cls.__name__}: units maps parameters' names to their units, got {units!r:.60}")
    names = cls.parameter_fields()
    for name, unit in units.items():
        if name not in names:
            hint = did_you_mean(str(name), names)
            raise InputError(f"{cls.__name__}: units names {name!r}, which is not a parameter{hint}")
        require_unit(f"{cls.__name__}: the unit of {name}", unit)


class Gaussian(Waveform):
    """A Gaussian, lowered and rescaled so that it starts and ends at zero and peaks at 1.

    Attributes:
        sigma: Its standard deviation in samples, by default a sixth of the length.
    """

    sigma: float | None = None

    def _sigma_and_edge(self) -> tuple[float, float]:
        """The width, and the height at both ends before the Gaussian is lowered."""
        sigma = self.samples / (2 * _EDGE_SIGMAS) if self.sigma is None else self.sigma
        if not sigma > 0:
            raise InputError(f"{self}: sigma must be above 0")
        edge = np.exp(-0.5 * (self.samples / 2 / sigma) ** 2)
        return sigma, edge

    def shape(self, time: np.ndarray) -> np.ndarray:
        sigma, edge = self._sigma_and_edge()
        return (np.exp(-0.5 * (time / sigma) ** 2) - edge) / (1 - edge)


class GaussianDerivative(Gaussian):
    """The slope of the `Gaussian` with the same `sigma`, times sigma: the quadrature of a DRAG pulse."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        sigma, edge = self._sigma_and_edge()
        return -time / sigma * np.exp(-0.5 * (time / sigma) ** 2) / (1 - edge)


class SineSquared(Waveform):
    """One hump of sin², from zero to 1 and back."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.cos(np.pi * time / self.samples) ** 2


class FlatTop(Waveform):
    """A plateau at 1 between two sin² ramps.

    Attributes:
        ramp: The length of each ramp in samples, by default a quarter of the whole.

    Example:
        >>> from qga.pulse import FlatTop
        >>> FlatTop(6, ramp=2).values.round(2).tolist()
        [0.15, 0.85, 1.0, 1.0, 0.85, 0.15]
    """

    ramp: float | None = None

    def shape(self, time: np.ndarray) -> np.ndarray:
        from_edge = self.samples / 2 - np.abs(time)
        ramp = self.samples / 4 if self.ramp is None else self.ramp
        return np.sin(np.pi / 2 * np.minimum(from_edge / ramp, 1)) ** 2


class Cosine(Waveform):
    """cos(2π·frequency·t + phase), with t in samples from the centre.

    Attributes:
        frequency: In cycles per sample. By default the waveform is the half period that starts and
            ends at zero.
        phase: At the centre, in radians.
    """

    frequency: float | None = None
    phase: float = 0.0
    units: ClassVar[Mapping[str, str]] = {"frequency": "Hz", "phase": ""}

    def shape(self, time: np.ndarray) -> np.ndarray:
        frequency = 0.5 / self.samples if self.frequency is None else self.frequency
        return np.cos(2 * np.pi * frequency * time + self.phase)


class Constant(Waveform):
    """A height of 1 throughout. It has no ramps, so the device's slew limit caps its amplitude."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.ones_like(time)


class Samples(Waveform):
    """A waveform given sample by sample. Make one with `of`.

    Attributes:
        heights: One real number for each sample.
    """

    heights: tuple[float, ...]

    @classmethod
    def of(cls, heights: Iterable[float]) -> "Samples":
        """The waveform with these heights, and as many samples.

        Example:
            >>> from qga.pulse import Samples
            >>> Samples.of([0, 0.5, 1, 0.5, 0]).samples
            5
        """
        listed = tuple(heights.tolist() if isinstance(heights, np.ndarray) else heights)
        return cls(len(listed), listed)

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.array(self.heights)

    def __repr__(self) -> str:
        return f"Samples({self.samples})"


class Centred(Waveform):
    """A shorter waveform, `inner`, with zeros on both sides."""

    inner: Waveform

    def shape(self, time: np.ndarray) -> np.ndarray:
        spare = self.samples - self.inner.samples
        before = spare // 2
        return np.pad(self.inner.values, (before, spare - before))
