"""Cutting a schedule into pieces that can be integrated apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from qga.pulse.schedule import Signal


@dataclass(frozen=True, eq=False)
class Block:
    """Qubits that interact with no others from sample `start` to `stop`, and all that is played on them then."""

    qubits: tuple[str, ...]
    start: int
    stop: int
    signals: tuple[Signal, ...]


def split_into_blocks(signals: Iterable[Signal], order: Iterable[str]) -> list[Block]:
    """The smallest blocks that do not overlap, by start, each with its qubits in the given order.

    An idle coupler is exactly off, so the propagator is exactly the product of the blocks' and of the waits between.
    """
    position = {qubit: index for index, qubit in enumerate(order)}
    timelines: defaultdict[str, list[Block]] = defaultdict(list)
    for signal in sorted(signals, key=lambda signal: signal.start):
        qubits, start, stop = set(signal.qubits), signal.start, signal.stop
        absorbed: dict[Block, None] = {}
        # Absorbing one block can widen this one over a third, so look again until nothing overlaps.
        while overlapping := [q for q in sorted(qubits) if timelines[q] and timelines[q][-1].stop > start]:
            other = timelines[overlapping[0]].pop()
            absorbed[other] = None
            qubits, start, stop = qubits.union(other.qubits), min(start, other.start), max(stop, other.stop)
        members = (*(member for other in absorbed for member in other.signals), signal)
        block = Block(tuple(sorted(qubits, key=position.__getitem__)), start, stop, members)
        for qubit in qubits:
            timelines[qubit].append(block)
    blocks = dict.fromkeys(block for qubit in position for block in timelines[qubit])
    return sorted(blocks, key=lambda block: block.start)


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
