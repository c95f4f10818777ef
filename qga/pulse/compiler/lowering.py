"""The passes that turn a device-independent program into instructions on the device's mixed frames."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal

from qga.device.device import Device
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import AnalysisPass, Compilation, TransformPass
from qga.pulse.frames import (
    AcquireChannel,
    Baseband,
    Channel,
    ControlChannel,
    Coupler,
    Element,
    Frame,
    GenericFrame,
    MeasureChannel,
    MeasurementFrame,
    MixedFrame,
    OfQubit,
    Qubit,
    QubitFrame,
    QubitId,
    Target,
    drive_of,
    qubits_named,
)
from qga.pulse.implementation import QUBITS_BY_NAME
from qga.pulse.ir import Acquire, Block, Call, FrameChange, Instruction, Play, QubitFrameChange
from qga.pulse.pulses import RealPulse
from qga.support.errors import InputError

# What a target is used for, which decides the frame of a bare element.
_Role = Literal["iq pulse", "real pulse", "acquisition", "other"]


def _error_at(instruction: Instruction, error: InputError) -> InputError:
    """The error with the instruction in front, unless it says already what it is about."""
    text = str(instruction)
    if str(error).startswith((text, "cannot calibrate")):
        return error
    return InputError(f"{text}: {error}")


class MapQubits(TransformPass):
    """Virtual qubit k becomes `layout[k]`, or the device's k-th qubit.

    It leaves the names of the logical qubits in the property `layout`.
    """

    name = "map_qubits"

    def run(self, compilation: Compilation) -> Block:
        topology = compilation.builder.topology
        layout = _named_layout(compilation)
        virtual: set[int] = set()

        def physical(qubit: QubitId) -> str:
            if isinstance(qubit, str):
                return topology.name(qubit)
            if qubit >= len(layout):
                owner = f"device {compilation.device.name!r}" if compilation.layout is None else "the layout"
                raise InputError(f"there is no qubit {qubit}: {owner} has {len(layout)}")
            virtual.add(qubit)
            return layout[qubit]

        @cache
        def moved(target: Target) -> Any:
            """A target of the same kind on the physical qubits."""
            if isinstance(target, MixedFrame):
                return MixedFrame(moved(target.element), moved(target.frame))
            if isinstance(target, Coupler):
                return Coupler(*topology.in_order(map(physical, target.qubits)))
            if isinstance(target, OfQubit):
                return type(target)(physical(target.qubit))
            return target

        def rewrite(instruction: Instruction) -> Instruction:
            try:
                if isinstance(instruction, Call):
                    qubits = tuple(map(physical, instruction.qubits))
                    return Call(instruction.op, qubits, instruction.arguments, instruction.impl_name)
                target = moved(instruction.target)
                return instruction if target == instruction.target else replace(instruction, target=target)
            except InputError as error:
                raise _error_at(instruction, error) from None

        program = compilation.program.rewritten(rewrite, physical)
        logical = layout
        if compilation.layout is None:
            logical = layout[: max(virtual, default=-1) + 1]
        compilation.properties["layout"] = tuple(logical)
        return program


def _named_layout(compilation: Compilation) -> Sequence[str]:
    topology = compilation.builder.topology
    if compilation.layout is None:
        return topology.qubits
    layout = [topology.name(qubit) for qubit in compilation.layout]
    if len(set(layout)) < len(layout):
        raise InputError(f"the layout uses a qubit twice: {', '.join(layout)}")
    return layout


class ExpandGates(TransformPass):
    """Each call of an operation becomes its calibrated `TimeBox`."""

    name = "expand_gates"

    def run(self, compilation: Compilation) -> Block:
        get_implementation = cache(compilation.builder.get_implementation)

        def rewrite(instruction: Instruction) -> Instruction | Block:
            if not isinstance(instruction, Call):
                return instruction
            try:
                gate = get_implementation(instruction.op, instruction.qubits, instruction.impl_name)
                box = gate(**instruction.arguments)
            except InputError as error:
                raise _error_at(instruction, error) from None
            has_calls = any(isinstance(inner, Call) for inner in box.instructions())
            return box.rewritten(rewrite) if has_calls else box

        return compilation.program.rewritten(rewrite)


class Canonicalise(TransformPass):
    """Legacy channels and bare elements become mixed frames, and each is checked against the device."""

    name = "canonicalise"

    def run(self, compilation: Compilation) -> Block:
        @cache
        def canonical(target: Target, role: _Role) -> Target:
            return _canonical(target, role, compilation.builder)

        def rewrite(instruction: Any) -> Instruction:
            try:
                target = canonical(instruction.target, _role(instruction))
            except InputError as error:
                raise _error_at(instruction, error) from None
            return instruction if target == instruction.target else replace(instruction, target=target)

        return compilation.program.rewritten(rewrite)


def _role(instruction: Instruction) -> _Role:
    if isinstance(instruction, Play):
        return "real pulse" if isinstance(instruction.pulse, RealPulse) else "iq pulse"
    return "acquisition" if isinstance(instruction, Acquire) else "other"


def _canonical(target: Target, role: _Role, builder: ScheduleBuilder) -> Target:
    # The program's own qubits are mapped by now, so a virtual one has come from a gate.
    if not all(isinstance(qubit, str) for qubit in qubits_named(target)):
        raise InputError(QUBITS_BY_NAME)
    if isinstance(target, Channel):
        return _from_channel(target, role, builder.device)

    if isinstance(target, Qubit) and role == "iq pulse":
        target = drive_of(target.qubit)
    elif isinstance(target, Element) and role in ("iq pulse", "real pulse"):
        target = MixedFrame(target, Baseband())

    if isinstance(target, Coupler):
        return _ordered_coupler(target, builder)
    if not isinstance(target, MixedFrame):
        return target
    if isinstance(target.element, Coupler):
        ordered = _ordered_coupler(target.element, builder)
        if ordered != target.element:
            target = MixedFrame(ordered, Baseband())
    if role == "iq pulse" and isinstance(target.frame, Baseband):
        raise InputError("baseband has no carrier, so it takes a RealPulse")
    return target


def _from_channel(channel: Channel, role: _Role, device: Device) -> MixedFrame | Qubit:
    if isinstance(channel, AcquireChannel):
        if role != "acquisition":
            raise InputError("an AcquireChannel serves only an Acquire")
        return Qubit(channel.qubit)
    if isinstance(channel, MeasureChannel):
        return MixedFrame(Qubit(channel.qubit), MeasurementFrame(channel.qubit))
    if isinstance(channel, ControlChannel):
        count = 2 * len(device.couplings)
        if channel.index not in range(count):
            raise InputError(f"device {device.name!r} has {count} control channels")
        coupling, is_reversed = divmod(channel.index, 2)
        pair = device.couplings[coupling].qubits
        driven, framing = reversed(pair) if is_reversed else pair
        return MixedFrame(Qubit(driven), QubitFrame(framing))
    return drive_of(channel.qubit)


def _ordered_coupler(coupler: Coupler, builder: ScheduleBuilder) -> Coupler:
    """The coupler with its qubits in the device's order, if the device has it."""
    names = [str(qubit) for qubit in coupler.qubits]
    if frozenset(names) not in builder.topology.mappings["tunable pairs"]:
        raise InputError(f"device {builder.device.name!r} has no tunable coupler there")
    return Coupler(*builder.topology.in_order(names))


class CollectFrames(AnalysisPass):
    """Each frame's mixed frames. A qubit's own drive is always the first, since it carries the virtual Z."""

    name = "collect_frames"

    def run(self, compilation: Compilation) -> dict[Frame, list[MixedFrame]]:
        instructions = compilation.program.instructions()
        targets = dict.fromkeys(instruction.target for instruction in instructions)  # type: ignore[union-attr]
        frames: dict[Frame, list[MixedFrame]] = {}
        by_name: dict[str, GenericFrame] = {}
        for written in targets:
            # A delay on a coupler holds its port, even if nothing is played there.
            target = MixedFrame(written, Baseband()) if isinstance(written, Coupler) else written
            frame = target.frame if isinstance(target, MixedFrame) else target
            if not isinstance(frame, Frame):
                continue
            if isinstance(frame, GenericFrame) and by_name.setdefault(frame.name, frame) != frame:
                raise InputError(f"two different frames are called {frame.name!r}")
            if frame not in frames:
                frames[frame] = [drive_of(frame.qubit)] if isinstance(frame, QubitFrame) else []
            if isinstance(target, MixedFrame) and target not in frames[frame]:
                frames[frame].append(target)
        return frames


class Broadcast(TransformPass):
    """An instruction on a frame becomes one on each of its mixed frames, all at the same moment."""

    name = "broadcast"

    def run(self, compilation: Compilation) -> Block:
        frames = compilation.properties["collect_frames"]

        def rewrite(instruction: Instruction) -> Instruction | Block:
            if not isinstance(instruction, FrameChange) or isinstance(instruction.target, MixedFrame):
                return instruction
            kind = type(instruction)
            copies = tuple(kind(instruction.value, mixed) for mixed in frames[instruction.target])
            if len(copies) == 1:
                return copies[0]
            return QubitFrameChange(copies) if isinstance(instruction.target, QubitFrame) else Block(copies)

        return compilation.program.rewritten(rewrite)


class ApplyGranularity(TransformPass):
    """Pulses and acquisitions are padded to a multiple of the device's granularity."""

    name = "apply_granularity"

    def run(self, compilation: Compilation) -> Block:
        granularity = compilation.device.limits.granularity
        if granularity == 1:
            return compilation.program

        def rewrite(instruction: Instruction) -> Instruction:
            if not isinstance(instruction, Play | Acquire):
                return instruction
            shortfall = -instruction.duration % granularity
            if not shortfall:
                return instruction
            if isinstance(instruction, Play):
                return replace(instruction, padding=instruction.padding + shortfall)
            return replace(instruction, duration=instruction.duration + shortfall)

        return compilation.program.rewritten(rewrite)
