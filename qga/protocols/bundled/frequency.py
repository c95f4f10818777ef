"""Finding a qubit's frequency: roughly by spectroscopy, finely by Ramsey fringes."""

from dataclasses import dataclass
from functools import partial
from math import pi, tau

import numpy as np

from qga.errors import require_number
from qga.protocols.bundled.common import CurveResults, Shots, SweepData, stepped, sweep_plot
from qga.protocols.fitting import FitError, best_wave, cosine, fit_curve
from qga.protocols.platform import Platform
from qga.protocols.routine import Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Qubit, QubitFrame
from qga.pulse.ir import Play
from qga.pulse.program import Program
from qga.pulse.pulses import IQPulse
from qga.pulse.waveforms import SineSquared


def _set_frequency(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    builder.set_frequency_ghz(qubit, results.value(qubit, "frequency_ghz"))


@dataclass(kw_only=True)
class SpectroscopyParameters(Shots):
    span_mhz: float = 40.0
    step_mhz: float = 1.0
    length_ns: float = 300.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("length_ns", self.length_ns, 20, 1e5)
        require_number("span_mhz", self.span_mhz, 0, 1000)
        stepped(0, self.span_mhz, self.step_mhz)


def _scan(parameters: SpectroscopyParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def probe(pulse: IQPulse, detuning_mhz: float) -> Program:
        program = Program()
        program.shift_frequency(detuning_mhz / 1e3, QubitFrame(0))
        program.play(pulse, Qubit(0))
        return program

    data, wave = SweepData(parameters.nshots), SineSquared(round(parameters.length_ns / platform.dt_ns))
    for qubit in qubits:
        # With the area of the calibrated π pulse.
        plays = platform.builder.get_implementation("prx", qubit)(pi).instructions()
        area = sum(np.abs(play.pulse.envelope()).sum() for play in plays if isinstance(play, Play))
        data.assumed[qubit] = {"frequency_ghz": platform.builder.get_frequency_ghz(qubit)}
        detunings_mhz = stepped(-parameters.span_mhz / 2, parameters.span_mhz / 2, parameters.step_mhz)
        data.sweep(platform, qubit, detunings_mhz, partial(probe, IQPulse(wave, 0.9 * area / wave.values.sum())))
    return data


def _peak(x: np.ndarray, offset: float, contrast: float, centre: float, width: float) -> np.ndarray:
    return offset + contrast * np.exp(-0.5 * ((x - centre) / width) ** 2)


def _fit_peak(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    x, y = data[qubit].x, data[qubit].probability
    width = np.ptp(x) * np.mean(y > (y.max() + y.min()) / 2) / 2.35
    fitted = fit_curve(
        _peak,
        x,
        y,
        {"offset": y.min(), "contrast": np.ptp(y), "centre": x[y.argmax()], "width": width},
        nshots=data.nshots,
    )
    if fitted["contrast"].value < 0.1 or not x.min() < fitted["centre"].value < x.max():
        raise FitError("there is no peak within the sweep; widen span_mhz")
    frequency = fitted["centre"] * 1e-3 + data.assumed[qubit]["frequency_ghz"]
    return CurveResults.of(data, fitted, frequency_ghz=frequency, shift_mhz=fitted["centre"])


qubit_spectroscopy = Routine(_scan, _fit_peak, sweep_plot(_peak, "detuning (MHz)"), _set_frequency)


@dataclass(kw_only=True)
class RamseyParameters(Shots):
    """`detuning_mhz` is added on purpose, so that the fringes show the error's sign. It must be the larger."""

    detuning_mhz: float = 5.0
    delay_end_ns: float = 2000.0
    delay_step_ns: float = 25.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("delay_end_ns", self.delay_end_ns, 0, 1e7)
        stepped(0, self.delay_end_ns, self.delay_step_ns)
        require_number(
            "detuning_mhz, for fringes that this delay_step_ns resolves,",
            abs(self.detuning_mhz),
            1e-6,
            250 / self.delay_step_ns,
        )


def _fringes(parameters: RamseyParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def sequence(delay_ns: float) -> Program:
        program = Program()
        program.gate("prx", 0, angle=pi / 2)
        program.gate("delay", 0, duration_ns=delay_ns)
        program.gate("prx", 0, angle=pi / 2, phase=tau * parameters.detuning_mhz * delay_ns / 1e3)
        return program

    data = SweepData(parameters.nshots)
    delays_ns = platform.dt_ns * np.round(
        stepped(0, parameters.delay_end_ns, parameters.delay_step_ns) / platform.dt_ns
    )
    for qubit in qubits:
        data.assumed[qubit] = {
            "frequency_ghz": platform.builder.get_frequency_ghz(qubit),
            "detuning_mhz": parameters.detuning_mhz,
        }
        data.sweep(platform, qubit, delays_ns, sequence)
    return data


def _damped(
    x: np.ndarray, offset: float, contrast: float, frequency: float, phase: float, rate_per_us: float
) -> np.ndarray:
    return offset + cosine(x, 0, contrast, frequency, phase) * np.exp(-rate_per_us * x / 1e3)


def _fit_fringes(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    x, y, assumed = data[qubit].x, data[qubit].probability, data.assumed[qubit]
    fitted = fit_curve(_damped, x, y, best_wave(x, y) | {"rate_per_us": 100 / x.max()}, nshots=data.nshots)
    shift = fitted["frequency"] * (1e3 * np.sign(assumed["detuning_mhz"])) + -assumed["detuning_mhz"]
    if abs(shift.value) >= abs(assumed["detuning_mhz"]):
        raise FitError(f"the error of {shift} MHz exceeds detuning_mhz, so its sign is in doubt")
    rate = fitted["rate_per_us"]
    # A decay far slower than the sweep would be a guess.
    coherence = {"t2_star_us": 1 / rate} if rate.value > max(3 * rate.error, 200 / x.max()) else {}
    return CurveResults.of(
        data, fitted, frequency_ghz=shift * 1e-3 + assumed["frequency_ghz"], shift_mhz=shift, **coherence
    )


ramsey = Routine(_fringes, _fit_fringes, sweep_plot(_damped, "delay (ns)"), _set_frequency)
