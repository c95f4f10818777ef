"""Calibrating gates when they are first needed, through the disk cache."""

import hashlib
from collections.abc import Callable, Iterable, Mapping

from qga.calibration.bench import Bench
from qga.calibration.cz import CZProcedure
from qga.calibration.prx import PRXProcedure
from qga.calibration.tuning import Procedure
from qga.device.cache import shared_cache
from qga.device.device import Device
from qga.device.spectrum import Spectrum, qubit_spectra
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey
from qga.pulse.gates.cz import FluxCZ
from qga.pulse.gates.prx import PulsedPRX
from qga.pulse.implementation import GateImplementation

# Part of every cache key. Raise it whenever a calibration procedure changes.
PROCEDURE_VERSION = 2
_PROCEDURES: dict[type[GateImplementation], Callable[[Bench], Procedure]] = {
    PulsedPRX: PRXProcedure,
    FluxCZ: CZProcedure,
}


class Calibrator:
    """Knows the device's true physics, and gives a `ScheduleBuilder` whatever its calibration lacks."""

    def __init__(self, device: Device, notify: Callable[[str], None] = lambda phrase: None) -> None:
        self._device, self._notify = device, notify
        self._spectra: dict[str, Spectrum] = {}
        # Trials are played in the true frames, whatever a user has since done to the calibration.
        self._exact = ScheduleBuilder(device, calibrator=self)

    def spectra(self, qubits: Iterable[str]) -> dict[str, Spectrum]:
        names = list(qubits)
        if not self._spectra.keys() >= set(names):
            # Starting scqubits costs far more than solving a few more qubits.
            wanted = self._device.qubits if len(self._device.qubits) <= 12 else list(map(self._device.qubit, names))
            self._spectra |= qubit_spectra(wanted, notify=self._notify)
        return {name: self._spectra[name] for name in names}

    def frequency_hz(self, qubit: str) -> float:
        return 1e9 * self.spectra([qubit])[qubit].frequency_ghz

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        """Nothing, if there is no procedure for this implementation or it needs numbers that only the user has."""
        self._exact.operations, self._exact.topology = builder.operations, builder.topology
        cls = builder.operation(key.op).implementation(key.impl_name)
        base = next((base for base in _PROCEDURES if issubclass(cls, base)), None)
        unknown = [name for name, parameter in cls.all_parameters().items() if parameter.required and name not in given]
        if base is None or not set(unknown) <= set(base.parameters):
            return {}
        bench = Bench(self._exact, key, given, self.spectra(key.locus))
        procedure = _PROCEDURES[base](bench)
        # The key holds the physics and no names, so that equal qubits share an entry.
        samples = b"".join(signal.envelope_ghz.tobytes() for signal in bench.schedule(procedure.specimen()).signals)
        inputs = [
            PROCEDURE_VERSION,
            self._device.dt_ns,
            self._device.limits.model_dump(),
            [spectrum.fingerprint() for spectrum in bench.spectra.values()],
            [
                coupling.model_dump(exclude={"qubits"})
                for coupling in self._device.couplings
                if set(coupling.qubits) <= set(bench.spectra)
            ],
            dict(given),
            hashlib.sha256(samples).hexdigest(),
        ]
        cache = shared_cache()
        if (entry := cache.get(key.op, inputs)) is None:
            self._notify(f"calibrating {key.op.upper()} on {'-'.join(key.locus)}")
            trial = procedure.calibrate()
            entry = {"parameters": trial.values | dict(given), "error": trial.error}
            cache.put(key.op, inputs, entry)
        return entry["parameters"]
