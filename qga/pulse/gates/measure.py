"""Measuring, resetting and waiting."""

from collections.abc import Mapping
from math import pi
from typing import ClassVar

from qga.pulse.frames import MeasurementFrame, MixedFrame, Qubit
from qga.pulse.implementation import CompositeGate, GateImplementation
from qga.pulse.ir import Acquire, Block, Play
from qga.pulse.pulses import IQPulse
from qga.pulse.units import MAX_SAMPLES, Parameter
from qga.pulse.waveforms import Constant, Waveform
from qga.support.errors import InputError


class PulsedMeasure(GateImplementation):
    """A probe tone, and an acquisition while it lasts. The bit is kept under `key`, by default the qubit's name."""

    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave_i": Constant, "wave_q": None}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", default=300e-9),
        "amplitude_i": Parameter("", default=0.5),
        "amplitude_q": Parameter("", default=0.0),
    }

    def _call(self, key: str | None = None) -> Block:
        values, (qubit,) = self.calibration, self.locus
        wave_q = self.wave("wave_q", values["duration"]) if self.waveforms["wave_q"] else None
        probe = IQPulse(self.wave("wave_i", values["duration"]), values["amplitude_i"], wave_q, values["amplitude_q"])
        tone = Play(probe, MixedFrame(Qubit(qubit), MeasurementFrame(qubit)))
        return Block((tone, Acquire(probe.samples, Qubit(qubit), qubit if key is None else key)))


class ActiveReset(CompositeGate):
    """Measure, and flip the qubit if it was 1. A key that starts with `_` is left out of results."""

    members = ("measure", "conditional_prx")

    def _call(self) -> Block:
        key = f"_reset_{self.locus[0]}"
        return self.build("measure", self.locus)(key) + self.build("conditional_prx", self.locus)(pi, condition=key)


class Barrier(GateImplementation):
    def _call(self) -> Block:
        return Block()


class Wait(GateImplementation):
    def _call(self, duration_ns: float) -> Block:
        return Block(duration=delay_samples(duration_ns, self.builder.device.dt_ns))


def delay_samples(duration_ns: float, dt_ns: float) -> int:
    if not duration_ns >= 0:
        raise InputError(f"duration_ns must be at least 0, got {duration_ns!r}")
    if duration_ns > MAX_SAMPLES * dt_ns:
        limit = f"{MAX_SAMPLES:,} samples, which is {MAX_SAMPLES * dt_ns / 1e6:g} ms"
        raise InputError(f"a delay of {duration_ns / 1e6:g} ms is longer than the limit of {limit}")
    return round(duration_ns / dt_ns)
