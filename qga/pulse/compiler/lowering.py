"""The passes that turn a device-independent program into instructions on the device's mixed frames."""

from dataclasses import replace
from functools import cache
from typing import Any

from qga.pulse.compiler.manager import AnalysisPass, Compilation, TransformPass
from qga.pulse.frames import (
    AcquireChannel,
    Baseband,
    Channel,
    ControlChannel,
    Coupler,
    DriveChannel,
    Frame,
    GenericFrame,
    MeasureChannel,
    MeasurementFrame,
    MixedFrame,
    Qubit,
    QubitFrame,
    QubitId,
    drive_of,
)
from qga.pulse.implementation import QUBITS_BY_NAME
from qga.pulse.ir import Acquire, Block, Call, FrameChange, Instruction, Play, QubitFrameChange
from qga.pulse.pulses import RealPulse
from qga.support.errors import InputError


def naming(instruction: Instruction, error: InputError) -> InputError:
    text = str(instruction)
    return error if str(error).startswith((text, "cannot calibrate")) else InputError(f"{text}: {error}")


class MapQubits(TransformPass):
    """Virtual qubit k becomes `layout[k]`, or the device's k-th qubit."""

    name = "map_qubits"

    def run(self, compilation: Compilation) -> Block:
        topology = compilation.builder.topology
        layout = topology.qubits if compilation.layout is None else [topology.name(q) for q in compilation.layout]
        if len(set(layout)) < len(layout):
            raise InputError(f"the layout uses a qubit twice: {', '.join(layout)}")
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
        def moved(target: Any) -> Any:
            if isinstance(target, MixedFrame):
                return MixedFrame(moved(target.element), moved(target.frame))
            if isinstance(target, Coupler):
                return Coupler(*topology.in_order(map(physical, target.qubits)))
            return type(target)(physical(target.qubit)) if hasattr(target, "qubit") else target

        def rewrite(instruction: Instruction) -> Instruction:
            try:
                if isinstance(instruction, Call):
                    return Call(
                        instruction.op,
                        tuple(map(physical, instruction.qubits)),
                        instruction.arguments,
                        instruction.impl_name,
                    )
                target = moved(instruction.target)
                return instruction if target == instruction.target else replace(instruction, target=target)
            except InputError as error:
                raise naming(instruction, error) from None

        program = compilation.program.rewritten(rewrite, physical)
        compilation.properties["layout"] = tuple(
            layout[: max(virtual, default=-1) + 1] if compilation.layout is None else layout
        )
        return program


class ExpandGates(TransformPass):
    """Each call of an operation becomes its calibrated `TimeBox`."""

    name = "expand_gates"

    def run(self, compilation: Compilation) -> Block:
        implementation = cache(compilation.builder.get_implementation)

        def rewrite(instruction: Instruction) -> Instruction | Block:
            if not isinstance(instruction, Call):
                return instruction
            try:
                box = implementation(instruction.op, instruction.qubits, instruction.impl_name)(**instruction.arguments)
            except InputError as error:
                raise naming(instruction, error) from None
            return box.rewritten(rewrite) if any(isinstance(inner, Call) for inner in box.instructions()) else box

        return compilation.program.rewritten(rewrite)


class Canonicalise(TransformPass):
    """Legacy channels and bare elements become mixed frames, and each is checked against the device."""

    name = "canonicalise"

    def run(self, compilation: Compilation) -> Block:
        device, topology = compilation.device, compilation.builder.topology

        @cache
        def canonical(target: Any, role: str) -> Any:
            if isinstance(target, Channel) and not isinstance(getattr(target, "qubit", ""), str):
                raise InputError(QUBITS_BY_NAME)
            if isinstance(target, AcquireChannel):
                if role != "acquire":
                    raise InputError("an AcquireChannel serves only an Acquire")
                return Qubit(target.qubit)
            if isinstance(target, DriveChannel) or (role == "carrier" and isinstance(target, Qubit)):
                return canonical(drive_of(target.qubit), role)
            if isinstance(target, MeasureChannel):
                return MixedFrame(Qubit(target.qubit), MeasurementFrame(target.qubit))
            if isinstance(target, ControlChannel):
                if target.index not in range(2 * len(device.couplings)):
                    raise InputError(f"device {device.name!r} has {2 * len(device.couplings)} control channels")
                driven, framing = device.couplings[target.index // 2].qubits[:: -1 if target.index % 2 else 1]
                return MixedFrame(Qubit(driven), QubitFrame(framing))
            mixed = (
                MixedFrame(target, Baseband())
                if role in ("carrier", "real") and isinstance(target, Qubit | Coupler)
                else target
            )
            element = mixed.element if isinstance(mixed, MixedFrame) else mixed
            frame = mixed.frame if isinstance(mixed, MixedFrame) else mixed
            named = [*getattr(element, "qubits", ()), getattr(frame, "qubit", "")]
            if any(not isinstance(qubit, str) for qubit in named):
                raise InputError(QUBITS_BY_NAME)
            if isinstance(element, Coupler):
                if frozenset(element.qubits) not in topology.mappings["tunable pairs"]:
                    raise InputError(f"device {device.name!r} has no tunable coupler there")
                ordered = Coupler(*topology.in_order(map(str, element.qubits)))
                if ordered != element:
                    return MixedFrame(ordered, Baseband()) if isinstance(mixed, MixedFrame) else ordered
            return mixed

        def rewrite(instruction: Any) -> Instruction:
            is_real = isinstance(instruction, Play) and isinstance(instruction.pulse, RealPulse)
            role = "real" if is_real else {Play: "carrier", Acquire: "acquire"}.get(type(instruction), "")
            try:
                target = canonical(instruction.target, role)
                if role == "carrier" and isinstance(target.frame, Baseband):
                    raise InputError("baseband has no carrier, so it takes a RealPulse")
            except InputError as error:
                raise naming(instruction, error) from None
            return instruction if target == instruction.target else replace(instruction, target=target)

        return compilation.program.rewritten(rewrite)


class CollectFrames(AnalysisPass):
    """Each frame's mixed frames. A qubit's own drive is always among them, since it carries the virtual Z."""

    name = "collect_frames"

    def run(self, compilation: Compilation) -> dict[Frame, list[MixedFrame]]:
        written = dict.fromkeys(instruction.target for instruction in compilation.program.instructions())  # type: ignore[union-attr]
        # A delay on a coupler holds its port, even if nothing is played there.
        targets = [MixedFrame(each, Baseband()) if isinstance(each, Coupler) else each for each in written]
        frames: dict[Frame, list[MixedFrame]] = {}
        named: dict[str, GenericFrame] = {}
        for target in targets:
            frame = target.frame if isinstance(target, MixedFrame) else target
            if isinstance(frame, GenericFrame) and named.setdefault(frame.name, frame) != frame:
                raise InputError(f"two different frames are called {frame.name!r}")
            if isinstance(frame, Frame):
                mixed = frames.setdefault(frame, [drive_of(frame.qubit)] if isinstance(frame, QubitFrame) else [])
                if isinstance(target, MixedFrame) and target not in mixed:
                    mixed.append(target)
        return frames


class Broadcast(TransformPass):
    """An instruction on a frame becomes one on each of its mixed frames, all at the same moment."""

    name = "broadcast"

    def run(self, compilation: Compilation) -> Block:
        frames = compilation.properties["collect_frames"]

        def rewrite(instruction: Instruction) -> Instruction | Block:
            if not isinstance(instruction, FrameChange) or isinstance(instruction.target, MixedFrame):
                return instruction
            copies = tuple(type(instruction)(instruction.value, mixed) for mixed in frames[instruction.target])
            if len(copies) == 1:
                return copies[0]
            return QubitFrameChange(copies) if isinstance(instruction.target, QubitFrame) else Block(copies)

        return compilation.program.rewritten(rewrite)


class ApplyGranularity(TransformPass):
    """Pulses and acquisitions are padded to a multiple of the device's granularity."""

    name = "apply_granularity"

    def run(self, compilation: Compilation) -> Block:
        granularity = compilation.device.limits.granularity

        def rewrite(instruction: Instruction) -> Instruction:
            if isinstance(instruction, Play) and instruction.duration % granularity:
                return replace(instruction, padding=instruction.padding + -instruction.duration % granularity)
            if isinstance(instruction, Acquire) and instruction.duration % granularity:
                return replace(instruction, duration=instruction.duration + -instruction.duration % granularity)
            return instruction

        return compilation.program.rewritten(rewrite) if granularity > 1 else compilation.program
