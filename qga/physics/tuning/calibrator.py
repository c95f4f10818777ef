"""Calibrating gates when they are first needed, through the disk cache."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import pi

from qga.device.cache import shared_cache
from qga.device.device import Device
from qga.device.spectrum import Spectrum, qubit_spectra
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.tuning import cross_resonance
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.cz import CZProcedure
from qga.physics.tuning.exchange import ExchangeProcedure
from qga.physics.tuning.prx import PRXProcedure
from qga.physics.tuning.tuning import MAX_TUNED_SAMPLES, Procedure
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey
from qga.pulse.gates.any_angle import FluxCPhase, ModulatedExchange
from qga.pulse.gates.cnot import EchoedCrossResonance
from qga.pulse.gates.cz import FluxCZ
from qga.pulse.gates.prx import PulsedPRX
from qga.pulse.implementation import GateImplementation
from qga.pulse.schedule import Schedule
from qga.pulse.topology import Locus
from qga.support.errors import InputError

# Part of every cache key. Raise it whenever a calibration procedure changes.
PROCEDURE_VERSION = 4
_PROCEDURES: dict[type[GateImplementation], Callable[[Bench], Procedure]] = {
    PulsedPRX: PRXProcedure,
    FluxCZ: CZProcedure,
    ModulatedExchange: ExchangeProcedure,
    EchoedCrossResonance: cross_resonance.CrossResonanceProcedure,
}
_SOLVED_TOGETHER = 12


class Calibrator:
    """Knows the device's true physics, and gives a `ScheduleBuilder` whatever its calibration lacks."""

    def __init__(self, device: Device, notify: Callable[[str], None] = lambda phrase: None) -> None:
        self._device, self._notify = device, notify
        self._spectra: dict[str, Spectrum] = {}
        self._frequencies_hz: dict[str, float] = {}
        self._directions: dict[Locus, Locus] = {}
        self._errors: dict[GateKey, float] = {}
        # Trials are played in the true frames, whatever a user has since done to the calibration.
        self._exact = ScheduleBuilder(device, calibrator=self)

    def spectra(self, qubits: Iterable[str]) -> dict[str, Spectrum]:
        names = list(qubits)
        if not self._spectra.keys() >= set(names):
            # Starting scqubits costs far more than solving a few more qubits.
            few = len(self._device.qubits) <= _SOLVED_TOGETHER
            self._spectra |= qubit_spectra(
                self._device.qubits if few else list(map(self._device.qubit, names)), notify=self._notify
            )
        return {name: self._spectra[name] for name in names}

    def _system(self, qubits: Iterable[str]) -> Subsystem:
        return Subsystem(self.spectra(qubits), self._device.couplings)

    def _neighbours(self, qubit: str) -> list[str]:
        """Those that are always coupled to it."""
        pairs = (each.qubits for each in self._device.couplings if each.g_ghz and qubit in each.qubits)
        return [name for pair in pairs for name in pair if name != qubit]

    def frequency_hz(self, qubit: str) -> float:
        """The dressed frequency with all others in |0⟩. Each neighbour's shift is exact, and they are added."""
        if qubit not in self._frequencies_hz:
            bare_ghz = self.spectra([qubit])[qubit].frequency_ghz
            pairs = (self._system([qubit, neighbour]) for neighbour in self._neighbours(qubit))
            shift_ghz = sum(pair.energies_ghz[pair.index({qubit: 1})] - bare_ghz for pair in pairs)
            self._frequencies_hz[qubit] = 1e9 * float(bare_ghz + shift_ghz)
        return self._frequencies_hz[qubit]

    def cnot_direction(self, pair: Locus) -> Locus:
        """The faster direction of cross-resonance, unless the other one calibrates better and this one poorly."""
        if pair not in self._directions:
            system, limit_ghz = self._system(pair), self._device.limits.drive_ghz
            ordered = sorted(
                [pair, pair[::-1]],
                key=lambda locus: cross_resonance.Tone.estimate(system, locus, limit_ghz).duration_ns,
            )
            errors, failures = {}, []
            for locus in ordered:
                try:
                    self.gate(self._exact, key := GateKey("cnot", "cross_resonance", locus), {})
                except InputError as failure:
                    failures.append(failure)
                    continue
                errors[locus] = self._errors[key]
                if errors[locus] <= 2 * cross_resonance.ERROR_GOAL:
                    break
            if not errors:
                raise failures[0]
            self._directions[pair] = min(errors, key=errors.__getitem__)
        return self._directions[pair]

    def bench(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Bench:
        """For measuring a gate as the builder plays it: its frames are as far off as the builder's."""
        set_hz = builder.calibration.frequencies_hz()
        offsets_hz = {qubit: set_hz[qubit] - self.frequency_hz(qubit) for qubit in key.locus if qubit in set_hz}
        return self._bench(builder, key, given, offsets_hz)

    def _bench(
        self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float], offsets_hz: Mapping[str, float]
    ) -> Bench:
        """The locus by itself; a single qubit takes along the always-coupled neighbour that is nearest in frequency."""
        qubits = list(key.locus)
        if len(qubits) == 1 and (neighbours := self._neighbours(qubits[0])):
            qubits.append(min(neighbours, key=lambda name: abs(self.frequency_hz(name) - self.frequency_hz(qubits[0]))))
        system = self._system(qubits)
        local = ScheduleBuilder(self._device, calibrator=_InBenchFrames(system, self, offsets_hz))
        local.operations, local.topology = builder.operations, builder.topology
        for member, values in builder.tuner.members(key).items():
            local.store(member, values)
        return Bench(local, key, given, system)

    def poor_error(self, builder: ScheduleBuilder, key: GateKey, values: Mapping[str, float]) -> float | None:
        """The gate's coherent error with these values, if it can be measured and is far above a tuned gate's."""
        cls = builder.operation(key.op).implementation(key.impl_name)
        base = _tunable_base(cls, values)
        if base is None:
            return None
        bench = self._bench(builder, key, values, {})
        if _overlong(bench):
            return None
        try:
            return _PROCEDURES[base](bench).poor_error()
        except InputError:  # the gate cannot be played, which is said when it is
            return None

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        """Nothing, if there is no procedure for this implementation or it needs numbers that only the user has."""
        cls = builder.operation(key.op).implementation(key.impl_name)
        base = _tunable_base(cls, given)
        unknown = [name for name, parameter in cls.all_parameters().items() if parameter.required and name not in given]
        if base is None or not set(unknown) <= set(base.parameters):
            return {}
        bench = self._bench(builder, key, given, {})
        if name := _overlong(bench):
            raise InputError(f"cannot calibrate {bench.what}: its {name} is over {MAX_TUNED_SAMPLES} samples")
        procedure = _PROCEDURES[base](bench)
        # The key holds the physics and no names, so that equal qubits share an entry.
        specimen = bench.schedule(procedure.specimen())
        samples = b"".join(signal.envelope_ghz.tobytes() for signal in specimen.signals)
        inputs = [
            PROCEDURE_VERSION,
            self._device.dt_ns,
            self._device.limits.model_dump(),
            [spectrum.fingerprint() for spectrum in bench.spectra.values()],
            [
                each.model_dump(exclude={"qubits"})
                for each in self._device.couplings
                if set(each.qubits) <= set(bench.spectra)
            ],
            dict(given),
            hashlib.sha256(samples).hexdigest(),
        ]
        # Built-in gates with nothing set are told apart by their samples alone.
        played = [
            cls,
            *(builder.operation(each.op).implementation(each.impl_name) for each in builder.tuner.members(key)),
        ]
        if given.keys() - {"angle"} or not all(each.__module__.startswith("qga.") for each in played):
            inputs.append(_timing_and_phases(specimen))
        cache = shared_cache()
        if (entry := cache.get(key.op, inputs)) is None:
            angle = f"({given['angle'] / pi:.3g}π)" if "angle" in given else ""
            self._notify(f"calibrating {key.op.upper()}{angle} on {'-'.join(key.locus)}")
            trial = procedure.calibrate()
            entry = {"parameters": trial.values | dict(given), "error": trial.error}
            cache.put(key.op, inputs, entry, label=bench.what.replace(" ", f"{angle} ", 1))
        self._errors[key] = entry["error"]
        return entry["parameters"]


def _tunable_base(cls: type[GateImplementation], given: Mapping[str, float]) -> type[GateImplementation] | None:
    """The class whose procedure tunes this one. A gate of any angle is tuned only at one angle."""
    if issubclass(cls, FluxCPhase | ModulatedExchange) and "angle" not in given:
        return None
    return next((base for base in _PROCEDURES if issubclass(cls, base)), None)


def _overlong(bench: Bench) -> str | None:
    """The name of a given time that is too long to be simulated, if any."""
    for name, parameter in bench.implementation.all_parameters().items():
        if parameter.unit == "s" and abs(bench.given.get(name, 0)) > bench.seconds(MAX_TUNED_SAMPLES):
            return name
    return None


def _timing_and_phases(schedule: Schedule) -> list[object]:
    """All but the samples, and without the qubits' names."""
    plays = [[signal.line, signal.start, signal.frequency_ghz, signal.phase] for signal in schedule.signals]
    return [schedule.samples, plays, list(schedule.final_phase.values())]


@dataclass(frozen=True)
class _InBenchFrames:
    """On a bench, the neighbours that are left out do not shift the qubits' frequencies."""

    system: Subsystem
    calibrator: Calibrator
    offsets_hz: Mapping[str, float]

    def frequency_hz(self, qubit: str) -> float:
        return 1e9 * float(self.system.energies_ghz[self.system.index({qubit: 1})]) + self.offsets_hz.get(qubit, 0.0)

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.calibrator.gate(builder, key, given)

    def poor_error(self, builder: ScheduleBuilder, key: GateKey, values: Mapping[str, float]) -> float | None:
        return self.calibrator.poor_error(builder, key, values)

    def cnot_direction(self, pair: Locus) -> Locus:
        return self.calibrator.cnot_direction(pair)
