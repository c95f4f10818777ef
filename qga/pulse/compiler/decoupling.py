"""An optional pass that echoes idle qubits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import pi
from typing import cast

from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.lowering import ApplyGranularity, Broadcast, Canonicalise, CollectFrames
from qga.pulse.compiler.manager import Compilation, PassManager, TransformPass
from qga.pulse.compiler.ordering import Lowered, acted_on
from qga.pulse.compiler.timing import Event, Place, placed, timeline
from qga.pulse.frames import MixedFrame, QubitFrame, QubitId
from qga.pulse.ir import Acquire, Block, Delay, FrameChange
from qga.support.errors import InputError, did_you_mean

# The axes of π pulses that multiply to the identity. In XX the second undoes any amplitude error of the first.
_SEQUENCES = {"XX": (0.0, pi), "XY4": (0.0, pi / 2, 0.0, pi / 2)}

_Span = tuple[int, int]  # a first sample, and the one after the last


class DynamicalDecoupling(TransformPass):
    """Fills each idle stretch that is long enough with evenly spaced π pulses, which cancel a static detuning.

    A stretch must be at least twice as long as the pulses. The length of the program does not
    change. Insert it after the pass `schedule`.

    Args:
        sequence: `"XX"` for two pulses in each stretch, or `"XY4"` for four.
        qubits: The names of the qubits to decouple, by default all that the program uses.

    Example:
        >>> from qga.pulse import DynamicalDecoupling, default_passes
        >>> passes = default_passes().insert_after("schedule", DynamicalDecoupling("XY4"))
    """

    name = "dynamical_decoupling"

    def __init__(self, sequence: str = "XX", qubits: Sequence[str] | None = None) -> None:
        if sequence not in _SEQUENCES:
            raise InputError(f"unknown decoupling sequence {sequence!r}{did_you_mean(sequence, _SEQUENCES)}")
        self._axes = _SEQUENCES[sequence]
        self._qubits = qubits

    def run(self, compilation: Compilation) -> Block:
        program = compilation.program
        builder = compilation.builder
        duration = program.duration or 0
        grid = compilation.device.limits.alignment

        events = list(timeline(program))
        busy: defaultdict[QubitId, list[_Span]] = defaultdict(list)
        for start, instruction in events:
            for qubit in _disturbed(instruction):
                busy[qubit].append((start, start + instruction.duration))

        qubits = program.locus if self._qubits is None else self._qubits
        for qubit in builder.topology.in_order(map(builder.topology.name, qubits)):
            pulses = [_scheduled_pi_pulse(builder, str(qubit), axis) for axis in self._axes]
            for gap in _gaps(busy[qubit], duration):
                events += _spread(pulses, gap, grid)
        return placed(events, duration, program.locus)


def _scheduled_pi_pulse(builder: ScheduleBuilder, qubit: str, axis: float) -> Block:
    box = builder.get_implementation("prx", qubit)(pi, axis)
    compilation = Compilation(box, builder)
    PassManager([Canonicalise(), CollectFrames(), Broadcast(), ApplyGranularity(), Place()]).run(compilation)
    return compilation.program


def _disturbed(instruction: Lowered) -> set[QubitId]:
    """The qubits that are not idle during an instruction. A change of a qubit's frame ends its idling too."""
    if isinstance(instruction, Delay):
        return set()
    if isinstance(instruction, Acquire):
        return {instruction.target.qubit}
    mixed = cast(MixedFrame, instruction.target)
    if isinstance(instruction, FrameChange):
        return {mixed.frame.qubit} if isinstance(mixed.frame, QubitFrame) else set()
    return acted_on(mixed)


def _gaps(busy: list[_Span], end: int) -> Iterator[_Span]:
    free_at = 0
    for start, stop in [*busy, (end, end)]:
        if start > free_at:
            yield free_at, start
        free_at = max(free_at, stop)


def _spread(pulses: list[Block], gap: _Span, grid: int) -> Iterator[Event]:
    """The pulses at equal distances in the gap, with half a distance at each end. Nothing, if it is too short."""
    earliest, end = gap
    length = sum(pulse.duration or 0 for pulse in pulses)
    spare = end - earliest - length
    if spare < length:  # they may fill half of the gap at most
        return
    for number, pulse in enumerate(pulses):
        idle_before = spare * (number + 0.5) / len(pulses)
        start = earliest + round(idle_before / grid) * grid
        for offset, instruction in timeline(pulse):
            yield start + offset, instruction
        earliest += pulse.duration or 0
