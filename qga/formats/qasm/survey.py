"""Holding OpenQASM 2 and 3 to the limits from the text alone, since parsing and expanding it is slow.

Syntax is left to the parsers: whatever the survey cannot make out counts as one operation, and a loop whose length it
cannot tell as one iteration. The reader of OpenQASM 3 holds those to the limits as it runs them.
"""

import math
import re
import warnings
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qga.circuit import limits
from qga.circuit.limits import MAX_BITS, MAX_GATES, MAX_NESTING
from qga.formats.qasm.estimates import Estimator, Numbers, stored
from qga.formats.qasm.outline import CLAUSE, Statement, end_of_group, outline
from qga.formats.qasm.source import LineError, check_gates, check_limit, line_at

_KEYWORD = re.compile(r"\w*")
_OLD_REGISTER = re.compile(r"[qc]reg\s+(?P<name>\w+)\s*(?:\[(?P<size>[^][]*)\])?")
_DECLARATION = re.compile(
    r"(?:(?:const|output)\s+)?(?P<type>\w+)\s*(?:\[(?P<size>[^][]*)\]\s*)?(?P<name>\w*)\s*=?(?P<value>.*)", re.DOTALL
)
_DEFINITION = re.compile(r"\w+\s+(?P<name>\w+)\s*(?P<angles>\(\s*\w)?")
_ASSIGNMENT = re.compile(r"(\w+)\s*(?:\[[^=]*\]\s*)?(?:[-+*/%&|^~]|\*\*|<<|>>)?=(?!=|\s*measure\b)")
_CALL = re.compile(r"\b(\w+)\s*\(")
_MODIFIER = re.compile(r"(\w+)\s*(?:\((.*)\))?", re.DOTALL)
_OPERAND = re.compile(r"(\w+)\s*(?:\[([^][]*)\])?")
_SEVERAL = re.compile(r"[^\s\]]\s*(?:,|->|=|$)|[:(]")  # an operand that has no index, or has a range or set
_ON_ALL_QUBITS = re.compile(r"(?:barrier|delay\s*\[[^][]*\])\s*")
_PHYSICAL_QUBIT = re.compile(r"\$0*([0-9]{1,9})")
_LIBRARY_WITH_ANGLES = "U u u0 u1 u2 u3 p rx ry rz cu cu1 cu3 cp crx cry crz rxx rzz"
_NUMBER_TYPES = ("const", "int", "uint", "float", "angle", "bool", "complex", "duration")
# Evaluating this much of a statement, or testing this many bits, takes about as long as one gate.
_CHARACTERS_PER_OPERATION = 200
_BITS_PER_OPERATION = 16


@dataclass(frozen=True)
class Survey:
    """What the text of a program tells.

    Attributes:
        nbit: The number of qubits.
        declared: The names of its registers and gates.
        lines: The line of each instruction that Qiskit makes of OpenQASM 2.
    """

    nbit: int
    declared: frozenset[str]
    lines: list[int]


def survey(text: str) -> Survey:
    """Survey a program.

    Raises:
        LineError: At the first line that passes a limit.
    """
    counter = _Counter(_physical_qubits(text))
    with warnings.catch_warnings(action="ignore"):  # of Python's parser, about text that is not Python
        counter.count(outline(text), ChainMap({"pi": math.pi, "π": math.pi}))
    return Survey(counter.bits["qubits"], frozenset({*counter.widths, *counter.sizes}), counter.lines)


def _physical_qubits(text: str) -> int:
    """How many qubits are needed for those that are named by number, such as `$3`."""
    count = 0
    for match in _PHYSICAL_QUBIT.finditer(text):
        count = max(count, int(match[1]) + 1)
        if count > MAX_BITS:
            check_limit(line_at(text, match.start()), count, MAX_BITS, "qubits")
    return count


def modified_size(line: int, size: int, width: int, controls: int, powers: Sequence[float]) -> int:
    """Hold a gate under `ctrl`, `negctrl`, `inv` and `pow` to the limits.

    Args:
        line: The line to blame.
        size: The number of operations in the gate without its modifiers.
        width: Its number of qubits, without the controls.
        controls: The number of controls.
        powers: The exponents. The inverse is the power −1, which needs no matrix.

    Returns:
        About how many gates Qiskit makes of it.
    """
    if controls:
        check_limit(line, width + controls, limits.MAX_CONTROLLED_QUBITS, "qubits in a controlled gate")
    if any(power != -1 for power in powers):
        check_limit(line, width, limits.MAX_POWER_QUBITS, "qubits under 'pow'")
        check_limit(line, math.prod(max(abs(power), 1.0) for power in powers), limits.MAX_POWER, "as a power")
    # A power is synthesised from its matrix, and controls multiply every gate by `cost`.
    synthesised = sum(4**width for power in powers if power != -1 and width > 1)
    cost = max(8, 2 * controls**2) if controls > 1 or (controls and size > 1) else 1
    return (size * max(len(powers), 1) + synthesised) * cost


class _Counter:
    """Follows constants and loops, and adds up the sizes of gates without expanding them.

    Attributes:
        bits: How many qubits and classical bits are declared.
        widths: The number of bits in each register and alias.
        sizes: The number of operations in each gate that the program defines.
        lines: The line of each instruction so far.
    """

    def __init__(self, physical_qubits: int) -> None:
        self.bits = {"qubits": physical_qubits, "classical bits": 0}
        self.widths: dict[str, int] = {}
        self.sizes: dict[str, int] = {}
        self.lines: list[int] = []
        self._estimator = Estimator()
        self._depths: dict[str, int] = {}  # how deeply each definition is nested
        self._with_angles = set(_LIBRARY_WITH_ANGLES.split())
        self._subroutines: dict[str, int] = {}  # the number of operations in each
        self._defining: str | None = None
        self._total = 0  # the operations of the program, or of what is being defined
        self._steps = 0  # the survey's own work, which has the same limit

    def count(self, block: Sequence[Statement], numbers: Numbers) -> None:
        """Add a block's operations to the total. `numbers` are the values of the variables that it sees."""
        for statement in block:
            line = statement.line
            words = statement.words
            work = 1 + len(words) // _CHARACTERS_PER_OPERATION
            keyword = _first_word(words)
            self._step(line, work)
            if self._subroutines and keyword != "def":
                self._spend(line, sum(self._subroutines.get(name, 0) for name in _CALL.findall(words)))
            if keyword in self.sizes and not statement.body and "=" not in words:
                self._operate(line, keyword, words, work, numbers)  # in OpenQASM 2 it may be a keyword of version 3
            elif keyword in ("gate", "opaque"):
                self._define(statement, numbers)
            elif keyword == "def" and statement.body:
                self._define_subroutine(statement, numbers)
            elif keyword == "array" and "=" in words:
                pass  # its braces hold values, not statements
            elif keyword == "for":
                self._loop(statement, numbers)
            elif keyword in ("qreg", "creg", "qubit", "bit", "output", "let", *_NUMBER_TYPES):
                self._declare(line, keyword, words, numbers)
            elif keyword == "if":
                self._spend(line, work - 1 + sum(self._widths(words, numbers)) // _BITS_PER_OPERATION)
                self.count(statement.body, numbers.new_child())
            elif statement.body:
                self.count(statement.body, numbers.new_child())
            elif "=" in words and (assignment := _ASSIGNMENT.match(words)):
                # It may be under a condition, so the variable's value is unknown from here on.
                _forget(assignment[1], numbers)
                self._spend(line, work)
            else:
                self._operate(line, keyword, words, work, numbers)

    def _step(self, line: int, work: int) -> None:
        self._steps += work
        check_gates(line, self._steps)

    def _spend(self, line: int, operations: int) -> None:
        self._total += operations
        check_gates(line, self._total)

    def _define(self, statement: Statement, numbers: Numbers) -> None:
        match = _DEFINITION.match(statement.words)
        if not match:
            return
        name = match["name"]
        if match["angles"]:
            self._with_angles.add(name)
        else:
            self._with_angles.discard(name)
        self.sizes[name] = self._size_of_body(name, statement, numbers)
        check_limit(statement.line, len(self.sizes), MAX_BITS, "gate definitions")

    def _define_subroutine(self, statement: Statement, numbers: Numbers) -> None:
        match = _DEFINITION.match(statement.words)
        if not match:
            return
        name = match["name"]
        self._with_angles.discard(name)
        self._subroutines[name] = self._size_of_body(name, statement, numbers)

    def _size_of_body(self, name: str, definition: Statement, numbers: Numbers) -> int:
        """The operations in one call of a gate or a subroutine. The call itself is one of them."""
        total_outside = self._total
        defining_outside = self._defining
        self._total = 1
        self._defining = name
        self._depths[name] = 1
        self.count(definition.body, _hiding_arguments(definition, numbers))
        size = self._total
        self._total = total_outside
        self._defining = defining_outside
        return size

    def _loop(self, statement: Statement, numbers: Numbers) -> None:
        clause = CLAUSE.match(statement.words)
        if not clause:
            self.count(statement.body, _hiding_arguments(statement, numbers))
            return
        values = self._estimator.integers(statement.words[clause.end() :], numbers)[: MAX_GATES + 1]
        self._step(statement.line, len(values))
        self._spend(statement.line, len(values))
        for value in values:
            self.count(statement.body, numbers.new_child({clause[1]: value}))

    def _declare(self, line: int, keyword: str, words: str, numbers: Numbers) -> None:
        match = _OLD_REGISTER.match(words) or _DECLARATION.match(words)
        if not match:
            return
        name = match["name"]
        if keyword in _NUMBER_TYPES:
            width = self._estimator.integer(match["size"] or "64", numbers)
            numbers[name] = stored(self._estimator.number(match["value"], numbers), match["type"], width)
        elif keyword == "let":
            self.widths[name] = sum(self._widths(match["value"], numbers))
            check_limit(line, self.widths[name], MAX_BITS, "bits in an alias")
        elif len(numbers.maps) == 1:  # the bits of a block or a subroutine last only as long as it does
            what = "qubits" if keyword in ("qreg", "qubit") else "classical bits"
            size = self._estimator.integer(match["size"] or "1", numbers) or 0
            self.widths[name] = max(size, 0)
            self.bits[what] += self.widths[name]
            # Empty registers have no bits, so their number is limited too.
            check_limit(line, max(self.bits[what], len(self.widths) // 2), MAX_BITS, what)

    def _operate(self, line: int, name: str, words: str, work: int, numbers: Numbers) -> None:
        """Count a gate, a measurement or the like, once for each qubit of the registers that it is given."""
        *modifiers, call = words.split("@")
        if modifiers:
            call = call.lstrip()
            name = _first_word(call)
        if self._defining and name in self.sizes and name != self._defining:
            depth = max(self._depths[self._defining], self._depths[name] + 1)
            self._depths[self._defining] = depth
            check_limit(line, depth, MAX_NESTING, "levels of nested gate definitions")
        operands = call[len(name) :].lstrip()
        if operands.startswith("("):
            operands = operands[end_of_group(operands, 0) :]
        elif name in self._with_angles and name not in self.widths and "=" not in operands:
            # Qiskit's parser of OpenQASM 2 does not notice.
            raise LineError(line, f"{name!r} needs its angles, in parentheses")
        repeats = 1
        if not self._defining and _SEVERAL.search(operands):
            repeats = max(self._widths(operands, numbers), default=1)
        if not self._defining and _ON_ALL_QUBITS.fullmatch(words):
            repeats = self.bits["qubits"]
        size = self.sizes.get(name, 1)
        if modifiers:
            size = self._modified(line, size, modifiers, operands.count(",") + 1, numbers)
        self._spend(line, work - 1 + repeats * size)
        if not self._defining:
            instructions = 1 if name == "barrier" else repeats
            self.lines += [line] * instructions

    def _modified(self, line: int, size: int, modifiers: list[str], width: int, numbers: Numbers) -> int:
        controls = 0
        powers = []
        for match in filter(None, map(_MODIFIER.search, modifiers)):
            keyword, argument = match.groups()
            if keyword.endswith("ctrl"):
                controls += max(self._estimator.integer(argument or "1", numbers) or 1, 1)
            else:
                powers.append(self._estimator.number(argument or "-1", numbers))  # `inv` has no argument
        return modified_size(line, size, max(width - controls, 0), controls, powers)

    def _widths(self, operands: str, numbers: Numbers) -> Iterator[int]:
        """How many bits each mention of a register stands for."""
        for name, index in _OPERAND.findall(operands):
            width = self.widths.get(name)
            if width is None:
                continue
            if ":" in index:
                yield len(self._estimator.integers(f"[{index}]", numbers)[:width])
            elif index:
                yield index.count(",") + 1
            else:
                yield width


def _first_word(words: str) -> str:
    match = _KEYWORD.match(words)
    return match[0] if match else ""


def _forget(name: str, numbers: Numbers) -> None:
    """Make a variable's value unknown, in the scope that declares it."""
    scope = next((scope for scope in numbers.maps if name in scope), numbers)
    scope[name] = math.nan


def _hiding_arguments(statement: Statement, numbers: Numbers) -> Numbers:
    """The scope of a body. A name in the words that lead it may be an argument, which hides a known value."""
    arguments = re.findall(r"\b\w++(?=\s*[,)]|\s+in\b)", statement.words)
    return numbers.new_child(dict.fromkeys(arguments, math.nan))
