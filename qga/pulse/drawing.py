"""A schedule's ports against time."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING

import numpy as np

from qga.pulse.schedule import Schedule, Signal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_BARS = "▁▂▃▄▅▆▇█"
_COLOURS = {"drive": "#1f6fb2", "flux": "#2a9160", "coupler": "#8b55b5", "measure": "#777777"}


def _by_port(schedule: Schedule) -> dict[str, list[Signal]]:
    """In the order of the device, with a coupler between its qubits."""
    position = {qubit.name: index for index, qubit in enumerate(schedule.device.qubits)}
    ports: dict[str, list[Signal]] = {}
    for signal in sorted(schedule.signals, key=lambda s: (np.mean([position[q] for q in s.qubits]), s.line, s.port)):
        ports.setdefault(signal.port, []).append(signal)
    return ports


def as_text(schedule: Schedule, width: int) -> str:
    """Each port's magnitude, scaled to its own peak."""
    ports = _by_port(schedule)
    acquired = {f"acquire.{each.qubit}": each.qubit for each in schedule.acquisitions}
    margin = max(map(len, [*ports, *acquired]), default=0) + 1
    samples = max(1, schedule.samples)
    columns = max(1, min(width - margin, samples))
    lines = []
    for port, signals in ports.items():
        peaks = np.zeros(columns)
        for signal in signals:
            np.maximum.at(peaks, np.arange(signal.start, signal.stop) * columns // samples, np.abs(signal.envelope_ghz))
        heights = np.ceil(len(_BARS) * peaks / (peaks.max() or 1)).astype(int)
        lines.append(port.ljust(margin) + "".join(_BARS[height - 1] if height else "·" for height in heights))
    for port, qubit in acquired.items():
        marks = np.full(columns, "·")
        for each in schedule.acquisitions:
            if each.qubit == qubit:
                marks[each.start * columns // samples : -(-(each.start + each.samples) * columns // samples)] = "━"
        lines.append(port.ljust(margin) + "".join(marks))
    return "\n".join([*lines, " " * margin + "0" + f"{schedule.duration_ns:g} ns".rjust(columns - 1)])


def as_figure(schedule: Schedule) -> Figure:
    """Envelopes in MHz, with a drive's quadratures in its frame's present axes."""
    from plotly.subplots import make_subplots

    ports, dt_ns = _by_port(schedule), schedule.device.dt_ns
    figure = make_subplots(rows=max(1, len(ports)), cols=1, shared_xaxes=True, vertical_spacing=0.25 / (len(ports) + 1))
    for row, (port, signals) in enumerate(ports.items(), start=1):
        line, scale = signals[0].line, 1 if signals[0].line == "measure" else 1e3
        times = np.concatenate([np.r_[s.start, s.start : s.stop + 1] for s in signals]) * dt_ns
        values = np.concatenate([np.pad(s.envelope_ghz * np.exp(1j * s.phase), 1) for s in signals]) * scale
        parts = [("I", values.real, _COLOURS[line]), *[("Q", values.imag, "#e08a2c")] * bool(signals[0].frequency_ghz)]
        for name, part, colour in parts:
            style = {"shape": "hv", "color": colour, "width": 1}
            figure.add_scatter(x=times, y=part, name=name, mode="lines", line=style, fill="tozeroy", row=row, col=1)
        # One tick, at the peak, keeps the labels of neighbouring ports apart.
        peak = float(max((value for _, part, _ in parts for value in (part.min(), part.max())), key=abs))
        limits = [-1.1 * abs(peak), 1.1 * abs(peak)] if len(parts) > 1 and peak else None
        figure.update_yaxes(tickvals=[0, peak], tickformat=".3~r", tickfont_size=10, range=limits, row=row, col=1)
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
        ).layout.annotations[-1].update(xref="paper", x=1)
    figure.update_xaxes(range=[0, schedule.duration_ns])
    figure.update_xaxes(title_text="time (ns)", row=max(1, len(ports)), col=1)
    return figure.update_layout(
        title={"text": "Envelopes in MHz. On a drive, I is blue and Q orange", "font_size": 13},
        template="plotly_white",
        showlegend=False,
        height=110 + 72 * max(1, len(ports)),
        margin={"l": 50, "r": 30 + 7 * max(map(len, ports), default=0), "t": 40, "b": 50},
    )
