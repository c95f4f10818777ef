"""Sampled pulses on ports, and the `qga-pulses/1` document that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from qga.device.device import Device

FORMAT = "qga-pulses/1"

Port = Literal["drive", "flux", "coupler"]


@dataclass(frozen=True, eq=False)
class Play:
    """Adds Re[envelope·exp(j·(phase − 2π·frequency·t))] times the port's operator to H/h.

    `start` counts samples and t nanoseconds, both from the start of the schedule. Only a drive has a carrier.
    """

    port: Port
    qubits: tuple[str, ...]
    start: int
    envelope_ghz: np.ndarray
    frequency_ghz: float = 0.0
    phase: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + len(self.envelope_ghz)

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {"port": self.port, "qubits": list(self.qubits), "start": self.start}
        document["i"] = self.envelope_ghz.real.tolist()
        if self.port == "drive":
            document |= {"q": self.envelope_ghz.imag.tolist(), "frequency_ghz": self.frequency_ghz, "phase": self.phase}
        return document


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """All that is needed to replay a circuit on a device.

    Logical qubit k starts on `input_qubits[k]` and ends on `output_qubits[k]`. The realised gate is the
    lab-frame evolution followed by diag(1, exp(j·final_phase)) on each qubit. `labels` are extra keys of the document.
    """

    device: Device
    samples: int
    plays: tuple[Play, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]
    final_phase: Mapping[str, float]
    labels: Mapping[str, Any] = field(default_factory=dict)

    @property
    def duration_ns(self) -> float:
        return self.samples * self.device.dt_ns

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **self.labels,
            "device": self.device.to_json(),
            "samples": self.samples,
            "plays": [play.to_json() for play in self.plays],
            "input_qubits": list(self.input_qubits),
            "output_qubits": list(self.output_qubits),
            "final_phase": {qubit.name: self.final_phase.get(qubit.name, 0.0) for qubit in self.device.qubits},
        }

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.plays)} plays, {self.duration_ns:g} ns on {self.device.name}>"
