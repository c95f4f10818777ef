"""From timed instructions to samples on ports."""

from dataclasses import dataclass, replace
from math import remainder, tau

import numpy as np

from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import AnalysisPass, Compilation
from qga.pulse.compiler.ports import line_of
from qga.pulse.compiler.timing import timeline
from qga.pulse.frames import (
    MAX_FREQUENCY_GHZ,
    ExchangeFrame,
    GenericFrame,
    MeasurementFrame,
    MixedFrame,
    QubitFrame,
    drive_of,
)
from qga.pulse.ir import Acquire, FrameChange, Play, SetFrequency, SetPhase, ShiftFrequency
from qga.pulse.pulses import IQPulse
from qga.pulse.schedule import Schedule
from qga.pulse.signals import Acquisition, Carrier, Line, Signal
from qga.support.errors import InputError


class Sample(AnalysisPass):
    """The `Schedule`: every frame change is folded into the frequency and phase of the plays after it."""

    name = "sample"

    def run(self, compilation: Compilation) -> Schedule:
        program = compilation.program
        device = compilation.device
        sampler = _Sampler(compilation.builder, compilation.properties["map_ports"])
        acquisitions = []
        for start, instruction in timeline(program):
            if isinstance(instruction, Play):
                sampler.play(start, instruction, instruction.target)  # type: ignore[arg-type]
            elif isinstance(instruction, FrameChange):
                sampler.oscillators[instruction.target].change(instruction, start * device.dt_ns)  # type: ignore[index]
            elif isinstance(instruction, Acquire):
                qubit = str(instruction.target.qubit)
                acquisitions.append(Acquisition(qubit, start, instruction.duration, instruction.key))

        samples = program.duration or 0
        logical = compilation.properties.get("layout", ())
        used = compilation.builder.topology.in_order(map(str, program.locus))
        qubits = tuple(dict.fromkeys([*logical, *used]))
        drives = {qubit: sampler.oscillators[drive_of(qubit)] for qubit in qubits}
        return Schedule(
            device=device,
            samples=samples,
            signals=tuple(sampler.signals),
            input_qubits=qubits,
            output_qubits=qubits,
            final_phase={qubit: drive.angle(samples * device.dt_ns) for qubit, drive in drives.items()},
            acquisitions=tuple(acquisitions),
            final_frequency_ghz={qubit: drive.frequency_ghz for qubit, drive in drives.items()},
            final_frames=sampler.final_frames(),
        )


class ShareWaveforms(AnalysisPass):
    """The schedule with equal envelopes held once, as an instrument's waveform memory would hold them."""

    name = "share_waveforms"

    def run(self, compilation: Compilation) -> Schedule:
        schedule: Schedule = compilation.properties["sample"]
        by_content: dict[tuple[str, bytes], np.ndarray] = {}
        by_identity: dict[int, np.ndarray] = {}  # so that each array's bytes are read only once
        signals = []
        for signal in schedule.signals:
            own = signal.envelope_ghz
            if id(own) not in by_identity:
                content = own.dtype.char, own.tobytes()
                by_identity[id(own)] = by_content.setdefault(content, own)
            shared = by_identity[id(own)]
            signals.append(signal if shared is own else replace(signal, envelope_ghz=shared))
        return replace(schedule, signals=tuple(signals))


@dataclass(slots=True)
class _Oscillator:
    """A mixed frame's carrier, exp(j·(phase + offset − 2π·frequency·t))."""

    line: Line
    qubits: tuple[str, ...]
    limit_ghz: float
    frequency_ghz: float = 0.0
    phase: float = 0.0
    offset: float = 0.0  # keeps the carrier continuous when its frequency changes

    def angle(self, time_ns: float) -> float:
        """How far the frame has rotated; undoing that takes a qubit from the lab frame into its own."""
        return remainder(tau * self.frequency_ghz * time_ns - self.phase - self.offset, tau)

    def phase_with(self, pulse_phase: float) -> float:
        """The carrier's phase at time 0, plus a pulse's own."""
        return remainder(self.phase + self.offset + pulse_phase, tau)

    def change(self, instruction: FrameChange, time_ns: float) -> None:
        value = float(instruction.value)
        if isinstance(instruction, SetFrequency | ShiftFrequency):
            shift_ghz = value - self.frequency_ghz if isinstance(instruction, SetFrequency) else value
            self.frequency_ghz += shift_ghz
            self.offset += tau * shift_ghz * time_ns
            if not 0 < self.frequency_ghz < MAX_FREQUENCY_GHZ:
                raise InputError(f"{instruction}: the frame's frequency would be {self.frequency_ghz:g} GHz")
        elif isinstance(instruction, SetPhase):
            self.phase = remainder(value, tau)
        else:
            self.phase = remainder(value + self.phase, tau)


class _Oscillators(dict[MixedFrame, _Oscillator]):
    """Each mixed frame's oscillator, which is made when it is first looked up."""

    def __init__(self, builder: ScheduleBuilder) -> None:
        self._builder = builder

    def __missing__(self, mixed: MixedFrame) -> _Oscillator:
        device = self._builder.device
        line, qubits = line_of(mixed)
        oscillator = _Oscillator(line, qubits, device.limit_ghz(line, qubits))
        frame = mixed.frame
        if isinstance(frame, QubitFrame):
            oscillator.frequency_ghz = self._builder.get_frequency_ghz(frame.qubit)
        elif isinstance(frame, MeasurementFrame):
            oscillator.frequency_ghz = device.qubit(str(frame.qubit)).readout_ghz
        elif isinstance(frame, GenericFrame):
            oscillator.frequency_ghz = float(frame.frequency_ghz)
            oscillator.phase = float(frame.phase)
        self[mixed] = oscillator
        return oscillator


class _Sampler:
    """Turns plays into signals, on the carriers that the oscillators have at that moment."""

    def __init__(self, builder: ScheduleBuilder, ports: dict[MixedFrame, str]) -> None:
        self.oscillators = _Oscillators(builder)
        self.signals: list[Signal] = []
        self._ports = ports
        self._dt_ns = builder.device.dt_ns
        self._envelopes: dict[tuple[int, int, float], np.ndarray] = {}

    def play(self, start: int, play: Play, mixed: MixedFrame) -> None:
        oscillator = self.oscillators[mixed]
        envelope_ghz = self._envelope_ghz(play, oscillator.limit_ghz)
        pulse_phase = float(play.pulse.phase) if isinstance(play.pulse, IQPulse) else 0.0
        phase = oscillator.phase_with(pulse_phase)
        if isinstance(mixed.frame, ExchangeFrame):
            # A coupler has no carrier, so the phase between its qubits' frames goes into the samples.
            drives = [self.oscillators[drive_of(qubit)] for qubit in oscillator.qubits]
            first, second = (drive.angle(start * self._dt_ns) for drive in drives)
            envelope_ghz = (envelope_ghz * np.exp(1j * (phase - first + second))).real
            phase = 0.0
        signal = Signal(
            oscillator.line,
            oscillator.qubits,
            start,
            envelope_ghz,
            oscillator.frequency_ghz,
            phase,
            play.condition,
            self._ports[mixed],
        )
        self.signals.append(signal)

    def final_frames(self) -> dict[str, Carrier]:
        """By port, the frames besides the qubits' own that end on another carrier than they last played."""
        last_played = {signal.port: signal for signal in self.signals}
        frames = {}
        for mixed, port in self._ports.items():
            oscillator = self.oscillators[mixed]
            if oscillator.line in ("flux", "coupler") or mixed == drive_of(oscillator.qubits[0]):
                continue
            final = Carrier(oscillator.frequency_ghz, oscillator.phase_with(0.0))
            if final != Carrier(last_played[port].frequency_ghz, last_played[port].phase):
                frames[port] = final
        return frames

    def _envelope_ghz(self, play: Play, limit_ghz: float) -> np.ndarray:
        key = id(play.pulse), play.padding, limit_ghz
        if key not in self._envelopes:
            envelope_ghz = limit_ghz * play.pulse.envelope()
            if play.padding:
                envelope_ghz = np.pad(envelope_ghz, (0, play.padding))
            self._envelopes[key] = envelope_ghz
        return self._envelopes[key]
