"""The figures that are drawn from a stored result."""

from collections.abc import Mapping, Sequence
from html import escape
from math import log10
from typing import Any

from plotly.graph_objects import Figure

from qga.reports.stored import StoredEntry, StoredOutcomes, StoredResult, Sweep, TimedError

_ERROR_FLOOR = 1e-16
_BLUE, _ORANGE, _GREY = "#1f6fb2", "#e08a2c", "#aab4c0"
_MOST_OUTCOMES = 32


def _figure(x_axis: dict[str, Any], y_axis: dict[str, Any], height: int = 320) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    return Figure(layout={"xaxis": x_axis, "yaxis": y_axis, "height": height, "legend": legend})


def _label(text: str) -> str:
    """Plotly reads entities such as &amp; in a label."""
    return escape(text, quote=False)


def _error_axis(errors: Sequence[float]) -> tuple[dict[str, Any], list[float]]:
    """Logarithmic with exact answers on its floor, unless the errors are costs that go below zero."""
    if min(errors, default=0) < -1e-9:
        return {"title": "error"}, list(errors)
    axis = {"title": "error", "type": "log", "exponentformat": "power"}
    return axis, [max(error, _ERROR_FLOOR) for error in errors]


def _count_axis(title: str, counts: Sequence[int]) -> dict[str, Any]:
    """With no ticks between whole numbers."""
    return {"title": title, "zeroline": False, **({"dtick": 1} if max(counts) < 10 else {})}


def convergence(result: StoredResult) -> Figure:
    # The last best circuit held until the end, where it was polished.
    generations, errors, gates = zip(
        *result.history, (result.generations, result.best.error, result.best.gates), strict=True
    )
    axis, shown = _error_axis(errors)
    if axis.get("type") == "log":
        # Up to 1 at least, or a search that was exact at once would show only rounding noise.
        axis["range"] = [log10(min(*shown, 0.01)) - 0.5, log10(max(*shown, 1)) + 0.5]
    figure = _figure(_count_axis("generation", generations), axis)
    steps = {"x": generations, "mode": "lines+markers", "line_shape": "hv", "marker_size": 5}
    figure.add_scatter(y=shown, name="error", line_color=_BLUE, **steps)
    figure.add_scatter(y=gates, name="gates", line_color=_ORANGE, line_dash="dot", yaxis="y2", **steps)
    right = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto", "tickformat": "d"}
    return figure.update_layout(yaxis2={"title": "gates", "rangemode": "tozero", **right}, margin_r=60)


def pareto_front(front: Sequence[StoredEntry], best: StoredEntry) -> Figure:
    entries = [*front, best]
    gates, errors = [each.gates for each in entries], [each.error for each in entries]
    scores = [", ".join(f"{_label(name)} {value:.4g}" for name, value in each.fitness.items()) for each in entries]
    figure = _figure(_count_axis("gates", gates), {"title": "error"})
    for name, part, marker in (
        ("front", slice(-1), {"color": _BLUE, "size": 8}),
        ("best", slice(-1, None), {"color": _ORANGE, "size": 15, "symbol": "star"}),
    ):
        figure.add_scatter(
            x=gates[part], y=errors[part], text=scores[part], hoverinfo="text", name=name, mode="markers", marker=marker
        )
    return figure


def error_bars(errors: Sequence[tuple[str, float]]) -> Figure:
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
    points = sorted(points, key=lambda each: each.duration_ns)
    axis, errors = _error_axis([each.error for each in points])
    return _figure({"title": "duration (ns)"}, axis).add_scatter(
        x=[each.duration_ns for each in points], y=errors, mode="lines+markers", line={"color": _BLUE, "shape": "hv"}
    )


def drift(sweep: Sweep, title: str) -> Figure:
    axis, shown = _error_axis([error for errors in sweep.curves.values() for error in errors])
    figure, points = _figure({"title": title}, axis), len(sweep.x)
    for number, name in enumerate(sweep.curves):
        errors = shown[number * points : (number + 1) * points]
        figure.add_scatter(x=sweep.x, y=errors, name=_label(name), mode="lines+markers")
    return figure.update_layout(showlegend=True)


def outcomes(chances: StoredOutcomes) -> Figure:
    """The likeliest outcomes, ideally and on pulses."""
    series: Mapping[str, Mapping[str, float]] = {"ideal": chances.ideal, "on pulses": chances.measured}
    peaks = {bits: max(each.get(bits, 0) for each in series.values()) for bits in chances.ideal | chances.measured}
    shown = sorted(sorted(peaks, key=lambda bits: -peaks[bits])[:_MOST_OUTCOMES])
    figure = _figure({"title": _label(" ".join(chances.keys)), "type": "category"}, {"title": "probability"})
    for (name, each), colour in zip(series.items(), (_GREY, _BLUE), strict=True):
        figure.add_bar(x=shown, y=[each.get(bits, 0) for bits in shown], name=name, marker_color=colour)
    return figure
