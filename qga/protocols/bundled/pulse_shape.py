"""Refining a PRX pulse: its DRAG coefficient and its amplitude."""

from dataclasses import dataclass
from functools import partial
from math import pi
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from qga.errors import require_number
from qga.protocols.bundled.common import (
    MAX_GATES,
    MAX_POINTS,
    CurveResults,
    Shots,
    SweepData,
    add_curve,
    add_points,
    new_figure,
    sweep_plot,
)
from qga.protocols.bundled.rabi import set_amplitude
from qga.protocols.fitting import FitError, fit_curve, require_points, shot_error, trial_frequencies
from qga.protocols.platform import Platform
from qga.protocols.routine import Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.ir import Block, Call


@dataclass(kw_only=True)
class DragParameters(Shots):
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
        values = platform.builder.get_calibration("prx", qubit)["drag"] + parameters.span * np.linspace(
            -0.5, 0.5, parameters.points
        )
        for order in (0, 1):
            data.sweep(platform, qubit, values, partial(sequence, qubit, order), order=order)
    return data


def _crossing(x: Any, offset: float, contrast: float, drag: float, tilt: float) -> np.ndarray:
    values, order = x
    return offset + (tilt + (1 - 2 * order) * contrast) * (values - drag)


def _fit_drag(data: SweepData) -> CurveResults:
    table = data[data.qubits[0]]
    guess = {"offset": 0.5, "contrast": 0.3, "drag": table.x.mean(), "tilt": 0.0}
    fitted = fit_curve(_crossing, np.array([table.x, table.order]), table.probability, guess, nshots=data.nshots)
    if not table.x.min() <= fitted["drag"].value <= table.x.max():
        raise FitError("the two sequences do not cross within the sweep; widen span")
    return CurveResults.of(data, fitted, drag=fitted["drag"])


def _plot_drag(data: SweepData, results: CurveResults | None, qubit: str) -> list[Figure]:
    figure = new_figure("DRAG coefficient", "probability of reading 1")
    for order, name in enumerate(("X(π), Y(π/2)", "Y(π), X(π/2)")):
        rows = data[qubit][data[qubit].order == order]
        add_points(figure, rows.x, rows.probability, shot_error(rows.probability, data.nshots), name, order)
        if results:
            line = partial(_crossing, **results.curve)
            add_curve(figure, rows.x, lambda x, order=order, line=line: line((x, order)), order)  # type: ignore[misc]
    return [figure]


def _set_drag(results: CurveResults, builder: ScheduleBuilder, qubit: str) -> None:
    builder.get_calibration("prx", qubit)
    builder.set_calibration("prx", qubit, drag=results.value(qubit, "drag"))


drag = Routine(_sweep_drag, _fit_drag, _plot_drag, _set_drag)


@dataclass(kw_only=True)
class FlippingParameters(Shots):
    flips_end: int = 30
    """A flip is two π pulses."""
    flips_step: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("flips_end", self.flips_end, 1, MAX_POINTS)
        require_number("flips_step", self.flips_step, 1, MAX_POINTS)
        require_number(
            "the pulses of all points together", 2 * sum(range(0, self.flips_end, self.flips_step)), 0, MAX_GATES
        )


def _flip(parameters: FlippingParameters, platform: Platform, qubits: list[str]) -> SweepData:
    def sequence(flips: float) -> Block:
        return Block((Call("sx", (0,)), *[Call("x", (0,))] * (2 * int(flips))))

    data = SweepData(parameters.nshots)
    for qubit in qubits:
        data.assumed[qubit] = {"amplitude": platform.builder.get_calibration("prx", qubit)["amplitude"]}
        data.sweep(platform, qubit, range(0, parameters.flips_end, parameters.flips_step), sequence)
    return data


def _drift(x: np.ndarray, offset: float, excess: float, swing: float = 0.49) -> np.ndarray:
    """Every pulse turns the qubit too far by the fraction `excess`."""
    return offset + swing * np.sin(excess * (pi / 2 + 2 * pi * x))


def _fit_flips(data: SweepData) -> CurveResults:
    (qubit,) = data.qubits
    x, y = data[qubit].x, data[qubit].probability
    require_points(len(x), 2)
    highest = 0.25 / np.diff(x).min()
    sizes = trial_frequencies(x, y, 0, highest, highest / (20 * len(x)))
    trials = np.concatenate([-sizes, sizes])
    guess = {"offset": 0.5, "excess": min(trials, key=lambda excess: np.sum((_drift(x, 0.5, excess) - y) ** 2)) + 1e-6}
    # The swing can be told from the excess only once the signal has turned round.
    guess |= {"swing": 0.49} if abs(guess["excess"]) * x.max() > 0.25 else {}
    fitted = fit_curve(_drift, x, y, guess, nshots=data.nshots)
    amplitude = data.assumed[qubit]["amplitude"] / (fitted["excess"] + 1)
    if not amplitude.error < 0.01 * amplitude.value <= 0.01:
        raise FitError(f"the amplitude would be {amplitude}, which is too uncertain or over the limit")
    return CurveResults.of(data, fitted, pi_amplitude=amplitude, excess_percent=fitted["excess"] * 100)


flipping = Routine(_flip, _fit_flips, sweep_plot(_drift, "pairs of π pulses"), set_amplitude)
