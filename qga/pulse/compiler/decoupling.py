"""An optional pass that echoes idle qubits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import pi
from typing import Any

from qga.pulse.compiler.lowering import ApplyGranularity, Broadcast, Canonicalise, CollectFrames
from qga.pulse.compiler.manager import Compilation, PassManager, TransformPass
from qga.pulse.compiler.timing import Place, placed, timeline
from qga.pulse.frames import QubitFrame
from qga.pulse.ir import Acquire, Block, Delay, FrameChange, Instruction
from qga.support.errors import InputError, did_you_mean

# The axes of π pulses that multiply to the identity. In XX the second undoes any amplitude error of the first.
_SEQUENCES = {"XX": (0.0, pi), "XY4": (0.0, pi / 2, 0.0, pi / 2)}


class DynamicalDecoupling(TransformPass):
    """Fills each idle stretch that is long enough with evenly spaced π pulses, which cancel a static detuning.

    It goes after `schedule`. The length of the program does not change.
    """

    name = "dynamical_decoupling"

    def __init__(self, sequence: str = "XX", qubits: Sequence[str] | None = None) -> None:
        if sequence not in _SEQUENCES:
            raise InputError(f"unknown decoupling sequence {sequence!r}{did_you_mean(sequence, _SEQUENCES)}")
        self._axes, self._qubits = _SEQUENCES[sequence], qubits

    def run(self, compilation: Compilation) -> Block:
        program, grid = compilation.program, compilation.device.limits.alignment
        events, busy = list(timeline(program)), defaultdict(list)
        for start, instruction in events:
            for qubit in _disturbed(instruction):
                busy[qubit].append((start, start + instruction.duration))
        for qubit in program.locus if self._qubits is None else map(compilation.builder.topology.name, self._qubits):
            pulses = [self._pulse(compilation, str(qubit), axis) for axis in self._axes]
            length = sum(pulse.duration or 0 for pulse in pulses)
            for begin, end in _gaps(busy[qubit], program.duration or 0):
                spare = end - begin - length
                for number, pulse in enumerate(pulses if spare >= length else ()):
                    start = begin + round(spare * (number + 0.5) / len(pulses) / grid) * grid
                    events += [(start + offset, instruction) for offset, instruction in timeline(pulse)]
                    begin += pulse.duration or 0
        return placed(events, program.duration or 0, program.locus)

    def _pulse(self, compilation: Compilation, qubit: str, axis: float) -> Block:
        inner = Compilation(compilation.builder.get_implementation("prx", qubit)(pi, axis), compilation.builder)
        PassManager([Canonicalise(), CollectFrames(), Broadcast(), ApplyGranularity(), Place()]).run(inner)
        return inner.program


def _disturbed(instruction: Instruction) -> set[Any]:
    """The qubits that are not idle during an instruction. A change of a qubit's frame ends its idling too."""
    if isinstance(instruction, Delay):
        return set()
    if isinstance(instruction, Acquire):
        return {instruction.target.qubit}
    mixed: Any = instruction.target  # type: ignore[union-attr]
    framed = {mixed.frame.qubit} if isinstance(mixed.frame, QubitFrame) else set()
    return framed if isinstance(instruction, FrameChange) else framed | set(mixed.element.qubits)


def _gaps(busy: list[tuple[int, int]], end: int) -> Iterator[tuple[int, int]]:
    free_at = 0
    for start, stop in [*busy, (end, end)]:
        if start > free_at:
            yield free_at, start
        free_at = max(free_at, stop)
