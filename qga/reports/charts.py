"""The figures that are drawn from a stored result."""

from collections.abc import Sequence
from html import escape
from math import log10
from typing import Any

from plotly.graph_objects import Figure

from qga.reports.stored import StoredEntry, StoredOutcomes, StoredResult, Sweep, TimedError

_ERROR_FLOOR = 1e-16
_ROUNDING = 1e-9  # how far below zero an error may be, and still be no cost
_MOST_OUTCOMES = 32
_BLUE = "#1f6fb2"
_ORANGE = "#e08a2c"
_GREY = "#aab4c0"


def _figure(x_axis: dict[str, Any], y_axis: dict[str, Any], height: int = 320) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    return Figure(layout={"xaxis": x_axis, "yaxis": y_axis, "height": height, "legend": legend})


def _label(text: str) -> str:
    """Plotly reads entities such as &amp; in a label."""
    return escape(text, quote=False)


def _error_axis(errors: Sequence[float]) -> tuple[dict[str, Any], list[float]]:
    """An axis, and the errors as it shows them.

    It is logarithmic with exact answers on its floor, unless the errors are costs below zero.
    """
    if min(errors, default=0) < -_ROUNDING:
        return {"title": "error"}, list(errors)
    axis = {"title": "error", "type": "log", "exponentformat": "power"}
    return axis, [max(error, _ERROR_FLOOR) for error in errors]


def _count_axis(title: str, counts: Sequence[int]) -> dict[str, Any]:
    """With no ticks between whole numbers, which plotly puts only on a short axis."""
    axis: dict[str, Any] = {"title": title, "zeroline": False}
    if max(counts) < 10:
        axis["dtick"] = 1
    return axis


def convergence(result: StoredResult) -> Figure:
    """The best circuit's error and gates against the generation."""
    # The last best circuit held until the end, where it was polished.
    end = (result.generations, result.best.error, result.best.gates)
    generations, errors, gates = zip(*result.history, end, strict=True)
    axis, shown = _error_axis(errors)
    if axis.get("type") == "log":
        # Up to 1 at least, or a search that was exact at once would show only rounding noise.
        lowest = min(*shown, 0.01)
        highest = max(*shown, 1)
        axis["range"] = [log10(lowest) - 0.5, log10(highest) + 0.5]
    figure = _figure(_count_axis("generation", generations), axis)
    steps = {"x": generations, "mode": "lines+markers", "line_shape": "hv", "marker_size": 5}
    figure.add_scatter(y=shown, name="error", line_color=_BLUE, **steps)
    figure.add_scatter(y=gates, name="gates", line_color=_ORANGE, line_dash="dot", yaxis="y2", **steps)
    right = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto", "tickformat": "d"}
    return figure.update_layout(yaxis2={"title": "gates", "rangemode": "tozero", **right}, margin_r=60)


def pareto_front(front: Sequence[StoredEntry], best: StoredEntry) -> Figure:
    """Error against gates, with a star for the best circuit."""
    x_axis = _count_axis("gates", [each.gates for each in [*front, best]])
    figure = _figure(x_axis, {"title": "error"})
    _add_circuits(figure, front, "front", {"color": _BLUE, "size": 8})
    _add_circuits(figure, [best], "best", {"color": _ORANGE, "size": 15, "symbol": "star"})
    return figure


def _add_circuits(figure: Figure, entries: Sequence[StoredEntry], name: str, marker: dict[str, Any]) -> None:
    figure.add_scatter(
        x=[each.gates for each in entries],
        y=[each.error for each in entries],
        text=[_scores(each) for each in entries],
        hoverinfo="text",
        name=name,
        mode="markers",
        marker=marker,
    )


def _scores(entry: StoredEntry) -> str:
    return ", ".join(f"{_label(name)} {value:.4g}" for name, value in entry.fitness.items())


def error_bars(errors: Sequence[tuple[str, float]]) -> Figure:
    """A horizontal bar for each name and infidelity, from the top down."""
    names, values = zip(*errors, strict=True)
    figure = _figure(
        {"title": "1 − fidelity", "exponentformat": "e"},
        {"type": "category", "autorange": "reversed", "automargin": True, "ticksuffix": " "},
        height=100 + 32 * len(errors),
    )
    labels = {"text": [f"{value:.2e}" for value in values], "textposition": "outside", "cliponaxis": False}
    figure.add_bar(x=values, y=list(map(_label, names)), orientation="h", marker_color=_BLUE, **labels)
    return figure.update_layout(margin={"t": 25, "r": 70})


def pulse_front(points: Sequence[TimedError]) -> Figure:
    """The least error that a pulse search found against the duration."""
    points = sorted(points, key=lambda each: each.duration_ns)
    axis, errors = _error_axis([each.error for each in points])
    return _figure({"title": "duration (ns)"}, axis).add_scatter(
        x=[each.duration_ns for each in points], y=errors, mode="lines+markers", line={"color": _BLUE, "shape": "hv"}
    )


def drift(sweep: Sweep, title: str) -> Figure:
    """A curve of the error for each contender, with `title` on the axis of the drift."""
    axis, shown = _error_axis([error for errors in sweep.curves.values() for error in errors])
    figure = _figure({"title": title}, axis)
    points = len(sweep.x)
    for number, name in enumerate(sweep.curves):
        errors = shown[number * points : (number + 1) * points]
        figure.add_scatter(x=sweep.x, y=errors, name=_label(name), mode="lines+markers")
    return figure.update_layout(showlegend=True)


def outcomes(chances: StoredOutcomes) -> Figure:
    """The likeliest outcomes, ideally and on pulses."""

    def larger_chance(bits: str) -> float:
        return max(chances.ideal.get(bits, 0), chances.measured.get(bits, 0))

    likeliest = sorted(chances.ideal | chances.measured, key=larger_chance, reverse=True)
    shown = sorted(likeliest[:_MOST_OUTCOMES])
    x_axis = {"title": _label(" ".join(chances.keys)), "type": "category"}
    figure = _figure(x_axis, {"title": "probability"})
    for name, series, colour in (("ideal", chances.ideal, _GREY), ("on pulses", chances.measured, _BLUE)):
        figure.add_bar(x=shown, y=[series.get(bits, 0) for bits in shown], name=name, marker_color=colour)
    return figure
