"""Calibration files: the frequencies and gate parameters that `qga calibrate` found, with their device."""

import json
import os
import warnings
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from qga.device.device import MAX_QUBITS, Device
from qga.device.presets import is_sizable, load_device
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey, Values
from qga.pulse.topology import Locus, Topology
from qga.support.errors import InputError, Note
from qga.support.files import read_json, write_file
from qga.support.tables import Document, Name, StrictTable, at_most, validated, within

FORMAT = "qga-calibration/1"
FILE_NAME = "calibration.json"
MAX_BYTES = 16 << 20
MAX_GATES = 20_000
# Of one gate.
MAX_LOCUS = 32
MAX_PARAMETERS = 1000


def write_calibration(path: Path, builder: ScheduleBuilder) -> None:
    """Write all the frequencies and gate parameters that a builder holds, with its device."""
    calibration = builder.calibration
    for key in calibration.gates():
        if calibration.entry(key).tuned and not key.within:
            builder.get_calibration(key.op, key.locus, key.impl_name)  # retunes it, if that is due
    document = {
        "format": FORMAT,
        "device": builder.device.to_json(),
        "frequencies_hz": calibration.frequencies_hz(),
        "gates": [_gate_json(key, calibration.values(key)) for key in calibration.gates()],
    }
    write_file(path, json.dumps(document, indent=1) + "\n")


def _gate_json(key: GateKey, values: Values) -> dict[str, Any]:
    gate = {"op": key.op, "implementation": key.impl_name, "locus": list(key.locus), "parameters": values}
    if key.within:
        gate["within"] = key.within
    return gate


class _Gate(StrictTable):
    op: Name
    implementation: Name
    locus: Annotated[list[Name], at_most(MAX_LOCUS)]
    parameters: Annotated[dict[Name, float], at_most(MAX_PARAMETERS)]
    within: str = ""

    @property
    def key(self) -> GateKey:
        return GateKey(self.op, self.implementation, tuple(self.locus), self.within)


class _Document(Document):
    device: Device
    frequencies_hz: Annotated[dict[Name, Annotated[float, within(1e3, 1e12, "Hz")]], at_most(MAX_QUBITS)]
    gates: Annotated[list[_Gate], Field(fail_fast=True), at_most(MAX_GATES)]

    @model_validator(mode="after")
    def _check_gates_differ(self) -> Self:
        numbers: dict[GateKey, int] = {}
        for number, gate in enumerate(self.gates, start=1):
            if numbers.setdefault(gate.key, number) != number:
                raise ValueError(f"gates {number}: {gate.key} is already that of gates {numbers[gate.key]}")
        return self


@dataclass(frozen=True)
class StoredCalibration:
    """The contents of a calibration file.

    Attributes:
        path: The file.
        device: The device on which it was made.
        frequencies_hz: The frequency of each qubit's frame.
        gates: Each gate's parameters, in seconds and hertz.
    """

    path: Path
    device: Device
    frequencies_hz: dict[str, float]
    gates: dict[GateKey, Values]

    @property
    def source(self) -> str | Device:
        """Its device, by name if that is a preset, which can then be laid out larger."""
        name = self.device.name
        if is_sizable(name) and load_device(name, len(self.device.qubits)) == self.device:
            return name
        return self.device

    def apply(self, builder: ScheduleBuilder) -> None:
        """Give a builder these frequencies and parameters.

        Raises:
            InputError: A calibrated qubit, its couplings or the limits differ on the builder's
                device. Coherence times and other qubits may differ.
        """
        try:
            self._require_same_physics(builder.device)
            for name, frequency_hz in self.frequencies_hz.items():
                builder.calibration.set_frequency(name, frequency_hz)
            # One-qubit gates come first, since wider ones are tuned around them.
            for key in sorted(self.gates, key=lambda key: len(key.locus)):
                self._apply_gate(builder, key)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _require_same_physics(self, device: Device) -> None:
        ours = _Physics(self.device)
        theirs = _Physics(device)
        loci: list[Locus] = [(name,) for name in self.frequencies_hz]
        loci += [key.locus for key in self.gates]
        for locus in dict.fromkeys(loci):
            if ours.of(locus) != theirs.of(locus):
                differing = f"whose {'-'.join(locus)} or limits differ from this device's"
                raise InputError(f"it was made on {self.device.name!r}, {differing}")

    def _apply_gate(self, builder: ScheduleBuilder, key: GateKey) -> None:
        operation = builder.operations.get(key.op)
        if operation and key.impl_name in operation.implementations:
            resolved = builder.key(key.op, key.locus, key.impl_name)._replace(within=key.within)
            builder.store(resolved, self.gates[key], source=str(self.path))
            return
        # A file cannot hold the class of a user's own implementation.
        builder.calibration.entry(key).held |= self.gates[key]
        message = f"{self.path}: the values of {key} are not used until that implementation is registered"
        warnings.warn(message, Note, stacklevel=2)


class _Physics:
    """What the calibration of a locus depends on, told from the device file with no qubit solved."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._topology = Topology(device)
        self._qubits = {qubit.name: qubit.hamiltonian_parameters() for qubit in device.qubits}
        self._couplings = {frozenset(each.qubits): each.model_dump(exclude={"qubits"}) for each in device.couplings}

    def of(self, locus: Locus) -> list[Any]:
        qubits = [self._qubits[self._topology.name(name)] for name in locus]
        couplings = [self._couplings.get(frozenset(pair)) for pair in combinations(locus, 2)]
        return [self._device.dt_ns, self._device.limits, qubits, couplings]


def read_calibration(path: Path) -> StoredCalibration:
    """Read a calibration from its file, or from the folder of a calibration run."""
    # Unlike Path.is_dir, this says no instead of raising when the name cannot be looked up.
    path = path / FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112
    document = validated(_Document, read_json(path, FORMAT, max_bytes=MAX_BYTES), path)
    gates = {gate.key: gate.parameters for gate in document.gates}
    return StoredCalibration(path, document.device, document.frequencies_hz, gates)
