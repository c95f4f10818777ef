"""A compiled program, and the `qga-pulses/1` document that holds it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from qga.pulse.drawing import as_figure, as_text
from qga.pulse.openpulse import as_openpulse
from qga.pulse.signals import Acquisition, Carrier, Line, SampledProgram, Signal
from qga.support.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Other packages take a schedule's parts from here too.
__all__ = ["FORMAT", "Acquisition", "Carrier", "Line", "Schedule", "Signal"]

FORMAT = "qga-pulses/1"

_FORMAT_KEYS = (
    "format",
    "device",
    "samples",
    "plays",
    "probes",
    "acquisitions",
    "conditional_plays",
    "input_qubits",
    "output_qubits",
    "final_phase",
    "final_frequency_ghz",
    "final_frames",
)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(SampledProgram):
    """A compiled program: all that is needed to replay it on a device.

    `qga.compile` and `read_pulses` give one.

    Attributes:
        device: The device that it is for.
        samples: Its length in samples.
        duration_ns: Its length in nanoseconds.
        signals: The sampled pulses. Each has a `port`, a `start` in samples, an `envelope_ghz` of
            shape (samples,), and its carrier's `frequency_ghz` and `phase`.
        acquisitions: The measurements. Each has a `qubit`, a `start`, `samples` and a `key`.
        qubits: The name of every qubit that takes part, the inputs first.
        input_qubits: Logical qubit k starts on `input_qubits[k]`.
        output_qubits: Logical qubit k ends on `output_qubits[k]`.
        final_phase: In radians, by qubit. The realised gate is the lab-frame evolution followed by
            diag(1, exp(j·final_phase)) on each qubit.
        final_frequency_ghz: The frequency at which each qubit's frame ends.
        final_frames: By port, any other frame that ends on another carrier than it last played.
        labels: Extra keys of the JSON document.

    Example:
        >>> import qga
        >>> from qga.pulse import IQPulse, Program, Qubit, SineSquared
        >>> with Program() as program:
        ...     program.play(IQPulse(SineSquared(16), 0.1), Qubit(0))
        ...     program.delay(8, Qubit(0))
        >>> print(qga.compile(program).draw())
        drive.q1 ▁▁▂▄▅▇████▇▅▄▂▁▁········
                 0                   6 ns
    """

    def to_json(self) -> dict[str, Any]:
        """The `qga-pulses/1` document, which `read_pulses` reads back once it is saved as JSON.

        Its `plays` hold only what always acts on the qubits.

        Raises:
            InputError: A label has the name of one of the format's keys.
        """
        for name in self.labels:
            if name in _FORMAT_KEYS:
                raise InputError(f"a schedule's label cannot be called {name!r}, which is a key of {FORMAT}")
        probes = [signal for signal in self.signals if signal.line == "measure"]
        on_qubits = [signal for signal in self.signals if signal.line != "measure"]
        readout = {
            "probes": [signal.to_json() for signal in probes],
            "acquisitions": [asdict(acquisition) for acquisition in self.acquisitions],
            "conditional_plays": [signal.to_json() for signal in on_qubits if signal.condition],
        }
        frames = {
            "final_frequency_ghz": dict(self.final_frequency_ghz),
            "final_frames": {port: asdict(carrier) for port, carrier in self.final_frames.items()},
        }
        return {
            "format": FORMAT,
            **self.labels,
            "device": self.device.to_json(),
            "samples": self.samples,
            "plays": [signal.to_json() for signal in on_qubits if not signal.condition],
            **{key: entries for key, entries in readout.items() if entries},
            "input_qubits": list(self.input_qubits),
            "output_qubits": list(self.output_qubits),
            "final_phase": {qubit.name: self.final_phase.get(qubit.name, 0.0) for qubit in self.device.qubits},
            **{key: entries for key, entries in frames.items() if entries},
        }

    def to_openpulse(self) -> str:
        """The text of an OpenQASM 3 program with OpenPulse.

        Samples are fractions of each port's limit. They and the phases are conjugated, since
        OpenPulse's carrier rotates the other way. Comments at the top state the order of the
        qubits, the ports' scales and the labels.
        """
        return as_openpulse(self)

    def draw(self, width: int = 100) -> str:
        """Ports against time, as text. Each port's magnitude is scaled to its own peak.

        Args:
            width: The most characters in a line, the port's name included.
        """
        return as_text(self, width)

    def figure(self) -> Figure:
        """Ports against time, as a plotly figure with envelopes in MHz and time in nanoseconds."""
        return as_figure(self)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.signals)} plays, {self.duration_ns:g} ns on {self.device.name}>"
