"""Driven oscillations: against angle, amplitude and length."""

from dataclasses import dataclass
from functools import partial
from math import ceil, pi, tau

import numpy as np

from qga.errors import require_number
from qga.protocols.bundled.common import CurveResults, Shots, SweepData, stepped, sweep_plot
from qga.protocols.fitting import FitError, best_wave, cosine, fit_curve, require_points, trial_frequencies
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Qubit
from qga.pulse.ir import Block, Call, Play
from qga.pulse.pulses import IQPulse
from qga.pulse.waveforms import FlatTop


def _fit_from_rest(data: SweepData) -> dict[str, Estimate]:
    """A cosine that starts at its minimum."""
    table = data[data.qubits[0]]
    require_points(len(table), 3)
    reach = np.abs(table.x).max()
    highest = (len(table) - 1) / 2 / np.ptp(table.x)
    frequencies = trial_frequencies(table.x, table.probability, 0.1 / reach, highest, 0.05 / reach)
    shape = {"offset": 0.5, "contrast": -0.49}
    best = min(
        frequencies, key=lambda each: np.sum((cosine(table.x, frequency=each, **shape) - table.probability) ** 2)
    )
    return fit_curve(cosine, table.x, table.probability, shape | {"frequency": best}, nshots=data.nshots)


@dataclass(kw_only=True)
class RotationParameters(Shots):
    theta_start: float = 0.0
    theta_end: float = tau
    theta_step: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number(
            "the largest angle", np.abs(stepped(self.theta_start, self.theta_end, self.theta_step)).max(), 0, 1000
        )


def _rotate(parameters: RotationParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def turn(angle: float) -> Block:
        pulses = max(1, ceil(abs(angle) / pi))
        return Block((Call("prx", (0,), {"angle": angle / pulses}),) * pulses)

    data = SweepData(parameters.nshots)
    for qubit in qubits:
        data.sweep(platform, qubit, stepped(parameters.theta_start, parameters.theta_end, parameters.theta_step), turn)
    return data


def _fit_rotation(data: SweepData) -> CurveResults:
    fitted = _fit_from_rest(data)
    return CurveResults.of(data, fitted, angle_ratio=fitted["frequency"] * tau, contrast=fitted["contrast"] * -2)


rotation = Routine(_rotate, _fit_rotation, sweep_plot(cosine, "angle (rad)"))


@dataclass(kw_only=True)
class AmplitudeParameters(Shots):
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
    for qubit in qubits:
        data.sweep(
            platform, qubit, stepped(0, parameters.amplitude_end, parameters.amplitude_step), partial(pulse, qubit)
        )
    return data


def _fit_amplitude(data: SweepData) -> CurveResults:
    fitted = _fit_from_rest(data)
    amplitude = 0.5 / fitted["frequency"]
    if not 0 < amplitude.value <= min(1, 1.3 * data[data.qubits[0]].x.max()):
        raise FitError(f"a π pulse would need an amplitude of {amplitude}, beyond the sweep or the limit")
    return CurveResults.of(data, fitted, pi_amplitude=amplitude)


def set_amplitude(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    builder.get_calibration("prx", qubit)  # the other parameters belong to the old amplitude
    builder.set_calibration("prx", qubit, amplitude=results.value(qubit, "pi_amplitude"))


rabi_amplitude = Routine(_sweep_amplitude, _fit_amplitude, sweep_plot(cosine, "amplitude"), set_amplitude)


@dataclass(kw_only=True)
class LengthParameters(Shots):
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
    lengths_ns = dt_ns * np.round(
        stepped(parameters.length_start_ns, parameters.length_end_ns, parameters.length_step_ns) / dt_ns
    )

    def pulse(length_ns: float) -> Block:
        wave = FlatTop(round(length_ns / dt_ns), lengths_ns.min() / 2 / dt_ns)
        return Block((Play(IQPulse(wave, parameters.amplitude), Qubit(0)),))

    data = SweepData(parameters.nshots)
    for qubit in qubits:
        data.sweep(platform, qubit, lengths_ns, pulse)
    return data


def _fit_length(data: SweepData) -> CurveResults:
    table = data[data.qubits[0]]
    fitted = fit_curve(cosine, table.x, table.probability, best_wave(table.x, table.probability), nshots=data.nshots)
    # The two ramps together count as half the shortest pulse.
    pi_length = 0.5 / fitted["frequency"] + table.x.min() / 2
    return CurveResults.of(data, fitted, rabi_rate_mhz=fitted["frequency"] * 1e3, pi_length_ns=pi_length)


rabi_length = Routine(_sweep_length, _fit_length, sweep_plot(cosine, "length (ns)"))
