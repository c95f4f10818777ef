"""The numbers that gate implementations need, in seconds and hertz."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from qga.pulse.topology import Locus


class GateKey(NamedTuple):
    op: str
    impl_name: str
    locus: Locus
    within: str = ""  # for a member of a composite gate: that gate's own key, as text

    def __str__(self) -> str:
        own = f"{self.op}.{self.impl_name}.{'-'.join(self.locus)}"
        return f"{self.within}/{own}" if self.within else own


class Calibration:
    """Qubit frequencies and gate parameters. Change them through a `ScheduleBuilder`, which checks them."""

    def __init__(self) -> None:
        self._frequencies_hz: dict[str, float] = {}
        self._gates: dict[GateKey, dict[str, float]] = {}
        self.version = 0  # rises with every change, so that caches can tell

    def frequency_hz(self, qubit: str) -> float | None:
        return self._frequencies_hz.get(qubit)

    def values(self, key: GateKey) -> dict[str, float]:
        return dict(self._gates.get(key, {}))

    def frequencies_hz(self) -> dict[str, float]:
        return dict(self._frequencies_hz)

    def gates(self) -> Iterator[GateKey]:
        return iter(self._gates)

    def set_frequency(self, qubit: str, frequency_hz: float) -> None:
        self._frequencies_hz[qubit] = float(frequency_hz)
        self.version += 1

    def update(self, key: GateKey, values: Mapping[str, float]) -> None:
        self._gates.setdefault(key, {}).update({name: float(value) for name, value in values.items()})
        self.version += 1

    def forget(self, op: str, impl_name: str) -> None:
        self._gates = {key: values for key, values in self._gates.items() if key[:2] != (op, impl_name)}
        self.version += 1

    def snapshot(self) -> Any:
        return copy.deepcopy((self._frequencies_hz, self._gates))

    def restore(self, snapshot: Any) -> None:
        self._frequencies_hz, self._gates = snapshot
        self.version += 1
