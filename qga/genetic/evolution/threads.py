"""Advancing islands on this machine's cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from queue import SimpleQueue
from threading import Lock

from qga.genetic.evolution.island import Breeder, Generation, Island
from qga.genetic.scoring.kernels.layout import Genes

_POLL_SECONDS = 0.04
_LEAD = 512  # generations that the islands together may breed before they are asked for


class Threads:
    """The kernels release the GIL, so threads use every core and share the problem's tables.

    An island that expects no guests breeds on while the archive takes in its last generation. That changes no result,
    since a generation is a pure function of the island.
    """

    def __init__(
        self, make_breeders: Callable[[], Sequence[Breeder]], count: int, is_left_alone: Callable[[Island], bool]
    ) -> None:
        """`make_breeders` gives one for each view. `is_left_alone` says that an island will go on as it is."""
        kits = [make_breeders() for _ in range(count)]
        self._breeders = [breeder for kit in kits for breeder in kit]
        self._breeders[0].prepare()
        self._idle: SimpleQueue[Sequence[Breeder]] = SimpleQueue()
        for kit in kits:
            self._idle.put(kit)
        self._executor = ThreadPoolExecutor(count, thread_name_prefix="qga-island")
        self._is_left_alone, self._lead = is_left_alone, _LEAD * (count > 1)
        self._under_way: dict[Island, Future[Generation]] = {}
        self._lock, self._is_resting = Lock(), False

    def _start(self, island: Island, guests: Sequence[Genes], lead: int) -> None:
        with self._lock:
            if not self._is_resting and island not in self._under_way:
                self._under_way[island] = self._executor.submit(self._advance, island, guests, lead)

    def _advance(self, island: Island, guests: Sequence[Genes], lead: int) -> Generation:
        kit = self._idle.get()
        try:
            harvest = kit[island.view].advance(island, guests)
        finally:
            self._idle.put(kit)
        if lead and self._is_left_alone(harvest.island):
            self._start(harvest.island, [], lead - 1)
        return harvest

    def advance(
        self, islands: Sequence[Island], guests: Sequence[Sequence[Genes]], keep_waiting: Callable[[], bool]
    ) -> list[Generation] | None:
        """One generation of each island, or None if `keep_waiting`, asked now and then, gives it up."""
        if any(own and island in self._under_way for island, own in zip(islands, guests, strict=True)):
            self.rest()
        harvests = None
        try:
            for island, own in zip(islands, guests, strict=True):
                self._start(island, own, self._lead // len(islands))
            futures = [self._under_way[island] for island in islands]
            while harvests is None and keep_waiting():
                if not wait(futures, _POLL_SECONDS).not_done:
                    harvests = [future.result() for future in futures]
                    for island in islands:
                        del self._under_way[island]
        finally:
            if harvests is None:
                self.rest()
        return harvests

    def rest(self) -> None:
        """Give up every generation that has not been taken."""
        with self._lock:
            self._is_resting = True
        self._cancel(True)
        wait([future for future in self._under_way.values() if not future.cancel()])
        self._cancel(False)
        self._under_way, self._is_resting = {}, False

    def _cancel(self, cancelled: bool) -> None:
        for breeder in self._breeders:
            breeder.scorer.cancel(cancelled)

    def close(self) -> None:
        self.rest()
        self._executor.shutdown()
