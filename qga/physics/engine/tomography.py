"""States and processes as the device realised them, beside the ideal ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qga.physics.dynamics.evolution import LogicalMap
from qga.physics.dynamics.operator_basis import from_coefficients

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_NEGLIGIBLE_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class StateTomography:
    """A simulated state ρ beside an ideal one σ.

    Attributes:
        density_matrix: ρ on the computational states, of shape (2ⁿ, 2ⁿ).
        ideal: σ, of the same shape.
    """

    density_matrix: np.ndarray
    ideal: np.ndarray

    @property
    def leakage(self) -> float:
        """1 − Tr ρ, the population outside the computational states."""
        return max(0.0, 1 - float(np.trace(self.density_matrix).real))

    @property
    def fidelity(self) -> float:
        """(Tr √(√σ·ρ·√σ))², which is ⟨ψ|ρ|ψ⟩ for a pure ideal state."""
        weights, vectors = np.linalg.eigh(self.ideal)
        kept = weights > _NEGLIGIBLE_WEIGHT
        root = vectors[:, kept] * np.sqrt(weights[kept])
        overlaps = np.linalg.eigvalsh(root.conj().T @ self.density_matrix @ root).clip(0)
        return float(np.sqrt(overlaps).sum() ** 2)

    @property
    def trace_distance(self) -> float:
        """½·Tr|ρ − σ|, with the leaked population counted as lying wholly outside σ."""
        return float(np.abs(np.linalg.eigvalsh(self.density_matrix - self.ideal)).sum() + self.leakage) / 2

    @property
    def purity(self) -> float:
        """Tr ρ²."""
        return float(np.vdot(self.density_matrix, self.density_matrix).real)

    def figure(self) -> Figure:
        """A Plotly figure of ρ, and of its distance from σ entry by entry."""
        return _heatmaps(self.density_matrix, self.ideal, _bit_labels(len(self.ideal)), "Density matrix")

    def __repr__(self) -> str:
        distance = f"trace distance {self.trace_distance:.2g}"
        return f"<StateTomography: fidelity {self.fidelity:.5f}, {distance}, purity {self.purity:.5f}>"


@dataclass(frozen=True, eq=False, repr=False)
class ProcessTomography:
    """A simulated channel E beside an ideal unitary, on d = 2ⁿ computational states.

    Attributes:
        choi: Σ |i⟩⟨j| ⊗ E(|i⟩⟨j|), of shape (d², d²). Its trace is d, less what leaks.
        target: The unitary, of shape (d, d).
    """

    choi: np.ndarray
    target: np.ndarray

    @classmethod
    def of(cls, channel: LogicalMap, target: np.ndarray) -> ProcessTomography:
        """From a map of the coefficients of density matrices."""
        identity = np.eye(len(target) ** 2)
        inputs = from_coefficients(identity)
        outputs = from_coefficients(channel.apply(identity))
        choi = np.einsum("bij,bkl->ikjl", inputs.conj(), outputs, optimize=True)
        return cls(choi.reshape(identity.shape), target)

    @property
    def ideal_choi(self) -> np.ndarray:
        """The Choi matrix of `target`."""
        return np.outer(self.target.T, self.target.T.conj())

    @property
    def leakage(self) -> float:
        """The population that leaves the computational states, averaged over inputs."""
        return max(0.0, 1 - float(np.trace(self.choi).real) / len(self.target))

    @property
    def process_fidelity(self) -> float:
        """The overlap of `choi` with `ideal_choi`, divided by d²."""
        return float(np.vdot(self.ideal_choi, self.choi).real) / len(self.target) ** 2

    @property
    def average_gate_fidelity(self) -> float:
        """(d·`process_fidelity` + 1 − `leakage`)/(d + 1)."""
        size = len(self.target)
        return (size * self.process_fidelity + 1 - self.leakage) / (size + 1)

    def figure(self) -> Figure:
        """A Plotly figure of `choi`, and of its distance from `ideal_choi` entry by entry."""
        labels = _bit_labels(len(self.target))
        return _heatmaps(self.choi, self.ideal_choi, [f"{i}→{o}" for i in labels for o in labels], "Choi matrix")

    def __repr__(self) -> str:
        return (
            f"<ProcessTomography: average gate fidelity {self.average_gate_fidelity:.5f}, leakage {self.leakage:.1e}>"
        )


def _bit_labels(size: int) -> list[str]:
    return [f"{index:0{size.bit_length() - 1}b}" for index in range(size)]


def _heatmaps(matrix: np.ndarray, ideal: np.ndarray, labels: list[str], title: str) -> Figure:
    from plotly.subplots import make_subplots

    titles = "real part", "imaginary part", "distance from the ideal"
    figure = make_subplots(rows=1, cols=3, subplot_titles=titles, shared_yaxes=True, horizontal_spacing=0.03)
    panels = [(matrix.real, "coloraxis"), (matrix.imag, "coloraxis"), (np.abs(matrix - ideal), "coloraxis2")]
    for column, (values, scale) in enumerate(panels, start=1):
        figure.add_heatmap(z=values, x=labels, y=labels, coloraxis=scale, row=1, col=column)
    frame = {"type": "category", "tickfont_size": 9, "showline": True, "mirror": True, "linecolor": "#c8d0d9"}
    ticks = {"dtick": max(1, len(labels) // 8), "automargin": True}
    figure.update_xaxes(tickangle=-45, **frame, **ticks)
    figure.update_yaxes(autorange="reversed", **frame, **ticks)
    figure.update_annotations(font_size=13)
    top = float(np.abs(matrix).max())
    # The scales lie under their panels, clear of the tick labels.
    bar = {"orientation": "h", "thickness": 9, "len": 0.3, "y": -0.24, "yanchor": "top", "nticks": 4}
    return figure.update_layout(
        title=title,
        template="plotly_white",
        height=440,
        margin={"t": 70, "b": 110},
        coloraxis={"colorscale": "RdBu", "cmin": -top, "cmax": top, "colorbar": bar | {"x": 0.33}},
        coloraxis2={"colorscale": "Oranges", "colorbar": bar | {"x": 0.84, "exponentformat": "e"}},
    )
