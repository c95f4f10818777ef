"""The best circuit that a search reports, which never gets worse.

Polishing can lift a circuit above those that later take its place in the archive. So each best of the archive is
polished when it arrives, and the best of those is kept here. The islands never see it.
"""

from __future__ import annotations

from dataclasses import dataclass

from qga.genetic.evolution.archive import Archive, Entry, unbeaten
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
    """Follows an archive, and holds the best polished circuit so far as `best`."""

    def __init__(self, problem: Problem, archive: Archive) -> None:
        """`archive` only ranks circuits here."""
        self._problem = problem
        self._archive = archive
        self._followed: Entry | None = None
        self.best: Polished | None = None
        self.holders: list[Entry] = []
        """The polished circuits that have led, and that no later one beats in every objective."""

    def follow(self, entry: Entry) -> None:
        """Take note of the archive's best."""
        if entry is self._followed:
            return
        # A thorough polish is slow, so it is kept for a circuit that could be the answer.
        thorough = self._archive.meets_bounds(entry.candidate)
        self.offer(self.polish(entry, thorough=thorough))
        self._followed = entry

    def offer(self, polished: Polished) -> None:
        if self.is_beaten_by(polished.candidate):
            self.best = polished
            entry = self._archive.entry(polished.candidate, polished.origin.genes)
            self.holders = [*unbeaten(self.holders, [entry]), entry]

    def is_beaten_by(self, candidate: Candidate) -> bool:
        return self.best is None or self.rank(candidate) < self.rank(self.best.candidate)

    def rank(self, candidate: Candidate) -> tuple[float, ...]:
        """The archive's order, but with errors compared finely enough that no reader sees one rise."""
        misses_bounds, error, *costs, _ = self._archive.rank(candidate)
        if self._problem.costs:
            return misses_bounds, round(candidate._measures["physical"], _COMPARED_DECIMALS), len(candidate.circuit)
        if not candidate._is_solution:
            error = round(candidate.error, _COMPARED_DECIMALS)
        return misses_bounds, error, *costs

    def polish(self, entry: Entry, *, thorough: bool) -> Polished:
        return Polished(entry, thorough, self.polished(entry.candidate, thorough=thorough))

    def polished(self, candidate: Candidate, *, thorough: bool) -> Candidate:
        """The candidate with its angles polished and snapped, unless that makes anything worse."""
        problem = self._problem
        thorough = thorough and candidate._is_solution and not problem.costs
        circuit = polish(problem.scorer, candidate._relabelled, thorough=thorough)
        polished = problem.evaluate(circuit, candidate.generation)
        keeps_its_rank = self._archive.rank(polished)[:2] <= self._archive.rank(candidate)[:2]
        allowed_error = candidate.error + _RELATIVE_SLACK * abs(candidate.error) + _ABSOLUTE_SLACK
        return polished if keeps_its_rank and polished.error <= allowed_error else candidate
