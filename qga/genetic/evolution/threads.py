"""Advancing islands on this machine's cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from queue import SimpleQueue
from threading import Lock

from qga.genetic.evolution.island import Breeder, Generation, Island
from qga.genetic.scoring.kernels.layout import Genes

_POLL_SECONDS = 0.04
_LEAD = 512  # generations that the islands together may breed before they are asked for


class CallingThread:
    """Advances the islands one after another, with no thread of its own.

    Args:
        make_breeder: Gives the breeder for a view's number. A short search never reaches its second view.
        first_view: The view whose breeder is made at once.
    """

    def __init__(self, make_breeder: Callable[[int], Breeder], first_view: int) -> None:
        self._breeder = cache(make_breeder)
        self._breeder(first_view)

    def advance(
        self, islands: Sequence[Island], immigrants: Sequence[Sequence[Genes]], keep_waiting: Callable[[], bool]
    ) -> list[Generation] | None:
        """One generation of each island. It cannot be given up."""
        pairs = zip(islands, immigrants, strict=True)
        return [self._breeder(island.view).advance(island, own) for island, own in pairs]

    def rest(self) -> None:
        """Nothing runs between calls."""

    def close(self) -> None:
        """There is no thread to end."""


class Threads:
    """The kernels release the GIL, so threads use every core and share the problem's tables.

    An island that expects no immigrants breeds on while the archive takes in its last generation. That changes no
    result, since a generation is a pure function of the island.

    Args:
        make_breeders: Gives a breeder for each view. It is called once for each thread.
        count: The number of threads.
        is_left_alone: Whether an island will go on as it is.
    """

    def __init__(
        self, make_breeders: Callable[[], Sequence[Breeder]], count: int, is_left_alone: Callable[[Island], bool]
    ) -> None:
        kits = [make_breeders() for _ in range(count)]
        self._breeders = [breeder for kit in kits for breeder in kit]
        self._breeders[0].prepare()
        self._idle: SimpleQueue[Sequence[Breeder]] = SimpleQueue()
        for kit in kits:
            self._idle.put(kit)
        self._executor = ThreadPoolExecutor(count, thread_name_prefix="qga-island")
        self._is_left_alone = is_left_alone
        self._lead = _LEAD if count > 1 else 0
        self._under_way: dict[Island, Future[Generation]] = {}
        self._lock = Lock()
        self._is_resting = False

    def advance(
        self, islands: Sequence[Island], immigrants: Sequence[Sequence[Genes]], keep_waiting: Callable[[], bool]
    ) -> list[Generation] | None:
        """One generation of each island, or None if `keep_waiting`, asked now and then, gives it up."""
        if any(own and island in self._under_way for island, own in zip(islands, immigrants, strict=True)):
            self.rest()  # an island has bred ahead without its immigrants
        generations = None
        try:
            for island, own in zip(islands, immigrants, strict=True):
                self._start(island, own, self._lead // len(islands))
            futures = [self._under_way[island] for island in islands]
            while generations is None and keep_waiting():
                if not wait(futures, _POLL_SECONDS).not_done:
                    generations = [future.result() for future in futures]
                    for island in islands:
                        del self._under_way[island]
        finally:
            if generations is None:
                self.rest()
        return generations

    def rest(self) -> None:
        """Give up every generation that has not been taken."""
        with self._lock:
            self._is_resting = True
        self._cancel(True)
        wait([future for future in self._under_way.values() if not future.cancel()])
        self._cancel(False)
        self._under_way = {}
        self._is_resting = False

    def close(self) -> None:
        """End the threads."""
        self.rest()
        self._executor.shutdown()

    def _start(self, island: Island, immigrants: Sequence[Genes], lead: int) -> None:
        with self._lock:
            if not self._is_resting and island not in self._under_way:
                self._under_way[island] = self._executor.submit(self._advance, island, immigrants, lead)

    def _advance(self, island: Island, immigrants: Sequence[Genes], lead: int) -> Generation:
        kit = self._idle.get()
        try:
            generation = kit[island.view].advance(island, immigrants)
        finally:
            self._idle.put(kit)
        if lead and self._is_left_alone(generation.island):
            self._start(generation.island, [], lead - 1)
        return generation

    def _cancel(self, cancelled: bool) -> None:
        for breeder in self._breeders:
            breeder.scorer.cancel(cancelled)
