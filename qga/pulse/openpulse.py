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
from qga.pulse.schedule import Acquisition, Carrier, Schedule, Signal
from qga.support.errors import InputError

_ROUNDING_ERROR = 1e-12  # radians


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


def _sample(value: complex) -> str:
    return f"{value.real!r} {'-' if value.imag > 0 else '+'} {abs(value.imag)!r}im"


def _quoted(value: object) -> str:
    """JSON for a comment. Whatever a parser might take for the end of a block or a comment is escaped in strings."""

    def escaped(string: re.Match[str]) -> str:
        return re.sub(r"[{}*]", lambda sign: f"\\u{ord(sign[0]):04x}", string[0])

    return re.sub(r'"(?:[^"\\]|\\.)*"', escaped, json.dumps(value, default=str))


@dataclass
class _Frame:
    """An OpenPulse frame, as the statements so far leave it."""

    name: str
    carrier: Carrier
    clock: int = 0


class _Writer:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._name = _Names()
        self.remarks: list[str] = []
        self.declarations: list[str] = []
        self.statements: list[str] = []
        self.bits: dict[str, str] = {}  # each key's latest variable
        self._frames: dict[str, list[_Frame]] = {}  # by port
        self._scaled: set[str] = set()
        self._waveforms: dict[Hashable, str] = {}
        self._probes: dict[str, Signal] = {}  # each qubit's latest

    def has_port(self, port: str) -> bool:
        return port in self._frames

    def frequency_ghz(self, port: str) -> float:
        return self._frames[port][0].carrier.frequency_ghz

    def _free_frame(self, port: str, start: int, frequency_ghz: float) -> _Frame:
        """A frame plays one pulse at a time, so a port gets another for a pulse that overlaps."""
        if port not in self._frames:
            self.declarations.append(f"port {self._name('port', port)};")
        frames = self._frames.setdefault(port, [])
        for frame in frames:
            if frame.clock <= start:
                return frame
        name = self._name(f"frame{len(frames) + 1}" if frames else "frame", port)
        self.declarations.append(f"frame {name} = newframe({self._name('port', port)}, {frequency_ghz * 1e9!r}, 0.0);")
        frames.append(_Frame(name, Carrier(frequency_ghz, 0.0)))
        return frames[-1]

    def _wait(self, frame: _Frame, until: int) -> None:
        if until > frame.clock:
            self.statements.append(f"delay[{until - frame.clock}dt] {frame.name};")
            frame.clock = until

    def frame_at(self, port: str, start: int, carrier: Carrier) -> _Frame:
        """One of the port's frames, brought to this moment and carrier."""
        frequency_ghz = float(carrier.frequency_ghz)
        frame = self._free_frame(port, start, frequency_ghz)
        self._wait(frame, start)
        phase = frame.carrier.phase
        if frequency_ghz != frame.carrier.frequency_ghz:
            self.statements.append(f"set_frequency({frame.name}, {frequency_ghz * 1e9!r});")
            phase += tau * (frequency_ghz - frame.carrier.frequency_ghz) * start * self._device.dt_ns
        shift = remainder(phase - carrier.phase, tau)
        if abs(shift) > _ROUNDING_ERROR:
            self.statements.append(f"shift_phase({frame.name}, {shift!r});")
        frame.carrier = Carrier(frequency_ghz, carrier.phase)
        return frame

    def _waveform(self, envelope_ghz: np.ndarray, limit_ghz: float) -> str:
        key = id(envelope_ghz), limit_ghz
        if key not in self._waveforms:
            self._waveforms[key] = f"waveform_{len(self._waveforms)}"
            samples = ", ".join(map(_sample, (envelope_ghz / limit_ghz).astype(complex).tolist()))
            self.declarations.append(f"waveform {self._waveforms[key]} = {{{samples}}};")
        return self._waveforms[key]

    def play(self, signal: Signal) -> None:
        port = signal.port or ".".join((signal.line, *signal.qubits))
        limit_ghz = self._device.limit_ghz(signal.line, signal.qubits)
        if limit_ghz < 1e-9:
            raise InputError(f"{port} is played, but device {self._device.name!r} has no {signal.line} control")
        if signal.line == "measure":
            self._probes[signal.qubits[0]] = signal
        elif port not in self._scaled:
            self._scaled.add(port)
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
        probe = self._probes.get(acquisition.qubit)
        frequency_ghz = probe.frequency_ghz if probe else self._device.qubit(acquisition.qubit).readout_ghz
        frame = self.frame_at(f"acquire.{acquisition.qubit}", acquisition.start, Carrier(frequency_ghz, 0.0))
        # A key that is measured again gets a new variable.
        bit = self._name("bit", f"{acquisition.key}_{acquisition.start}", len(self.statements))
        self.bits[acquisition.key] = bit
        self.remarks.append(f"{bit} is the key {_quoted(acquisition.key)}, read from {_quoted(acquisition.qubit)}.")
        self.statements.append(f"bit {bit} = capture({frame.name}, {acquisition.samples}dt);")
        frame.clock += acquisition.samples

    def wait_until(self, end: int) -> None:
        for frames in self._frames.values():
            for frame in frames:
                self._wait(frame, end)


def _finish_frames(writer: _Writer, schedule: Schedule) -> None:
    """Leave each frame as the schedule does, so that whatever is played next follows the last virtual Z."""
    end = schedule.samples
    for qubit in dict.fromkeys([*schedule.qubits, *schedule.final_phase]):
        port = f"drive.{qubit}"
        angle = schedule.final_phase.get(qubit, 0.0)
        frequency_ghz = schedule.final_frequency_ghz.get(qubit)
        if frequency_ghz is None:
            # A file need not give it. The frame's phase at the end is right whichever is taken.
            if not writer.has_port(port) and not angle:
                continue
            frequency_ghz = writer.frequency_ghz(port) if writer.has_port(port) else 0.0
        phase = remainder(tau * frequency_ghz * schedule.duration_ns - angle, tau)
        writer.frame_at(port, end, Carrier(frequency_ghz, phase))
    for port, carrier in schedule.final_frames.items():
        writer.frame_at(port, end, carrier)
    writer.wait_until(end)


def program(schedule: Schedule) -> str:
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
    return "\n".join([*lines, ""])
