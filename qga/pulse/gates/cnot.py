"""CNOT, on a tunable coupler or by cross-resonance, and CZ by way of it."""

from collections.abc import Mapping
from math import pi
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import MixedFrame, Qubit, QubitFrame, drive_of
from qga.pulse.implementation import CompositeGate
from qga.pulse.ir import Block, Play, ShiftPhase
from qga.pulse.pulses import IQPulse
from qga.pulse.units import Parameter
from qga.pulse.waveforms import FlatTop, Waveform

_CORRECTIONS = ("target_z_before", "target_angle", "target_phase", "target_z", "control_z")


class CNOTByCZ(CompositeGate):
    mapping_name = "tunable pairs"
    members = ("h", "cz")

    def _call(self) -> Block:
        hadamard = self.build("h", self.locus[1])()
        return Block((hadamard, self.build("cz", self.locus)(), hadamard))


class CZByCNOT(CompositeGate):
    mapping_name = "fixed pairs"
    members = ("h", "cnot")

    def _call(self) -> Block:
        control, target = self.builder.cnot_direction(self.locus)
        hadamard = self.build("h", target)()
        return Block((hadamard, self.build("cnot", (control, target))(), hadamard))


class EchoedCrossResonance(CompositeGate):
    """The control is driven at the target's frequency, which turns the target about X at a rate that depends on it.

    The tone is played twice with opposite signs and a π pulse on the control after each. That keeps exp(iπ·ZX/4), and
    cancels the control's Stark shift and most of the static ZZ. One-qubit corrections make it a CNOT.
    """

    mapping_name = "fixed pairs"
    members = ("prx",)
    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave": FlatTop}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of each of the two tones"),
        "amplitude": Parameter("", "of the first tone, as a fraction of the drive's limit"),
        "phase": Parameter("", "of the tones", 0.0),
        "cancellation": Parameter("", "of a tone on the target that undoes the part of the turn common to both", 0.0),
        "target_z_before": Parameter("", default=0.0),
        "target_angle": Parameter("", "of the closing PRX on the target", pi / 2),
        "target_phase": Parameter("", "and its axis", 0.0),
        "target_z": Parameter("", default=0.0),
        "control_z": Parameter("", default=pi / 2),
    }
    tuned_by = Dependencies(
        chosen=("duration", "wave_ramp"),
        trims=dict.fromkeys(("amplitude", "phase", "cancellation"), _CORRECTIONS) | dict.fromkeys(_CORRECTIONS, ()),
    )

    def tone(self, sign: int) -> Block:
        values, (control, target) = self.calibration, self.locus
        wave = self.wave("wave", values["duration"])
        cross = IQPulse(wave, sign * values["amplitude"], phase=values["phase"])
        cancel = IQPulse(wave, sign * values["cancellation"], phase=values["phase"])
        plays = Play(cross, MixedFrame(Qubit(control), QubitFrame(target))), Play(cancel, drive_of(target))
        return Block(plays, locus=self.locus)

    def _call(self) -> Block:
        values, (control, target) = self.calibration, self.locus
        flip = self.build("prx", control)
        steps = (
            ShiftPhase(-values["target_z_before"], QubitFrame(target)),
            self.tone(1),
            flip(pi),
            self.tone(-1),
            flip(-pi) | self.build("prx", target)(values["target_angle"], values["target_phase"]),
            ShiftPhase(-values["target_z"], QubitFrame(target)),
            ShiftPhase(-values["control_z"], QubitFrame(control)),
        )
        return Block(steps, "sequential")
