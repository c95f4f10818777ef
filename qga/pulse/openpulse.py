"""A schedule as OpenQASM 3 with the OpenPulse grammar.

OpenPulse's carrier is exp(+j·(2π·f·t + phase)) and ours is its conjugate, so phases and samples are conjugated.
Samples are fractions of the port's limit.
"""

import json
import re
from collections.abc import Hashable
from dataclasses import dataclass
from math import remainder, tau

import numpy as np

from qga.device.device import Device
from qga.pulse.signals import Acquisition, Carrier, SampledProgram, Signal, native_port
from qga.support.errors import InputError

_ROUNDING_ERROR = 1e-12  # radians
_LEAST_LIMIT_GHZ = 1e-9  # a line with a lower limit counts as absent
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


def as_openpulse(schedule: SampledProgram) -> str:
    """The text of the program. What OpenPulse has no statement for is in the comments at its top."""
    writer = _Writer(schedule.device)
    events: list[Signal | Acquisition] = [*schedule.signals, *schedule.acquisitions]
    for event in sorted(events, key=lambda event: event.start):
        if isinstance(event, Signal):
            writer.play(event)
        else:
            writer.acquire(event)
    _finish_frames(writer, schedule)
    remarks = [
        f"dt = {schedule.device.dt_ns} ns. Samples are fractions of each port's limit.",
        f"device: {_quoted(schedule.device.name)}",
        f"samples: {schedule.samples}",
        "Logical qubit k starts on input_qubits[k] and ends on output_qubits[k].",
        f"input_qubits: {_quoted(schedule.input_qubits)}",
        f"output_qubits: {_quoted(schedule.output_qubits)}",
        *(f"label {_quoted(name)}: {_quoted(value)}" for name, value in schedule.labels.items()),
        *writer.remarks,
    ]
    externs = ["extern capture(frame, duration) -> bit;"] if writer.bits else []
    lines = [
        "OPENQASM 3.0;",
        'defcalgrammar "openpulse";',
        *(f"// {remark}" for remark in remarks),
        "cal {",
        *(f"    {line}" for line in (*externs, *writer.declarations, *writer.statements)),
        "}",
    ]
    return "\n".join(lines) + "\n"


class _Names:
    """Identifiers that differ, whatever users called their qubits and keys."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self._taken: set[str] = set()

    def __call__(self, prefix: str, text: str, occurrence: int = 0) -> str:
        key = prefix, text, occurrence
        if key not in self._given:
            name = f"{prefix}_{re.sub(r'[^A-Za-z0-9]', '_', text)}"
            while name in self._taken:
                name += f"__{len(self._given)}"
            self._given[key] = name
            self._taken.add(name)
        return self._given[key]


def _conjugate_literal(value: complex) -> str:
    sign = "-" if value.imag > 0 else "+"
    return f"{value.real!r} {sign} {abs(value.imag)!r}im"


def _quoted(value: object) -> str:
    """JSON for a comment. Whatever a parser might take for the end of a block or a comment is escaped in strings."""

    def escaped(string: re.Match[str]) -> str:
        return re.sub(r"[{}*]", lambda sign: f"\\u{ord(sign[0]):04x}", string[0])

    return _JSON_STRING.sub(escaped, json.dumps(value, default=str))


@dataclass
class _Frame:
    """An OpenPulse frame, as the statements so far leave it."""

    name: str
    carrier: Carrier
    clock: int = 0  # in samples


class _Writer:
    """Collects the lines of a program from plays and acquisitions, which must come in order of start."""

    def __init__(self, device: Device) -> None:
        self.remarks: list[str] = []
        self.declarations: list[str] = []
        self.statements: list[str] = []
        self.bits: dict[str, str] = {}  # each key's latest variable
        self._device = device
        self._name = _Names()
        self._frames: dict[str, list[_Frame]] = {}  # by port
        self._described_ports: set[str] = set()
        self._waveforms: dict[Hashable, str] = {}
        self._probes: dict[str, Signal] = {}  # each qubit's latest

    def play(self, signal: Signal) -> None:
        port = signal.port or native_port(signal.line, signal.qubits)
        limit_ghz = self._device.limit_ghz(signal.line, signal.qubits)
        if limit_ghz < _LEAST_LIMIT_GHZ:
            raise InputError(f"{port} is played, but device {self._device.name!r} has no {signal.line} control")
        if signal.line == "measure":
            self._probes[signal.qubits[0]] = signal
        elif port not in self._described_ports:
            self._described_ports.add(port)
            line = f"the {signal.line} line of {_quoted(signal.qubits)}"
            self.remarks.append(f"{self._name('port', port)} is on {line}, where 1 is {limit_ghz} GHz.")
        waveform = self._waveform(signal.envelope_ghz, limit_ghz)
        frame = self.frame_at(port, signal.start, Carrier(signal.frequency_ghz, signal.phase))
        statement = f"play({frame.name}, {waveform});"
        if signal.condition:
            test = " && ".join(f"{self.bits[key]} == {bit}" for key, bit in signal.condition)
            wait = f"delay[{signal.stop - signal.start}dt] {frame.name};"
            statement = f"if ({test}) {{ {statement} }} else {{ {wait} }}"
        self.statements.append(statement)
        frame.clock = signal.stop

    def acquire(self, acquisition: Acquisition) -> None:
        """It listens at the carrier of the qubit's latest probe tone, or else at its resonator's frequency."""
        qubit = acquisition.qubit
        probe = self._probes.get(qubit)
        frequency_ghz = probe.frequency_ghz if probe else self._device.qubit(qubit).readout_ghz
        frame = self.frame_at(f"acquire.{qubit}", acquisition.start, Carrier(frequency_ghz, 0.0))
        # A key that is measured again gets a new variable.
        bit = self._name("bit", f"{acquisition.key}_{acquisition.start}", occurrence=len(self.statements))
        self.bits[acquisition.key] = bit
        self.remarks.append(f"{bit} is the key {_quoted(acquisition.key)}, read from {_quoted(qubit)}.")
        self.statements.append(f"bit {bit} = capture({frame.name}, {acquisition.samples}dt);")
        frame.clock += acquisition.samples

    def frame_at(self, port: str, start: int, carrier: Carrier) -> _Frame:
        """One of the port's frames, brought to this moment and carrier."""
        frequency_ghz = float(carrier.frequency_ghz)
        frame = self._free_frame(port, start, frequency_ghz)
        self._wait(frame, start)
        phase = frame.carrier.phase
        if frequency_ghz != frame.carrier.frequency_ghz:
            self.statements.append(f"set_frequency({frame.name}, {frequency_ghz * 1e9!r});")
            # The frame stays continuous at this moment, which moves its phase at t = 0.
            phase += tau * (frequency_ghz - frame.carrier.frequency_ghz) * start * self._device.dt_ns
        shift = remainder(phase - carrier.phase, tau)
        if abs(shift) > _ROUNDING_ERROR:
            self.statements.append(f"shift_phase({frame.name}, {shift!r});")
        frame.carrier = Carrier(frequency_ghz, carrier.phase)
        return frame

    def wait_until(self, end: int) -> None:
        for frames in self._frames.values():
            for frame in frames:
                self._wait(frame, end)

    def frequency_ghz(self, port: str) -> float | None:
        """The present frequency of the port's first frame, if it has one."""
        frames = self._frames.get(port)
        return frames[0].carrier.frequency_ghz if frames else None

    def _free_frame(self, port: str, start: int, frequency_ghz: float) -> _Frame:
        """A frame plays one pulse at a time, so a port gets another for a pulse that overlaps."""
        port_name = self._name("port", port)
        if port not in self._frames:
            self.declarations.append(f"port {port_name};")
        frames = self._frames.setdefault(port, [])
        for frame in frames:
            if frame.clock <= start:
                return frame
        prefix = f"frame{len(frames) + 1}" if frames else "frame"
        name = self._name(prefix, port)
        self.declarations.append(f"frame {name} = newframe({port_name}, {frequency_ghz * 1e9!r}, 0.0);")
        frames.append(_Frame(name, Carrier(frequency_ghz, 0.0)))
        return frames[-1]

    def _wait(self, frame: _Frame, until: int) -> None:
        if until > frame.clock:
            self.statements.append(f"delay[{until - frame.clock}dt] {frame.name};")
            frame.clock = until

    def _waveform(self, envelope_ghz: np.ndarray, limit_ghz: float) -> str:
        """Its name. An envelope that several signals share is declared once."""
        key = id(envelope_ghz), limit_ghz
        if key not in self._waveforms:
            name = f"waveform_{len(self._waveforms)}"
            fractions = (envelope_ghz / limit_ghz).astype(complex).tolist()
            samples = ", ".join(map(_conjugate_literal, fractions))
            self.declarations.append(f"waveform {name} = {{{samples}}};")
            self._waveforms[key] = name
        return self._waveforms[key]


def _finish_frames(writer: _Writer, schedule: SampledProgram) -> None:
    """Leave each frame as the schedule does, so that whatever is played next follows the last virtual Z."""
    end = schedule.samples
    for qubit in dict.fromkeys([*schedule.qubits, *schedule.final_phase]):
        port = native_port("drive", (qubit,))
        angle = schedule.final_phase.get(qubit, 0.0)
        # A file need not give the frequency. The frame's phase at the end is right whichever is taken.
        frequency_ghz = schedule.final_frequency_ghz.get(qubit, writer.frequency_ghz(port))
        if frequency_ghz is None:
            if not angle:
                continue
            frequency_ghz = 0.0
        phase = remainder(tau * frequency_ghz * schedule.duration_ns - angle, tau)
        writer.frame_at(port, end, Carrier(frequency_ghz, phase))
    for port, carrier in schedule.final_frames.items():
        writer.frame_at(port, end, carrier)
    writer.wait_until(end)
