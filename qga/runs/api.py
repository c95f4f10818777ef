"""The calls that run a search from Python."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING, Any

from qga.circuit.circuit import Circuit
from qga.circuit.gate_types import GateSet, gate_set_members
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.discovery import ProblemSource, find_problem
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.settings import Budget, Constraints, Evolution
from qga.runs import engines
from qga.runs.folder import require_unused
from qga.runs.result import Result
from qga.runs.run import Progress, Run
from qga.runs.starting import attach_folder, new_run, resumed_run
from qga.support.errors import InputError, Note, as_flag, as_list, as_path, require_function, wrong_argument

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import DeviceLike, GateEngine

ProblemLike = type[Candidate] | str | os.PathLike[str]
Callback = Callable[[Progress], object]


def search(
    problem: ProblemLike | ProblemSource,
    *,
    nbit: int | None = None,
    options: Mapping[str, Any] | None = None,
    gates: GateSet | None = None,
    coupling: str | None = None,
    minimize: str | None = None,
    tolerance: float | None = None,
    ancillas: int = 0,
    permute: bool = False,
    device: DeviceLike | None = None,
    calibration: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    time: float | None = None,
    gen: int | None = None,
    until: str | None = None,
    forever: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    inject: Circuit | str | Iterable[Circuit | str] | None = (),
    evolution: Evolution | None = None,
    callback: Callback | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for circuits that solve `problem`: a `Candidate` class, a problem's name, or the path of its file.

    The arguments mean what the command line's options do. Ctrl-C returns the best so far.

    Args:
        options: The problem's own options, by name.
        gates: Text such as `cx+u3`, a gate type, or a list of names and gate types.
        device: Any device that `GateEngine` takes. An engine scores and verifies with all that was done to it.
        calibration: A calibration file, or the folder of a calibration run.
        callback: Is called after each generation, and stops the search by returning true.
        out: A folder for the run's files. Without one, nothing is written.

    Returns:
        The front, with the best circuit first.
    """
    budget = Budget(time=time, gen=gen, until=until, forever=forever)
    constraints = Constraints(
        gates=None if gates is None else gate_set_members(gates),
        coupling=coupling,
        minimize=minimize,
        tolerance=tolerance,
        ancillas=ancillas,
        permute=permute,
    )
    if not isinstance(evolution, Evolution | None):
        raise wrong_argument("evolution", "a qga.Evolution, such as qga.Evolution(pop=100)", evolution)
    require_function("callback", callback)
    circuits = _circuits_to_inject(inject)
    folder = None if out is None else as_path("out", out)
    if folder:
        require_unused(folder)

    @cache
    def engine_of_size(size: int) -> GateEngine:
        from qga.physics.engine.choosing import as_engine

        return as_engine(device, nbit=size, calibration=calibration)

    source = problem if isinstance(problem, ProblemSource) else find_problem(problem)
    stated = Problem(
        source, nbit, options, constraints, until, lambda goal: engines.measured_costs(engine_of_size(goal.nbit), goal)
    )
    # A bad device is refused before any time is spent.
    engine = engine_of_size(stated.nbit) if device is not None or calibration is not None or stated.costs else None
    preferences = {}
    if folder:
        stated.require_storable()
        preferences = _preferences(stated, engine, device, calibration) if engine else {}
    run = new_run(
        stated, budget, evolution or Evolution(), seed=seed, workers=workers, inject=circuits, scheduler=scheduler
    )
    with closing(run):
        run.preferences = preferences
        if folder:
            attach_folder(run, folder)
        return _complete(run, engine, callback)


def synthesize(target: Any, *, state: bool = False, endian: str = "big", **settings: Any) -> Result:
    """`search` for a unitary or a state.

    Args:
        target: A name, a file, an array, a circuit, or a Qiskit or QuTiP object.
        state: Whether the target is a state, to be made from |0…0⟩.
        endian: `"little"` if a file or an array is in Qiskit's order.
        settings: Further arguments of `search`.

    Returns:
        The front, with the best circuit first.
    """
    if "options" in settings:
        raise InputError("synthesize takes no options; give target and endian by themselves")
    source = find_problem("state" if as_flag("state", state) else "unitary", local=False)
    return search(source, options={"target": target, "endian": "big" if endian is None else endian}, **settings)


def resume(
    folder: str | os.PathLike[str],
    *,
    problem: ProblemLike | None = None,
    device: DeviceLike | None = None,
    calibration: str | os.PathLike[str] | None = None,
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

    Args:
        problem: Is needed if the search was given a class, or if its file has moved.
        device: Takes the place of the run's own in verdicts. It is needed if the search was given an engine with
            passes or implementations of its own.
        calibration: Likewise takes the place of the run's own.

    Returns:
        The front, with the best circuit first.
    """
    budget = Budget(time=time, gen=gen, until=until, forever=forever)
    require_function("callback", callback)
    source = None if problem is None else find_problem(problem)
    run = resumed_run(
        as_path("folder", folder),
        budget,
        source=source,
        accept_changes=as_flag("accept_changes", accept_changes),
        workers=workers,
        scheduler=scheduler,
    )
    with closing(run):
        return _complete(run, _resumed_engine(run, device, calibration), callback)


def evaluate(
    problem: ProblemLike, circuit: Circuit | str, *, nbit: int | None = None, options: Mapping[str, Any] | None = None
) -> Candidate:
    """Score one circuit against a problem, as it stands.

    Args:
        problem: A `Candidate` class, a problem's name, or the path of its file.
        circuit: A `Circuit` or its notation. It may hold any gate with any controls, whatever the problem's own.
        nbit: The number of qubits. By default a `Circuit`'s own, or else the problem's.
        options: The problem's own options, by name.

    Returns:
        The circuit with its error and its scores.
    """
    nbit = circuit.nbit if nbit is None and isinstance(circuit, Circuit) else nbit
    return Problem(find_problem(problem), nbit, options).evaluate(circuit)


def _circuits_to_inject(inject: Any) -> list[Circuit | str]:
    if inject is None:
        return []
    if isinstance(inject, Circuit | str):
        return [inject]
    expected = "a qga.Circuit or its notation, or a list of them"
    circuits = as_list("inject", inject, expected)
    if not all(isinstance(circuit, Circuit | str) for circuit in circuits):
        raise wrong_argument("inject", expected, inject)
    return circuits


def _preferences(
    problem: Problem, engine: GateEngine, device: DeviceLike | None, calibration: str | os.PathLike[str] | None
) -> dict[str, Any]:
    """What a checkpoint holds of the `engine` that was made from `device` and `calibration`."""
    from qga.physics.engine.gate_engine import GateEngine

    if not isinstance(device, GateEngine):
        return engines.device_preferences(device, calibration)
    preferences = engines.device_preferences(engine, None) | engines.costs_preference(problem.costs)
    if lacking := engines.lacking_from(preferences):
        message = f"a checkpoint cannot hold all of this engine ({lacking}), so give it to resume again as device="
        warnings.warn(message, Note, stacklevel=3)
    return preferences


def _resumed_engine(
    run: Run, device: DeviceLike | None, calibration: str | os.PathLike[str] | None
) -> GateEngine | None:
    """The engine for the run's verdicts, if it needs or names one. The run's preferences take on what is new."""
    problem = run.search.problem
    is_new = device is not None or calibration is not None
    if not (is_new or problem.costs or any(map(run.preferences.get, engines.ENGINE_PREFERENCES))):
        return None
    if not is_new:
        return engines.engine_for(run.preferences, problem.nbit)

    from qga.physics.engine.choosing import as_engine
    from qga.physics.engine.gate_engine import GateEngine

    if isinstance(device, GateEngine):
        engine = as_engine(device, nbit=problem.nbit, calibration=calibration)
        kept = {name: value for name, value in run.preferences.items() if name not in engines.ENGINE_PREFERENCES}
        preferences = kept | engines.device_preferences(engine, None)
    else:
        preferences = run.preferences | engines.device_preferences(device, calibration)
        engine = engines.engine_for(preferences, problem.nbit)
    if problem.costs and not engines.lacking_from(run.preferences):
        message = "the search keeps the gate costs that it began with; the device given is for its verdict"
        warnings.warn(message, Note, stacklevel=3)
    run.preferences = preferences | engines.costs_preference(problem.costs)
    return engine


def _complete(run: Run, engine: GateEngine | None, callback: Callback | None) -> Result:
    result = run.finish(run.go(callback=callback))
    result._engine = engine
    result._save_or_warn()
    if engine and run.search.problem.costs:
        from qga.runs.verifying import keep_evolved_pulses, verify_best

        verify_best(result, engine)
        keep_evolved_pulses(result, engine)
        result._save_or_warn()
    return result
