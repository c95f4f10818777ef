"""Two-qubit gates at any angle on a tunable coupler. Each angle is calibrated when it is first played."""

from collections.abc import Mapping
from dataclasses import replace
from math import pi, remainder, tau
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import Coupler, ExchangeFrame, MixedFrame, QubitFrame
from qga.pulse.gates.cz import Z_CORRECTIONS, FluxCZ, flux_cz_pulses, flux_play, z_corrections
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block, Play, ShiftPhase
from qga.pulse.pulses import IQPulse
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Centred, FlatTop

ANGLE_TOLERANCE = 1e-9
"""Angles that differ by less than this many radians are the same."""


def _for_each_angle(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The parameters and `angle`, all optional, since only the instance for one angle has them."""
    with_angle = {**parameters, "angle": Parameter()}
    return {name: replace(each, optional=True) for name, each in with_angle.items()}


def _values_at(gate: GateImplementation, angle: float) -> Mapping[str, float]:
    if "angle" in gate.calibration:  # it is the instance for one angle
        return gate.calibration
    return gate.builder.at_angle(gate.made_from.key, angle, gate.made_from.values).calibration


class FluxCPhase(FluxCZ):
    """The CZ's pulses off resonance: |11⟩ makes a smaller and faster cycle, and gathers less than π."""

    parameters: ClassVar[Mapping[str, Parameter]] = _for_each_angle(FluxCZ.parameters)

    def _call(self, angle: float) -> Block:  # type: ignore[override]
        wrapped = remainder(angle, tau)
        if abs(wrapped) < ANGLE_TOLERANCE:
            return Block()
        values = _values_at(self, wrapped)
        return flux_cz_pulses(FluxCZ(self.parent, self.name, self.locus, values, self.builder))


class ModulatedExchange(GateImplementation):
    """exp(−i·angle·(XX + YY)/4). Flux brings the qubits nearer, and the coupler is modulated at their gap."""

    mapping_name = "tunable pairs"
    parameters: ClassVar[Mapping[str, Parameter]] = _for_each_angle(
        {
            **{name: each for name, each in FluxCZ.parameters.items() if name != "coupler_duration"},
            "flux_ramp": Parameter("s", "after which the coupler starts"),
            "coupler_ramp": Parameter("s", "of the coupler pulse"),
            "modulation": Parameter("Hz", "the first qubit's frequency minus the second's, under flux"),
            "phase": Parameter("", "of the modulation", 0.0),
        }
    )
    tuned_by = Dependencies(
        chosen=("duration", "fluxed", "flux_ramp", "coupler_ramp"),
        trims={
            "flux_amplitude": ("phase", *Z_CORRECTIONS),
            "coupler_amplitude": ("phase", *Z_CORRECTIONS),
            "modulation": ("phase", *Z_CORRECTIONS),
            "phase": (),
            "first_z": (),
            "second_z": (),
        },
    )

    def _call(self, angle: float) -> Block:
        wrapped = remainder(angle, tau)
        # Each 2π of the angle is Z on both qubits.
        unwrapping = tuple(ShiftPhase((angle - wrapped) / 2, QubitFrame(qubit)) for qubit in self.locus)
        if abs(wrapped) < ANGLE_TOLERANCE:
            return Block(unwrapping)

        # A negative angle is the positive one about the opposite axis.
        values = _values_at(self, abs(wrapped))
        phase = values["phase"] + pi if wrapped < 0 else values["phase"]
        samples = round(values["duration"])
        flux_ramp = round(values["flux_ramp"])
        coupling = Centred(samples, FlatTop(samples - 2 * flux_ramp, values["coupler_ramp"]))
        tone = IQPulse(coupling, values["coupler_amplitude"], phase=phase, modulation=values["modulation"])
        plays = (
            flux_play(FlatTop(samples, flux_ramp), values, self.locus),
            Play(tone, MixedFrame(Coupler(*self.locus), ExchangeFrame())),
        )
        return Block((Block(plays), *z_corrections(values, self.locus), *unwrapping), "sequential")
