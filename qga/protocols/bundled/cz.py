"""Tuning a CZ on a tunable coupler: its resonance, then its phases."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from math import ceil, pi, remainder, tau
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from qga.protocols.bundled.common import (
    CHECKS,
    MAX_POINTS,
    CurveResults,
    Shots,
    SweepData,
    add_curve,
    add_points,
    between_steps,
    new_figure,
    on_samples,
)
from qga.protocols.bundled.validity import advising, require_match, require_no_alias, require_sweep, widened
from qga.protocols.fitting import FitError, cosine, fit_curve, squared_miss, values_of, wave_at
from qga.protocols.platform import Platform
from qga.protocols.routine import Estimate, Routine
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import Coupler, Qubit
from qga.pulse.program import Program
from qga.pulse.pulses import RealPulse
from qga.pulse.waveforms import Centred, FlatTop
from qga.support.errors import InputError, require_number

_Z_NAMES = ("first_z", "second_z")
_STRAIGHT_RAD = 1.0  # how far from π the conditional phase is nearly linear in the flux
_WEAK_COUPLING = 0.3  # the chevron's share of the CZ's coupler amplitude
_GAUSSIAN_AREA = 0.42  # as a share of the pulse's duration
_LARGEST_OWN_ERROR_RAD = 0.2


def _cz_calibration(platform: Platform, pair: str) -> dict[str, float]:
    values = platform.builder.get_calibration("cz", platform.locus(pair))
    if "flux_amplitude" not in values:
        raise InputError(f"{pair} has no tunable coupler, so its CZ has no flux to tune")
    return values | {"flux_limit_mhz": 1e3 * platform.builder.device.limits.flux_ghz}


def _fluxes(assumed: dict[str, float], span_mhz: float, points: int) -> np.ndarray:
    """Flux amplitudes about the calibrated one, as far as they lie between −1 and 0."""
    offsets = span_mhz * np.linspace(-0.5, 0.5, points) / assumed["flux_limit_mhz"]
    return np.unique(np.clip(assumed["flux_amplitude"] + offsets, -1, 0))


def _set_cz(results: CurveResults, builder: ScheduleBuilder, pair: str) -> None:
    loci = (coupling.qubits for coupling in builder.device.couplings)
    locus = next(each for each in loci if "-".join(builder.topology.in_order(each)) == pair)
    tuned = builder.get_calibration("cz", locus).keys() & results.estimates[pair].keys()
    builder.set_calibration("cz", locus, None, within=None, **{name: results.value(pair, name) for name in tuned})


@dataclass(kw_only=True)
class ChevronParameters(Shots):
    """A grid of fluxes, across `span_mhz` about the calibrated one, and of pulse lengths."""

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
    data = SweepData(parameters.nshots)
    dt_ns = platform.dt_ns
    ramp = ceil(pi / 2 * platform.builder.device.limits.rise_ns / dt_ns)
    samples = np.unique(np.linspace(0, parameters.length_end_ns / dt_ns, parameters.length_points).round())
    lengths_ns = (samples + ramp) * dt_ns

    def exchange(pair: str, flux: float, length_ns: float) -> Program:
        assumed = data.assumed[pair]
        with Program("sequential") as program:
            with program.left():
                program.gate("x", 0)
                program.gate("x", 1)
            with program.left():
                # A weak coupling shifts the resonance little, and exchanges slowly enough to follow.
                wave = FlatTop(round(length_ns / dt_ns) + ramp, ramp)
                coupling = Centred(wave.samples + 2 * ramp, wave)
                program.play(RealPulse(coupling, _WEAK_COUPLING * assumed["coupler_amplitude"]), Coupler(0, 1))
                program.play(RealPulse(FlatTop(coupling.samples, ramp), flux), Qubit(round(assumed["fluxed"])))
        return program

    for pair in pairs:
        assumed = data.assumed[pair] = _cz_calibration(platform, pair)
        for flux, length_ns in product(_fluxes(assumed, parameters.span_mhz, parameters.flux_points), lengths_ns):
            probability = platform.probability(exchange(pair, flux, length_ns), pair, data.nshots, "11")
            data.register(pair, x=flux, length_ns=length_ns, probability=probability)
    for pair in pairs:
        # Off the grid in both directions, about the flux at which |11⟩ empties most.
        table = data[pair]
        fluxes = np.unique(table.x)
        deepest = np.argmin([table.probability[table.x == flux].mean() for flux in fluxes])
        near = np.interp(deepest + platform.rng.uniform(-0.5, 0.5, CHECKS), np.arange(len(fluxes)), fluxes)
        between_ns = on_samples(between_steps(lengths_ns, platform.rng), dt_ns)
        data.check(platform, pair, partial(exchange, pair), "11", x=near, length_ns=between_ns)
    return data


def _chevron(
    x: np.ndarray, offset: float, contrast: float, centre_ghz: float, rate_ghz: float, delay_ns: float
) -> np.ndarray:
    """What is left of |11⟩ while it exchanges with a doubly excited state at `rate_ghz`."""
    flux_ghz, length_ns = x
    speed_ghz = np.hypot(rate_ghz, flux_ghz - centre_ghz)
    return offset - contrast * (rate_ghz / speed_ghz * np.sin(pi * speed_ghz * (length_ns - delay_ns))) ** 2


def _fit_chevron(data: SweepData) -> CurveResults:
    (pair,) = data.qubits
    table = data[pair]
    limit_ghz = data.assumed[pair]["flux_limit_mhz"] / 1e3
    require_sweep(min(len(np.unique(table.x)), len(np.unique(table.length_ns))), 2)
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
    guess = min(guesses, key=lambda each: squared_miss(_chevron(x, **each), table.probability))
    with advising("widen span_mhz, or give more flux_points and length_points"):
        fitted = fit_curve(_chevron, x, table.probability, guess, nshots=data.nshots)
        shape = values_of(fitted)
        flux = fitted["centre_ghz"] * (1 / limit_ghz)
        if fitted["contrast"].value < 0.5 or not table.x.min() < flux.value < table.x.max():
            raise FitError("there is no chevron within the sweep")
        require_match(table.probability, _chevron(x, **shape), data.nshots)
    rate_ghz = fitted["rate_ghz"] * np.sign(fitted["rate_ghz"].value)
    if np.abs(x[0] - fitted["centre_ghz"].value).min() > rate_ghz.value:
        raise FitError("the resonance falls between two steps of the flux; give more flux_points, or narrow span_mhz")
    if rate_ghz.value * table.length_ns.max() < 0.4:
        raise FitError("the pulses end before |11⟩ has emptied; raise length_end_ns")
    require_no_alias(
        data,
        lambda checks: _chevron(np.array([checks.x * limit_ghz, checks.length_ns]), **shape),
        "length_points or flux_points",
    )
    return CurveResults.of(data, fitted, flux_amplitude=flux, exchange_rate_mhz=rate_ghz * 1e3)


def _plot_chevron(data: SweepData, results: CurveResults | None, pair: str) -> list[Figure]:
    table = data[pair]
    figure = new_figure("flux amplitude", "length (ns)")
    figure.add_heatmap(
        x=table.x, y=table.length_ns, z=table.probability, colorscale="Viridis", colorbar={"title": "P(11)"}
    )
    if results:
        figure.add_vline(results.value(pair, "flux_amplitude"), line={"color": "white", "dash": "dash"})
    return [figure]


cz_chevron = Routine(_scan_chevron, _fit_chevron, _plot_chevron, _set_cz, pairs=True)


@dataclass(kw_only=True)
class PhaseParameters(Shots):
    """Fluxes across `span_mhz` about the calibrated one, with fringes of `phase_points` at each."""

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
    phases = np.linspace(0, tau, parameters.phase_points, endpoint=False)
    data = SweepData(parameters.nshots)
    for pair in pairs:
        assumed = data.assumed[pair] = _cz_calibration(platform, pair)
        for flux in _fluxes(assumed, parameters.span_mhz, parameters.flux_points):
            cz = platform.trial("cz", platform.locus(pair), flux_amplitude=flux)()
            for probed, other, phase in product((0, 1), (0, 1), phases):
                with Program() as program:
                    program.gate("prx", 1 - probed, angle=other * pi)
                    program.gate("prx", probed, angle=pi / 2, phase=pi / 2)
                    program.add(cz)
                    program.gate("prx", probed, angle=pi / 2, phase=pi / 2 + phase)
                outcome = "1_" if probed == 0 else "_1"
                probability = platform.probability(program, pair, data.nshots, outcome)
                data.register(pair, x=flux, probed=probed, other=other, phase=phase, probability=probability)
    return data


def _fringe_phases(data: SweepData, pair: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fluxes, and each fringe's phase and its error as [probed, other, flux]."""
    table = data[pair]
    fluxes = np.unique(table.x)
    phases = np.zeros((2, 2, len(fluxes)))
    errors = np.zeros_like(phases)
    fringe = partial(cosine, frequency=1 / tau)
    for probed, other, (index, flux) in product((0, 1), (0, 1), enumerate(fluxes)):
        rows = table[(table.probed == probed) & (table.other == other) & (table.x == flux)]
        guess = wave_at(1 / tau, rows.phase, rows.probability)
        del guess["frequency"]
        phase = fit_curve(fringe, rows.phase, rows.probability, guess, nshots=data.nshots)["phase"]
        phases[probed, other, index] = -phase.value
        errors[probed, other, index] = phase.error
    return fluxes, phases, errors


def _conditional(phases: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each flux's conditional phase, as the mean of what both qubits show, and its error.

    It has no jumps, and is between 0 and 2π where it is nearest to π.
    """
    by_probed = phases[:, 1] - phases[:, 0]
    wrapped = np.angle(np.exp(1j * by_probed).sum(axis=0)) % tau
    nearest = np.argmin(abs(wrapped - pi))
    smooth = np.unwrap(wrapped)
    sigma = np.sqrt((errors**2).sum(axis=(0, 1))) / 2
    return smooth - smooth[nearest] + wrapped[nearest], sigma


def _through_pi(x: Any, contrast: float, flux: float) -> np.ndarray:
    return pi + contrast * (x - flux)


def _fit_crossing(fluxes: np.ndarray, conditional: np.ndarray, sigma: np.ndarray) -> dict[str, Estimate]:
    """The slope of the conditional phase, and the flux at which it is π."""
    if np.abs(np.diff(conditional)).max() > pi / 2:
        raise FitError("the conditional phase changes too fast to follow; give more flux_points, or narrow span_mhz")
    with advising("run cz_chevron first, or widen span_mhz"):
        if abs(conditional - pi).min() > _STRAIGHT_RAD:
            raise FitError("the conditional phase does not reach π near the sweep")
        guess = {"contrast": np.polyfit(fluxes, conditional, 1)[0], "flux": fluxes.mean()}
        fitted = fit_curve(_through_pi, fluxes, conditional, guess, sigma=sigma)
        flux = fitted["flux"]
        if abs(flux.value - fluxes.mean()) > np.ptp(fluxes) or not -1 <= flux.value <= 0:
            raise FitError("the conditional phase does not reach π near the sweep")
    miss = _bend(fluxes, conditional, flux.value) / fitted["contrast"].value
    return fitted | {"flux": widened(flux, miss)}


def _bend(fluxes: np.ndarray, phases: np.ndarray, flux: float) -> float:
    """How far a parabola through the phases is from a line through them, at this flux."""
    line = np.polynomial.Polynomial.fit(fluxes, phases, 1)
    parabola = np.polynomial.Polynomial.fit(fluxes, phases, 2)
    return float(parabola(flux) - line(flux))


def _own_slope(assumed: dict[str, float], probed: int) -> float:
    """Roughly the phase that a qubit gathers by itself, per unit of flux amplitude."""
    if probed != round(assumed["fluxed"]):
        return 0.0
    duration = assumed["duration"]
    # The area of a flat top, or else of a Gaussian, in seconds.
    area = duration - assumed["qubit_wave_ramp"] if "qubit_wave_ramp" in assumed else _GAUSSIAN_AREA * duration
    return -tau * 1e6 * assumed["flux_limit_mhz"] * area


def _fit_own_phase(offsets: np.ndarray, phases: np.ndarray, errors: np.ndarray, slope: float) -> Estimate:
    """A qubit's own phase at a flux offset of zero. It may wrap many times between two offsets."""
    rest = np.unwrap(phases - slope * offsets)
    guess = {"at": rest.mean(), "tilt": 1.0}
    line = fit_curve(lambda x, at, tilt: at + tilt * x, offsets, rest, guess, sigma=errors)
    phase = widened(line["at"], _bend(offsets, rest, 0.0))
    if phase.error > _LARGEST_OWN_ERROR_RAD:
        raise FitError("a qubit's own phase is too uncertain; raise nshots and flux_points, or narrow span_mhz")
    return Estimate(remainder(phase.value, tau), phase.error)


def _fit_phases(data: SweepData) -> CurveResults:
    (pair,) = data.qubits
    table = data[pair]
    assumed = data.assumed[pair]
    require_sweep(len(np.unique(table.phase)), 3)
    require_sweep(len(np.unique(table.x)), 2)
    with advising("raise nshots, or narrow span_mhz about the flux that cz_chevron finds"):
        fluxes, phases, errors = _fringe_phases(data, pair)
    conditional, sigma = _conditional(phases, errors)
    # The stretch about π, of at least the four points that a line takes.
    distances = abs(fluxes - fluxes[np.argmin(abs(conditional - pi))])
    count = max(4, np.sum(abs(conditional - pi) < _STRAIGHT_RAD))
    near = np.sort(np.argsort(distances)[:count])
    fitted = _fit_crossing(fluxes[near], conditional[near], sigma[near])
    flux = fitted["flux"]
    estimates = {"flux_amplitude": flux}
    for probed, name in enumerate(_Z_NAMES):
        offsets = fluxes[near] - flux.value
        slope = _own_slope(assumed, probed)
        own = _fit_own_phase(offsets, phases[probed, 0, near], errors[probed, 0, near], slope)
        estimates[name] = widened(own, slope * flux.error) * -1 + assumed[name]
    before = _phase_before(assumed, fluxes, conditional, sigma)
    return CurveResults.of(data, fitted, phase_before_rad=before, **estimates)


def _phase_before(assumed: dict[str, float], fluxes: np.ndarray, phases: np.ndarray, sigma: np.ndarray) -> Estimate:
    """The conditional phase at the flux that the CZ had, from a parabola through the four nearest points."""
    offsets = fluxes - assumed["flux_amplitude"]
    near = np.argsort(abs(offsets))[:4]
    terms, covariance = np.polyfit(offsets[near], phases[near], 2, w=1 / sigma[near], cov="unscaled")
    phase = Estimate(float(terms[-1] % tau), float(np.sqrt(covariance[-1, -1])))
    return widened(phase, np.interp(0, offsets, phases) - terms[-1])


def _plot_phases(data: SweepData, results: CurveResults | None, pair: str) -> list[Figure]:
    table = data[pair]
    fringes = new_figure("analysis phase (rad)", "probability of reading 1")
    swept = np.unique(table.x)
    middle = swept[len(swept) // 2]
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
