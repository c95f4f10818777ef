"""Waveforms with amplitudes. An amplitude of 1 is the limit of the port that plays the pulse."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np

from qga.pulse.waveforms import Waveform
from qga.support.errors import InputError


def require_finite(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if not isinstance(value, float | Real) or not math.isfinite(value):
            raise InputError(f"{type(owner).__name__}: {name} must be a finite real number, got {value!r}")


def _require_waveform(owner: object, wave: object) -> None:
    if not isinstance(wave, Waveform):
        raise InputError(f"{type(owner).__name__} needs a waveform such as Gaussian(40), got {wave!r:.60}")


@dataclass(frozen=True)
class RealPulse:
    """`scale · wave`, with no carrier: for a flux or coupler port."""

    wave: Waveform
    scale: float = 1.0

    def __post_init__(self) -> None:
        _require_waveform(self, self.wave)
        require_finite(self, "scale")

    @property
    def samples(self) -> int:
        return self.wave.samples

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)

    def envelope(self) -> np.ndarray:
        return self.scale * self.wave.values


@dataclass(frozen=True)
class IQPulse:
    """`scale_i · wave_i + j · scale_q · wave_q` on a frame's carrier.

    `phase` turns its axis, and `modulation`, in cycles per sample, detunes it about its centre.
    """

    wave_i: Waveform
    scale_i: float = 1.0
    wave_q: Waveform | None = None
    scale_q: float = 1.0
    phase: float = 0.0
    modulation: float = 0.0

    def __post_init__(self) -> None:
        _require_waveform(self, self.wave_i)
        require_finite(self, "scale_i", "scale_q", "phase", "modulation")
        if self.wave_q is not None:
            _require_waveform(self, self.wave_q)
            if self.wave_q.samples != self.samples:
                raise InputError(f"IQPulse: wave_i has {self.samples} samples, but wave_q has {self.wave_q.samples}")

    @property
    def samples(self) -> int:
        return self.wave_i.samples

    def scaled(self, factor: float) -> Self:
        return replace(self, scale_i=self.scale_i * factor, scale_q=self.scale_q * factor)

    def envelope(self) -> np.ndarray:
        """Without `phase`, which goes to the carrier so that pulses about different axes share their samples."""
        envelope = self.scale_i * self.wave_i.values + 1j * self.scale_q * (self.wave_q.values if self.wave_q else 0)
        return envelope * np.exp(-2j * np.pi * self.modulation * self.wave_i.times()) if self.modulation else envelope
