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
    """A measurement: a probe tone, and an acquisition while it lasts.

    The bit is kept under the argument `key`, by default the qubit's name. The tone's waveforms are
    `wave_i`, a `Constant`, and in quadrature `wave_q`, which is empty.

    Its calibration has:

    - `duration`: in seconds, 300 ns by default.
    - `amplitude_i`, `amplitude_q`: of the two waveforms, as fractions of full scale.

    Example:
        >>> from qga.pulse import Gaussian, PulsedMeasure
        >>> class SoftMeasure(PulsedMeasure, wave_i=Gaussian): ...
        >>> list(SoftMeasure.all_parameters())
        ['duration', 'amplitude_i', 'amplitude_q', 'wave_i_sigma']
    """

    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave_i": Constant, "wave_q": None}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of the tone and the acquisition", 300e-9),
        "amplitude_i": Parameter("", "of wave_i, as a fraction of full scale", 0.5),
        "amplitude_q": Parameter("", "and of wave_q", 0.0),
    }

    def _call(self, key: str | None = None) -> Block:
        values = self.calibration
        (qubit,) = self.locus
        wave_i = self.wave("wave_i", values["duration"])
        wave_q = self.wave("wave_q", values["duration"]) if self.waveforms["wave_q"] else None
        probe = IQPulse(wave_i, values["amplitude_i"], wave_q, values["amplitude_q"])
        tone = Play(probe, MixedFrame(Qubit(qubit), MeasurementFrame(qubit)))
        acquisition = Acquire(probe.samples, Qubit(qubit), qubit if key is None else key)
        return Block((tone, acquisition))


class ActiveReset(CompositeGate):
    """Measure, and flip the qubit if it was 1."""

    members = ("measure", "conditional_prx")

    def _call(self) -> Block:
        key = f"_reset_{self.locus[0]}"  # a key that starts with "_" is left out of results
        measurement = self.build("measure", self.locus)(key)
        flip = self.build("conditional_prx", self.locus)(pi, condition=key)
        return measurement + flip


class Barrier(GateImplementation):
    """Plays nothing, but holds its qubits as every gate does, so nothing moves across it."""

    def _call(self) -> Block:
        return Block()


class Wait(GateImplementation):
    """Holds its qubits for `duration_ns`."""

    def _call(self, duration_ns: float) -> Block:
        return Block(duration=delay_samples(duration_ns, self.builder.device.dt_ns))


def delay_samples(duration_ns: float, dt_ns: float) -> int:
    """A delay to the nearest sample. Raises `InputError` if it is negative or too long for a schedule."""
    if not duration_ns >= 0:
        raise InputError(f"duration_ns must be at least 0, got {duration_ns!r}")
    longest_ns = MAX_SAMPLES * dt_ns
    if duration_ns > longest_ns:
        limit = f"{MAX_SAMPLES:,} samples, which is {longest_ns / 1e6:g} ms"
        raise InputError(f"a delay of {duration_ns / 1e6:g} ms is longer than the limit of {limit}")
    return round(duration_ns / dt_ns)
