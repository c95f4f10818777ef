"""Two-qubit gates at any angle on a tunable coupler. Each angle is calibrated when it is first played."""

from collections.abc import Mapping
from dataclasses import replace
from math import pi, remainder, tau
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import Baseband, Coupler, ExchangeFrame, MixedFrame, Qubit, QubitFrame
from qga.pulse.gates.cz import Z_CORRECTIONS, FluxCZ
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block, Play, ShiftPhase
from qga.pulse.pulses import IQPulse, RealPulse
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Centred, FlatTop

_NOTHING = 1e-9


def _for_each_angle(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The implementation as a whole has none of these; only its instance for one angle does."""
    return {name: replace(each, optional=True) for name, each in {**parameters, "angle": Parameter()}.items()}


def _tuned(gate: GateImplementation, angle: float) -> Mapping[str, float]:
    if "angle" in gate.calibration:
        return gate.calibration
    return gate.builder.at_angle(gate.made_from.key, angle, gate.made_from.values).calibration


class FluxCPhase(FluxCZ):
    """The CZ's pulses off resonance: |11⟩ makes a smaller and faster cycle, and gathers less than π."""

    parameters: ClassVar[Mapping[str, Parameter]] = _for_each_angle(FluxCZ.parameters)

    def _call(self, angle: float) -> Block:  # type: ignore[override]
        if abs(angle := remainder(angle, tau)) < _NOTHING:
            return Block()
        values = _tuned(self, angle)
        return FluxCZ(self.parent, self.name, self.locus, values, self.builder)._call()


class ModulatedExchange(GateImplementation):
    """exp(−i·angle·(XX + YY)/4). Flux brings the qubits nearer, and the coupler is modulated at their gap."""

    mapping_name = "tunable pairs"
    parameters: ClassVar[Mapping[str, Parameter]] = _for_each_angle(
        {
            **{name: each for name, each in FluxCZ.parameters.items() if name != "coupler_duration"},
            "flux_ramp": Parameter("s", "after which the coupler starts"),
            "coupler_ramp": Parameter("s"),
            "modulation": Parameter("Hz", "the first qubit's frequency minus the second's, under flux"),
            "phase": Parameter("", "of the modulation", 0.0),
        }
    )
    tuned_by = Dependencies(
        chosen=("duration", "fluxed", "flux_ramp", "coupler_ramp"),
        trims=dict.fromkeys(("flux_amplitude", "coupler_amplitude", "modulation"), ("phase", *Z_CORRECTIONS))
        | dict.fromkeys(("phase", *Z_CORRECTIONS), ()),
    )

    def _call(self, angle: float) -> Block:
        wrapped, (first, second) = remainder(angle, tau), self.locus
        # A full turn is Z on both qubits.
        turns = [ShiftPhase((angle - wrapped) / 2, QubitFrame(qubit)) for qubit in self.locus]
        if abs(wrapped) < _NOTHING:
            return Block(tuple(turns))
        values = _tuned(self, abs(wrapped))
        samples, flux_ramp = round(values["duration"]), round(values["flux_ramp"])
        wave = Centred(samples, FlatTop(samples - 2 * flux_ramp, values["coupler_ramp"]))
        tone = IQPulse(
            wave,
            values["coupler_amplitude"],
            phase=values["phase"] + pi * (wrapped < 0),
            modulation=values["modulation"],
        )
        flux = RealPulse(FlatTop(samples, flux_ramp), values["flux_amplitude"])
        plays = (
            Play(flux, MixedFrame(Qubit(second if values["fluxed"] else first), Baseband())),
            Play(tone, MixedFrame(Coupler(first, second), ExchangeFrame())),
        )
        corrections = (
            ShiftPhase(-values["first_z"], QubitFrame(first)),
            ShiftPhase(-values["second_z"], QubitFrame(second)),
        )
        return Block((Block(plays), *corrections, *turns), "sequential")
