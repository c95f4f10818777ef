"""Slow errors in the controls, which pulses can be made robust to."""

from dataclasses import dataclass
from math import isfinite

from qga.support.errors import InputError


@dataclass(frozen=True)
class Drift:
    """A relative error of all drive amplitudes, and a detuning of all qubits."""

    amplitude: float = 0
    frequency_mhz: float = 0

    def __post_init__(self) -> None:
        if not (isfinite(self.amplitude) and isfinite(self.frequency_mhz)):
            raise InputError(f"a drift must be finite, got {self.amplitude} and {self.frequency_mhz} MHz")

    def samples(self) -> list["Drift"]:
        """What a robust error is the mean over: no drift, and each kind alone in both directions."""
        amplitudes = [Drift(amplitude=sign * self.amplitude) for sign in (-1, 1) if self.amplitude]
        detunings = [Drift(frequency_mhz=sign * self.frequency_mhz) for sign in (-1, 1) if self.frequency_mhz]
        return [Drift(), *amplitudes, *detunings]
