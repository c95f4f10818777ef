"""What a pulse program does to the device."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from qga.device.spectrum import Spectrum
from qga.dynamics.simulator import Simulator
from qga.pulse.schedule import Schedule


class Simulation:
    def __init__(self, schedule: Schedule, spectra: Mapping[str, Spectrum], *, noisy: bool) -> None:
        self.schedule, self._spectra = schedule, spectra

    @cached_property
    def state(self) -> np.ndarray:
        """The final amplitudes from the ground state, without decoherence, with an axis of levels for each qubit."""
        simulator = Simulator(self._spectra, self.schedule.device.dt_ns, noisy=False)
        levels = [spectrum.levels for spectrum in self._spectra.values()]
        return simulator.propagator(self.schedule, self.schedule.input_qubits)[:, 0].reshape(levels)
