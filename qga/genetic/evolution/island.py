"""Islands: populations that breed apart. A generation is a pure function of an island's state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.kernels import layout
from qga.genetic.evolution.kernels.breed import breed
from qga.genetic.evolution.views import View
from qga.genetic.scoring.kernels.layout import GENE, Genes
from qga.support.clock import off_the_clock

_RANDOM_CIRCUITS = 20
# Raw bytes copy far faster than records do.
_RAW_GENE = np.dtype((np.void, GENE.itemsize))
_RAW_MEMBER = np.dtype((np.void, layout.MEMBER.itemsize))


@dataclass(frozen=True, eq=False)
class Island:
    """An island between generations."""

    random: int
    unborn: int = _RANDOM_CIRCUITS
    members: NDArray[Any] = field(default_factory=lambda: np.zeros(0, layout.MEMBER))
    pool: Genes = field(default_factory=lambda: np.zeros((0, 0), GENE))  # [member, position]
    age: int = 0  # generations since it began afresh
    improved_at: int = 0  # the age of its last clear improvement
    idle_evaluations: int = 0  # since then
    restarts: int = 0
    view: int = 0  # which of the problem's views it breeds in

    def restarted(self, views: int) -> Island:
        return Island(self.random, restarts=self.restarts + 1, view=(self.view + 1) % views)

    def genome(self, member: int) -> Genes:
        return self.pool[member, : self.members["length"][member]]

    def living(self) -> Iterator[int]:
        return iter(np.flatnonzero(self.members["length"] >= 0).tolist())


@dataclass(frozen=True)
class Generation:
    """What a generation made of an island."""

    island: Island
    evaluations: int
    tries: NDArray[np.int64]  # for each built-in operator
    successes: NDArray[np.int64]
    guest_successes: list[bool]
    finds: list[Circuit]  # translated from another view


def stack(genomes: Sequence[Genes]) -> Genes:
    """Genomes as the rows of one array."""
    rows = np.zeros((len(genomes), max(map(len, genomes), default=0)), GENE)
    for row, genome in zip(rows, genomes, strict=True):
        row[: len(genome)] = genome
    return rows


class Breeder:
    """The memory that one thread needs to advance islands in one view."""

    def __init__(self, view: View, settings: Mapping[str, Any], children: int, work: int) -> None:
        scorer, self._translate = view.scorer, view.translate
        self.scorer, self._children, self._work = scorer.fork(), children, work
        self._record = np.zeros(1, layout.ISLAND)[0]
        for name, value in settings.items():
            self._record[name] = value
        max_gates, tolerance = settings["max_gates"], settings["tolerance"]
        self._members = np.zeros(layout.MEMBERS, layout.MEMBER)
        self._pool = np.zeros((layout.MEMBERS, max_gates), GENE)
        self._child = self.scorer.in_hand = np.zeros(3 * max_gates + 4 * scorer.nbit + 8, GENE)
        self.scorer.reserve(max(max_gates, 8 * scorer.nbit**2))  # annealing lists its choices there
        # Tuning well past the tolerance leaves room for the worst case, and costs few steps.
        self.scorer.record["floor"] = max(self.scorer.record["floor"], min(tolerance * 1e-4, 1e-13))

    def prepare(self) -> None:
        """Load or compile the kernel."""
        with off_the_clock():
            self._run(stack([]), np.zeros(0, np.int64), 0)

    def _run(self, guests: Genes, lengths: NDArray[np.int64], children: int) -> None:
        sim, record = self.scorer.record, self._record
        breed(sim, record, self._members, self._pool, self._child, guests, lengths, children, self._work)
        self.scorer.raise_failure()

    def advance(self, island: Island, guests: Sequence[Genes]) -> Generation:
        """One generation, which first takes in the guests."""
        record, members, pool = self._record, self._members.view(_RAW_MEMBER), self._pool.view(_RAW_GENE)
        used, longest = island.pool.shape
        members[:used], pool[:used, :longest] = island.members.view(_RAW_MEMBER), island.pool.view(_RAW_GENE)
        self._members["fresh"] = 0
        record["random"], record["unborn"], record["used"] = island.random, island.unborn, used
        record["evaluations"] = record["improved"] = record["tries"] = record["successes"] = 0
        lengths = np.array([len(guest) for guest in guests], np.int64)
        self._run(stack(guests), lengths, self._children)
        used = int(record["used"])
        longest = int(self._members["length"][:used].max(initial=0))
        advanced = replace(
            island,
            random=int(record["random"]),
            unborn=int(record["unborn"]),
            members=members[:used].copy().view(layout.MEMBER),
            pool=pool[:used, :longest].copy().view(GENE),
            age=island.age + 1,
            improved_at=island.age + 1 if record["improved"] else island.improved_at,
            idle_evaluations=0 if record["improved"] else island.idle_evaluations + int(record["evaluations"]),
        )
        tries, successes = record["tries"].copy(), record["successes"].copy()
        return Generation(
            advanced,
            int(record["evaluations"]),
            tries,
            successes,
            [bool(flag) for flag in lengths],
            self._finds(advanced),
        )

    def _finds(self, island: Island) -> list[Circuit]:
        """A new member that solves this view, as a circuit of the problem itself.

        Any one will do: the cheapest here need not be the cheapest there.
        """
        members = island.members
        solved = np.flatnonzero(members["fresh"] & (members["length"] >= 0) & (members["loss"] == 0))
        if self._translate is None or not len(solved):
            return []
        circuit = self._translate(self.scorer, island.genome(solved[island.random % len(solved)]))
        return [] if circuit is None else [circuit]
