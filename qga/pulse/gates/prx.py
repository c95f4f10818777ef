"""One-qubit gates."""

from collections.abc import Mapping
from dataclasses import replace
from math import pi, remainder, tau
from typing import ClassVar

from qga.pulse.calibration_data import Dependencies
from qga.pulse.frames import QubitFrame, drive_of
from qga.pulse.implementation import CompositeGate, GateImplementation
from qga.pulse.ir import Block, Instruction, Play, ShiftPhase
from qga.pulse.pulses import IQPulse
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Gaussian, GaussianDerivative, Waveform
from qga.support.errors import InputError


class PulsedPRX(GateImplementation):
    """A turn by any angle about an axis in the XY plane, as one pulse of `wave_i` and, in quadrature, `wave_q`.

    With x = angle/π, the amplitudes go as x, and the detuning that makes up for the Stark shift hardly changes.
    Each is multiplied by 1 + curve·(1 − x²), since a qubit with more levels is not quite linear.
    """

    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave_i": Gaussian, "wave_q": None}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of every pulse, whatever its angle"),
        "amplitude": Parameter("", "of a π pulse, as a fraction of the drive's limit"),
        "drag": Parameter("", "the height of wave_q relative to wave_i", 0.0),
        "detuning": Parameter("Hz", "of a π pulse from the qubit's frame", 0.0),
        "amplitude_curve": Parameter("", default=0.0),
        "detuning_curve": Parameter("", default=0.0),
    }
    tuned_by = Dependencies(
        chosen=("duration", "drag"),
        trims=dict.fromkeys(("amplitude", "detuning", "amplitude_curve", "detuning_curve"), ()),
    )

    def _call(self, angle: float, phase: float = 0.0) -> Block:
        values, turns = self.calibration, remainder(angle, tau) / pi
        amplitude = values["amplitude"] * turns * (1 + values["amplitude_curve"] * (1 - turns**2))
        pulse = IQPulse(
            self.wave("wave_i", values["duration"]),
            amplitude,
            self.wave("wave_q", values["duration"]) if self.waveforms["wave_q"] else None,
            amplitude * values["drag"],
            phase,
            values["detuning"] * (1 + values["detuning_curve"] * (1 - turns**2)),
        )
        return Block((Play(pulse, drive_of(self.locus[0])),))


class DragPRX(PulsedPRX, wave_q=GaussianDerivative):
    """A six-sigma Gaussian, with its derivative in quadrature to keep level 2 empty."""


class GaussianPRX(PulsedPRX):
    """The same without DRAG."""


class VirtualRZ(GateImplementation):
    """Takes no time: RX·RZ(θ) = RZ(θ)·R(axis at −θ), so it turns the axes of all later drives instead."""

    def _call(self, angle: float) -> Block:
        return Block((ShiftPhase(-angle, QubitFrame(self.locus[0])),))


class TwoPulseRZ(CompositeGate):
    """A physical Z rotation that leaves the frame alone: two π pulses whose axes are angle/2 apart."""

    members = ("prx",)

    def _call(self, angle: float) -> Block:
        prx = self.build("prx", self.locus)
        return prx(pi, 0.0) + prx(pi, angle / 2)


class ConditionalPRX(CompositeGate):
    """A PRX that plays only if measured bits have given values: `"m"` for m = 1, or `{"a": 1, "b": 0}`."""

    members = ("prx",)

    def _call(self, angle: float, phase: float = 0.0, *, condition: str | Mapping[str, int]) -> Block:
        bits = {condition: 1} if isinstance(condition, str) else dict(condition)
        if not bits or not set(bits.values()) <= {0, 1}:
            raise InputError(f"a condition maps measurement keys to 0 or 1, got {condition!r}")

        def conditioned(instruction: Instruction) -> Instruction:
            if not isinstance(instruction, Play):
                raise InputError(f"only a PRX made of plays can be conditional, but this one has {instruction}")
            return replace(instruction, condition=tuple(bits.items()))

        return self.build("prx", self.locus)(angle, phase).rewritten(conditioned)


class FixedTurn(CompositeGate):
    """X, Y, SX and H, each as one PRX. H is a virtual Z and then a quarter turn about Y."""

    members = ("prx",)
    _TURNS: ClassVar = {"x": (pi, 0.0), "y": (pi, pi / 2), "sx": (pi / 2, 0.0), "h": (pi / 2, pi / 2)}

    def _call(self) -> Block:
        turn = self.build("prx", self.locus)(*self._TURNS[self.parent.name])
        return self.build("rz", self.locus, "virtual")(pi) + turn if self.parent.name == "h" else turn
