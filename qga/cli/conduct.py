"""Seeing a run through: the live view, the menu, verification and the closing summary."""

import argparse
import signal
import sys
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from qga.cli import views
from qga.cli.live import watching
from qga.cli.menu import Menu
from qga.cli.physical import new_engine, verification_text
from qga.cli.statuses import ABORTED, DONE, UNSOLVED
from qga.cli.streams import Report, new_console, say
from qga.cli.summary import print_summary, remarks_on
from qga.genetic.evolution.stopping import Stop
from qga.runs.engines import device_options
from qga.runs.folder import PULSES, QASM, RESULT
from qga.runs.request import AfterSearch, DeviceOptions, overridden, set_values, settings_from
from qga.runs.result import Result
from qga.runs.run import Run
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qga.physics.engine.gate_engine import GateEngine


def prepare_verification(run: Run, flags: argparse.Namespace) -> "GateEngine | None":
    """Put the flags for verification into the run's request, and refuse a bad device before any time is spent.

    Returns:
        The engine to verify on, or None with --no-verify.
    """
    device = settings_from(DeviceOptions, vars(flags))
    device = overridden(device, device_options(device.device, device.calibration))
    after = settings_from(AfterSearch, vars(flags))
    if set_values(device) or set_values(after):
        # Any such flag takes back a stored --no-verify.
        after = replace(overridden(run.request.after, after), no_verify=after.no_verify)
        run.request = replace(run.request, device=overridden(run.request.device, device), after=after)
    if flags.menu and not _is_interactive():
        raise InputError("--menu needs a terminal")

    request = run.request
    problem = run.search.problem
    if request.after.pulse_settings():
        from qga.codesign.verification import require_no_oracle

        require_no_oracle(kind for each in problem.gate_types for kind in each.kinds)
    if request.after.no_verify:
        return None
    engine = _engine(run)
    if request.device.device:
        engine.check_device(problem.nbit)
    return engine


def conduct(run: Run, engine: "GateEngine | None", flags: argparse.Namespace, report: Report) -> int:
    """Search, verify, write the files and say what came of it. Returns the exit status."""
    console = new_console()
    stop = _search(console, run, open_menu_at_end=flags.menu)
    ending = _Ending(console, run, run.finish(stop), is_interrupted=stop == "interrupted")
    ending.save()
    if engine is None:
        ending.unverified += " (--no-verify)"
    elif not ending.is_interrupted:
        ending.verify(engine, as_json=report.as_json)
    if flags.report and not (ending.failure or ending.is_interrupted):
        ending.write_report()

    result = ending.result
    if report.as_json:
        report.emit(result.to_json())
    else:
        if flags.listing:
            console.print(views.listing(result.best), soft_wrap=True, end="\n\n")
        print_summary(console, result, [*remarks_on(run, result), *ending.closing_lines()])
    if ending.failure:
        raise ending.failure
    if ending.is_interrupted:
        return ABORTED
    has_no_aim = run.search.problem.goal.lowest is None
    return DONE if result.solved or stop == "until" or has_no_aim else UNSOLVED


@dataclass
class _Ending:
    """The steps after a search. The summary is still wanted if one of them fails, so an error waits in `failure`."""

    console: Console
    run: Run
    result: Result
    is_interrupted: bool
    failure: InputError | None = None
    unverified: str = "Not verified on pulses"
    pages: list[str] = field(default_factory=list)

    def save(self) -> None:
        try:
            self.result.save()
            self.failure = None
        except InputError as error:
            self.failure = error

    def verify(self, engine: "GateEngine", *, as_json: bool) -> None:
        try:
            self._verify_and_evolve(engine)
        except InputError as error:
            self.unverified += f": {error}"
            if self.result.verification:
                say(f"note: {error}")
            elif as_json:
                say(self.unverified)
        except KeyboardInterrupt:
            self.is_interrupted = True

    def _verify_and_evolve(self, engine: "GateEngine") -> None:
        from qga.runs.verifying import keep_evolved_pulses, verify_best

        with self.console.status(Text("Compiling to pulses and integrating them"), refresh_per_second=4):
            verify_best(self.result, engine)
        settings = self.run.request.after.pulse_settings()
        if settings:
            from qga.cli.pulse_view import watch_pulse_search

            self.save()
            was_stopped = watch_pulse_search(self.console, self.run, self.result, engine, settings)
            # On a terminal, Ctrl-C is the usual way to end a pulse search.
            self.is_interrupted = was_stopped and not _is_interactive()
        keep_evolved_pulses(self.result, engine)
        self.save()

    def write_report(self) -> None:
        if self.result.folder is None:
            return
        try:
            from qga.reports.search import write_search_report

            with self.console.status(Text("Writing the report"), refresh_per_second=4):
                self.pages.append(write_search_report(self.result.folder).name)
        except InputError as error:
            self.failure = error
        except KeyboardInterrupt:
            self.is_interrupted = True

    def closing_lines(self) -> list[Text]:
        """The verification, and where the files are."""
        verification = self.result.verification
        lines = [verification_text(verification) if verification else Text(self.unverified)]
        if not self.failure:
            names = [RESULT, QASM, PULSES] if verification else [RESULT, QASM]
            lines.append(Text(f"{', '.join([*names, *self.pages])} are in {self.result.folder}", no_wrap=True))
        return lines


def _search(console: Console, run: Run, *, open_menu_at_end: bool) -> Stop:
    menu = Menu(console, run, lambda: _engine(run)) if _is_interactive() else None
    try:
        while True:
            with watching(console, run, has_menu=menu is not None) as watch:
                stop = run.go(watch=watch, stop_on=(signal.SIGINT, signal.SIGTERM))
            is_paused = stop == "interrupted" and run.signal == signal.SIGINT
            has_ended = stop not in ("interrupted", "requested")
            wants_menu = is_paused or (open_menu_at_end and has_ended)
            if not (menu and wants_menu and menu.open(ended=not is_paused)):
                return stop
    except KeyboardInterrupt:
        run.save_if_possible()
        if run.folder:
            say(f"to go on: qga resume {run.folder.path}")
        raise


def _engine(run: Run) -> "GateEngine":
    return new_engine(run.request.device, run.search.problem.nbit)


def _is_interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
