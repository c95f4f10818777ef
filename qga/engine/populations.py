"""Populations against time."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Populations:
    """`joint[time, level of each qubit…]`. `noisy` says whether decoherence is in them."""

    times_ns: np.ndarray
    qubits: tuple[str, ...]
    joint: np.ndarray
    noisy: bool

    def of_qubit(self, qubit: str) -> np.ndarray:
        """[time, level]."""
        return self.joint.sum(axis=tuple(1 + axis for axis, name in enumerate(self.qubits) if name != qubit))

    def of_state(self, levels: str) -> np.ndarray:
        """[time], for a digit for each qubit, such as `"02"`."""
        return np.moveaxis(self.joint, 0, -1)[tuple(map(int, levels))]

    def figure(self) -> Figure:
        from plotly.colors import qualitative
        from plotly.graph_objects import Figure

        figure = Figure()
        for number, qubit in enumerate(self.qubits):
            levels, colour = self.of_qubit(qubit), qualitative.D3[number % len(qualitative.D3)]
            for name, values, dash in (("in 1", levels[:, 1], "solid"), ("above 1", levels[:, 2:].sum(axis=1), "dot")):
                figure.add_scatter(
                    x=self.times_ns, y=values, name=f"{html.escape(qubit)} {name}", line={"color": colour, "dash": dash}
                )
        return figure.update_layout(
            title="Populations" + " (without decoherence)" * (not self.noisy),
            xaxis_title="time (ns)",
            yaxis={"title": "population", "range": [-0.02, 1.02]},
            template="plotly_white",
            height=380,
        )

    def __repr__(self) -> str:
        return f"<Populations of {', '.join(self.qubits)} at {len(self.times_ns)} times>"
