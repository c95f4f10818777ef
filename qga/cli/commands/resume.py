"""qga resume"""

from contextlib import closing
from pathlib import Path

from qga.cli.arguments import Parser, add_run_options, budget_from
from qga.cli.conduct import conduct, prepare_verification
from qga.cli.first_run import compile_ahead
from qga.cli.streams import reporting, silence_dask
from qga.genetic.evolution.discovery import find_problem
from qga.runs.starting import resumed_run

_ABOUT = """Go on with a saved search. With no new budget it keeps the one it had.
A new --time counts from now; --gen counts from the start of the run."""


def main(arguments: list[str]) -> int:
    parser = Parser("qga resume DIR [options]", _ABOUT)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run folder")
    parser.add_argument("--problem", metavar="FILE", help="the problem's file, if it has moved")
    parser.add_argument("--accept-changes", action="store_true", help="carry the front over to a changed problem")
    parser.add_argument("--workers", type=int, metavar="K", help="cores to use (default: all)")
    add_run_options(parser)
    options = parser.read(arguments)
    with reporting(options.json) as report:
        compile_ahead(options.scheduler)
        source = find_problem(options.problem) if options.problem else None
        run = resumed_run(
            options.folder,
            budget_from(options),
            source=source,
            accept_changes=options.accept_changes,
            scheduler=options.scheduler,
            workers=options.workers,
        )
        silence_dask()
        with closing(run):
            for text in options.inject:
                run.search.inject(run.search.problem.parse(text))
            return conduct(run, prepare_verification(run, options), options, report)
