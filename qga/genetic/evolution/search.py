"""A search: islands that breed, and the archive that gathers their best."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.archive import Archive, Entry, unbeaten
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.island import Breeder, Island
from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.leader import Leader
from qga.genetic.evolution.operators import Operators
from qga.genetic.evolution.precision import searchable
from qga.genetic.evolution.problem import MAX_GATES, Problem
from qga.genetic.evolution.settings import Evolution, available_cores
from qga.genetic.evolution.threads import Threads
from qga.genetic.evolution.views import views_of
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note

_GENERATION_WORK = 5_000_000  # cells visited by each island in a generation, which takes about 10 ms
_LEAST_TRIES = 200  # children without success before an island restarts, however few fit in a generation
_MIGRATION_PERIOD = 3  # every third restart of an island begins from the archive


@dataclass(frozen=True)
class Horizon:
    """Where the run's budget ends, for a search whose steps are longer than a generation."""

    generation: int | None = None
    seconds: float = math.inf  # from now


UNBOUNDED = Horizon()


class Search:
    """On this machine's threads, where everything follows from the seed, the settings and the number of generations."""

    def __init__(
        self, problem: Problem, evolution: Evolution, bounds: Mapping[str, float], seed: int, workers: int
    ) -> None:
        if not problem.scorer.table.ops["chance"].any():
            raise InputError(f"none of the gates of {problem.name} fits on {problem.nbit} qubits")
        self.problem, self.evolution, self.seed = problem, evolution, seed
        self.bounds = {
            name: searchable(limit, problem.goal) if name in ERRORS else limit for name, limit in bounds.items()
        }
        self.resolves_bounds = self.bounds == bounds
        self.views = views_of(problem)
        self.operators = Operators(problem, evolution.disable, self.views)
        self.archive = Archive(problem, self.bounds, evolution.archive)
        self.islands: list[Island] = []
        self.add_islands(workers)
        self.max_gates, self.cores = problem.max_gates, available_cores()
        self.injected: list[Genes] = []
        self.migrants: list[Genes] = []  # from the archive of a wider search that this one is part of
        self.generation = self.evaluations = self.improved_at = 0
        self.history: list[tuple[int, float, int]] = []  # generation, error and gates of each new best
        self._threads: Threads | None = None
        self._sharers = 0  # the islands of that wider search
        self._load_scoring()
        self._empty = self._admit(Circuit(problem.nbit))
        self.leader = Leader(problem, self.archive)
        self.follow_archive()

    def add_islands(self, count: int) -> None:
        """Until there are this many."""
        if count <= len(self.islands):
            return
        # A problem's own operators work only on the problem as it stands.
        first = 0 if self.problem.cls.operators else 1
        states = np.random.SeedSequence(self.seed).generate_state(count, np.uint64).tolist()
        for number in range(len(self.islands), count):
            self.islands.append(Island(states[number], view=(number + first) % len(self.views)))

    @property
    def cluster_threads(self) -> int | None:
        """How many are at work, if the islands breed on a cluster."""
        return None

    @property
    def best(self) -> Candidate:
        """The best circuit so far, polished."""
        assert self.leader.best
        return self.leader.best.candidate

    @property
    def front(self) -> list[Candidate]:
        """The best, then the others as they stand. Earlier bests stay, so that the front never falls back."""
        archived = unbeaten(self.archive, self.leader.holders)
        return self._behind_the_best([*archived, *unbeaten(self.leader.holders, archived)])

    def _is_leading(self, entry: Entry) -> bool:
        """By its genes, since a resumed search has read the leader and the archive apart."""
        assert self.leader.best
        return np.array_equal(entry.genes, self.leader.best.origin.genes)

    def _behind_the_best(self, entries: Iterable[Entry]) -> list[Candidate]:
        """The best, then those of the entries that it does not beat."""
        best = self.leader.holders[-1]
        others = sorted(unbeaten(entries, [best]), key=lambda entry: entry.rank)
        return [entry.candidate for entry in [best, *others][: self.evolution.archive]]

    @property
    def scale(self) -> int:
        """Roughly how many times longer than on three qubits the search needs to get anywhere."""
        return 2 ** min(max(self.problem.nbit - 3, 0), 4)

    def prepare(self, horizon: Horizon = UNBOUNDED) -> None:
        """Load the kernels and start the workers."""
        self._started()

    def _load_scoring(self) -> None:
        no_genes = self.problem.scorer.encode(Circuit(self.problem.nbit))
        with off_the_clock():
            self.problem.scorer.errors(no_genes)
            self.problem.scores(no_genes)

    def _started(self) -> Threads:
        if self._threads is None:
            self._threads = Threads(
                lambda: list(map(self._breeder, range(len(self.views)))),
                min(len(self.islands), self.cores),
                self._is_left_alone,
            )
        return self._threads

    def _stop_threads(self) -> None:
        if self._threads:
            self._threads.close()
            self._threads = None

    def rest(self) -> None:
        """Stop using this machine's cores until the next step."""
        if self._threads:
            self._threads.rest()

    def close(self) -> None:
        self._stop_threads()

    def _breeder(self, number: int) -> Breeder:
        evolution, view, tolerance = self.evolution, self.views[number], self.problem.tolerance
        if tolerance > -math.inf:
            tolerance = searchable(min(tolerance, self.bounds.get("error", math.inf)), self.problem.goal)
        settings: dict[str, Any] = view.strategy() | {
            "weights": self.operators.weights[number],
            "max_gates": self.max_gates,
            "initial_gates": evolution.ini,
            "entrants": 1 + evolution.press,
            "mutations": evolution.emc,
            "slice_gates": evolution.slice,
            "tolerance": tolerance,
        }
        if evolution.pop:
            return Breeder(view, settings, math.ceil(evolution.pop / (self._sharers or len(self.islands))), 1 << 60)
        return Breeder(view, settings, 1 << 60, _GENERATION_WORK // (int(view.scorer.record["cells"]) + 16))

    def _is_stalled(self, island: Island) -> bool:
        is_overdue = island.age - island.improved_at > max(2 * self.scale, 3 * island.improved_at)
        return is_overdue and island.idle_evaluations > _LEAST_TRIES

    def _is_left_alone(self, island: Island) -> bool:
        """A cost in Python would only wait for the GIL, so it never breeds ahead."""
        may_get_guests = not island.view and (len(self.views) > 1 or self.problem.cls.operators)
        return not (may_get_guests or self.problem.goal.cost or self._is_stalled(island))

    def step(self, keep_waiting: Callable[[], bool] = lambda: True, horizon: Horizon = UNBOUNDED) -> bool:
        """Run a generation. If `keep_waiting` gives it up, nothing changes and the answer is False."""
        islands, guests, names = [], [], []
        for island in self.islands:
            migrants: list[Genes] = []
            if self._is_stalled(island):
                island = island.restarted(len(self.views))
                if not island.view and (island.restarts % _MIGRATION_PERIOD == 0 or len(self.views) > 1):
                    migrants = [*self.migrants, *self.archive.migrants(self.max_gates)]
            children = list(self.operators.custom_children(island, self.max_gates))
            islands.append(island)
            names.append([name for name, _ in children])
            guests.append([*(genes for _, genes in children), *migrants, *self.injected] if not island.view else [])
        harvests = self._started().advance(islands, guests, keep_waiting)
        if harvests is None:
            return False
        before = self.archive.best
        self.archive.harvest((harvest.island for harvest in harvests if not harvest.island.view), self.generation + 1)
        self.generation += 1
        self.islands = [harvest.island for harvest in harvests]
        finds = [self._admit(circuit).genes for harvest in harvests for circuit in harvest.finds]
        self.injected = [genes for genes in finds if len(genes) <= self.max_gates]
        for harvest, guest_names in zip(harvests, names, strict=True):
            self.evaluations += harvest.evaluations
            self.operators.count(harvest, guest_names)
        self._note_progress(before)
        return True

    def _note_progress(self, before: Entry | None) -> None:
        """`before` was the archive's best."""
        assert before and self.archive.best
        if self.archive.best.rank[:4] < before.rank[:4]:
            self.improved_at = self.generation
        reported = self.best
        self.follow_archive()
        if self.leader.rank(self.best)[:4] < self.leader.rank(reported)[:4]:
            self.history.append((self.generation, self.best.error, len(self.best.circuit)))

    def follow_archive(self) -> None:
        """Bring `best` up to date with the archive."""
        assert self.archive.best
        self.leader.follow(self.archive.best)

    def _admit(self, circuit: Circuit) -> Entry:
        genes = self.problem.scorer.encode(circuit)
        entry = self.archive.entry(self.problem.evaluate(circuit, self.generation), genes)
        self.archive.add([entry])
        return entry

    def inject(self, circuit: Circuit) -> None:
        """Offer a circuit to the archive as it is, and to every island for tuning and breeding."""
        self.problem.require_searchable(circuit)
        if len(circuit) > MAX_GATES:
            raise InputError(f"the circuit has {len(circuit)} gates; the limit is {MAX_GATES}")
        if circuit.placement:
            message = "the placement is left out, since only a search that minimizes physical error has one"
            warnings.warn(message, Note, stacklevel=1)
            circuit = replace(circuit, placement=None)
        self.injected.append(self._admit(circuit).genes)
        self.improved_at = self.generation
        if len(circuit) > self.max_gates:
            self.make_room(min(MAX_GATES, len(circuit) * 3 // 2))
        self.follow_archive()

    def make_room(self, max_gates: int) -> None:
        if max_gates != self.max_gates:
            self.max_gates = max_gates
            self._stop_threads()

    def restart(self) -> None:
        """Begin every island again from random circuits. The archive stays."""
        self.rest()
        self.islands, self.improved_at = [island.restarted(len(self.views)) for island in self.islands], self.generation

    def population(self) -> list[Genes]:
        """The members of the islands that breed on the problem as it stands, or else the archive's."""
        members = [island.genome(member) for island in self.islands if not island.view for member in island.living()]
        return members or [entry.genes for entry in self.archive]

    def polished_front(self) -> list[Candidate]:
        """The front as it is reported, the best first. The archive stays as it is, so that a run resumes exactly."""
        leader = self.leader
        assert leader.best
        if not leader.best.thorough:
            leader.offer(leader.polish(leader.best.origin, thorough=True))
        polished = [
            leader.best if self._is_leading(entry) else leader.polish(entry, thorough=False) for entry in self.archive
        ]
        for each in polished:
            if each.candidate._is_solution:
                leader.offer(each)
        front = Archive(self.problem, self.bounds, self.evolution.archive)
        for each in polished:
            # An inexact circuit does not take the lead here, or the best would depend on where a run was paused.
            shown = each.origin.candidate if leader.is_beaten_by(each.candidate) else each.candidate
            front.add([front.entry(shown, each.origin.genes)])
        return self._behind_the_best(front)
