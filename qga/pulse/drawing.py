"""A schedule's ports against time."""

from __future__ import annotations

import html
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from qga.pulse.signals import Acquisition, SampledProgram, Signal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_BARS = "▁▂▃▄▅▆▇█"
_SILENT = "·"
_LISTENING = "━"

_COLOURS = {"drive": "#1f6fb2", "flux": "#2a9160", "coupler": "#8b55b5", "measure": "#777777"}
_QUADRATURE_COLOUR = "#e08a2c"
_ROW_PIXELS = 72
_LETTER_PIXELS = 7


def as_text(schedule: SampledProgram, width: int) -> str:
    """A line for each port, with its magnitude scaled to its own peak, and one for each measured qubit."""
    ports = _by_port(schedule)
    acquired: dict[str, list[Acquisition]] = {}
    for acquisition in schedule.acquisitions:
        acquired.setdefault(f"acquire.{acquisition.qubit}", []).append(acquisition)
    margin = max(map(len, [*ports, *acquired]), default=0) + 1
    samples = max(1, schedule.samples)
    columns = max(1, min(width - margin, samples))

    lines = []
    for port, signals in ports.items():
        lines.append(port.ljust(margin) + _bars(signals, samples, columns))
    for port, acquisitions in acquired.items():
        lines.append(port.ljust(margin) + _marks(acquisitions, samples, columns))
    axis = "0" + f"{schedule.duration_ns:g} ns".rjust(columns - 1)
    lines.append(" " * margin + axis)
    return "\n".join(lines)


def as_figure(schedule: SampledProgram) -> Figure:
    """A row for each port. Envelopes are in MHz, with a drive's quadratures in its frame's present axes."""
    from plotly.subplots import make_subplots

    ports = _by_port(schedule)
    rows = max(1, len(ports))
    figure = make_subplots(rows=rows, cols=1, shared_xaxes=True, vertical_spacing=0.25 / (len(ports) + 1))
    for row, (port, signals) in enumerate(ports.items(), start=1):
        _plot_envelopes(figure, row, signals, schedule.device.dt_ns)
        _label_row(figure, row, port)
    figure.update_xaxes(range=[0, schedule.duration_ns])
    figure.update_xaxes(title_text="time (ns)", row=rows, col=1)
    longest_label = max(map(len, ports), default=0)
    return figure.update_layout(
        title={"text": "Envelopes in MHz. On a drive, I is blue and Q orange", "font_size": 13},
        template="plotly_white",
        showlegend=False,
        height=110 + _ROW_PIXELS * rows,
        margin={"l": 50, "r": 30 + _LETTER_PIXELS * longest_label, "t": 40, "b": 50},
    )


def _by_port(schedule: SampledProgram) -> dict[str, list[Signal]]:
    """In the order of the device, with a coupler between its qubits."""
    position = {qubit.name: index for index, qubit in enumerate(schedule.device.qubits)}

    def order(signal: Signal) -> tuple[float, str, str]:
        middle = sum(position[qubit] for qubit in signal.qubits) / len(signal.qubits)
        return middle, signal.line, signal.port

    ports: dict[str, list[Signal]] = {}
    for signal in sorted(schedule.signals, key=order):
        ports.setdefault(signal.port, []).append(signal)
    return ports


def _bars(signals: list[Signal], samples: int, columns: int) -> str:
    peaks = np.zeros(columns)
    for signal in signals:
        column_of_sample = np.arange(signal.start, signal.stop) * columns // samples
        np.maximum.at(peaks, column_of_sample, np.abs(signal.envelope_ghz))
    heights = np.ceil(len(_BARS) * peaks / (peaks.max() or 1)).astype(int)
    return "".join(_BARS[height - 1] if height else _SILENT for height in heights)


def _marks(acquisitions: list[Acquisition], samples: int, columns: int) -> str:
    marks = np.full(columns, _SILENT)
    for acquisition in acquisitions:
        start = acquisition.start * columns // samples
        stop = ceil((acquisition.start + acquisition.samples) * columns / samples)
        marks[start:stop] = _LISTENING
    return "".join(marks)


def _plot_envelopes(figure: Figure, row: int, signals: list[Signal], dt_ns: float) -> None:
    line = signals[0].line
    has_carrier = bool(signals[0].frequency_ghz)
    scale = 1 if line == "measure" else 1e3  # a probe tone is a fraction of full scale, and not in GHz
    # Each envelope gets a zero at both ends, so that its outline closes.
    edges = [np.r_[signal.start, signal.start : signal.stop + 1] for signal in signals]
    outlines = [np.pad(signal.envelope_ghz * np.exp(1j * signal.phase), 1) for signal in signals]
    times_ns = np.concatenate(edges) * dt_ns
    values = np.concatenate(outlines) * scale

    parts = [("I", values.real, _COLOURS[line])]
    if has_carrier:
        parts.append(("Q", values.imag, _QUADRATURE_COLOUR))
    extremes = []
    for name, part, colour in parts:
        style = {"shape": "hv", "color": colour, "width": 1}
        figure.add_scatter(x=times_ns, y=part, name=name, mode="lines", line=style, fill="tozeroy", row=row, col=1)
        extremes += [part.min(), part.max()]

    # One tick, at the peak, keeps the labels of neighbouring ports apart.
    peak = float(max(extremes, key=abs))
    limits = [-1.1 * abs(peak), 1.1 * abs(peak)] if has_carrier and peak else None
    figure.update_yaxes(tickvals=[0, peak], tickformat=".3~r", tickfont_size=10, range=limits, row=row, col=1)


def _label_row(figure: Figure, row: int, port: str) -> None:
    figure.add_annotation(
        text=html.escape(port, quote=False),
        xref="paper",
        x=1,
        xanchor="left",
        xshift=8,
        yref="y domain",
        y=0.5,
        showarrow=False,
        row=row,
        col=1,
    )
    # Giving a row makes plotly tie the label to that row's x axis.
    figure.layout.annotations[-1].update(xref="paper", x=1)
