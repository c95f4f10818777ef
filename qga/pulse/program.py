"""Writing a pulse program with `with` blocks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self

from qga.pulse import ir
from qga.pulse.frames import AcquireChannel, Channel, Element, Frame, MixedFrame, Qubit, QubitId
from qga.pulse.ir import Alignment, Block, Instruction
from qga.pulse.pulses import IQPulse, RealPulse
from qga.support.errors import InputError


class Program:
    """Collects instructions into `block`. It names no device: qubits are virtual, and gates are called by name."""

    def __init__(self, alignment: Alignment = "left") -> None:
        self._alignment = Block((), alignment).alignment
        self._open: list[list[Instruction | Block]] = [[]]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    @property
    def block(self) -> Block:
        if len(self._open) > 1:
            raise InputError("the program is used while one of its alignment blocks is still open")
        return Block(tuple(self._open[0]), self._alignment)

    def add(self, item: Instruction | Block | Program) -> None:
        """Append an instruction, a block such as a gate's `TimeBox`, or another program."""
        self._open[-1].append(item.block if isinstance(item, Program) else item)

    def play(
        self, pulse: IQPulse | RealPulse, target: MixedFrame | Element | Channel, frame: Frame | None = None
    ) -> None:
        self.add(ir.Play(pulse, _mixed(target, frame)))

    def delay(self, samples: int, target: MixedFrame | Element | Channel, frame: Frame | None = None) -> None:
        self.add(ir.Delay(samples, _mixed(target, frame)))

    def acquire(self, samples: int, target: Qubit | AcquireChannel, key: str) -> None:
        self.add(ir.Acquire(samples, target, key))

    def set_frequency(self, frequency_ghz: float, target: Frame | MixedFrame | Channel) -> None:
        self.add(ir.SetFrequency(frequency_ghz, target))

    def shift_frequency(self, shift_ghz: float, target: Frame | MixedFrame | Channel) -> None:
        self.add(ir.ShiftFrequency(shift_ghz, target))

    def set_phase(self, phase: float, target: Frame | MixedFrame | Channel) -> None:
        self.add(ir.SetPhase(phase, target))

    def shift_phase(self, shift: float, target: Frame | MixedFrame | Channel) -> None:
        self.add(ir.ShiftPhase(shift, target))

    def gate(self, op: str, *qubits: QubitId, impl_name: str | None = None, **arguments: Any) -> None:
        """A calibrated operation, as in `gate("prx", 0, angle=pi)`."""
        self.add(ir.Call(op, qubits, arguments, impl_name))

    def left(self) -> AbstractContextManager[None]:
        return self._nested("left")

    def right(self) -> AbstractContextManager[None]:
        return self._nested("right")

    def sequential(self) -> AbstractContextManager[None]:
        return self._nested("sequential")

    def equispaced(self, samples: int) -> AbstractContextManager[None]:
        return self._nested("equispaced", samples)

    @contextmanager
    def _nested(self, alignment: Alignment, duration: int | None = None) -> Iterator[None]:
        self._open.append([])
        try:
            yield
        finally:
            children = self._open.pop()
        self.add(Block(tuple(children), alignment, duration))


def _mixed(target: Any, frame: Frame | None) -> MixedFrame | Element | Channel:
    return target if frame is None else MixedFrame(target, frame)
