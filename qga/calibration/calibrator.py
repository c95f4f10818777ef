"""Calibrated gates on demand, through the disk cache."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from math import pi
from typing import Any

from qga.calibration.cz import calibrate_cz, find_resonance
from qga.calibration.rotation import calibrate_rotation
from qga.calibration.tuning import Trial
from qga.device.cache import shared_cache
from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.pulse.gates import DragRotation, FluxCZ, TimeBox

# Part of every cache key. Raise it whenever a pulse shape or a calibration procedure changes.
PROCEDURE_VERSION = 1
ROTATION_ANGLES = {"sx": pi / 2, "x": pi}


class Calibrator:
    """The calibrated native gates of a device. Each is calibrated when first asked for."""

    def __init__(self, device: Device, spectra: Mapping[str, Spectrum], notify: Callable[[str], None]) -> None:
        self._device = device
        self._spectra = spectra
        self._notify = notify
        self._boxes: dict[tuple[str, frozenset[str]], TimeBox] = {}

    def box(self, name: str, qubits: tuple[str, ...]) -> TimeBox:
        """The pulses of `sx`, `x` or `cz` on these qubits."""
        key = name, frozenset(qubits)
        if key not in self._boxes:
            self._boxes[key] = self._cz(qubits) if name == "cz" else self._rotation(name, qubits[0])
        return self._boxes[key]

    def _rotation(self, name: str, qubit: str) -> TimeBox:
        device, spectrum, angle = self._device, self._spectra[qubit], ROTATION_ANGLES[name]
        inputs = [spectrum.fingerprint(), angle]
        parameters = self._cached(name, qubit, inputs, lambda: calibrate_rotation(device, qubit, spectrum, angle))
        return DragRotation(**parameters).box(qubit, device.dt_ns)

    def _cz(self, qubits: tuple[str, ...]) -> TimeBox:
        device, coupler = self._device, self._device.coupler(qubits)
        resonance = find_resonance(device, {qubit: self._spectra[qubit] for qubit in coupler.qubits})
        pair = resonance.fluxed, resonance.other
        inputs = [*(self._spectra[qubit].fingerprint() for qubit in pair), coupler.g_max_ghz]
        locus = "-".join(coupler.qubits)
        parameters = self._cached("cz", locus, inputs, lambda: calibrate_cz(device, self._spectra, resonance))
        return FluxCZ(**parameters).box(*pair)

    def _cached(self, name: str, locus: str, inputs: list[Any], calibrate: Callable[[], Trial]) -> dict[str, Any]:
        """A gate's parameters. The key holds the physics and no names, so that equal qubits share an entry."""
        cache = shared_cache()
        inputs = [PROCEDURE_VERSION, self._device.dt_ns, self._device.limits.model_dump(), *inputs]
        entry = cache.get(name, inputs)
        if entry is None:
            self._notify(f"calibrating {name.upper()} on {locus}")
            trial = calibrate()
            entry = {"parameters": asdict(trial.gate), "error": trial.error}
            cache.put(name, inputs, entry)
        return entry["parameters"]
