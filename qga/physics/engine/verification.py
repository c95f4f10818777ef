"""What a verification is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from qga.pulse.schedule import Schedule

CaseMetric = Literal["state_fidelity", "success_probability"]


def counts_text(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.items()) or "no gates"


@dataclass(frozen=True, eq=False)
class Case:
    """An input state of shape (2ⁿ,), scored by how much of it ends in the span of `accepted`.

    `accepted` has orthonormal columns and shape (2ⁿ, k). Oracle gates read `context`.
    """

    input: np.ndarray
    accepted: np.ndarray
    context: Hashable = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification:
    """How well a circuit does as pulses: `coherent_fidelity` without decoherence, and `fidelity` with it.

    Over several cases the fidelities and `leakage` are means and `worst_fidelity` is the lowest, while
    `duration_ns`, `native_counts` and `pulses` belong to the first case. `method` says how noise was computed.
    """

    device: str
    metric: Literal["average_gate_fidelity", "outcome_fidelity"] | CaseMetric
    duration_ns: float
    coherent_fidelity: float
    fidelity: float
    leakage: float
    native_counts: Mapping[str, int]
    method: str
    error_budget: Mapping[str, float]
    """1 − fidelity, split into coherent, leakage, relaxation and dephasing; and readout, if the circuit measures."""
    level_change: float
    """How far `coherent_fidelity` moves with one more level in each qubit."""
    worst_fidelity: float | None = None
    outcomes: Mapping[str, Any] | None = None
    """For a circuit judged by its measurements: the bits' `keys`, and the `ideal` and `measured` chances."""
    pulses: Schedule

    def to_json(self) -> dict[str, Any]:
        """Everything but the pulses, which are a document of their own."""
        document = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "pulses"}
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in document.items()}

    def __str__(self) -> str:
        worst = "" if self.worst_fidelity is None else f", worst case {self.worst_fidelity:.5f}"
        counts = counts_text(self.native_counts)
        return (
            f"{self.metric.replace('_', ' ')} {self.fidelity:.5f} on {self.device} by {self.method} "
            f"(coherent {self.coherent_fidelity:.5f}{worst}, leakage {self.leakage:.1e}); "
            f"{self.duration_ns:g} ns, {counts}"
        )

    def __repr__(self) -> str:
        return f"<Verification: {self}>"
