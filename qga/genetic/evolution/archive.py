"""The Pareto archive: the circuits that no other beats in every element of fitness."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from deap import base, tools
from numpy.typing import NDArray

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.island import Island
from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.precision import ERROR_DECIMALS, EXACT, searchable
from qga.genetic.evolution.problem import Problem
from qga.genetic.scoring.kernels.layout import Genes

Objectives = NDArray[np.float64]
"""Measures as they are compared, with shape (circuits, objectives) or (objectives,). Lower is better."""

_MANTISSA_STEPS = 1 << 13  # about four digits
_BATCH = 500  # finds are compared pair by pair


class Rank(NamedTuple):
    """The order of circuits from the best to the worst: the first field that differs decides."""

    misses_bounds: bool
    error: float  # −∞ for a solution, and the cost itself if that includes the error
    oracles: float = 0
    cost: float = 0
    tie_breakers: tuple[float, ...] = ()
    exact_error: float = 0

    @property
    def standing(self) -> tuple[float, ...]:
        """The fields whose fall counts as progress."""
        return self.misses_bounds, self.error, self.oracles, self.cost


@dataclass(eq=False)
class Entry:
    """A circuit in an archive. `fitness` is the DEAP Fitness that holds its `objectives`."""

    candidate: Candidate
    genes: Genes
    fitness: Any
    objectives: Objectives
    rank: Rank

    def __deepcopy__(self, memo: dict[int, Any]) -> Entry:
        # DEAP copies what it archives, in case it is mutated later. Entries never are.
        return self


class Find(NamedTuple):
    """An entry as plain numbers, on its way to another archive."""

    genes: Genes
    scores: list[float]
    objectives: tuple[float, ...]
    generation: int


class Archive:
    """A Pareto front of limited size.

    Args:
        problem: Gives the fitness.
        bounds: Upper bounds by name, which a circuit has to meet to rank first.
        capacity: The most entries to keep.
        rivals: The objectives of another archive. What they beat is not worth finding.

    Attributes:
        objectives: Those of the rivals and of the entries.
    """

    def __init__(
        self, problem: Problem, bounds: Mapping[str, float], capacity: int, rivals: Objectives | None = None
    ) -> None:
        self._problem = problem
        self._bounds = bounds
        self._capacity = capacity
        # A bound is an objective too, or the circuit that meets it could be dominated.
        self._names = list(dict.fromkeys([*problem.fitness_names, *bounds]))
        self._error_places = [place for place, name in enumerate(self._names) if name in ERRORS]
        self._columns = [problem.columns[name] for name in self._names if name in problem.columns]
        self._limits = np.array([bounds.get(name, np.inf) for name in self._names])
        self._width = len(self._names) + (1 if bounds else 0)  # the last objective is whether a bound is missed
        self._exact = min(searchable(problem.tolerance, problem.goal), EXACT)
        self._front = tools.ParetoFront()
        self._rivals = np.zeros((0, self._width)) if rivals is None else rivals
        self.objectives = self._rivals
        self._best: Entry | None = None

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._front)

    @property
    def best(self) -> Entry:
        """The entry of the lowest rank. There must be one."""
        assert self._best
        return self._best

    def meets_bounds(self, candidate: Candidate) -> bool:
        """Whether the candidate is within all of this archive's bounds."""
        return meets_bounds(candidate, self._bounds)

    def rank(self, candidate: Candidate) -> Rank:
        """Lowest for the best: one within the bounds, then a solution, then the cheapest."""
        measures = candidate.assessment.measures
        cost = self._problem.cost
        misses_bounds = not self.meets_bounds(candidate)
        if cost.kind.includes_error:
            return Rank(misses_bounds, float(_coarse(measures[cost.name])), tie_breakers=(measures["gates"],))
        return Rank(
            misses_bounds,
            error=-np.inf if candidate.assessment.is_solution else float(_coarse(candidate.error)),
            oracles=measures["oracles"],
            cost=measures[cost.name],
            tie_breakers=tuple(measures[name] for name in ("gates", "controls", "cx", "depth")),
            exact_error=candidate.error,
        )

    def entry(self, candidate: Candidate, genes: Genes) -> Entry:
        """The candidate in the form that `add` takes."""
        measures = np.array([[candidate.assessment.measures[name] for name in self._names]], float)
        (objectives,) = self._as_objectives(measures)
        fitness = _fitness_class(self._width)(tuple(objectives.tolist()))
        return Entry(candidate, genes, fitness, objectives, self.rank(candidate))

    def decoded(self, genes: Genes, scores: NDArray[np.float64], generation: int) -> Entry:
        """An entry from a genome and its built-in scores."""
        circuit = self._problem.scorer.decode(genes)
        return self.entry(self._problem.candidate(circuit, scores, generation), genes)

    def add(self, entries: Sequence[Entry]) -> None:
        """Keep those that nothing here beats, and drop what they beat."""
        if not entries:
            return
        # DEAP's own `update` compares pair by pair in Python, and would keep the workers waiting for the GIL.
        for entry in entries:
            own = self._own_objectives()
            if _is_beaten(entry.objectives[None], own)[0]:
                continue
            beaten = np.flatnonzero((entry.objectives <= own).all(axis=1))
            for index in reversed(beaten.tolist()):
                self._front.remove(index)
            self._front.insert(entry)
        if len(self._front) > self._capacity:
            self._thin()
        self.objectives = np.concatenate([self._rivals, self._own_objectives()])
        self._best = min(self._front, key=lambda entry: entry.rank)

    def collect(self, islands: Iterable[Island], generation: int) -> None:
        """Take in the islands' new members."""
        fresh = [(island, member) for island in islands for member in island.fresh()]
        scores = np.array([island.members["scores"][member] for island, member in fresh])
        chosen: Iterable[int] = range(len(fresh))
        if fresh and len(self._columns) == len(self._names):
            # Most are dominated, and with no fitness in Python that is cheap to see before they become objects.
            chosen = self._undominated(self._as_objectives(scores[:, self._columns]))
        entries = []
        for index in chosen:
            island, member = fresh[index]
            entries.append(self.decoded(island.genome(member).copy(), scores[index], generation))
        self.add(entries)

    def finds(self) -> list[Find]:
        """The entries that no rival beats."""
        finds = []
        for entry, is_beaten in zip(self, _is_beaten(self._own_objectives(), self._rivals), strict=True):
            if not is_beaten:
                scores = [entry.candidate.assessment.measures[name] for name in self._problem.columns]
                finds.append(Find(entry.genes, scores, entry.fitness.values, entry.candidate.generation))
        return finds

    def take(self, finds: Sequence[Find]) -> None:
        """Take in another archive's finds."""
        for start in range(0, len(finds), _BATCH):
            batch = finds[start : start + _BATCH]
            novel = [batch[index] for index in self._undominated(np.array([find.objectives for find in batch]))]
            self.add([self.decoded(find.genes, np.array(find.scores), find.generation) for find in novel])

    def migrants(self, max_gates: int) -> list[Genes]:
        """What an island restarts from: the staircase, the best last. A translated find may be too long for it."""
        return [entry.genes for entry in reversed(self._staircase()) if len(entry.genes) <= max_gates]

    def _own_objectives(self) -> Objectives:
        return np.array([entry.objectives for entry in self._front]).reshape(-1, self._width)

    def _as_objectives(self, measures: NDArray[np.float64]) -> Objectives:
        """Errors are rounded, so that noise in them earns nothing."""
        objectives = measures.copy()
        errors = np.round(measures[:, self._error_places], ERROR_DECIMALS)
        objectives[:, self._error_places] = errors
        misses_bounds = (objectives > self._limits).any(axis=1)
        is_exact = objectives[:, self._names.index("error"), None] <= self._exact
        objectives[:, self._error_places] = np.where(is_exact, 0, _coarse(errors))
        cost = self._problem.cost
        if cost.kind.includes_error:
            place = self._names.index(cost.name)
            objectives[:, place] = _coarse(objectives[:, place])
        return np.column_stack([objectives, misses_bounds]) if self._bounds else objectives

    def _undominated(self, objectives: Objectives) -> list[int]:
        """The rows that neither the archive nor another row beats."""
        novel = np.flatnonzero(~_is_beaten(objectives, self.objectives))
        no_worse = np.all(objectives[None, novel] <= objectives[novel, None], axis=2)
        is_dominated = np.any(no_worse & ~no_worse.T, axis=1)
        return list(novel[~is_dominated])

    def _staircase(self) -> list[Entry]:
        """The entries that have the least error for their price and oracle calls, the best first."""
        cost = self._problem.cost
        price_name = "depth" if cost.kind.includes_error else cost.name
        steps: list[Entry] = []
        cheapest: dict[float, float] = {}  # by oracle calls
        for entry in sorted(self._front, key=lambda entry: entry.rank):
            price = entry.candidate.assessment.measures[price_name]
            calls = entry.candidate.assessment.measures["oracles"]
            if all(price < least for other_calls, least in cheapest.items() if other_calls <= calls):
                steps.append(entry)
                cheapest[calls] = price
        return steps

    def _thin(self) -> None:
        """Keep the staircase, then the others where the front is least crowded."""
        kept = self._staircase()[: self._capacity]
        others = [entry for entry in self._front if entry not in kept]
        tools.emo.assignCrowdingDist(others)
        others.sort(key=lambda entry: entry.fitness.crowding_dist, reverse=True)
        for entry in others[self._capacity - len(kept) :]:
            self._front.remove(self._front.items.index(entry))


def meets_bounds(candidate: Candidate, bounds: Mapping[str, float]) -> bool:
    """Whether the candidate is within all these upper bounds."""
    return all(candidate.assessment.measures[name] <= bound for name, bound in bounds.items())


def unbeaten(entries: Iterable[Entry], rivals: Sequence[Entry]) -> list[Entry]:
    """The entries that are better than each rival in some objective."""
    entries = list(entries)
    if not (entries and rivals):
        return entries
    own = np.array([entry.objectives for entry in entries])
    others = np.array([rival.objectives for rival in rivals])
    return [entry for entry, is_beaten in zip(entries, _is_beaten(own, others), strict=True) if not is_beaten]


@cache
def _fitness_class(objectives: int) -> Any:
    return type("Fitness", (base.Fitness,), {"weights": (-1.0,) * objectives})


def _is_beaten(objectives: Objectives, others: Objectives) -> NDArray[np.bool_]:
    """For each row, whether one of the others is no worse in any objective."""
    return np.any(np.all(others[None] <= objectives[:, None], axis=2), axis=1)


def _coarse(errors: NDArray[np.float64] | float) -> NDArray[np.float64]:
    mantissas, exponents = np.frexp(errors)
    return np.ldexp(np.round(mantissas * _MANTISSA_STEPS) / _MANTISSA_STEPS, exponents)
