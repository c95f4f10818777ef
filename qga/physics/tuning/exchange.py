"""Calibration of an exchange gate at one angle."""

from math import ceil, cos, pi, sin, sqrt

import numpy as np

from qga.physics.tuning.bench import Bench
from qga.physics.tuning.cz import FLUX_MARGIN_GHZ, z_corrections
from qga.physics.tuning.procedure import Trial, accepted, best_of, free, polish, sweep
from qga.pulse.calibration_data import Values
from qga.pulse.gates.table import exchange_unitary
from qga.pulse.ir import Block

_ERROR_GOAL = 4e-4
_POOR_ERROR = 2 * _ERROR_GOAL
_USABLE_ERROR = 5e-3
_LONGEST_NS = 300
# Of the modulation, in each ramp of the coupler. A short pulse has a wide spectrum, and leaks from |11⟩.
_RAMP_CYCLES = (1.2, 1.7, 2.4)
_SLOWEST_MODULATION_GHZ = 0.02
_MOST_CYCLES_PER_SAMPLE = 0.25
# The shares of the limits that a guess may take, which leave room for tuning.
_FLUX_SHARE = 0.98
_AMPLITUDE_SHARE = 0.95
_SLEW_SHARE = 0.9
# Only from this angle on does the resonance have to be hit exactly.
_NEARLY_FULL_EXCHANGE = 0.8 * pi


class ExchangeProcedure:
    """Modulates the coupler at the qubits' detuning, as strongly as its slew limit allows."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._angle = bench.given["angle"]
        self._first, self._second = (bench.spectra[qubit] for qubit in bench.key.locus)

    def specimen(self) -> Block:
        """See `Procedure`."""
        return self._block(self._guess(_RAMP_CYCLES[0]))

    def poor_error(self) -> float | None:
        """See `Procedure`."""
        error = self._bench.error(self._block({}), exchange_unitary(self._angle))
        return error if error > _POOR_ERROR else None

    def calibrate(self) -> Trial:
        """See `Procedure`."""
        trials = []
        for ramp_cycles in _RAMP_CYCLES:
            trial = self._tune(ramp_cycles)
            trials.append(trial)
            if trial.error <= _ERROR_GOAL and not trial.breach:
                break
        return accepted(self._bench, best_of(trials), _USABLE_ERROR)

    def _block(self, values: Values) -> Block:
        return self._bench.gate(values)(self._angle)

    def _operating_point(self) -> tuple[int, float, float]:
        """Which of the two qubits flux lowers, by how many GHz, and their detuning in GHz then."""
        bench = self._bench
        apart_ghz = self._first.frequency_ghz - self._second.frequency_ghz
        # At |α|/√2 apart, the sidebands' shifts of |11⟩ cancel, and the gate has no conditional phase.
        wanted_ghz = abs(self._first.anharmonicity_ghz + self._second.anharmonicity_ghz) / 2 / sqrt(2)
        shift_ghz = min(abs(abs(apart_ghz) - wanted_ghz), _FLUX_SHARE * bench.device.limits.flux_ghz)
        higher, lower = (0, 1) if apart_ghz > 0 else (1, 0)
        fluxed = higher if abs(apart_ghz) > wanted_ghz else lower
        detuning_ghz = apart_ghz - shift_ghz if fluxed == 0 else apart_ghz + shift_ghz
        if not _SLOWEST_MODULATION_GHZ < abs(detuning_ghz) < _MOST_CYCLES_PER_SAMPLE / bench.dt_ns:
            raise bench.failure(f"the coupler cannot be modulated at {detuning_ghz:.3g} GHz")
        return fluxed, shift_ghz, detuning_ghz

    def _flux_ramp_samples(self, shift_ghz: float) -> int:
        """As given, or the fewest that the slew limit allows."""
        bench = self._bench
        limits = bench.device.limits
        # A sin² ramp is π/2 times as steep as a straight one.
        full_scale_samples = pi / 2 * limits.rise_ns / bench.dt_ns
        needed = full_scale_samples * (shift_ghz + FLUX_MARGIN_GHZ) / max(limits.flux_ghz, FLUX_MARGIN_GHZ)
        return bench.given_samples("flux_ramp") or max(1, ceil(needed))

    def _guess(self, ramp_cycles: float) -> Values:
        bench = self._bench
        limits = bench.device.limits
        dt_ns = bench.dt_ns
        fluxed, shift_ghz, modulation_ghz = self._operating_point()

        # The most that a tone of amplitude 1 changes from one sample to the next.
        steepest_step = 2 * sin(pi * abs(modulation_ghz) * dt_ns)
        amplitude = min(_AMPLITUDE_SHARE, _SLEW_SHARE * dt_ns / limits.rise_ns / steepest_step)
        matrix_element = abs(self._first.charge[0, 1] * self._second.charge[0, 1])
        full_scale_ghz = matrix_element * bench.device.limit_ghz("coupler", bench.key.locus)
        # Half of a real tone is resonant, and the angle is twice 2π times its area.
        area = self._angle / (2 * pi * full_scale_ghz * dt_ns)

        # The area and these lengths count samples.
        coupler_ramp = bench.given_samples("coupler_ramp") or ceil(ramp_cycles / abs(modulation_ghz) / dt_ns)
        flux_ramp = self._flux_ramp_samples(shift_ghz)
        tone = max(2 * coupler_ramp, ceil(area / amplitude) + coupler_ramp)
        if samples := bench.given_samples("duration"):
            tone = samples - 2 * flux_ramp
            if tone < 2:
                raise bench.failure("the flux's ramps take all of its duration")
            coupler_ramp = min(coupler_ramp, tone // 2)
        elif tone * dt_ns > _LONGEST_NS:
            raise bench.failure(f"it would last {tone * dt_ns:.0f} ns")
        return {
            "duration": bench.seconds(tone + 2 * flux_ramp),
            "flux_ramp": bench.seconds(flux_ramp),
            "coupler_ramp": bench.seconds(coupler_ramp),
            "fluxed": float(fluxed),
            "flux_amplitude": -shift_ghz / (limits.flux_ghz or 1),
            "coupler_amplitude": area / (tone - coupler_ramp),
            "modulation": 1e9 * modulation_ghz,
            "phase": 0.0,
            "first_z": 0.0,
            "second_z": 0.0,
        }

    def _matrix(self, values: Values) -> np.ndarray:
        """The gate on the computational states, without its global phase."""
        matrix = self._bench.projected(self._bench.play(self._block(values)))
        return matrix / matrix[0, 0]

    def _residuals(self, values: Values) -> np.ndarray:
        """What no choice of phases can mend: how much is exchanged."""
        matrix = self._matrix(values)
        return np.array([abs(matrix[1, 2]) - sin(self._angle / 2), abs(matrix[1, 1]) - cos(self._angle / 2)])

    def _with_phases(self, values: Values) -> Values:
        """On |01⟩ and |10⟩ the gate is Z·XY·Z, so three phases make it the exchange gate."""
        matrix = self._matrix(values)
        axis_error = float(np.angle(1j * matrix[2, 1] * matrix[2, 2].conjugate()))
        values = values | {"phase": values["phase"] - axis_error}
        remainder = self._matrix(values) @ exchange_unitary(self._angle).conj().T
        return values | z_corrections(np.diag(remainder), 0.0)

    def _tune(self, ramp_cycles: float) -> Trial:
        bench = self._bench
        values = self._guess(ramp_cycles)
        scales = {"modulation": 0.2 / values["duration"], "coupler_amplitude": 0.05 * values["coupler_amplitude"]}
        scales = free(bench, scales)
        if self._angle > _NEARLY_FULL_EXCHANGE:
            values = sweep(self._residuals, values, scales)
        values = self._with_phases(polish(self._residuals, values, scales))
        block = self._block(values)
        return Trial(values, bench.error(block, exchange_unitary(self._angle)), bench.breach([block, block]))
