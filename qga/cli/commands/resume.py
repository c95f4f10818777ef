"""qga resume"""

from contextlib import closing
from pathlib import Path

from qga.cli.arguments import Parser, add_run_options, add_workers
from qga.cli.conduct import conduct, prepare_verification
from qga.cli.first_run import compile_ahead
from qga.cli.streams import reporting, silence_dask
from qga.genetic.evolution.discovery import find_problem
from qga.genetic.evolution.settings import Budget
from qga.runs.request import settings_from
from qga.runs.starting import resumed_run

_ABOUT = """Go on with a saved search. With no new budget it keeps the one it had.
A new --time counts from now; --gen counts from the start of the run."""


def main(arguments: list[str]) -> int:
    """Go on with a saved search."""
    parser = Parser("qga resume DIR [options]", _ABOUT)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run folder")
    parser.add_argument("--problem", metavar="FILE", help="the problem's file, if it has moved")
    parser.add_argument("--accept-changes", action="store_true", help="carry the front over to a changed problem")
    add_workers(parser)
    add_run_options(parser)
    flags = parser.read(arguments)
    with reporting(flags.json) as report:
        compile_ahead(flags.scheduler)
        source = find_problem(flags.problem) if flags.problem else None
        run = resumed_run(
            flags.folder,
            settings_from(Budget, vars(flags)),
            source=source,
            accept_changes=flags.accept_changes,
            scheduler=flags.scheduler,
            workers=flags.workers,
        )
        silence_dask()
        with closing(run):
            for text in flags.inject:
                run.search.inject(run.search.problem.parse(text))
            return conduct(run, prepare_verification(run, flags), flags, report)
