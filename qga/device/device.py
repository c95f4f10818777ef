"""What a device is: the contents of a device file, validated. Energies are E/h in GHz."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from qga.device.couplings import Coupling
from qga.device.qubits import DeviceQubit
from qga.support.errors import InputError, did_you_mean
from qga.support.files import check_format
from qga.support.tables import Name, StrictTable, Whole, at_most, within

FORMAT = "qga-device/1"
MAX_QUBITS = 1024
MAX_COUPLINGS = 16_384


class Limits(StrictTable):
    """What the control electronics can play.

    Attributes:
        drive_ghz: The full scale of a drive line.
        flux_ghz: How far a flux line can lower its qubit.
        rise_ns: No port goes from zero to its limit faster than this.
        granularity: A pulse lasts a multiple of so many samples.
        alignment: A pulse starts on a multiple of so many samples.
        spare_ports: Each qubit's outputs for frames that have no port of their own.
    """

    drive_ghz: Annotated[float, within(1e-4, 5, "GHz")]
    flux_ghz: Annotated[float, within(0, 10, "GHz")]
    rise_ns: Annotated[float, within(1e-3, 100, "ns")]
    granularity: Annotated[Whole, within(1, 1024, "samples")] = 1
    alignment: Annotated[Whole, within(1, 1024, "samples")] = 1
    spare_ports: Annotated[Whole, within(0, 64, "ports")] = 1


class Device(StrictTable):
    """The contents of a device file.

    Attributes:
        name: What messages and results call it.
        dt_ns: The length of a sample.
        limits: What its ports can play.
        qubits: The `[[qubit]]` tables, in order.
        couplings: The `[[coupling]]` tables.
    """

    name: Name
    dt_ns: Annotated[float, within(0.01, 5, "ns")]
    limits: Limits
    qubits: Annotated[tuple[DeviceQubit, ...], Field(alias="qubit", strict=False), at_most(MAX_QUBITS)]
    couplings: Annotated[tuple[Coupling, ...], Field(alias="coupling", strict=False), at_most(MAX_COUPLINGS)] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        check_format(table.get("format", FORMAT), FORMAT)
        return {key: value for key, value in table.items() if key != "format"}

    @model_validator(mode="after")
    def _check_qubits(self) -> Self:
        if not self.qubits:
            raise ValueError("qubit: a device needs at least one")
        names: dict[str, int] = {}
        for number, qubit in enumerate(self.qubits, 1):
            if names.setdefault(qubit.name, number) != number:
                raise ValueError(f"qubit {number}: name {qubit.name!r} is already that of qubit {names[qubit.name]}")
        return self

    @model_validator(mode="after")
    def _check_couplings(self) -> Self:
        types = {qubit.name: qubit.type for qubit in self.qubits}
        pairs: dict[frozenset[str], int] = {}
        for number, coupling in enumerate(self.couplings, 1):
            for name in coupling.qubits:
                if name not in types:
                    raise ValueError(f"coupling {number}: unknown qubit {name!r}{did_you_mean(name, types)}")
                if coupling.type == "inductive" and types[name] == "transmon":
                    raise ValueError(
                        f"coupling {number}: type: {name} is a transmon, which has no inductor to couple through; "
                        "make it a fluxonium or a zero-π (zero_pi), or make the coupling capacitive"
                    )
            if pairs.setdefault(frozenset(coupling.qubits), number) != number:
                raise ValueError(f"coupling {number}: {'-'.join(coupling.qubits)} is already coupled")
        return self

    def qubit(self, name: str) -> DeviceQubit:
        """The qubit of that name.

        Raises:
            InputError: There is none.
        """
        for qubit in self.qubits:
            if qubit.name == name:
                return qubit
        hint = did_you_mean(name, (qubit.name for qubit in self.qubits))
        raise InputError(f"device {self.name!r} has no qubit {name!r}{hint}")

    def limit_ghz(self, line: str, qubits: tuple[str, ...]) -> float:
        """What an amplitude of 1 stands for on a line.

        Args:
            line: "drive", "flux", "coupler" or "measure". A probe tone has no unit, so the last gives 1.
            qubits: The line's qubit, or a coupler's two.

        Raises:
            InputError: Those qubits have no tunable coupler.
        """
        if line != "coupler":
            return {"drive": self.limits.drive_ghz, "flux": self.limits.flux_ghz, "measure": 1.0}[line]
        coupling = self.coupler(qubits)
        if coupling.type != "tunable":
            raise InputError(
                f"device {self.name!r}: the coupling on {'-'.join(qubits)} is {coupling.type}, "
                "and only a tunable one can be pulsed"
            )
        return coupling.g_max_ghz

    def coupler(self, qubits: tuple[str, ...]) -> Coupling:
        """The coupling, of any type, between two qubits named in either order."""
        for coupling in self.couplings:
            if set(coupling.qubits) == set(qubits):
                return coupling
        raise InputError(f"device {self.name!r} has no coupler on {'-'.join(qubits)}")

    def connected_qubits(self, count: int) -> tuple[DeviceQubit, ...]:
        """`count` qubits that couplings connect, preferring those that are listed first.

        Raises:
            InputError: No connected part of the device is that large.
        """
        if count > len(self.qubits):
            raise InputError(f"device {self.name!r} has {len(self.qubits)} of the {count} qubits needed")
        for component in self._components(self.couplings):
            if len(component) >= count:
                return tuple(self.qubits[index] for index in sorted(component[:count]))
        raise InputError(f"device {self.name!r} has no {count} qubits that are joined by couplers")

    def groups(self) -> list[tuple[str, ...]]:
        """The sets of qubits that always-on coupling joins, lone qubits included, in the device's order."""
        components = self._components(coupling for coupling in self.couplings if coupling.g_ghz)
        return [tuple(self.qubits[index].name for index in sorted(each)) for each in components]

    def _components(self, couplings: Iterable[Coupling]) -> list[list[int]]:
        """Connected components as qubit indices, each grown from its first qubit by the first-listed neighbour."""
        position = {qubit.name: index for index, qubit in enumerate(self.qubits)}
        neighbours: list[set[int]] = [set() for _ in self.qubits]
        for coupling in couplings:
            first, second = (position[name] for name in coupling.qubits)
            neighbours[first].add(second)
            neighbours[second].add(first)
        components = []
        unvisited = set(position.values())
        while unvisited:
            component = []
            frontier = {min(unvisited)}
            while frontier:
                index = min(frontier)
                component.append(index)
                unvisited.remove(index)
                frontier = (frontier | neighbours[index]) & unvisited
            components.append(component)
        return components

    def restricted(self, names: Iterable[str]) -> Self:
        """This device with only the named qubits and the couplings among them."""
        kept = {self.qubit(name).name for name in names}
        qubits = tuple(qubit for qubit in self.qubits if qubit.name in kept)
        couplings = tuple(coupling for coupling in self.couplings if kept.issuperset(coupling.qubits))
        return self.model_copy(update={"qubits": qubits, "couplings": couplings})

    def to_json(self) -> dict[str, Any]:
        """The device file, as JSON."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
