"""Controlled-Z on a tunable coupler."""

from collections.abc import Mapping
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import Baseband, Coupler, MixedFrame, Qubit, QubitFrame
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block, Play, ShiftPhase
from qga.pulse.pulses import RealPulse
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Centred, FlatTop, Gaussian, SineSquared, Waveform
from qga.support.errors import InputError

Z_CORRECTIONS = ("first_z", "second_z")


class FluxCZ(GateImplementation):
    """Flux (`qubit_wave`) lowers one qubit until |11⟩ meets |02⟩, and `coupler_wave` takes it there and back.

    Virtual Z undoes the phase that each qubit gathers by itself.
    """

    mapping_name = "tunable pairs"
    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"qubit_wave": FlatTop, "coupler_wave": SineSquared}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of the flux pulse"),
        "coupler_duration": Parameter("s", "of the coupler pulse, which is centred in it"),
        "fluxed": Parameter("", "0 if the flux goes to the locus's first qubit, 1 for the second"),
        "flux_amplitude": Parameter("", "as a fraction of the flux limit; negative"),
        "coupler_amplitude": Parameter("", "as a fraction of the coupler's limit"),
        "first_z": Parameter("", "the virtual Z that follows on the first qubit", 0.0),
        "second_z": Parameter("", "and on the second", 0.0),
    }
    tuned_by = Dependencies(
        chosen=("duration", "coupler_duration", "fluxed", "qubit_wave_ramp"),
        trims=dict.fromkeys(("flux_amplitude", "coupler_amplitude"), Z_CORRECTIONS) | dict.fromkeys(Z_CORRECTIONS, ()),
    )

    def _call(self) -> Block:
        values, (first, second) = self.calibration, self.locus
        flux = self.wave("qubit_wave", values["duration"])
        if round(values["coupler_duration"]) > flux.samples:
            raise InputError("coupler_duration is longer than duration")
        coupling = Centred(flux.samples, self.wave("coupler_wave", values["coupler_duration"]))
        fluxed = Qubit(second if values["fluxed"] else first)
        plays = (
            Play(RealPulse(flux, values["flux_amplitude"]), MixedFrame(fluxed, Baseband())),
            Play(RealPulse(coupling, values["coupler_amplitude"]), MixedFrame(Coupler(first, second), Baseband())),
        )
        turns = ShiftPhase(-values["first_z"], QubitFrame(first)), ShiftPhase(-values["second_z"], QubitFrame(second))
        return Block((Block(plays), *turns), "sequential")


class GaussianFluxCZ(FluxCZ, qubit_wave=Gaussian):
    """Slower, since the qubit is near the resonance only about the Gaussian's peak."""
