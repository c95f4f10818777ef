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
    """A CZ between two Hadamards on the target."""

    mapping_name = "tunable pairs"
    members = ("h", "cz")

    def _call(self) -> Block:
        hadamard = self.build("h", self.locus[1])()
        cz = self.build("cz", self.locus)()
        return Block((hadamard, cz, hadamard))


class CZByCNOT(CompositeGate):
    """A CNOT, in the pair's better direction, between two Hadamards on its target."""

    mapping_name = "fixed pairs"
    members = ("h", "cnot")

    def _call(self) -> Block:
        control, target = self.builder.cnot_direction(self.locus)
        hadamard = self.build("h", target)()
        cnot = self.build("cnot", (control, target))()
        return Block((hadamard, cnot, hadamard))


class EchoedCrossResonance(CompositeGate):
    """A CNOT on a fixed coupling.

    The control is driven at the target's frequency, which rotates the target about X at a rate that
    depends on the control's state. The tone is played twice with opposite signs, and a π pulse on
    the control follows each. That keeps exp(iπ·ZX/4), and cancels the control's Stark shift and most
    of the static ZZ. One-qubit corrections make it a CNOT.
    """

    mapping_name = "fixed pairs"
    members = ("prx",)
    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave": FlatTop}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of each of the two tones"),
        "amplitude": Parameter("", "of the first tone, as a fraction of the drive's limit"),
        "phase": Parameter("", "of the tones", 0.0),
        "cancellation": Parameter("", "of a tone on the target that undoes its unconditional rotation", 0.0),
        "target_z_before": Parameter("", "the opening virtual Z on the target", 0.0),
        "target_angle": Parameter("", "of the closing PRX on the target", pi / 2),
        "target_phase": Parameter("", "and its axis", 0.0),
        "target_z": Parameter("", "the closing virtual Z on the target", 0.0),
        "control_z": Parameter("", "and on the control", pi / 2),
    }
    tuned_by = Dependencies(
        chosen=("duration", "wave_ramp"),
        trims={
            "amplitude": _CORRECTIONS,
            "phase": _CORRECTIONS,
            "cancellation": _CORRECTIONS,
            **dict.fromkeys(_CORRECTIONS, ()),
        },
    )

    def tone(self, sign: int) -> Block:
        """One cross-resonance tone with its cancellation tone. `sign` is 1 for the first and −1 for the second."""
        values = self.calibration
        control, target = self.locus
        wave = self.wave("wave", values["duration"])
        cross = IQPulse(wave, sign * values["amplitude"], phase=values["phase"])
        cancellation = IQPulse(wave, sign * values["cancellation"], phase=values["phase"])
        plays = (
            Play(cross, MixedFrame(Qubit(control), QubitFrame(target))),
            Play(cancellation, drive_of(target)),
        )
        return Block(plays, locus=self.locus)

    def _call(self) -> Block:
        values = self.calibration
        control, target = self.locus
        control_prx = self.build("prx", control)
        target_prx = self.build("prx", target)
        steps = (
            ShiftPhase(-values["target_z_before"], QubitFrame(target)),
            self.tone(1),
            control_prx(pi),
            self.tone(-1),
            control_prx(-pi) | target_prx(values["target_angle"], values["target_phase"]),
            ShiftPhase(-values["target_z"], QubitFrame(target)),
            ShiftPhase(-values["control_z"], QubitFrame(control)),
        )
        return Block(steps, "sequential")
