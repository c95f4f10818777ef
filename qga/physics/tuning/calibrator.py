"""Calibrating gates when they are first needed, through the disk cache."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import pi
from typing import Any

from qga.device.cache import shared_cache
from qga.device.spectrum import Spectrum
from qga.physics.dynamics.model import DeviceModel
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.tuning import cross_resonance
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.cz import CZProcedure
from qga.physics.tuning.exchange import ExchangeProcedure
from qga.physics.tuning.procedure import MAX_TUNED_SAMPLES, Procedure
from qga.physics.tuning.prx import PRXProcedure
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


class Calibrator:
    """Gives a `ScheduleBuilder` whatever its calibration lacks, by tuning gates on the device model.

    Args:
        model: The device's true physics.
        notify: Is given a phrase before each gate that the cache lacks is tuned.
    """

    def __init__(self, model: DeviceModel, notify: Callable[[str], None] | None = None) -> None:
        self.model = model
        self._notify = notify
        self._frequencies_hz: dict[str, float] = {}
        self._directions: dict[Locus, Locus] = {}
        self._errors: dict[GateKey, float] = {}
        # Trials are played in the true frames, whatever a user has since done to the calibration.
        self._exact_builder = ScheduleBuilder(model.device, calibrator=self)

    def spectra(self, qubits: Iterable[str]) -> dict[str, Spectrum]:
        """The model's spectra of these qubits."""
        return self.model.spectra(qubits)

    def frequency_hz(self, qubit: str) -> float:
        """The dressed frequency with all other qubits in |0⟩.

        The shift by each neighbour alone is exact, and the shifts are added.
        """
        if qubit not in self._frequencies_hz:
            bare_ghz = self.spectra([qubit])[qubit].frequency_ghz
            neighbours = self.model.coupled_neighbours(qubit)
            pairs = (self.model.subsystem([qubit, neighbour]) for neighbour in neighbours)
            shift_ghz = sum(pair.energies_ghz[pair.index({qubit: 1})] - bare_ghz for pair in pairs)
            self._frequencies_hz[qubit] = 1e9 * float(bare_ghz + shift_ghz)
        return self._frequencies_hz[qubit]

    def cnot_direction(self, pair: Locus) -> Locus:
        """The control and the target of cross-resonance on a pair.

        It is the faster direction, unless that calibrates poorly and the other one better.
        """
        if pair not in self._directions:
            self._directions[pair] = self._better_direction(pair)
        return self._directions[pair]

    def _better_direction(self, pair: Locus) -> Locus:
        system = self.model.subsystem(pair)
        limit_ghz = self.model.device.limits.drive_ghz

        def duration_ns(locus: Locus) -> float:
            return cross_resonance.Tone.estimate(system, locus, limit_ghz).duration_ns

        errors: dict[Locus, float] = {}
        failures: list[InputError] = []
        for locus in sorted([pair, pair[::-1]], key=duration_ns):
            key = GateKey("cnot", "cross_resonance", locus)
            try:
                self.gate(self._exact_builder, key, {})
            except InputError as failure:
                failures.append(failure)
                continue
            errors[locus] = self._errors[key]
            if errors[locus] <= cross_resonance.POOR_ERROR:
                break
        if not errors:
            raise failures[0]
        return min(errors, key=errors.__getitem__)

    def bench(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Bench:
        """A bench that plays a gate as the builder does: its frames are as far off as the builder's."""
        set_hz = builder.calibration.frequencies_hz()
        offsets_hz = {qubit: set_hz[qubit] - self.frequency_hz(qubit) for qubit in key.locus if qubit in set_hz}
        return self._bench(builder, key, given, offsets_hz)

    def _bench(
        self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float], offsets_hz: Mapping[str, float]
    ) -> Bench:
        system = self.model.subsystem(self._bench_qubits(key.locus))
        local = ScheduleBuilder(self.model.device, calibrator=_InBenchFrames(system, self, offsets_hz))
        local.operations = builder.operations
        local.topology = builder.topology
        for member, values in builder.tuner.members(key).items():
            local.store(member, values)
        return Bench(local, key, given, system)

    def _bench_qubits(self, locus: Locus) -> Locus:
        """The locus. A single qubit takes along the always-coupled neighbour nearest in frequency."""
        if len(locus) != 1:
            return locus
        (qubit,) = locus
        neighbours = self.model.coupled_neighbours(qubit)
        if not neighbours:
            return locus
        nearest = min(neighbours, key=lambda name: abs(self.frequency_hz(name) - self.frequency_hz(qubit)))
        return qubit, nearest

    def poor_error(self, builder: ScheduleBuilder, key: GateKey, values: Mapping[str, float]) -> float | None:
        """The gate's coherent error with these values, if it is far above a tuned gate's.

        Returns:
            None if the gate is good, or cannot be measured.
        """
        base = _tunable_base(_implementation(builder, key), values)
        if base is None:
            return None
        bench = self._bench(builder, key, values, {})
        if _overlong_time(bench):
            return None
        try:
            return _PROCEDURES[base](bench).poor_error()
        except InputError:  # the gate cannot be played, which is said when it is
            return None

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        """The parameters of a gate, from the cache or else tuned now.

        Args:
            builder: Knows the gate's implementation, and the gates that it is composed of.
            key: The gate and its locus.
            given: The parameters that the user has set, which tuning leaves alone.

        Returns:
            All parameters, in seconds and hertz. There are none if the implementation has no
            procedure, or needs numbers that only the user has.

        Raises:
            InputError: No usable pulse keeps to the device's limits.
        """
        implementation = _implementation(builder, key)
        base = _tunable_base(implementation, given)
        required = {name for name, parameter in implementation.all_parameters().items() if parameter.required}
        if base is None or not required <= {*given, *base.parameters}:
            return {}
        bench = self._bench(builder, key, given, {})
        if name := _overlong_time(bench):
            raise bench.failure(f"its {name} is over {MAX_TUNED_SAMPLES} samples")
        procedure = _PROCEDURES[base](bench)
        inputs = self._cache_key(builder, bench, procedure)
        cache = shared_cache()
        entry = cache.get(key.op, inputs)
        if entry is None:
            angle = f"({given['angle'] / pi:.3g}π)" if "angle" in given else ""
            if self._notify:
                self._notify(f"calibrating {key.op.upper()}{angle} on {'-'.join(key.locus)}")
            trial = procedure.calibrate()
            entry = {"parameters": trial.values | dict(given), "error": trial.error}
            cache.put(key.op, inputs, entry, label=bench.what.replace(" ", f"{angle} ", 1))
        self._errors[key] = entry["error"]
        return entry["parameters"]

    def _cache_key(self, builder: ScheduleBuilder, bench: Bench, procedure: Procedure) -> list[Any]:
        """The physics and a specimen of the pulses, but no names, so that equal qubits share an entry."""
        specimen = bench.schedule(procedure.specimen())
        samples = b"".join(signal.envelope_ghz.tobytes() for signal in specimen.signals)
        inputs = [
            PROCEDURE_VERSION,
            *self.model.cache_key(bench.system.qubits),
            bench.given,
            hashlib.sha256(samples).hexdigest(),
        ]
        # Built-in gates with nothing set are told apart by their samples alone.
        played = [_implementation(builder, key) for key in (bench.key, *builder.tuner.members(bench.key))]
        is_built_in = all(each.__module__.startswith("qga.") for each in played)
        if bench.given.keys() - {"angle"} or not is_built_in:
            inputs.append(_timing_and_phases(specimen))
        return inputs


def _implementation(builder: ScheduleBuilder, key: GateKey) -> type[GateImplementation]:
    return builder.operation(key.op).implementation(key.impl_name)


def _tunable_base(cls: type[GateImplementation], given: Mapping[str, float]) -> type[GateImplementation] | None:
    """The class whose procedure tunes this one. A gate of any angle is tuned only at one angle."""
    if issubclass(cls, FluxCPhase | ModulatedExchange) and "angle" not in given:
        return None
    return next((base for base in _PROCEDURES if issubclass(cls, base)), None)


def _overlong_time(bench: Bench) -> str | None:
    """The name of a given time that is too long to be simulated, if any."""
    longest_s = bench.seconds(MAX_TUNED_SAMPLES)
    for name, parameter in bench.implementation.all_parameters().items():
        if parameter.unit == "s" and abs(bench.given.get(name, 0)) > longest_s:
            return name
    return None


def _timing_and_phases(schedule: Schedule) -> list[object]:
    """All of a schedule but its samples and the qubits' names."""
    plays = [[each.line, each.start, each.frequency_ghz, each.phase] for each in schedule.signals]
    return [schedule.samples, plays, list(schedule.final_phase.values())]


@dataclass(frozen=True)
class _InBenchFrames:
    """The calibrator of a bench, where neighbours that are left out do not shift the frequencies."""

    system: Subsystem
    calibrator: Calibrator
    offsets_hz: Mapping[str, float]

    def frequency_hz(self, qubit: str) -> float:
        dressed_ghz = float(self.system.energies_ghz[self.system.index({qubit: 1})])
        return 1e9 * dressed_ghz + self.offsets_hz.get(qubit, 0.0)

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.calibrator.gate(builder, key, given)

    def poor_error(self, builder: ScheduleBuilder, key: GateKey, values: Mapping[str, float]) -> float | None:
        return self.calibrator.poor_error(builder, key, values)

    def cnot_direction(self, pair: Locus) -> Locus:
        return self.calibrator.cnot_direction(pair)
