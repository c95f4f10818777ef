"""Which instructions must keep their written order. Two must if they claim the same thing."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from qga.pulse.frames import Baseband, MeasurementFrame, MixedFrame, Qubit, QubitFrame, QubitId
from qga.pulse.ir import Acquire, Delay, FrameChange, Instruction, Play, SetFrequency, ShiftFrequency
from qga.support.errors import Note

Lowered = Play | Delay | Acquire | FrameChange
"""An instruction once the gates are expanded. Its target is a mixed frame or an element."""


@dataclass(frozen=True, slots=True)
class Claim:
    """What an instruction or a block has to itself while it lasts, as numbered resources.

    Attributes:
        exclusive: What cannot be shared at all: ports, oscillators and bits.
        ordered: Those, and what only keeps the written order on a qubit, which `a | b` waives.
    """

    exclusive: frozenset[int]
    ordered: frozenset[int]

    @classmethod
    def joined(cls, claims: Iterable["Claim"]) -> "Claim":
        """All that any of the claims has."""
        distinct = set(claims)
        if len(distinct) == 1:
            return distinct.pop()
        return cls(
            frozenset().union(*(claim.exclusive for claim in distinct)),
            frozenset().union(*(claim.ordered for claim in distinct)),
        )


class Claims:
    """The claims of one program's instructions.

    A mixed frame has an oscillator, and one end, `(mixed, qubit)`, for each qubit that it acts on.
    Holding a qubit takes only that qubit's ends, so gates on the two qubits of a coupler or a control
    port do not exclude each other.

    Attributes:
        qubits: Every qubit that has been claimed or has a mixed frame, as an ordered set.
    """

    def __init__(self, mixed_frames: Iterable[MixedFrame]) -> None:
        self.qubits: dict[QubitId, None] = {}
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[object, Claim] = {}
        self._played_on: defaultdict[QubitId, list[MixedFrame]] = defaultdict(list)
        self._acting_on: defaultdict[QubitId, list[MixedFrame]] = defaultdict(list)
        for mixed in mixed_frames:
            for qubit in mixed.element.qubits:
                self._played_on[qubit].append(mixed)
                self.qubits[qubit] = None
            for qubit in acted_on(mixed):
                self._acting_on[qubit].append(mixed)

    def of(self, instruction: Lowered) -> Claim:
        """The claim of an instruction: its target, and the bits that it reads or writes."""
        bits = _bits(instruction)
        key = type(instruction), instruction.target, bits
        if key not in self._known:
            bit_claim = self._claim([("bit", bit) for bit in bits])
            self._known[key] = Claim.joined([self._of_target(instruction), bit_claim])
        return self._known[key]

    def of_qubit(self, qubit: QubitId) -> Claim:
        """The claim of a gate or a delay, which holds all of a qubit."""
        if qubit not in self._known:
            self._known[qubit] = self._holding(qubit, self._played_on[qubit], self._acting_on[qubit])
        return self._known[qubit]

    def of_oscillator(self, mixed: Hashable) -> Claim:
        """The claim on a mixed frame's frequency and phase alone."""
        return self._claim([("oscillator", mixed)])

    def _of_target(self, instruction: Lowered) -> Claim:
        if isinstance(instruction, Acquire):
            return self._of_acquisition(instruction.target.qubit)
        target = instruction.target
        if isinstance(target, Qubit):
            return self.of_qubit(target.qubit)
        # A delay on a coupler is one on its only port.
        mixed = target if isinstance(target, MixedFrame) else MixedFrame(target, Baseband())  # type: ignore[arg-type]
        if isinstance(instruction, SetFrequency | ShiftFrequency):
            # The phase that a frame gathers depends on this moment, so it is one moment for the whole qubit.
            held = Claim.joined(map(self.of_qubit, acted_on(mixed)))
            own = self.of_oscillator(mixed)
            return Claim(own.exclusive, own.ordered | held.ordered)
        exclusive: list[Hashable] = [("oscillator", mixed)]
        order: list[Hashable] = [(mixed, qubit) for qubit in acted_on(mixed)]
        if not isinstance(instruction, FrameChange):
            exclusive += [(mixed, qubit) for qubit in mixed.element.qubits]
        if isinstance(instruction, Delay) and _is_probe(mixed):
            order.append(("readout", *mixed.element.qubits))
        return self._claim(exclusive, order)

    def _of_acquisition(self, qubit: QubitId) -> Claim:
        """It listens to the probe tone, so it leaves that port free, but waits for the delays on it."""
        played = [mixed for mixed in self._played_on[qubit] if not _is_probe(mixed)]
        acting = [mixed for mixed in self._acting_on[qubit] if not _is_probe(mixed)]
        held = self._holding(qubit, played, acting)
        readout = self._claim([], order=[("readout", qubit)])
        return Claim.joined([held, readout])

    def _holding(self, qubit: QubitId, played: list[MixedFrame], acting: list[MixedFrame]) -> Claim:
        self.qubits[qubit] = None
        ports = [(mixed, qubit) for mixed in played]
        return self._claim([Qubit(qubit), *ports], order=[(mixed, qubit) for mixed in acting])

    def _claim(self, exclusive: Iterable[Hashable], order: Iterable[Hashable] = ()) -> Claim:
        numbers = self._numbered(exclusive)
        return Claim(numbers, numbers | self._numbered(order))

    def _numbered(self, names: Iterable[Hashable]) -> frozenset[int]:
        return frozenset(self._numbers.setdefault(name, len(self._numbers)) for name in names)


def acted_on(mixed: MixedFrame) -> set[QubitId]:
    """Its element's qubits, and the one whose frame it is: a control channel acts on both."""
    qubits = set(mixed.element.qubits)
    if isinstance(mixed.frame, QubitFrame):
        qubits.add(mixed.frame.qubit)
    return qubits


def _is_probe(mixed: MixedFrame) -> bool:
    return isinstance(mixed.frame, MeasurementFrame)


def _bits(instruction: Instruction) -> tuple[str, ...]:
    if isinstance(instruction, Play):
        return tuple(key for key, _ in instruction.condition)
    return (instruction.key,) if isinstance(instruction, Acquire) else ()


class _Occupancy:
    """The play or delay that ends last on each qubit, among those with a carrier and those at baseband."""

    def __init__(self) -> None:
        self._latest: dict[tuple[QubitId, str], tuple[int, Instruction]] = {}

    def add(self, stop: int, instruction: Instruction, mixed: MixedFrame) -> None:
        kind = "baseband" if isinstance(mixed.frame, Baseband) else "carrier"
        for qubit in mixed.element.qubits:
            latest = self._latest.get((qubit, kind))
            if latest is None or latest[0] < stop:
                self._latest[qubit, kind] = stop, instruction

    def overtaken(self, start: int, mixed: MixedFrame) -> Instruction | None:
        """What has not ended when a play starts on this mixed frame, if anything."""
        # Flux and coupler pulses are made to overlap each other.
        kinds = ("carrier",) if isinstance(mixed.frame, Baseband) else ("carrier", "baseband")
        for qubit in mixed.element.qubits:
            for kind in kinds:
                stop, instruction = self._latest.get((qubit, kind), (0, None))
                if start < stop:
                    return instruction
        return None


def remark_on_overtaking(steps: Iterable[list[tuple[int, Instruction]]]) -> None:
    """Say so, once, if a play starts before an earlier play or delay on its qubit has ended.

    Args:
        steps: For each child of the outermost block, in written order, its instructions with their starts.
    """
    occupancy = _Occupancy()
    for step in steps:
        on_ports = [
            (start, instruction, instruction.target)
            for start, instruction in step
            if isinstance(instruction, Play | Delay) and isinstance(instruction.target, MixedFrame)
        ]
        for start, instruction, mixed in on_ports:
            other = occupancy.overtaken(start, mixed) if isinstance(instruction, Play) else None
            if other is not None:
                message = (
                    f"{instruction} starts before {other} ends, since each mixed frame has its own timeline; "
                    "put them in sequential() to play them in turn, or in left() to play them at once"
                )
                warnings.warn(message, Note, stacklevel=2)
                return
        # Only now, since overlaps inside one nested block are meant.
        for start, instruction, mixed in on_ports:
            occupancy.add(start + instruction.duration, instruction, mixed)
