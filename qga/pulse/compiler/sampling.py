"""From timed instructions to samples on ports."""

from dataclasses import dataclass, replace
from math import remainder, tau

import numpy as np

from qga.pulse.compiler.manager import AnalysisPass, Compilation
from qga.pulse.compiler.ports import line_of
from qga.pulse.compiler.timing import timeline
from qga.pulse.frames import ExchangeFrame, GenericFrame, MeasurementFrame, MixedFrame, QubitFrame, drive_of
from qga.pulse.ir import Acquire, FrameChange, Play, SetFrequency, SetPhase, ShiftFrequency
from qga.pulse.schedule import Acquisition, Carrier, Line, Schedule, Signal
from qga.support.errors import InputError


@dataclass(slots=True)
class _Oscillator:
    """A mixed frame's carrier, exp(j·(phase + offset − 2π·frequency·t))."""

    line: Line
    qubits: tuple[str, ...]
    limit_ghz: float
    frequency_ghz: float
    phase: float
    offset: float = 0.0  # keeps the carrier continuous when its frequency changes

    def angle(self, time_ns: float) -> float:
        """How far the frame has turned; undoing that takes a qubit from the lab frame into its own."""
        return remainder(tau * self.frequency_ghz * time_ns - self.phase - self.offset, tau)

    def phase_with(self, pulse_phase: float) -> float:
        """The carrier's phase at time 0, turned by a pulse's own."""
        return remainder(self.phase + self.offset + pulse_phase, tau)

    def change(self, instruction: FrameChange, time_ns: float) -> None:
        if isinstance(instruction, SetFrequency | ShiftFrequency):
            shift_ghz = float(instruction.value) - self.frequency_ghz * isinstance(instruction, SetFrequency)
            self.frequency_ghz += shift_ghz
            self.offset += tau * shift_ghz * time_ns
            if not 0 < self.frequency_ghz < 1000:
                raise InputError(f"{instruction}: the frame's frequency would be {self.frequency_ghz:g} GHz")
        else:
            self.phase = remainder(float(instruction.value) + self.phase * (not isinstance(instruction, SetPhase)), tau)


class _Oscillators(dict[MixedFrame, _Oscillator]):
    def __init__(self, compilation: Compilation) -> None:
        self._builder, self._device = compilation.builder, compilation.device

    def __missing__(self, mixed: MixedFrame) -> _Oscillator:
        frame, (line, qubits) = mixed.frame, line_of(mixed)
        frequency_ghz, phase = 0.0, 0.0
        if isinstance(frame, QubitFrame):
            frequency_ghz = self._builder.get_frequency_ghz(frame.qubit)
        elif isinstance(frame, MeasurementFrame):
            frequency_ghz = self._device.qubit(str(frame.qubit)).readout_ghz
        elif isinstance(frame, GenericFrame):
            frequency_ghz, phase = float(frame.frequency_ghz), float(frame.phase)
        self[mixed] = _Oscillator(line, qubits, self._device.limit_ghz(line, qubits), frequency_ghz, phase)
        return self[mixed]


class Sample(AnalysisPass):
    """The `Schedule`: every frame change is folded into the frequency and phase of the plays after it."""

    name = "sample"

    def run(self, compilation: Compilation) -> Schedule:
        program, device, ports = compilation.program, compilation.device, compilation.properties["map_ports"]
        oscillators, signals, acquisitions = _Oscillators(compilation), [], []
        envelopes: dict[tuple[int, int, float], np.ndarray] = {}
        for start, instruction in timeline(program):
            if isinstance(instruction, FrameChange):
                oscillators[instruction.target].change(instruction, start * device.dt_ns)  # type: ignore[index]
            elif isinstance(instruction, Acquire):
                acquisitions.append(
                    Acquisition(str(instruction.target.qubit), start, instruction.duration, instruction.key)
                )
            elif isinstance(instruction, Play):
                carrier, pulse = oscillators[instruction.target], instruction.pulse  # type: ignore[index]
                if (key := (id(pulse), instruction.padding, carrier.limit_ghz)) not in envelopes:
                    envelope = carrier.limit_ghz * pulse.envelope()
                    envelopes[key] = np.pad(envelope, (0, instruction.padding)) if instruction.padding else envelope
                phase = carrier.phase_with(float(getattr(pulse, "phase", 0.0)))
                envelope = envelopes[key]
                if isinstance(getattr(instruction.target, "frame", None), ExchangeFrame):
                    first, second = (
                        oscillators[drive_of(qubit)].angle(start * device.dt_ns) for qubit in carrier.qubits
                    )
                    envelope, phase = (envelope * np.exp(1j * (phase - first + second))).real, 0.0
                signals.append(
                    Signal(
                        carrier.line,
                        carrier.qubits,
                        start,
                        envelope,
                        carrier.frequency_ghz,
                        phase,
                        instruction.condition,
                        ports[instruction.target],
                    )
                )
        samples = program.duration or 0
        used = compilation.builder.topology.in_order(map(str, program.locus))
        qubits = tuple(dict.fromkeys([*compilation.properties.get("layout", ()), *used]))
        final_phase = {qubit: oscillators[drive_of(qubit)].angle(samples * device.dt_ns) for qubit in qubits}
        return Schedule(
            device,
            samples,
            tuple(signals),
            qubits,
            qubits,
            final_phase,
            tuple(acquisitions),
            final_frequency_ghz={qubit: oscillators[drive_of(qubit)].frequency_ghz for qubit in qubits},
            final_frames=_final_frames(ports, oscillators, signals),
        )


def _final_frames(ports: dict[MixedFrame, str], oscillators: _Oscillators, signals: list[Signal]) -> dict[str, Carrier]:
    """By port, the frames besides the qubits' own that end on another carrier than they last played."""
    last_played = {signal.port: signal for signal in signals}
    frames = {}
    for mixed, port in ports.items():
        oscillator = oscillators[mixed]
        if oscillator.line in ("flux", "coupler") or mixed == drive_of(oscillator.qubits[0]):
            continue
        final = Carrier(oscillator.frequency_ghz, oscillator.phase_with(0.0))
        if final != Carrier(last_played[port].frequency_ghz, last_played[port].phase):
            frames[port] = final
    return frames


class ShareWaveforms(AnalysisPass):
    """The schedule with equal envelopes held once, as an instrument's waveform memory would hold them."""

    name = "share_waveforms"

    def run(self, compilation: Compilation) -> Schedule:
        schedule: Schedule = compilation.properties["sample"]
        by_content: dict[tuple[str, bytes], np.ndarray] = {}
        by_identity: dict[int, np.ndarray] = {}
        signals = []
        for signal in schedule.signals:
            own = signal.envelope_ghz
            if id(own) not in by_identity:
                by_identity[id(own)] = by_content.setdefault((own.dtype.char, own.tobytes()), own)
            signals.append(
                signal if by_identity[id(own)] is own else replace(signal, envelope_ghz=by_identity[id(own)])
            )
        return replace(schedule, signals=tuple(signals))
