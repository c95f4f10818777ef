"""Cutting a schedule into pieces that can be integrated apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from qga.pulse.schedule import Signal


@dataclass(frozen=True, eq=False)
class Segment:
    """Qubits that interact with no others from sample `start` to `stop`, and all that is played on them then."""

    qubits: tuple[str, ...]
    start: int
    stop: int
    signals: tuple[Signal, ...]


@dataclass(eq=False, slots=True)
class _Growing:
    qubits: set[str]
    start: int
    stop: int
    members: list[int]

    def absorb(self, other: "_Growing") -> None:
        self.qubits |= other.qubits
        self.start, self.stop = min(self.start, other.start), max(self.stop, other.stop)
        # The longer list is taken over, or a chain of overlapping pulses would be copied once for each.
        shorter, self.members = sorted((self.members, other.members), key=len)
        self.members += shorter


def split_into_blocks(signals: Iterable[Signal], order: Iterable[str]) -> list[Segment]:
    """The smallest blocks that do not overlap, by start, each with its qubits in the given order.

    An idle coupler is exactly off, so the propagator is exactly the product of the blocks' and of the waits between.
    """
    position = {qubit: index for index, qubit in enumerate(order)}
    ordered = sorted(signals, key=lambda signal: signal.start)
    timelines: defaultdict[str, list[_Growing]] = defaultdict(list)
    for number, signal in enumerate(ordered):
        block, absorbed = _Growing(set(signal.qubits), signal.start, signal.stop, [number]), set()
        # Absorbing one block can widen this one over a third, so look again until nothing overlaps.
        while overlapping := [q for q in block.qubits if timelines[q] and timelines[q][-1].stop > block.start]:
            if (other := timelines[overlapping[0]].pop()) not in absorbed:
                absorbed.add(other)
                block.absorb(other)
        for qubit in block.qubits:
            timelines[qubit].append(block)
    blocks = dict.fromkeys(block for qubit in position for block in timelines[qubit])
    return [
        Segment(
            tuple(sorted(block.qubits, key=position.__getitem__)),
            block.start,
            block.stop,
            tuple(ordered[number] for number in sorted(block.members)),
        )
        for block in sorted(blocks, key=lambda block: block.start)
    ]


def clipped(signals: Iterable[Signal], start: int, stop: int) -> Iterator[Signal]:
    """The parts of signals that lie between two samples. A carrier's phase counts from time 0, so it stays as it is."""
    for signal in signals:
        if start <= signal.start and signal.stop <= stop:
            yield signal
        elif signal.start < stop and start < signal.stop:
            first = max(start, signal.start)
            yield replace(
                signal, start=first, envelope_ghz=signal.envelope_ghz[first - signal.start : stop - signal.start]
            )
