"""What a circuit costs. This module stays light, because `--help` reads it.

A cost that adds up gate by gate needs only its line in `COSTS`. The kernels get it as a table of weights, and the
fitness, `--until` and `--minimize` take its name from here.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qga.circuit.gate import GateKind
    from qga.genetic.scoring.device_costs import DeviceCosts

DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class GateShape:
    """All that a gate's weight may depend on. `wires` counts its controls too."""

    kind: GateKind
    wires: int
    controls: int


@dataclass(frozen=True, kw_only=True)
class CostKind:
    """One way to put a price on a circuit.

    Attributes:
        weight: What one gate adds. For `depth` and `physical`, which are no sums, whether the gate counts at all.
        phrase: A circuit's size in words, from its `cost` and its `gates`. Without one, the cost cannot be minimised.
        patience: How much longer a search waits for a saving in this cost than for one gate fewer.
        default_seconds: The most that a search with no budget takes.
        includes_error: Whether the circuit's own error is part of it, so that it ranks circuits alone.
    """

    weight: Callable[[GateShape], int]
    phrase: str | None = None
    patience: int = 3
    default_seconds: float = DEFAULT_SECONDS
    includes_error: bool = False


COSTS = {
    "gates": CostKind(weight=lambda gate: 1, phrase="{gates}", patience=1),
    "depth": CostKind(weight=lambda gate: 1, phrase="depth {cost} and {gates}"),
    "cx": CostKind(
        weight=lambda gate: gate.wires > 1 and not gate.kind.is_oracle,
        phrase="{cost} two-qubit of {gates}",
    ),
    "t": CostKind(weight=lambda gate: gate.kind.name in ("T", "Ti"), phrase="{cost} T of {gates}"),
    "oracles": CostKind(weight=lambda gate: gate.kind.is_oracle),
    "controls": CostKind(weight=lambda gate: gate.controls),
    "physical": CostKind(
        weight=lambda gate: gate.kind.name != "RZ",  # a virtual Z takes no time
        phrase="a predicted {cost:.3%} on the device",
        patience=12,
        default_seconds=25.0,  # which leaves time to calibrate and verify within a minute
        includes_error=True,
    ),
}
MINIMIZABLE = tuple(name for name, kind in COSTS.items() if kind.phrase)


@dataclass(frozen=True)
class CostModel:
    """The cost that a search lowers.

    Attributes:
        name: Its name in `COSTS`.
        device: What gates cost on the device, if the cost is its error. The circuit is then placed on that device.
    """

    name: str
    device: DeviceCosts | None = None

    @property
    def kind(self) -> CostKind:
        return COSTS[self.name]
