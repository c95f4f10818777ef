"""Calibration of a CNOT by echoed cross-resonance."""

from dataclasses import dataclass
from math import ceil, pi, tau
from typing import Self

import numpy as np

from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.procedure import Trial, accepted, best_of, free, polish, sweep
from qga.pulse.calibration_data import Values
from qga.pulse.gates.cnot import EchoedCrossResonance
from qga.pulse.gates.table import CNOT
from qga.pulse.ir import Block
from qga.support.errors import InputError

_ERROR_GOAL = 1.5e-3
POOR_ERROR = 2 * _ERROR_GOAL
_USABLE_ERROR = 5e-2
_LONGEST_TONE_NS = 1500
# The control's Rabi rate as a share of the tone's distance from its nearest transition, strongest first.
_STRENGTHS = (0.45, 0.33, 0.24, 0.16)
_RAMP_CYCLES = 2.0  # of that distance, in each ramp
_TWO_PHOTON_WEAKNESS = 1.5  # such a transition counts as so many times further away
_DRIVE_SHARE = 0.9  # of the limit, which leaves room for tuning
_SIZING_ROUNDS = 3
_ANGLES = ("phase", "target_z_before", "target_angle", "target_phase", "target_z", "control_z")
# These keep a division finite where a tone does nothing, or sits on a transition.
_LEAST_DISTANCE_GHZ = 1e-6
_LEAST_RATE_GHZ = 1e-12
_LEAST_ANGLE = 1e-3


@dataclass(frozen=True)
class Tone:
    """Perturbation theory's idea of the tone that drives the control at the target's frequency.

    Attributes:
        amplitude_ghz: On the control, signed so that it gives exp(+i·angle·ZX).
        cancellation_ghz: On the target, against the rotation that does not depend on the control.
        ramp_ns: The length of each ramp.
        duration_ns: The length of one of the gate's two tones, with its ramps.
    """

    amplitude_ghz: float
    cancellation_ghz: float
    ramp_ns: float
    duration_ns: float

    @classmethod
    def estimate(
        cls, system: Subsystem, locus: tuple[str, ...], limit_ghz: float, strength: float = _STRENGTHS[0]
    ) -> Self:
        """The tone for a pair.

        Args:
            system: Holds the pair.
            locus: The control and the target.
            limit_ghz: The strongest drive that the device can play.
            strength: The control's Rabi rate, as a share of the tone's distance from its transitions.
        """
        control, target = locus

        def state(control_level: int, target_level: int) -> int:
            return system.index({control: control_level, target: target_level})

        control_states = [state(level, 0) for level in range(system.spectra[control].levels)]
        distance_ghz = _distance_ghz(system.energies_ghz[control_states], system.energies_ghz[state(0, 1)])
        charge = system.line_operator("drive", (control,))
        control_element = abs(charge[state(1, 0), state(0, 0)])
        amplitude_ghz = min(strength * distance_ghz / control_element, _DRIVE_SHARE * limit_ghz)

        # How strongly the control's drive rotates the target, for each state of the control.
        cross_elements = [charge[state(level, 1), state(level, 0)].real for level in (0, 1)]
        contrast = cross_elements[1] - cross_elements[0]
        amplitude_ghz *= np.sign(contrast) or 1
        target_element = system.line_operator("drive", (target,))[state(0, 1), state(0, 0)].real

        # Each tone must rotate the target a quarter cycle further for one state than for the other.
        area_ns = 0.25 / max(abs(amplitude_ghz * contrast), _LEAST_RATE_GHZ)
        ramp_ns = _RAMP_CYCLES / distance_ghz
        return cls(
            amplitude_ghz=amplitude_ghz,
            cancellation_ghz=-amplitude_ghz * np.mean(cross_elements) / target_element,
            ramp_ns=ramp_ns,
            duration_ns=max(area_ns + ramp_ns, 2 * ramp_ns),
        )


def _distance_ghz(levels_ghz: np.ndarray, tone_ghz: float) -> float:
    """From a tone to the nearest transition out of |0⟩ or |1⟩, by one photon or by two."""
    one_photon_ghz = np.abs(np.diff(levels_ghz)[:2] - tone_ghz)
    double_steps_ghz = levels_ghz[2:] - levels_ghz[:-2]
    two_photon_ghz = _TWO_PHOTON_WEAKNESS * np.abs(double_steps_ghz[:2] - 2 * tone_ghz)
    return max(min([*one_photon_ghz, *two_photon_ghz]), _LEAST_DISTANCE_GHZ)


def _x_angle(matrix: np.ndarray) -> float:
    """The angle of a rotation about X, shape (2, 2): the phases of |−⟩ and |+⟩ differ by it."""
    minus = np.trace(matrix) - matrix[0, 1] - matrix[1, 0]
    plus = matrix.sum()
    return np.angle(minus / plus)


class CrossResonanceProcedure:
    """Finds the strongest tone that meets the error goal."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def specimen(self) -> Block:
        """See `Procedure`."""
        return self._bench.gate(self._guess(_STRENGTHS[0]))()

    def poor_error(self) -> float | None:
        """See `Procedure`."""
        error = self._bench.error(self._bench.gate({})(), CNOT)
        return error if error > POOR_ERROR else None

    def calibrate(self) -> Trial:
        """See `Procedure`."""
        trials: list[Trial] = []
        for strength in _STRENGTHS:
            try:
                trial = self._tune(strength)
            except InputError:
                if not trials:
                    raise
                break  # a weaker tone would be longer still
            trials.append(trial)
            if trial.error <= _ERROR_GOAL and not trial.breach:
                break
        return accepted(self._bench, best_of(trials), _USABLE_ERROR)

    def _guess(self, strength: float) -> Values:
        bench = self._bench
        limits = bench.device.limits
        tone = Tone.estimate(bench.system, bench.key.locus, limits.drive_ghz, strength)
        if tone.duration_ns > _LONGEST_TONE_NS:
            raise bench.failure(
                f"each tone would last {tone.duration_ns:.3g} ns, because the coupling "
                "is too weak or the target's frequency is too near a transition of the control"
            )
        # A sin² ramp is π/2 times as steep as a straight one.
        ramp = ceil(max(tone.ramp_ns, pi / 2 * limits.rise_ns) / bench.dt_ns)
        defaults = {name: each.default or 0.0 for name, each in EchoedCrossResonance.parameters.items()}
        return defaults | {
            "duration": bench.seconds(max(2 * ramp, round(tone.duration_ns / bench.dt_ns))),
            "wave_ramp": bench.seconds(ramp),
            "amplitude": float(tone.amplitude_ghz / limits.drive_ghz),
            "cancellation": float(tone.cancellation_ghz / limits.drive_ghz),
        }

    def _target_angles(self, values: Values) -> np.ndarray:
        """How far one tone rotates the target about X, for each state of the control."""
        gate = self._bench.gate(values)
        assert isinstance(gate, EchoedCrossResonance)
        matrix = self._bench.projected(self._bench.play(gate.tone(1)))
        return np.array([_x_angle(matrix[:2, :2]), _x_angle(matrix[2:, 2:])])

    def _resized(self, values: Values) -> Values:
        """The rates saturate, so measure them. Then cancel the common rotation, and stretch the tone."""
        bench = self._bench
        target = bench.spectra[bench.key.locus[1]]
        angles = self._target_angles(values)
        area_s = values["duration"] - values["wave_ramp"]
        full_scale_angle = tau * 1e9 * area_s * bench.device.limits.drive_ghz * target.charge[0, 1].real
        values = values | {"cancellation": values["cancellation"] - float(angles.mean()) / full_scale_angle}

        conditional_angle = max(angles[1] - angles[0], _LEAST_ANGLE)
        stretch = float(np.clip(pi / 2 / conditional_angle, 0.5, 2))  # by a factor of two at most
        duration_s = values["wave_ramp"] + area_s * stretch
        if duration_s < 2 * values["wave_ramp"] or "duration" in bench.given:
            return values | {name: values[name] * stretch for name in ("amplitude", "cancellation")}
        return values | {"duration": bench.seconds(bench.samples(duration_s))}

    def _residuals(self, values: Values) -> np.ndarray:
        bench = self._bench
        return bench.mismatch(bench.play(bench.gate(values)()), CNOT)

    def _tune(self, strength: float) -> Trial:
        bench = self._bench
        values = self._guess(strength) | bench.given
        for _ in range(_SIZING_ROUNDS):
            values = self._resized(values)
        size = abs(values["amplitude"])
        values = sweep(self._residuals, values, free(bench, {"amplitude": 0.05 * size}))
        scales = {"amplitude": 0.03 * size, "cancellation": 0.002 * size} | dict.fromkeys(_ANGLES, 0.05)
        values = polish(self._residuals, values, free(bench, scales), steps=4)
        block = bench.gate(values)()
        return Trial(values, bench.error(block, CNOT), bench.breach([block, block]))
