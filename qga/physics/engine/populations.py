"""Populations against time."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qga.support.errors import wrong_argument

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Populations:
    """The populations of the qubits' levels while a schedule plays.

    Attributes:
        times_ns: The times, of shape (times,).
        qubits: The qubits' names.
        joint: The joint populations, with an axis of times and then an axis of levels for each qubit.
        noisy: Whether decoherence is in them.
    """

    times_ns: np.ndarray
    qubits: tuple[str, ...]
    joint: np.ndarray
    noisy: bool

    def of_qubit(self, qubit: str) -> np.ndarray:
        """The populations of one qubit, given by name, of shape (times, levels)."""
        others = tuple(axis for axis, name in enumerate(self.qubits, start=1) if name != qubit)
        return self.joint.sum(axis=others)

    def of_state(self, levels: str) -> np.ndarray:
        """The population of one state, of shape (times,). `levels` has a digit for each qubit, such as `"02"`."""
        sizes = self.joint.shape[1:]
        is_label = isinstance(levels, str) and levels.isdecimal() and len(levels) <= len(sizes)
        if not is_label or any(int(digit) >= size for digit, size in zip(levels, sizes, strict=False)):
            raise wrong_argument("levels", f"a digit below {min(sizes)} for each of {len(sizes)} qubits", levels)
        return np.moveaxis(self.joint, 0, -1)[tuple(map(int, levels))]

    def figure(self) -> Figure:
        """A Plotly figure. It has a row for each qubit, since their curves often coincide."""
        from plotly.subplots import make_subplots

        rows = len(self.qubits)
        figure = make_subplots(rows=rows, cols=1, shared_xaxes=True, vertical_spacing=0.15 / rows)
        for row, qubit in enumerate(self.qubits, start=1):
            levels = self.of_qubit(qubit)
            curves = [
                ("level 1", levels[:, 1], "#1f6fb2"),
                ("above level 1", levels[:, 2:].sum(axis=1), "#c9432f"),
            ]
            for name, values, colour in curves:
                style = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "showlegend": row == 1}
                figure.add_scatter(x=self.times_ns, y=values, name=name, legendgroup=name, row=row, col=1, **style)
            figure.update_yaxes(title=html.escape(qubit, quote=False), range=[-0.05, 1.05], dtick=0.5, row=row, col=1)
        figure.update_xaxes(title="time (ns)", row=rows, col=1)
        return figure.update_layout(
            title="Populations" if self.noisy else "Populations (without decoherence)",
            legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": 1, "yanchor": "bottom"},
            template="plotly_white",
            height=140 + 100 * rows,
        )

    def __repr__(self) -> str:
        return f"<Populations of {', '.join(self.qubits)} at {len(self.times_ns)} times>"
