"""Sampled pulses on ports, as plain values. The drawings and exports read them, and `Schedule` offers those."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from qga.device.device import Device
from qga.pulse.ir import Condition

Line = Literal["drive", "flux", "coupler", "measure"]


@dataclass(frozen=True, eq=False, slots=True)
class Signal:
    """One pulse. It adds Re[envelope·exp(j·(phase − 2π·frequency·t))] times its line's operator to H/h.

    The time t is in nanoseconds from the start of the schedule.

    Attributes:
        line: The kind of physical line. A probe tone on a `measure` line does not act on the qubit.
        qubits: The name of the line's qubit, or a coupler's two.
        start: Its first sample, counted from the start of the schedule.
        envelope_ghz: Shape (samples,). For a probe tone it is a fraction of full scale instead.
        frequency_ghz: The carrier's frequency. Flux and couplers have no carrier, so it is 0 there.
        phase: The carrier's phase at t = 0, in radians.
        condition: Pairs of a measurement key and the bit that it must hold for the pulse to play.
        port: The output that plays it, such as `drive.q1`. Several ports may add up on one line.
    """

    line: Line
    qubits: tuple[str, ...]
    start: int
    envelope_ghz: np.ndarray
    frequency_ghz: float = 0.0
    phase: float = 0.0
    condition: Condition = ()
    port: str = ""

    @property
    def stop(self) -> int:
        """The sample after its last."""
        return self.start + len(self.envelope_ghz)

    def to_json(self) -> dict[str, Any]:
        """Its entry in a `qga-pulses/1` document, where `port` is the line."""
        entry: dict[str, Any] = {
            "port": self.line,
            "qubits": list(self.qubits),
            "start": self.start,
            "i": self.envelope_ghz.real.tolist(),
        }
        if self.line in ("drive", "measure"):
            entry["q"] = self.envelope_ghz.imag.tolist()
            entry["frequency_ghz"] = self.frequency_ghz
            entry["phase"] = self.phase
        if self.condition:
            entry["condition"] = dict(self.condition)
        return entry


@dataclass(frozen=True)
class Acquisition:
    """A measurement of `qubit` that lasts `samples` from the sample `start`. Its bit is kept under `key`."""

    qubit: str
    start: int
    samples: int
    key: str


@dataclass(frozen=True)
class Carrier:
    """exp(j·(phase − 2π·frequency·t)), with t in nanoseconds from the start of the schedule."""

    frequency_ghz: float
    phase: float


@dataclass(frozen=True, eq=False, repr=False)
class SampledProgram:
    """The contents of a `Schedule`, which documents each field."""

    device: Device
    samples: int
    signals: tuple[Signal, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]
    final_phase: Mapping[str, float]
    acquisitions: tuple[Acquisition, ...] = ()
    labels: Mapping[str, Any] = field(default_factory=dict)
    final_frequency_ghz: Mapping[str, float] = field(default_factory=dict)
    final_frames: Mapping[str, Carrier] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The compiler lists a circuit's own qubits first, and then any others that its gates play on.
        # Those have no place among the circuit's outputs, so they are not logical qubits.
        object.__setattr__(self, "input_qubits", self.input_qubits[: len(self.output_qubits)])

    @property
    def duration_ns(self) -> float:
        """The length in nanoseconds."""
        return self.samples * self.device.dt_ns

    @property
    def qubits(self) -> tuple[str, ...]:
        """Every qubit that takes part, the inputs first. The others start and end in 0."""
        played = (qubit for signal in self.signals for qubit in signal.qubits)
        measured = (acquisition.qubit for acquisition in self.acquisitions)
        return tuple(dict.fromkeys([*self.input_qubits, *self.output_qubits, *played, *measured]))


def native_port(line: Line, qubits: tuple[str, ...]) -> str:
    """The name of a line's own port, such as `drive.q1` or `coupler.q1.q2`."""
    return ".".join((line, *qubits))
