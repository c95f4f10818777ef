"""Refining a PRX pulse: its DRAG coefficient and its amplitude."""

from dataclasses import dataclass
from functools import partial
from math import atan2, pi, remainder, sqrt, tau
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from qga.protocols.bundled.common import (
    MAX_GATES,
    MAX_POINTS,
    CurveResults,
    Shots,
    SweepData,
    add_curve,
    add_points,
    between_steps,
    new_figure,
    sweep_plot,
)
from qga.protocols.bundled.rabi import set_amplitude
from qga.protocols.bundled.validity import (
    advising,
    fit_fading,
    remark,
    require_match,
    require_no_alias,
    require_sweep,
    widened,
)
from qga.protocols.fitting import FitError, fit_curve, shot_error, squared_miss, trial_frequencies, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.ir import Block, Call
from qga.pulse.program import Program
from qga.support.errors import require_number

_USUAL_SWING = 0.49  # with a readout error of 1%
_LARGEST_PHASE_RAD = 0.5  # of a pulse that is off resonance
_NOTABLE_PHASE_RAD = 0.03  # from which flipping remarks on it
_WEAKEST_SWING = 0.05
_IDLE_NS = 20.0  # long enough to show a tenth of a MHz, and short enough for 25 MHz not to wrap


def _idle_phase(platform: Platform, qubit: str, delay_ns: float, nshots: int) -> float:
    """The phase between two π/2 pulses, which is zero for a tuned qubit.

    Its error is about 1/√(2·nshots).
    """
    readings = []
    for quarter in range(4):
        program = Program()
        program.gate("prx", 0, angle=pi / 2)
        program.gate("delay", 0, duration_ns=delay_ns)
        program.gate("prx", 0, angle=pi / 2, phase=quarter * pi / 2)
        readings.append(platform.probability(program, qubit, nshots))
    return atan2(readings[3] - readings[1], readings[0] - readings[2])


def _beyond_noise(phase_rad: float, nshots: int) -> float:
    """The size of an `_idle_phase`, or of a difference of two, that shot noise does not explain."""
    return max(0.0, abs(phase_rad) - 2 / sqrt(nshots))


@dataclass(kw_only=True)
class DragParameters(Shots):
    """The DRAG coefficient is swept across `span`, about its calibrated value."""

    nshots: int = 8000
    span: float = 0.4
    points: int = 15

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("span", self.span, 1e-6, 10)
        require_number("points", self.points, 1, MAX_POINTS // 2)


def _sweep_drag(parameters: DragParameters, platform: Platform, qubits: list[str]) -> SweepData:
    """Y(π/2)·X(π) and X(π/2)·Y(π) both end on the equator, and a phase error moves them opposite ways."""

    def sequence(qubit: str, order: int, drag: float) -> Block:
        prx = platform.trial("prx", qubit, drag=drag)
        return prx(pi, order * pi / 2) + prx(pi / 2, (1 - order) * pi / 2)

    data = SweepData(parameters.nshots)
    for qubit in qubits:
        calibrated = platform.builder.get_calibration("prx", qubit)["drag"]
        values = calibrated + parameters.span * np.linspace(-0.5, 0.5, parameters.points)
        for order in (0, 1):
            data.sweep(platform, qubit, values, partial(sequence, qubit, order), order=order)
    for qubit in qubits:
        before = _idle_phase(platform, qubit, 0, data.nshots)
        after = _idle_phase(platform, qubit, _IDLE_NS, data.nshots)
        data.assumed[qubit] = {
            "idle_phase_rad": remainder(after - before, tau),
            "duration_ns": 1e9 * platform.builder.get_calibration("prx", qubit)["duration"],
        }
    return data


def _crossing(x: Any, offset: float, contrast: float, drag: float, tilt: float) -> np.ndarray:
    """Two lines that cross at `drag`. `x` has the coefficients, and each point's sequence, 0 or 1."""
    values, order = x
    return offset + (tilt + (1 - 2 * order) * contrast) * (values - drag)


def _fit_drag(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    table = data[qubit]
    assumed = data.assumed.get(qubit, {})
    require_sweep(len(table), 4)
    # DRAG would cancel the phase that a wrong frequency gives a pulse, and be wrong once that is tuned.
    idle_phase = _beyond_noise(assumed.get("idle_phase_rad", 0), data.nshots)
    detuned_rad = idle_phase * assumed.get("duration_ns", 0) / _IDLE_NS
    if detuned_rad > _LARGEST_PHASE_RAD:
        raise FitError("the qubit's frequency is too far off for DRAG to be told; run ramsey first")
    points = np.array([table.x, table.order])
    guess = {"offset": 0.5, "contrast": 0.3, "drag": round(table.x.mean(), 9), "tilt": 0.0}
    with advising("change span, so that the sequences cross as two straight lines"):
        fitted = fit_curve(_crossing, points, table.probability, guess, nshots=data.nshots)
        require_match(table.probability, _crossing(points, **values_of(fitted)), data.nshots)
    drag = fitted["drag"]
    # They also cross, the other way, where the phase error is π.
    if fitted["contrast"].value < 0 or not table.x.min() <= drag.value <= table.x.max():
        raise FitError("the phase error does not vanish within the sweep; widen span, with the frequency tuned")
    if abs(fitted["offset"].value - 0.5) > 0.25:
        raise FitError("the sequences cross far from the equator; tune the frequency and the π amplitude first")
    slope = fitted["contrast"].value
    drag = widened(drag, _bend(table, drag.value, slope))
    return CurveResults.of(data, fitted, drag=widened(drag, 0.2 * detuned_rad / slope))


def _bend(table: Any, drag: float, contrast: float) -> float:
    """How far the crossing moves if the lines may bend, as they do in a wide sweep."""
    first = table[table.order == 0]
    second = table[table.order == 1]
    degree = min(3, len(first) - 1)
    gap = np.polynomial.Polynomial.fit(first.x, first.probability - second.probability, degree)
    return float(gap(drag)) / (2 * contrast)


def _line(order: int, shape: dict[str, float], values: np.ndarray) -> np.ndarray:
    return _crossing((values, order), **shape)


def _plot_drag(data: SweepData, results: CurveResults | None, qubit: str) -> list[Figure]:
    figure = new_figure("DRAG coefficient", "probability of reading 1")
    for order, name in enumerate(("X(π), Y(π/2)", "Y(π), X(π/2)")):
        rows = data[qubit][data[qubit].order == order]
        add_points(figure, rows.x, rows.probability, shot_error(rows.probability, data.nshots), name, order)
        if results:
            add_curve(figure, rows.x, partial(_line, order, results.curve), order)
    return [figure]


def _set_drag(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    builder.get_calibration("prx", qubit)  # the other parameters belong to the old coefficient
    builder.set_calibration("prx", qubit, drag=results.value(qubit, "drag"))


drag = Routine(_sweep_drag, _fit_drag, _plot_drag, _set_drag)


@dataclass(kw_only=True)
class FlippingParameters(Shots):
    """The numbers of flips to sweep from 0, without the end. A flip is two π pulses."""

    flips_end: int = 30
    flips_step: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("flips_end", self.flips_end, 1, MAX_POINTS)
        require_number("flips_step", self.flips_step, 1, MAX_POINTS)
        pulses = 2 * sum(range(0, self.flips_end, self.flips_step))
        require_number("the pulses of all points together", pulses, 0, MAX_GATES)


def _flip(parameters: FlippingParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def sequence(flips: float) -> Block:
        pi_pulses = [Call("x", (0,))] * (2 * int(flips))
        return Block((Call("sx", (0,)), *pi_pulses))

    data = SweepData(parameters.nshots)
    at_rest = Block((Call("prx", (0,), {"angle": 0.0}),))
    flips = np.arange(0, parameters.flips_end, parameters.flips_step)
    for qubit in qubits:
        data.assumed[qubit] = {"amplitude": platform.builder.get_calibration("prx", qubit)["amplitude"]}
        data.sweep(platform, qubit, flips, sequence)
    for qubit in qubits:
        # What the readout leaves of the signal.
        data.assumed[qubit]["swing"] = 0.5 - platform.probability(at_rest, qubit, data.nshots)
        data.assumed[qubit]["phase_rad"] = _idle_phase(platform, qubit, 0, data.nshots)
        if parameters.flips_step > 1:
            data.check(platform, qubit, sequence, x=np.round(between_steps(flips, platform.rng)))
    return data


def _drift(x: np.ndarray, offset: float, excess: float, swing: float = _USUAL_SWING, decay: float = 0.0) -> np.ndarray:
    """The signal after `x` flips, if every pulse rotates the qubit too far by the share `excess`.

    `decay` is the loss of signal per flip.
    """
    return offset + swing * np.sin(excess * (pi / 2 + 2 * pi * x)) * np.exp(-decay * x)


def _fit_drift(data: SweepData) -> dict[str, Estimate]:
    (qubit,) = data.qubits
    x = data[qubit].x
    y = data[qubit].probability
    swing = data.assumed[qubit].get("swing", _USUAL_SWING)
    highest = 0.25 / np.diff(x).min()
    sizes = trial_frequencies(x, y, 0, highest, highest / (20 * len(x)))
    trials = np.concatenate([-sizes, sizes])
    best = min(trials, key=lambda each: squared_miss(_drift(x, 0.5, each, swing), y))
    excess = best + 1e-6  # the fit cannot move a guess of zero
    guess = {"offset": 0.5, "excess": excess}
    # The swing can be told from the excess only once the signal has turned round.
    if abs(excess) * x.max() > 0.25:
        guess["swing"] = swing
    fitted = fit_fading(partial(_drift, swing=swing), data[qubit], guess, data.nshots)
    if "swing" not in fitted:
        # Decoherence flattens the slope by a share that this sweep cannot tell.
        fitted["excess"] = widened(fitted["excess"], 0.1 * fitted["excess"].value)
        fitted["swing"] = Estimate(swing, 0.0)
    return fitted


def _fit_flips(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    table = data[qubit]
    assumed = data.assumed[qubit]
    require_sweep(len(table), 2)
    if assumed.get("swing", _USUAL_SWING) < _WEAKEST_SWING:
        raise FitError("the readout does not tell 0 from 1; lower the device's readout_error")
    phase_rad = _beyond_noise(assumed.get("phase_rad", 0), data.nshots)
    if phase_rad > _LARGEST_PHASE_RAD:
        raise FitError(
            f"the pulses have a phase error of {phase_rad:.1f} rad; run ramsey, rabi_amplitude and drag first"
        )
    with advising("run ramsey and rabi_amplitude first, or lower flips_step"):
        fitted = _fit_drift(data)
        # Errors that differ by multiples of 2π a step give the same wave, but upside down or off the equator.
        is_off_equator = abs(fitted["offset"].value - 0.5) > 0.1 + 3 * fitted["offset"].error
        if fitted["swing"].value < _WEAKEST_SWING or is_off_equator:
            raise FitError("the signal is not that of a small amplitude error")
    if np.diff(table.x).min() > 1:
        require_no_alias(data, lambda checks: _drift(checks.x, **values_of(fitted)), "flips_step")
    amplitude = assumed["amplitude"] / (fitted["excess"] + 1)
    if amplitude.value > 1:
        raise FitError(f"the amplitude would be {amplitude}, over the limit of 1; lengthen the pulse")
    if not amplitude.error < 0.01 * amplitude.value:
        raise FitError(f"the amplitude would be {amplitude}, which is too uncertain; raise flips_end or nshots")
    if phase_rad > _NOTABLE_PHASE_RAD:
        remark(
            f"the pulses have a phase error of {phase_rad:.2f} rad, and the amplitude that suits it may be some "
            "percent off the tuned one; run ramsey and drag, then flipping again"
        )
    # The angle is not quite proportional to the amplitude, and a phase error adds to it.
    bias = 0.03 * abs(fitted["excess"].value) + 0.03 * phase_rad
    amplitude = widened(amplitude, bias * amplitude.value)
    excess_percent = widened(fitted["excess"], bias) * 100
    return CurveResults.of(data, fitted, pi_amplitude=amplitude, excess_percent=excess_percent)


flipping = Routine(_flip, _fit_flips, sweep_plot(_drift, "pairs of π pulses"), set_amplitude)
