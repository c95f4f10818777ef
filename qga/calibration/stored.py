"""Calibration files: the frequencies and gate parameters that `qga calibrate` arrived at, with their device."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qga.device.device import Device
from qga.device.presets import is_sizable, load_device
from qga.errors import InputError
from qga.files import read_json, write_file
from qga.pulse.builder import ScheduleBuilder

FORMAT = "qga-calibration/1"
FILE_NAME = "calibration.json"


def write_calibration(path: Path, builder: ScheduleBuilder) -> None:
    calibration = builder.calibration
    gates = [
        {"op": key.op, "implementation": key.impl_name, "locus": list(key.locus), "parameters": calibration.values(key)}
        | ({"within": key.within} if key.within else {})
        for key in calibration.gates()
    ]
    document = {"format": FORMAT, "device": builder.device.to_json(), "frequencies_hz": calibration.frequencies_hz()}
    write_file(path, json.dumps(document | {"gates": gates}, indent=1) + "\n")


@dataclass(frozen=True)
class StoredCalibration:
    path: Path
    device: Device
    document: dict[str, Any]

    @property
    def source(self) -> str | Device:
        """Its device, by name if that is a preset, which can then be laid out larger."""
        name = self.device.name
        return name if is_sizable(name) and load_device(name, len(self.device.qubits)) == self.device else self.device

    def apply(self, builder: ScheduleBuilder) -> None:
        """Its qubits must be the builder's too; their coherence times and other qubits may differ."""
        try:
            for name, frequency_hz in self.document["frequencies_hz"].items():
                self._require_same(builder.device, [name])
                builder.set_frequency_ghz(name, frequency_hz / 1e9)
            for gate in self.document["gates"]:
                self._require_same(builder.device, gate["locus"])
                key = builder.key(gate["op"], gate["locus"], gate["implementation"])._replace(
                    within=str(gate.get("within", ""))
                )
                builder.store(key, gate["parameters"])
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except (KeyError, TypeError, AttributeError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else "frequencies_hz or gates is malformed"
            raise InputError(f"{self.path}: {cause}") from None

    def _require_same(self, device: Device, qubits: list[str]) -> None:
        def physics(of: Device) -> list[Any]:
            couplings = [each for each in of.couplings if set(each.qubits) <= set(qubits)]
            return [of.dt_ns, of.limits, couplings, *(of.qubit(name).hamiltonian_parameters() for name in qubits)]

        if physics(device) != physics(self.device):
            raise InputError(
                f"it was made on {self.device.name!r}, whose {'-'.join(qubits)} or limits differ from this device's"
            )


def read_calibration(path: Path) -> StoredCalibration:
    """From the file, or from the folder of a calibration run."""
    path = path / FILE_NAME if path.is_dir() else path
    document = read_json(path, FORMAT)
    try:
        return StoredCalibration(path, Device.model_validate(document.get("device")), document)
    except ValidationError as error:
        raise InputError(f"{path}: device: {error.errors()[0]['msg']}") from None
