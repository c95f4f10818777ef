"""OpenQASM 3 through Qiskit's importer, extended to what people write.

The importer alone has no constants or functions, cannot index by a loop variable, refuses `c[0] == 1`, and binds a
defined gate's angles in alphabetical order. Evaluating loops and gate bodies with plain numbers mends all of that.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode, Token  # type: ignore[import-untyped]
from antlr4.error.ErrorListener import ErrorListener  # type: ignore[import-untyped]
from antlr4.error.Errors import ParseCancellationException  # type: ignore[import-untyped]
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import ClassicalRegister, Clbit, Gate, Qubit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.expression import ValueResolver
from qiskit_qasm3_import.state import GateScope, LocalScope, State, SymbolTable

from qga.circuit.angles import check_angle
from qga.circuit.limits import MAX_BITS, MAX_GATES
from qga.circuit.qasm_source import LineError, check_gates, check_limit
from qga.circuit.qasm_survey import check_modifiers
from qga.errors import quoted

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
    ast.ClassicalAssignment: "only a measurement can be assigned",
    ast.ExpressionStatement: "this is no statement; a gate needs its qubits",
}


def load(text: str) -> tuple[QuantumCircuit, list[int]]:
    """The circuit, and the line of each of its instructions."""
    converter, state = _Converter(), State()
    lines: list[int] = []
    for statement in _parse(text):
        converter.visit(statement, state)
        lines += [_line(statement)] * (len(state.circuit.data) - len(lines))
    return state.circuit, lines


def _parse(text: str) -> Iterator[Any]:
    """The reference parser, a statement at a time: its trees are large, and an early fault need not wait."""
    lexer = qasm3Lexer(InputStream(text))
    lexer.removeErrorListeners()
    lexer.addErrorListener(_StrayCharacter())
    tokens = CommonTokenStream(lexer)
    parser, visitor = qasm3Parser(tokens), QASMNodeVisitor()
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    with visitor._push_context(qasm3Parser.ProgramContext(parser)):
        while (first := tokens.LT(1)).type != Token.EOF:
            try:
                yield visitor.visit(_next_tree(parser, first))
            except QASM3ParsingError as error:
                line = getattr(error, "line", None) or first.line
                raise LineError(line, re.sub(r"^L\d+:C\d+: ", "", str(error))) from None
            except RecursionError:
                raise LineError(first.line, "nested too deeply") from None
            except ValueError:  # from Python's limit on the digits of an integer
                raise LineError(first.line, "a number is too long") from None


def _next_tree(parser: Any, first: Any) -> Any:
    # SLL is ten times faster, but only the full mode can tell that a statement is wrong.
    for parser._interp.predictionMode in (PredictionMode.SLL, PredictionMode.LL):
        parser.getTokenStream().seek(first.tokenIndex)
        try:
            return parser.statementOrScope()
        except ParseCancellationException as error:
            token = error.args[0].offendingToken
    raise LineError(
        token.line, f"syntax error at {'the end of the file' if token.type == Token.EOF else quoted(token.text)}"
    )


class _StrayCharacter(ErrorListener):
    def syntaxError(self, lexer: object, symbol: object, line: int, column: int, message: str, error: object) -> None:
        raise LineError(line, message.replace("token recognition error at:", "syntax error at"))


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

    def _index_collection(self, bits: Any, kind: Any, indexer: Any, base: Any) -> tuple[Any, Any]:
        """The importer slices as Python does, which clips a range and makes `q[0:-1]` and `q[2:-1:0]` empty."""
        span = indexer[0] if isinstance(indexer, list) and len(indexer) == 1 else None
        if not (isinstance(span, ast.RangeDefinition) and isinstance(kind, types.BitArray | types.QubitArray)):
            return super()._index_collection(bits, kind, indexer, base)
        step = 1 if span.step is None else self.visit(span.step)[0]
        places, direction = range(len(bits)), 1 if step > 0 else -1
        first, last = (
            places[default if end is None else self.visit(end)[0]]
            for end, default in zip((span.start, span.end), (0, -1)[::direction], strict=True)
        )
        chosen = [bits[place] for place in range(first, last + direction, step)]
        return chosen, type(kind)(len(chosen))


class _Converter(ConvertVisitor):
    """The survey has applied the limits. They are checked again as the work is done, for what it could not evaluate."""

    def __init__(self) -> None:
        super().__init__()
        self._builders: dict[str, tuple[Callable[..., Gate], int]] = {}
        self._operations = 0

    def visit(self, node: Any, context: Any = None) -> Any:
        line = _line(node)
        if type(node) in _UNSUPPORTED:
            raise LineError(line, _UNSUPPORTED[type(node)])
        try:
            self._spend(node, 1)
            return super().visit(node, context)
        except LineError:
            raise
        except OverflowError:
            raise LineError(line, "a number is too large") from None
        except IndexError:
            raise LineError(line, "an index is out of range") from None
        except RecursionError:
            raise LineError(line, "nested too deeply") from None
        except Exception as error:  # the importer assumes a valid program, so anything may come out of it
            raise LineError(line, re.sub(r"^\d+,\d+: ", "", str(getattr(error, "message", error)))) from None

    def _spend(self, node: Any, operations: int) -> None:
        self._operations += operations
        check_gates(_line(node), self._operations // 2)  # the survey does not count a declaration or an `if`

    def _resolve_generic(self, node: Any, context: State, strict: bool) -> tuple[Any, Any]:
        return _Resolver(context, strict).resolve(node)

    def _resolve_qarg(self, node: Any, context: State) -> Any:
        qubits = super()._resolve_qarg(node, context)
        if not isinstance(qubits, Qubit):
            self._spend(node, len(qubits) // 2)
        return qubits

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

    def _modifiers(self, node: Any, width: int, context: State) -> tuple[str, list[float]]:
        """The bit that each control must hold, and the powers from the innermost out. The two commute."""
        runs, powers = [], []
        for modifier in node.modifiers:
            name, argument = modifier.modifier.name, modifier.argument
            if name.endswith("ctrl"):
                count = 1 if argument is None else self._resolve_constant_int(argument, context)
                if count < 1:
                    raise ConversionError(f"{name!r} needs at least one control, got {count}")
                runs.append(("1" if name == "ctrl" else "0", count))
            else:
                powers.append(-1.0 if name == "inv" else float(self._resolve_constant_float(argument, context)))
        if any(map(math.isnan, powers)):
            raise ConversionError("a power is not a number")
        check_modifiers(_line(node), width, sum(count for _, count in runs), powers)
        return "".join(bit * count for bit, count in runs), powers[::-1]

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
        values = self._loop_values(node, context)[: 2 * MAX_GATES + 2]
        self._spend(node, len(values))
        for value in values:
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
        name = node.name.name
        for call in _gate_calls(node.body):
            if call.name.name not in self._builders and not _library_gate(call.name.name):
                raise LineError(_line(call), f"gate {call.name.name!r} is not defined")
            if call.name.name == name:
                raise LineError(_line(call), f"gate {name!r} calls itself")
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
        gate = build(*(self._angle(argument, name, context) for argument in node.arguments))
        controls, powers = self._modifiers(node, gate.num_qubits, context)
        for power in powers:
            gate = gate.inverse() if power == -1 else gate.power(int(power) if power.is_integer() else power)
        return self._append(node, name, gate, controls, context)

    def visit_QuantumPhase(self, node: Any, context: State) -> State:
        controls, powers = self._modifiers(node, 0, context)
        angle = self._angle(node.argument, "gphase", context) * math.prod(powers)
        if controls:
            return self._append(node, "gphase", GlobalPhaseGate(angle), controls, context)
        context.circuit.global_phase += angle
        return context

    def _angle(self, node: Any, name: str, context: State) -> float:
        check_angle(angle := float(self._resolve_angle(node, context)), f"an angle of {name!r}")
        return angle

    def _append(self, node: Any, name: str, gate: Gate, controls: str, context: State) -> State:
        if len(node.qubits) != (width := len(controls) + gate.num_qubits):
            raise ConversionError(f"{name!r} takes {width} qubit(s) here, got {len(node.qubits)}")
        if controls:  # all at once, since controlling what is already controlled multiplies the gates
            gate = gate.control(len(controls), ctrl_state=controls[::-1], annotated=False)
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
