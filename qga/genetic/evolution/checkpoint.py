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
    """All that `restore` needs to go on exactly as the search would."""
    table = search.problem.scorer.table
    leader = search.leader.best
    return {
        **{name: getattr(search, name) for name in _COUNTERS},
        "met_bounds": search.archive.meets_bounds(search.best),
        "history": search.history,
        "operators": search.operators.statistics(),
        "injected": [genes_to_json(table, genes) for genes in search.injected],
        "archive": [_entry_to_json(search, entry) for entry in search.archive],
        "leader": _entry_to_json(search, leader.origin) | {"thorough": leader.thorough},
        "islands": [_island_to_json(search, island) for island in search.islands],
    }


def restore(search: Search, state: Mapping[str, Any]) -> None:
    """Put a new search into a stored state.

    Raises:
        ProblemChangedError: Before anything has been changed.
        ValueError: If the state is damaged, as are KeyError and TypeError.
    """
    problem = search.problem
    entries = [_entry_from_json(search, stored) for stored in state["archive"]]
    leading = _entry_from_json(search, state["leader"]) if "leader" in state else None
    search.archive = Archive(problem, search.bounds, search.evolution.archive)
    search.archive.add(entries)
    for name in _COUNTERS:
        setattr(search, name, _count(state, name))
    search.history = [(int(generation), float(error), int(gates)) for generation, error, gates in state["history"]]
    statistics = state["operators"].items()
    search.operators.tries = Counter({name: _count(row, "tries") for name, row in statistics})
    search.operators.successes = Counter({name: _count(row, "successes") for name, row in statistics})
    search.injected = [genes_from_json(problem.scorer.table, genes) for genes in state["injected"]]

    # Only what goes to the islands has to fit them. The archive may hold a longer circuit from another view.
    longest = max([1, *map(len, search.injected)])
    if not (entries and state["islands"] and longest <= search.max_gates <= MAX_GATES):
        raise ValueError("its circuits do not fit this search")
    search.islands = [_island_from_json(search, stored) for stored in state["islands"]]

    leader = search.leader
    if leading:
        leader.offer(leader.polish(leading, thorough=bool(state["leader"]["thorough"])))
    else:
        # Such a checkpoint's run reported the best of its whole front, polished.
        for entry in entries:
            leader.offer(leader.polish(entry, thorough=entry is search.archive.best))
    leader.follow(search.archive.best)


def _entry_to_json(search: Search, entry: Entry) -> dict[str, Any]:
    return {
        "circuit": str(entry.candidate.assessment.genome),
        "error": entry.candidate.error,
        "generation": entry.candidate.generation,
        "genes": genes_to_json(search.problem.scorer.table, entry.genes),
    }


def _entry_from_json(search: Search, stored: Mapping[str, Any]) -> Entry:
    problem = search.problem
    genes = genes_from_json(problem.scorer.table, stored["genes"])
    entry = search.archive.decoded(genes, problem.scores(genes), _count(stored, "generation"))
    error = entry.candidate.error
    if not abs(error - stored["error"]) <= 1e-9 * (1 + abs(error)):
        raise ProblemChangedError(f"a circuit that had error {stored['error']:.6g} now has {error:.6g}")
    return entry


def _island_to_json(search: Search, island: Island) -> dict[str, Any]:
    table = search.views[island.view].scorer.table
    # Empty places are kept, because selection draws by place.
    members: list[dict[str, Any] | None] = [None] * len(island.members)
    for place in island.living():
        numbers = {name: island.members[place][name].item() for name in _MEMBER_FIELDS}
        members[place] = numbers | {"genes": genes_to_json(table, island.genome(place))}
    return {name: getattr(island, name) for name in _ISLAND_FIELDS} | {"members": members}


def _island_from_json(search: Search, stored: Mapping[str, Any]) -> Island:
    table = search.views[_count(stored, "view")].scorer.table
    genomes = [genes_from_json(table, member["genes"] if member else []) for member in stored["members"]]
    has_only_empty_places = genomes and not any(stored["members"])
    longest = max(map(len, genomes), default=0)
    if len(genomes) > MEMBERS or longest > search.max_gates or has_only_empty_places:
        raise ValueError("an island is not a population of this search")
    members = np.zeros(len(genomes), MEMBER)
    for row, member, genome in zip(members, stored["members"], genomes, strict=True):
        if not member:
            row["length"] = -1
            continue
        row["length"] = len(genome)
        row["level"] = _count(member, "level")
        row["tier"] = _count(member, "tier")
        row["loss"] = float(member["loss"])
    numbers = {name: _count(stored, name) for name in _ISLAND_FIELDS}
    return Island(**numbers, members=members, pool=stack(genomes))


def _count(stored: Mapping[str, Any], name: str) -> int:
    """Kernels do not check their bounds, so nothing reaches them unchecked."""
    value = stored[name]
    bits = 64 if name == "random" else 60
    if type(value) is not int or not 0 <= value < 1 << bits:
        raise ValueError(f"{name} is {value!r:.40}")
    return value
