"""qga verify"""

import argparse
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qga.circuit.circuit import Circuit
from qga.circuit.placement import read_placement
from qga.cli.arguments import Parser, add_device, add_json, add_nbit
from qga.cli.physical import new_engine, verdict_text
from qga.cli.streams import new_console, reporting
from qga.physics.engine.inputs import as_circuit, device_size, names_a_file
from qga.physics.engine.sizing import check_qubit_count
from qga.support.errors import InputError, require_number
from qga.support.files import require_writable, write_file

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.verification import Verification

    _Proof = tuple[GateEngine, Circuit | QuantumCircuit, Verification]

_ROWS = 16


def main(arguments: list[str]) -> int:
    parser = Parser(
        "qga verify CIRCUIT|FILE.qasm [options]", "Compile a circuit to calibrated pulses and integrate them."
    )
    parser.add_argument("circuit", nargs="+", metavar="CIRCUIT", help='as in "H1 NOT2[1]", or an OpenQASM 2 or 3 file')
    add_nbit(parser)
    add_device(parser)
    parser.add_argument("--pulses", type=Path, metavar="FILE", help="write the pulses to this JSON file")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report with figures to this file")
    parser.add_argument("--problem", help="judge by this problem's goal (default for a circuit with an Oracle: search)")
    parser.add_argument("--shots", type=int, metavar="N", help="also run it from 0 this many times, and count outcomes")
    parser.add_argument("--seed", type=int, metavar="S", help="for the shots")
    add_json(parser)
    options = parser.read(arguments)
    require_number("nbit", options.nbit, 1, whole=True)
    require_number("shots", options.shots, 1, 1e15, whole=True)
    require_number("seed", options.seed, 0, whole=True)
    for path in filter(None, (options.pulses, options.report)):
        require_writable(path)
    text = " ".join(options.circuit)
    with reporting(options.json) as report:
        problem = options.problem or ("search" if re.search(r"\bOracle\b", text) and not names_a_file(text) else None)
        engine, circuit, verification = _by_problem(problem, text, options) if problem else _by_itself(text, options)
        shots = _shots(engine, circuit, options) if options.shots else {}
        if options.pulses:
            write_file(options.pulses, json.dumps(verification.pulses.to_json()) + "\n")
        if options.report:
            from qga.reports.verification import write_verification_report

            name = Path(text).name if names_a_file(text) else text
            write_verification_report(options.report, name, engine, circuit, verification)
        if options.json:
            report.emit(verification.to_json() | shots)
        else:
            _print(verification, shots)
    return 0


def _by_problem(name: str, text: str, options: argparse.Namespace) -> "_Proof":
    from qga.codesign.verdict import verify_candidate
    from qga.genetic.evolution.discovery import find_problem
    from qga.genetic.evolution.problem import Problem

    if options.shots or names_a_file(text):
        raise InputError("a problem judges circuits in the notation, and without --shots")
    source = find_problem(name, local=options.problem is not None)
    nbit = options.nbit if options.nbit or options.problem else Circuit.parse(text, gates=source.cls.gates).nbit
    placement = next(filter(None, map(read_placement, text.split())), None)
    if placement and nbit is None:
        nbit = len(placement)
    candidate = Problem(source, nbit).evaluate(text)
    engine = new_engine(vars(options), device_size(candidate.circuit, candidate.nbit))
    return engine, candidate.circuit, verify_candidate(engine, candidate)


def _by_itself(text: str, options: argparse.Namespace) -> "_Proof":
    circuit, nbit = as_circuit(text if names_a_file(text) else Circuit.parse(text, options.nbit))
    if options.nbit not in (None, nbit):
        raise InputError(f"{text} has {nbit} qubits, but --nbit is {options.nbit}")
    check_qubit_count(nbit)
    engine = new_engine(vars(options), device_size(circuit, nbit))
    return engine, circuit, engine.verify(circuit)


def _shots(engine: "GateEngine", circuit: "Circuit | QuantumCircuit", options: argparse.Namespace) -> dict[str, Any]:
    simulation = engine.simulate(circuit)
    return {"keys": list(simulation.keys), "counts": simulation.counts(options.shots, seed=options.seed)}


def _print(verification: "Verification", shots: dict[str, Any]) -> None:
    if outcomes := verification.outcomes:
        print(f"Outcomes of {' '.join(outcomes['keys'])}:")
        chances = {
            bits: (outcomes["ideal"].get(bits, 0), outcomes["measured"].get(bits, 0))
            for bits in {*outcomes["ideal"], *outcomes["measured"]}
        }
        for bits in sorted(sorted(chances, key=lambda bits: -max(chances[bits]))[:_ROWS]):
            print(f"  {bits}  ideal {chances[bits][0]:.4f}  on pulses {chances[bits][1]:.4f}")
    if shots:
        print(f"Counts of {' '.join(shots['keys'])}:")
        for bits, count in sorted(shots["counts"].items()):
            print(f"  {bits}  {count}")
    console = new_console()
    console.print(verdict_text(verification), soft_wrap=not console.is_terminal)
