"""Slow errors in the controls, which pulses can be made robust to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from qga.device.spectrum import Spectrum
from qga.physics.dynamics.model import DeviceModel
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError


@dataclass(frozen=True)
class Drift:
    """An error that stays the same during a circuit.

    Attributes:
        amplitude: The relative error of all drive amplitudes.
        frequency_mhz: The detuning of all qubits.
    """

    amplitude: float = 0
    frequency_mhz: float = 0

    def __post_init__(self) -> None:
        if not (isfinite(self.amplitude) and isfinite(self.frequency_mhz)):
            raise InputError(f"a drift must be finite, got {self.amplitude} and {self.frequency_mhz} MHz")

    @property
    def frequency_ghz(self) -> float:
        """The detuning in the unit of the Hamiltonian."""
        return 1e-3 * self.frequency_mhz

    def samples(self) -> list["Drift"]:
        """What a robust error is the mean over: no drift, and each kind alone in both directions."""
        samples = [Drift()]
        if self.amplitude:
            samples += [Drift(amplitude=-self.amplitude), Drift(amplitude=self.amplitude)]
        if self.frequency_mhz:
            samples += [Drift(frequency_mhz=-self.frequency_mhz), Drift(frequency_mhz=self.frequency_mhz)]
        return samples

    def scaled(self, schedule: Schedule) -> Schedule:
        """The schedule with its drives off by `amplitude`."""
        gain = 1 + self.amplitude
        signals = tuple(
            replace(signal, envelope_ghz=signal.envelope_ghz * gain) if signal.line == "drive" else signal
            for signal in schedule.signals
        )
        return replace(schedule, signals=signals)

    def detuned(self, device_model: DeviceModel) -> DeviceModel:
        """The device with its qubits off by `frequency_mhz`."""
        return _DetunedModel(device_model, self.frequency_ghz)


class _DetunedModel(DeviceModel):
    """Another model's qubits with detuning·N added to each Hamiltonian."""

    def __init__(self, nominal: DeviceModel, detuning_ghz: float) -> None:
        super().__init__(nominal.device)
        self._nominal = nominal
        self._detuning_ghz = detuning_ghz

    def spectra(self, qubit_names: Iterable[str], *, extra_levels: int = 0) -> dict[str, Spectrum]:
        nominal = self._nominal.spectra(qubit_names, extra_levels=extra_levels)
        return {
            name: replace(each, energies_ghz=each.energies_ghz + self._detuning_ghz * np.arange(each.levels))
            for name, each in nominal.items()
        }
