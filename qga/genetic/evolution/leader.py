"""The circuits that a search reports: its best, which never gets worse, and the front behind it.

Polishing can lift a circuit above those that later take its place in the archive. So each best of the archive is
polished when it arrives, and the best of those is kept here. The islands never see it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from qga.genetic.evolution.archive import Archive, Entry, Rank, unbeaten
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.problem import Problem
from qga.genetic.scoring.polish import polish

# A longer circuit has to gain more than this to stay ahead of a shorter one.
_COMPARED_DECIMALS = 9
# What tidier angles may cost in error: a share of it, and an amount that only matters near zero.
_RELATIVE_SLACK = 1e-6
_ABSOLUTE_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Polished:
    """An entry of the archive as it is reported. Polishing `origin` again gives the same `candidate`."""

    origin: Entry
    thorough: bool
    candidate: Candidate


class Leader:
    """Follows an archive, and holds the best polished circuit so far as `best`.

    Args:
        problem: Scores the polished circuits.
        bounds: As for the archive.
        capacity: The most circuits on a front.
        empty: The entry of the circuit with no gates, which leads at first.
    """

    def __init__(self, problem: Problem, bounds: Mapping[str, float], capacity: int, empty: Entry) -> None:
        self._problem = problem
        self._bounds = bounds
        self._capacity = capacity
        self._ranking = Archive(problem, bounds, capacity)  # which stays empty
        self._followed = empty
        self.best = Polished(empty, thorough=True, candidate=empty.candidate)
        # The polished circuits that have led, and that no later one beats in every objective. The last leads.
        self._holders = [empty]

    def follow(self, entry: Entry) -> None:
        """Take note of the archive's best."""
        if entry is self._followed:
            return
        # A thorough polish is slow, so it is kept for a circuit that could be the answer.
        thorough = self._ranking.meets_bounds(entry.candidate)
        polished = self.polish(entry, thorough=thorough)
        # In a tie, the archive's own best is the one to report.
        if self.rank(polished.candidate) <= self.rank(self.best.candidate):
            self._take_the_lead(polished)
        self._followed = entry

    def offer(self, polished: Polished) -> None:
        """Make it the best if it is better."""
        if self._is_beaten_by(polished.candidate):
            self._take_the_lead(polished)

    def rank(self, candidate: Candidate) -> Rank:
        """The archive's order, but with errors compared finely enough that no reader sees one rise."""
        rank = self._ranking.rank(candidate)
        cost = self._problem.cost
        if cost.kind.includes_error:
            predicted = round(candidate.assessment.measures[cost.name], _COMPARED_DECIMALS)
            return Rank(rank.misses_bounds, predicted, cost=len(candidate.circuit))
        error = rank.error if candidate.assessment.is_solution else round(candidate.error, _COMPARED_DECIMALS)
        return rank._replace(error=error, exact_error=0)

    def polish(self, entry: Entry, *, thorough: bool) -> Polished:
        """The entry as it would be reported."""
        return Polished(entry, thorough, self.polished(entry.candidate, thorough=thorough))

    def polished(self, candidate: Candidate, *, thorough: bool) -> Candidate:
        """The candidate with its angles polished and snapped, unless that makes anything worse."""
        problem = self._problem
        thorough = thorough and candidate.assessment.is_solution and not problem.cost.kind.includes_error
        circuit = polish(problem.scorer, candidate.assessment.genome, thorough=thorough)
        polished = problem.evaluate(circuit, candidate.generation)
        before = self._ranking.rank(candidate)
        after = self._ranking.rank(polished)
        keeps_its_rank = (after.misses_bounds, after.error) <= (before.misses_bounds, before.error)
        allowed_error = candidate.error + _RELATIVE_SLACK * abs(candidate.error) + _ABSOLUTE_SLACK
        return polished if keeps_its_rank and polished.error <= allowed_error else candidate

    def live_front(self, archive: Archive) -> list[Candidate]:
        """The best, then the others as they stand. Earlier bests stay, so that the front never falls back."""
        archived = unbeaten(archive, self._holders)
        return self._behind_the_best([*archived, *unbeaten(self._holders, archived)])

    def polished_front(self, archive: Archive) -> list[Candidate]:
        """The front as it is reported, the best first. The archive stays as it is, so that a run resumes exactly."""
        if not self.best.thorough:
            self.offer(self.polish(self.best.origin, thorough=True))
        polished = [self.best if self._is_leading(entry) else self.polish(entry, thorough=False) for entry in archive]
        for each in polished:
            if each.candidate.assessment.is_solution:
                self.offer(each)
        front = Archive(self._problem, self._bounds, self._capacity)
        for each in polished:
            # An inexact circuit does not take the lead here, or the best would depend on where a run was paused.
            shown = each.origin.candidate if self._is_beaten_by(each.candidate) else each.candidate
            front.add([front.entry(shown, each.origin.genes)])
        return self._behind_the_best(front)

    def _take_the_lead(self, polished: Polished) -> None:
        self.best = polished
        entry = self._ranking.entry(polished.candidate, polished.origin.genes)
        self._holders = [*unbeaten(self._holders, [entry]), entry]

    def _is_beaten_by(self, candidate: Candidate) -> bool:
        return self.rank(candidate) < self.rank(self.best.candidate)

    def _is_leading(self, entry: Entry) -> bool:
        """By its genes, since a resumed search has read the leader and the archive apart."""
        return np.array_equal(entry.genes, self.best.origin.genes)

    def _behind_the_best(self, entries: Iterable[Entry]) -> list[Candidate]:
        """The best, then those of the entries that it does not beat."""
        best = self._holders[-1]
        others = sorted(unbeaten(entries, [best]), key=lambda entry: entry.rank)
        return [entry.candidate for entry in [best, *others][: self._capacity]]
