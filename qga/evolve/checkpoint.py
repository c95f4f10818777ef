"""A search's state as plain JSON values, which depend on no kernel's memory layout."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from qga.errors import InputError
from qga.evolve.archive import Archive
from qga.evolve.island import Island, stack
from qga.evolve.kernels.layout import MEMBER, MEMBERS
from qga.evolve.search import Search
from qga.sim.genes import genes_from_json, genes_to_json

_COUNTERS = ("generation", "evaluations", "improved_at", "max_gates")
_ISLAND_FIELDS = ("random", "unborn", "age", "improved_at", "idle_evaluations", "restarts", "view")
_MEMBER_FIELDS = ("level", "tier", "loss")


class ProblemChangedError(InputError):
    """The stored circuits no longer score as they did."""


def state_of(search: Search) -> dict[str, Any]:
    table = search.problem.simulator.table

    def members(island: Island) -> list[dict[str, Any] | None]:
        # Empty places are kept, because selection draws by place.
        return [
            {
                **{name: member[name].item() for name in _MEMBER_FIELDS},
                "genes": genes_to_json(search.views[island.view].simulator.table, island.genome(index)),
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
        "archive": [
            {
                "circuit": str(entry.candidate._relabelled),
                "error": entry.candidate.error,
                "generation": entry.candidate.generation,
                "genes": genes_to_json(table, entry.genes),
            }
            for entry in search.archive
        ],
        "islands": [
            {**{name: getattr(island, name) for name in _ISLAND_FIELDS}, "members": members(island)}
            for island in search.islands
        ],
    }


def restore(search: Search, state: Mapping[str, Any]) -> None:
    """Put a new search into a stored state."""
    problem, table = search.problem, search.problem.simulator.table
    archive, entries = Archive(problem, search.bounds, search.evolution.archive), []
    for stored in state["archive"]:
        genes = genes_from_json(table, stored["genes"])
        entries.append(archive.decoded(genes, problem.scores(genes), stored["generation"]))
        candidate = entries[-1].candidate
        if not abs(candidate.error - stored["error"]) <= 1e-9 * (1 + abs(candidate.error)):
            raise ProblemChangedError(f"a circuit that had error {stored['error']:.6g} now has {candidate.error:.6g}")
    archive.add(entries)
    search.archive = archive
    for name in _COUNTERS:
        setattr(search, name, int(state[name]))
    search.history = [tuple(row) for row in state["history"]]
    search.operators.tries = Counter({name: row["tries"] for name, row in state["operators"].items()})
    search.operators.successes = Counter({name: row["successes"] for name, row in state["operators"].items()})
    search.injected = [genes_from_json(table, genes) for genes in state["injected"]]
    search.islands = [_island(search, stored) for stored in state["islands"]]


def _island(search: Search, stored: Mapping[str, Any]) -> Island:
    table = search.views[stored["view"]].simulator.table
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
            row[name] = member[name]
    return Island(**{name: int(stored[name]) for name in _ISLAND_FIELDS}, members=members, pool=stack(genomes))
