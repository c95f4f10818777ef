"""Pulse shapes of unit height. Each is sampled at the middle of every sample, so it stays symmetric in time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Waveform(ABC):
    """A shape that lasts `samples` samples."""

    samples: int

    @abstractmethod
    def shape(self, time: np.ndarray) -> np.ndarray:
        """The height at times counted in samples from the centre."""

    def times(self) -> np.ndarray:
        """The middle of each sample, counted from the centre."""
        return np.arange(self.samples) - (self.samples - 1) / 2

    def sample(self) -> np.ndarray:
        return self.shape(self.times())


@dataclass(frozen=True)
class Gaussian(Waveform):
    """A Gaussian six sigmas long, lowered and rescaled so that it starts and ends at zero."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        edge = np.exp(-4.5)
        return (np.exp(-0.5 * (6 * time / self.samples) ** 2) - edge) / (1 - edge)


@dataclass(frozen=True)
class GaussianDerivative(Waveform):
    """The slope of `Gaussian`, per sample."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        sigma = self.samples / 6
        return -time / sigma**2 * np.exp(-0.5 * (time / sigma) ** 2) / (1 - np.exp(-4.5))


@dataclass(frozen=True)
class SineSquared(Waveform):
    """One hump of sin²."""

    def shape(self, time: np.ndarray) -> np.ndarray:
        return np.cos(np.pi * time / self.samples) ** 2


@dataclass(frozen=True)
class FlatTop(Waveform):
    """A plateau between two sin² ramps of `ramp_samples` each."""

    ramp_samples: int

    def shape(self, time: np.ndarray) -> np.ndarray:
        from_edge = self.samples / 2 - np.abs(time)
        return np.sin(np.pi / 2 * np.minimum(from_edge / self.ramp_samples, 1)) ** 2
