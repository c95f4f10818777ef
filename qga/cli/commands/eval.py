"""qga eval"""

from qga.cli import views
from qga.cli.arguments import Parser, add_constraints, add_json, add_nbit
from qga.cli.first_run import announce_scoring_kernels
from qga.cli.problems import read_request
from qga.cli.streams import new_console, reporting
from qga.runs.starting import problem_of


def main(arguments: list[str]) -> int:
    """Score a circuit as it stands."""
    parser = Parser("qga eval PROBLEM --nbit N CIRCUIT", "Score a circuit as it stands, and list its results in full.")
    parser.add_argument("problem", metavar="PROBLEM", help="a problem's name or file")
    add_nbit(parser)
    add_constraints(parser)
    add_json(parser)

    def add_circuit() -> None:
        parser.add_argument("circuit", nargs="+", metavar="CIRCUIT", help='in the notation, as in "H1 NOT2[1]"')

    with reporting("--json" in arguments) as report:
        request, flags = read_request(parser, arguments, add_circuit)
        problem = problem_of(request, costs_for=None)
        circuit = problem.parse(" ".join(flags.circuit))
        announce_scoring_kernels()
        candidate = problem.evaluate(circuit)
        if flags.json:
            report.emit(candidate.to_json())
        else:
            console = new_console()
            console.print(f"{views.drawn(circuit, console.width)}\n\n{views.evaluation(candidate)}", soft_wrap=True)
    return 0
