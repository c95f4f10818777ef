"""qga PROBLEM"""

from contextlib import closing, suppress

from qga.cli.arguments import budget_from, evolution_from, search_parser
from qga.cli.conduct import conduct, prepare_verification
from qga.cli.first_run import compile_ahead
from qga.cli.physical import new_engine
from qga.cli.problems import read_problem
from qga.cli.streams import reporting, silence_dask
from qga.runs.folder import require_unused
from qga.runs.starting import attach_folder, new_run
from qga.support.errors import InputError


def main(arguments: list[str]) -> int:
    with reporting("--json" in arguments) as report:
        problem, options = read_problem(search_parser(), arguments)
        budget, evolution = budget_from(options), evolution_from(options)
        if options.out:
            require_unused(options.out)
        if options.device and not options.no_verify:
            new_engine(vars(options), problem.nbit)  # so that a typo is refused before anything slow
        is_first_run = compile_ahead(options.scheduler)
        run = new_run(
            problem,
            budget,
            evolution,
            seed=options.seed,
            workers=options.workers,
            inject=options.inject,
            scheduler=options.scheduler,
        )
        silence_dask()
        with closing(run):
            engine = prepare_verification(run, options)
            attach_folder(run, options.out)
            if is_first_run and engine:
                # scqubits takes 250 MB in a process of its own, so it runs while this one is still small.
                with suppress(InputError):  # which verification will report
                    engine.solve_spectra(problem.nbit)
            return conduct(run, engine, options, report)
