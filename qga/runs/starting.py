"""Setting up a run: a new one, or one from its checkpoint."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qga.circuit.circuit import Circuit
from qga.genetic.evolution.checkpoint import ProblemChangedError, restore
from qga.genetic.evolution.discovery import ProblemSource, find_problem
from qga.genetic.evolution.kernels.layout import ERRORS
from qga.genetic.evolution.precision import note_unresolved
from qga.genetic.evolution.problem import EXACT, Problem
from qga.genetic.evolution.search import Search
from qga.genetic.evolution.settings import (
    MAX_WORKERS,
    Budget,
    Constraints,
    Evolution,
    available_cores,
    read_bounds,
)
from qga.runs.earlier import EarlierVerdict
from qga.runs.engines import costs_on
from qga.runs.folder import CHECKPOINT, RunFolder
from qga.runs.run import Run
from qga.runs.target_copy import resumed_options
from qga.support.clock import Stopwatch, off_the_clock
from qga.support.errors import InputError, Note, require_number

_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def new_run(
    problem: Problem,
    budget: Budget,
    evolution: Evolution,
    *,
    seed: int | None,
    workers: int | None,
    inject: Iterable[Circuit | str],
    scheduler: str | None = None,
) -> Run:
    require_number("seed", seed, 0, whole=True)
    seed = secrets.randbelow(1_000_000) if seed is None else int(seed)
    clock = Stopwatch(problem.setup_seconds)
    with clock.running():
        given = [inject] if isinstance(inject, Circuit | str) else inject
        circuits = [*problem.seeds(), *map(problem.parse, given)]
        with _closing_on_failure(_search(problem, budget, evolution, seed, workers, scheduler)) as search:
            search.cores = min(workers or MAX_WORKERS, search.cores)
            for circuit in circuits:
                search.inject(circuit)
            run = Run(search, budget, clock)
            _note_odd_aims(run)
    return run


def _note_odd_aims(run: Run) -> None:
    search = run.search
    bounds_error = set(search.bounds) & {*ERRORS, "physical"}
    if search.bounds and not bounds_error and search.archive.meets_bounds(search.best):
        warnings.warn("until has no bound on the error, so it is met at once; add error<=1e-9", Note, stacklevel=4)
    if run.obstacle:
        warnings.warn(f"{run.obstacle.rstrip('.')}; searching for the nearest circuit instead", Note, stacklevel=4)


def _search(
    problem: Problem, budget: Budget, evolution: Evolution, seed: int, workers: int | None, scheduler: str | None
) -> Search:
    require_number("workers", workers, 1, MAX_WORKERS, whole=True)
    bounds = read_bounds(budget.until, [*problem.columns, *problem.fitness_names])
    if "physical" in bounds and not problem.costs:
        raise InputError("until: only a search that minimizes physical error can bound it")
    if problem.costs and (problem.constraints.tolerance or 0) > EXACT:
        message = "the tolerance is not used, since the device decides how much error is worth it; until can bound it"
        warnings.warn(message, Note, stacklevel=1)
    note_unresolved("the tolerance", problem.tolerance, problem.goal, "calls no circuit solved")
    for name in bounds.keys() & ERRORS:
        note_unresolved(f"until's bound on {name}", bounds[name], problem.goal, "never calls the bound met")
    if scheduler is None:
        return Search(problem, evolution, bounds, seed, workers or available_cores())
    require_dask(scheduler)
    with off_the_clock():
        from qga.genetic.cluster.coordinator import Coordinator

    return Coordinator(problem, evolution, bounds, seed, workers, scheduler.strip())


def require_dask(scheduler: str) -> None:
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, or local; got {scheduler!r}")
    if not find_spec("distributed"):
        raise InputError('a scheduler needs Dask: install qga\'s cluster extra, or run pip install "dask[distributed]"')


@contextmanager
def _closing_on_failure(search: Search) -> Iterator[Search]:
    try:
        yield search
    except BaseException:
        search.close()
        raise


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
    """`budget` replaces the stored one if it sets anything. Its `time` counts from now, its `gen` from the start."""
    folder = RunFolder.reopen(path)
    try:
        run = _resume(folder.read_checkpoint(), budget, source, accept_changes, scheduler, workers)
    except BaseException as error:
        folder.close()
        if isinstance(error, _DAMAGE) and not isinstance(error, InputError):
            raise InputError(f"{folder.path / CHECKPOINT} is damaged: {type(error).__name__}: {error}") from error
        raise
    run.folder = folder
    run.earlier = EarlierVerdict.read(folder.path)
    return run


def _resume(
    stored: Mapping[str, Any],
    new: Budget,
    source: ProblemSource | None,
    accept_changes: bool,
    scheduler: str | None,
    workers: int | None,
) -> Run:
    described, state = stored["problem"], stored["search"]
    seconds, budget_from, seed = float(stored["seconds"]), float(stored["budget_from"]), int(stored["seed"])
    if not 0 <= budget_from <= seconds < 1e10 or len(state["islands"]) > MAX_WORKERS:
        raise ValueError("its clock or its islands are out of range")
    if source is None and described["reference"] is None:
        raise InputError("this run's problem was a class in a Python program; give it to qga.resume(folder, problem=…)")
    source = source or find_problem(described["reference"], local=False)
    problem = Problem(
        source,
        described["nbit"],
        resumed_options(described),
        Constraints(**described["constraints"]),
        None,
        costs_on(stored["preferences"]),
    )
    is_new = new != Budget()
    budget = new if is_new else Budget(**stored["budget"])
    if is_new and new.until is None and not state["met_bounds"]:
        budget = replace(new, until=stored["budget"]["until"])
    evolution = Evolution(**stored["evolution"])
    clock = Stopwatch(seconds + problem.setup_seconds)
    with clock.running(), _closing_on_failure(_search(problem, budget, evolution, seed, workers, scheduler)) as search:
        search.cores, search.islands = workers or search.cores, []
        search.add_islands(len(state["islands"]))
        _restore(search, state, described["digest"], accept_changes)
        run = Run(search, budget, clock, budget_from=seconds if is_new else budget_from)
    run.preferences, run.pulse_state = dict(stored["preferences"]), stored.get("pulses")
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
