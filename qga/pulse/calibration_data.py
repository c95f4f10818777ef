"""The numbers that gate implementations need, in seconds and hertz."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple, Self

from qga.pulse.topology import Locus
from qga.pulse.units import Parameter
from qga.support.errors import InputError, did_you_mean

Values = dict[str, float]

_LONGEST_SECONDS = 1e-4
_LARGEST_VALUE = 1e12


class GateKey(NamedTuple):
    """The address of one set of parameters in a calibration.

    Attributes:
        op: The operation's name.
        impl_name: The implementation's name.
        locus: The qubits' names.
        within: Empty for the gate as such. For a member of a composite gate it is that gate's key
            as text, and for one angle of a gate it is such as `angle=1.570796327`.
    """

    op: str
    impl_name: str
    locus: Locus
    within: str = ""

    @property
    def plain(self) -> Self:
        """The key of the gate as such."""
        return self._replace(within="")

    def __str__(self) -> str:
        own = f"{self.op}.{self.impl_name}.{'-'.join(self.locus)}"
        return f"{self.within}/{own}" if self.within else own


@dataclass(frozen=True)
class Dependencies:
    """How an implementation's parameters are tuned from each other.

    Every parameter is either a trim or part of the pulse's shape.

    Attributes:
        chosen: The parts of the shape that qga picks unless the user does.
        trims: Those that are tuned for a given shape, each with the ones that are tuned from it.
    """

    chosen: tuple[str, ...]
    trims: Mapping[str, tuple[str, ...]]


@dataclass
class GateCalibration:
    """One gate's parameters, in seconds and hertz.

    Attributes:
        held: Those that the user set.
        tuned: Those that qga found, or read from `source`.
        changed: The names of the held values that `tuned` has yet to follow.
        basis: Stands for the members that a composite gate was tuned around.
        source: The file that `tuned` came from, if any.
    """

    held: Values = field(default_factory=dict)
    tuned: Values = field(default_factory=dict)
    changed: set[str] = field(default_factory=set)
    basis: object = ()
    source: str = ""

    @property
    def values(self) -> Values:
        """What is played: the tuned values, overridden by the held ones."""
        return self.tuned | self.held

    def hold(self, values: Mapping[str, float]) -> None:
        """Take values from the user, and note which of them call for retuning."""
        before = self.values
        self.changed |= {name for name, value in values.items() if before.get(name) != value}
        self.held |= values


Snapshot = tuple[dict[str, float], dict[GateKey, GateCalibration]]


class Calibration:
    """Qubit frequencies and gate parameters. Change them through a `ScheduleBuilder`, which checks them.

    Attributes:
        version: Rises with every change, so that caches can tell. Tuning a gate when it is first
            needed does not count as one.
    """

    def __init__(self) -> None:
        self._frequencies_hz: dict[str, float] = {}
        self._gates: dict[GateKey, GateCalibration] = {}
        self.version = 0

    def frequency_hz(self, qubit: str) -> float | None:
        """The qubit's frequency, if one was set."""
        return self._frequencies_hz.get(qubit)

    def frequencies_hz(self) -> dict[str, float]:
        """Every frequency that was set, by qubit."""
        return dict(self._frequencies_hz)

    def set_frequency(self, qubit: str, frequency_hz: float) -> None:
        """Set the frequency at which the qubit's frame starts."""
        self._frequencies_hz[qubit] = float(frequency_hz)
        self.version += 1

    def entry(self, key: GateKey) -> GateCalibration:
        """A gate's entry, to be read or changed. An empty one is added if there is none."""
        return self._gates.setdefault(key, GateCalibration())

    def values(self, key: GateKey) -> Values:
        """A gate's values as they stand, which may be before a retuning that is due."""
        return self._gates[key].values if key in self._gates else {}

    def gates(self) -> Iterator[GateKey]:
        """The gates that have values. The calibration may change during the iteration."""
        return iter([key for key, entry in self._gates.items() if entry.values])

    def forget(self, op: str, impl_name: str) -> None:
        """Drop an implementation's values on every locus."""
        self._gates = {key: entry for key, entry in self._gates.items() if (key.op, key.impl_name) != (op, impl_name)}
        self.version += 1

    def snapshot(self) -> Snapshot:
        """A copy of everything, for `restore`."""
        return copy.deepcopy((self._frequencies_hz, self._gates))

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot."""
        self._frequencies_hz, self._gates = copy.deepcopy(snapshot)
        self.version += 1


def checked_values(key: GateKey, values: Mapping[str, float], declared: Mapping[str, Parameter]) -> Values:
    """The values as floats. Each must be for a `declared` parameter, and of a plausible size."""
    for name, value in values.items():
        if name not in declared:
            raise InputError(f"{key} has no parameter {name!r}{did_you_mean(name, declared)}")
        if not isinstance(value, Real) or not abs(value) <= _LARGEST_VALUE:
            raise InputError(f"{key}: {name} must be a finite number, at most {_LARGEST_VALUE:g}, got {value!r}")
        if declared[name].unit == "s" and abs(value) > _LONGEST_SECONDS:
            raise InputError(f"{key}: {name} is in seconds, and at most {_LONGEST_SECONDS:g}, got {value!r}")
    return {name: float(value) for name, value in values.items()}
