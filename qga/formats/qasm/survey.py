"""Holding OpenQASM 2 and 3 to the limits from the text alone, since parsing and expanding it is slow.

Syntax is left to the parsers: whatever the survey cannot make out counts as one operation, and a loop whose length it
cannot tell as one turn. The reader of OpenQASM 3 holds those to the limits as it runs them.
"""

import ast
import math
import operator
import re
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qga.circuit import limits
from qga.circuit.limits import MAX_BITS, MAX_GATES, MAX_NESTING
from qga.formats.qasm.outline import CLAUSE, Statement, end_of_group, outline
from qga.formats.qasm.source import LineError, check_gates, check_limit

_KEYWORD = re.compile(r"\w*")
_OLD_REGISTER = re.compile(r"[qc]reg\s+(?P<name>\w+)\s*(?:\[(?P<size>[^][]*)\])?")
_DECLARATION = re.compile(r"(?:(?:const|output)\s+)?(\w+)\s*(?:\[(?P<size>[^][]*)\]\s*)?(?P<name>\w*)\s*=?(.*)", re.S)
_DEFINITION = re.compile(r"\w+\s+(\w+)\s*(\(\s*\w)?")
_ASSIGNMENT = re.compile(r"(\w+)\s*(?:\[[^=]*\]\s*)?(?:[-+*/%&|^~]|\*\*|<<|>>)?=(?!=|\s*measure\b)")
_CALL = re.compile(r"\b(\w+)\s*\(")
_MODIFIER = re.compile(r"(\w+)\s*(?:\((.*)\))?", re.DOTALL)
_OPERAND = re.compile(r"(\w+)\s*(?:\[([^][]*)\])?")
_SEVERAL = re.compile(r"[^\s\]]\s*(?:,|->|=|$)|[:(]")  # an operand that has no index, or has a range or set
_ON_ALL_QUBITS = re.compile(r"(?:barrier|delay\s*\[[^][]*\])\s*")
_PHYSICAL_QUBIT = re.compile(r"\$0*([0-9]{1,9})")
_LIBRARY_WITH_ANGLES = "U u u0 u1 u2 u3 p rx ry rz cu cu1 cu3 cp crx cry crz rxx rzz"
_NUMBER_TYPES = ("const", "int", "uint", "float", "angle", "bool", "complex", "duration")
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Mod: lambda top, bottom: abs(top) % abs(bottom) * (-1 if top < 0 else 1),
    ast.Div: lambda top, bottom: integer_quotient(top, bottom) if isinstance(top + bottom, int) else top / bottom,
    ast.Pow: lambda base, exponent: base**exponent if abs(exponent) <= 64 else math.pow(base, exponent),
}
# Evaluating this much of a statement, or testing this many bits, takes about as long as one gate.
_CHARACTERS_PER_OPERATION, _BITS_PER_OPERATION = 200, 16
_HUGE = 1 << 62
# The value of each variable, scope by scope. It is NaN if it cannot be told.
_Numbers = ChainMap[str, float]


@dataclass(frozen=True)
class Survey:
    nbit: int
    declared: frozenset[str]  # the names of registers and gates
    lines: list[int]  # of each instruction that Qiskit makes of OpenQASM 2


def survey(text: str) -> Survey:
    """Raises LineError at the first line that passes a limit."""
    counter = _Counter()
    for match in _PHYSICAL_QUBIT.finditer(text):
        if (width := int(match[1]) + 1) > counter.bits["qubits"]:
            counter.bits["qubits"] = width
            if width > MAX_BITS:
                check_limit(text.count("\n", 0, match.start()) + 1, width, MAX_BITS, "qubits")
    with warnings.catch_warnings(action="ignore"):  # of Python's parser, about text that is not Python
        counter.count(outline(text), ChainMap({"pi": math.pi, "π": math.pi}))
    return Survey(counter.bits["qubits"], frozenset({*counter.widths, *counter.sizes}), counter.lines)


def integer_quotient(top: int, bottom: int) -> int:
    """Integer division as OpenQASM 3 has it from C, which rounds towards zero."""
    quotient = abs(top) // abs(bottom)
    return quotient if (top < 0) == (bottom < 0) else -quotient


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
    synthesised = sum(4**width for power in powers if power != -1 and width > 1)
    cost = max(8, 2 * controls**2) if controls > 1 or (controls and size > 1) else 1
    return (size * max(len(powers), 1) + synthesised) * cost


class _Counter:
    """Follows constants and loops, and adds up the sizes of gates without expanding them."""

    def __init__(self) -> None:
        self.bits = {"qubits": 0, "classical bits": 0}
        self.widths: dict[str, int] = {}
        self.sizes: dict[str, int] = {}
        self.lines: list[int] = []
        self._depths: dict[str, int] = {}
        self._with_angles = set(_LIBRARY_WITH_ANGLES.split())
        self._trees: dict[str, ast.expr | None] = {}
        self._subroutines: dict[str, int] = {}
        self._defining: str | None = None
        self._total = self._steps = 0

    def count(self, block: Sequence[Statement], numbers: _Numbers) -> None:
        for statement in block:
            line, words = statement.line, statement.words
            work = 1 + len(words) // _CHARACTERS_PER_OPERATION
            keyword = _KEYWORD.match(words)[0]  # type: ignore[index]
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
                next((scope for scope in numbers.maps if assignment[1] in scope), numbers)[assignment[1]] = math.nan
                self._spend(line, work)
            else:
                self._operate(line, keyword, words, work, numbers)

    def _step(self, line: int, work: int) -> None:
        self._steps += work
        check_gates(line, self._steps)

    def _spend(self, line: int, operations: int) -> None:
        self._total += operations
        check_gates(line, self._total)

    def _define(self, statement: Statement, numbers: _Numbers) -> None:
        if not (match := _DEFINITION.match(statement.words)):
            return
        (self._with_angles.add if match[2] else self._with_angles.discard)(match[1])
        outside = self._total, self._defining
        self._total, self._defining, self._depths[match[1]] = 1, match[1], 1
        self.count(statement.body, _hiding_arguments(statement, numbers))
        self.sizes[match[1]] = self._total
        self._total, self._defining = outside
        check_limit(statement.line, len(self.sizes), MAX_BITS, "gate definitions")

    def _define_subroutine(self, statement: Statement, numbers: _Numbers) -> None:
        if not (match := _DEFINITION.match(statement.words)):
            return
        total_outside = self._total
        defining_outside = self._defining
        self._total = 1
        self._defining = match[1]
        self._depths[match[1]] = 1
        self._with_angles.discard(match[1])
        self.count(statement.body, _hiding_arguments(statement, numbers))
        self._subroutines[match[1]] = self._total
        self._total = total_outside
        self._defining = defining_outside

    def _loop(self, statement: Statement, numbers: _Numbers) -> None:
        if not (clause := CLAUSE.match(statement.words)):
            return self.count(statement.body, _hiding_arguments(statement, numbers))
        values = self._values(statement.words[clause.end() :], numbers)[: MAX_GATES + 1]
        self._step(statement.line, len(values))
        self._spend(statement.line, len(values))
        for value in values:
            self.count(statement.body, numbers.new_child({clause[1]: value}))

    def _values(self, group: str, numbers: _Numbers) -> Sequence[int]:
        """The integers of a set in parentheses, or of a range in square brackets."""
        if group.startswith("("):
            return [self._integer(part, numbers) or 0 for part in group[1:-1].split(",")]
        parts = [self._integer(part, numbers) for part in group[1:-1].split(":")]
        start, step, end = parts[0], parts[1] if len(parts) == 3 else 1, parts[-1]
        if start is None or end is None or not step:
            return [0]
        return range(start, end + (1 if step > 0 else -1), step)

    def _declare(self, line: int, keyword: str, words: str, numbers: _Numbers) -> None:
        if not (match := _OLD_REGISTER.match(words) or _DECLARATION.match(words)):
            return
        name = match["name"]
        if keyword in _NUMBER_TYPES:
            width = self._integer(match["size"] or "64", numbers)
            numbers[name] = _stored(self._number(match[4], numbers), match[1], width)
        elif keyword == "let":
            self.widths[name] = sum(self._widths(match[4], numbers))
            check_limit(line, self.widths[name], MAX_BITS, "bits in an alias")
        elif len(numbers.maps) == 1:  # the bits of a block or a subroutine last only as long as it does
            what = "qubits" if keyword in ("qreg", "qubit") else "classical bits"
            self.widths[name] = max(self._integer(match["size"] or "1", numbers) or 0, 0)
            self.bits[what] += self.widths[name]
            check_limit(line, max(self.bits[what], len(self.widths) // 2), MAX_BITS, what)

    def _operate(self, line: int, name: str, words: str, work: int, numbers: _Numbers) -> None:
        *modifiers, call = words.split("@")
        if modifiers:
            name = _KEYWORD.match(call := call.lstrip())[0]  # type: ignore[index]
        if self._defining and name in self.sizes and name != self._defining:
            depth = self._depths[self._defining] = max(self._depths[self._defining], self._depths[name] + 1)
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
            self.lines += [line] * (1 if name == "barrier" else repeats)

    def _modified(self, line: int, size: int, modifiers: list[str], width: int, numbers: _Numbers) -> int:
        controls, powers = 0, []
        for match in filter(None, map(_MODIFIER.search, modifiers)):
            if match[1].endswith("ctrl"):
                controls += max(self._integer(match[2] or "1", numbers) or 1, 1)
            else:
                powers.append(self._number(match[2] or "-1", numbers))
        return modified_size(line, size, max(width - controls, 0), controls, powers)

    def _widths(self, operands: str, numbers: _Numbers) -> Iterator[int]:
        """How many bits each mention of a register stands for."""
        for name, index in _OPERAND.findall(operands):
            if (width := self.widths.get(name)) is None:
                continue
            if ":" in index:
                yield len(self._values(f"[{index}]", numbers)[:width])
            else:
                yield index.count(",") + 1 if index else width

    def _integer(self, text: str, numbers: _Numbers) -> int | None:
        value = self._number(text, numbers)
        return None if math.isnan(value) else int(max(-_HUGE, min(value, _HUGE)))

    def _number(self, text: str, numbers: _Numbers) -> float:
        """The value of plain arithmetic, which OpenQASM writes as Python does. NaN if it cannot be told."""
        if (text := text.strip()).isdecimal():
            return int(text[-18:]) if len(text.lstrip("0")) <= 18 else float(text)
        try:
            if text not in self._trees:
                self._trees[text] = None
                self._trees[text] = ast.parse(" ".join(text.split()), mode="eval").body
            return _evaluate(self._trees[text], numbers)
        except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
            return math.nan


def _hiding_arguments(statement: Statement, numbers: _Numbers) -> _Numbers:
    """The scope of a body. A name in the words that lead it may be an argument, which hides a known value."""
    return numbers.new_child(dict.fromkeys(re.findall(r"\b\w++(?=\s*[,)]|\s+in\b)", statement.words), math.nan))


def _stored(value: float, kind: str, width: int | None) -> float:
    """The value that a variable of this type holds. NaN if it may wrap."""
    if kind == "float":
        return value * 1.0
    if kind not in ("int", "uint") or width is None or not math.isfinite(value):
        return math.nan
    return int(value) if int(value).bit_length() <= width - (kind == "int") else math.nan


def _evaluate(tree: ast.expr | None, numbers: _Numbers) -> float:
    value: Any = math.nan
    if isinstance(tree, ast.Constant) and isinstance(tree.value, int | float):
        value = tree.value
    elif isinstance(tree, ast.Name):
        value = numbers.get(tree.id, math.nan)
    elif isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub):
        value = -_evaluate(tree.operand, numbers)
    elif isinstance(tree, ast.BinOp) and type(tree.op) in _ARITHMETIC:
        value = _ARITHMETIC[type(tree.op)](_evaluate(tree.left, numbers), _evaluate(tree.right, numbers))
    return value if -_HUGE < value < _HUGE else float(value)
