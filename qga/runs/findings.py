"""A search's front, and what the device has said of it. Verifying and evolving pulses fill this in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qga.genetic.evolution.candidate import Candidate

if TYPE_CHECKING:
    from qga.physics.engine.verification import Verification
    from qga.runs.earlier import EarlierResult

# The rows of a comparison.
BASELINE = "Qiskit baseline"
CIRCUIT_SEARCH = "circuit search"
PULSE_SEARCH = "pulse search"


@dataclass(repr=False, eq=False, kw_only=True)
class Findings:
    """The part of a `Result` that verification reads and changes."""

    seed: int
    """The seed of the search."""
    front: Sequence[Candidate]
    """The Pareto-optimal circuits, the best first."""
    verification: Verification | None = None
    """The last verification of the best circuit."""
    comparison: list[dict[str, Any]] | None = None
    """After co-design, the measured errors of Qiskit's baseline, the circuit search and the pulse search."""
    pulse_front: list[dict[str, float]] | None = None
    """After a pulse search, the least `error` for each `duration_ns`."""
    drift: dict[str, Any] | None = None
    """After a robust pulse search, the curves of error against drift."""
    bounds: Mapping[str, float] = field(default_factory=dict)
    earlier: EarlierResult | None = None

    @property
    def best(self) -> Candidate:
        """The first circuit of the front."""
        return self.front[0]

    @property
    def solved(self) -> bool:
        """Whether the best circuit is within the tolerance, or does the job on the device that scored it.

        It does the job if its own error is less than what the device adds, or if it beats the baseline.
        """
        if self.best.solved:
            return True
        if not (self.best.assessment.cost.device and self.verification and self.comparison):
            return False
        rows = {row["name"]: row for row in self.comparison}
        own_error = rows[CIRCUIT_SEARCH]["ideal_error"]
        added_error = rows[CIRCUIT_SEARCH]["error"] - own_error
        beats_baseline = BASELINE in rows and 1 - self.verification.fidelity < rows[BASELINE]["error"]
        return bool(own_error < added_error or beats_baseline)
