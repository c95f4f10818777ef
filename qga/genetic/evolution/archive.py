"""The Pareto archive: the circuits that no other beats in every element of fitness."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from deap import base, tools
from numpy.typing import NDArray

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.island import Island
from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.precision import ERROR_DECIMALS, searchable
from qga.genetic.evolution.problem import Problem
from qga.genetic.scoring.kernels.layout import Genes

_EXACT = 1e-9
_MANTISSA_STEPS = 1 << 13  # about four digits
_BATCH = 500  # finds are compared pair by pair


@dataclass(eq=False)
class Entry:
    candidate: Candidate
    genes: Genes
    fitness: Any  # a DEAP Fitness
    objectives: NDArray[np.float64]  # its values
    rank: tuple[float, ...]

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
    def __init__(
        self, problem: Problem, bounds: Mapping[str, float], capacity: int, rivals: NDArray[np.float64] | None = None
    ) -> None:
        """`rivals` are the objectives of another archive. What they beat is not worth finding."""
        self._problem, self._bounds, self._capacity = problem, bounds, capacity
        # A bound is an objective too, or the circuit that meets it could be dominated.
        self._names = list(dict.fromkeys([*problem.fitness_names, *bounds]))
        self._error_places = [place for place, name in enumerate(self._names) if name in ERRORS]
        self._columns = [problem.columns[name] for name in self._names if name in problem.columns]
        self._fitness_class = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * (len(self._names) + bool(bounds))})
        self._exact = min(searchable(problem.tolerance, problem.goal), _EXACT)
        self._front = tools.ParetoFront()
        self._rivals = np.zeros((0, len(self._names) + bool(bounds))) if rivals is None else rivals
        self._changed()

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._front)

    def _own_objectives(self) -> NDArray[np.float64]:
        return np.array([entry.objectives for entry in self._front]).reshape(-1, self._rivals.shape[1])

    def _changed(self) -> None:
        self.objectives = np.concatenate([self._rivals, self._own_objectives()])
        self.best: Entry | None = min(self._front, key=lambda entry: entry.rank, default=None)

    def meets_bounds(self, candidate: Candidate) -> bool:
        return meets_bounds(candidate, self._bounds)

    def rank(self, candidate: Candidate) -> tuple[float, ...]:
        """Lowest for the best: one within the bounds, then a solved one, then the cheapest."""
        measures = candidate._measures
        if self._problem.costs:
            return (
                not self.meets_bounds(candidate),
                float(_coarse(np.array(measures["physical"]))),
                0,
                0,
                measures["gates"],
            )
        error = -np.inf if candidate._is_solution else float(_coarse(np.array(candidate.error)))
        costs = (measures[name] for name in ("oracles", self._problem.minimize, "gates", "controls", "cx", "depth"))
        return not self.meets_bounds(candidate), error, *costs, candidate.error

    def _objectives(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of measures as they are compared: errors are rounded, so that noise in them earns nothing."""
        keys = values.copy()
        errors = keys[:, self._error_places] = np.round(values[:, self._error_places], ERROR_DECIMALS)
        limits = np.array([self._bounds.get(name, np.inf) for name in self._names])
        misses = [(keys > limits).any(axis=1)] * bool(self._bounds)
        exact = keys[:, self._names.index("error"), None] <= self._exact
        keys[:, self._error_places] = np.where(exact, 0, _coarse(errors))
        if self._problem.costs:
            keys[:, self._names.index("physical")] = _coarse(keys[:, self._names.index("physical")])
        return np.column_stack([keys, *misses])

    def entry(self, candidate: Candidate, genes: Genes) -> Entry:
        keys = self._objectives(np.array([[candidate._measures[name] for name in self._names]], float))
        return Entry(candidate, genes, self._fitness_class(tuple(keys[0].tolist())), keys[0], self.rank(candidate))

    def add(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        # DEAP's own `update` compares pair by pair in Python, and would keep the workers waiting for the GIL.
        for entry in entries:
            own = self._own_objectives()
            if not _is_beaten(entry.objectives[None], own)[0]:
                for index in np.flatnonzero((entry.objectives <= own).all(axis=1))[::-1].tolist():
                    self._front.remove(index)
                self._front.insert(entry)
        if len(self._front) > self._capacity:
            self._thin()
        self._changed()

    def harvest(self, islands: Iterable[Island], generation: int) -> None:
        """Take in the islands' new members."""
        fresh = [
            (island, member)
            for island in islands
            for member in np.flatnonzero(island.members["fresh"] & (island.members["length"] >= 0)).tolist()
        ]
        scores = np.array([island.members["scores"][member] for island, member in fresh])
        # Most are dominated, which is cheap to see before they become Python objects.
        all_known = fresh and len(self._columns) == len(self._names)
        entries = []
        for index in self._undominated(self._objectives(scores[:, self._columns])) if all_known else range(len(fresh)):
            island, member = fresh[index]
            entries.append(self.decoded(island.genome(member).copy(), scores[index], generation))
        self.add(entries)

    def decoded(self, genes: Genes, scores: NDArray[np.float64], generation: int) -> Entry:
        return self.entry(self._problem.candidate(self._problem.scorer.decode(genes), scores, generation), genes)

    def finds(self) -> list[Find]:
        """The entries that no rival beats."""
        entries, is_beaten = list(self), _is_beaten(self._own_objectives(), self._rivals)
        return [
            Find(
                entry.genes,
                [entry.candidate._measures[name] for name in self._problem.columns],
                entry.fitness.values,
                entry.candidate.generation,
            )
            for entry, beaten in zip(entries, is_beaten, strict=True)
            if not beaten
        ]

    def take(self, finds: Sequence[Find]) -> None:
        for start in range(0, len(finds), _BATCH):
            batch = finds[start : start + _BATCH]
            novel = [batch[index] for index in self._undominated(np.array([find.objectives for find in batch]))]
            self.add([self.decoded(find.genes, np.array(find.scores), find.generation) for find in novel])

    def _undominated(self, keys: NDArray[np.float64]) -> list[int]:
        novel = np.flatnonzero(~_is_beaten(keys, self.objectives))
        no_worse = np.all(keys[None, novel] <= keys[novel, None], axis=2)
        return list(novel[~np.any(no_worse & ~no_worse.T, axis=1)])

    def ranked(self) -> list[Candidate]:
        """The best first."""
        return [entry.candidate for entry in sorted(self._front, key=lambda entry: entry.rank)]

    def staircase(self) -> list[Entry]:
        """The entries that have the least error for their cost and oracle calls, the best first."""
        steps: list[Entry] = []
        cost = "depth" if self._problem.costs else self._problem.minimize
        cheapest: dict[float, float] = {}  # by oracle calls
        for entry in sorted(self._front, key=lambda entry: entry.rank):
            price, calls = entry.candidate._measures[cost], entry.candidate._measures["oracles"]
            if all(price < least for few, least in cheapest.items() if few <= calls):
                steps.append(entry)
                cheapest[calls] = price
        return steps

    def migrants(self, max_gates: int) -> list[Genes]:
        """What an island restarts from: the staircase, the best last. A translated find may be too long for it."""
        return [entry.genes for entry in reversed(self.staircase()) if len(entry.genes) <= max_gates]

    def _thin(self) -> None:
        """Keep the staircase, then the others where the front is least crowded."""
        kept = self.staircase()[: self._capacity]
        others = [entry for entry in self._front if entry not in kept]
        tools.emo.assignCrowdingDist(others)
        others.sort(key=lambda entry: entry.fitness.crowding_dist, reverse=True)
        for entry in others[self._capacity - len(kept) :]:
            self._front.remove(self._front.items.index(entry))


def meets_bounds(candidate: Candidate, bounds: Mapping[str, float]) -> bool:
    return all(candidate._measures[name] <= bound for name, bound in bounds.items())


def unbeaten(entries: Iterable[Entry], rivals: Sequence[Entry]) -> list[Entry]:
    """The entries that are better than each rival in some objective."""
    entries = list(entries)
    if not (entries and rivals):
        return entries
    own, others = (np.array([entry.objectives for entry in group]) for group in (entries, rivals))
    return [entry for entry, is_beaten in zip(entries, _is_beaten(own, others), strict=True) if not is_beaten]


def _is_beaten(keys: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each row, whether one of the others is no worse in any objective."""
    return np.any(np.all(others[None] <= keys[:, None], axis=2), axis=1)


def _coarse(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    mantissas, exponents = np.frexp(errors)
    return np.ldexp(np.round(mantissas * _MANTISSA_STEPS) / _MANTISSA_STEPS, exponents)
