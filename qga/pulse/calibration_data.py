"""The numbers that gate implementations need, in seconds and hertz."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qga.pulse.topology import Locus

Values = dict[str, float]


class GateKey(NamedTuple):
    op: str
    impl_name: str
    locus: Locus
    within: str = ""  # for a member of a composite gate: that gate's own key, as text

    def __str__(self) -> str:
        own = f"{self.op}.{self.impl_name}.{'-'.join(self.locus)}"
        return f"{self.within}/{own}" if self.within else own


@dataclass(frozen=True)
class Dependencies:
    """How an implementation's parameters are tuned from each other.

    `trims` are tuned for a given pulse shape, and each maps to those that are in turn tuned from it.
    Every other parameter is part of the shape. Of those, qga picks the `chosen` unless the user does.
    """

    chosen: tuple[str, ...]
    trims: Mapping[str, tuple[str, ...]]


@dataclass
class GateCalibration:
    """One gate's parameters, in seconds and hertz."""

    held: Values = field(default_factory=dict)  # set by the user
    tuned: Values = field(default_factory=dict)  # found by qga, or read from `source`
    changed: set[str] = field(default_factory=set)  # the held values that `tuned` has yet to follow
    basis: object = ()  # the members that a composite gate was tuned around
    source: str = ""

    @property
    def values(self) -> Values:
        return self.tuned | self.held

    def hold(self, values: Mapping[str, float]) -> None:
        before = self.values
        self.changed |= {name for name, value in values.items() if before.get(name) != value}
        self.held |= values


class Calibration:
    """Qubit frequencies and gate parameters. Change them through a `ScheduleBuilder`, which checks them."""

    def __init__(self) -> None:
        self._frequencies_hz: dict[str, float] = {}
        self._gates: dict[GateKey, GateCalibration] = {}
        self.version = 0
        """Rises with every change but the tuning of a gate when it is needed, so that caches can tell."""

    def frequency_hz(self, qubit: str) -> float | None:
        return self._frequencies_hz.get(qubit)

    def entry(self, key: GateKey) -> GateCalibration:
        return self._gates.setdefault(key, GateCalibration())

    def values(self, key: GateKey) -> Values:
        """As they stand, which may be before a retuning that is due."""
        return self._gates[key].values if key in self._gates else {}

    def frequencies_hz(self) -> dict[str, float]:
        return dict(self._frequencies_hz)

    def gates(self) -> Iterator[GateKey]:
        return iter([key for key, entry in self._gates.items() if entry.values])

    def set_frequency(self, qubit: str, frequency_hz: float) -> None:
        self._frequencies_hz[qubit] = float(frequency_hz)
        self.version += 1

    def forget(self, op: str, impl_name: str) -> None:
        self._gates = {key: values for key, values in self._gates.items() if key[:2] != (op, impl_name)}
        self.version += 1

    def snapshot(self) -> Any:
        return copy.deepcopy((self._frequencies_hz, self._gates))

    def restore(self, snapshot: Any) -> None:
        self._frequencies_hz, self._gates = copy.deepcopy(snapshot)
        self.version += 1
