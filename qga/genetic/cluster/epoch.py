"""An epoch: some generations of one island, bred on a worker with no word from the coordinator."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qga.genetic.evolution.archive import Archive, Entry, Find
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.island import Island
from qga.genetic.evolution.search import Search
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.errors import InputError

_TRANSLATIONS = 4


@dataclass(frozen=True)
class Orders:
    island: Island
    guests: list[Genes]  # taken in at once
    migrants: list[Genes]  # taken in at a restart
    rivals: NDArray[np.float64]  # the objectives of the coordinator's front
    max_gates: int
    islands: int  # that share a generation's children
    generations: float  # the epoch ends after this many,
    seconds: float  # or with the generation in which this time is up,
    deadline: float  # or in the middle of one after this time,
    ends_at_bounds: bool  # or when a circuit meets the bounds


@dataclass(frozen=True)
class EpochResult:
    island: Island
    generations: int
    evaluations: int
    finds: list[Find]  # that the rivals do not beat
    translations: list[Genes]  # from another view, for another island to tune
    tries: Counter[str]
    successes: Counter[str]
    failure: str | None  # what the user's code raised after those generations


class Outpost(Search):
    """A search of one island. Nothing lasts from one epoch to the next, so any worker can run any epoch."""

    @property
    def best(self) -> Candidate:
        assert self.archive.best
        return self.archive.best.candidate

    def _note_progress(self, before: Entry | None) -> None:
        """The coordinator does that, and the polishing."""

    def run(self, orders: Orders, is_wanted: Callable[[], bool]) -> EpochResult:
        start = time.perf_counter()
        self._take(orders)
        translations: list[Genes] = []
        failure = None
        try:
            while self.step(lambda: is_wanted() and time.perf_counter() - start < orders.deadline):
                translations = [*translations, *self.injected][-_TRANSLATIONS:]
                if self.generation >= orders.generations or time.perf_counter() - start >= orders.seconds:
                    break
                if orders.ends_at_bounds and self.archive.meets_bounds(self.best):
                    break
        except InputError as error:
            failure = str(error)
        return EpochResult(
            self.islands[0],
            self.generation,
            self.evaluations,
            self.archive.finds(),
            translations,
            self.operators.tries,
            self.operators.successes,
            failure,
        )

    def _take(self, orders: Orders) -> None:
        self.make_room(orders.max_gates)
        if self.evolution.pop and orders.islands != self._sharers:
            self._sharers = orders.islands
            self._stop_threads()
        self.islands, self.injected, self.migrants = [orders.island], orders.guests, orders.migrants
        self.generation, self.evaluations, self.history = 0, 0, []
        self.operators.tries, self.operators.successes = Counter(), Counter()
        self.archive = Archive(self.problem, self.bounds, self.evolution.archive, rivals=orders.rivals)
        self.archive.add([self._empty])
