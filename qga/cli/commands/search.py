"""qga PROBLEM"""

from contextlib import closing, suppress

from qga.cli.arguments import search_parser
from qga.cli.conduct import conduct, prepare_verification
from qga.cli.first_run import compile_ahead
from qga.cli.physical import new_engine
from qga.cli.problems import read_request
from qga.cli.streams import reporting, say, silence_dask
from qga.runs.engines import costs_on
from qga.runs.folder import require_unused
from qga.runs.starting import attach_folder, new_run, problem_of
from qga.support.errors import InputError


def main(arguments: list[str]) -> int:
    """Search, then verify the best circuit."""
    with reporting("--json" in arguments) as report:
        request, flags = read_request(search_parser(), arguments)
        problem = problem_of(request, costs_on(request, say))
        if flags.out:
            require_unused(flags.out)
        if request.device.device and not request.after.no_verify:
            new_engine(request.device, problem.nbit)  # so that a typo is refused before anything slow
        is_first_run = compile_ahead(request.scheduler)
        run = new_run(request, problem)
        silence_dask()
        with closing(run):
            engine = prepare_verification(run, flags)
            attach_folder(run, flags.out)
            if is_first_run and engine:
                # scqubits takes 250 MB in a process of its own, so it runs while this one is still small.
                with suppress(InputError):  # which verification will report
                    engine.solve_spectra(problem.nbit)
            return conduct(run, engine, flags, report)
