"""qga verify"""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qga.circuit.circuit import Circuit
from qga.circuit.placement import read_placement
from qga.cli.arguments import Parser, add_json, add_nbit, add_settings
from qga.cli.physical import new_engine, verification_text
from qga.cli.streams import new_console, reporting
from qga.physics.engine.inputs import as_circuit, device_size, names_a_file
from qga.physics.engine.sizing import check_qubit_count
from qga.runs.request import DeviceOptions, settings_from
from qga.support.errors import InputError, require_number
from qga.support.files import require_writable, write_file

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.verification import Verification

_SHOWN_OUTCOMES = 16


class _Verified(NamedTuple):
    engine: GateEngine
    circuit: Circuit | QuantumCircuit
    verification: Verification


def main(arguments: list[str]) -> int:
    """Verify a circuit on pulses."""
    flags = _read_flags(arguments)
    text = " ".join(flags.circuit)
    with reporting(flags.json) as report:
        has_oracle = re.search(r"\bOracle\b", text) and not names_a_file(text)
        problem = flags.problem or ("search" if has_oracle else None)
        engine, circuit, verification = _by_problem(problem, text, flags) if problem else _by_itself(text, flags)
        shots = {}
        if flags.shots:
            simulation = engine.simulate(circuit)
            shots = {"keys": list(simulation.keys), "counts": simulation.counts(flags.shots, seed=flags.seed)}
        if flags.pulses:
            write_file(flags.pulses, json.dumps(verification.pulses.to_json()) + "\n")
        if flags.report:
            from qga.reports.verification import write_verification_report

            name = Path(text).name if names_a_file(text) else text
            write_verification_report(flags.report, name, engine, circuit, verification)
        if flags.json:
            report.emit(verification.to_json() | shots)
        else:
            _print(verification, shots)
    return 0


def _read_flags(arguments: list[str]) -> argparse.Namespace:
    parser = Parser(
        "qga verify CIRCUIT|FILE.qasm [options]", "Compile a circuit to calibrated pulses and integrate them."
    )
    parser.add_argument("circuit", nargs="+", metavar="CIRCUIT", help='as in "H1 NOT2[1]", or an OpenQASM 2 or 3 file')
    add_nbit(parser)
    add_settings(parser, DeviceOptions)
    parser.add_argument("--pulses", type=Path, metavar="FILE", help="write the pulses to this JSON file")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report with figures to this file")
    parser.add_argument("--problem", help="verify against this problem's goal (default with an Oracle: search)")
    parser.add_argument("--shots", type=int, metavar="N", help="also run it from 0 this many times, and count outcomes")
    parser.add_argument("--seed", type=int, metavar="S", help="for the shots")
    add_json(parser)
    flags = parser.read(arguments)
    require_number("nbit", flags.nbit, 1, whole=True)
    require_number("shots", flags.shots, 1, 1e15, whole=True)
    require_number("seed", flags.seed, 0, whole=True)
    for path in filter(None, (flags.pulses, flags.report)):
        require_writable(path)
    return flags


def _by_problem(name: str, text: str, flags: argparse.Namespace) -> _Verified:
    from qga.codesign.verification import verify_candidate
    from qga.genetic.evolution.discovery import find_problem
    from qga.genetic.evolution.problem import Problem

    if flags.shots or names_a_file(text):
        raise InputError("--problem takes a circuit in the notation, and no --shots")
    source = find_problem(name, local=flags.problem is not None)
    nbit = flags.nbit
    if nbit is None and not flags.problem:
        nbit = Circuit.parse(text, gates=source.cls.gates).nbit
    placement = next(filter(None, map(read_placement, text.split())), None)
    if nbit is None and placement:
        nbit = len(placement)
    candidate = Problem(source, nbit).evaluate(text)
    engine = _engine_for(candidate.circuit, candidate.nbit, flags)
    return _Verified(engine, candidate.circuit, verify_candidate(engine, candidate))


def _by_itself(text: str, flags: argparse.Namespace) -> _Verified:
    circuit, nbit = as_circuit(text if names_a_file(text) else Circuit.parse(text, flags.nbit))
    if flags.nbit not in (None, nbit):
        raise InputError(f"{text} has {nbit} qubits, but --nbit is {flags.nbit}")
    check_qubit_count(nbit)
    engine = _engine_for(circuit, nbit, flags)
    return _Verified(engine, circuit, engine.verify(circuit))


def _engine_for(circuit: Circuit | QuantumCircuit, nbit: int, flags: argparse.Namespace) -> GateEngine:
    return new_engine(settings_from(DeviceOptions, vars(flags)), device_size(circuit, nbit))


def _print(verification: Verification, shots: Mapping[str, Any]) -> None:
    if verification.outcomes:
        _print_outcomes(verification.outcomes)
    if shots:
        print(f"Counts of {' '.join(shots['keys'])}:")
        for bits, count in sorted(shots["counts"].items()):
            print(f"  {bits}  {count}")
    console = new_console()
    console.print(verification_text(verification), soft_wrap=not console.is_terminal)


def _print_outcomes(outcomes: Mapping[str, Any]) -> None:
    """The likeliest, in the order of their bits."""
    ideal = outcomes["ideal"]
    measured = outcomes["measured"]
    likeliest = sorted({*ideal, *measured}, key=lambda bits: -max(ideal.get(bits, 0), measured.get(bits, 0)))
    print(f"Outcomes of {' '.join(outcomes['keys'])}:")
    for bits in sorted(likeliest[:_SHOWN_OUTCOMES]):
        print(f"  {bits}  ideal {ideal.get(bits, 0):.4f}  on pulses {measured.get(bits, 0):.4f}")
