"""qga eval"""

from qga.cli import views
from qga.cli.arguments import Parser, add_constraints, add_json, add_nbit
from qga.cli.first_run import announce_scoring_kernels
from qga.cli.problems import read_problem
from qga.cli.streams import new_console, reporting


def main(arguments: list[str]) -> int:
    parser = Parser("qga eval PROBLEM --nbit N CIRCUIT", "Score a circuit as it stands, and list its results in full.")
    parser.add_argument("problem", metavar="PROBLEM", help="a problem's name or file")
    add_nbit(parser)
    add_constraints(parser)
    add_json(parser)

    def add_circuit() -> None:
        parser.add_argument("circuit", nargs="+", metavar="CIRCUIT", help='in the notation, as in "H1 NOT2[1]"')

    with reporting("--json" in arguments) as report:
        problem, options = read_problem(parser, arguments, add_circuit)
        circuit = problem.parse(" ".join(options.circuit))
        announce_scoring_kernels()
        candidate = problem.evaluate(circuit)
        if options.json:
            report.emit(candidate.to_json())
        else:
            console = new_console()
            console.print(f"{views.drawn(circuit, console.width)}\n\n{views.evaluation(candidate)}", soft_wrap=True)
    return 0
