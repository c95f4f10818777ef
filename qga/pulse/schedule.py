"""Sampled pulses on ports, and the `qga-pulses/1` document that holds them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from qga.device.device import Device
from qga.pulse.ir import Condition
from qga.support.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

FORMAT = "qga-pulses/1"

Line = Literal["drive", "flux", "coupler", "measure"]
KEYS = (
    *("format", "device", "samples", "plays", "probes", "acquisitions", "conditional_plays"),
    *("input_qubits", "output_qubits", "final_phase", "final_frequency_ghz", "final_frames"),
)
"""Those that the format defines."""


@dataclass(frozen=True, eq=False, slots=True)
class Signal:
    """Adds Re[envelope·exp(j·(phase − 2π·frequency·t))] times the line's operator to H/h.

    `start` counts samples and t nanoseconds, both from the start of the schedule. Flux and couplers have no carrier.
    A probe tone on a `measure` line does not act on the qubit, and its envelope is a fraction of full scale.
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
        return self.start + len(self.envelope_ghz)

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {"port": self.line, "qubits": list(self.qubits), "start": self.start}
        document["i"] = self.envelope_ghz.real.tolist()
        if self.line in ("drive", "measure"):
            document |= {"q": self.envelope_ghz.imag.tolist(), "frequency_ghz": self.frequency_ghz, "phase": self.phase}
        return document | ({"condition": dict(self.condition)} if self.condition else {})


@dataclass(frozen=True)
class Acquisition:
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
class Schedule:
    """A compiled program: all that is needed to replay it on a device.

    Logical qubit k starts on `input_qubits[k]` and ends on `output_qubits[k]`. The realised gate is the
    lab-frame evolution followed by diag(1, exp(j·final_phase)) on each qubit. `labels` are extra keys of the document.
    Each qubit's frame ends at `final_frequency_ghz`. `final_frames` has, by port, any other frame that ends on
    another carrier than it last played.
    """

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
        return self.samples * self.device.dt_ns

    @property
    def qubits(self) -> tuple[str, ...]:
        """Every qubit that takes part, the inputs first. The others start and end in 0."""
        played = (qubit for signal in self.signals for qubit in signal.qubits)
        measured = (acquisition.qubit for acquisition in self.acquisitions)
        return tuple(dict.fromkeys([*self.input_qubits, *self.output_qubits, *played, *measured]))

    def to_json(self) -> dict[str, Any]:
        """The `qga-pulses/1` document. `plays` holds only what always acts on the qubits."""
        for name in self.labels:
            if name in KEYS:
                raise InputError(f"a schedule's label cannot be called {name!r}, which is a key of {FORMAT}")
        frames = {
            "final_frequency_ghz": dict(self.final_frequency_ghz),
            "final_frames": {port: asdict(carrier) for port, carrier in self.final_frames.items()},
        }
        readout = {
            "probes": [signal.to_json() for signal in self.signals if signal.line == "measure"],
            "acquisitions": [asdict(acquisition) for acquisition in self.acquisitions],
            "conditional_plays": [
                signal.to_json() for signal in self.signals if signal.condition and signal.line != "measure"
            ],
        }
        return {
            "format": FORMAT,
            **self.labels,
            "device": self.device.to_json(),
            "samples": self.samples,
            "plays": [signal.to_json() for signal in self.signals if signal.line != "measure" and not signal.condition],
            **{key: entries for key, entries in readout.items() if entries},
            "input_qubits": list(self.input_qubits),
            "output_qubits": list(self.output_qubits),
            "final_phase": {qubit.name: self.final_phase.get(qubit.name, 0.0) for qubit in self.device.qubits},
            **{key: entries for key, entries in frames.items() if entries},
        }

    def to_openpulse(self) -> str:
        """OpenQASM 3 with OpenPulse. Comments state the order of the qubits, the ports' scales and the labels."""
        from qga.pulse.openpulse import program

        return program(self)

    def draw(self, width: int = 100) -> str:
        """Ports against time, as text."""
        from qga.pulse.drawing import as_text

        return as_text(self, width)

    def figure(self) -> Figure:
        """Ports against time, as a plotly figure."""
        from qga.pulse.drawing import as_figure

        return as_figure(self)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.signals)} plays, {self.duration_ns:g} ns on {self.device.name}>"
