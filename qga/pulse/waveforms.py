"""Pulse shapes of unit height. Each is sampled at the middle of every sample, so it stays symmetric in time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from qga.pulse.units import require_unit, whole_samples
from qga.support.errors import InputError, blaming_user_code, did_you_mean

_EDGE_SIGMAS = 3


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Waveform:
    """A shape that lasts `samples` samples. A subclass lists its parameters as attributes and defines `shape`.

    Parameters are times, counted in samples, unless `units` maps their names to `"Hz"` (cycles per sample) or `""`.
    """

    samples: int
    units: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        own = cls.__dict__.get("units", {})
        if not isinstance(own, Mapping):
            raise InputError(f"{cls.__name__}: units maps parameters' names to their units, got {own!r:.60}")
        names = cls.parameter_fields()
        for name, unit in own.items():
            if name not in names:
                hint = did_you_mean(str(name), names)
                raise InputError(f"{cls.__name__}: units names {name!r}, which is not a parameter{hint}")
            require_unit(f"{cls.__name__}: the unit of {name}", unit)
        # Inherited parameters keep their units.
        declared = (getattr(base, "units", {}) for base in reversed(cls.__mro__))
        cls.units = {name: unit for units in declared for name, unit in units.items()}

    def __post_init__(self) -> None:
        samples = whole_samples(self.samples, f"{type(self).__name__} must last", least=1)
        object.__setattr__(self, "samples", samples)

    def shape(self, time: np.ndarray) -> np.ndarray:
        """The height at times counted in samples from the centre."""
        raise NotImplementedError

    @classmethod
    def parameter_fields(cls) -> dict[str, Any]:
        return {field.name: field for field in fields(cls)[1:]}

    def times(self) -> np.ndarray:
        """The middle of each sample, counted from the centre."""
        return np.arange(self.samples) - (self.samples - 1) / 2

    @cached_property
    def values(self) -> np.ndarray:
        """The samples. They are computed once, however many pulses scale them."""
        with blaming_user_code(f"waveform {type(self).__name__}"), np.errstate(all="ignore"):
            values = np.asarray(self.shape(self.times()))
            if values.shape not in ((), (self.samples,)) or np.iscomplexobj(values) or not np.isfinite(values).all():
                raise InputError(f"{self!r:.80}: shape must give one finite real number for each sample")
        return np.broadcast_to(values.astype(float), self.samples)


class Gaussian(Waveform):
    """A Gaussian, lowered and rescaled so that it starts and ends at zero. By default it is six sigmas long."""

    sigma: float | None = None

    def _sigma_and_edge(self) -> tuple[float, float]:
        sigma = self.samples / (2 * _EDGE_SIGMAS) if self.sigma is None else self.sigma
        if not sigma > 0:
            raise InputError(f"{self}: sigma must be above 0")
        return sigma, np.exp(-0.5 * (self.samples / 2 / sigma) ** 2)

    def shape(self, time: np.ndarray) -> np.ndarray:
        sigma, edge = self._sigma_and_edge()
        return (np.exp(-0.5 * (time / sigma) ** 2) - edge) / (1 - edge)


class GaussianDerivative(Gaussian):
    """The slope of `Gaussian`, per sigma."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        sigma, edge = self._sigma_and_edge()
        return -time / sigma * np.exp(-0.5 * (time / sigma) ** 2) / (1 - edge)


class SineSquared(Waveform):
    """One hump of sin²."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.cos(np.pi * time / self.samples) ** 2


class FlatTop(Waveform):
    """A plateau between two sin² ramps. By default each takes a quarter of the length."""

    ramp: float | None = None

    def shape(self, time: np.ndarray) -> np.ndarray:
        from_edge = self.samples / 2 - np.abs(time)
        ramp = self.samples / 4 if self.ramp is None else self.ramp
        return np.sin(np.pi / 2 * np.minimum(from_edge / ramp, 1)) ** 2


class Cosine(Waveform):
    """cos(2π·frequency·t + phase) about the centre. By default it is the half period that starts and ends at zero."""

    frequency: float | None = None
    phase: float = 0.0
    units: ClassVar[Mapping[str, str]] = {"frequency": "Hz", "phase": ""}

    def shape(self, time: np.ndarray) -> np.ndarray:
        frequency = 0.5 / self.samples if self.frequency is None else self.frequency
        return np.cos(2 * np.pi * frequency * time + self.phase)


class Constant(Waveform):
    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.ones_like(time)


class Samples(Waveform):
    """Given heights: `Samples.of([0, 0.5, 1, 0.5, 0])`."""

    heights: tuple[float, ...]

    @classmethod
    def of(cls, heights: Iterable[float]) -> "Samples":
        listed = tuple(heights.tolist() if isinstance(heights, np.ndarray) else heights)
        return cls(len(listed), listed)

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.array(self.heights)

    def __repr__(self) -> str:
        return f"Samples({self.samples})"


class Centred(Waveform):
    """A shorter waveform with zeros on both sides."""

    inner: Waveform

    def shape(self, time: np.ndarray) -> np.ndarray:
        spare = self.samples - self.inner.samples
        return np.pad(self.inner.values, (spare // 2, spare - spare // 2))
