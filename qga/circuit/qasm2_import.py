"""OpenQASM 2 through Qiskit's parser, after a survey that holds it to the limits."""

import re
from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit, qasm2

from qga.circuit.qasm_source import MAX_BITS, LineError, check_gates, check_limit, check_nesting

_STATEMENT = re.compile(r"([^;{}\s][^;{}]*)?([;{}]|\Z)")
_HEAD = re.compile(r"(?:if\s*\([^()]*\)\s*)?(\w*)\s*(\w*)\s*(?:\[\s*([0-9]+))?")
_WHOLE_REGISTER = re.compile(r"\b([A-Za-z_]\w*)\b(?!\s*\[)")
_LONG_INTEGER = re.compile(r"(?:\[|==|OPENQASM)\s*(?:[0-9]+\.)?[0-9]{19}")
_POSITION = re.compile(r"<input>:(\d+),\d+: (.*)", re.DOTALL)
_MAX_ANGLE_CHARACTERS = 4000


def load(text: str) -> tuple[QuantumCircuit, list[int]]:
    """The circuit, and the line of each of its instructions."""
    text = text.replace("π", "pi")
    lines, declared = _survey(text)
    # Whatever the file declares under a library gate's name is what it means by that name.
    library = [
        replace(gate, builtin=True)
        for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if gate.name not in declared and gate.name not in ("delay", "u0")
    ]
    if "u0" not in declared:
        text = "gate u0(length) q {} " + text  # Qiskit's own repeats an identity `length` times
    try:
        circuit = qasm2.loads(
            text, include_path=(), custom_instructions=library, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
        )
    except qasm2.QASM2Error as error:
        position = _POSITION.match(error.message)
        if position is None:
            raise LineError(text.count("\n") + 1, error.message) from None
        cause = position[2]
        if "non-ASCII" in cause and (stray := re.search(r"[^\x00-\x7f]", text)):
            cause = f"OpenQASM 2 allows {stray[0]!r} only in a comment"
        raise LineError(int(position[1]), cause) from None
    return circuit, lines


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """The line, the words and the closing mark of each statement."""
    line, position = 1, 0
    for match in _STATEMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        words = match[1] or ""
        # Either would bring down Qiskit's compiled parser, which then writes to standard error.
        if _LONG_INTEGER.search(words):
            raise LineError(line, "an integer is too large")
        check_limit(line, words.rfind(")") if ")" in words else 0, _MAX_ANGLE_CHARACTERS, "characters of angles")
        check_limit(line, sum(map(words.count, "(+-^")), _MAX_ANGLE_CHARACTERS, "operators in a statement")
        yield line, words, match[2]


def _survey(text: str) -> tuple[list[int], set[str]]:
    """Count without expanding, and give each instruction's line and the declared names. Syntax is left to Qiskit."""
    lines: list[int] = []
    widths: dict[str, int] = {}
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    bits = {"qreg": 0, "creg": 0}
    defining, total = None, 0
    for count, (line, words, mark) in enumerate(_statements(text)):
        check_gates(line, count)
        keyword, name, width = _HEAD.findall(words[:1000])[0]
        if keyword in bits:
            widths[name] = int(width or 0)
            bits[keyword] += max(widths[name], 1)
            check_limit(line, bits[keyword], MAX_BITS, "qubits" if keyword == "qreg" else "classical bits")
        elif keyword in ("gate", "opaque"):
            sizes[name], depths[name] = 1, 1
            check_limit(line, len(sizes), MAX_BITS, "gate definitions")
            defining = name if mark == "{" else None
        elif keyword and defining:
            sizes[defining] += sizes.get(keyword, 1)
            depths[defining] = max(depths[defining], depths.get(keyword, 0) + 1 if keyword != defining else 0)
            check_nesting(line, depths[defining])
            check_gates(line, sizes[defining])
        elif keyword:
            operands = _WHOLE_REGISTER.findall(words.rpartition(")")[2])
            repeats = max((widths[operand] for operand in operands if operand in widths), default=1)
            total += repeats * sizes.get(keyword, 1)
            check_gates(line, total)
            lines += [line] * (1 if keyword == "barrier" else repeats)
        if mark == "}":
            defining = None
    return lines, {*widths, *sizes}
