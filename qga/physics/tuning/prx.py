"""Calibration of a PRX pulse, of any waveforms."""

from math import pi, tau

import numpy as np

from qga.physics.tuning.bench import Bench, Values
from qga.physics.tuning.tuning import POOR_ERROR, Trial, accepted, free, polish, shortest, sweep
from qga.pulse.gates.prx import GaussianPRX
from qga.pulse.gates.table import prx_unitary
from qga.pulse.ir import Block
from qga.support.errors import InputError

ERROR_GOAL = 5e-6
_COUPLED_ERROR_GOAL = 1e-4
_USABLE_ERROR = 2e-2
_REFERENCE_SAMPLES = 64


class PRXProcedure:
    """The shortest pulse that meets the error goal at π and at π/2, which fixes the curves for all other angles."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._spectrum = bench, bench.spectra[bench.key.locus[0]]
        # A resonant drive of amplitude A turns the qubit at A·⟨0|n|1⟩ cycles per nanosecond.
        self._pi_area = 0.5 / (
            max(self._spectrum.charge[0, 1].real, 1e-12) * bench.device.limits.drive_ghz * bench.dt_ns
        )
        self._last: Values | None = None
        self._is_coupled = len(bench.spectra) > 1
        self._goal = _COUPLED_ERROR_GOAL if self._is_coupled else ERROR_GOAL

    def specimen(self) -> Block:
        return self._bench.gate(self._guess(_REFERENCE_SAMPLES) | {"drag": 0.3})(pi / 2)

    def poor_error(self) -> float | None:
        bench = self._bench
        gate = bench.gate({})
        error = max(bench.error(gate(angle), prx_unitary(angle)) for angle in (pi, pi / 2))
        return error if error > POOR_ERROR else None

    def _guess(self, samples: int) -> Values:
        """The amplitude follows from the envelope's integral, and DRAG from the anharmonicity."""
        bench = self._bench
        values = {"duration": bench.seconds(samples), "detuning": 0.0, "amplitude_curve": 0.0, "detuning_curve": 0.0}
        gate = bench.gate(values | {"amplitude": 1.0})
        wave_i, drag = gate.wave("wave_i", samples).values, 0.0
        if abs(wave_i.sum()) < 1e-6:
            raise InputError(f"cannot calibrate {bench.what}: wave_i has no area, so it turns the qubit by nothing")
        if gate.waveforms["wave_q"] and (wave_q := gate.wave("wave_q", samples).values).any():
            # The slope over −2πα puts a hole in the pulse's spectrum at the 1–2 transition.
            wanted = np.gradient(wave_i, bench.dt_ns) / (-tau * self._spectrum.anharmonicity_ghz)
            drag = float(wanted @ wave_q / (wave_q @ wave_q))
        return values | {"amplitude": self._pi_area / float(wave_i.sum()), "drag": drag}

    def _tune(self, samples: int, *, thorough: bool = False) -> Trial:
        bench, values = self._bench, self._guess(samples)

        def residuals(values: Values, angle: float = pi) -> np.ndarray:
            return bench.mismatch(bench.play(bench.gate(values)(angle)), prx_unitary(angle))

        rate_hz = 1 / values["duration"]
        scales = {"amplitude": 0.1 * values["amplitude"], "detuning": 0.1 * rate_hz}
        scales |= {"drag": abs(values["drag"]) + 0.02} if bench.implementation.waveforms["wave_q"] else {}
        if self._last is None:
            values = sweep(residuals, values, free(bench, {"amplitude": 0.3 * values["amplitude"]}))
        else:
            values["detuning"] = self._last["detuning"] * (self._last["duration"] / values["duration"]) ** 2
        self._last = values = polish(residuals, values, free(bench, scales))
        error = bench.error(bench.gate(values)(pi), prx_unitary(pi))
        floor = bench.error(Block(duration=samples), np.eye(2)) if self._is_coupled else 0.0
        if thorough or error <= self._goal + 2 * floor:
            curves = free(bench, {"amplitude_curve": 0.02, "detuning_curve": 0.1})
            values = polish(lambda values: residuals(values, pi / 2), values, curves)
            error = max(error, bench.error(bench.gate(values)(pi / 2), prx_unitary(pi / 2)))
        gate = bench.gate(values)
        return Trial(values, error, bench.breach([gate(pi), gate(pi), gate(-pi)]), floor)

    def calibrate(self) -> Trial:
        bench = self._bench
        duration = bench.given.get("duration")
        if duration is None and bench.implementation is GaussianPRX:
            # Switching DRAG off should change nothing else.
            duration = bench.builder.get_calibration("prx", bench.key.locus, "drag")["duration"]
        if duration is None:
            wave = bench.gate(self._guess(_REFERENCE_SAMPLES)).wave("wave_i", _REFERENCE_SAMPLES).values
            # A pulse shorter than 2/|α| cannot tell 0–1 from 1–2.
            min_samples = max(
                self._pi_area * abs(wave).max() / abs(wave.mean()),
                2 / abs(self._spectrum.anharmonicity_ghz) / bench.dt_ns,
            )
            trial = shortest(
                bench,
                self._tune,
                min_samples,
                goal=self._goal,
                usable=_USABLE_ERROR,
                growth=1.12 if self._is_coupled else 1.04,
            )
            if trial.error <= self._goal + 2 * trial.floor:
                return trial
            duration = trial.values["duration"]
        return accepted(bench, self._tune(round(duration / bench.seconds(1)), thorough=True), _USABLE_ERROR)
