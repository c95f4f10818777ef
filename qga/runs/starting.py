"""Setting up a run: a new one, or one from its checkpoint."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qga.genetic.evolution.checkpoint import ProblemChangedError, restore
from qga.genetic.evolution.discovery import ProblemSource
from qga.genetic.evolution.precision import EXACT, note_unresolved
from qga.genetic.evolution.problem import ERROR_MEASURES, Problem
from qga.genetic.evolution.search import Search
from qga.genetic.evolution.search_space import CostsFor
from qga.genetic.evolution.settings import MAX_WORKERS, Budget, available_cores
from qga.genetic.evolution.stopping import bounds_of
from qga.runs.earlier import EarlierResult
from qga.runs.engines import costs_on
from qga.runs.folder import CHECKPOINT, RunFolder
from qga.runs.request import SearchRequest
from qga.runs.run import Run
from qga.runs.target_copy import with_target_found
from qga.support.clock import Stopwatch, off_the_clock
from qga.support.errors import InputError, Note

# What a wrong value in a checkpoint can raise.
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_LONGEST_SECONDS = 1e10
_RANDOM_SEEDS = 1_000_000  # few enough to type


def problem_of(request: SearchRequest, costs_for: CostsFor | None) -> Problem:
    """The request's problem, ready to score circuits. Without `costs_for`, no device has a say."""
    return Problem(request.source, request.nbit, request.options, request.constraints, request.budget.until, costs_for)


def new_run(request: SearchRequest, problem: Problem) -> Run:
    """A run of the request's `problem`, with its seeds and injected circuits taken in."""
    seed = secrets.randbelow(_RANDOM_SEEDS) if request.seed is None else int(request.seed)
    request = replace(_as_stated(request, problem), seed=seed)
    clock = Stopwatch(problem.setup_seconds)
    with clock.running():
        circuits = [*problem.seeds(), *map(problem.parse, request.inject)]
        with _closing_on_failure(_new_search(request, problem)) as search:
            search.cores = min(request.workers or MAX_WORKERS, search.cores)
            for circuit in circuits:
                search.inject(circuit)
            run = Run(request, search, clock)
            _note_odd_aims(run)
    return run


def attach_folder(run: Run, path: Path | None) -> None:
    """Give a new run its folder and a first checkpoint, so that it can be resumed from the start."""
    run.prepare()  # if no worker comes, there is no run to take up the folder
    problem = run.search.problem
    run.folder = RunFolder.create(path, f"{problem.name}{problem.nbit}")
    run.save()


def resumed_run(
    path: Path,
    budget: Budget,
    *,
    source: ProblemSource | None,
    accept_changes: bool,
    scheduler: str | None,
    workers: int | None,
) -> Run:
    """The run that is saved in a folder.

    Args:
        path: The folder.
        budget: Replaces the stored one if it sets anything. Its `time` counts from now, its `gen` from the start.
        source: The problem, if the checkpoint cannot find it.
        accept_changes: Whether to carry the front over to a problem that has changed.
        scheduler: Where the islands breed from now on.
        workers: Cores to use from now on.
    """
    folder = RunFolder.reopen(path)
    try:
        stored = folder.read_checkpoint()
        request = replace(SearchRequest.from_json(stored, source), scheduler=scheduler, workers=workers)
        run = _resume(stored, request, budget, accept_changes)
    except BaseException as error:
        folder.close()
        if isinstance(error, _DAMAGE) and not isinstance(error, InputError):
            raise InputError(f"{folder.path / CHECKPOINT} is damaged: {type(error).__name__}: {error}") from error
        raise
    run.folder = folder
    run.earlier = EarlierResult.read(folder.path)
    return run


def require_dask(scheduler: str) -> None:
    """Refuse a scheduler that is no address, or that cannot be used for want of Dask."""
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, or local; got {scheduler!r}")
    if not find_spec("distributed"):
        raise InputError('a scheduler needs Dask: install qga\'s cluster extra, or run pip install "dask[distributed]"')


def _as_stated(request: SearchRequest, problem: Problem) -> SearchRequest:
    """With what the problem chose filled in, so that a checkpoint means the same later and in any folder."""
    return replace(request, nbit=problem.stated_nbit, options=problem.options, constraints=problem.constraints)


def _new_search(request: SearchRequest, problem: Problem) -> Search:
    assert request.seed is not None
    bounds = bounds_of(request.budget, problem)
    if problem.cost.kind.includes_error and (problem.constraints.tolerance or 0) > EXACT:
        message = "the tolerance is not used, since the device decides how much error is worth it; until can bound it"
        warnings.warn(message, Note, stacklevel=1)
    note_unresolved("the tolerance", problem.tolerance, problem.goal, "calls no circuit solved")
    if request.scheduler is None:
        return Search(problem, request.evolution, bounds, request.seed, request.workers or available_cores())
    require_dask(request.scheduler)
    with off_the_clock():
        from qga.genetic.cluster.coordinator import Coordinator

    return Coordinator(problem, request.evolution, bounds, request.seed, request.workers, request.scheduler.strip())


def _note_odd_aims(run: Run) -> None:
    search = run.search
    bounds_no_error = search.bounds and search.bounds.keys().isdisjoint(ERROR_MEASURES)
    if bounds_no_error and search.archive.meets_bounds(search.best):
        warnings.warn("until has no bound on the error, so it is met at once; add error<=1e-9", Note, stacklevel=4)
    if run.obstacle:
        warnings.warn(f"{run.obstacle.rstrip('.')}; searching for the nearest circuit instead", Note, stacklevel=4)


@contextmanager
def _closing_on_failure(search: Search) -> Iterator[Search]:
    try:
        yield search
    except BaseException:
        search.close()
        raise


def _resume(stored: Mapping[str, Any], request: SearchRequest, new_budget: Budget, accept_changes: bool) -> Run:
    state = stored["search"]
    seconds = float(stored["seconds"])
    budget_from = float(stored["budget_from"])
    if not 0 <= budget_from <= seconds < _LONGEST_SECONDS or len(state["islands"]) > MAX_WORKERS:
        raise ValueError("its clock or its islands are out of range")
    request = with_target_found(request, stored["problem"].get("target_copy"))
    problem = problem_of(request, costs_on(request))
    request = _as_stated(request, problem)
    if new_budget != Budget():
        if new_budget.until is None and not state["met_bounds"]:
            new_budget = replace(new_budget, until=request.budget.until)
        request = replace(request, budget=new_budget)
        budget_from = seconds

    clock = Stopwatch(seconds + problem.setup_seconds)
    with clock.running(), _closing_on_failure(_new_search(request, problem)) as search:
        search.cores = request.workers or search.cores
        search.islands = []
        search.add_islands(len(state["islands"]))
        _restore(search, state, stored["problem"]["digest"], accept_changes)
        run = Run(request, search, clock, budget_from=budget_from)
    run.pulse_state = stored.get("pulses")
    return run


def _restore(search: Search, state: Mapping[str, Any], digest: str | None, accept_changes: bool) -> None:
    source = search.problem.source
    try:
        if source.digest and digest not in (None, source.digest):
            raise ProblemChangedError("its file is not the same")
        restore(search, state)
    except ProblemChangedError as error:
        if not accept_changes:
            raise InputError(
                f"the problem {source.reference or source.name} has changed since the checkpoint: {error}; "
                "put it back, or add --accept-changes to carry the front over to the new problem"
            ) from None
        _carry_over(search, state)


def _carry_over(search: Search, state: Mapping[str, Any]) -> None:
    lost = 0
    for entry in state["archive"]:
        try:
            search.inject(search.problem.parse(entry["circuit"]))
        except InputError:
            lost += 1
    if lost:
        warnings.warn(f"{lost} circuits of the old front use gates that the problem no longer has", Note, stacklevel=1)
