"""The physics of one device, for all who tune, optimise or verify pulses on it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import EXTRA_LEVELS, Spectrum, qubit_spectra
from qga.physics.dynamics import noise
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.subsystem import Subsystem

# Starting scqubits costs far more than solving a few more qubits, so a device with no more than
# these is solved whole.
_SOLVED_TOGETHER = 12


class DeviceModel:
    """A device's modes, couplings and noise, and the cache key of what is tuned on them.

    Its subsystems hold the Hamiltonian and the collapse operators of `noise.CHANNELS`, and its
    integrators play the signals that `lines.delivered` lets through. A qubit is solved when it is
    first needed.

    Args:
        device: The description of the device.
        notify: Is given a phrase before scqubits has to run, which takes seconds.

    Example:
        >>> from qga.device.presets import load_device
        >>> model = DeviceModel(load_device("line", 2))
        >>> model.subsystem(["q1", "q2"]).levels
        (4, 4)
    """

    def __init__(self, device: Device, notify: Callable[[str], None] | None = None) -> None:
        self.device = device
        self._notify = notify
        # By the number of extra levels, and then by qubit.
        self._spectra: defaultdict[int, dict[str, Spectrum]] = defaultdict(dict)

    def spectra(self, qubit_names: Iterable[str], *, extra_levels: int = 0) -> dict[str, Spectrum]:
        """Each qubit by itself, in the order given.

        Args:
            qubit_names: The qubits.
            extra_levels: How many levels to keep beyond the usual ones, which are `EXTRA_LEVELS`
                more than the device states.
        """
        names = list(qubit_names)
        known = self._spectra[extra_levels]
        if not known.keys() >= set(names):
            solves_all = extra_levels == 0 and len(self.device.qubits) <= _SOLVED_TOGETHER
            qubits = self.device.qubits if solves_all else [self.device.qubit(name) for name in names]
            known |= qubit_spectra(qubits, extra_levels=EXTRA_LEVELS + extra_levels, notify=self._notify)
        return {name: known[name] for name in names}

    def subsystem(self, qubit_names: Iterable[str], *, extra_levels: int = 0) -> Subsystem:
        """These qubits with the couplings among them, the first being the most significant."""
        return Subsystem(self.spectra(qubit_names, extra_levels=extra_levels), self.device.couplings)

    def integrator(
        self, qubit_names: Iterable[str], *, noisy: bool, leaked_coherence: bool = True, extra_levels: int = 0
    ) -> Integrator:
        """A new integrator. It remembers the segments it has integrated, so it is worth keeping.

        Args:
            qubit_names: The qubits to simulate, with all that are always coupled to them.
            noisy: Whether to include decoherence and readout errors.
            leaked_coherence: Whether density matrices keep the coherences of levels above |1⟩.
            extra_levels: As for `spectra`.
        """
        spectra = self.spectra(qubit_names, extra_levels=extra_levels)
        return Integrator(self.device, spectra, noisy=noisy, leaked_coherence=leaked_coherence)

    def coupled_neighbours(self, qubit: str) -> list[str]:
        """The qubits that are always coupled to this one."""
        pairs = (each.qubits for each in self.device.couplings if each.g_ghz and qubit in each.qubits)
        return [name for pair in pairs for name in pair if name != qubit]

    def idle_error_per_ns(self, qubit: str) -> float:
        """The process infidelity that an idle qubit gathers each nanosecond, 1/(4·T1) + 1/(2·T2)."""
        return noise.idle_error_per_ns(self.spectra([qubit])[qubit])

    def state_error_per_ns(self, qubit: str, excited: np.ndarray, coherence: np.ndarray) -> np.ndarray:
        """The infidelity that a qubit's noise adds to a state each nanosecond, Σ ⟨L†L⟩ − |⟨L⟩|².

        Args:
            qubit: Its name.
            excited: Its population of |1⟩ in each of some states.
            coherence: The size of its ⟨0|ρ|1⟩ in each, of the same shape.
        """
        return noise.state_error_per_ns(self.spectra([qubit])[qubit], excited, coherence)

    def cache_key(self, qubit_names: Iterable[str]) -> list[Any]:
        """All that a pulse tuned on these qubits depends on, as JSON.

        It holds neither names nor noise, so qubits with equal Hamiltonians share a key.
        """
        spectra = self.spectra(qubit_names)
        couplings = [each for each in self.device.couplings if set(each.qubits) <= set(spectra)]
        return [
            self.device.dt_ns,
            self.device.limits.model_dump(),
            [spectrum.fingerprint() for spectrum in spectra.values()],
            [coupling.model_dump(exclude={"qubits"}) for coupling in couplings],
        ]
