"""Calibration of a CZ on a tunable coupler."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from math import ceil, copysign, pi, sqrt

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.physics.tuning.bench import Bench, Values
from qga.physics.tuning.tuning import POOR_ERROR, Trial, accepted, free, polish, shortest, sweep
from qga.pulse.gates.table import cphase_unitary
from qga.pulse.ir import Block
from qga.pulse.waveforms import FlatTop
from qga.support.errors import InputError

_USABLE_ERROR = 1e-2
_REFERENCE_SAMPLES = 64
ERROR_GOAL, _ANY_ANGLE_GOAL = 1e-5, 8e-5
_CYCLE_SHARE = 0.62  # of a sin² pulse, in which the coupling counts as on
# Calibration moves the flux off the bare resonance to cancel Stark shifts; the ramp allows for this much.
_FLUX_MARGIN_GHZ = 0.02


@dataclass(frozen=True)
class Resonance:
    """Lowering `fluxed` by `shift_ghz` makes |11⟩ degenerate with the state that has both quanta in one qubit."""

    fluxed: str
    other: str
    shift_ghz: float
    matrix_element: float
    doubles_fluxed: bool  # the two quanta gather in the fluxed qubit


def find_resonance(device: Device, pair: Mapping[str, Spectrum]) -> Resonance:
    """Of the two resonances of a pair, |02⟩ and |20⟩, the one that takes less flux."""
    options = []
    for doubled, emptied in permutations(pair):
        gap_ghz = pair[doubled].frequency_ghz + pair[doubled].anharmonicity_ghz - pair[emptied].frequency_ghz
        # Flux only lowers a qubit, so it goes to the one whose transition is the higher.
        fluxed, other = (doubled, emptied) if gap_ghz > 0 else (emptied, doubled)
        matrix_element = (pair[doubled].charge[1, 2] * pair[emptied].charge[0, 1]).real
        options.append(Resonance(fluxed, other, abs(gap_ghz), float(matrix_element), gap_ghz > 0))
    nearest = min(options, key=lambda option: (option.shift_ghz, option.fluxed))
    if nearest.shift_ghz > device.limits.flux_ghz:
        raise InputError(
            f"device {device.name!r}: a CZ on {'-'.join(pair)} needs {nearest.fluxed} lowered by "
            f"{nearest.shift_ghz:.3f} GHz to reach the |11⟩–|02⟩ resonance, "
            f"but limits.flux_ghz is {device.limits.flux_ghz:g}"
        )
    return nearest


def z_corrections(diagonal: np.ndarray, conditional_phase: float) -> Values:
    """The virtual Z that bring a diagonal nearest to a controlled phase, sharing out any error in that phase."""
    d00, d01, d10, d11 = diagonal * np.array([1, 1, 1, np.exp(-1j * conditional_phase)])
    first, second = d00 * d10.conjugate() + d01 * d11.conjugate(), d00 * d01.conjugate() + d10 * d11.conjugate()
    return {"first_z": float(np.angle(first)), "second_z": float(np.angle(second))}


class CZProcedure:
    """The shortest CZ, or controlled phase of the given `angle`, that meets the error goal, with any waveforms."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._resonance = find_resonance(bench.device, {qubit: bench.spectra[qubit] for qubit in bench.key.locus})
        self._limit_ghz = bench.device.limit_ghz("coupler", bench.key.locus)
        self._swept = False
        self._angle, self._arguments = (
            bench.given.get("angle", pi),
            list(map(bench.given.get, bench.given.keys() & {"angle"})),
        )
        # In a cycle of length T, a detuning δ leaves the phase π·(1 − δ·T). It is positive with |02⟩ above |11⟩.
        self._detuning_cycles = copysign(1 - abs(self._angle) / pi, self._angle)

    def specimen(self) -> Block:
        coupler_samples = self._given_coupling() or _REFERENCE_SAMPLES
        return self._bench.gate(self._guess(coupler_samples))(*self._arguments)

    def poor_error(self) -> float | None:
        error = self._bench.error(self._bench.gate({})(*self._arguments), cphase_unitary(self._angle))
        return error if error > POOR_ERROR else None

    def _guess(self, coupler_samples: int) -> Values:
        bench, resonance, limits = self._bench, self._resonance, self._bench.device.limits
        values = {"fluxed": float(bench.key.locus.index(resonance.fluxed)), "first_z": 0.0, "second_z": 0.0}
        flux = bench.gate(values).wave("qubit_wave", _REFERENCE_SAMPLES)
        detuning_ghz = self._detuning_cycles / (_CYCLE_SHARE * coupler_samples * bench.dt_ns)
        shift_ghz = resonance.shift_ghz - (detuning_ghz if resonance.doubles_fluxed else -detuning_ghz)
        if isinstance(flux, FlatTop):
            # A sin² ramp is π/2 times as steep as a straight one.
            depth = min(1.0, (max(shift_ghz, 0) + _FLUX_MARGIN_GHZ) / limits.flux_ghz)
            ramp = bench.given.get("qubit_wave_ramp", 0) / bench.seconds(1) or ceil(
                pi / 2 * depth * limits.rise_ns / bench.dt_ns
            )
            values["qubit_wave_ramp"] = bench.seconds(ramp)
            # The coupler opens so gently that the flux can finish its ramp in the first tenth of it.
            samples = coupler_samples + 2 * max(0, round(ramp) - coupler_samples // 10)
        else:
            # The flux should be near its peak through the middle of the coupler pulse.
            samples = coupler_samples + 2 * ceil(
                coupler_samples * max(0, 0.6 / np.mean(flux.values > 0.85 * flux.values.max()) - 1) / 2
            )
        # One full cycle out of |11⟩ and back takes ∫g·⟨11|n⊗n|02⟩dt = ½.
        area = float(bench.gate(values).wave("coupler_wave", coupler_samples).values.sum()) * bench.dt_ns
        return values | {
            "duration": bench.seconds(samples),
            "coupler_duration": bench.seconds(coupler_samples),
            "flux_amplitude": -shift_ghz / limits.flux_ghz / float(flux.values.max()),
            "coupler_amplitude": 0.5
            * sqrt(1 - self._detuning_cycles**2)
            / (resonance.matrix_element * area * self._limit_ghz),
        }

    def _tune(self, coupler_samples: int) -> Trial:
        bench, values = self._bench, self._guess(coupler_samples)

        def corrections(columns: np.ndarray) -> Values:
            return z_corrections(np.diag(bench.projected(columns)), self._angle)

        def residuals(values: Values) -> np.ndarray:
            columns = bench.play(bench.gate(values)(*self._arguments))
            first, second = corrections(columns).values()
            return bench.mismatch(
                columns, np.diag(np.exp(-1j * np.array([0, second, first, first + second - self._angle])))
            )

        coupling = values["coupler_amplitude"]
        flux_scale = 0.2 * coupling * self._limit_ghz / bench.device.limits.flux_ghz
        scales = free(bench, {"flux_amplitude": flux_scale, "coupler_amplitude": 0.2 * coupling})
        if self._arguments and not -1.1 < values["flux_amplitude"] < 0.1:
            return Trial(values, 1.0, "the flux cannot reach the detuning that this angle needs")
        if not self._swept:
            values = sweep(residuals, values, {name: 2 * scale for name, scale in scales.items()})
        values = polish(residuals, values, scales)
        values |= corrections(bench.play(bench.gate(values)(*self._arguments)))
        box = bench.gate(values)(*self._arguments)
        error = bench.error(box, cphase_unitary(self._angle))
        self._swept = error < _USABLE_ERROR
        return Trial(values, error, bench.breach([box, box]))

    def _given_coupling(self) -> int:
        """The coupler pulse's samples: as given, or the most that leave the flux its margins. 0 if they are free."""
        if coupler_samples := self._bench.given_samples("coupler_duration"):
            return coupler_samples
        samples = self._bench.given_samples("duration")
        # In steps of two, so that it is centred exactly.
        for coupler_samples in range(samples, 3, -2):
            if round(self._guess(coupler_samples)["duration"] / self._bench.seconds(1)) <= samples:
                return coupler_samples
        return samples

    def calibrate(self) -> Trial:
        bench = self._bench
        if coupler_samples := self._given_coupling():
            return accepted(bench, self._tune(coupler_samples), _USABLE_ERROR)
        # On resonance |01⟩ and |10⟩ are |α| apart, and a pulse shorter than 3/|α| would swap them.
        min_samples = max(
            _REFERENCE_SAMPLES
            * self._guess(_REFERENCE_SAMPLES)["coupler_amplitude"]
            / sqrt(1 - self._detuning_cycles**2),
            3 / min(abs(bench.spectra[qubit].anharmonicity_ghz) for qubit in bench.key.locus) / bench.dt_ns,
        )
        if self._arguments:
            # These are for circuits that are judged by their total error, in which 1e-4 is worth a few nanoseconds.
            min_samples = max(min_samples * sqrt(1 - self._detuning_cycles**2), 0.55 * min_samples)
            return shortest(
                bench, self._tune, min_samples, goal=_ANY_ANGLE_GOAL, usable=_USABLE_ERROR, growth=1.08, most=14
            )
        return shortest(bench, self._tune, min_samples, goal=ERROR_GOAL, usable=_USABLE_ERROR)
