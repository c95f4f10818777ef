"""qga verify"""

import json
import re
from pathlib import Path

from qga.circuit.circuit import Circuit
from qga.cli import views
from qga.cli.arguments import Parser, add_device, add_json, add_nbit
from qga.cli.physical import new_engine
from qga.cli.streams import reporting
from qga.evolve.settings import require_number
from qga.files import write_file


def main(arguments: list[str]) -> int:
    parser = Parser("qga verify CIRCUIT [options]", "Compile a circuit to calibrated pulses and integrate them.")
    parser.add_argument("circuit", nargs="+", metavar="CIRCUIT", help='in the notation, as in "H1 NOT2[1]"')
    add_nbit(parser)
    add_device(parser)
    parser.add_argument("--pulses", type=Path, metavar="FILE", help="write the pulses to this JSON file")
    parser.add_argument("--problem", help="judge by this problem's goal (default for a circuit with an Oracle: search)")
    add_json(parser)
    options = parser.read(arguments)
    require_number("nbit", options.nbit, 1, whole=True)
    text = " ".join(options.circuit)
    with reporting(options.json) as report:
        if name := options.problem or ("search" if re.search(r"\bOracle\b", text) else None):
            from qga.codesign.verdict import verify_candidate
            from qga.evolve.discovery import find_problem
            from qga.evolve.problem import Problem

            source = find_problem(name)
            nbit = options.nbit if options.nbit or options.problem else Circuit.parse(text, gates=source.cls.gates).nbit
            candidate = Problem(source, nbit).evaluate(text)
            verification = verify_candidate(new_engine(options.device, options.noise, candidate.nbit), candidate)
        else:
            circuit = Circuit.parse(text, options.nbit)
            verification = new_engine(options.device, options.noise, circuit.nbit).verify(circuit)
        if options.pulses:
            write_file(options.pulses, json.dumps(verification.pulses.to_json()) + "\n")
        if options.json:
            report.emit(verification.to_json())
        else:
            views.new_console().print(views.verdict_text(verification))
    return 0
