"""Calibration of a CZ, or of a controlled phase at one angle, on a tunable coupler."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from math import ceil, copysign, pi, sqrt

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.procedure import (
    MIN_TUNED_SAMPLES,
    POOR_ERROR,
    REFERENCE_SAMPLES,
    Trial,
    accepted,
    free,
    polish,
    shortest,
    sweep,
)
from qga.pulse.calibration_data import Values
from qga.pulse.gates.table import cphase_unitary
from qga.pulse.ir import Block
from qga.pulse.waveforms import FlatTop
from qga.support.errors import InputError

# Calibration moves the flux off the bare resonance to cancel Stark shifts; a ramp allows for this much.
FLUX_MARGIN_GHZ = 0.02
_ERROR_GOAL = 1e-5
_USABLE_ERROR = 1e-2
# Gates of any angle are for circuits that are ranked by their total error, in which 1e-4 is worth a few
# nanoseconds. So their goal is looser, and their search is coarser and starts from a shorter pulse.
_ANY_ANGLE_GOAL = 8e-5
_ANY_ANGLE_GROWTH = 1.08
_ANY_ANGLE_TRIALS = 14
_ANY_ANGLE_SHORTEST = 0.55  # as a share of the shortest CZ
_CYCLE_SHARE = 0.62  # of a sin² pulse, in which the coupling counts as on
# A smooth flux pulse should stay above this share of its peak for this share of the coupler pulse.
_NEAR_PEAK = 0.85
_PEAK_SHARE = 0.6
# Tuning brings a guess back from this far outside the flux's range, which is −1 to 0.
_FLUX_SLACK = 0.1


@dataclass(frozen=True)
class Resonance:
    """Where |11⟩ is degenerate with a state that has both quanta in one qubit.

    Attributes:
        fluxed: The qubit that flux lowers.
        other: The one that stays.
        shift_ghz: How far it is lowered.
        matrix_element: Of n⊗n between the two states.
        doubles_fluxed: Whether the two quanta gather in the fluxed qubit.
    """

    fluxed: str
    other: str
    shift_ghz: float
    matrix_element: float
    doubles_fluxed: bool


def find_resonance(device: Device, pair: Mapping[str, Spectrum]) -> Resonance:
    """Of the two resonances of a pair, |02⟩ and |20⟩, the one that takes less flux.

    Raises:
        InputError: The device's flux reaches neither.
    """
    options = []
    for doubled, emptied in permutations(pair):
        gap_ghz = pair[doubled].frequency_ghz + pair[doubled].anharmonicity_ghz - pair[emptied].frequency_ghz
        # Flux only lowers a qubit, so it goes to the one whose transition is the higher.
        doubles_fluxed = gap_ghz > 0
        fluxed, other = (doubled, emptied) if doubles_fluxed else (emptied, doubled)
        matrix_element = (pair[doubled].charge[1, 2] * pair[emptied].charge[0, 1]).real
        options.append(Resonance(fluxed, other, abs(gap_ghz), float(matrix_element), doubles_fluxed))
    nearest = min(options, key=lambda option: (option.shift_ghz, option.fluxed))
    if nearest.shift_ghz > device.limits.flux_ghz:
        raise InputError(
            f"device {device.name!r}: a CZ on {'-'.join(pair)} needs {nearest.fluxed} lowered by "
            f"{nearest.shift_ghz:.3f} GHz to reach the |11⟩–|02⟩ resonance, "
            f"but limits.flux_ghz is {device.limits.flux_ghz:g}"
        )
    return nearest


def z_corrections(diagonal: np.ndarray, conditional_phase: float) -> Values:
    """The virtual Z rotations that bring a gate's diagonal, shape (4,), nearest to a controlled phase.

    Any error in that phase is shared out among the four states.
    """
    d00, d01, d10, d11 = diagonal * np.array([1, 1, 1, np.exp(-1j * conditional_phase)])
    first = d00 * d10.conjugate() + d01 * d11.conjugate()
    second = d00 * d01.conjugate() + d10 * d11.conjugate()
    return {"first_z": float(np.angle(first)), "second_z": float(np.angle(second))}


class CZProcedure:
    """Finds the shortest CZ, or controlled phase of the given `angle`, that meets the error goal.

    The gate is one full cycle out of |11⟩ and back, with any waveforms.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        pair = {qubit: bench.spectra[qubit] for qubit in bench.key.locus}
        self._resonance = find_resonance(bench.device, pair)
        self._coupler_limit_ghz = bench.device.limit_ghz("coupler", bench.key.locus)
        self._guess_is_close = False
        self._has_angle = "angle" in bench.given
        self._angle = bench.given.get("angle", pi)
        # In a cycle of length T, a detuning δ leaves the phase π·(1 − δ·T). It is positive with |02⟩
        # above |11⟩. The detuning and the coupling add in squares to that one cycle.
        self._detuning_cycles = copysign(1 - abs(self._angle) / pi, self._angle)

    @property
    def _coupling_cycles(self) -> float:
        return sqrt(1 - self._detuning_cycles**2)

    def specimen(self) -> Block:
        """See `Procedure`."""
        return self._block(self._guess(self._given_coupler_samples() or REFERENCE_SAMPLES))

    def poor_error(self) -> float | None:
        """See `Procedure`."""
        error = self._bench.error(self._block({}), cphase_unitary(self._angle))
        return error if error > POOR_ERROR else None

    def calibrate(self) -> Trial:
        """See `Procedure`."""
        bench = self._bench
        if coupler_samples := self._given_coupler_samples():
            return accepted(bench, self._tune(coupler_samples), _USABLE_ERROR)
        cz_samples = self._min_cz_samples()
        if not self._has_angle:
            return shortest(bench, self._tune, cz_samples, goal=_ERROR_GOAL, usable=_USABLE_ERROR)
        return shortest(
            bench,
            self._tune,
            max(cz_samples * self._coupling_cycles, _ANY_ANGLE_SHORTEST * cz_samples),
            goal=_ANY_ANGLE_GOAL,
            usable=_USABLE_ERROR,
            growth=_ANY_ANGLE_GROWTH,
            max_trials=_ANY_ANGLE_TRIALS,
        )

    def _min_cz_samples(self) -> float:
        bench = self._bench
        reference_amplitude = self._guess(REFERENCE_SAMPLES)["coupler_amplitude"]
        at_full_scale = REFERENCE_SAMPLES * reference_amplitude / self._coupling_cycles
        # On resonance |01⟩ and |10⟩ are |α| apart, and a pulse shorter than 3/|α| would swap them.
        anharmonicity_ghz = min(abs(bench.spectra[qubit].anharmonicity_ghz) for qubit in bench.key.locus)
        selective = 3 / anharmonicity_ghz / bench.dt_ns
        return max(at_full_scale, selective)

    def _given_coupler_samples(self) -> int:
        """The coupler pulse's length: as given, or the most that leaves the flux its margins. 0 if free."""
        bench = self._bench
        if coupler_samples := bench.given_samples("coupler_duration"):
            return coupler_samples
        samples = bench.given_samples("duration")
        # In steps of two, so that it is centred exactly.
        for coupler_samples in range(samples, MIN_TUNED_SAMPLES - 1, -2):
            if bench.samples(self._guess(coupler_samples)["duration"]) <= samples:
                return coupler_samples
        return samples

    def _block(self, values: Values) -> Block:
        gate = self._bench.gate(values)
        return gate(self._angle) if self._has_angle else gate()

    def _guess(self, coupler_samples: int) -> Values:
        bench = self._bench
        resonance = self._resonance
        values = {"fluxed": float(bench.key.locus.index(resonance.fluxed)), "first_z": 0.0, "second_z": 0.0}
        flux = bench.gate(values).wave("qubit_wave", REFERENCE_SAMPLES)
        detuning_ghz = self._detuning_cycles / (_CYCLE_SHARE * coupler_samples * bench.dt_ns)
        shift_ghz = resonance.shift_ghz - (detuning_ghz if resonance.doubles_fluxed else -detuning_ghz)

        # The flux pulse is longer than the coupler's by a margin at each end.
        if isinstance(flux, FlatTop):
            ramp = self._flux_ramp_samples(shift_ghz)
            values["qubit_wave_ramp"] = bench.seconds(ramp)
            # The coupler opens so gently that the flux can finish its ramp in the first tenth of it.
            margin = max(0, round(ramp) - coupler_samples // 10)
        else:
            share_near_peak = np.mean(flux.values > _NEAR_PEAK * flux.values.max())
            margin = ceil(coupler_samples * max(0, _PEAK_SHARE / share_near_peak - 1) / 2)

        # One full cycle on resonance takes ∫g·⟨11|n⊗n|02⟩dt = ½.
        coupler = bench.gate(values).wave("coupler_wave", coupler_samples)
        area_ns = float(coupler.values.sum()) * bench.dt_ns
        full_scale_integral = resonance.matrix_element * area_ns * self._coupler_limit_ghz
        return values | {
            "duration": bench.seconds(coupler_samples + 2 * margin),
            "coupler_duration": bench.seconds(coupler_samples),
            "flux_amplitude": -shift_ghz / bench.device.limits.flux_ghz / float(flux.values.max()),
            "coupler_amplitude": 0.5 * self._coupling_cycles / full_scale_integral,
        }

    def _flux_ramp_samples(self, shift_ghz: float) -> float:
        """As given, or the fewest that the slew limit allows."""
        bench = self._bench
        limits = bench.device.limits
        if given_s := bench.given.get("qubit_wave_ramp"):
            return given_s / bench.seconds(1)
        depth = min(1.0, (max(shift_ghz, 0) + FLUX_MARGIN_GHZ) / limits.flux_ghz)
        # A sin² ramp is π/2 times as steep as a straight one.
        return ceil(pi / 2 * depth * limits.rise_ns / bench.dt_ns)

    def _corrections(self, columns: np.ndarray) -> Values:
        return z_corrections(np.diag(self._bench.projected(columns)), self._angle)

    def _residuals(self, values: Values) -> np.ndarray:
        """What no virtual Z can mend."""
        columns = self._bench.play(self._block(values))
        first_z, second_z = self._corrections(columns).values()
        phases = np.array([0, second_z, first_z, first_z + second_z - self._angle])
        return self._bench.mismatch(columns, np.diag(np.exp(-1j * phases)))

    def _tune(self, coupler_samples: int) -> Trial:
        bench = self._bench
        values = self._guess(coupler_samples)
        if self._has_angle and not -1 - _FLUX_SLACK < values["flux_amplitude"] < _FLUX_SLACK:
            return Trial(values, 1.0, "the flux cannot reach the detuning that this angle needs")
        # The resonance is as wide as the coupling is strong.
        coupler_scale = 0.2 * values["coupler_amplitude"]
        flux_scale = coupler_scale * self._coupler_limit_ghz / bench.device.limits.flux_ghz
        scales = free(bench, {"flux_amplitude": flux_scale, "coupler_amplitude": coupler_scale})
        if not self._guess_is_close:
            values = sweep(self._residuals, values, {name: 2 * scale for name, scale in scales.items()})
        values = polish(self._residuals, values, scales)
        values |= self._corrections(bench.play(self._block(values)))
        block = self._block(values)
        error = bench.error(block, cphase_unitary(self._angle))
        self._guess_is_close = error < _USABLE_ERROR
        return Trial(values, error, bench.breach([block, block]))
