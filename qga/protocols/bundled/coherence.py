"""T1, and T2 by a Hahn echo."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import numpy as np

from qga.protocols.bundled.common import MAX_POINTS, CurveResults, Shots, SweepData, sweep_plot
from qga.protocols.bundled.validity import (
    SIGNIFICANCE,
    advising,
    lifetime,
    require_match,
    require_sweep,
    require_swing,
    widened,
)
from qga.protocols.fitting import FitError, fit_curve, shot_error, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.program import Program
from qga.support.errors import require_number

_LONGEST_US = 10_000


@dataclass(kw_only=True)
class DecayParameters(Shots):
    """Without `delay_end_us`, the delay is doubled until the signal has mostly gone."""

    nshots: int = 4000
    delay_end_us: float | None = None
    points: int = 40

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("delay_end_us", self.delay_end_us, 1e-3, _LONGEST_US)
        require_number("points", self.points, 1, MAX_POINTS)


def _decay(x: np.ndarray, offset: float, contrast: float, time_us: float) -> np.ndarray:
    return offset + contrast * np.exp(-x / time_us)


def _fit_decay(data: SweepData, final: float) -> dict[str, Estimate]:
    table = data[data.qubits[0]]
    x, y = table.x, table.probability
    noise = SIGNIFICANCE * shot_error(y, data.nshots)
    require_sweep(len(x), 3)
    if y[0] - final < noise[0]:
        raise FitError("there is no signal even with no delay; tune the π pulse first, or raise nshots")
    # One point above the floor fits any time that is short enough.
    floor = np.mean(y[2:])
    if y[0] - floor > noise[0] and y[1] - floor < min(noise[1], (y[0] - floor) / 2):
        raise FitError(f"the signal is gone by the first delay, {x[1]:.3g} µs; lower delay_end_us or raise nshots")
    with advising("raise delay_end_us or nshots"):
        third_left = x[np.argmin(abs(y - (y[0] + 2 * final) / 3))]
        guess = {"offset": final, "contrast": y[0] - final, "time_us": max(third_left, x[1])}
        try:
            fitted = fit_curve(_decay, x, y, guess, nshots=data.nshots)
        except FitError:
            raise FitError("the sweep does not show the decay") from None
        if not fitted["time_us"].value > 3 * fitted["time_us"].error:
            raise FitError("the sweep does not show the decay")
        curve = _decay(x, **values_of(fitted))
        require_swing(curve)
    with advising("tune the qubit's frequency and π pulse first"):
        require_match(y, curve, data.nshots)
    return fitted


def _routine(name: str, sequence: Callable[[float], Program], final: float) -> Routine:
    """`final` is roughly where the signal ends."""

    def acquire(parameters: DecayParameters, platform: Platform, qubits: list[str]) -> SweepData:
        data = SweepData(parameters.nshots)
        for qubit in qubits:
            end_us = parameters.delay_end_us or 0.05
            while not parameters.delay_end_us and 4 * end_us < _LONGEST_US:
                if abs(platform.probability(sequence(end_us), qubit, parameters.nshots) - final) < 0.2 * (1 - final):
                    break
                end_us *= 2
            data.sweep(
                platform, qubit, np.linspace(0, parameters.delay_end_us or 2 * end_us, parameters.points), sequence
            )
        return data

    def fit(data: SweepData) -> CurveResults:
        fitted = _fit_decay(data, final)
        time_us = lifetime(1 / fitted["time_us"])
        if final:
            # An echo whose pulses are off does not end on the equator, and that share of its signal decays with T1.
            share = abs(fitted["offset"].value - final) - 2 * fitted["offset"].error
            share = max(0.0, share) / abs(fitted["contrast"].value)
            if share > 0.25:
                raise FitError(f"the echo ends at {fitted['offset']} instead of {final}; tune the π pulse first")
            time_us = widened(time_us, share * time_us.value)
        return CurveResults.of(data, fitted, **{name: time_us})

    return Routine(acquire, fit, sweep_plot(_decay, "delay (µs)"))


def _relax(delay_us: float) -> Program:
    program = Program()
    program.gate("prx", 0, angle=pi)
    program.gate("delay", 0, duration_ns=1e3 * delay_us)
    return program


def _echo(delay_us: float) -> Program:
    program = Program()
    program.gate("prx", 0, angle=pi / 2)
    for angle in (pi, -pi / 2):
        program.gate("delay", 0, duration_ns=500 * delay_us)
        program.gate("prx", 0, angle=angle)
    return program


t1 = _routine("t1_us", _relax, 0.0)
echo = _routine("t2_us", _echo, 0.5)
