"""OpenQASM 3 through Qiskit's importer, extended to what people write and held to the limits.

The importer alone has no constants or functions, cannot index by a loop variable, refuses `c[0] == 1`, and binds a
defined gate's angles in alphabetical order. Evaluating loops and gate bodies with plain numbers mends all of that.
"""

import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stderr, suppress
from functools import partial
from typing import Any

import openqasm3
from antlr4 import CommonTokenStream, InputStream, PredictionMode  # type: ignore[import-untyped]
from antlr4.error.ErrorListener import ErrorListener  # type: ignore[import-untyped]
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import ClassicalRegister, Clbit, Gate, Qubit
from qiskit.circuit.classical import expr
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.expression import ValueResolver
from qiskit_qasm3_import.state import GateScope, LocalScope, State, SymbolTable

from qga.circuit.qasm_source import MAX_BITS, MAX_GATES, MAX_NESTING, LineError, check_gates, check_limit, check_nesting

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "pow")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
}
_SYNONYMS = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
_LIBRARY = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in ("delay", "u0")}
_UNSUPPORTED = {
    ast.WhileLoop: "a while loop cannot be used: the pulses must have a fixed length",
    ast.BreakStatement: "'break' cannot be used: the pulses must have a fixed length",
    ast.ContinueStatement: "'continue' cannot be used: the pulses must have a fixed length",
    ast.SubroutineDefinition: "subroutines are not supported; define a gate instead",
}
# Qiskit synthesises a modified gate at once, and a power from its whole matrix.
_MAX_CONTROLLED_QUBITS, _MAX_POWER_QUBITS = 16, 5
# About how many gates one becomes when Qiskit adds a control to a defined gate.
_CONTROL_COST = 8


def load(text: str) -> tuple[QuantumCircuit, list[int]]:
    """The circuit, and the line of each of its instructions."""
    _survey(text)
    converter, state = _Converter(), State()
    lines: list[int] = []
    for statement in _parse(text):
        converter.visit(statement, state)
        lines += [_line(statement)] * (len(state.circuit.data) - len(lines))
    return state.circuit, lines


def _survey(text: str) -> None:
    """The limits that the text itself shows, since parsing it is slow."""
    line, statements, depth = 1, 0, 0
    for mark in re.findall(r"[\n;(){}]|\$[0-9]+", text):
        if mark == "\n":
            line += 1
        elif mark == ";":
            statements += 1
            check_gates(line, statements)
        elif mark.startswith("$"):
            check_limit(line, int(mark[1:].lstrip("0")[:9] or 0) + 1, MAX_BITS, "qubits")
        else:
            depth += 1 if mark in "({" else -1
            check_limit(line, depth, MAX_NESTING, "levels of brackets")


def _parse(text: str) -> Sequence[Any]:
    if not text.strip():
        return []
    try:
        with redirect_stderr(io.StringIO()):  # ANTLR prints each error before it raises
            return (_parse_quickly(text) or openqasm3.parse(text)).statements
    except QASM3ParsingError as error:
        reason = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
        if token := getattr(reason, "offendingToken", None):
            found = "the end of the file" if token.text == "<EOF>" else repr(token.text)
            raise LineError(token.line, f"syntax error at {found}") from None
        raise LineError(getattr(error, "line", None) or 1, re.sub(r"^L\d+:C\d+: ", "", str(error))) from None
    except RecursionError:
        nesting = [sum(map(line.count, "({[+-*/")) for line in text.split("\n")]
        raise LineError(nesting.index(max(nesting)) + 1, "nested too deeply") from None


def _parse_quickly(text: str) -> Any:
    """The reference parser in ANTLR's SLL mode, ten times faster. Only the full mode can tell that a text is wrong."""
    lexer = qasm3Lexer(InputStream(text))
    lexer.addErrorListener(_GiveUp())
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser.addErrorListener(_GiveUp())
    parser._interp.predictionMode = PredictionMode.SLL
    with suppress(SyntaxError):
        return QASMNodeVisitor().visitProgram(parser.program())
    return None


class _GiveUp(ErrorListener):
    def syntaxError(self, *details: object) -> None:
        raise SyntaxError


def _line(node: Any) -> int:
    return node.span.start_line


class _Resolver(ValueResolver):
    def visit_FunctionCall(self, node: Any) -> tuple[Any, Any]:
        if node.name.name not in _FUNCTIONS:
            raise ConversionError(f"unknown function {node.name.name!r}")
        return _FUNCTIONS[node.name.name](*(self.visit(value)[0] for value in node.arguments)), types.Float(const=True)

    def visit_BinaryExpression(self, node: Any) -> tuple[Any, Any]:
        if node.op.name not in ("**", "%"):
            value, kind = super().visit_BinaryExpression(node)
        else:
            left, right = self.visit(node.lhs)[0], self.visit(node.rhs)[0]
            value, kind = math.pow(left, right) if node.op.name == "**" else left % right, types.Float(const=True)
            if isinstance(left, int) and isinstance(right, int) and right >= 0:
                value, kind = round(value), types.Int(const=True)
        if isinstance(value, int) and value.bit_length() > MAX_BITS:
            raise ConversionError("an integer is too large")
        return value, kind


class _Converter(ConvertVisitor):
    def __init__(self) -> None:
        super().__init__()
        self._sizes: dict[str, int] = {}
        self._depths: dict[str, int] = {}
        self._builders: dict[str, tuple[Callable[..., Gate], int]] = {}
        self._operations = 0

    def visit(self, node: Any, context: Any = None) -> Any:
        line = _line(node)
        if type(node) in _UNSUPPORTED:
            raise LineError(line, _UNSUPPORTED[type(node)])
        try:
            check_gates(line, self._operations + self._size([node], context))
            self._operations += 1
            return super().visit(node, context)
        except LineError:
            raise
        except IndexError:
            raise LineError(line, "an index is out of range") from None
        except RecursionError:
            raise LineError(line, "nested too deeply") from None
        except Exception as error:  # the importer assumes a valid program, so anything may come out of it
            raise LineError(line, re.sub(r"^\d+,\d+: ", "", str(getattr(error, "message", error)))) from None

    def _size(self, statements: Iterable[Any], context: State) -> int:
        """How many operations the statements expand to, as far as can be told without running them."""
        size = 0
        for node in statements:
            if isinstance(node, ast.ForInLoop):
                repeats = 1
                with suppress(ConversionError):  # its range may depend on an outer loop's variable
                    repeats = len(self._loop_values(node, context)[: MAX_GATES + 1])
                size += repeats * (1 + self._size(node.block, context))
            elif isinstance(node, ast.BranchingStatement):
                size += 1 + self._size([*node.if_block, *node.else_block], context)
            elif isinstance(node, ast.QuantumGate) and node.name.name in self._sizes:
                controls = sum(modifier.modifier.name.endswith("ctrl") for modifier in node.modifiers)
                size += self._sizes[node.name.name] * _CONTROL_COST**controls
            else:
                size += 1
        return size

    def _resolve_generic(self, node: Any, context: State, strict: bool) -> tuple[Any, Any]:
        return _Resolver(context, strict).resolve(node)

    def _resolve_qarg(self, node: Any, context: State) -> Any:
        qubits = super()._resolve_qarg(node, context)
        self._operations += 0 if isinstance(qubits, Qubit) else len(qubits)
        return qubits

    def _broadcast_gate(self, arguments: Any, node: Any) -> Any:
        rows = list(super()._broadcast_gate(arguments, node))
        if isinstance(node, ast.QuantumGate):
            self._operations += (len(rows) - 1) * (self._sizes.get(node.name.name, 1) - 1)
        check_gates(_line(node), self._operations)
        return iter(rows)

    def _resolve_condition(self, node: Any, context: State) -> Any:
        operator = node.op.name if isinstance(node, ast.UnaryExpression | ast.BinaryExpression) else None
        if operator in ("!", "~"):
            return expr.logic_not(self._resolve_condition(node.expression, context))
        if operator in ("&&", "||"):
            join = expr.logic_and if operator == "&&" else expr.logic_or
            return join(self._resolve_condition(node.lhs, context), self._resolve_condition(node.rhs, context))
        if operator not in ("==", "!=", None):
            raise ConversionError(f"a condition can use ==, !=, !, && and ||, but not {operator}")
        sides = [
            side.argument if isinstance(side, ast.Cast) else side
            for side in ([node.lhs, node.rhs] if operator else [node])
        ]
        values = [self._resolve_generic(side, context, strict=True)[0] for side in sides]
        bits, value = sorted(values, key=lambda side: isinstance(side, int)) if operator else (values[0], 0)
        bits = list(bits) if isinstance(bits, ClassicalRegister | list | tuple) else [bits]
        if not (bits and all(isinstance(bit, Clbit) for bit in bits) and isinstance(value, int)):
            raise ConversionError("a condition must compare a bit or a register with an integer")
        if not 0 <= value < 1 << len(bits):
            raise ConversionError(f"{len(bits)} bit(s) can never equal {value}")
        tests = [expr.lift(bit) if value >> place & 1 else expr.logic_not(bit) for place, bit in enumerate(bits)]
        while len(tests) > 1:  # a balanced tree, so that a wide register does not nest deeply
            tests = [*tests[2:], expr.logic_and(*tests[:2])]
        return tests[0] if operator == "==" else expr.logic_not(tests[0])

    def _apply_gate_modifier(self, modifier: Any, gate: Gate, context: State) -> Gate:
        line = _line(modifier)
        if modifier.modifier.name == "pow":
            check_limit(line, gate.num_qubits, _MAX_POWER_QUBITS, "qubits under 'pow'")
        elif modifier.modifier.name != "inv":
            controls = 1 if modifier.argument is None else self._resolve_constant_int(modifier.argument, context)
            check_limit(line, gate.num_qubits + controls, _MAX_CONTROLLED_QUBITS, "qubits in a controlled gate")
            state = (1 << controls) - 1 if modifier.modifier.name == "ctrl" else 0
            return gate.control(controls, ctrl_state=state, annotated=False)
        return super()._apply_gate_modifier(modifier, gate, context)

    def _check_width(self, node: Any, size: Any, context: State, held: int, what: str) -> None:
        width = 1 if size is None else self._resolve_constant_int(size, context)
        check_limit(_line(node), held + width, MAX_BITS, what)

    def visit_QubitDeclaration(self, node: Any, context: State) -> State:
        self._check_width(node, node.size, context, context.circuit.num_qubits, "qubits")
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: Any, context: State) -> State:
        # Assignments are not supported, so a number that is given a value keeps it.
        if isinstance(node.type, ast.IntType | ast.UintType | ast.FloatType | ast.AngleType) and node.init_expression:
            return self.visit_ConstantDeclaration(node, context)
        if isinstance(node.type, ast.BitType):
            self._check_width(node, node.type.size, context, context.circuit.num_clbits, "classical bits")
        return super().visit_ClassicalDeclaration(node, context)

    def visit_ConstantDeclaration(self, node: Any, context: State) -> State:
        value = self._resolve_constant_float(node.init_expression, context)
        is_integer = isinstance(node.type, ast.IntType | ast.UintType)
        _bind(node.identifier.name, int(value) if is_integer else float(value), node, context)
        return context

    def visit_IODeclaration(self, node: Any, context: State) -> State:
        if node.io_identifier.name == "input":
            raise ConversionError(f"the input {node.identifier.name!r} has no value; declare it as a const")
        declaration = ast.ClassicalDeclaration(node.type, node.identifier, None)
        declaration.span = node.span
        return self.visit_ClassicalDeclaration(declaration, context)

    def visit_AliasStatement(self, node: Any, context: State) -> State:
        bits, kind = self._resolve_generic(node.value, context, strict=True)
        if not isinstance(bits, Qubit | Clbit):
            check_limit(_line(node), len(bits), MAX_BITS, "bits in an alias")
        context.symbol_table.insert(Symbol(node.target.name, bits, kind, context.scope, node))
        return context

    def _loop_values(self, node: Any, context: State) -> Sequence[int]:
        values, kind = self._resolve_generic(node.set_declaration, context, strict=True)
        if isinstance(kind, types.Sequence):
            return values
        if not isinstance(kind, types.Range) or values.start is None or values.stop is None:
            raise ConversionError("a for loop needs a set of integers, or a range with a start and an end")
        return range(values.start, values.stop, 1 if values.step is None else values.step)

    def visit_ForInLoop(self, node: Any, context: State) -> State:
        for value in self._loop_values(node, context):
            self._operations += 1
            with LocalScope(context) as inner:
                _bind(node.identifier.name, value, node, inner)
                for statement in node.block:
                    self.visit(statement, inner)
        return context

    def visit_Box(self, node: Any, context: State) -> State:
        with LocalScope(context) as inner:
            for statement in node.body:
                self.visit(statement, inner)
        return context

    def visit_QuantumGateDefinition(self, node: Any, context: State) -> State:
        name, depth = node.name.name, 1
        for call in _gate_calls(node.body):
            if call.name.name not in self._sizes and not _library_gate(call.name.name):
                raise LineError(_line(call), f"gate {call.name.name!r} is not defined")
            if call.name.name == name:
                raise LineError(_line(call), f"gate {name!r} calls itself")
            depth = max(depth, self._depths.get(call.name.name, 0) + 1)
        check_nesting(_line(node), depth)
        self._sizes[name], self._depths[name] = 1 + self._size(node.body, context), depth
        check_gates(_line(node), self._sizes[name])
        build = partial(self._defined_gate, node, context.symbol_table[0].symbols)
        self._builders[name] = build, len(node.arguments)
        return self._define_gate(name, build, len(node.arguments), len(node.qubits), node, context)

    def _defined_gate(self, node: Any, global_symbols: dict[str, Symbol], *angles: float) -> Gate:
        # A state of its own, so that the body sees the globals and none of its caller's names.
        state = State()
        state.symbol_table.push(SymbolTable(Scope.GLOBAL, global_symbols))
        with GateScope(state) as inner:
            for argument, angle in zip(node.arguments, angles, strict=True):
                _bind(argument.name, float(angle), node, inner)
            for argument in node.qubits:
                inner.circuit.add_bits([qubit := Qubit()])
                inner.symbol_table.insert(Symbol(argument.name, qubit, types.Qubit(), Scope.GATE, node))
            for statement in node.body:
                self.visit(statement, inner)
        # Qiskit knows gates by name, and would take the file's own `swap` for the library's.
        gate = Gate(f"defined_{node.name.name}", len(node.qubits), [])
        gate.definition = inner.circuit
        return gate

    def visit_QuantumGate(self, node: Any, context: State) -> State:
        name = node.name.name
        if node.duration is not None:
            raise ConversionError("a gate cannot be given a duration")
        if name in self._builders:
            build, wanted = self._builders[name]
        elif known := _library_gate(name):
            build, wanted = known.constructor, known.num_params
        else:
            raise ConversionError(f"gate {name!r} is not defined")
        if len(node.arguments) != wanted:
            raise ConversionError(f"{name!r} takes {wanted} angle(s), got {len(node.arguments)}")
        angles = [float(self._resolve_angle(argument, context)) for argument in node.arguments]
        if not all(map(math.isfinite, angles)):
            raise ConversionError(f"an angle of {name!r} is not a finite number")
        gate = build(*angles)
        for modifier in reversed(node.modifiers):
            gate = self._apply_gate_modifier(modifier, gate, context)
        if len(node.qubits) != gate.num_qubits:
            raise ConversionError(f"{name!r} takes {gate.num_qubits} qubit(s) here, got {len(node.qubits)}")
        for qubits in self._broadcast_gate([self._resolve_qarg(qubit, context) for qubit in node.qubits], node):
            context.circuit.append(gate, qubits, copy=False)
        return context


def _library_gate(name: str) -> qasm2.CustomInstruction | None:
    return _LIBRARY.get(_SYNONYMS.get(name, name))


def _gate_calls(statements: Iterable[Any]) -> Iterable[Any]:
    for node in statements:
        if isinstance(node, ast.QuantumGate):
            yield node
        elif isinstance(node, ast.ForInLoop):
            yield from _gate_calls(node.block)
        elif not isinstance(node, ast.QuantumPhase | ast.QuantumBarrier):
            raise LineError(_line(node), "a gate definition can only hold gates and for loops")


def _bind(name: str, value: float, node: Any, context: State) -> None:
    kind = types.Int(const=True) if isinstance(value, int) else types.Float(const=True)
    context.symbol_table.insert(Symbol(name, value, kind, context.scope, node))
