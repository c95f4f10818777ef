"""The engine that a command's options ask for."""

from typing import TYPE_CHECKING, Any

from qga.cli.streams import say

if TYPE_CHECKING:
    from qga.engine.gate_engine import GateEngine


def new_engine(device: str | None, noise: Any, nbit: int) -> "GateEngine":
    from qga.engine.gate_engine import GateEngine

    return GateEngine(device or "line", nbit=nbit, noise_model=noise or "realistic", notify=say)
