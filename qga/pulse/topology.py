"""Which groups of qubits a gate can act on."""

from collections.abc import Iterable, Mapping

from qga.device.device import Device
from qga.pulse.frames import QubitId
from qga.support.errors import InputError, did_you_mean

Locus = tuple[str, ...]
"""The names of the qubits that a gate acts on."""
LocusLike = QubitId | Iterable[QubitId]
"""A qubit or several, each by name or by position from 0."""
LocusKey = tuple[str, ...] | frozenset[str]
"""A tuple is a locus in that order only; a frozenset is one in any order."""
Loci = Iterable[LocusKey] | Mapping[LocusKey, Iterable[str]]
"""Where a gate can act. A mapping gives each locus the further qubits that the gate occupies."""


class Topology:
    """A device's qubits, and the groups of them that gates can act on.

    Attributes:
        qubits: The qubits' names, in the device's order.
        mappings: Named sets of loci, where each locus maps to any further qubits that a gate on it
            occupies. Every device has `qubits`, `coupled pairs`, `tunable pairs` and `fixed pairs`.
    """

    def __init__(self, device: Device) -> None:
        self._device = device
        self.qubits = tuple(qubit.name for qubit in device.qubits)
        self._position = {name: index for index, name in enumerate(self.qubits)}
        self.mappings: dict[str, dict[LocusKey, Locus]] = {}

        pairs = [(frozenset(coupling.qubits), coupling.type) for coupling in device.couplings]
        self.add_mapping("qubits", [(name,) for name in self.qubits])
        self.add_mapping("coupled pairs", [pair for pair, _ in pairs])
        self.add_mapping("tunable pairs", [pair for pair, kind in pairs if kind == "tunable"])
        self.add_mapping("fixed pairs", [pair for pair, kind in pairs if kind != "tunable"])

    def name(self, qubit: QubitId) -> str:
        """The name of a qubit given by name or by its position from 0.

        Raises:
            InputError: The device has no such qubit.
        """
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
        """Qubits' names, sorted into the device's order."""
        return tuple(sorted(names, key=self._position.__getitem__))

    def add_mapping(self, name: str, loci: Loci) -> None:
        """Name a set of loci, which an implementation can then give as its `mapping_name`.

        Args:
            name: What to call it.
            loci: A tuple of qubits' names for each ordered locus, and a frozenset for each symmetric
                one. Give a dict to list the further qubits that a gate on each locus occupies, as
                in `{("q1", "q3"): ["q2"]}`.

        Raises:
            InputError: The device lacks one of the qubits.
        """
        self.mappings[name] = self.checked(loci)

    def checked(self, loci: Loci) -> dict[LocusKey, Locus]:
        """Loci in the form that `mappings` holds, with every qubit checked against the device."""
        mapping: dict[LocusKey, Locus] = {}
        for key in loci:
            further = tuple(map(self.name, loci[key])) if isinstance(loci, Mapping) else ()
            names = map(self.name, key)
            is_symmetric = isinstance(key, frozenset | set)
            mapping[frozenset(names) if is_symmetric else tuple(names)] = further
        return mapping
