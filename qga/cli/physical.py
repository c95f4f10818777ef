"""The engine that a command's options ask for, and its verdict in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rich.text import Text

from qga.cli.streams import say
from qga.physics.engine.verification import counts_text
from qga.runs.engines import ENGINE_PREFERENCES, engine_for

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.verification import Verification

DEVICE_OPTIONS = ENGINE_PREFERENCES


def new_engine(options: Mapping[str, Any], nbit: int) -> "GateEngine":
    return engine_for(options, nbit, say)


def verdict_text(verification: "Verification") -> Text:
    metric = verification.metric.replace("_", " ")
    worst = "" if verification.worst_fidelity is None else f", worst case {verification.worst_fidelity:.4f}"
    counts = counts_text(verification.native_counts)
    budget = ", ".join(f"{name} {error:.1e}" for name, error in verification.error_budget.items() if abs(error) > 1e-12)
    return Text.assemble(
        f"On pulses ({verification.device}, {verification.duration_ns:g} ns: {counts}), by {verification.method}\n",
        (f"error: {budget}\n" * bool(budget), "dim"),
        (f"{metric} {verification.fidelity:.4f}", "bold"),
        f"{worst}, without noise {verification.coherent_fidelity:.5f}",
    )
