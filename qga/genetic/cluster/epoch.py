"""An epoch: some generations of one island, bred on a worker with no word from the coordinator."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from qga.genetic.evolution.archive import Archive, Entry, Find, Objectives
from qga.genetic.evolution.island import Island
from qga.genetic.evolution.search import Search
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.errors import InputError

_TRANSLATIONS = 4  # the latest are kept


@dataclass(frozen=True)
class Orders:
    """What a worker needs for an epoch.

    Attributes:
        island: The island to breed.
        immigrants: Are taken in at once.
        migrants: Are taken in at a restart.
        rivals: The objectives of the coordinator's front.
        max_gates: The longest circuit that the island may hold.
        islands: How many share a generation's children.
        generations: The epoch ends after this many,
        seconds: or with the generation in which this time is up,
        deadline: or in the middle of one after this time,
        ends_at_bounds: or, with this, when a circuit meets the bounds.
    """

    island: Island
    immigrants: list[Genes]
    migrants: list[Genes]
    rivals: Objectives
    max_gates: int
    islands: int
    generations: float
    seconds: float
    deadline: float
    ends_at_bounds: bool


@dataclass(frozen=True)
class EpochResult:
    """What a worker sends back."""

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

    def note_progress(self, before: Entry) -> None:
        """The coordinator does that, and the polishing."""

    def run(self, orders: Orders, is_wanted: Callable[[], bool]) -> EpochResult:
        """Breed one epoch. `is_wanted` is asked now and then, and gives it up by returning False."""
        started_at = time.perf_counter()

        def seconds() -> float:
            return time.perf_counter() - started_at

        self._take(orders)
        translations: list[Genes] = []
        failure = None
        try:
            while self.step(lambda: is_wanted() and seconds() < orders.deadline):
                translations = [*translations, *self.injected][-_TRANSLATIONS:]
                if self.generation >= orders.generations or seconds() >= orders.seconds:
                    break
                if orders.ends_at_bounds and self.archive.meets_bounds(self.archive.best.candidate):
                    break
        except InputError as error:
            failure = str(error)
        return EpochResult(
            island=self.islands[0],
            generations=self.generation,
            evaluations=self.evaluations,
            finds=self.archive.finds(),
            translations=translations,
            tries=self.operators.tries,
            successes=self.operators.successes,
            failure=failure,
        )

    def _take(self, orders: Orders) -> None:
        self.make_room(orders.max_gates)
        self.share_children(orders.islands)
        self.islands = [orders.island]
        self.injected = orders.immigrants
        self.migrants = orders.migrants
        self.generation = 0
        self.evaluations = 0
        self.operators.tries = Counter()
        self.operators.successes = Counter()
        self.archive = Archive(self.problem, self.bounds, self.evolution.archive, rivals=orders.rivals)
        self.archive.add([self.empty_entry])
