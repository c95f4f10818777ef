"""The engine that a command's flags ask for, and a verification in words."""

from typing import TYPE_CHECKING

from rich.text import Text

from qga.cli.streams import say
from qga.physics.engine.verification import counts_text
from qga.runs.engines import engine_for
from qga.runs.request import DeviceOptions

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.verification import Verification

_LEAST_SHOWN_ERROR = 1e-12


def new_engine(options: DeviceOptions, nbit: int) -> "GateEngine":
    """An engine that tells the terminal of slow first-time work."""
    return engine_for(options, nbit, say)


def verification_text(verification: "Verification") -> Text:
    """What was played, the error by cause, and the fidelity."""
    counts = counts_text(verification.native_counts)
    text = Text(
        f"On pulses ({verification.device}, {verification.duration_ns:g} ns: {counts}), by {verification.method}\n"
    )
    causes = [
        f"{name} {error:.1e}" for name, error in verification.error_budget.items() if abs(error) > _LEAST_SHOWN_ERROR
    ]
    if causes:
        text.append(f"error: {', '.join(causes)}\n", "dim")
    text.append(f"{verification.metric.replace('_', ' ')} {verification.fidelity:.4f}", "bold")
    if verification.worst_fidelity is not None:
        text.append(f", worst case {verification.worst_fidelity:.4f}")
    text.append(f", without noise {verification.coherent_fidelity:.5f}")
    return text
