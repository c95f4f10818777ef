"""What the bundled protocols share: shots, sweeps of one quantity, and their plots."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from plotly.graph_objects import Figure
from pydantic import AfterValidator

from qga.device.device import MAX_COUPLINGS
from qga.protocols.fitting import shot_error, values_of
from qga.protocols.platform import Platform
from qga.protocols.routine import Data, Estimate, Parameters, Results
from qga.support.errors import InputError, require_number
from qga.support.tables import StrictTable, Whole, at_most, validated, within

MAX_POINTS = 10_000  # of one action on one target
MAX_GATES = 5_000_000  # in all those points together
MAX_SHOTS = 10**12
CHECKS = 24  # points of one action on one target, beside those of its sweep
COLOURS = ("#1f6fb2", "#e08a2c", "#2a9160", "#8b55b5")


def stepped(start: float, end: float, step: float) -> np.ndarray:
    """From `start` up to but not including `end`."""
    if not step or not 0 < (end - start) / step <= MAX_POINTS:
        raise InputError(f"a sweep from {start:g} to {end:g} in steps of {step:g} must have 1 to {MAX_POINTS:,} points")
    return np.arange(start, end, step, dtype=float)


def on_samples(times_ns: np.ndarray, dt_ns: float) -> np.ndarray:
    """The times, each rounded to a whole number of samples."""
    return dt_ns * np.round(times_ns / dt_ns)


def between_steps(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`CHECKS` random values within a sweep.

    They are closer together at its start, where a signal that decays is strong.
    """
    shares = ((np.arange(CHECKS) + rng.random(CHECKS)) / CHECKS) ** 2
    places = shares * (len(values) - 1)
    # Anywhere in its step, or the first few would all lie near the sweep's first point.
    places = np.floor(places) + rng.random(CHECKS)
    return np.interp(places, np.arange(len(values)), values)


@dataclass(kw_only=True)
class Shots(Parameters):
    """The base of every bundled protocol's settings. `nshots` is for each point."""

    nshots: int = 2000

    def __post_init__(self) -> None:
        require_number("nshots", self.nshots, 1, MAX_SHOTS)


def _check_columns(columns: dict[str, list[float]]) -> dict[str, list[float]]:
    lengths = {len(column) for column in columns.values()}
    if not {"x", "probability"} <= columns.keys() or len(lengths) > 1 or 0 in lengths:
        raise ValueError("expected columns of one length, with x and probability among them")
    return columns


_Columns = Annotated[dict[str, Annotated[list[float], at_most(MAX_POINTS)]], AfterValidator(_check_columns)]


class _StoredFields(StrictTable):
    nshots: Annotated[Whole, within(1, MAX_SHOTS)]
    assumed: Annotated[dict[str, Annotated[dict[str, float], at_most(1000)]], at_most(MAX_COUPLINGS)]
    checks: Annotated[dict[str, _Columns], at_most(MAX_COUPLINGS)]


def _is_sweep(table: np.ndarray) -> bool:
    columns = table.dtype.names or ()
    if not {"x", "probability"} <= set(columns) or table.ndim != 1 or len(table) > MAX_POINTS:
        return False
    return all(table.dtype[name].kind in "fiu" and np.isfinite(table[name]).all() for name in columns)


@dataclass
class SweepData(Data):
    """Tables with the columns `x`, for the quantity that is swept, and `probability`.

    Attributes:
        nshots: Behind each probability.
        assumed: By target, the calibration that was being tested.
        checks: By target and column, points off the sweep's grid, which tell a curve from its aliases.
    """

    nshots: int
    assumed: dict[str, dict[str, float]] = field(default_factory=dict)
    checks: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path) -> Self:
        data = super().load(folder)
        given = {"nshots": data.nshots, "assumed": data.assumed, "checks": data.checks}
        stored = validated(_StoredFields, given, folder / "data.json")
        data.nshots = stored.nshots
        for target, table in data.data.items():
            if not _is_sweep(table):
                expected = f"at most {MAX_POINTS:,} rows of finite numbers, with the columns x and probability"
                raise InputError(f"{folder / 'data.npz'}: {target:.80}: expected {expected}")
        return data

    def sweep(
        self,
        platform: Platform,
        target: str,
        values: Iterable[float],
        experiment: Callable[[float], Any],
        **columns: float,
    ) -> None:
        """Add a row for each value: how often `experiment(value)` reads 1, and the fixed `columns`."""
        for value in values:
            probability = platform.probability(experiment(value), target, self.nshots)
            self.register(target, x=value, probability=probability, **columns)

    def check(
        self, platform: Platform, target: str, experiment: Callable[..., Any], outcome: str = "1", **columns: Any
    ) -> None:
        """Measure the target's checks. `experiment` gets a value of each column, in their order."""
        stored = {name: [float(value) for value in column] for name, column in columns.items()}
        stored["probability"] = [
            platform.probability(experiment(*row), target, self.nshots, outcome)
            for row in zip(*stored.values(), strict=True)
        ]
        self.checks[target] = stored

    def checks_of(self, target: str) -> Any:
        """The target's checks, with their columns as attributes."""
        columns = self.checks[target]
        rows = list(zip(*columns.values(), strict=True))
        return np.array(rows, dtype=[(name, float) for name in columns]).view(np.recarray)


@dataclass
class CurveResults(Results):
    """`curve` holds the fitted model's parameters."""

    curve: dict[str, float]

    @classmethod
    def of(cls, data: Data, fitted: dict[str, Estimate], **estimates: Estimate) -> "CurveResults":
        """The results for the data's one target, whose curve has the `fitted` parameters."""
        return cls(values_of(fitted), estimates={data.qubits[0]: estimates})

    def leaving_out(self, **reasons: str) -> Self:
        """The same results, which also say why the named estimates are missing."""
        (target,) = self.estimates
        self.left_out.setdefault(target, {}).update(reasons)
        return self

    def value(self, target: str, name: str) -> float:
        """An estimate without its error."""
        return self.estimates[target][name].value


def new_figure(x_title: str, y_title: str) -> Figure:
    """An empty figure in the style of all bundled protocols."""
    return Figure(
        layout={
            "xaxis_title": x_title,
            "yaxis_title": y_title,
            "template": "plotly_white",
            "height": 340,
            "margin": {"t": 20},
        }
    )


def add_points(figure: Figure, x: Any, y: Any, errors: Any, name: str = "data", series: int = 0) -> None:
    """Draw measured points in the colour of their `series`, with bars unless `errors` is None."""
    bars = {"array": errors, "thickness": 1, "width": 0}
    figure.add_scatter(x=x, y=y, error_y=bars, mode="markers", name=name, marker={"color": COLOURS[series], "size": 5})


def add_curve(figure: Figure, x: Any, curve: Callable[[np.ndarray], Any], series: int = 1) -> None:
    """Draw a fit across `x`. Among several, it is named after the points that were drawn last."""
    fine = np.linspace(min(x), max(x), 600)
    is_only_fit = series == 1 and len(figure.data) <= 1
    name = "fit" if is_only_fit else f"fit of {figure.data[-1].name}"
    figure.add_scatter(x=fine, y=curve(fine), mode="lines", name=name, line={"color": COLOURS[series], "width": 1.5})


def sweep_plot(
    model: Callable[..., np.ndarray], x_title: str
) -> Callable[[SweepData, CurveResults | None, str], list[Figure]]:
    """A protocol's `plot`, for a sweep that is fitted by `model`: points, curve and checks."""

    def plot(data: SweepData, results: CurveResults | None, target: str) -> list[Figure]:
        table = data[target]
        figure = new_figure(x_title, "probability of reading 1")
        add_points(figure, table.x, table.probability, shot_error(table.probability, data.nshots))
        if results:
            add_curve(figure, table.x, lambda x: model(x, **results.curve))
        if target in data.checks:
            checks = data.checks_of(target)
            if "turn" in checks.dtype.names:  # those in another quadrature lie on other curves
                checks = checks[checks.turn == 0]
            errors = shot_error(checks.probability, data.nshots)
            add_points(figure, checks.x, checks.probability, errors, "checks", series=2)
        return [figure]

    return plot
