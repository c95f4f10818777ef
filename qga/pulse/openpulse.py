"""A schedule as OpenQASM 3 with the OpenPulse grammar.

OpenPulse's carrier is exp(+j·(2π·f·t + phase)) and ours is its conjugate, so phases and samples are conjugated.
Samples are fractions of the port's limit.
"""

import re
from collections.abc import Hashable
from math import remainder

import numpy as np

from qga.errors import InputError
from qga.pulse.schedule import Acquisition, Schedule, Signal


class _Names:
    """Identifiers that differ, whatever users called their qubits and keys."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self._taken: set[str] = set()

    def __call__(self, prefix: str, text: str) -> str:
        if (prefix, text) not in self._given:
            name = f"{prefix}_{re.sub(r'[^A-Za-z0-9]', '_', text)}"
            while name in self._taken:
                name += f"__{len(self._given)}"
            self._given[prefix, text] = name
            self._taken.add(name)
        return self._given[prefix, text]


def _sample(value: complex) -> str:
    return f"{value.real!r} {'-' if value.imag > 0 else '+'} {abs(value.imag)!r}im"


class _Writer:
    def __init__(self, schedule: Schedule) -> None:
        self._device, self._name = schedule.device, _Names()
        self.declarations: list[str] = []
        self.statements: list[str] = []
        self._frames: dict[str, tuple[int, float, float]] = {}  # each frame's clock, frequency and phase
        self._waveforms: dict[Hashable, str] = {}
        self.bits: dict[str, str] = {}

    def _frame_at(self, port: str, start: int, frequency_ghz: float, phase: float) -> str:
        """The port's frame, brought to this moment and carrier."""
        frame = self._name("frame", port)
        if frame not in self._frames:
            self.declarations.append(f"port {self._name('port', port)};")
            self.declarations.append(
                f"frame {frame} = newframe({self._name('port', port)}, {frequency_ghz * 1e9!r}, 0.0);"
            )
            self._frames[frame] = 0, frequency_ghz, 0.0
        clock, old_ghz, old_phase = self._frames[frame]
        if start > clock:
            self.statements.append(f"delay[{start - clock}dt] {frame};")
        if frequency_ghz != old_ghz:
            self.statements.append(f"set_frequency({frame}, {frequency_ghz * 1e9!r});")
            old_phase += 2 * np.pi * (frequency_ghz - old_ghz) * start * self._device.dt_ns
        if phase != old_phase:
            self.statements.append(f"shift_phase({frame}, {remainder(old_phase - phase, 2 * np.pi)!r});")
        self._frames[frame] = start, frequency_ghz, phase
        return frame

    def _advance(self, frame: str, samples: int) -> None:
        clock, *carrier = self._frames[frame]
        self._frames[frame] = clock + samples, carrier[0], carrier[1]

    def play(self, signal: Signal) -> None:
        limit_ghz = self._device.limit_ghz(signal.line, signal.qubits)
        if limit_ghz < 1e-9:
            raise InputError(f"{signal.port} is played, but device {self._device.name!r} has no {signal.line} control")
        if (key := (id(signal.envelope_ghz), limit_ghz)) not in self._waveforms:
            self._waveforms[key] = f"waveform_{len(self._waveforms)}"
            samples = ", ".join(map(_sample, (signal.envelope_ghz / limit_ghz).astype(complex).tolist()))
            self.declarations.append(f"waveform {self._waveforms[key]} = {{{samples}}};")
        frame = self._frame_at(signal.port, signal.start, signal.frequency_ghz, signal.phase)
        statement, samples_long = f"play({frame}, {self._waveforms[key]});", len(signal.envelope_ghz)
        if signal.condition:
            test = " && ".join(f"{self.bits[name]} == {bit}" for name, bit in signal.condition)
            statement = f"if ({test}) {{ {statement} }} else {{ delay[{samples_long}dt] {frame}; }}"
        self.statements.append(statement)
        self._advance(frame, samples_long)

    def acquire(self, acquisition: Acquisition) -> None:
        frequency_ghz = self._device.qubit(acquisition.qubit).readout_ghz
        frame = self._frame_at(f"acquire.{acquisition.qubit}", acquisition.start, frequency_ghz, 0.0)
        # A key that is measured again gets a new variable.
        bit = self.bits[acquisition.key] = self._name("bit", f"{acquisition.key}_{acquisition.start}")
        self.statements.append(f"bit {bit} = capture({frame}, {acquisition.samples}dt);")
        self._advance(frame, acquisition.samples)

    def wait_until(self, end: int) -> None:
        self.statements += [
            f"delay[{end - clock}dt] {frame};" for frame, (clock, *_) in self._frames.items() if end > clock
        ]


def program(schedule: Schedule) -> str:
    writer = _Writer(schedule)
    events: list[Signal | Acquisition] = [*schedule.signals, *schedule.acquisitions]
    for event in sorted(events, key=lambda event: event.start):
        if isinstance(event, Signal):
            writer.play(event)
        else:
            writer.acquire(event)
    writer.wait_until(schedule.samples)
    externs = ["extern capture(frame, duration) -> bit;"] * bool(writer.bits)
    lines = [
        "OPENQASM 3.0;",
        'defcalgrammar "openpulse";',
        f"// dt = {schedule.device.dt_ns} ns. Samples are fractions of each port's limit.",
        "cal {",
        *(f"    {line}" for line in (*externs, *writer.declarations, *writer.statements)),
        "}",
    ]
    return "\n".join([*lines, ""])
