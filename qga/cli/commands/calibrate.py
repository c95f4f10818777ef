"""qga calibrate: run a runcard, and show each action's estimates as it ends."""

import argparse
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from qga.cli.arguments import Parser, add_json
from qga.cli.streams import new_console, reporting, say
from qga.physics.tuning.stored import FILE_NAME
from qga.protocols.records import ACTIONS, FORMAT, Record
from qga.protocols.running import Watcher, run_watched
from qga.protocols.wording import as_text, estimates_of, further_fields, gaps_of
from qga.runs.folder import REPORT
from qga.support.errors import InputError
from qga.support.files import read_json


class _Display(Watcher):
    """A progress bar on a terminal, and one line for each action elsewhere."""

    def __init__(self, console: Console, progress: Progress) -> None:
        self._console = console
        self._progress = progress
        self._task = progress.add_task("starting", total=None)

    def notify(self, phrase: str) -> None:
        say(phrase)

    def progress(self, record: Record, number: int, total: int, points: int) -> None:
        if points == 1 and not self._console.is_terminal:
            self._console.print(f"[{number}/{total}] measuring {record.id}", soft_wrap=True)
        description = f"[{number}/{total}] {record.id}: point {points}"
        self._progress.update(self._task, description=description, completed=number - 1, total=total)

    def finished(self, record: Record) -> None:
        self._print(record.id, "bold")
        if record.fault:
            self._print(f"  {record.fault}", "yellow")
        for target in record.targets:
            if target in record.results:
                self._print(f"  {target}: {_findings(record, target)}")
            for gap in gaps_of(record, target):
                self._print(f"  {target}: {gap}", "dim")
            if target in record.failures:
                self._print(f"  {target}: the fit failed: {record.failures[target]}", "yellow")

    def _print(self, line: str, style: str = "") -> None:
        self._console.print(Text(line, style), soft_wrap=not self._console.is_terminal)


def _findings(record: Record, target: str) -> str:
    """The estimates and the single values. Lists and tables are for the report."""
    found = [f"{name} {estimate}" for name, estimate in estimates_of(record, target).items()]
    for name, value in further_fields(record, target).items():
        if not isinstance(value, list | dict):
            found.append(f"{name} {as_text(value)}")
    return ", ".join(found) or "fitted"


def _read_options(arguments: list[str]) -> argparse.Namespace:
    parser = Parser("qga calibrate RUNCARD --out DIR", "Run a runcard's protocols on the simulated device.")
    parser.add_argument("runcard", type=Path, metavar="RUNCARD", help="a YAML file, or the bundled tuneup")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder for the data and results")
    parser.add_argument("--seed", type=int, metavar="S", help="for the shot noise, in place of the runcard's")
    parser.add_argument("--acquire-only", action="store_true", help="leave the fits and the report to qga report")
    parser.add_argument("--strict", action="store_true", help="exit with status 1 if a fit fails")
    add_json(parser)
    options = parser.read(arguments)
    if options.strict and options.acquire_only:
        raise InputError("--acquire-only makes no fits for --strict to judge; give --strict to qga report")
    return options


def _run(options: argparse.Namespace) -> list[Record]:
    console = new_console()
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        display = _Display(console, progress)
        records = run_watched(options.runcard, options.out, display, fit=not options.acquire_only, seed=options.seed)
    return list(records.values())


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit status."""
    options = _read_options(arguments)
    with reporting(options.json) as report:
        records = _run(options)
        if options.json:
            report.emit(read_json(options.out / ACTIONS, FORMAT))
        elif options.acquire_only:
            print(f"The data is in {options.out}. To fit it: qga report {options.out}")
        else:
            done = sum(record.succeeded for record in records)
            print(f"{done} of {len(records)} actions succeeded.")
            print(f"{FILE_NAME} and {REPORT} are in {options.out}")
    if options.strict:
        failed = not all(record.succeeded for record in records)
    else:
        failed = any(record.fault for record in records)
    return 1 if failed else 0
