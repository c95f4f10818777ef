"""The one intermediate representation: instructions in nested blocks. Durations and times count samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import is_
from types import UnionType
from typing import Any, Literal, get_args

from qga.pulse.frames import (
    AcquireChannel,
    Baseband,
    Channel,
    Element,
    Frame,
    MixedFrame,
    Qubit,
    QubitId,
    qubits_named,
)
from qga.pulse.pulses import IQPulse, RealPulse, require_finite
from qga.pulse.units import whole_samples
from qga.support.errors import InputError, did_you_mean

MAX_DEPTH = 100
MAX_INSTRUCTIONS = 5_000_000

Condition = tuple[tuple[str, int], ...]
"""Measurement keys, each with the bit that it must hold."""
Alignment = Literal["left", "right", "sequential", "equispaced", "placed"]
PlayTarget = MixedFrame | Element | Channel
FrameTarget = Frame | MixedFrame | Channel

_ALIGNMENTS = get_args(Alignment)


@dataclass(frozen=True, slots=True)
class Play:
    """Play a pulse.

    Attributes:
        pulse: What is played.
        target: A mixed frame or a channel. On a bare element, an `IQPulse` goes to the qubit's own
            frame and a `RealPulse` to baseband.
        condition: Pairs of a measurement key and the bit that it must hold for the pulse to play.
        padding: Samples of silence after the pulse, which the device's granularity may call for.
    """

    pulse: IQPulse | RealPulse
    target: PlayTarget
    condition: Condition = ()
    padding: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.pulse, IQPulse | RealPulse):
            raise InputError(f"Play needs an IQPulse or a RealPulse, got {self.pulse!r:.60}")
        _require_target(self, PlayTarget, "an element, a mixed frame or a channel")
        if self.condition:
            object.__setattr__(self, "condition", _checked_condition(self.condition))

    @property
    def duration(self) -> int:
        """In samples, with the padding."""
        return self.pulse.samples + self.padding

    def __str__(self) -> str:
        wave = self.pulse.wave if isinstance(self.pulse, RealPulse) else self.pulse.wave_i
        return f"Play({type(wave).__name__} of {wave.samples} samples, {self.target})"


@dataclass(frozen=True, slots=True)
class Delay:
    """Wait.

    Attributes:
        duration: In samples.
        target: A mixed frame or a channel, or an element to hold all its mixed frames.
    """

    duration: int
    target: PlayTarget

    def __post_init__(self) -> None:
        _make_duration_whole(self)
        _require_target(self, PlayTarget, "an element, a mixed frame or a channel")


@dataclass(frozen=True, slots=True)
class Acquire:
    """Measure a qubit.

    Attributes:
        duration: In samples, at least 1.
        target: The qubit.
        key: The name under which the bit is kept, for results and conditions.
    """

    duration: int
    target: Qubit | AcquireChannel
    key: str

    def __post_init__(self) -> None:
        _make_duration_whole(self, least=1)
        _require_target(self, Qubit | AcquireChannel, "a Qubit or an AcquireChannel")
        if not isinstance(self.key, str) or not self.key:
            raise InputError(f"Acquire: the key must be a name, got {self.key!r}")


@dataclass(frozen=True, slots=True)
class FrameChange:
    """Takes no time. On a frame it reaches every mixed frame of that frame; on a mixed frame, only that one."""

    value: float
    target: FrameTarget
    duration = 0

    def __post_init__(self) -> None:
        require_finite(self, "value")
        _require_target(self, FrameTarget, "a frame, a mixed frame or a channel")
        frame = self.target.frame if isinstance(self.target, MixedFrame) else self.target
        if isinstance(frame, Baseband):
            raise InputError(f"{self}: baseband has no frequency or phase")


class SetFrequency(FrameChange):
    """Set the frequency of `target`, a frame or one mixed frame, to `value` GHz. The carrier stays continuous."""


class ShiftFrequency(FrameChange):
    """Add `value` GHz to the frequency of `target`, a frame or one mixed frame. The carrier stays continuous."""


class SetPhase(FrameChange):
    """Set the phase of `target`, a frame or one mixed frame, to `value` radians ahead of the running carrier."""


class ShiftPhase(FrameChange):
    """Add `value` radians to the phase of `target`, a frame or one mixed frame. On a `QubitFrame` it is RZ(−value)."""


@dataclass(frozen=True, slots=True)
class Call:
    """An operation by name. The compiler puts the device's calibrated `TimeBox` in its place.

    Attributes:
        op: The operation's name, such as `"prx"`.
        qubits: Its locus, with each qubit by number or by name.
        arguments: The operation's arguments, such as `{"angle": pi}`.
        impl_name: The implementation, by default the locus's own.
    """

    op: str
    qubits: tuple[QubitId, ...]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    impl_name: str | None = None

    def __post_init__(self) -> None:
        # `Qubit` refuses whatever is neither a number nor a name.
        object.__setattr__(self, "qubits", tuple(Qubit(qubit).qubit for qubit in self.qubits))

    def __str__(self) -> str:
        return f"{self.op} on {', '.join(map(str, self.qubits))}"


Instruction = Play | Delay | Acquire | FrameChange | Call


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """Instructions and blocks with a rule for their timing. A parent moves a child only as a whole.

    `a + b` plays two blocks in sequence, and `a | b` plays both at once.

    Attributes:
        children: The instructions and blocks, in written order.
        alignment: `left` and `right` start each child as early or as late as its mixed frames
            allow. `sequential` plays one after another, `equispaced` spreads them over `duration`,
            and `placed` puts them at `starts`.
        duration: In samples, by default as long as the children need.
        starts: For a `placed` block, the sample at which each child starts.
        locus: The qubits that are kept from everything else while it lasts.
        label: Its name in messages.

    Example:
        >>> from qga.pulse import Block, Call
        >>> flip = Block([Call("x", (0,))])
        >>> [str(each) for each in (flip + flip).instructions()]
        ['x on 0', 'x on 0']
    """

    children: tuple[Instruction | Block, ...] = ()
    alignment: Alignment = "left"
    duration: int | None = None
    starts: tuple[int, ...] | None = None
    locus: tuple[QubitId, ...] = ()
    label: str = ""
    depth: int = field(init=False)  # the levels of blocks inside it
    size: int = field(init=False)  # its instructions and blocks, with shared ones counted each time

    def __post_init__(self) -> None:
        object.__setattr__(self, "children", tuple(self.children))
        depth = 0
        size = len(self.children)
        for child in self.children:
            if isinstance(child, Block):
                depth = max(depth, child.depth + 1)
                size += child.size
            elif not isinstance(child, Instruction):
                raise InputError(f"a block holds instructions and blocks, got {child!r:.60}")
        _set_extent(self, depth, size)
        if self.alignment not in _ALIGNMENTS:
            raise InputError(f"unknown alignment {self.alignment!r}{did_you_mean(str(self.alignment), _ALIGNMENTS)}")
        if self.duration is not None or self.alignment == "equispaced":
            _make_duration_whole(self)
        starts = self.starts or ()
        if self.alignment == "placed" and (len(starts) != len(self.children) or min(starts, default=0) < 0):
            raise InputError("a placed block needs a start, 0 or later, for each child")
        if any(start % 1 for start in starts):
            raise InputError("a placed block's starts must be whole numbers of samples")

    def __add__(self, following: Block) -> TimeBox:
        return _joined(self, following, TimeBox, "sequential")

    def __or__(self, beside: Block) -> TimeBox:
        joined = _joined(self, beside, AtOnce, "left")
        shared = _held_qubits(self) & _held_qubits(beside)
        if shared:
            raise InputError(f"{self!r} and {beside!r} cannot play at once: both use qubit {min(map(str, shared))}")
        return joined

    def instructions(self) -> Iterator[Instruction]:
        """Every instruction in it and in its nested blocks, in written order."""
        for child in self.children:
            if isinstance(child, Block):
                yield from child.instructions()
            else:
                yield child

    def qubits(self) -> set[QubitId]:
        """Every qubit that it names."""
        named = set(self.locus)
        for child in self.children:
            if isinstance(child, Block):
                named.update(child.qubits())
            elif isinstance(child, Call):
                named.update(child.qubits)
            else:
                named.update(qubits_named(child.target))
        return named

    def rewritten(
        self,
        rewrite: Callable[[Instruction], Instruction | Block],
        rename: Callable[[QubitId], QubitId] = lambda qubit: qubit,
    ) -> Block:
        """A copy with every instruction rewritten. Blocks that do not change stay shared.

        Args:
            rewrite: Gives the instruction or block that takes an instruction's place. A block that
                occurs several times is rewritten once.
            rename: Gives the new name of each qubit in a block's `locus`.
        """
        done: dict[int, Block] = {}

        def visit(block: Block) -> Block:
            if id(block) not in done:
                children = [visit(child) if isinstance(child, Block) else rewrite(child) for child in block.children]
                locus = tuple(map(rename, block.locus))
                is_same = locus == block.locus and all(map(is_, children, block.children))
                done[id(block)] = block if is_same else replace(block, children=tuple(children), locus=locus)
            return done[id(block)]

        return visit(self)

    def __repr__(self) -> str:
        summary = self.label or f"{len(self.children)} children, {self.alignment}"
        return f"<{type(self).__name__}: {summary}>"


class TimeBox(Block):
    """The block that calling a gate gives. It holds the gate's qubits, its `locus`, while it lasts."""


class AtOnce(TimeBox):
    """`a | b`. Its children start together, unless they need the same port, oscillator or bit."""


class QubitFrameChange(Block):
    """A change of a qubit's frame, as one on the qubit's own drive and then one on each other mixed frame."""


def _require_target(instruction: Play | Delay | Acquire | FrameChange, kinds: UnionType | type, expected: str) -> None:
    if not isinstance(instruction.target, kinds):
        raise InputError(f"{type(instruction).__name__} needs {expected}, got {instruction.target!r:.60}")


def _make_duration_whole(owner: Delay | Acquire | Block, least: int = 0) -> None:
    subject = f"{type(owner).__name__}: the duration must be"
    object.__setattr__(owner, "duration", whole_samples(owner.duration, subject, least))


def _checked_condition(condition: Condition) -> Condition:
    try:
        bits = dict(condition)
    except (TypeError, ValueError):
        bits = {}
    is_valid = all(isinstance(key, str) and bit in (0, 1) for key, bit in bits.items())
    if not bits or not is_valid or len(bits) != len(condition):
        raise InputError(f"a condition maps measurement keys, each once, to 0 or 1, got {condition!r:.60}")
    return tuple((key, int(bit)) for key, bit in bits.items())


def _set_extent(block: Block, depth: int, size: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"blocks are nested more than {MAX_DEPTH} deep")
    if size > MAX_INSTRUCTIONS:
        raise InputError(f"the program has {size:,} instructions and blocks; the limit is {MAX_INSTRUCTIONS:,}")
    object.__setattr__(block, "depth", depth)
    object.__setattr__(block, "size", size)


def _joined(first: Block, second: Block, kind: type[TimeBox], alignment: Alignment) -> TimeBox:
    if not isinstance(second, Block):
        raise InputError(f"only blocks can be composed, got {second!r:.60}")
    has_same_rule = isinstance(first, AtOnce) if kind is AtOnce else first.alignment == alignment
    if not has_same_rule or first.label or first.locus or first.duration:
        return kind((first, second), alignment)
    # A long chain stays flat instead of nesting ever deeper, and its earlier links are not checked again.
    chain = kind((second,), alignment)
    _set_extent(chain, max(first.depth, chain.depth), first.size + chain.size)
    object.__setattr__(chain, "children", (*first.children, second))
    return chain


def _held_qubits(block: Block) -> set[QubitId]:
    held = set(block.locus)
    for child in block.children:
        if isinstance(child, Block):
            held |= _held_qubits(child)
    return held
