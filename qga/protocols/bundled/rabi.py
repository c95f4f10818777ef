"""Driven oscillations: against angle, amplitude and length."""

from dataclasses import dataclass
from functools import partial
from math import ceil, pi, tau

import numpy as np

from qga.protocols.bundled.common import CurveResults, Shots, SweepData, between_steps, on_samples, stepped, sweep_plot
from qga.protocols.bundled.validity import (
    advising,
    fit_fading,
    require_no_alias,
    require_precision,
    require_sweep,
    require_swing,
    widened,
)
from qga.protocols.fitting import FitError, best_wave, cosine, squared_miss, trial_frequencies, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Qubit
from qga.pulse.ir import Block, Call, Play
from qga.pulse.pulses import IQPulse
from qga.pulse.waveforms import FlatTop
from qga.support.errors import require_number

_FINE_ANGLE_STEP = 1.0  # up to which an alias would take pulses three times too strong
_LARGEST_SHORTFALL = 0.1  # the share by which an oscillation may miss |1⟩
_FARTHEST_EXTRAPOLATION = 1.3  # of the π amplitude, in units of the sweep's end


def _oscillation(x: np.ndarray, offset: float, contrast: float, decay: float = 0.0, **wave: float) -> np.ndarray:
    return offset + cosine(x, 0, contrast, **wave) * np.exp(-decay * abs(x))


def _fit_cosine(data: SweepData, guess: dict[str, float]) -> dict[str, Estimate]:
    table = data[data.qubits[0]]
    fitted = fit_fading(_oscillation, table, guess, data.nshots)
    require_swing(_oscillation(table.x, **values_of(fitted)))
    require_precision("the oscillation's frequency", fitted["frequency"])
    return fitted


def _fit_from_rest(data: SweepData, advice: str) -> dict[str, Estimate]:
    """A cosine that starts at its minimum."""
    table = data[data.qubits[0]]
    require_sweep(len(table), 3)
    reach = np.abs(table.x).max()
    nyquist = (len(table) - 1) / 2 / np.ptp(table.x)
    frequencies = trial_frequencies(table.x, table.probability, 0.1 / reach, nyquist, 0.05 / reach)
    shape = {"offset": 0.5, "contrast": -0.49}

    def miss(frequency: float) -> float:
        return squared_miss(cosine(table.x, frequency=frequency, **shape), table.probability)

    best = min(frequencies, key=miss)
    with advising(advice):
        fitted = _fit_cosine(data, shape | {"frequency": best})
        if fitted["contrast"].value > 0:
            raise FitError("the fitted cosine does not start from the ground state")
    return fitted


def _require_no_alias(data: SweepData, fitted: dict[str, Estimate], step: str) -> None:
    require_no_alias(data, lambda checks: _oscillation(checks.x, **values_of(fitted)), step)


def _resonant_frequency(fitted: dict[str, Estimate]) -> Estimate:
    """The oscillation's frequency, if the drive was near resonance, with an error that covers the rest.

    A drive Ω that is δ off oscillates at √(Ω² + δ²), and falls short of |1⟩ by the share δ²/(Ω² + δ²).
    Readout errors and decay shrink the oscillation too, but leave its middle at ½.
    """
    offset = fitted["offset"]
    frequency = fitted["frequency"]
    ground = offset.value - abs(fitted["contrast"].value)
    sag = 0.5 - offset.value
    swing = max(0.5 - ground, abs(fitted["contrast"].value))
    shortfall = max(sag, offset.error) / swing
    if sag > 3 * offset.error and shortfall > _LARGEST_SHORTFALL:
        raise FitError(
            f"the oscillation falls {shortfall:.0%} short of |1⟩, so the drive is off resonance; "
            "run qubit_spectroscopy or ramsey first"
        )
    return widened(frequency, frequency.value * shortfall / 2)


@dataclass(kw_only=True)
class RotationParameters(Shots):
    """The angles of RX to sweep, in radians, without the end."""

    theta_start: float = 0.0
    theta_end: float = tau
    theta_step: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        angles = stepped(self.theta_start, self.theta_end, self.theta_step)
        require_number("the largest angle", np.abs(angles).max(), 0, 1000)


def _sweep_angle(parameters: RotationParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def rotate(angle: float) -> Block:
        pulses = max(1, ceil(abs(angle) / pi))
        return Block((Call("prx", (0,), {"angle": angle / pulses}),) * pulses)

    data = SweepData(parameters.nshots)
    angles = stepped(parameters.theta_start, parameters.theta_end, parameters.theta_step)
    for qubit in qubits:
        data.sweep(platform, qubit, angles, rotate)
    if abs(parameters.theta_step) > _FINE_ANGLE_STEP:
        for qubit in qubits:
            data.check(platform, qubit, rotate, x=between_steps(angles, platform.rng))
    return data


def _fit_rotation(data: SweepData) -> CurveResults:
    fitted = _fit_from_rest(data, "sweep a whole turn in steps under 1 rad, with the qubit's frequency tuned")
    angles = data[data.qubits[0]].x
    if abs(angles[1] - angles[0]) > _FINE_ANGLE_STEP:
        _require_no_alias(data, fitted, "theta_step")
    ratio = _resonant_frequency(fitted) * tau
    return CurveResults.of(data, fitted, angle_ratio=ratio, contrast=fitted["contrast"] * -2)


rotation = Routine(_sweep_angle, _fit_rotation, sweep_plot(_oscillation, "angle (rad)"))


@dataclass(kw_only=True)
class AmplitudeParameters(Shots):
    """The amplitudes to sweep from 0, as shares of the drive's limit."""

    amplitude_end: float = 0.99
    amplitude_step: float = 0.03

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("amplitude_end", self.amplitude_end, 0, 1)
        stepped(0, self.amplitude_end, self.amplitude_step)


def _sweep_amplitude(parameters: AmplitudeParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def pulse(qubit: str, amplitude: float) -> Block:
        return platform.trial("prx", qubit, amplitude=amplitude)(pi)

    data = SweepData(parameters.nshots)
    amplitudes = stepped(0, parameters.amplitude_end, parameters.amplitude_step)
    for qubit in qubits:
        data.sweep(platform, qubit, amplitudes, partial(pulse, qubit))
    for qubit in qubits:
        data.check(platform, qubit, partial(pulse, qubit), x=between_steps(amplitudes, platform.rng))
    return data


def _fit_amplitude(data: SweepData) -> CurveResults:
    fitted = _fit_from_rest(data, "raise amplitude_end or lower amplitude_step, with the qubit's frequency tuned")
    _require_no_alias(data, fitted, "amplitude_step")
    amplitude = 0.5 / _resonant_frequency(fitted)
    reach = data[data.qubits[0]].x.max()
    if amplitude.value > 1:
        raise FitError(f"a π pulse would need an amplitude of {amplitude}, over the limit of 1; lengthen the pulse")
    if amplitude.value > _FARTHEST_EXTRAPOLATION * reach:
        raise FitError(f"a π pulse would need an amplitude of {amplitude}, far beyond the sweep; raise amplitude_end")
    # A qubit with more levels is not quite a cosine, least of all if the peak is beyond the sweep.
    beyond = max(0.0, amplitude.value - reach)
    amplitude = widened(amplitude, 0.005 * amplitude.value + 0.2 * beyond)
    return CurveResults.of(data, fitted, pi_amplitude=amplitude)


def set_amplitude(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    """The `update` of a protocol that estimates `pi_amplitude`."""
    builder.get_calibration("prx", qubit)  # the other parameters belong to the old amplitude
    builder.set_calibration("prx", qubit, amplitude=results.value(qubit, "pi_amplitude"))


rabi_amplitude = Routine(_sweep_amplitude, _fit_amplitude, sweep_plot(_oscillation, "amplitude"), set_amplitude)


@dataclass(kw_only=True)
class LengthParameters(Shots):
    """The lengths to sweep of a flat pulse, whose `amplitude` is a share of the drive's limit."""

    amplitude: float = 0.1
    length_start_ns: float = 8.0
    length_end_ns: float = 300.0
    length_step_ns: float = 6.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("amplitude", self.amplitude, 0, 1)
        require_number("length_start_ns", self.length_start_ns, 1, 1e5)
        require_number("length_end_ns", self.length_end_ns, 1, 1e5)
        stepped(self.length_start_ns, self.length_end_ns, self.length_step_ns)


def _sweep_length(parameters: LengthParameters, platform: Platform, qubits: list[str]) -> SweepData:
    dt_ns = platform.dt_ns
    asked_ns = stepped(parameters.length_start_ns, parameters.length_end_ns, parameters.length_step_ns)
    lengths_ns = on_samples(asked_ns, dt_ns)
    ramp_samples = lengths_ns.min() / 2 / dt_ns

    def pulse(length_ns: float) -> Block:
        wave = FlatTop(round(length_ns / dt_ns), ramp_samples)
        return Block((Play(IQPulse(wave, parameters.amplitude), Qubit(0)),))

    data = SweepData(parameters.nshots)
    for qubit in qubits:
        data.sweep(platform, qubit, lengths_ns, pulse)
    for qubit in qubits:
        data.check(platform, qubit, pulse, x=on_samples(between_steps(lengths_ns, platform.rng), dt_ns))
    return data


def _fit_length(data: SweepData) -> CurveResults:
    table = data[data.qubits[0]]
    require_sweep(len(np.unique(table.x)), 4)
    with advising("choose amplitude and lengths that show a few periods, with the qubit's frequency tuned"):
        fitted = _fit_cosine(data, best_wave(table.x, table.probability))
    _require_no_alias(data, fitted, "length_step_ns")
    rate_ghz = _resonant_frequency(fitted)
    # The two ramps together count as half the shortest pulse.
    pi_length = 0.5 / rate_ghz + table.x.min() / 2
    return CurveResults.of(data, fitted, rabi_rate_mhz=rate_ghz * 1e3, pi_length_ns=pi_length)


rabi_length = Routine(_sweep_length, _fit_length, sweep_plot(_oscillation, "length (ns)"))
