"""Which instructions must keep their written order. Two must if they claim the same thing."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from qga.pulse.frames import Baseband, MeasurementFrame, MixedFrame, Qubit, QubitFrame, QubitId
from qga.pulse.ir import Acquire, Delay, FrameChange, Instruction, Play, SetFrequency, ShiftFrequency
from qga.support.errors import Note


@dataclass(frozen=True, slots=True)
class Claim:
    """What an instruction or a block has to itself while it lasts, as numbered resources.

    `exclusive` is what cannot be shared at all: ports, oscillators and bits. `ordered` adds what only
    keeps the written order on a qubit, which `a | b` waives.
    """

    exclusive: frozenset[int]
    ordered: frozenset[int]

    @classmethod
    def joined(cls, claims: Iterable["Claim"]) -> "Claim":
        distinct = set(claims)
        if len(distinct) == 1:
            return distinct.pop()
        return cls(
            frozenset().union(*(claim.exclusive for claim in distinct)),
            frozenset().union(*(claim.ordered for claim in distinct)),
        )


class Claims:
    """The claims of one program's instructions.

    A mixed frame has an oscillator, and one end for each qubit that it names. Holding a qubit takes only
    that qubit's ends, so gates on the two qubits of a coupler or a control port do not exclude each other.
    """

    def __init__(self, mixed_frames: Iterable[MixedFrame]) -> None:
        self.qubits: dict[QubitId, None] = {}
        """Every qubit that has been claimed or has a mixed frame."""
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[object, Claim] = {}
        self._played_on: defaultdict[QubitId, list[MixedFrame]] = defaultdict(list)
        self._named_by: defaultdict[QubitId, list[MixedFrame]] = defaultdict(list)
        for mixed in mixed_frames:
            for qubit in mixed.element.qubits:
                self._played_on[qubit].append(mixed)
                self.qubits[qubit] = None
            for qubit in _named_qubits(mixed):
                self._named_by[qubit].append(mixed)

    def of(self, instruction: Any) -> Claim:
        """For an instruction on a mixed frame or an element."""
        bits = _bits(instruction)
        key = type(instruction), instruction.target, bits
        if key not in self._known:
            bit_claim = self._claim([("bit", bit) for bit in bits])
            self._known[key] = Claim.joined([self._of_target(instruction), bit_claim])
        return self._known[key]

    def of_qubit(self, qubit: QubitId) -> Claim:
        """For a gate or a delay, which holds all of it."""
        if qubit not in self._known:
            self._known[qubit] = self._holding(qubit, self._played_on[qubit], self._named_by[qubit])
        return self._known[qubit]

    def of_oscillator(self, mixed: Any) -> Claim:
        return self._claim([("oscillator", mixed)])

    def _of_target(self, instruction: Any) -> Claim:
        target = instruction.target
        if isinstance(instruction, Acquire):
            return self._of_acquisition(target.qubit)
        if isinstance(target, Qubit):
            return self.of_qubit(target.qubit)
        # A delay on a coupler is one on its only port.
        mixed = target if isinstance(target, MixedFrame) else MixedFrame(target, Baseband())
        oscillator = ("oscillator", mixed)
        if isinstance(instruction, SetFrequency | ShiftFrequency):
            # The phase that a frame gathers depends on this moment, so it is one moment for the whole qubit.
            held = Claim.joined(map(self.of_qubit, _named_qubits(mixed)))
            own = self.of_oscillator(mixed)
            return Claim(own.exclusive, own.ordered | held.ordered)
        order: list[Hashable] = [(mixed, qubit) for qubit in _named_qubits(mixed)]
        if isinstance(instruction, FrameChange):
            return self._claim([oscillator], order)
        if isinstance(instruction, Delay) and _is_probe(mixed):
            order.append(("readout", *mixed.element.qubits))
        return self._claim([oscillator, *((mixed, qubit) for qubit in mixed.element.qubits)], order)

    def _of_acquisition(self, qubit: QubitId) -> Claim:
        """It listens to the probe tone, so it leaves that port free, but waits for the delays on it."""
        played = [mixed for mixed in self._played_on[qubit] if not _is_probe(mixed)]
        named = [mixed for mixed in self._named_by[qubit] if not _is_probe(mixed)]
        return Claim.joined([self._holding(qubit, played, named), self._claim([], [("readout", qubit)])])

    def _holding(self, qubit: QubitId, played: list[MixedFrame], named: list[MixedFrame]) -> Claim:
        self.qubits[qubit] = None
        ports = [(mixed, qubit) for mixed in played]
        return self._claim([Qubit(qubit), *ports], [(mixed, qubit) for mixed in named])

    def _claim(self, exclusive: Iterable[Hashable], order: Iterable[Hashable] = ()) -> Claim:
        numbers = self._numbered(exclusive)
        return Claim(numbers, numbers | self._numbered(order))

    def _numbered(self, names: Iterable[Hashable]) -> frozenset[int]:
        return frozenset(self._numbers.setdefault(name, len(self._numbers)) for name in names)


def _named_qubits(mixed: MixedFrame) -> set[QubitId]:
    """Its element's qubits, and the one whose frame it is: a control channel acts on both."""
    framing = [mixed.frame.qubit] if isinstance(mixed.frame, QubitFrame) else []
    return {*mixed.element.qubits, *framing}


def _is_probe(mixed: MixedFrame) -> bool:
    return isinstance(mixed.frame, MeasurementFrame)


def _bits(instruction: Instruction) -> tuple[str, ...]:
    if isinstance(instruction, Play):
        return tuple(key for key, _ in instruction.condition)
    return (instruction.key,) if isinstance(instruction, Acquire) else ()


def remark_on_overtaking(steps: Iterable[list[tuple[int, Instruction]]]) -> None:
    """Say so if a play starts before an earlier play or delay on its qubit has ended.

    Args:
        steps: For each child of the outermost block, in written order, its instructions with their starts.
    """
    latest: dict[tuple[QubitId, bool], tuple[int, Instruction]] = {}  # by qubit, and whether at baseband
    for step in steps:
        on_ports = [
            (start, instruction, instruction.target)
            for start, instruction in step
            if isinstance(instruction, Play | Delay) and isinstance(instruction.target, MixedFrame)
        ]
        for start, instruction, mixed in on_ports:
            # Flux and coupler pulses are made to overlap each other.
            kinds = (False,) if isinstance(mixed.frame, Baseband) else (False, True)
            earlier = (latest.get((qubit, kind)) for qubit in mixed.element.qubits for kind in kinds)
            for stop, other in filter(None, earlier):
                if start < stop and isinstance(instruction, Play):
                    message = (
                        f"{instruction} starts before {other} ends, since each mixed frame has its own timeline; "
                        "put them in sequential() to play them in turn, or in left() to play them at once"
                    )
                    warnings.warn(message, Note, stacklevel=2)
                    return
        for start, instruction, mixed in on_ports:
            stop = start + instruction.duration
            for qubit in mixed.element.qubits:
                lane = qubit, isinstance(mixed.frame, Baseband)
                if lane not in latest or latest[lane][0] < stop:
                    latest[lane] = stop, instruction
