"""qga calibrate"""

from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from qga.calibration.stored import FILE_NAME
from qga.cli.arguments import Parser, add_json
from qga.cli.streams import new_console, reporting, say
from qga.files import read_json
from qga.protocols.records import ACTIONS, FORMAT, Record
from qga.protocols.running import Watcher, run_watched
from qga.runs.folder import REPORT


class _Display(Watcher):
    def __init__(self, console: Console, progress: Progress) -> None:
        self._console, self._progress, self._task = console, progress, progress.add_task("starting", total=None)

    def notify(self, phrase: str) -> None:
        say(phrase)

    def progress(self, record: Record, number: int, total: int, points: int) -> None:
        if points == 1 and not self._console.is_terminal:
            self._console.print(f"[{number}/{total}] measuring {record.id}", soft_wrap=True)
        description = f"[{number}/{total}] {record.id}: point {points}"
        self._progress.update(self._task, description=description, completed=number - 1, total=total)

    def finished(self, record: Record) -> None:
        lines = [(record.id, "bold"), *[(f"  {record.fault}", "yellow")] * bool(record.fault)]
        for target, estimates in record.estimates.items():
            lines.append((f"  {target}: " + ", ".join(f"{name} {value}" for name, value in estimates.items()), ""))
        lines += [(f"  {target}: the fit failed: {cause}", "yellow") for target, cause in record.failures.items()]
        for line, style in lines:
            self._console.print(Text(line, style), soft_wrap=not self._console.is_terminal)


def main(arguments: list[str]) -> int:
    parser = Parser("qga calibrate RUNCARD --out DIR", "Run a runcard's protocols on the simulated device.")
    parser.add_argument("runcard", type=Path, metavar="RUNCARD", help="a YAML file, or the bundled tuneup")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder for the data and results")
    parser.add_argument("--seed", type=int, metavar="S", help="for the shot noise, in place of the runcard's")
    parser.add_argument("--acquire-only", action="store_true", help="leave the fits and the report to qga report")
    add_json(parser)
    options = parser.read(arguments)
    with reporting(options.json) as report:
        console = new_console()
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            display = _Display(console, progress)
            records = run_watched(
                options.runcard, options.out, display, fit=not options.acquire_only, seed=options.seed
            )
        if options.json:
            report.emit(read_json(options.out / ACTIONS, FORMAT))
        elif options.acquire_only:
            print(f"The data is in {options.out}. To fit it: qga report {options.out}")
        else:
            done = sum(record.succeeded for record in records.values())
            print(f"{done} of {len(records)} actions succeeded.\n{FILE_NAME} and {REPORT} are in {options.out}")
    return int(any(record.fault for record in records.values()))
