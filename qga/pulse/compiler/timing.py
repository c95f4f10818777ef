"""Giving every instruction its start."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from qga.errors import InputError
from qga.pulse.compiler.manager import Compilation, TransformPass
from qga.pulse.frames import MeasurementFrame, MixedFrame, Qubit, QubitId
from qga.pulse.ir import Acquire, Block, Delay, FrameChange, Instruction, Play
from qga.pulse.waveforms import MAX_SAMPLES


class Place(TransformPass):
    """The program becomes one placed block of instructions, by start. Starts keep to the device's alignment."""

    name = "schedule"

    def run(self, compilation: Compilation) -> Block:
        mixed_frames = [mixed for group in compilation.properties["collect_frames"].values() for mixed in group]
        scheduler = _Scheduler(mixed_frames, compilation.device.limits.alignment)
        timed = scheduler.timed(compilation.program)
        if timed.duration > MAX_SAMPLES:
            raise InputError(f"the program lasts {timed.duration:,} samples; the limit is {MAX_SAMPLES:,}")
        events: list[tuple[int, Instruction]] = []
        _flatten(timed, 0, events)
        return placed(events, timed.duration, tuple(scheduler.qubits))


def placed(events: Iterable[tuple[int, Instruction]], duration: int, locus: tuple[QubitId, ...]) -> Block:
    # The sort is stable, so instructions that take no time keep their order.
    ordered = sorted(events, key=lambda event: event[0])
    return Block(tuple(event[1] for event in ordered), "placed", duration, tuple(event[0] for event in ordered), locus)


def timeline(program: Block) -> Iterator[tuple[int, Any]]:
    """The starts and instructions of a scheduled program."""
    if program.alignment != "placed" or program.depth:
        raise InputError("this pass needs a scheduled program, so it must come after the pass 'schedule'")
    return zip(program.starts or (), program.children, strict=True)


@dataclass(slots=True)
class _Timed:
    """An instruction, or children with their starts. It has its resources to itself while it lasts."""

    duration: int
    resources: frozenset[int]
    instruction: Instruction | None = None
    children: Sequence["_Timed"] = ()
    starts: Sequence[int] = ()


def _flatten(timed: _Timed, offset: int, events: list[tuple[int, Instruction]]) -> None:
    for start, child in zip(timed.starts, timed.children, strict=True):
        if child.instruction is None:
            _flatten(child, offset + start, events)
        else:
            events.append((offset + start, child.instruction))


class _Scheduler:
    """A mixed frame is two resources: its port, and its phase.

    Gates hold the ports of their qubits, and frame changes hold only phases. So a virtual Z that reaches the
    cross-resonance drive of a neighbour does not have to wait for that neighbour's gates.
    """

    def __init__(self, mixed_frames: Iterable[MixedFrame], grid: int) -> None:
        self._grid = grid
        self._numbers: dict[Hashable, int] = {}
        self._by_key: dict[Hashable, frozenset[int]] = {}
        self._blocks: dict[int, _Timed] = {}
        self._ports: defaultdict[Any, list[Hashable]] = defaultdict(list)
        self.qubits: dict[QubitId, None] = {}
        for mixed in mixed_frames:
            # A coupler's port has two ends, so that gates on its two qubits do not exclude each other.
            for qubit in mixed.element.qubits:
                for element in {mixed.element, Qubit(qubit)}:
                    self._ports[element].append(("port", mixed, qubit))
            self.qubits |= dict.fromkeys(mixed.element.qubits)

    def _numbered(self, names: Iterable[Hashable]) -> frozenset[int]:
        return frozenset(self._numbers.setdefault(name, len(self._numbers)) for name in names)

    def _resources(self, kind: type, target: Any, keys: tuple[str, ...] = ()) -> frozenset[int]:
        if (key := (kind, target, keys)) not in self._by_key:
            if kind is FrameChange:
                names: list[Hashable] = [("phase", target)]
            elif isinstance(target, MixedFrame):
                names = [*(("port", target, qubit) for qubit in target.element.qubits), ("phase", target)]
            else:
                self.qubits |= dict.fromkeys(target.qubits)
                # An acquisition listens to the probe tone, so it leaves that port free.
                ports = [port for port in self._ports[target] if kind is not Acquire or not _is_probe(port)]
                names = [target, *ports]
            self._by_key[key] = self._numbered([*names, *(("bit", name) for name in keys)])
        return self._by_key[key]

    def _instruction(self, instruction: Any) -> _Timed:
        if isinstance(instruction, FrameChange):
            return _Timed(0, self._resources(FrameChange, instruction.target), instruction)
        if isinstance(instruction, Play):
            keys = tuple(key for key, _ in instruction.condition)
        else:
            keys = (instruction.key,) if isinstance(instruction, Acquire) else ()
        resources = self._resources(type(instruction), instruction.target, keys)
        return _Timed(self._rounded(instruction.duration), resources, instruction)

    def _rounded(self, samples: int) -> int:
        return samples + -samples % self._grid

    def timed(self, block: Block) -> _Timed:
        if id(block) not in self._blocks:
            children = [
                self.timed(child) if isinstance(child, Block) else self._instruction(child) for child in block.children
            ]
            starts, duration = self._starts(block, children)
            held = [self._resources(Delay, Qubit(qubit)) for qubit in block.locus]
            resources = frozenset().union(*held, *{child.resources for child in children})
            self._blocks[id(block)] = _Timed(duration, resources, None, children, starts)
        return self._blocks[id(block)]

    def _starts(self, block: Block, children: list[_Timed]) -> tuple[list[int], int]:
        lengths = [child.duration for child in children]
        if block.alignment == "placed":
            starts = list(block.starts or ())
        elif block.alignment in ("left", "right"):
            starts = _packed(children) if block.alignment == "left" else _packed(children[::-1])[::-1]
        else:
            starts = list(accumulate(lengths[:-1], initial=0))[: len(lengths)]
        needed = self._rounded(max(map(sum, zip(starts, lengths, strict=True)), default=0))
        duration = needed if block.duration is None else self._rounded(block.duration)
        if needed > duration:
            raise InputError(f"{block!r} holds {needed} samples, but its duration is {block.duration}")
        if block.alignment == "right":
            starts = [duration - start - length for start, length in zip(starts, lengths, strict=True)]
        elif block.alignment == "equispaced":
            # The first child starts the block and the last ends it; a single one is centred.
            spare, gaps = (duration - needed) // self._grid, len(children) - 1
            starts = [
                start + self._grid * (spare * k // gaps if gaps else spare // 2) for k, start in enumerate(starts)
            ]
        return starts, duration


def _is_probe(port: Any) -> bool:
    return isinstance(port[1].frame, MeasurementFrame)


def _packed(children: Sequence[_Timed]) -> list[int]:
    """Each child's earliest start."""
    free_at: dict[int, int] = {}
    starts = []
    for child in children:
        start = max([free_at.get(resource, 0) for resource in child.resources], default=0)
        free_at.update(dict.fromkeys(child.resources, start + child.duration))
        starts.append(start)
    return starts
