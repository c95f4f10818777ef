"""Reading OpenQASM 3 as its specification defines it.

The classical part of a program is run here, with loops, branches and subroutines followed as they come. What is left
is the gates, and the conditions that wait for a measurement.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit

from qga.circuit.limits import MAX_GATES
from qga.formats.qasm.source import LineError, check_gates
from qga.formats.qasm.version3.assembly import Assembly, Branch, StepBlock
from qga.formats.qasm.version3.expressions import Evaluator
from qga.formats.qasm.version3.instructions import Recorder
from qga.formats.qasm.version3.operators import FUNCTIONS, binary, unary
from qga.formats.qasm.version3.parsing import line_of, statements
from qga.formats.qasm.version3.progress import Jump, ReadingState
from qga.formats.qasm.version3.storage import Group, Location, as_group, is_array, read
from qga.formats.qasm.version3.values import BOOL, INT, Operand, Value, apply, cast, integer
from qga.formats.qasm.version3.variables import Variables
from qga.support.errors import InputError, Note


def load(
    text: str, locate: Callable[[int, str], str] | None = None, *, timed: bool = False
) -> tuple[QuantumCircuit, list[int]]:
    """Read a program. Whatever the user should be told about it is a warning of class `Note`.

    Args:
        text: The program, as `ProgramText.text` has it.
        locate: Puts the file and the line before a note, as `ProgramText.located` does.
        timed: Whether the circuit is to be played. A duration in `dt` is then refused, and a box without a duration
            gets a barrier on each side.

    Returns:
        The circuit, and the line of each of its instructions.
    """
    progress = ReadingState()
    locate = locate or (lambda line, phrase: phrase)
    result = _Interpreter(progress, locate, timed).read(text)
    for line, remark in sorted(progress.remarks.values()):
        warnings.warn(locate(line, remark), Note, stacklevel=2)
    return result


class _Interpreter:
    def __init__(self, progress: ReadingState, locate: Callable[[int, str], str], timed: bool) -> None:
        self._progress = progress
        self._assembly = Assembly(progress, locate, timed=timed)
        self._evaluator = Evaluator(progress, self._act, self._assembly.physical_qubit)
        self._variables = Variables(progress, self._evaluator)
        self._recorder = Recorder(progress, self._evaluator, self._run)
        self._subroutines: dict[str, Any] = {}
        # By the name of the node's class, since older parsers lack some of the classes.
        self._handlers: dict[str, Callable[[Any], None]] = {
            "AliasStatement": self._alias,
            "Box": self._recorder.box,
            "BranchingStatement": self._if,
            "BreakStatement": partial(self._jump, "break"),
            "CalibrationGrammarDeclaration": lambda node: None,
            "ClassicalAssignment": self._assign,
            "ClassicalDeclaration": self._declare,
            "CompoundStatement": lambda node: self._run_in_scope(node.statements),
            "ConstantDeclaration": self._declare,
            "ContinueStatement": partial(self._jump, "continue"),
            "DelayInstruction": self._recorder.delay,
            "EndStatement": partial(self._jump, "end"),
            "ExpressionStatement": self._evaluate,
            "ExternDeclaration": self._define_subroutine,
            "ForInLoop": self._for,
            "IODeclaration": self._declare,
            "Pragma": self._pragma,
            "QuantumBarrier": self._recorder.barrier,
            "QuantumGate": self._recorder.gate,
            "QuantumGateDefinition": self._recorder.define_gate,
            "QuantumMeasurementStatement": self._measure,
            "QuantumNop": self._recorder.nop,
            "QuantumPhase": self._recorder.gate,
            "QuantumReset": self._recorder.reset,
            "QubitDeclaration": self._declare_qubits,
            "ReturnStatement": partial(self._jump, "return"),
            "SubroutineDefinition": self._define_subroutine,
            "SwitchStatement": self._switch,
            "WhileLoop": self._while,
        }

    def read(self, text: str) -> tuple[QuantumCircuit, list[int]]:
        with suppress(Jump):  # only `end` gets this far
            self._run(statements(text))
        return self._assembly.finish(self._recorder.block)

    def _run(self, nodes: Iterable[Any]) -> None:
        for node in nodes:
            with self._progress.at(line_of(node)):
                if getattr(node, "annotations", None):
                    self._progress.remark("annotation", "annotations are ignored")
                self._progress.spend(1)
                self._handlers.get(type(node).__name__, self._refuse)(node)

    def _run_in_scope(self, nodes: Iterable[Any]) -> None:
        with self._evaluator.scope():
            self._run(nodes)

    def _refuse(self, node: Any) -> None:
        if isinstance(node, ast.CalibrationStatement | ast.CalibrationDefinition):
            raise InputError("'cal' and 'defcal' are not supported: gates are played as the device is calibrated")
        raise InputError("this kind of statement is not supported")

    def _pragma(self, node: Any) -> None:
        self._progress.remark("pragma", "pragmas are ignored")

    def _declare_qubits(self, node: Any) -> None:
        name = node.qubit.name
        size = None if node.size is None else self._evaluator.size(node.size, "qubits", may_be_empty=True)
        self._evaluator.require_new(name)
        self._evaluator.declare(name, self._assembly.declare_qubits(name, size))

    def _declare(self, node: Any) -> None:
        name = node.identifier.name
        if isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input":
            raise InputError(f"the input {name!r} has no value; declare it as a const")
        if isinstance(node, ast.IODeclaration) and not isinstance(node.type, ast.BitType):
            self._progress.remark("output", f"the output {name!r} is not reported, since outcomes hold only bits")
        self._evaluator.require_new(name)
        is_constant = isinstance(node, ast.ConstantDeclaration)
        place = self._variables.new(name, node.type)
        if isinstance(node.type, ast.BitType) and self._evaluator.is_global and not is_constant:
            self._assembly.declare_bits(name, place)
        if getattr(node, "init_expression", None) is not None:
            self._variables.assign(place, node.init_expression)
        if is_constant:
            self._variables.make_constant(place)
        self._evaluator.declare(name, place)

    def _alias(self, node: Any) -> None:
        self._evaluator.declare(node.target.name, self._evaluator.place(node.value))

    def _assign(self, node: Any) -> None:
        self._variables.assign(self._evaluator.place(node.lvalue), node.rvalue, node.op.name.removesuffix("="))

    def _measure(self, node: Any) -> None:
        if node.target is not None:
            self._variables.assign(self._evaluator.place(node.target), node.measure)
        elif isinstance(node.measure, ast.QuantumMeasurement):
            self._recorder.measure(node.measure, is_discarded=True)
        else:
            self._evaluator.value(node.measure)

    def _evaluate(self, node: Any) -> None:
        expression = node.expression
        is_call = isinstance(expression, ast.FunctionCall)
        name = getattr(expression.name if is_call else expression, "name", None)
        if is_call and name in self._subroutines:
            self._call(expression)
        elif name in self._recorder.gates:
            raise InputError("this is no statement; a gate needs its qubits")
        else:
            self._evaluator.value(expression)

    def _if(self, node: Any) -> None:
        self._branch(self._evaluator.value(node.condition), node.if_block, node.else_block)

    def _branch(self, condition: Operand, if_true: Iterable[Any], if_false: Iterable[Any] = ()) -> None:
        if isinstance(condition, Value):
            self._run_in_scope(if_true if cast(BOOL, condition).number else if_false)
            return
        branch = Branch(self._progress.line, condition, StepBlock(), StepBlock())
        self._recorder.block.steps.append(branch)
        self._variables.branch_depth += 1
        for block, nodes in ((branch.if_true, if_true), (branch.if_false, if_false)):
            try:
                with self._recorder.recording(block, is_conditional=True):
                    self._run_in_scope(nodes)
            except Jump as jump:
                cause = f"{jump.keyword!r} cannot depend on a measurement: the pulses must have a fixed length"
                raise LineError(jump.line, cause) from None
        self._variables.branch_depth -= 1

    def _switch(self, node: Any) -> None:
        target = self._evaluator.value(node.target)
        if isinstance(target, Value):
            integer(target)
        cases = [([self._evaluator.integer(label) for label in labels], body) for labels, body in node.cases]
        labels = [label for case_labels, _ in cases for label in case_labels]
        if len(set(labels)) < len(labels):
            raise InputError("two cases of this switch have the same value")
        for case_labels, body in cases:
            self._branch(_is_among(target, case_labels), body.statements)
        if node.default is not None:
            self._branch(apply("!", partial(unary, "!"), _is_among(target, labels)), node.default.statements)

    def _for(self, node: Any) -> None:
        name = node.identifier.name
        for value in self._loop_values(node.set_declaration):
            with self._evaluator.scope():
                self._evaluator.declare(name, self._variables.bind(name, node.type, value))
                if not self._turn(node.block):
                    break

    def _loop_values(self, node: Any) -> Iterable[Operand]:
        if isinstance(node, ast.RangeDefinition):
            numbers = self._evaluator.range(node)
            # So that a range which is far too long is refused before its first iteration.
            check_gates(self._progress.line, len(numbers[: MAX_GATES + 1]))
            return (Value(INT, number) for number in numbers)
        if isinstance(node, ast.DiscreteSet):
            return [self._evaluator.value(each) for each in node.values]
        return [read(member) for member in as_group(self._evaluator.place(node)).members]

    def _while(self, node: Any) -> None:
        while True:
            condition = self._evaluator.value(node.while_condition)
            if not isinstance(condition, Value):
                raise InputError("a while loop cannot depend on a measurement: the pulses must have a fixed length")
            if not (cast(BOOL, condition).number and self._turn(node.block)):
                break

    def _turn(self, body: Iterable[Any]) -> bool:
        """Run a loop's body once, and tell whether the loop goes on."""
        self._progress.spend(1)
        try:
            self._run_in_scope(body)
        except Jump as jump:
            if jump.keyword not in ("break", "continue"):
                raise
            return jump.keyword == "continue"
        return True

    def _jump(self, keyword: str, node: Any) -> None:
        expression = getattr(node, "expression", None)
        raise Jump(keyword, self._progress.line, None if expression is None else self._evaluator.value(expression))

    def _define_subroutine(self, node: Any) -> None:
        name = node.name.name
        if name in self._subroutines or name in FUNCTIONS:
            raise InputError(f"{name!r} is already defined")
        self._subroutines[name] = node

    def _act(self, node: Any) -> Operand:
        if isinstance(node, ast.QuantumMeasurement):
            return self._recorder.measure(node)
        result = self._call(node)
        if result is None:
            raise InputError(f"{node.name.name!r} returns no value")
        return result

    def _call(self, node: Any) -> Operand | None:
        name = node.name.name
        subroutine = self._subroutines.get(name)
        if subroutine is None:
            raise InputError(f"unknown function {name!r}")
        if isinstance(subroutine, ast.ExternDeclaration):
            raise InputError(f"the extern function {name!r} has no definition to run")
        if len(node.arguments) != len(subroutine.arguments):
            raise InputError(f"{name!r} takes {len(subroutine.arguments)} argument(s), got {len(node.arguments)}")
        self._progress.spend(1)
        arguments = list(self._arguments(subroutine.arguments, node.arguments))
        with self._evaluator.scope(of_call=True):
            for parameter, argument in zip(subroutine.arguments, arguments, strict=True):
                self._evaluator.declare(parameter.name.name, self._bound(parameter, argument))
            result = self._result_of(subroutine.body)
        if result is None or subroutine.return_type is None:
            return None
        with self._evaluator.scope(of_call=True):
            return read(self._variables.bind(name, subroutine.return_type, result))

    def _arguments(self, parameters: Iterable[Any], nodes: Iterable[Any]) -> Iterator[Any]:
        """Qubits and arrays are passed by reference, and all else by value."""
        for parameter, node in zip(parameters, nodes, strict=True):
            if isinstance(parameter, ast.QuantumArgument):
                yield self._evaluator.qubits(node)
            elif isinstance(parameter.type, ast.ArrayReferenceType):
                yield self._evaluator.place(node)
            else:
                yield self._evaluator.value(node, wants_real=isinstance(parameter.type, ast.FloatType | ast.AngleType))

    def _bound(self, parameter: Any, argument: Any) -> Location:
        name = parameter.name.name
        if isinstance(parameter, ast.QuantumArgument):
            qubits = as_group(argument).members
            wanted = 1 if parameter.size is None else self._evaluator.integer(parameter.size)
            if len(qubits) != wanted:
                raise InputError(f"the argument {name!r} takes {wanted} qubit(s), got {len(qubits)}")
            return qubits[0] if parameter.size is None else Group("qubit", qubits)
        if not isinstance(parameter.type, ast.ArrayReferenceType):
            return self._variables.bind(name, parameter.type, argument)
        if not is_array(argument):
            raise InputError(f"the argument {name!r} takes an array")
        return argument

    def _result_of(self, body: Iterable[Any]) -> Operand | None:
        try:
            self._run(body)
        except Jump as jump:
            if jump.keyword != "return":
                raise
            return jump.value
        return None


def _is_among(target: Operand, labels: list[int]) -> Operand:
    if len(labels) <= 1:
        return apply("==", partial(binary, "=="), target, Value(INT, labels[0])) if labels else Value(BOOL, 0)
    middle = len(labels) // 2
    return apply("||", partial(binary, "||"), _is_among(target, labels[:middle]), _is_among(target, labels[middle:]))
