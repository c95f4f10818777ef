"""The one intermediate representation: instructions in nested blocks. Durations and times count samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import is_
from typing import Any, Literal, get_args

from qga.pulse.frames import AcquireChannel, Baseband, Channel, Element, Frame, MixedFrame, Qubit, QubitId
from qga.pulse.pulses import IQPulse, RealPulse, require_finite
from qga.pulse.units import whole_samples
from qga.support.errors import InputError, did_you_mean

MAX_DEPTH, MAX_INSTRUCTIONS = 100, 5_000_000
Condition = tuple[tuple[str, int], ...]
"""Measurement keys, each with the bit that it must hold."""
Alignment = Literal["left", "right", "sequential", "equispaced", "placed"]


def _require_target(instruction: Any, kinds: Any, expected: str) -> None:
    if not isinstance(instruction.target, kinds):
        raise InputError(f"{type(instruction).__name__} needs {expected}, got {instruction.target!r:.60}")


def _make_duration_whole(owner: Any, least: int = 0) -> None:
    subject = f"{type(owner).__name__}: the duration must be"
    object.__setattr__(owner, "duration", whole_samples(owner.duration, subject, least))


def _checked_condition(condition: Any) -> Condition:
    try:
        bits = dict(condition)
    except (TypeError, ValueError):
        bits = {}
    is_valid = all(isinstance(key, str) and bit in (0, 1) for key, bit in bits.items())
    if not bits or not is_valid or len(bits) != len(condition):
        raise InputError(f"a condition maps measurement keys, each once, to 0 or 1, got {condition!r:.60}")
    return tuple((key, int(bit)) for key, bit in bits.items())


@dataclass(frozen=True, slots=True)
class Play:
    """Play a pulse. On a bare element, an `IQPulse` goes to the qubit's own frame and a `RealPulse` to baseband."""

    pulse: IQPulse | RealPulse
    target: MixedFrame | Element | Channel
    condition: Condition = ()
    padding: int = 0  # zeros after it, which the device's granularity may call for

    def __post_init__(self) -> None:
        if not isinstance(self.pulse, IQPulse | RealPulse):
            raise InputError(f"Play needs an IQPulse or a RealPulse, got {self.pulse!r:.60}")
        _require_target(self, MixedFrame | Element | Channel, "an element, a mixed frame or a channel")
        if self.condition:
            object.__setattr__(self, "condition", _checked_condition(self.condition))

    @property
    def duration(self) -> int:
        return self.pulse.samples + self.padding

    def __str__(self) -> str:
        wave = self.pulse.wave if isinstance(self.pulse, RealPulse) else self.pulse.wave_i
        return f"Play({type(wave).__name__} of {wave.samples} samples, {self.target})"


@dataclass(frozen=True, slots=True)
class Delay:
    """Wait on a mixed frame, or on all of an element's."""

    duration: int
    target: MixedFrame | Element | Channel

    def __post_init__(self) -> None:
        _make_duration_whole(self)
        _require_target(self, MixedFrame | Element | Channel, "an element, a mixed frame or a channel")


@dataclass(frozen=True, slots=True)
class Acquire:
    """Measure a qubit, and keep the bit under `key`."""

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
    target: Frame | MixedFrame | Channel
    duration = 0

    def __post_init__(self) -> None:
        require_finite(self, "value")
        _require_target(self, Frame | MixedFrame | Channel, "a frame, a mixed frame or a channel")
        if isinstance(getattr(self.target, "frame", self.target), Baseband):
            raise InputError(f"{self}: baseband has no frequency or phase")


class SetFrequency(FrameChange):
    """In GHz. The carrier's phase stays continuous."""


class ShiftFrequency(FrameChange):
    """In GHz."""


class SetPhase(FrameChange):
    """In radians, ahead of the running carrier."""


class ShiftPhase(FrameChange):
    """In radians."""


@dataclass(frozen=True, slots=True)
class Call:
    """An operation by name. The compiler puts the device's calibrated `TimeBox` in its place."""

    op: str
    qubits: tuple[QubitId, ...]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    impl_name: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", tuple(Qubit(qubit).qubit for qubit in self.qubits))

    def __str__(self) -> str:
        return f"{self.op} on {', '.join(map(str, self.qubits))}"


Instruction = Play | Delay | Acquire | FrameChange | Call


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """Instructions and blocks with a rule for their timing. A parent moves a child only as a whole.

    `left` and `right` start each child as early or as late as its mixed frames allow; `sequential` plays one after
    another; `equispaced` spreads them over `duration`; `placed` puts them at `starts`. The qubits of `locus` are
    kept from everything else meanwhile. `a + b` is a sequence, and `a | b` plays both at once.
    """

    children: tuple[Instruction | Block, ...] = ()
    alignment: Alignment = "left"
    duration: int | None = None
    starts: tuple[int, ...] | None = None
    locus: tuple[QubitId, ...] = ()
    label: str = ""
    depth: int = field(init=False)
    _size: int = field(init=False)  # with shared blocks written out, as scheduling does

    def __post_init__(self) -> None:
        object.__setattr__(self, "children", tuple(self.children))
        depth, size = 0, len(self.children)
        for child in self.children:
            if isinstance(child, Block):
                depth, size = max(depth, child.depth + 1), size + child._size
            elif not isinstance(child, Instruction):
                raise InputError(f"a block holds instructions and blocks, got {child!r:.60}")
        self._set_extent(depth, size)
        if self.alignment not in _ALIGNMENTS:
            raise InputError(f"unknown alignment {self.alignment!r}{did_you_mean(str(self.alignment), _ALIGNMENTS)}")
        if self.duration is not None or self.alignment == "equispaced":
            _make_duration_whole(self)
        if self.alignment == "placed" and (len(self.starts or ()) != len(self.children) or min(self.starts or [0]) < 0):
            raise InputError("a placed block needs a start, 0 or later, for each child")
        if any(start % 1 for start in self.starts or ()):
            raise InputError("a placed block's starts must be whole numbers of samples")

    def _set_extent(self, depth: int, size: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"blocks are nested more than {MAX_DEPTH} deep")
        if size > MAX_INSTRUCTIONS:
            raise InputError(f"the program has {size:,} instructions and blocks; the limit is {MAX_INSTRUCTIONS:,}")
        object.__setattr__(self, "depth", depth)
        object.__setattr__(self, "_size", size)

    def __add__(self, following: Block) -> TimeBox:
        return _joined(self, following, "sequential")

    def __or__(self, beside: Block) -> TimeBox:
        joined = _joined(self, beside, "left")
        if shared := _held(self) & _held(beside):
            raise InputError(f"{self!r} and {beside!r} cannot play at once: both use qubit {min(map(str, shared))}")
        return joined

    def instructions(self) -> Iterator[Instruction]:
        """Every instruction in it, in program order."""
        for child in self.children:
            if isinstance(child, Block):
                yield from child.instructions()
            else:
                yield child

    def qubits(self) -> set[QubitId]:
        """Every qubit that it names."""
        named = set(self.locus)
        for child in self.children:
            if isinstance(child, Block | Call):
                named.update(child.qubits() if isinstance(child, Block) else child.qubits)
                continue
            for part in (
                (child.target.element, child.target.frame) if isinstance(child.target, MixedFrame) else [child.target]
            ):
                named.update(getattr(part, "qubits", [part.qubit] if hasattr(part, "qubit") else []))
        return named

    def rewritten(
        self,
        rewrite: Callable[[Instruction], Instruction | Block],
        rename: Callable[[QubitId], QubitId] = lambda qubit: qubit,
    ) -> Block:
        """A copy with every instruction rewritten, and every locus renamed. What does not change stays shared."""
        done: dict[int, Block] = {}

        def visit(block: Block) -> Block:
            if id(block) not in done:
                children = [visit(child) if isinstance(child, Block) else rewrite(child) for child in block.children]
                locus = tuple(map(rename, block.locus))
                same = locus == block.locus and all(map(is_, children, block.children))
                done[id(block)] = block if same else replace(block, children=tuple(children), locus=locus)
            return done[id(block)]

        return visit(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.label or f'{len(self.children)} children, {self.alignment}'}>"


class TimeBox(Block):
    """The block that a gate implementation returns."""


class AtOnce(TimeBox):
    """`a | b`. Its children start together, unless they need the same port, oscillator or bit."""


class QubitFrameChange(Block):
    """A change of a qubit's frame, as one on the qubit's own drive and then one on each other mixed frame."""


_ALIGNMENTS = get_args(Alignment)


def _joined(first: Block, second: Block, alignment: Alignment) -> TimeBox:
    if not isinstance(second, Block):
        raise InputError(f"only blocks can be composed, got {second!r:.60}")
    kind = AtOnce if alignment == "left" else TimeBox
    is_chain = isinstance(first, AtOnce) if kind is AtOnce else first.alignment == alignment
    if not is_chain or first.label or first.locus or first.duration:
        return kind((first, second), alignment)
    # A long chain stays flat instead of nesting ever deeper, and its earlier links are not checked again.
    chain = kind((second,), alignment)
    chain._set_extent(max(first.depth, chain.depth), first._size + chain._size)
    object.__setattr__(chain, "children", (*first.children, second))
    return chain


def _held(block: Block) -> set[QubitId]:
    return set(block.locus).union(*(_held(child) for child in block.children if isinstance(child, Block)))
