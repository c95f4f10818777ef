"""A search's state as plain JSON values, which depend on no kernel's memory layout."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from qga.genetic.evolution.archive import Archive, Entry
from qga.genetic.evolution.island import Island, stack
from qga.genetic.evolution.kernels.layout import MEMBER, MEMBERS
from qga.genetic.evolution.problem import MAX_GATES
from qga.genetic.evolution.search import Search
from qga.genetic.scoring.genes import genes_from_json, genes_to_json
from qga.support.errors import InputError

_COUNTERS = ("generation", "evaluations", "improved_at", "max_gates")
_ISLAND_FIELDS = ("random", "unborn", "age", "improved_at", "idle_evaluations", "restarts", "view")
_MEMBER_FIELDS = ("level", "tier", "loss")


class ProblemChangedError(InputError):
    """The stored circuits no longer score as they did."""


def state_of(search: Search) -> dict[str, Any]:
    table = search.problem.scorer.table
    leader = search.leader.best
    assert leader

    def stored_entry(entry: Entry) -> dict[str, Any]:
        return {
            "circuit": str(entry.candidate._relabelled),
            "error": entry.candidate.error,
            "generation": entry.candidate.generation,
            "genes": genes_to_json(table, entry.genes),
        }

    def members(island: Island) -> list[dict[str, Any] | None]:
        # Empty places are kept, because selection draws by place.
        return [
            {
                **{name: member[name].item() for name in _MEMBER_FIELDS},
                "genes": genes_to_json(search.views[island.view].scorer.table, island.genome(index)),
            }
            if member["length"] >= 0
            else None
            for index, member in enumerate(island.members)
        ]

    return {
        **{name: getattr(search, name) for name in _COUNTERS},
        "met_bounds": search.archive.meets_bounds(search.best),
        "history": search.history,
        "operators": search.operators.statistics(),
        "injected": [genes_to_json(table, genes) for genes in search.injected],
        "archive": [stored_entry(entry) for entry in search.archive],
        "leader": stored_entry(leader.origin) | {"thorough": leader.thorough},
        "islands": [
            {**{name: getattr(island, name) for name in _ISLAND_FIELDS}, "members": members(island)}
            for island in search.islands
        ],
    }


def restore(search: Search, state: Mapping[str, Any]) -> None:
    """Put a new search into a stored state."""
    problem = search.problem
    entries = [_entry(search, stored) for stored in state["archive"]]
    leading = _entry(search, state["leader"]) if "leader" in state else None
    search.archive = Archive(problem, search.bounds, search.evolution.archive)
    search.archive.add(entries)
    for name in _COUNTERS:
        setattr(search, name, _count(state, name))
    search.history = [(int(generation), float(error), int(gates)) for generation, error, gates in state["history"]]
    for tally in ("tries", "successes"):
        setattr(
            search.operators, tally, Counter({name: _count(row, tally) for name, row in state["operators"].items()})
        )
    search.injected = [genes_from_json(problem.scorer.table, genes) for genes in state["injected"]]
    # Only what goes to the islands has to fit them. The archive may hold a longer circuit from another view.
    longest = max(map(len, search.injected), default=1)
    if not (entries and state["islands"] and max(longest, 1) <= search.max_gates <= MAX_GATES):
        raise ValueError("its circuits do not fit this search")
    search.islands = [_island(search, stored) for stored in state["islands"]]
    if leading:
        search.leader.offer(search.leader.polish(leading, thorough=bool(state["leader"]["thorough"])))
    else:
        # Such a checkpoint's run reported the best of its whole front, polished.
        for entry in entries:
            search.leader.offer(search.leader.polish(entry, thorough=entry is search.archive.best))
    search.follow_archive()


def _entry(search: Search, stored: Mapping[str, Any]) -> Entry:
    problem = search.problem
    genes = genes_from_json(problem.scorer.table, stored["genes"])
    entry = search.archive.decoded(genes, problem.scores(genes), _count(stored, "generation"))
    error = entry.candidate.error
    if not abs(error - stored["error"]) <= 1e-9 * (1 + abs(error)):
        raise ProblemChangedError(f"a circuit that had error {stored['error']:.6g} now has {error:.6g}")
    return entry


def _count(stored: Mapping[str, Any], name: str) -> int:
    """Kernels do not check their bounds, so nothing reaches them unchecked."""
    if type(value := stored[name]) is not int or not 0 <= value < 1 << (64 if name == "random" else 60):
        raise ValueError(f"{name} is {value!r:.40}")
    return value


def _island(search: Search, stored: Mapping[str, Any]) -> Island:
    table = search.views[_count(stored, "view")].scorer.table
    genomes = [genes_from_json(table, member["genes"] if member else []) for member in stored["members"]]
    if (
        len(genomes) > MEMBERS
        or max(map(len, genomes), default=0) > search.max_gates
        or (genomes and not any(stored["members"]))
    ):
        raise ValueError("an island is not a population of this search")
    members = np.zeros(len(genomes), MEMBER)
    for row, member, genome in zip(members, stored["members"], genomes, strict=True):
        row["length"] = len(genome) if member else -1
        for name in _MEMBER_FIELDS if member else ():
            row[name] = float(member[name]) if name == "loss" else _count(member, name)
    return Island(**{name: _count(stored, name) for name in _ISLAND_FIELDS}, members=members, pool=stack(genomes))
