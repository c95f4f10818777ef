"""Writing out the loops, boxes and sub-circuits of a Qiskit circuit. Importing this module imports Qiskit.

An operation is told by its type. Its name means nothing, since a sub-circuit may have any.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import repeat
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Measure,
    Operation,
    Parameter,
    ParameterExpression,
    Reset,
    Store,
    SwitchCaseOp,
)
from qiskit.circuit.classical import expr, types
from qiskit.exceptions import QiskitError

from qga.circuit.limits import MAX_GATES
from qga.circuit.qiskit_order import wires_of as wires_of
from qga.support.errors import InputError

IDLE = (Barrier, Delay)
PRIMITIVES = (Measure, Reset, *IDLE)
CLASSICAL = (ControlFlowOp, BreakLoopOp, ContinueLoopOp, Store)


def as_quantum_circuit(source: Any) -> QuantumCircuit:
    """A circuit as it is, or else a circuit of one gate, `Clifford`, `Pauli` or `Operator`."""
    if isinstance(source, QuantumCircuit):
        return source
    try:
        operation = source if isinstance(source, Operation) else source.to_instruction()
    except (QiskitError, ValueError) as error:
        raise InputError(f"the {type(source).__name__} is no gate: {getattr(error, 'message', error)}") from None
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits, copy=False)
    return circuit


def is_sub_circuit(operation: Operation) -> bool:
    """Whether it is made of other operations, which need not be gates."""
    if not isinstance(operation, Instruction) or isinstance(operation, (Gate, *PRIMITIVES, *CLASSICAL)):
        return False
    return operation.definition is not None


def number(value: Any) -> float:
    """A parameter of an operation, which must be bound."""
    if isinstance(value, ParameterExpression) and value.parameters:
        name = min(parameter.name for parameter in value.parameters)
        raise InputError(f"the parameter {name!r} has no value; use assign_parameters")
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"the parameter {value} is not a real number") from None


def empty_like(circuit: QuantumCircuit) -> QuantumCircuit:
    """The bits, registers and global phase alone. Qiskit's own copy also has the layout and the variables."""
    _ = circuit.data  # a blueprint circuit is built when this is first read
    return QuantumCircuit(
        list(circuit.qubits),
        list(circuit.clbits),
        *circuit.qregs,
        *circuit.cregs,
        name=circuit.name,
        global_phase=circuit.global_phase,
    )


class Unroller:
    """Leaves gates, primitives, `if`, boxes that have a duration, and what cannot be written out, such as `while`.

    Args:
        open_gate: Gives the circuit to put in a gate's place, or None to keep the gate.
        timed: Whether a box that has a duration stays a box.
    """

    def __init__(
        self,
        open_gate: Callable[[Operation], QuantumCircuit | None] = lambda gate: None,
        *,
        timed: bool = True,
    ) -> None:
        self._open_gate = open_gate
        self._timed = timed
        self.count = 0

    def spend(self, operations: int) -> None:
        """Count operations towards the limit."""
        self.count += operations
        # A file's conditional gate counts once there and twice here, and a definition counts beside its gates.
        if self.count > 4 * MAX_GATES:
            raise InputError(f"the circuit has more than the limit of {MAX_GATES:,} operations once loops are unrolled")

    def unrolled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit on the same bits that does the same, global phase included."""
        result = empty_like(circuit)
        for step in circuit.data:
            self._add(step, result)
        return result

    def _add(self, step: CircuitInstruction, result: QuantumCircuit) -> None:
        self.spend(1)
        operation = step.operation
        if isinstance(operation, ForLoopOp):
            self._add_loop(step, result)
        elif isinstance(operation, SwitchCaseOp):
            _inline(self.unrolled(_as_branches(step, result)), step.qubits, result.clbits, result)
        elif isinstance(operation, BoxOp) and (operation.duration is None or not self._timed):
            _inline(self.unrolled(operation.body), step.qubits, step.clbits, result)
        elif isinstance(operation, BoxOp | IfElseOp):
            blocks = [self.unrolled(block) for block in operation.blocks]
            result._append(step.replace(operation=operation.replace_blocks(blocks)))
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            raise InputError("'break' and 'continue' cannot be used: the pulses must have a fixed length")
        elif is_sub_circuit(operation):
            _inline(self.unrolled(operation.definition), step.qubits, step.clbits, result)
        elif isinstance(operation, PRIMITIVES + CLASSICAL) or (opened := self._open_gate(operation)) is None:
            result._append(step)
        else:
            _inline(opened, step.qubits, step.clbits, result)

    def _add_loop(self, step: CircuitInstruction, result: QuantumCircuit) -> None:
        values, variable, body = step.operation.params
        iterations: Iterator[QuantumCircuit]
        if isinstance(variable, Parameter) and variable in body.parameters:
            self.spend(len(values))
            iterations = (self.unrolled(body.assign_parameters({variable: value})) for value in values)
        elif values:
            before = self.count
            iterations = repeat(self.unrolled(body), len(values))
            self.spend(len(values) + (len(values) - 1) * (self.count - before))
        else:
            return
        for iteration in iterations:
            _inline(iteration, step.qubits, step.clbits, result)


def _inline(inner: QuantumCircuit, qubits: Sequence[Any], clbits: Sequence[Any], outer: QuantumCircuit) -> None:
    outer.compose(inner, list(qubits), list(clbits), inplace=True, copy=False)


def _as_branches(step: CircuitInstruction, outer: QuantumCircuit) -> QuantumCircuit:
    """A switch as a chain of `if` and `else`, on its own qubits and all the classical bits of `outer`."""
    blank = QuantumCircuit(list(step.qubits), list(outer.clbits), *outer.cregs)
    target = expr.lift(step.operation.target)
    chain = blank
    for values, body in reversed(list(step.operation.cases_specifier())):
        case = blank.copy()
        _inline(body, step.qubits, step.clbits, case)
        if CASE_DEFAULT in values:
            chain = case
            continue
        test = reduce(expr.logic_or, (_equals(target, int(value)) for value in values))
        otherwise = chain
        chain = blank.copy()
        chain.append(IfElseOp(test, case, otherwise), chain.qubits, chain.clbits, copy=False)
    return chain


def _equals(target: expr.Expr, value: int) -> expr.Expr:
    if target.type == types.Bool():
        return target if value else expr.logic_not(target)
    return expr.equal(target, value)
