"""Calibration of a CNOT by echoed cross-resonance."""

from dataclasses import dataclass
from math import ceil, pi, tau

import numpy as np

from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.tuning.bench import Bench, Values
from qga.physics.tuning.tuning import Trial, accepted, free, polish, sweep
from qga.pulse.gates.cnot import EchoedCrossResonance
from qga.pulse.gates.table import CNOT
from qga.pulse.ir import Block
from qga.support.errors import InputError

ERROR_GOAL = 1.5e-3
POOR_ERROR = 2 * ERROR_GOAL
_USABLE_ERROR = 5e-2
_LONGEST_TONE_NS = 1500
# The control's Rabi rate as a share of the tone's distance from its nearest transition, from bold to timid.
_STRENGTHS = (0.45, 0.33, 0.24, 0.16)
_RAMP_CYCLES = 2.0  # of that distance, in each ramp


@dataclass(frozen=True)
class Tone:
    """Perturbation theory's idea of the tone that drives the control at the target's frequency."""

    amplitude_ghz: float  # signed so that it gives exp(+i·angle·ZX)
    cancellation_ghz: float
    ramp_ns: float
    duration_ns: float

    @classmethod
    def estimate(
        cls, system: Subsystem, locus: tuple[str, ...], limit_ghz: float, strength: float = _STRENGTHS[0]
    ) -> "Tone":
        control, target = locus

        def state(control_level: int, target_level: int) -> int:
            return system.index({control: control_level, target: target_level})

        energies, charge = system.energies_ghz, system.line_operator("drive", (control,))
        ladder = np.array([energies[state(level, 0)] for level in range(system.spectra[control].levels)])
        tone_ghz = energies[state(0, 1)]
        # One-photon transitions out of |0⟩ and |1⟩, and the weaker two-photon ones.
        distances = [
            *np.abs(np.diff(ladder)[:2] - tone_ghz),
            *(1.5 * np.abs(ladder[2:4] - ladder[: len(ladder[2:4])] - 2 * tone_ghz)),
        ]
        distance_ghz = max(min(distances), 1e-6)
        amplitude_ghz = min(strength * distance_ghz / abs(charge[state(1, 0), state(0, 0)]), 0.9 * limit_ghz)
        turns = [charge[state(level, 1), state(level, 0)].real for level in (0, 1)]
        amplitude_ghz *= np.sign(turns[1] - turns[0]) or 1
        direct = system.line_operator("drive", (target,))[state(0, 1), state(0, 0)].real
        # Each tone must turn the target π/2 further for one state of the control than for the other.
        area_ns = 0.25 / max(abs(amplitude_ghz * (turns[1] - turns[0])), 1e-12)
        ramp_ns = _RAMP_CYCLES / distance_ghz
        return cls(
            amplitude_ghz, -amplitude_ghz * np.mean(turns) / direct, ramp_ns, max(area_ns + ramp_ns, 2 * ramp_ns)
        )


class CrossResonanceProcedure:
    """The strongest tone that meets the error goal."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def specimen(self) -> Block:
        return self._bench.gate(self._guess(_STRENGTHS[0]))()

    def poor_error(self) -> float | None:
        error = self._bench.error(self._bench.gate({})(), CNOT)
        return error if error > 2 * ERROR_GOAL else None

    def _guess(self, strength: float) -> Values:
        bench, limits = self._bench, self._bench.device.limits
        tone = Tone.estimate(bench.system, bench.key.locus, limits.drive_ghz, strength)
        if tone.duration_ns > _LONGEST_TONE_NS:
            raise InputError(
                f"cannot calibrate {bench.what}: each tone would last {tone.duration_ns:.3g} ns, because the coupling "
                "is too weak or the target's frequency is too near a transition of the control"
            )
        ramp = ceil(max(tone.ramp_ns, pi / 2 * limits.rise_ns) / bench.dt_ns)
        values = {name: parameter.default or 0.0 for name, parameter in EchoedCrossResonance.parameters.items()}
        return values | {
            "duration": bench.seconds(max(2 * ramp, round(tone.duration_ns / bench.dt_ns))),
            "wave_ramp": bench.seconds(ramp),
            "amplitude": float(tone.amplitude_ghz / limits.drive_ghz),
            "cancellation": float(tone.cancellation_ghz / limits.drive_ghz),
        }

    def _turns(self, values: Values) -> np.ndarray:
        """How far one tone turns the target about X, for each state of the control."""
        gate = self._bench.gate(values)
        assert isinstance(gate, EchoedCrossResonance)
        matrix = self._bench.projected(self._bench.play(gate.tone(1)))
        # X's eigenstates gather phases that differ by the angle.
        return np.array(
            [
                np.angle((np.trace(block) - block[0, 1] - block[1, 0]) / block.sum())
                for block in (matrix[:2, :2], matrix[2:, 2:])
            ]
        )

    def _sized(self, values: Values) -> Values:
        """The rates saturate, so measure them. Then cancel the common turn, and stretch the tone as needed."""
        bench, target = self._bench, self._bench.spectra[self._bench.key.locus[1]]
        for _ in range(3):
            turns, area_s = self._turns(values), values["duration"] - values["wave_ramp"]
            full_scale_turn = tau * 1e9 * area_s * bench.device.limits.drive_ghz * target.charge[0, 1].real
            values = values | {"cancellation": values["cancellation"] - float(turns.mean()) / full_scale_turn}
            stretch = float(np.clip(pi / 2 / max(turns[1] - turns[0], 1e-3), 0.5, 2))
            duration_s = values["wave_ramp"] + area_s * stretch
            if duration_s < 2 * values["wave_ramp"] or "duration" in bench.given:
                values |= {name: values[name] * stretch for name in ("amplitude", "cancellation")}
            else:
                values["duration"] = bench.seconds(round(duration_s / bench.seconds(1)))
        return values

    def _tune(self, strength: float) -> Trial:
        bench = self._bench
        values = self._sized(self._guess(strength) | bench.given)

        def residuals(values: Values) -> np.ndarray:
            return bench.mismatch(bench.play(bench.gate(values)()), CNOT)

        size = abs(values["amplitude"])
        values = sweep(residuals, values, free(bench, {"amplitude": 0.05 * size}))
        angles = dict.fromkeys(
            ("phase", "target_z_before", "target_angle", "target_phase", "target_z", "control_z"), 0.05
        )
        values = polish(
            residuals, values, free(bench, {"amplitude": 0.03 * size, "cancellation": 0.002 * size, **angles}), steps=4
        )
        box = bench.gate(values)()
        return Trial(values, bench.error(box, CNOT), bench.breach([box, box]))

    def calibrate(self) -> Trial:
        trials: list[Trial] = []
        for strength in _STRENGTHS:
            try:
                trials.append(self._tune(strength))
            except InputError:
                if not trials:
                    raise
                break
            if trials[-1].error <= ERROR_GOAL and not trials[-1].breach:
                break
        return accepted(
            self._bench, min(trials, key=lambda trial: (trial.breach is not None, trial.error)), _USABLE_ERROR
        )
