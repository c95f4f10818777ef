"""The Pareto archive: the circuits that no other beats in every element of fitness."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools
from numpy.typing import NDArray

from qga.evolve.candidate import Candidate
from qga.evolve.island import Island
from qga.evolve.kernels.layout import ERRORS
from qga.evolve.problem import ERROR_DECIMALS, Problem
from qga.sim.kernels.layout import Genes

_EXACT = 1e-9
_MANTISSA_STEPS = 1 << 13  # about four digits


@dataclass(eq=False)
class Entry:
    candidate: Candidate
    genes: Genes
    fitness: Any  # a DEAP Fitness

    def __deepcopy__(self, memo: dict[int, Any]) -> Entry:
        # DEAP copies what it archives, in case it is mutated later. Entries never are.
        return self


class Archive:
    def __init__(self, problem: Problem, bounds: Mapping[str, float], capacity: int) -> None:
        self._problem, self._bounds, self._capacity = problem, bounds, capacity
        # A bound is an objective too, or the circuit that meets it could be dominated.
        self._names = list(dict.fromkeys([*problem.fitness_names, *bounds]))
        self._error_places = [place for place, name in enumerate(self._names) if name in ERRORS]
        self._columns = [problem.columns[name] for name in self._names if name in problem.columns]
        self._fitness_class = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * (len(self._names) + bool(bounds))})
        self._exact = min(problem.tolerance, _EXACT)
        self._front = tools.ParetoFront(similar=lambda first, second: True)
        self._changed()

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._front)

    def _changed(self) -> None:
        values = [entry.fitness.values for entry in self._front]
        self._keys = np.array(values).reshape(len(values), len(self._fitness_class.weights))  # type: ignore[attr-defined]
        self.best: Entry | None = min(self._front, key=lambda entry: self.rank(entry.candidate), default=None)

    def meets_bounds(self, candidate: Candidate) -> bool:
        return all(candidate._measures[name] <= bound for name, bound in self._bounds.items())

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
        error = -np.inf if candidate.solved else float(_coarse(np.array(candidate.error)))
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
        return Entry(candidate, genes, self._fitness_class(tuple(keys[0].tolist())))

    def add(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        self._front.update(entries)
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
        for index in self._undominated(scores[:, self._columns]) if all_known else range(len(fresh)):
            island, member = fresh[index]
            genes = island.genome(member).copy()
            circuit = self._problem.simulator.decode(genes)
            entries.append(self.entry(self._problem.candidate(circuit, scores[index], generation), genes))
        self.add(entries)

    def _undominated(self, values: NDArray[np.float64]) -> list[int]:
        keys = self._objectives(values)
        novel = np.flatnonzero(~np.any(np.all(self._keys[None] <= keys[:, None], axis=2), axis=1))
        no_worse = np.all(keys[None, novel] <= keys[novel, None], axis=2)
        return list(novel[~np.any(no_worse & ~no_worse.T, axis=1)])

    def staircase(self) -> list[Entry]:
        """The entries that have the least error for their cost and oracle calls, the best first."""
        steps: list[Entry] = []
        costs = "depth" if self._problem.costs else self._problem.minimize, "oracles"
        for entry in sorted(self._front, key=lambda entry: self.rank(entry.candidate)):
            if not any(
                all(step.candidate._measures[name] <= entry.candidate._measures[name] for name in costs)
                for step in steps
            ):
                steps.append(entry)
        return steps

    def _thin(self) -> None:
        """Keep the staircase, then the others where the front is least crowded."""
        kept = self.staircase()[: self._capacity]
        others = [entry for entry in self._front if entry not in kept]
        tools.emo.assignCrowdingDist(others)
        others.sort(key=lambda entry: entry.fitness.crowding_dist, reverse=True)
        for entry in others[self._capacity - len(kept) :]:
            self._front.remove(self._front.items.index(entry))


def _coarse(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    mantissas, exponents = np.frexp(errors)
    return np.ldexp(np.round(mantissas * _MANTISSA_STEPS) / _MANTISSA_STEPS, exponents)
