"""Finding a qubit's frequency: roughly by spectroscopy, finely by Ramsey fringes."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import pi, tau
from typing import Any

import numpy as np

from qga.protocols.bundled.common import (
    CHECKS,
    CurveResults,
    Shots,
    SweepData,
    between_steps,
    on_samples,
    stepped,
    sweep_plot,
)
from qga.protocols.bundled.validity import (
    advising,
    follows,
    lifetime,
    remark,
    require_match,
    require_sweep,
    require_swing,
    widened,
)
from qga.protocols.fitting import SIGNIFICANCE, FitError, best_wave, cosine, fit_curve, squared_miss, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Qubit, QubitFrame
from qga.pulse.ir import Play
from qga.pulse.program import Program
from qga.pulse.pulses import IQPulse
from qga.pulse.waveforms import SineSquared
from qga.support.errors import require_number

_LINE_WIDTH = 0.54  # the standard deviation of the line that a sin² π pulse gives, times the pulse's length
_FWHM_PER_SIGMA = 2.35  # of a Gaussian
_ANHARMONICITY_MHZ = 200  # a transmon's, roughly
_LONGEST_PULSE_NS = 100
_PULSE_PHASE_RAD = 0.15  # what roughly tuned pulses may add to the fringes


def _set_frequency(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    builder.set_frequency_ghz(qubit, results.value(qubit, "frequency_ghz"))


@dataclass(kw_only=True)
class SpectroscopyParameters(Shots):
    """A tone of `length_ns`, swept across `span_mhz` about the qubit's calibrated frequency."""

    span_mhz: float = 40.0
    step_mhz: float = 1.0
    length_ns: float = 300.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("length_ns", self.length_ns, 20, 1e5)
        require_number("span_mhz", self.span_mhz, 0, 1000)
        stepped(0, self.span_mhz, self.step_mhz)


def _sweep_tone(parameters: SpectroscopyParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def probe(pulse: IQPulse, detuning_mhz: float) -> Program:
        program = Program()
        program.shift_frequency(detuning_mhz / 1e3, QubitFrame(0))
        program.play(pulse, Qubit(0))
        return program

    data = SweepData(parameters.nshots)
    wave = SineSquared(round(parameters.length_ns / platform.dt_ns))
    probes = {}
    for qubit in qubits:
        # With nearly the area of the calibrated π pulse.
        plays = platform.builder.get_implementation("prx", qubit)(pi).instructions()
        area = sum(np.abs(play.pulse.envelope()).sum() for play in plays if isinstance(play, Play))
        probes[qubit] = partial(probe, IQPulse(wave, 0.9 * area / wave.values.sum()))
        data.assumed[qubit] = {
            "frequency_ghz": platform.builder.get_frequency_ghz(qubit),
            "length_ns": parameters.length_ns,
        }
        detunings_mhz = stepped(-parameters.span_mhz / 2, parameters.span_mhz / 2, parameters.step_mhz)
        data.sweep(platform, qubit, detunings_mhz, probes[qubit])
    for qubit in qubits:
        # The whole line about the highest point, which coarse steps or the sweep's edge may have cut.
        highest_mhz = data[qubit].x[data[qubit].probability.argmax()]
        reach_mhz = 6e3 * _LINE_WIDTH / parameters.length_ns  # six standard deviations
        data.check(platform, qubit, probes[qubit], x=highest_mhz + np.linspace(-reach_mhz, reach_mhz, CHECKS))
    return data


def _peak(x: np.ndarray, offset: float, contrast: float, centre: float, width: float) -> np.ndarray:
    return offset + contrast * np.exp(-0.5 * ((x - centre) / width) ** 2)


def _fit_peak(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    table = data[qubit]
    assumed = data.assumed[qubit]
    require_sweep(len(table), 4)
    parts = [table, data.checks_of(qubit)] if qubit in data.checks else [table]
    x = np.concatenate([part.x for part in parts])
    y = np.concatenate([part.probability for part in parts])
    finest = parts[-1]
    above_half = np.mean(finest.probability >= (y.max() + y.min()) / 2)
    width = np.ptp(finest.x) * above_half / _FWHM_PER_SIGMA
    # Rounded, since the fit cannot move a guess that differs from zero only by rounding.
    guess = {"offset": y.min(), "contrast": np.ptp(y), "centre": round(x[y.argmax()], 9), "width": width}
    with advising("widen span_mhz, or lower step_mhz if it is over 1000/length_ns"):
        try:
            fitted = fit_curve(_peak, x, y, guess, nshots=data.nshots)
        except FitError:
            raise FitError("there is no peak within the sweep") from None
        centre = fitted["centre"]
        width = abs(fitted["width"].value)
        if fitted["contrast"].value < 0.1 or not table.x.min() < centre.value < table.x.max():
            raise FitError("there is no peak within the sweep")
        if not x.min() < centre.value - 1.5 * width < centre.value + 1.5 * width < x.max():
            raise FitError("the sweep's edge cuts the peak, so it may be a side lobe")
        if np.sum(abs(x - centre.value) < 2 * width) < 3:
            raise FitError("the peak has too few points to tell its centre")
    with advising("the tone may be too strong, so tune the π amplitude first"):
        require_match(y, _peak(x, **values_of(fitted)), data.nshots)
    widest_mhz = width + 3 * fitted["width"].error
    # 85% of the width that the tone gives the line, in MHz.
    if "length_ns" in assumed and widest_mhz < 850 * _LINE_WIDTH / assumed["length_ns"]:
        raise FitError(
            "the peak is narrower than this tone can make the qubit's line, so it is a side lobe or another "
            "transition; widen span_mhz, or tune the π amplitude first"
        )
    # The tone shifts the line by about its own strength squared over the anharmonicity.
    centre = widened(centre, width**2 / _ANHARMONICITY_MHZ)
    return CurveResults.of(data, fitted, frequency_ghz=centre * 1e-3 + assumed["frequency_ghz"], shift_mhz=centre)


qubit_spectroscopy = Routine(_sweep_tone, _fit_peak, sweep_plot(_peak, "detuning (MHz)"), _set_frequency)


@dataclass(kw_only=True)
class RamseyParameters(Shots):
    """The delays to sweep from 0, and a detuning that is added on purpose.

    It makes the fringes show the sign of the frequency's error, and must be larger than that error.
    """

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
            250 / self.delay_step_ns,  # four points a period
        )


def _sweep_delay(parameters: RamseyParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def sequence(delay_ns: float, axis_phase: float = 0.0) -> Program:
        program = Program()
        program.gate("prx", 0, angle=pi / 2)
        program.gate("delay", 0, duration_ns=delay_ns)
        program.gate("prx", 0, angle=pi / 2, phase=tau * parameters.detuning_mhz * delay_ns / 1e3 + axis_phase)
        return program

    data = SweepData(parameters.nshots)
    delays_ns = on_samples(stepped(0, parameters.delay_end_ns, parameters.delay_step_ns), platform.dt_ns)
    for qubit in qubits:
        data.assumed[qubit] = {
            "frequency_ghz": platform.builder.get_frequency_ghz(qubit),
            "detuning_mhz": parameters.detuning_mhz,
        }
        data.sweep(platform, qubit, delays_ns, sequence)
    for qubit in qubits:
        # The other quadrature gives the fringes' sign, and delays off the grid rule out their aliases.
        between_ns = on_samples(between_steps(delays_ns, platform.rng), platform.dt_ns)
        axis_phases = np.arange(CHECKS) % 4 * pi / 2
        data.check(platform, qubit, sequence, x=between_ns, turn=axis_phases)
    return data


def _damped(
    x: np.ndarray, offset: float, contrast: float, frequency: float, phase: Any, rate_per_us: float
) -> np.ndarray:
    return offset + cosine(x, 0, contrast, frequency, phase) * np.exp(-rate_per_us * x / 1e3)


def _with_axis_phase(points: Any, phase: float, **shape: float) -> np.ndarray:
    """The fringes at `points`, shape (2, n): delays, and phases added to the second pulse's axis."""
    delays_ns, axis_phases = points
    return _damped(delays_ns, phase=phase + axis_phases, **shape)


def _fit_both_quadratures(data: SweepData, guess: dict[str, float]) -> dict[str, Estimate]:
    """The fringes, with the sign of their frequency."""
    (qubit,) = data.qubits
    table = data[qubit]
    checks = data.checks_of(qubit)
    points = np.concatenate([[table.x, np.zeros(len(table))], [checks.x, checks.turn]], axis=1)
    y = np.concatenate([table.probability, checks.probability])
    mirrored = guess | {"frequency": -guess["frequency"], "phase": -guess["phase"]}
    guess = min(guess, mirrored, key=lambda each: squared_miss(_with_axis_phase(points, **each), y))
    with suppress(FitError):
        fitted = fit_curve(_with_axis_phase, points, y, guess, nshots=data.nshots)
        predicted = _with_axis_phase([checks.x, checks.turn], **values_of(fitted))
        if follows(checks.probability, predicted, data.nshots, float(np.var(predicted))):
            return fitted
    # If the sweep has no fringes by itself either, this fails with that reason.
    fit_curve(_damped, table.x, table.probability, guess, nshots=data.nshots)
    raise FitError("points between the sweep's steps miss the fitted fringes, which are an alias")


def _fit_one_quadrature(data: SweepData, guess: dict[str, float]) -> dict[str, Estimate]:
    """The fringes of data without checks.

    They are taken to have the detuning's sign, unless their phase denies it.
    """
    (qubit,) = data.qubits
    detuning_mhz = data.assumed[qubit]["detuning_mhz"]
    fitted = fit_curve(_damped, data[qubit].x, data[qubit].probability, guess, nshots=data.nshots)
    if fitted["frequency"].value * detuning_mhz < 0:
        fitted |= {"frequency": fitted["frequency"] * -1, "phase": fitted["phase"] * -1}
    # The qubit precesses during the pulses too, so the fringes start with a phase of the shift's sign.
    shift_ghz = fitted["frequency"].value - detuning_mhz / 1e3
    half_range = pi * shift_ghz * _LONGEST_PULSE_NS
    phase = np.angle(fitted["contrast"].value * np.exp(1j * (fitted["phase"].value - half_range)))
    if abs(phase) > abs(half_range) + _PULSE_PHASE_RAD + 3 * fitted["phase"].error:
        raise FitError("the fringes' phase suggests an error beyond detuning_mhz, whose sign this data cannot tell")
    return fitted


def _fit_fringes(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    x = data[qubit].x
    y = data[qubit].probability
    assumed = data.assumed[qubit]
    detuning_mhz = assumed["detuning_mhz"]
    require_sweep(len(np.unique(x)), 5)
    with advising("run qubit_spectroscopy first, or raise detuning_mhz and lower delay_step_ns"):
        guess = best_wave(x, y) | {"rate_per_us": 100 / x.max()}
        fit = _fit_both_quadratures if qubit in data.checks else _fit_one_quadrature
        fitted = fit(data, guess)
        curve = _damped(x, **values_of(fitted))
        require_match(y, curve, data.nshots)
        third_delay_ns = np.sort(x)[2]
        if fitted["rate_per_us"].value * third_delay_ns > 2e3:  # two lifetimes
            raise FitError("the fringes are gone within two steps")
        shift = fitted["frequency"] * 1e3 + -detuning_mhz
        if abs(shift.value) < abs(detuning_mhz):
            require_swing(curve)
        if not SIGNIFICANCE * shift.error < abs(detuning_mhz):
            raise FitError(f"the shift would be {shift} MHz, which is too uncertain")
    if abs(shift.value) >= abs(detuning_mhz):
        raise FitError(
            f"the frequency seems off by {abs(shift.value):.3g} MHz, which exceeds detuning_mhz "
            f"({abs(detuning_mhz):g}); raise detuning_mhz above that, or run qubit_spectroscopy first"
        )
    if qubit not in data.checks:
        remark(
            "this data has one quadrature on an even grid, so the fit assumes that the frequency was off by less "
            f"than detuning_mhz ({abs(detuning_mhz):g}); measure again to be sure"
        )
    estimates = {"frequency_ghz": shift * 1e-3 + assumed["frequency_ghz"], "shift_mhz": shift}
    rate = fitted["rate_per_us"]
    if rate.value <= 200 / x.max():
        reason = f"the fringes decay by under a fifth in {x.max():g} ns; raise delay_end_ns"
    elif rate.value <= 3 * rate.error:
        reason = "the fringes' decay does not stand out from the noise; raise nshots or delay_end_ns"
    else:
        return CurveResults.of(data, fitted, **estimates, t2_star_us=lifetime(rate))
    return CurveResults.of(data, fitted, **estimates).leaving_out(t2_star_us=reason)


ramsey = Routine(_sweep_delay, _fit_fringes, sweep_plot(_damped, "delay (ns)"), _set_frequency)
