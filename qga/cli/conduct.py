"""Seeing a run through: the live view, the menu, verification and the closing summary."""

import argparse
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from qga.circuit.angles import show_angle
from qga.cli import views
from qga.cli.live import watching
from qga.cli.main import ABORTED
from qga.cli.menu import Menu
from qga.cli.physical import DEVICE_OPTIONS, new_engine, verdict_text
from qga.cli.streams import Report, new_console, say
from qga.genetic.evolution.settings import PulseSettings
from qga.runs.engines import device_preferences
from qga.runs.folder import PULSES, QASM, RESULT
from qga.runs.result import Result, Stop
from qga.runs.run import Run
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import GateEngine


_PULSE_OPTIONS = ("evolve_pulses", "pulse_time", "drift_amplitude", "drift_mhz")


def _pulse_settings(run: Run) -> PulseSettings | None:
    given = {
        name.replace("pulse_time", "seconds"): run.preferences[name]
        for name in _PULSE_OPTIONS[1:]
        if name in run.preferences
    }
    if given and not run.preferences.get("evolve_pulses"):
        raise InputError("--pulse-time and the drift options need --evolve-pulses")
    return PulseSettings(**given) if run.preferences.get("evolve_pulses") else None


def prepare_verification(run: Run, options: argparse.Namespace) -> "GateEngine | None":
    """Note the run's device options for `resume`, and refuse a bad device before any time is spent."""
    given = {name: getattr(options, name) for name in (*DEVICE_OPTIONS, *_PULSE_OPTIONS)}
    given = {name: value for name, value in given.items() if value is not None and value is not False}
    given |= device_preferences(given.get("device"), given.get("calibration"))
    if given or options.no_verify:
        run.preferences |= {**given, "no_verify": bool(options.no_verify)}
    if options.menu and not _is_interactive():
        raise InputError("--menu needs a terminal")
    if _pulse_settings(run):
        from qga.codesign.verdict import require_no_oracle

        if run.preferences.get("no_verify"):
            raise InputError("--evolve-pulses cannot be combined with --no-verify")
        require_no_oracle(kind for each in run.search.problem.gate_types for kind in each.kinds)
    if run.preferences.get("no_verify"):
        return None
    engine = _engine(run)
    if run.preferences.get("device"):
        engine.check_device(run.search.problem.nbit)
    return engine


def _engine(run: Run) -> "GateEngine":
    return new_engine(run.preferences, run.search.problem.nbit)


def _is_interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def conduct(run: Run, engine: "GateEngine | None", options: argparse.Namespace, report: Report) -> int:
    """Returns the exit status."""
    console = new_console()
    stop = _search(console, run, open_menu_at_end=options.menu)
    result = run.finish(stop)
    failure, unverified = _save(result), "Not verified on pulses" + " (--no-verify)" * (engine is None)
    if engine and stop != "interrupted":
        try:
            from qga.runs.verifying import keep_evolved_pulses

            _verify(console, engine, result)
            if settings := _pulse_settings(run):
                from qga.cli.pulse_view import watch_pulse_search

                failure = _save(result)
                if watch_pulse_search(console, run, result, engine, settings) and not _is_interactive():
                    stop = "interrupted"
            keep_evolved_pulses(result, engine)
            failure = _save(result)
        except InputError as error:
            unverified += f": {error}"
            if report.as_json or result.verification:
                say(f"note: {error}" if result.verification else unverified)
        except KeyboardInterrupt:
            stop = "interrupted"
    pages = []
    if options.report and result.folder and not failure and stop != "interrupted":
        try:
            pages.append(_write_report(console, result.folder))
        except InputError as error:
            failure = error
        except KeyboardInterrupt:
            stop = "interrupted"
    if report.as_json:
        report.emit(result.to_json())
    else:
        if options.listing:
            console.print(views.listing(result.best), soft_wrap=True, end="\n\n")
        verdict = verdict_text(result.verification) if result.verification else Text(unverified)
        views.print_summary(console, result, [*_remarks(run, result), verdict, *_files(result, pages, failure)])
    if failure:
        raise failure
    if stop == "interrupted":
        return ABORTED
    return 0 if result.solved or stop == "until" or run.search.problem.goal.lowest is None else 1


def _search(console: Console, run: Run, *, open_menu_at_end: bool) -> Stop:
    menu = Menu(console, run, lambda: _engine(run)) if _is_interactive() else None
    try:
        while True:
            with watching(console, run, has_menu=menu is not None) as watch:
                stop = run.go(watch=watch, stop_on=(signal.SIGINT, signal.SIGTERM))
            paused = stop == "interrupted" and run.signal == signal.SIGINT
            if not menu or not (paused or (open_menu_at_end and stop not in ("interrupted", "requested"))):
                return stop
            if not menu.open(ended=not paused):
                return stop
    except KeyboardInterrupt:
        run.save_if_possible()
        if run.folder:
            say(f"to go on: qga resume {run.folder.path}")
        raise


def _verify(console: Console, engine: "GateEngine", result: Result) -> None:
    from qga.runs.verifying import verify_best

    with console.status(Text("Compiling to pulses and integrating them"), refresh_per_second=4):
        verify_best(result, engine)


def _write_report(console: Console, folder: Path) -> str:
    from qga.reports.search import write_search_report

    with console.status(Text("Writing the report"), refresh_per_second=4):
        return write_search_report(folder).name


def _save(result: Result) -> InputError | None:
    """The summary is still wanted when the disk is full, so the error waits."""
    try:
        result._save()
    except InputError as error:
        return error
    return None


def _remarks(run: Run, result: Result) -> list[Text]:
    search, remarks = run.search, []
    if run.budget.until and result.stop != "until":
        remarks.append(f"No circuit met --until {run.budget.until}")
    if (
        not result.solved
        and result.stop in ("time", "default_time", "gen")
        and search.generation > max(100, 3 * search.improved_at)
    ):
        remarks.append(
            f"The search has stalled: nothing better since generation {search.improved_at} of {search.generation}"
        )
    if search.problem.costs and result.comparison and not result.solved:
        remarks.append("The circuit's own error is more than the device adds, and it beats no baseline")
    if run.obstacle and not result.solved:
        remarks.append(run.obstacle[0].upper() + run.obstacle[1:])
    facts = [] if (phase := result.best.global_phase) is None else [f"global phase {show_angle(phase)}"]
    if result.verification and search.problem.costs:
        pulses = result.verification.pulses
        facts = [f"the qubits start on {' '.join(pulses.input_qubits)} and end on {' '.join(pulses.output_qubits)}"]
    elif search.problem.constraints.permute:
        facts.append(f"the outputs end on qubits {' '.join(str(qubit + 1) for qubit in result.best.output_order)}")
    sentence = "; ".join(facts)
    sentence = sentence[:1].upper() + sentence[1:]  # the qubits' names keep their case
    return [*[Text(sentence)] * bool(facts), *(Text(remark, "yellow") for remark in remarks)]


def _files(result: Result, pages: list[str], failure: InputError | None) -> list[Text]:
    names = [RESULT, QASM, *[PULSES] * bool(result.verification), *pages]
    return [] if failure else [Text(f"{', '.join(names)} are in {result.folder}", no_wrap=True)]
