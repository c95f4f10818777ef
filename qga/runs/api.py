"""The calls that run a search from Python."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from qga.circuit.circuit import Circuit
from qga.circuit.gate_types import GateSet, gate_set_members
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.discovery import ProblemSource, find_problem
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.settings import Budget, Evolution
from qga.runs import engines
from qga.runs.folder import require_unused
from qga.runs.request import DeviceOptions, SearchRequest, overridden
from qga.runs.result import Result
from qga.runs.run import Progress, Run
from qga.runs.starting import attach_folder, new_run, problem_of, resumed_run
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
    """Search for circuits that solve a problem. Ctrl-C, or a notebook's stop button, returns the best so far.

    With no budget, the search stops once it has a solution that has stopped improving, or after 60 s. Only a search
    with `minimize="physical"` is verified unasked.

    Args:
        problem: A `Candidate` class, a problem's name, or the path of its file.
        nbit: The number of qubits: 3, unless the problem has a size of its own.
        options: The problem's own options, by name.
        gates: Text such as `cx+u3`, a gate type, or a list of names and gate types.
        coupling: `all`, `line`, `ring`, `star`, or pairs counted from 1 such as `1-2,2-3`.
        minimize: `gates`, `cx`, `t`, `depth` or `physical`.
        tolerance: The error that counts as solved.
        ancillas: Further qubits that start and end in 0.
        permute: Whether the outputs may end in any order.
        device: Any device that `GateEngine` takes. An engine scores and verifies with all that was done to it.
        calibration: A calibration file, or the folder of a calibration run.
        seed: With `gen` and the same `workers`, fixes the front.
        time: Stop after this many seconds.
        gen: Stop at this generation.
        until: Stop once a circuit meets these upper bounds, such as `error<=1e-9,gates<=10`.
        forever: Never stop by itself.
        workers: Cores to use; all by default.
        scheduler: The address of a Dask scheduler, or `local`.
        inject: Circuits to seed the search with.
        evolution: How circuits are bred.
        callback: Gets a `Progress` after each generation, and stops the search by returning true.
        out: A folder for the run's files. Without one, nothing is written.

    Returns:
        The front, with the best circuit first.

    Example:
        >>> import qga
        >>> qga.search("fourier", nbit=2, until="error<=1e-9", workers=1).solved
        True
    """
    request = _request_from(locals())
    require_function("callback", callback)
    folder = None if out is None else as_path("out", out)
    if folder:
        require_unused(folder)

    @cache
    def engine_of_size(size: int) -> GateEngine:
        from qga.physics.engine.choosing import as_engine

        return as_engine(device, nbit=size, calibration=calibration)

    stated = problem_of(request, lambda goal: engines.measured_costs(engine_of_size(goal.nbit), goal))
    engine = None
    if device is not None or calibration is not None or stated.cost.device:
        engine = engine_of_size(stated.nbit)  # a bad device is refused before any time is spent
    if folder:
        stated.require_storable()
    if folder and engine:
        request = _with_stored_device(request, stated, engine, device, calibration)
    with closing(new_run(request, stated)) as run:
        if folder:
            attach_folder(run, folder)
        return _complete(run, engine, callback)


def synthesize(target: Any, *, state: bool = False, endian: str = "big", **settings: Any) -> Result:
    """Search for a unitary or a state, by default in CNOTs and one-qubit gates with the fewest CNOTs.

    Args:
        target: A name, a file, an array, a circuit, or a Qiskit or QuTiP object.
        state: Whether the target is a state, to be made from |0…0⟩.
        endian: `"little"` if a file or an array is in Qiskit's order.
        settings: Further arguments of `search`.

    Returns:
        The front, with the best circuit first.

    Example:
        >>> import qga
        >>> qga.synthesize([0.6, 0, 0, 0.8], state=True, until="error<=1e-9,cx<=1", workers=1).best.scores["cx"]
        1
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
    """Go on with a saved search. With no new budget, it keeps the one it had.

    Args:
        folder: The run's folder.
        problem: Is needed if the search was given a class, or if its file has moved.
        device: Takes the place of the run's own in verifications. It is needed if the search was given an engine
            with passes or implementations of its own.
        calibration: Likewise takes the place of the run's own.
        time: Seconds more, counted from now.
        gen: The generation to stop at, counted from the start of the run.
        until: As for `search`.
        forever: As for `search`.
        accept_changes: Whether to score the old front afresh and go on from it, if the problem has changed.
        workers: As for `search`.
        scheduler: As for `search`.
        callback: As for `search`.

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

    Example:
        >>> import qga
        >>> qga.evaluate("fourier", "H1 P12(π/2) H2 SWAP12", nbit=2).error
        0.0
    """
    if nbit is None and isinstance(circuit, Circuit):
        nbit = circuit.nbit
    return Problem(find_problem(problem), nbit, options).evaluate(circuit)


def _request_from(arguments: Mapping[str, Any]) -> SearchRequest:
    """From the arguments of `search`. The device is left out, since it may be a live engine."""
    evolution = arguments["evolution"]
    if not isinstance(evolution, Evolution | None):
        raise wrong_argument("evolution", "a qga.Evolution, such as qga.Evolution(pop=100)", evolution)
    keywords = {name: value for name, value in arguments.items() if name not in ("device", "calibration")}
    keywords |= vars(evolution or Evolution())
    keywords["inject"] = _circuits_to_inject(arguments["inject"])
    if arguments["gates"] is not None:
        keywords["gates"] = gate_set_members(arguments["gates"])
    problem = arguments["problem"]
    source = problem if isinstance(problem, ProblemSource) else find_problem(problem)
    return SearchRequest.from_keywords(source, keywords)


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


def _with_stored_device(
    request: SearchRequest,
    problem: Problem,
    engine: GateEngine,
    device: DeviceLike | None,
    calibration: str | os.PathLike[str] | None,
) -> SearchRequest:
    """With what a checkpoint can hold of the `engine` that was made from `device` and `calibration`."""
    from qga.physics.engine.gate_engine import GateEngine

    if not isinstance(device, GateEngine):
        return replace(request, device=engines.device_options(device, calibration))
    options = engines.device_options(engine, None)
    lacking = engines.lacking_from(options)
    if lacking:
        message = f"a checkpoint cannot hold all of this engine ({lacking}), so give it to resume again as device="
        warnings.warn(message, Note, stacklevel=3)
    return replace(request, device=options, gate_costs=engines.costs_to_json(problem.cost.device))


def _resumed_engine(
    run: Run, device: DeviceLike | None, calibration: str | os.PathLike[str] | None
) -> GateEngine | None:
    """The engine for the run's verifications, if it needs or names one. The run's request takes on what is new."""
    problem = run.search.problem
    stored = run.request.device
    if device is None and calibration is None:
        needs_engine = problem.cost.device or stored != DeviceOptions()
        return engines.engine_for(stored, problem.nbit) if needs_engine else None

    from qga.physics.engine.choosing import as_engine
    from qga.physics.engine.gate_engine import GateEngine

    if isinstance(device, GateEngine):
        engine = as_engine(device, nbit=problem.nbit, calibration=calibration)
        options = engines.device_options(engine, None)
    else:
        options = overridden(stored, engines.device_options(device, calibration))
        engine = engines.engine_for(options, problem.nbit)
    if problem.cost.device and not engines.lacking_from(stored):
        message = "the search keeps the gate costs that it began with; the device given is for its verification"
        warnings.warn(message, Note, stacklevel=3)
    run.request = replace(run.request, device=options, gate_costs=engines.costs_to_json(problem.cost.device))
    return engine


def _complete(run: Run, engine: GateEngine | None, callback: Callback | None) -> Result:
    result = run.finish(run.go(callback=callback))
    result.engine = engine
    result.save_or_warn()
    if engine and run.search.problem.cost.device:
        from qga.runs.verifying import keep_evolved_pulses, verify_best

        verify_best(result, engine)
        keep_evolved_pulses(result, engine)
        result.save_or_warn()
    return result
