"""T1, and T2 by a Hahn echo."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import numpy as np

from qga.protocols.bundled.common import MAX_POINTS, CurveResults, Shots, SweepData, sweep_plot
from qga.protocols.bundled.validity import (
    advising,
    lifetime,
    require_match,
    require_sweep,
    require_swing,
    widened,
)
from qga.protocols.fitting import SIGNIFICANCE, FitError, fit_curve, shot_error, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.program import Program
from qga.support.errors import require_number

_LONGEST_US = 10_000
_FIRST_PROBE_US = 0.05
_MOSTLY_GONE = 0.2  # the share of the signal at which the probing stops
_LARGEST_T1_SHARE = 0.25  # of an echo's signal

_Sequence = Callable[[float], Program]  # from the delay in µs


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
    """An exponential that ends near the probability `final`."""
    table = data[data.qubits[0]]
    x = table.x
    y = table.probability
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


def _delay_end_us(platform: Platform, qubit: str, sequence: _Sequence, final: float, nshots: int) -> float:
    """Twice the first delay, of a series that doubles, after which the signal has mostly gone."""
    delay_us = _FIRST_PROBE_US
    while 4 * delay_us < _LONGEST_US:
        signal = abs(platform.probability(sequence(delay_us), qubit, nshots) - final)
        if signal < _MOSTLY_GONE * (1 - final):
            break
        delay_us *= 2
    return 2 * delay_us


def _t1_share(fitted: dict[str, Estimate], final: float) -> float:
    """The share of an echo's signal that decays with T1, because its pulses miss the equator."""
    miss = abs(fitted["offset"].value - final) - 2 * fitted["offset"].error
    share = max(0.0, miss) / abs(fitted["contrast"].value)
    if share > _LARGEST_T1_SHARE:
        raise FitError(f"the echo ends at {fitted['offset']} instead of {final}; tune the π pulse first")
    return share


def _routine(name: str, sequence: _Sequence, final: float) -> Routine:
    """A protocol that estimates the time `name`, of a decay to roughly the probability `final`."""

    def acquire(parameters: DecayParameters, platform: Platform, qubits: list[str]) -> SweepData:
        data = SweepData(parameters.nshots)
        for qubit in qubits:
            end_us = parameters.delay_end_us or _delay_end_us(platform, qubit, sequence, final, data.nshots)
            data.sweep(platform, qubit, np.linspace(0, end_us, parameters.points), sequence)
        return data

    def fit(data: SweepData) -> CurveResults:
        fitted = _fit_decay(data, final)
        time_us = lifetime(1 / fitted["time_us"])
        is_echo = final > 0
        if is_echo:
            time_us = widened(time_us, _t1_share(fitted, final) * time_us.value)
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
        program.gate("delay", 0, duration_ns=500 * delay_us)  # half of it
        program.gate("prx", 0, angle=angle)
    return program


t1 = _routine("t1_us", _relax, final=0.0)
echo = _routine("t2_us", _echo, final=0.5)
