"""Writing a pulse program with `with` blocks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self, cast

from qga.pulse import ir
from qga.pulse.frames import AcquireChannel, Element, Frame, MixedFrame, Qubit, QubitId
from qga.pulse.ir import Alignment, Block, FrameTarget, Instruction, PlayTarget
from qga.pulse.pulses import IQPulse, RealPulse
from qga.support.errors import InputError


class Program:
    """A pulse program for any device: qubits can be virtual, and gates are called by name.

    Each method appends one instruction. A change of frequency or phase takes no time. On a frame it
    reaches all of that frame's mixed frames, and on a mixed frame or a channel only that one.

    Args:
        alignment: The rule for the outermost block: `"left"`, `"right"` or `"sequential"`.

    Example:
        >>> from math import pi
        >>> from qga.pulse import Program, Qubit
        >>> with Program() as ramsey:
        ...     ramsey.gate("prx", 0, angle=pi / 2)
        ...     ramsey.delay(400, Qubit(0))
        ...     ramsey.gate("prx", 0, angle=pi / 2)
        >>> ramsey.block
        <Block: 3 children, left>
    """

    def __init__(self, alignment: Alignment = "left") -> None:
        self._alignment = Block((), alignment).alignment  # `Block` refuses an unknown one
        # The children of each block that is being written, the outermost first.
        self._open: list[list[Instruction | Block]] = [[]]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    @property
    def block(self) -> Block:
        """All that has been written so far. No nested `with` block may be open."""
        if len(self._open) > 1:
            raise InputError("the program is used while one of its alignment blocks is still open")
        return Block(tuple(self._open[0]), self._alignment)

    def add(self, item: Instruction | Block | Program) -> None:
        """Append an instruction, a block such as a gate's `TimeBox`, or another program as it stands."""
        self._open[-1].append(item.block if isinstance(item, Program) else item)

    def play(self, pulse: IQPulse | RealPulse, target: PlayTarget, frame: Frame | None = None) -> None:
        """Play a pulse.

        Args:
            pulse: What to play.
            target: An element, a mixed frame or a channel.
            frame: The carrier, if `target` is an element. By default an `IQPulse` goes to the
                qubit's own frame and a `RealPulse` to baseband.
        """
        self.add(ir.Play(pulse, _in_frame(target, frame)))

    def delay(self, samples: int, target: PlayTarget, frame: Frame | None = None) -> None:
        """Wait.

        Args:
            samples: How long.
            target: An element, a mixed frame or a channel.
            frame: Which of an element's mixed frames waits. By default they all do.
        """
        self.add(ir.Delay(samples, _in_frame(target, frame)))

    def acquire(self, samples: int, target: Qubit | AcquireChannel, key: str) -> None:
        """Measure a qubit. Unlike the gate `measure`, this plays no probe tone.

        Args:
            samples: How long to listen.
            target: The qubit.
            key: The name under which the bit is kept.
        """
        self.add(ir.Acquire(samples, target, key))

    def set_frequency(self, frequency_ghz: float, target: FrameTarget) -> None:
        """Set the frequency of a frame, a mixed frame or a channel. The carrier stays continuous."""
        self.add(ir.SetFrequency(frequency_ghz, target))

    def shift_frequency(self, shift_ghz: float, target: FrameTarget) -> None:
        """Add to the frequency of a frame, a mixed frame or a channel. The carrier stays continuous."""
        self.add(ir.ShiftFrequency(shift_ghz, target))

    def set_phase(self, phase: float, target: FrameTarget) -> None:
        """Set the phase of a frame, a mixed frame or a channel, in radians ahead of the running carrier."""
        self.add(ir.SetPhase(phase, target))

    def shift_phase(self, shift: float, target: FrameTarget) -> None:
        """Add to the phase of a frame, a mixed frame or a channel, in radians."""
        self.add(ir.ShiftPhase(shift, target))

    def gate(self, op: str, *qubits: QubitId, impl_name: str | None = None, **arguments: Any) -> None:
        """Play a calibrated operation, as in `gate("prx", 0, angle=pi)`.

        Args:
            op: The operation's name.
            *qubits: Its locus, with each qubit by number or by name.
            impl_name: The implementation, by default the locus's own.
            **arguments: The operation's arguments. Angles are in radians.
        """
        self.add(ir.Call(op, qubits, arguments, impl_name))

    def left(self) -> AbstractContextManager[None]:
        """Open a `with` block in which everything starts as early as it can."""
        return self._nested("left")

    def right(self) -> AbstractContextManager[None]:
        """Open a `with` block in which everything starts as late as it can."""
        return self._nested("right")

    def sequential(self) -> AbstractContextManager[None]:
        """Open a `with` block in which each thing starts when the one before it ends."""
        return self._nested("sequential")

    def equispaced(self, samples: int) -> AbstractContextManager[None]:
        """Open a `with` block that lasts `samples`, and plays its contents in sequence with equal gaps.

        The first starts the block and the last ends it. A single one is centred.
        """
        return self._nested("equispaced", samples)

    @contextmanager
    def _nested(self, alignment: Alignment, duration: int | None = None) -> Iterator[None]:
        self._open.append([])
        try:
            yield
        finally:
            children = self._open.pop()
        self.add(Block(tuple(children), alignment, duration))


def _in_frame(target: PlayTarget, frame: Frame | None) -> PlayTarget:
    if frame is None:
        return target
    return MixedFrame(cast(Element, target), frame)  # it refuses any other kind of target
