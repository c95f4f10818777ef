"""When a search should stop."""

import math
from collections.abc import Mapping
from typing import Literal

from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.precision import note_unresolved
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.search import Search
from qga.genetic.evolution.settings import Budget, read_bounds
from qga.support.errors import InputError

Stop = Literal["until", "time", "gen", "converged", "default_time", "requested", "interrupted", "failed"]

_PATIENCE = 70  # generations without a better solution, on three qubits and for the gate count
_NEAR_ENOUGH = 0.02  # an error at which a circuit may be the answer, if its cost includes that error


def bounds_of(budget: Budget, problem: Problem) -> Mapping[str, float]:
    """The budget's `until` as upper bounds on this problem's measures."""
    bounds = read_bounds(budget.until, [*problem.columns, *problem.fitness_names])
    if "physical" in bounds and not problem.cost.device:
        raise InputError("until: only a search that minimizes physical error can bound it")
    for name in bounds.keys() & ERRORS:
        note_unresolved(f"until's bound on {name}", bounds[name], problem.goal, "never calls the bound met")
    return bounds


def allowed_seconds(budget: Budget, problem: Problem) -> float:
    """How long the budget lets a search go on."""
    if budget.is_open:
        return problem.cost.kind.default_seconds
    return math.inf if budget.time is None else budget.time


def reason_to_stop(
    search: Search, budget: Budget, seconds_left: float, *, is_requested: bool = False, is_hopeless: bool = False
) -> Stop | None:
    """Why the search should stop now, if it should.

    Args:
        search: The search, between two generations.
        budget: What the user allowed.
        seconds_left: Of `allowed_seconds`.
        is_requested: Whether the user has asked for a stop.
        is_hopeless: Whether the gates are known not to reach the goal, so that the nearest circuit is the answer.
    """
    best = search.best
    if budget.until and search.archive.meets_bounds(best):
        return "until" if search.resolves_bounds else "converged"
    if is_requested:
        return "requested"
    if budget.gen is not None and search.generation >= budget.gen:
        return "gen"
    if seconds_left <= 0:
        return "default_time" if budget.is_open else "time"
    if best.assessment.is_solution and not best.circuit.gates and not budget.forever:
        return "converged"
    if budget.is_open and not budget.until and (is_hopeless or _has_answer(search)) and _has_settled(search):
        return "converged"
    return None


def _has_answer(search: Search) -> bool:
    best = search.best
    if best.assessment.is_solution or search.problem.goal.lowest is None:
        return True
    return search.problem.cost.kind.includes_error and best.error < _NEAR_ENOUGH


def _has_settled(search: Search) -> bool:
    patience = _PATIENCE * search.scale * search.problem.cost.kind.patience
    idle = search.generation - search.improved_at
    return idle >= max(patience, 2 * search.improved_at)
