"""Controlled-Z on a tunable coupler."""

from collections.abc import Mapping
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import Baseband, Coupler, MixedFrame, Qubit, QubitFrame
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block, Play, ShiftPhase
from qga.pulse.pulses import RealPulse
from qga.pulse.topology import Locus
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Centred, FlatTop, Gaussian, SineSquared, Waveform
from qga.support.errors import InputError

Z_CORRECTIONS = ("first_z", "second_z")


class FluxCZ(GateImplementation):
    """A CZ on a tunable coupler.

    Flux lowers one qubit until |11⟩ meets |02⟩, and a coupler pulse takes it there and back.
    Virtual Z then undoes the phase that each qubit gathered by itself. The two waveforms are
    `qubit_wave`, a `FlatTop`, and `coupler_wave`, a `SineSquared`.

    Its calibration has:

    - `duration`: of the flux pulse, in seconds.
    - `coupler_duration`: of the coupler pulse, which is centred in the other, in seconds.
    - `fluxed`: 0 if the flux goes to the locus's first qubit, and 1 for the second.
    - `flux_amplitude`, `coupler_amplitude`: as fractions of the lines' limits. Flux is negative.
    - `first_z`, `second_z`: the virtual Z on each qubit, in radians.

    Example:
        >>> from qga.pulse import Cosine, FluxCZ
        >>> class CosineCZ(FluxCZ, coupler_wave=Cosine): ...
        >>> CosineCZ.all_parameters()["coupler_wave_frequency"].unit
        'Hz'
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
        trims={
            "flux_amplitude": Z_CORRECTIONS,
            "coupler_amplitude": Z_CORRECTIONS,
            "first_z": (),
            "second_z": (),
        },
    )

    def _call(self) -> Block:
        return flux_cz_pulses(self)


class GaussianFluxCZ(FluxCZ, qubit_wave=Gaussian):
    """A slower CZ, since the qubit is near the resonance only about the Gaussian's peak."""


def flux_cz_pulses(gate: FluxCZ) -> Block:
    """The flux and coupler pulses at once, and then the corrections."""
    values = gate.calibration
    flux = gate.wave("qubit_wave", values["duration"])
    if round(values["coupler_duration"]) > flux.samples:
        raise InputError("coupler_duration is longer than duration")
    coupling = Centred(flux.samples, gate.wave("coupler_wave", values["coupler_duration"]))
    coupler = MixedFrame(Coupler(*gate.locus), Baseband())
    plays = (
        flux_play(flux, values, gate.locus),
        Play(RealPulse(coupling, values["coupler_amplitude"]), coupler),
    )
    return Block((Block(plays), *z_corrections(values, gate.locus)), "sequential")


def flux_play(wave: Waveform, values: Mapping[str, float], pair: Locus) -> Play:
    """A waveform at `flux_amplitude`, on the qubit of the pair that `fluxed` picks."""
    first, second = pair
    fluxed = Qubit(second if values["fluxed"] else first)
    return Play(RealPulse(wave, values["flux_amplitude"]), MixedFrame(fluxed, Baseband()))


def z_corrections(values: Mapping[str, float], pair: Locus) -> tuple[ShiftPhase, ShiftPhase]:
    """Virtual Z by `first_z` and `second_z`."""
    first, second = pair
    return (
        ShiftPhase(-values["first_z"], QubitFrame(first)),
        ShiftPhase(-values["second_z"], QubitFrame(second)),
    )
