"""What a verification is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from qga.pulse.schedule import Schedule

CaseMetric = Literal["state_fidelity", "success_probability"]
Metric = Literal["average_gate_fidelity", "outcome_fidelity", CaseMetric]


def counts_text(counts: Mapping[str, int]) -> str:
    """Counts of native operations as text, such as `3 sx, 1 cz`."""
    return ", ".join(f"{count} {name}" for name, count in counts.items()) or "no gates"


@dataclass(frozen=True, eq=False)
class Case:
    """An input state, scored by how much of it ends in an accepted subspace.

    Attributes:
        input: Amplitudes of shape (2ⁿ,), with the first qubit most significant.
        accepted: Orthonormal columns of shape (2ⁿ, k), which span the subspace.
        context: What oracle gates read.
    """

    input: np.ndarray
    accepted: np.ndarray
    context: Hashable = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Verification:
    """How well a circuit does as pulses.

    Over several cases the fidelities and `leakage` are means, while `duration_ns`, `native_counts`
    and `pulses` belong to the first case.

    Attributes:
        device: The device's name.
        metric: What the fidelities measure.
        duration_ns: How long the pulses last.
        coherent_fidelity: The fidelity without decoherence.
        fidelity: The fidelity with it.
        leakage: The population that ends outside the computational states, without decoherence.
        native_counts: How often each native operation plays.
        method: How the noise was computed.
        error_budget: 1 − fidelity, split into `coherent`, `leakage`, `relaxation` and `dephasing`;
            and `readout`, if the circuit measures.
        level_change: How far `coherent_fidelity` moves with one more level in each qubit.
        worst_fidelity: The lowest fidelity of a case, if there are several.
        outcomes: For a circuit that is verified by its measurements: the bits' `keys`, and the
            `ideal` and `measured` probabilities.
        pulses: The schedule that was integrated.
    """

    device: str
    metric: Metric
    duration_ns: float
    coherent_fidelity: float
    fidelity: float
    leakage: float
    native_counts: Mapping[str, int]
    method: str
    error_budget: Mapping[str, float]
    level_change: float
    worst_fidelity: float | None = None
    outcomes: Mapping[str, Any] | None = None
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
