"""Islands: populations that breed apart. A generation is a pure function of an island's state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
    """An island between generations.

    Attributes:
        random: The state of its random numbers.
        unborn: Random circuits still to draw.
        members: A record for each place. An empty place has the length −1.
        pool: The members' genomes, with shape (places, longest genome).
        age: Generations since it began afresh.
        improved_at: The age of its last clear improvement.
        idle_evaluations: Children since then.
        restarts: How often it has begun afresh.
        view: Which of the problem's views it breeds in. 0 is the problem as it stands.
    """

    random: int
    unborn: int = _RANDOM_CIRCUITS
    members: NDArray[Any] = field(default_factory=lambda: np.zeros(0, layout.MEMBER))
    pool: Genes = field(default_factory=lambda: np.zeros((0, 0), GENE))
    age: int = 0
    improved_at: int = 0
    idle_evaluations: int = 0
    restarts: int = 0
    view: int = 0

    def restarted(self, views: int) -> Island:
        """An empty island in the next of this many views."""
        return Island(self.random, restarts=self.restarts + 1, view=(self.view + 1) % views)

    def genome(self, member: int) -> Genes:
        """The genes of the member in this place."""
        return self.pool[member, : self.members["length"][member]]

    def living(self) -> list[int]:
        """The places that hold a member."""
        return np.flatnonzero(self.members["length"] >= 0).tolist()

    def fresh(self) -> list[int]:
        """The places of the members that its last generation brought."""
        return np.flatnonzero(self.members["fresh"] & (self.members["length"] >= 0)).tolist()


@dataclass(frozen=True)
class Generation:
    """What a generation made of an island.

    Attributes:
        island: Its new state.
        evaluations: The children that were bred.
        tries: How often each built-in operator was applied.
        successes: How often that gave a clearly better child.
        immigrant_successes: Whether each immigrant was clearly better.
        finds: Solutions of another view, translated to the problem as it stands.
    """

    island: Island
    evaluations: int
    tries: NDArray[np.int64]
    successes: NDArray[np.int64]
    immigrant_successes: list[bool]
    finds: list[Circuit]


def stack(genomes: Sequence[Genes]) -> Genes:
    """Genomes as the rows of one array."""
    rows = np.zeros((len(genomes), max(map(len, genomes), default=0)), GENE)
    for row, genome in zip(rows, genomes, strict=True):
        row[: len(genome)] = genome
    return rows


class Workspace:
    """The memory in which the kernel breeds. It holds nothing between generations, so one serves a whole thread."""

    def __init__(self, nbit: int, max_gates: int) -> None:
        self.members = np.zeros(layout.MEMBERS, layout.MEMBER)
        self.pool = np.zeros((layout.MEMBERS, max_gates), GENE)
        # An operator can treble a genome or add layers to it before it is held to `max_gates`.
        self.child = np.zeros(3 * max_gates + 4 * nbit + 8, GENE)


class Breeder:
    """Advances islands in one view, for one thread.

    Args:
        view: What the islands breed for.
        workspace: The thread's, with room for the settings' `max_gates`.
        settings: Values for the fields of `layout.ISLAND`.
        children: The most children in a generation.
        work: The most passes over a state in a generation.
    """

    def __init__(self, view: View, workspace: Workspace, settings: Mapping[str, Any], children: int, work: int) -> None:
        self.scorer = view.scorer.fork()
        self._translate = view.translate
        self._children = children
        self._work = work
        self._record = np.zeros(1, layout.ISLAND)[0]
        for name, value in settings.items():
            self._record[name] = value

        self._members = workspace.members
        self._pool = workspace.pool
        self._child = workspace.child
        self.scorer.in_hand = self._child
        annealing_choices = 8 * self.scorer.nbit**2  # which are listed in the same room
        self.scorer.reserve(max(settings["max_gates"], annealing_choices))
        # Tuning well past the tolerance leaves room for the worst case, and costs few steps.
        floor = min(settings["tolerance"] * 1e-4, 1e-13)
        self.scorer.record["floor"] = max(self.scorer.record["floor"], floor)

    def prepare(self) -> None:
        """Load or compile the kernel."""
        with off_the_clock():
            self._run(stack([]), np.zeros(0, np.int64), children=0)

    def advance(self, island: Island, immigrants: Sequence[Genes]) -> Generation:
        """One generation, which first takes in the immigrants."""
        self._load(island)
        # The kernel replaces each immigrant's length by whether it was a success.
        outcomes = np.array([len(genes) for genes in immigrants], np.int64)
        self._run(stack(immigrants), outcomes, self._children)
        advanced = self._saved(island)
        return Generation(
            island=advanced,
            evaluations=int(self._record["evaluations"]),
            tries=self._record["tries"].copy(),
            successes=self._record["successes"].copy(),
            immigrant_successes=[bool(outcome) for outcome in outcomes],
            finds=self._finds(advanced),
        )

    def _run(self, immigrants: Genes, lengths: NDArray[np.int64], children: int) -> None:
        memory = (self._members, self._pool, self._child)
        breed(self.scorer.record, self._record, *memory, immigrants, lengths, children, self._work)
        self.scorer.raise_failure()

    def _load(self, island: Island) -> None:
        used, longest = island.pool.shape
        self._members.view(_RAW_MEMBER)[:used] = island.members.view(_RAW_MEMBER)
        self._pool.view(_RAW_GENE)[:used, :longest] = island.pool.view(_RAW_GENE)
        self._members["fresh"] = 0
        self._record["random"] = island.random
        self._record["unborn"] = island.unborn
        self._record["used"] = used
        for counter in ("evaluations", "improved", "tries", "successes"):
            self._record[counter] = 0

    def _saved(self, before: Island) -> Island:
        record = self._record
        used = int(record["used"])
        longest = int(self._members["length"][:used].max(initial=0))
        island = replace(
            before,
            random=int(record["random"]),
            unborn=int(record["unborn"]),
            members=self._members.view(_RAW_MEMBER)[:used].copy().view(layout.MEMBER),
            pool=self._pool.view(_RAW_GENE)[:used, :longest].copy().view(GENE),
            age=before.age + 1,
            idle_evaluations=before.idle_evaluations + int(record["evaluations"]),
        )
        if record["improved"]:
            return replace(island, improved_at=island.age, idle_evaluations=0)
        return island

    def _finds(self, island: Island) -> list[Circuit]:
        """A new member that solves this view, as a circuit of the problem itself.

        Any one will do: the cheapest here need not be the cheapest there.
        """
        if self._translate is None:
            return []
        solved = [member for member in island.fresh() if island.members["loss"][member] == 0]
        if not solved:
            return []
        chosen = solved[island.random % len(solved)]
        circuit = self._translate(self.scorer, island.genome(chosen))
        return [] if circuit is None else [circuit]
