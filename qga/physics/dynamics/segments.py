"""Cutting a schedule into segments that can be integrated apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from qga.pulse.schedule import Signal


@dataclass(frozen=True, eq=False)
class Segment:
    """Qubits that interact with no others for a while, and all that is played on them then.

    It lasts from sample `start` up to, but not including, sample `stop`.
    """

    qubits: tuple[str, ...]
    start: int
    stop: int
    signals: tuple[Signal, ...]

    @property
    def samples(self) -> int:
        """Its length."""
        return self.stop - self.start


@dataclass(eq=False, slots=True)
class _Draft:
    """A segment that may still grow. Its `members` are places in the list of all signals."""

    qubits: set[str]
    start: int
    stop: int
    members: list[int]

    def absorb(self, other: "_Draft") -> None:
        self.qubits |= other.qubits
        self.start = min(self.start, other.start)
        self.stop = max(self.stop, other.stop)
        # The longer list is taken over, or a chain of overlapping pulses would be copied once for each.
        shorter, longer = sorted((self.members, other.members), key=len)
        longer.extend(shorter)
        self.members = longer


def split_into_segments(signals: Iterable[Signal], order: Iterable[str]) -> list[Segment]:
    """The smallest segments that do not overlap, by start, each with its qubits in the given order.

    An idle coupler is exactly off, so the propagator of the whole is exactly the product of those
    of the segments and of the waits between them.
    """
    position = {qubit: index for index, qubit in enumerate(order)}
    by_start = sorted(signals, key=lambda signal: signal.start)
    timelines: defaultdict[str, list[_Draft]] = defaultdict(list)
    for number, signal in enumerate(by_start):
        draft = _Draft(set(signal.qubits), signal.start, signal.stop, [number])
        _absorb_overlapping(draft, timelines)
        for qubit in draft.qubits:
            timelines[qubit].append(draft)
    drafts = dict.fromkeys(draft for qubit in position for draft in timelines[qubit])
    return [
        Segment(
            tuple(sorted(draft.qubits, key=position.__getitem__)),
            draft.start,
            draft.stop,
            tuple(by_start[number] for number in sorted(draft.members)),
        )
        for draft in sorted(drafts, key=lambda draft: draft.start)
    ]


def _absorb_overlapping(draft: _Draft, timelines: Mapping[str, list[_Draft]]) -> None:
    """Move all that overlaps a draft from the ends of its qubits' timelines into it."""
    absorbed = set()
    # Absorbing one can widen the draft over a third, so look again until nothing overlaps.
    while busy := [q for q in draft.qubits if timelines[q] and timelines[q][-1].stop > draft.start]:
        other = timelines[busy[0]].pop()
        if other not in absorbed:
            absorbed.add(other)
            draft.absorb(other)


def clipped(signals: Iterable[Signal], start: int, stop: int) -> Iterator[Signal]:
    """The parts of signals that lie between two samples.

    A carrier's phase counts from time 0, so it stays as it is.
    """
    for signal in signals:
        if start <= signal.start and signal.stop <= stop:
            yield signal
        elif signal.start < stop and start < signal.stop:
            first = max(start, signal.start)
            envelope_ghz = signal.envelope_ghz[first - signal.start : stop - signal.start]
            yield replace(signal, start=first, envelope_ghz=envelope_ghz)
