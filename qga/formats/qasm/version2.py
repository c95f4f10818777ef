"""OpenQASM 2 through Qiskit's parser."""

import re
from dataclasses import replace

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import SwapGate

from qga.formats.qasm.source import LineError, line_at
from qga.formats.qasm.survey import Survey

_LONG_INTEGER = re.compile(r"(?:\[|==|OPENQASM)\s*(?:[0-9]+\.)?[0-9]{19}")
_TRUE_SWAP = re.compile(r"\bgate swap (\w+), ?(\w+) ?\{\s*cx \1, ?\2;\s*cx \2, ?\1;\s*cx \1, ?\2;\s*\}")
_POSITION = re.compile(r"<input>:(\d+),\d+: (.*)", re.DOTALL)


def load(text: str, survey: Survey) -> tuple[QuantumCircuit, list[int]]:
    """The circuit, and the line of each of its instructions."""
    text = text.replace("π", "pi")
    # It would bring down Qiskit's compiled parser, which then writes to standard error.
    integer = _LONG_INTEGER.search(text)
    if integer:
        raise LineError(line_at(text, integer.end()), "an integer is too large")
    library = _library(text, survey)
    if "u0" not in survey.declared:
        text = "gate u0(length) q {} " + text  # Qiskit's own repeats an identity `length` times
    try:
        circuit = qasm2.loads(
            text, include_path=(), custom_instructions=library, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
        )
    except qasm2.QASM2Error as error:
        raise _line_error(error.message, text) from None
    return circuit, survey.lines


def _library(text: str, survey: Survey) -> list[qasm2.CustomInstruction]:
    """The gates that the file may use without defining them."""
    # Whatever the file declares under a library gate's name is what it means by that name.
    library = [
        replace(gate, builtin=True)
        for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if gate.name not in survey.declared and gate.name not in ("delay", "u0")
    ]
    if "swap" in survey.declared and _TRUE_SWAP.search(re.sub("//.*", "", text)):
        # As in qga's own files. The router can then rename qubits in its place.
        library.append(qasm2.CustomInstruction("swap", 0, 2, SwapGate))
    return library


def _line_error(message: str, text: str) -> LineError:
    """The fault that a message of Qiskit's parser describes."""
    position = _POSITION.match(message)
    if position is None:
        return LineError(line_at(text, len(text)), message)
    line, cause = position.groups()
    stray = re.search(r"[^\x00-\x7f]", text)
    if "non-ASCII" in cause and stray:
        cause = f"OpenQASM 2 allows {stray[0]!r} only in a comment"
    return LineError(int(line), cause)
