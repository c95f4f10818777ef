"""Waveforms with amplitudes. An amplitude of 1 is the limit of the port that plays the pulse."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np

from qga.pulse.waveforms import Waveform
from qga.support.errors import InputError


def require_finite(owner: object, *names: str) -> None:
    """Refuse an object unless each of these attributes is a finite real number."""
    for name in names:
        value = getattr(owner, name)
        # `float` comes first because the test for `Real` is slow.
        if not isinstance(value, float | Real) or not math.isfinite(value):
            raise InputError(f"{type(owner).__name__}: {name} must be a finite real number, got {value!r}")


def _require_waveform(owner: object, wave: object) -> None:
    if not isinstance(wave, Waveform):
        raise InputError(f"{type(owner).__name__} needs a waveform such as Gaussian(40), got {wave!r:.60}")


@dataclass(frozen=True)
class RealPulse:
    """`scale · wave`, with no carrier: for a flux or coupler port.

    Attributes:
        wave: Its shape.
        scale: Its amplitude, as a fraction of the port's limit. Flux can only be negative.

    Example:
        >>> from qga.pulse import RealPulse, Samples
        >>> RealPulse(Samples.of([0.5, 1, 0.5]), -0.2).envelope().tolist()
        [-0.1, -0.2, -0.1]
    """

    wave: Waveform
    scale: float = 1.0

    def __post_init__(self) -> None:
        _require_waveform(self, self.wave)
        require_finite(self, "scale")

    @property
    def samples(self) -> int:
        """Its length in samples."""
        return self.wave.samples

    def scaled(self, factor: float) -> Self:
        """A copy with `factor` times the amplitude. The waveform is not sampled again."""
        return replace(self, scale=self.scale * factor)

    def envelope(self) -> np.ndarray:
        """The real samples, as fractions of the port's limit; shape (samples,)."""
        return self.scale * self.wave.values


@dataclass(frozen=True)
class IQPulse:
    """`scale_i · wave_i + j · scale_q · wave_q` on a frame's carrier.

    Attributes:
        wave_i: The shape that is in phase with the carrier.
        scale_i: Its amplitude, as a fraction of the port's limit.
        wave_q: The shape in quadrature, if there is one. It must be as long as `wave_i`.
        scale_q: Its amplitude.
        phase: The angle of the pulse's axis from the frame's, in radians.
        modulation: A detuning from the frame, in cycles per sample. It adds no phase at the centre.

    Example:
        A DRAG pulse, and one of half its amplitude.

        >>> from qga.pulse import Gaussian, GaussianDerivative, IQPulse
        >>> drag = IQPulse(Gaussian(40), 0.8, GaussianDerivative(40), 0.1)
        >>> half = drag.scaled(0.5)
        >>> half.scale_i, half.scale_q
        (0.4, 0.05)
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
        """Its length in samples."""
        return self.wave_i.samples

    def scaled(self, factor: float) -> Self:
        """A copy with `factor` times both amplitudes. The waveforms are not sampled again."""
        return replace(self, scale_i=self.scale_i * factor, scale_q=self.scale_q * factor)

    def envelope(self) -> np.ndarray:
        """The complex samples, as fractions of the port's limit; shape (samples,).

        `phase` is left out. It goes to the carrier, so that pulses about different axes share their samples.
        """
        in_phase = self.wave_i.values
        quadrature = self.wave_q.values if self.wave_q else 0
        envelope = self.scale_i * in_phase + 1j * self.scale_q * quadrature
        if not self.modulation:
            return envelope
        return envelope * np.exp(-2j * np.pi * self.modulation * self.wave_i.times())
