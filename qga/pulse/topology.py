"""Which groups of qubits a gate can act on."""

from collections.abc import Iterable, Mapping

from qga.device.device import Device
from qga.pulse.frames import QubitId
from qga.support.errors import InputError, did_you_mean

Locus = tuple[str, ...]
LocusKey = tuple[str, ...] | frozenset[str]
"""A tuple is a locus in that order only; a frozenset is one in any order."""


class Topology:
    """A device's qubits, and named mappings from each permitted locus to any further qubits that it occupies."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.qubits = tuple(qubit.name for qubit in device.qubits)
        self._position = {name: index for index, name in enumerate(self.qubits)}
        self.mappings: dict[str, dict[LocusKey, Locus]] = {}
        self.add_mapping("qubits", [(name,) for name in self.qubits])
        self.add_mapping("coupled pairs", [frozenset(pair.qubits) for pair in device.couplings])
        for name, tunable in (("tunable pairs", True), ("fixed pairs", False)):
            self.add_mapping(name, [frozenset(c.qubits) for c in device.couplings if (c.type == "tunable") == tunable])

    def name(self, qubit: QubitId) -> str:
        """The name of a qubit given by name or by its position from 0."""
        if isinstance(qubit, str):
            if qubit in self._position:
                return qubit
            hint = did_you_mean(qubit, self.qubits)
        elif qubit in range(len(self.qubits)):
            return self.qubits[int(qubit)]
        else:
            hint = f"; its positions are 0 to {len(self.qubits) - 1}"
        raise InputError(f"device {self._device.name!r} has no qubit {qubit!r}{hint}")

    def in_order(self, names: Iterable[str]) -> Locus:
        return tuple(sorted(names, key=self._position.__getitem__))

    def add_mapping(self, name: str, loci: Iterable[LocusKey] | Mapping[LocusKey, Iterable[str]]) -> None:
        self.mappings[name] = self.checked(loci)

    def checked(self, loci: Iterable[LocusKey] | Mapping[LocusKey, Iterable[str]]) -> dict[LocusKey, Locus]:
        mapping: dict[LocusKey, Locus] = {}
        for key in loci:
            names = map(self.name, key)
            extra = tuple(map(self.name, loci[key])) if isinstance(loci, Mapping) else ()
            mapping[frozenset(names) if isinstance(key, frozenset | set) else tuple(names)] = extra
        return mapping
