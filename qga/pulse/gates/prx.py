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

# The angle and phase of the PRX that each fixed gate plays.
_FIXED_ROTATIONS = {"x": (pi, 0.0), "y": (pi, pi / 2), "sx": (pi / 2, 0.0), "h": (pi / 2, pi / 2)}


class PulsedPRX(GateImplementation):
    """A rotation by `angle` about the axis at `phase` from X in the XY plane, as one pulse.

    Both arguments are in radians. The pulse's waveforms are `wave_i`, a `Gaussian`, and in
    quadrature `wave_q`, which is empty.

    Its calibration has:

    - `duration`: of every pulse, whatever its angle, in seconds.
    - `amplitude`: of a π pulse, as a fraction of the drive's limit. It is scaled by x = angle/π.
    - `drag`: the height of `wave_q` relative to `wave_i`.
    - `detuning`: of a π pulse from the qubit's frame, in hertz. It makes up for the Stark shift,
      and hardly changes with the angle.
    - `amplitude_curve`, `detuning_curve`: the amplitude and the detuning are each multiplied by
      1 + curve·(1 − x²), since a qubit with more levels is not quite linear.

    Example:
        >>> from qga.pulse import Cosine, PulsedPRX
        >>> class CosinePRX(PulsedPRX, wave_i=Cosine): ...
        >>> [name for name in CosinePRX.all_parameters() if name.startswith("wave")]
        ['wave_i_frequency', 'wave_i_phase']
    """

    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {"wave_i": Gaussian, "wave_q": None}
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "duration": Parameter("s", "of every pulse, whatever its angle"),
        "amplitude": Parameter("", "of a π pulse, as a fraction of the drive's limit"),
        "drag": Parameter("", "the height of wave_q relative to wave_i", 0.0),
        "detuning": Parameter("Hz", "of a π pulse from the qubit's frame", 0.0),
        "amplitude_curve": Parameter("", "the amplitude's relative correction at small angles", 0.0),
        "detuning_curve": Parameter("", "and the detuning's", 0.0),
    }
    tuned_by = Dependencies(
        chosen=("duration", "drag"),
        trims={"amplitude": (), "detuning": (), "amplitude_curve": (), "detuning_curve": ()},
    )

    def _call(self, angle: float, phase: float = 0.0) -> Block:
        values = self.calibration
        fraction = remainder(angle, tau) / pi  # of a π pulse, from −1 to 1
        curve_weight = 1 - fraction**2
        amplitude = values["amplitude"] * fraction * (1 + values["amplitude_curve"] * curve_weight)
        detuning = values["detuning"] * (1 + values["detuning_curve"] * curve_weight)
        wave_i = self.wave("wave_i", values["duration"])
        wave_q = self.wave("wave_q", values["duration"]) if self.waveforms["wave_q"] else None
        pulse = IQPulse(wave_i, amplitude, wave_q, amplitude * values["drag"], phase, detuning)
        return Block((Play(pulse, drive_of(self.locus[0])),))


class DragPRX(PulsedPRX, wave_q=GaussianDerivative):
    """A six-sigma Gaussian, with its derivative in quadrature to keep level 2 empty."""


class GaussianPRX(PulsedPRX):
    """A six-sigma Gaussian without DRAG."""


class VirtualRZ(GateImplementation):
    """A Z rotation in no time: RX·RZ(θ) = RZ(θ)·R(axis at −θ), so it rotates the axes of all later drives."""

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

        rotation = self.build("prx", self.locus)(angle, phase)
        return rotation.rewritten(conditioned)


class FixedRotation(CompositeGate):
    """X, Y, SX and H, each as one PRX. H is a virtual Z and then a rotation by π/2 about Y."""

    members = ("prx",)

    def _call(self) -> Block:
        prx = self.build("prx", self.locus)
        rotation = prx(*_FIXED_ROTATIONS[self.parent.name])
        if self.parent.name == "h":
            return self.build("rz", self.locus, "virtual")(pi) + rotation
        return rotation
