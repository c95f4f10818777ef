"""Advancing islands on this machine's cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue

from qga.evolve.island import Breeder, Harvest, Island
from qga.sim.kernels.layout import Genes

_POLL_SECONDS = 0.04


class Threads:
    """The kernels release the GIL, so threads use every core and share the problem's tables."""

    def __init__(self, make_breeders: Callable[[], Sequence[Breeder]], count: int) -> None:
        """`make_breeders` gives one for each view."""
        kits = [make_breeders() for _ in range(count)]
        self._breeders = [breeder for kit in kits for breeder in kit]
        self._breeders[0].prepare()
        self._idle: SimpleQueue[Sequence[Breeder]] = SimpleQueue()
        for kit in kits:
            self._idle.put(kit)
        self._executor = ThreadPoolExecutor(count, thread_name_prefix="qga-island")

    def _advance(self, island: Island, guests: Sequence[Genes]) -> Harvest:
        kit = self._idle.get()
        try:
            return kit[island.view].advance(island, guests)
        finally:
            self._idle.put(kit)

    def advance(
        self, islands: Sequence[Island], guests: Sequence[Sequence[Genes]], keep_waiting: Callable[[], bool]
    ) -> list[Harvest] | None:
        """One generation of each island, or None if `keep_waiting`, asked now and then, gives it up."""
        futures = [self._executor.submit(self._advance, *job) for job in zip(islands, guests, strict=True)]
        try:
            while keep_waiting():
                if not wait(futures, _POLL_SECONDS).not_done:
                    return [future.result() for future in futures]
            return None
        finally:
            if not all(future.done() for future in futures):
                self._cancel(True)
                wait(futures)
                self._cancel(False)

    def _cancel(self, cancelled: bool) -> None:
        for breeder in self._breeders:
            breeder.simulator.cancel(cancelled)

    def close(self) -> None:
        self._executor.shutdown()
