"""Calibration files: the frequencies and gate parameters that `qga calibrate` arrived at, with their device."""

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
from qga.pulse.calibration_data import GateKey
from qga.pulse.topology import Locus, Topology
from qga.support.errors import InputError, Note
from qga.support.files import read_json, write_file
from qga.support.tables import Document, Name, StrictTable, at_most, validated, within

FORMAT = "qga-calibration/1"
FILE_NAME = "calibration.json"
MAX_BYTES, MAX_GATES = 16 << 20, 20_000
MAX_LOCUS, MAX_PARAMETERS = 32, 1000  # of one gate


def write_calibration(path: Path, builder: ScheduleBuilder) -> None:
    calibration = builder.calibration
    for key in calibration.gates():
        if calibration.entry(key).tuned and not key.within:
            builder.get_calibration(key.op, key.locus, key.impl_name)  # retunes it, if that is due
    gates = [
        {"op": key.op, "implementation": key.impl_name, "locus": list(key.locus), "parameters": calibration.values(key)}
        | ({"within": key.within} if key.within else {})
        for key in calibration.gates()
    ]
    document = {"format": FORMAT, "device": builder.device.to_json(), "frequencies_hz": calibration.frequencies_hz()}
    write_file(path, json.dumps(document | {"gates": gates}, indent=1) + "\n")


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
    path: Path
    device: Device
    frequencies_hz: dict[str, float]
    gates: dict[GateKey, dict[str, float]]

    @property
    def source(self) -> str | Device:
        """Its device, by name if that is a preset, which can then be laid out larger."""
        name = self.device.name
        return name if is_sizable(name) and load_device(name, len(self.device.qubits)) == self.device else self.device

    def apply(self, builder: ScheduleBuilder) -> None:
        """Its qubits must be the builder's too; their coherence times and other qubits may differ."""
        ours, theirs = _Physics(self.device), _Physics(builder.device)
        try:
            for locus in dict.fromkeys(
                [*((name,) for name in self.frequencies_hz), *(key.locus for key in self.gates)]
            ):
                if ours.of(locus) != theirs.of(locus):
                    differing = f"whose {'-'.join(locus)} or limits differ from this device's"
                    raise InputError(f"it was made on {self.device.name!r}, {differing}")
            for name, frequency_hz in self.frequencies_hz.items():
                builder.calibration.set_frequency(name, frequency_hz)
            # One-qubit gates come first, since wider ones are tuned around them.
            for key in sorted(self.gates, key=lambda key: len(key.locus)):
                self._apply_gate(builder, key)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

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
    """What the calibration of a locus depends on."""

    def __init__(self, device: Device) -> None:
        self._device, self._topology = device, Topology(device)
        self._qubits = {qubit.name: qubit.hamiltonian_parameters() for qubit in device.qubits}
        self._couplings = {frozenset(each.qubits): each.model_dump(exclude={"qubits"}) for each in device.couplings}

    def of(self, locus: Locus) -> list[Any]:
        qubits = [self._qubits[self._topology.name(name)] for name in locus]
        couplings = [self._couplings.get(frozenset(pair)) for pair in combinations(locus, 2)]
        return [self._device.dt_ns, self._device.limits, qubits, couplings]


def read_calibration(path: Path) -> StoredCalibration:
    """From the file, or from the folder of a calibration run."""
    # Unlike Path.is_dir, this says no instead of raising when the name cannot be looked up.
    path = path / FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112
    document = validated(_Document, read_json(path, FORMAT, max_bytes=MAX_BYTES), path)
    gates = {gate.key: gate.parameters for gate in document.gates}
    return StoredCalibration(path, document.device, document.frequencies_hz, gates)
