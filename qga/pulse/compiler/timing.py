"""Giving every instruction its start."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add
from typing import Any

from qga.pulse.compiler.manager import Compilation, TransformPass
from qga.pulse.compiler.ordering import Claim, Claims, remark_on_overtaking
from qga.pulse.frames import QubitId
from qga.pulse.ir import AtOnce, Block, Instruction, QubitFrameChange, TimeBox
from qga.pulse.units import MAX_SAMPLES
from qga.support.errors import InputError

Event = tuple[int, Instruction]
"""An instruction, after the sample at which it starts."""


class Place(TransformPass):
    """The program becomes one placed block of instructions, by start. Starts keep to the device's alignment."""

    name = "schedule"

    def run(self, compilation: Compilation) -> Block:
        program = compilation.program
        frames = compilation.properties["collect_frames"]
        claims = Claims(mixed for mixed_frames in frames.values() for mixed in mixed_frames)
        timed = _Scheduler(claims, compilation.device.limits.alignment).timed(program)
        if timed.duration > MAX_SAMPLES:
            raise InputError(f"the program lasts {timed.duration:,} samples; the limit is {MAX_SAMPLES:,}")
        if program.alignment in ("left", "right") and not isinstance(program, TimeBox):
            remark_on_overtaking(_steps(timed, program))
        events: list[Event] = []
        _flatten(timed, 0, events)
        return placed(events, timed.duration, tuple(claims.qubits))


def placed(events: Iterable[Event], duration: int, locus: tuple[QubitId, ...]) -> Block:
    """A scheduled program: one flat block of the events, in order of start."""
    # The sort is stable, so instructions that take no time keep their order.
    ordered = sorted(events, key=lambda event: event[0])
    starts = tuple(start for start, _ in ordered)
    instructions = tuple(instruction for _, instruction in ordered)
    return Block(instructions, "placed", duration, starts, locus)


def timeline(program: Block) -> Iterator[tuple[int, Any]]:
    """The starts and instructions of a scheduled program."""
    if program.alignment != "placed" or program.depth:
        raise InputError("this pass needs a scheduled program, so it must come after the pass 'schedule'")
    return zip(program.starts or (), program.children, strict=True)


@dataclass(slots=True)
class _Timed:
    """An instruction, or children with their starts. It has what it claims to itself while it lasts."""

    duration: int
    claim: Claim
    instruction: Instruction | None = None
    children: Sequence["_Timed"] = ()
    starts: Sequence[int] = ()


def _flatten(timed: _Timed, offset: int, events: list[Event]) -> None:
    """Append the instructions of a block that starts at `offset` to `events`."""
    for start, child in zip(timed.starts, timed.children, strict=True):
        if child.instruction is None:
            _flatten(child, offset + start, events)
        else:
            events.append((offset + start, child.instruction))


def _steps(timed: _Timed, program: Block) -> Iterator[list[Event]]:
    """The instructions of each child that is not a gate, with their starts."""
    for start, child, written in zip(timed.starts, timed.children, program.children, strict=True):
        if child.instruction is not None:
            yield [(start, child.instruction)]
        elif isinstance(written, Block) and not written.locus:
            events: list[Event] = []
            _flatten(child, start, events)
            yield events


class _Scheduler:
    """Times blocks from the inside out, on multiples of `grid` samples. A shared block is timed once."""

    def __init__(self, claims: Claims, grid: int) -> None:
        self._claims = claims
        self._grid = grid
        self._blocks: dict[int, _Timed] = {}

    def timed(self, block: Block) -> _Timed:
        if id(block) not in self._blocks:
            children = [
                self.timed(child) if isinstance(child, Block) else self._timed_instruction(child)
                for child in block.children
            ]
            starts, duration = self._starts_and_duration(block, children)
            claim = self._claim(block, children)
            self._blocks[id(block)] = _Timed(duration, claim, None, children, starts)
        return self._blocks[id(block)]

    def _timed_instruction(self, instruction: Any) -> _Timed:
        return _Timed(self._rounded_up(instruction.duration), self._claims.of(instruction), instruction)

    def _rounded_up(self, samples: int) -> int:
        shortfall = -samples % self._grid
        return samples + shortfall

    def _claim(self, block: Block, children: list[_Timed]) -> Claim:
        claims = [child.claim for child in children]
        if isinstance(block, QubitFrameChange):
            # A virtual Z that reaches a neighbour's control port does not wait for that neighbour's gates.
            targets = [change.target for change in block.children[1:]]  # type: ignore[union-attr]
            claims[1:] = map(self._claims.of_oscillator, targets)
        claims += map(self._claims.of_qubit, block.locus)
        return Claim.joined(claims)

    def _starts_and_duration(self, block: Block, children: list[_Timed]) -> tuple[list[int], int]:
        lengths = [child.duration for child in children]
        if block.alignment == "placed":
            starts = list(map(int, block.starts or ()))
        elif block.alignment == "left":
            starts = _packed(children, at_once=isinstance(block, AtOnce))
        elif block.alignment == "right":
            # Packed with time running backwards, and mirrored below once the duration is known.
            starts = _packed(children[::-1])[::-1]
        else:
            starts = list(accumulate(lengths, initial=0))[:-1]

        needed = self._rounded_up(max(map(add, starts, lengths), default=0))
        duration = needed if block.duration is None else self._rounded_up(block.duration)
        if needed > duration:
            raise InputError(f"{block!r} holds {needed} samples, but its duration is {block.duration}")

        if block.alignment == "right":
            starts = [duration - start - length for start, length in zip(starts, lengths, strict=True)]
        elif block.alignment == "equispaced":
            starts = self._spread(starts, duration - needed)
        return starts, duration

    def _spread(self, starts: list[int], spare: int) -> list[int]:
        """Share the spare samples among the gaps between the children. A single child is centred."""
        spare_steps = spare // self._grid
        if len(starts) == 1:
            return [starts[0] + self._grid * (spare_steps // 2)]
        gaps = len(starts) - 1
        return [start + self._grid * (spare_steps * index // gaps) for index, start in enumerate(starts)]


def _packed(children: Sequence[_Timed], *, at_once: bool = False) -> list[int]:
    """Each child's earliest start, which is when all that it claims is free."""
    free_at: dict[int, int] = {}
    starts = []
    for child in children:
        resources = child.claim.exclusive if at_once else child.claim.ordered
        start = max([free_at.get(resource, 0) for resource in resources], default=0)
        free_at.update(dict.fromkeys(resources, start + child.duration))
        starts.append(start)
    return starts
