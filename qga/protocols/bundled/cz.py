"""Tuning a CZ on a tunable coupler: its resonance, then its phases."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from math import ceil, pi, tau
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from qga.errors import InputError, require_number
from qga.protocols.bundled.common import (
    MAX_POINTS,
    CurveResults,
    Shots,
    SweepData,
    add_curve,
    add_points,
    new_figure,
)
from qga.protocols.fitting import FitError, cosine, fit_curve, require_points, wave_at
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Coupler, Qubit
from qga.pulse.program import Program
from qga.pulse.pulses import RealPulse
from qga.pulse.waveforms import Centred, FlatTop

_Z_NAMES = ("first_z", "second_z")


def _cz_calibration(platform: Platform, pair: str) -> dict[str, float]:
    values = platform.builder.get_calibration("cz", platform.locus(pair))
    if "flux_amplitude" not in values:
        raise InputError(f"{pair} has no tunable coupler, so its CZ has no flux to tune")
    return values | {"flux_limit_mhz": 1e3 * platform.builder.device.limits.flux_ghz}


def _fluxes(assumed: dict[str, float], span_mhz: float, points: int) -> np.ndarray:
    offsets = span_mhz * np.linspace(-0.5, 0.5, points) / assumed["flux_limit_mhz"]
    return np.unique(np.clip(assumed["flux_amplitude"] + offsets, -1, 0))


def _set_cz(results: CurveResults, builder: ScheduleBuilder, pair: str) -> None:
    locus = next(
        each.qubits for each in builder.device.couplings if "-".join(builder.topology.in_order(each.qubits)) == pair
    )
    tuned = builder.get_calibration("cz", locus).keys() & results.estimates[pair].keys()
    builder.set_calibration("cz", locus, None, within=None, **{name: results.value(pair, name) for name in tuned})


@dataclass(kw_only=True)
class ChevronParameters(Shots):
    nshots: int = 500
    span_mhz: float = 140.0
    flux_points: int = 17
    length_end_ns: float = 48.0
    length_points: int = 17

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("span_mhz", self.span_mhz, 1e-3, 1e4)
        require_number("length_end_ns", self.length_end_ns, 1, 1e4)
        require_number("flux_points", self.flux_points, 1, 300)
        require_number("length_points", self.length_points, 1, 300)
        require_number("flux_points × length_points", self.flux_points * self.length_points, 1, MAX_POINTS)


def _scan_chevron(parameters: ChevronParameters, platform: Platform, pairs: list[str]) -> SweepData:
    data, dt_ns = SweepData(parameters.nshots), platform.dt_ns
    ramp = ceil(pi / 2 * platform.builder.device.limits.rise_ns / dt_ns)
    for pair in pairs:
        assumed = data.assumed[pair] = _cz_calibration(platform, pair)
        lengths = np.unique(
            np.linspace(0, parameters.length_end_ns / dt_ns, parameters.length_points).round().astype(int)
        )
        for flux, flat in product(_fluxes(assumed, parameters.span_mhz, parameters.flux_points), lengths.tolist()):
            with Program("sequential") as program:
                with program.left():
                    program.gate("x", 0)
                    program.gate("x", 1)
                with program.left():
                    # A weak coupling shifts the resonance little, and exchanges slowly enough to follow.
                    coupling = Centred(flat + 4 * ramp, FlatTop(flat + 2 * ramp, ramp))
                    program.play(RealPulse(coupling, 0.3 * assumed["coupler_amplitude"]), Coupler(0, 1))
                    program.play(RealPulse(FlatTop(coupling.samples, ramp), flux), Qubit(round(assumed["fluxed"])))
            probability = platform.probability(program, pair, data.nshots, "11")
            data.register(pair, x=flux, length_ns=(flat + ramp) * dt_ns, probability=probability)
    return data


def _chevron(
    x: np.ndarray, offset: float, contrast: float, centre_ghz: float, rate_ghz: float, delay_ns: float
) -> np.ndarray:
    flux_ghz, length_ns = x
    speed_ghz = np.hypot(rate_ghz, flux_ghz - centre_ghz)
    return offset - contrast * (rate_ghz / speed_ghz * np.sin(pi * speed_ghz * (length_ns - delay_ns))) ** 2


def _fit_chevron(data: SweepData) -> CurveResults:
    (pair,) = data.qubits
    table, limit_ghz = data[pair], data.assumed[pair]["flux_limit_mhz"] / 1e3
    require_points(min(len(np.unique(table.x)), len(np.unique(table.length_ns))), 2)
    x = np.array([table.x * limit_ghz, table.length_ns])
    guesses = [
        {
            "offset": 0.98,
            "contrast": 0.95,
            "centre_ghz": centre,
            "rate_ghz": cycles / table.length_ns.max(),
            "delay_ns": 0.1,
        }
        for centre, cycles in product(np.unique(x[0]), np.arange(0.25, 8, 0.125))
    ]
    guess = min(guesses, key=lambda each: np.sum((_chevron(x, **each) - table.probability) ** 2))
    fitted = fit_curve(_chevron, x, table.probability, guess, nshots=data.nshots)
    flux = fitted["centre_ghz"] * (1 / limit_ghz)
    if fitted["contrast"].value < 0.5 or not table.x.min() < flux.value < table.x.max():
        raise FitError("there is no chevron within the sweep; widen span_mhz")
    return CurveResults.of(data, fitted, flux_amplitude=flux, exchange_rate_mhz=fitted["rate_ghz"] * 1e3)


def _plot_chevron(data: SweepData, results: CurveResults | None, pair: str) -> list[Figure]:
    table, figure = data[pair], new_figure("flux amplitude", "length (ns)")
    figure.add_heatmap(
        x=table.x, y=table.length_ns, z=table.probability, colorscale="Viridis", colorbar={"title": "P(11)"}
    )
    if results:
        figure.add_vline(results.value(pair, "flux_amplitude"), line={"color": "white", "dash": "dash"})
    return [figure]


cz_chevron = Routine(_scan_chevron, _fit_chevron, _plot_chevron, _set_cz, pairs=True)


@dataclass(kw_only=True)
class PhaseParameters(Shots):
    nshots: int = 4000
    span_mhz: float = 20.0
    flux_points: int = 7
    phase_points: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("span_mhz", self.span_mhz, 1e-3, 100)
        require_number("flux_points", self.flux_points, 1, 300)
        require_number("phase_points", self.phase_points, 1, 300)
        require_number("4 × flux_points × phase_points", 4 * self.flux_points * self.phase_points, 1, MAX_POINTS)


def _scan_phases(parameters: PhaseParameters, platform: Platform, pairs: list[str]) -> SweepData:
    """A Ramsey fringe across the CZ on each qubit, with the other in 0 and in 1."""
    data = SweepData(parameters.nshots)
    for pair in pairs:
        assumed = data.assumed[pair] = _cz_calibration(platform, pair)
        for flux in _fluxes(assumed, parameters.span_mhz, parameters.flux_points):
            cz = platform.trial("cz", platform.locus(pair), flux_amplitude=flux)()
            for probed, other, phase in product(
                (0, 1), (0, 1), np.linspace(0, tau, parameters.phase_points, endpoint=False)
            ):
                with Program() as program:
                    program.gate("prx", 1 - probed, angle=other * pi)
                    program.gate("prx", probed, angle=pi / 2, phase=pi / 2)
                    program.add(cz)
                    program.gate("prx", probed, angle=pi / 2, phase=pi / 2 + phase)
                probability = platform.probability(program, pair, data.nshots, ("1_", "_1")[probed])
                data.register(pair, x=flux, probed=probed, other=other, phase=phase, probability=probability)
    return data


def _fringe_phases(data: SweepData, pair: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fluxes, and each fringe's phase and its error as [probed, other, flux]."""
    table, fluxes = data[pair], np.unique(data[pair].x)
    phases, errors = np.zeros((2, 2, 2, len(fluxes)))
    for probed, other, (index, flux) in product((0, 1), (0, 1), enumerate(fluxes)):
        rows = table[(table.probed == probed) & (table.other == other) & (table.x == flux)]
        guess = {
            name: value for name, value in wave_at(1 / tau, rows.phase, rows.probability).items() if name != "frequency"
        }
        fitted = fit_curve(
            lambda x, **wave: cosine(x, frequency=1 / tau, **wave),
            rows.phase,
            rows.probability,
            guess,
            nshots=data.nshots,
        )
        phases[probed, other, index], errors[probed, other, index] = -fitted["phase"].value, fitted["phase"].error
    return fluxes, phases, errors


def _conditional(phases: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.angle(np.exp(1j * (phases[:, 1] - phases[:, 0])).sum(axis=0)) % tau, np.sqrt(
        (errors**2).sum(axis=(0, 1))
    ) / 2


def _through_pi(x: Any, contrast: float, flux: float) -> np.ndarray:
    return pi + contrast * (x - flux)


def _fit_phases(data: SweepData) -> CurveResults:
    (pair,) = data.qubits
    fluxes, phases, errors = _fringe_phases(data, pair)
    conditional, sigma = _conditional(phases, errors)
    require_points(len(fluxes), 2)
    fitted = fit_curve(
        _through_pi,
        fluxes,
        conditional,
        {"contrast": np.polyfit(fluxes, conditional, 1)[0], "flux": fluxes.mean()},
        sigma=sigma,
    )
    flux = fitted["flux"].value
    if abs(flux - fluxes.mean()) > np.ptp(fluxes):
        raise FitError("the conditional phase does not reach π near the sweep; run cz_chevron first")
    corrections: dict[str, Estimate] = {}
    for probed, name in enumerate(_Z_NAMES):
        own = np.unwrap(phases[probed, 0])
        line = fit_curve(
            lambda x, at, slope: at + slope * x,
            fluxes - flux,
            own,
            {"at": own.mean(), "slope": 1.0},
            sigma=errors[probed, 0],
        )
        corrections[name] = line["at"] * -1 + data.assumed[pair][name]
    at_start = Estimate(
        float(_through_pi(data.assumed[pair]["flux_amplitude"], fitted["contrast"].value, flux)),
        abs(fitted["contrast"].value) * fitted["flux"].error,
    )
    return CurveResults.of(data, fitted, phase_before_rad=at_start, flux_amplitude=fitted["flux"], **corrections)


def _plot_phases(data: SweepData, results: CurveResults | None, pair: str) -> list[Figure]:
    table, fringes = data[pair], new_figure("analysis phase (rad)", "probability of reading 1")
    middle = np.unique(table.x)[len(np.unique(table.x)) // 2]
    for other in (0, 1):
        rows = table[(table.probed == 1) & (table.other == other) & (table.x == middle)]
        add_points(fringes, rows.phase, rows.probability, None, f"first qubit in {other}", other)
        if results:
            add_curve(fringes, rows.phase, partial(cosine, **wave_at(1 / tau, rows.phase, rows.probability)), other)
    if not results:
        return [fringes]
    fluxes, phases, errors = _fringe_phases(data, pair)
    line = new_figure("flux amplitude", "conditional phase (rad)")
    add_points(line, fluxes, *_conditional(phases, errors))
    add_curve(line, fluxes, partial(_through_pi, **results.curve))
    line.add_hline(pi, line={"dash": "dot", "width": 1})
    return [fringes, line]


conditional_phase = Routine(_scan_phases, _fit_phases, _plot_phases, _set_cz, pairs=True)
