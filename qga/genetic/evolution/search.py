"""A search: islands that breed, and the archive that gathers their best."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.archive import Archive, Entry
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.island import Breeder, Island, Workspace
from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.leader import Leader
from qga.genetic.evolution.operators import Operators
from qga.genetic.evolution.precision import searchable
from qga.genetic.evolution.problem import MAX_GATES, Problem
from qga.genetic.evolution.settings import Evolution, available_cores
from qga.genetic.evolution.threads import CallingThread, Threads
from qga.genetic.evolution.views import View, views_of
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note

_GENERATION_WORK = 5_000_000  # cells visited by each island in a generation, which takes about 10 ms
_PASS_OVERHEAD = 16  # what a pass over a state costs besides its cells
_UNLIMITED = 1 << 60
_LEAST_TRIES = 200  # children without success before an island restarts, however few fit in a generation
_MIGRATION_PERIOD = 3  # every third restart of an island begins from the archive


@dataclass(frozen=True)
class Horizon:
    """Where the run's budget ends, for a search whose steps are longer than a generation."""

    generation: int | None = None
    seconds: float = math.inf  # from now


UNBOUNDED = Horizon()


class Search:
    """Islands on this machine. Everything follows from the seed, the settings and the number of generations.

    Args:
        problem: What to search for.
        evolution: How to breed.
        bounds: Upper bounds by name. A circuit that meets them all ranks first.
        seed: Fixes every island's random numbers.
        workers: The number of islands.
        views: The problem's views, if they have been made already.
        workspace: Breed in this, in the calling thread, where a generation cannot be given up.

    Attributes:
        resolves_bounds: Whether the bounds are as they were given, and none was raised to the resolution of errors.
        injected: Genomes that the islands take in at their next generation.
        migrants: Genomes from the archive of a wider search that this one is part of, for islands that restart.
        improved_at: The last generation in which the archive's best made progress.
        history: The generation, error and gate count of each new best.
    """

    def __init__(
        self,
        problem: Problem,
        evolution: Evolution,
        bounds: Mapping[str, float],
        seed: int,
        workers: int,
        *,
        views: Sequence[View] | None = None,
        workspace: Workspace | None = None,
    ) -> None:
        if not problem.scorer.table.ops["chance"].any():
            raise InputError(f"none of the gates of {problem.name} fits on {problem.nbit} qubits")
        self.problem = problem
        self.evolution = evolution
        self.seed = seed
        self.bounds = {
            name: searchable(limit, problem.goal) if name in ERRORS else limit for name, limit in bounds.items()
        }
        self.resolves_bounds = self.bounds == bounds
        self.views = views or views_of(problem)
        self.operators = Operators(problem, evolution.disable, self.views)
        self.max_gates = problem.max_gates
        self.cores = available_cores()

        self.generation = 0
        self.evaluations = 0
        self.improved_at = 0
        self.history: list[tuple[int, float, int]] = []
        self.injected: list[Genes] = []
        self.migrants: list[Genes] = []
        self.islands: list[Island] = []
        self.add_islands(workers)

        self._workspace = workspace
        self._workers: Threads | CallingThread | None = None
        self._sharing_islands: int | None = None
        self.archive = Archive(problem, self.bounds, evolution.archive)
        self.empty_entry = self._admit_empty_circuit()
        self.leader = Leader(problem, self.bounds, evolution.archive, self.empty_entry)

    @property
    def best(self) -> Candidate:
        """The best circuit so far, polished."""
        return self.leader.best.candidate

    @property
    def front(self) -> list[Candidate]:
        """The best, then the others as they stand."""
        return self.leader.live_front(self.archive)

    @property
    def cluster_threads(self) -> int | None:
        """How many are at work, if the islands breed on a cluster."""
        return None

    @property
    def scale(self) -> int:
        """Roughly how many times longer than on three qubits the search needs to get anywhere."""
        return 2 ** min(max(self.problem.nbit - 3, 0), 4)

    def polished_front(self) -> list[Candidate]:
        """The front as it is reported, the best first."""
        return self.leader.polished_front(self.archive)

    def population(self) -> list[Genes]:
        """The members of the islands that breed on the problem as it stands, or else the archive's."""
        members = [island.genome(member) for island in self.islands if not island.view for member in island.living()]
        return members or [entry.genes for entry in self.archive]

    def prepare(self, horizon: Horizon = UNBOUNDED) -> None:
        """Load the kernels and start the workers."""
        self._started()

    def step(self, keep_waiting: Callable[[], bool] = lambda: True, horizon: Horizon = UNBOUNDED) -> bool:
        """Run a generation. If `keep_waiting` gives it up, nothing changes and the answer is False."""
        islands = []
        immigrants = []
        custom_names = []
        for island in self.islands:
            island, migrants = self._restarted_if_stalled(island)
            children = list(self.operators.custom_children(island, self.max_gates))
            islands.append(island)
            custom_names.append([name for name, _ in children])
            # An island in another view has other gates or another goal.
            immigrants.append([] if island.view else [*(genes for _, genes in children), *migrants, *self.injected])
        generations = self._started().advance(islands, immigrants, keep_waiting)
        if generations is None:
            return False

        before = self.archive.best
        self.archive.collect((each.island for each in generations if not each.island.view), self.generation + 1)
        self.generation += 1
        self.islands = [each.island for each in generations]
        finds = [self._admit(circuit).genes for each in generations for circuit in each.finds]
        self.injected = [genes for genes in finds if len(genes) <= self.max_gates]
        for generation, names in zip(generations, custom_names, strict=True):
            self.evaluations += generation.evaluations
            self.operators.count(generation, names)
        self.note_progress(before)
        return True

    def note_progress(self, before: Entry) -> None:
        """Bring `best` and the history up to date after a step. `before` was the archive's best."""
        if self.archive.best.rank.standing < before.rank.standing:
            self.improved_at = self.generation
        reported = self.best
        self.leader.follow(self.archive.best)
        if self.best is not reported and self.leader.rank(self.best).standing < self.leader.rank(reported).standing:
            self.history.append((self.generation, self.best.error, len(self.best.circuit)))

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
        self.leader.follow(self.archive.best)

    def add_islands(self, count: int) -> None:
        """Until there are this many."""
        if count <= len(self.islands):
            return
        # A problem's own operators work only on the problem as it stands.
        first_view = 0 if self.problem.cls.operators else 1
        states = np.random.SeedSequence(self.seed).generate_state(count, np.uint64).tolist()
        for number in range(len(self.islands), count):
            self.islands.append(Island(states[number], view=(number + first_view) % len(self.views)))

    def make_room(self, max_gates: int) -> None:
        """Let circuits have this many gates."""
        if max_gates != self.max_gates:
            self.max_gates = max_gates
            self._workspace = self._workspace and Workspace(self.problem.nbit, max_gates)
            self._stop_workers()

    def share_children(self, islands: int) -> None:
        """Split a generation's `pop` children among this many islands, some of which breed elsewhere."""
        if self.evolution.pop and islands != self._sharing_islands:
            self._sharing_islands = islands
            self._stop_workers()

    def restart(self) -> None:
        """Begin every island again from random circuits. The archive stays."""
        self.rest()
        self.islands = [island.restarted(len(self.views)) for island in self.islands]
        self.improved_at = self.generation

    def rest(self) -> None:
        """Stop using this machine's cores until the next step."""
        if self._workers:
            self._workers.rest()

    def close(self) -> None:
        """End the workers."""
        self._stop_workers()

    def _admit_empty_circuit(self) -> Entry:
        """Scoring it loads the kernels that score and polish."""
        circuit = Circuit(self.problem.nbit)
        genes = self.problem.scorer.encode(circuit)
        with off_the_clock():
            self.problem.scorer.errors(genes)
            scores = self.problem.scores(genes)
        entry = self.archive.entry(self.problem.candidate(circuit, scores, generation=0), genes)
        self.archive.add([entry])
        return entry

    def _admit(self, circuit: Circuit) -> Entry:
        genes = self.problem.scorer.encode(circuit)
        entry = self.archive.entry(self.problem.evaluate(circuit, self.generation), genes)
        self.archive.add([entry])
        return entry

    def _started(self) -> Threads | CallingThread:
        if self._workers is None:
            if self._workspace:
                self._workers = CallingThread(partial(self._breeder, self._workspace), self.islands[0].view)
            else:
                self._workers = Threads(self._breeders, min(len(self.islands), self.cores), self._is_left_alone)
        return self._workers

    def _stop_workers(self) -> None:
        if self._workers:
            self._workers.close()
            self._workers = None

    def _breeders(self) -> list[Breeder]:
        """One thread's, one for each view."""
        workspace = Workspace(self.problem.nbit, self.max_gates)
        return [self._breeder(workspace, number) for number in range(len(self.views))]

    def _breeder(self, workspace: Workspace, view_number: int) -> Breeder:
        view = self.views[view_number]
        evolution = self.evolution
        tolerance = self.problem.tolerance
        if tolerance > -math.inf:
            tolerance = searchable(min(tolerance, self.bounds.get("error", math.inf)), self.problem.goal)
        settings: dict[str, Any] = view.strategy() | {
            "weights": self.operators.weights[view_number],
            "max_gates": self.max_gates,
            "initial_gates": evolution.ini,
            "entrants": 1 + evolution.press,
            "mutations": evolution.emc,
            "slice_gates": evolution.slice,
            "tolerance": tolerance,
        }
        if evolution.pop:
            children = math.ceil(evolution.pop / (self._sharing_islands or len(self.islands)))
            return Breeder(view, workspace, settings, children, work=_UNLIMITED)
        passes = _GENERATION_WORK // (int(view.scorer.record["cells"]) + _PASS_OVERHEAD)
        return Breeder(view, workspace, settings, children=_UNLIMITED, work=passes)

    def _is_stalled(self, island: Island) -> bool:
        patience = max(2 * self.scale, 3 * island.improved_at)
        return island.age - island.improved_at > patience and island.idle_evaluations > _LEAST_TRIES

    def _restarted_if_stalled(self, island: Island) -> tuple[Island, list[Genes]]:
        """The island to go on with, and the migrants that it begins from."""
        if not self._is_stalled(island):
            return island, []
        island = island.restarted(len(self.views))
        is_back_from_another_view = len(self.views) > 1
        if not island.view and (is_back_from_another_view or island.restarts % _MIGRATION_PERIOD == 0):
            return island, [*self.migrants, *self.archive.migrants(self.max_gates)]
        return island, []

    def _is_left_alone(self, island: Island) -> bool:
        """A cost in Python would only wait for the GIL, so it never breeds ahead."""
        may_get_immigrants = not island.view and (len(self.views) > 1 or self.problem.cls.operators)
        return not (may_get_immigrants or self.problem.goal.cost or self._is_stalled(island))
