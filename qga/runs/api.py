"""The calls that run a search from Python."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qga.circuit.circuit import Circuit
from qga.evolve.candidate import Candidate
from qga.evolve.discovery import find_problem
from qga.evolve.problem import Problem
from qga.evolve.settings import Budget, Constraints, Evolution
from qga.runs.engines import costs_on, engine_for
from qga.runs.folder import require_unused
from qga.runs.result import Result
from qga.runs.run import Progress, Run
from qga.runs.starting import attach_folder, new_run, resumed_run

if TYPE_CHECKING:
    from qga.device.device import Device

ProblemLike = type[Candidate] | str | os.PathLike[str]
Callback = Callable[[Progress], object]


def search(
    problem: ProblemLike,
    *,
    nbit: int | None = None,
    options: Mapping[str, Any] | None = None,
    gates: str | None = None,
    coupling: str | None = None,
    minimize: str | None = None,
    tolerance: float | None = None,
    ancillas: int = 0,
    permute: bool = False,
    device: str | os.PathLike[str] | Device | None = None,
    seed: int | None = None,
    time: float | None = None,
    gen: int | None = None,
    until: str | None = None,
    forever: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    inject: Iterable[Circuit | str] = (),
    evolution: Evolution | None = None,
    callback: Callback | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for circuits that solve `problem`: a `Candidate` class, a problem's name, or the path of its file.

    The arguments mean what the command line's options do, and `options` holds the problem's own. `callback` is
    called after each generation, and stops the search by returning true. Ctrl-C returns the best so far.
    Nothing is written unless `out` names a folder.
    """
    budget = Budget(time=time, gen=gen, until=until, forever=forever)
    constraints = Constraints(
        gates=gates, coupling=coupling, minimize=minimize, tolerance=tolerance, ancillas=ancillas, permute=permute
    )
    preferences = {} if device is None else {"device": _storable(device)}
    stated = Problem(find_problem(problem), nbit, options, constraints, until, costs_on(preferences))
    evolution = evolution or Evolution()
    if out is not None:
        require_unused(Path(out))
    run = new_run(stated, budget, evolution, seed=seed, workers=workers, inject=inject, scheduler=scheduler)
    with closing(run):
        run.preferences = preferences
        if out is not None:
            attach_folder(run, Path(out))
        return _complete(run, callback)


def synthesize(target: Any, *, state: bool = False, endian: str = "big", **settings: Any) -> Result:
    """`search` for a unitary, or with `state` for a state: a name, a file, an array, or a Qiskit or QuTiP object."""
    return search("state" if state else "unitary", options={"target": target, "endian": endian}, **settings)


def resume(
    folder: str | os.PathLike[str],
    *,
    problem: ProblemLike | None = None,
    time: float | None = None,
    gen: int | None = None,
    until: str | None = None,
    forever: bool = False,
    accept_changes: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callback | None = None,
) -> Result:
    """Go on with the search saved in `folder`. A new `time` counts from now, and a new `gen` from the start.

    `problem` is needed if the search was given a class, or if its file has moved.
    """
    budget = Budget(time=time, gen=gen, until=until, forever=forever)
    source = None if problem is None else find_problem(problem)
    run = resumed_run(
        Path(folder), budget, source=source, accept_changes=accept_changes, workers=workers, scheduler=scheduler
    )
    with closing(run):
        return _complete(run, callback)


def evaluate(
    problem: ProblemLike, circuit: Circuit | str, *, nbit: int | None = None, options: Mapping[str, Any] | None = None
) -> Candidate:
    """Score one circuit against a problem, as it stands."""
    nbit = circuit.nbit if nbit is None and isinstance(circuit, Circuit) else nbit
    return Problem(find_problem(problem), nbit, options).evaluate(circuit)


def _storable(device: str | os.PathLike[str] | Device) -> str | dict[str, Any]:
    if isinstance(device, str | os.PathLike):
        return str(Path(device).absolute() if Path(device).is_file() else device)
    return device.to_json()


def _complete(run: Run, callback: Callback | None) -> Result:
    result = run.finish(run.go(callback=callback))
    if run.preferences.get("device") or run.search.problem.costs:
        result._engine = engine_for(run.preferences, run.search.problem.nbit)
    result._save_or_warn()
    if run.search.problem.costs:
        result.verify()
    return result
