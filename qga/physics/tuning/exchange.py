"""Calibration of an exchange gate at one angle."""

from math import ceil, cos, pi, sin, sqrt

import numpy as np

from qga.physics.tuning.bench import Bench, Values
from qga.physics.tuning.cz import z_corrections
from qga.physics.tuning.tuning import Trial, accepted, free, polish, sweep
from qga.pulse.gates.table import exchange_unitary
from qga.pulse.ir import Block
from qga.support.errors import InputError

_USABLE_ERROR = 5e-3
_LONGEST_NS = 300
_GOOD_ERROR = 4e-4
# Of the modulation, in each ramp of the coupler. A short pulse has a wide spectrum, and leaks from |11⟩.
_RAMP_CYCLES = (1.2, 1.7, 2.4)


class ExchangeProcedure:
    """The modulation is as strong as the coupler's slew limit allows."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._angle = bench, bench.given["angle"]
        self._first, self._second = (bench.spectra[qubit] for qubit in bench.key.locus)

    def specimen(self) -> Block:
        return self._bench.gate(self._guess(_RAMP_CYCLES[0]))(self._angle)

    def poor_error(self) -> float | None:
        error = self._bench.error(self._bench.gate({})(self._angle), exchange_unitary(self._angle))
        return error if error > 2 * _GOOD_ERROR else None

    def _guess(self, ramp_cycles: float) -> Values:
        bench, limits, dt_ns = self._bench, self._bench.device.limits, self._bench.dt_ns
        apart_ghz = self._first.frequency_ghz - self._second.frequency_ghz
        # At |α|/√2 apart, the sidebands' shifts of |11⟩ cancel, and the gate has no conditional phase.
        wanted_ghz = abs(self._first.anharmonicity_ghz + self._second.anharmonicity_ghz) / 2 / sqrt(2)
        shift_ghz = min(abs(abs(apart_ghz) - wanted_ghz), 0.98 * limits.flux_ghz)
        fluxed = int((apart_ghz > 0) != (abs(apart_ghz) > wanted_ghz))
        modulation_ghz = apart_ghz + (shift_ghz if fluxed else -shift_ghz)
        if not 0.02 < abs(modulation_ghz) < 0.25 / dt_ns:
            raise InputError(
                f"cannot calibrate {bench.what}: the coupler cannot be modulated at {modulation_ghz:.3g} GHz"
            )
        amplitude = min(0.95, 0.9 * dt_ns / limits.rise_ns / (2 * sin(pi * abs(modulation_ghz) * dt_ns)))
        element = abs(self._first.charge[0, 1] * self._second.charge[0, 1]) * bench.device.limit_ghz(
            "coupler", bench.key.locus
        )
        # Half of a real tone is resonant, and the angle is twice 2π times its area.
        area = self._angle / (2 * pi * element * dt_ns)
        ramp = bench.given_samples("coupler_ramp") or ceil(ramp_cycles / abs(modulation_ghz) / dt_ns)
        flux_ramp = max(1, ceil(pi / 2 * limits.rise_ns / dt_ns * (shift_ghz + 0.02) / max(limits.flux_ghz, 0.02)))
        flux_ramp = bench.given_samples("flux_ramp") or flux_ramp
        tone = max(2 * ramp, ceil(area / amplitude) + ramp)
        if samples := bench.given_samples("duration"):
            tone = samples - 2 * flux_ramp
            if tone < 2:
                raise InputError(f"cannot calibrate {bench.what}: the flux's ramps take all of its duration")
            ramp = min(ramp, tone // 2)
        elif tone * dt_ns > _LONGEST_NS:
            raise InputError(f"cannot calibrate {bench.what}: it would last {tone * dt_ns:.0f} ns")
        return {
            "duration": bench.seconds(tone + 2 * flux_ramp),
            "flux_ramp": bench.seconds(flux_ramp),
            "coupler_ramp": bench.seconds(ramp),
            "fluxed": float(fluxed),
            "flux_amplitude": -shift_ghz / (limits.flux_ghz or 1),
            "coupler_amplitude": area / (tone - ramp),
            "modulation": 1e9 * modulation_ghz,
        } | dict.fromkeys(("phase", "first_z", "second_z"), 0.0)

    def _matrix(self, values: Values) -> np.ndarray:
        matrix = self._bench.projected(self._bench.play(self._bench.gate(values)(self._angle)))
        return matrix / matrix[0, 0]

    def _residuals(self, values: Values) -> np.ndarray:
        """What no choice of phases can mend: how much is exchanged."""
        matrix = self._matrix(values)
        return np.array([abs(matrix[1, 2]) - sin(self._angle / 2), abs(matrix[1, 1]) - cos(self._angle / 2)])

    def _with_phases(self, values: Values) -> Values:
        """The block on |01⟩ and |10⟩ is Z·XY·Z, so three phases make it the exchange gate."""
        matrix = self._matrix(values)
        turn = float(np.angle(1j * matrix[2, 1] * matrix[2, 2].conjugate()))
        values = values | {"phase": values["phase"] - turn}
        made = np.diag(self._matrix(values) @ exchange_unitary(self._angle).conj().T)
        return values | z_corrections(made, 0.0)

    def calibrate(self) -> Trial:
        trials = []
        for ramp_cycles in _RAMP_CYCLES:
            trials.append(trial := self._tune(ramp_cycles))
            if trial.error <= _GOOD_ERROR and not trial.breach:
                break
        return accepted(self._bench, min(trials, key=lambda each: (bool(each.breach), each.error)), _USABLE_ERROR)

    def _tune(self, ramp_cycles: float) -> Trial:
        bench, values = self._bench, self._guess(ramp_cycles)
        spans = {"modulation": 0.2 / values["duration"], "coupler_amplitude": 0.05 * values["coupler_amplitude"]}
        spans = free(bench, spans)
        if self._angle > 0.8 * pi:  # only a full exchange needs the resonance exactly
            values = sweep(self._residuals, values, spans)
        values = self._with_phases(polish(self._residuals, values, spans))
        box = bench.gate(values)(self._angle)
        return Trial(values, bench.error(box, exchange_unitary(self._angle)), bench.breach([box, box]))
