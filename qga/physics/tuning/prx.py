"""Calibration of a PRX pulse, of any waveforms."""

from functools import partial
from math import pi, tau

import numpy as np

from qga.physics.tuning.bench import Bench
from qga.physics.tuning.procedure import (
    FINE_GROWTH,
    POOR_ERROR,
    REFERENCE_SAMPLES,
    Trial,
    accepted,
    free,
    meets_goal,
    polish,
    shortest,
    sweep,
)
from qga.pulse.calibration_data import Values
from qga.pulse.gates.prx import GaussianPRX
from qga.pulse.gates.table import prx_unitary
from qga.pulse.ir import Block

_ERROR_GOAL = 5e-6
_USABLE_ERROR = 2e-2
# Beside an always-coupled neighbour, less can be had and each trial costs more.
_COUPLED_ERROR_GOAL = 1e-4
_COUPLED_GROWTH = 1.12
_SPECIMEN_DRAG = 0.3  # any but 0, so that wave_q shows in the samples
_LEAST_CHARGE = 1e-12  # symmetry may forbid the transition altogether
_LEAST_AREA = 1e-6


class PRXProcedure:
    """Finds the shortest pulse that meets the error goal at π and at π/2.

    Those two angles fix the curves of amplitude and detuning for all others.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._spectrum = bench.spectra[bench.key.locus[0]]
        # A resonant drive of amplitude A rotates the qubit at A·⟨0|n|1⟩ cycles per nanosecond.
        charge = max(self._spectrum.charge[0, 1].real, _LEAST_CHARGE)
        cycles_per_sample = charge * bench.device.limits.drive_ghz * bench.dt_ns
        self._pi_area = 0.5 / cycles_per_sample  # in samples at full scale
        self._previous: Values | None = None
        self._is_coupled = len(bench.spectra) > 1
        self._goal = _COUPLED_ERROR_GOAL if self._is_coupled else _ERROR_GOAL

    def specimen(self) -> Block:
        """See `Procedure`."""
        return self._bench.gate(self._guess(REFERENCE_SAMPLES) | {"drag": _SPECIMEN_DRAG})(pi / 2)

    def poor_error(self) -> float | None:
        """See `Procedure`."""
        error = max(self._error({}, pi), self._error({}, pi / 2))
        return error if error > POOR_ERROR else None

    def calibrate(self) -> Trial:
        """See `Procedure`."""
        bench = self._bench
        duration_s = bench.given.get("duration")
        if duration_s is None and bench.implementation is GaussianPRX:
            # Switching DRAG off should change nothing else.
            duration_s = bench.builder.get_calibration("prx", bench.key.locus, "drag")["duration"]
        if duration_s is None:
            growth = _COUPLED_GROWTH if self._is_coupled else FINE_GROWTH
            min_samples = self._min_samples()
            trial = shortest(bench, self._tune, min_samples, goal=self._goal, usable=_USABLE_ERROR, growth=growth)
            if meets_goal(trial.error, self._goal, trial.floor):
                return trial
            duration_s = trial.values["duration"]
        return accepted(bench, self._tune(bench.samples(duration_s), thorough=True), _USABLE_ERROR)

    def _min_samples(self) -> float:
        bench = self._bench
        wave = bench.gate(self._guess(REFERENCE_SAMPLES)).wave("wave_i", REFERENCE_SAMPLES).values
        at_full_scale = self._pi_area * abs(wave).max() / abs(wave.mean())
        # A pulse shorter than 2/|α| cannot tell 0–1 from 1–2.
        selective = 2 / abs(self._spectrum.anharmonicity_ghz) / bench.dt_ns
        return max(at_full_scale, selective)

    def _guess(self, samples: int) -> Values:
        """The amplitude follows from the envelope's integral, and DRAG from the anharmonicity."""
        bench = self._bench
        values = {"duration": bench.seconds(samples), "detuning": 0.0, "amplitude_curve": 0.0, "detuning_curve": 0.0}
        gate = bench.gate(values | {"amplitude": 1.0})
        wave_i = gate.wave("wave_i", samples).values
        if abs(wave_i.sum()) < _LEAST_AREA:
            raise bench.failure("wave_i has no area, so it turns the qubit by nothing")
        drag = 0.0
        if gate.waveforms["wave_q"] and (wave_q := gate.wave("wave_q", samples).values).any():
            # The slope over −2πα puts a hole in the pulse's spectrum at the 1–2 transition.
            wanted = np.gradient(wave_i, bench.dt_ns) / (-tau * self._spectrum.anharmonicity_ghz)
            drag = float(wanted @ wave_q / (wave_q @ wave_q))
        return values | {"amplitude": self._pi_area / float(wave_i.sum()), "drag": drag}

    def _residuals(self, values: Values, angle: float) -> np.ndarray:
        bench = self._bench
        return bench.mismatch(bench.play(bench.gate(values)(angle)), prx_unitary(angle))

    def _error(self, values: Values, angle: float) -> float:
        return self._bench.error(self._bench.gate(values)(angle), prx_unitary(angle))

    def _tune(self, samples: int, *, thorough: bool = False) -> Trial:
        """The best pulse of this length. Unless `thorough`, one that fails at π is not tuned at π/2."""
        bench = self._bench
        values = self._tune_pi(samples)
        error = self._error(values, pi)
        floor = bench.error(Block(duration=samples), np.eye(2)) if self._is_coupled else 0.0
        if thorough or meets_goal(error, self._goal, floor):
            curves = free(bench, {"amplitude_curve": 0.02, "detuning_curve": 0.1})
            values = polish(partial(self._residuals, angle=pi / 2), values, curves)
            error = max(error, self._error(values, pi / 2))
        gate = bench.gate(values)
        return Trial(values, error, bench.breach([gate(pi), gate(pi), gate(-pi)]), floor)

    def _tune_pi(self, samples: int) -> Values:
        bench = self._bench
        residuals = partial(self._residuals, angle=pi)
        values = self._guess(samples)
        bandwidth_hz = 1 / values["duration"]
        scales = {"amplitude": 0.1 * values["amplitude"], "detuning": 0.1 * bandwidth_hz}
        if bench.implementation.waveforms["wave_q"]:
            scales["drag"] = abs(values["drag"]) + 0.02
        if self._previous is None:
            values = sweep(residuals, values, free(bench, {"amplitude": 0.3 * values["amplitude"]}))
        else:
            # The detuning cancels a Stark shift, which goes with the square of the amplitude.
            amplitude_ratio = self._previous["duration"] / values["duration"]
            values["detuning"] = self._previous["detuning"] * amplitude_ratio**2
        self._previous = polish(residuals, values, free(bench, scales))
        return self._previous
