"""Recording the quantum instructions of an OpenQASM 3 program, and defining its gates."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Qubit, Reset

from qga.circuit.angles import check_angle
from qga.formats.qasm.source import LineError
from qga.formats.qasm.version3.assembly import BoxStep, GateStep, StepBlock, WaitStep, definition_of
from qga.formats.qasm.version3.expressions import Evaluator
from qga.formats.qasm.version3.gates import LIBRARY, GateFamily, Unitary, defined_gate, modified
from qga.formats.qasm.version3.parsing import line_of
from qga.formats.qasm.version3.progress import ReadingState
from qga.formats.qasm.version3.storage import Group, Variable, leaves, register_of
from qga.formats.qasm.version3.values import DURATION, FLOAT, MeasuredBit, Operand, Value
from qga.support.errors import InputError


class Recorder:
    """Adds steps to the block that is being read. `run` carries out the statements of a gate's body."""

    def __init__(self, progress: ReadingState, evaluator: Evaluator, run: Callable[[Iterable[Any]], None]) -> None:
        self._progress = progress
        self._evaluator = evaluator
        self._run = run
        self.block = StepBlock()
        self.gates = dict(LIBRARY)
        self._is_conditional = False

    @contextmanager
    def recording(self, block: StepBlock, *, is_conditional: bool = False) -> Iterator[None]:
        """Record into another block for a while."""
        outer_block = self.block
        was_conditional = self._is_conditional
        self.block = block
        self._is_conditional = was_conditional or is_conditional
        try:
            yield
        finally:
            self.block = outer_block
            self._is_conditional = was_conditional

    def define_gate(self, node: Any) -> None:
        """A `gate` statement. Its body is run anew for each call, with the angles as plain numbers."""
        name = node.name.name
        if name == "U" or self.gates.get(name) is not LIBRARY.get(name):
            raise InputError(f"{name!r} is already defined")
        # The names in the body keep this meaning, even if the file goes on to define a library gate itself.
        called = {"gphase": LIBRARY["gphase"]}
        for call in _gate_calls(node.body):
            if call.name.name == name:
                raise LineError(line_of(call), f"gate {name!r} calls itself")
            if call.name.name not in self.gates:
                raise LineError(line_of(call), f"gate {call.name.name!r} is not defined")
            called[call.name.name] = self.gates[call.name.name]
        self.gates[name] = GateFamily(partial(self._build_defined, node, called), len(node.arguments))

    def _build_defined(self, node: Any, called: dict[str, GateFamily], *angles: float) -> Unitary:
        names = [argument.name for argument in node.arguments]
        if dict(zip(names, angles, strict=True)) != dict(zip(sorted(names), angles, strict=True)):
            self._progress.remark(
                "order of angles",
                f"{node.name.name!r} takes its angles in the order written; Qiskit binds them in alphabetical order",
            )
        body = StepBlock()
        qubits = [Qubit() for _ in node.qubits]
        outer_gates = self.gates
        self.gates = called
        with self._evaluator.scope(of_call=True), self.recording(body):
            for name, angle in zip(names, angles, strict=True):
                self._evaluator.declare(name, Variable(name, FLOAT, Value(FLOAT, angle), constant=True))
            for argument, qubit in zip(node.qubits, qubits, strict=True):
                self._evaluator.declare(argument.name, qubit)
            self._run(node.body)
        self.gates = outer_gates
        return Unitary(defined_gate(node.name.name, definition_of(body, qubits)), body.extra_phase, body.size)

    def gate(self, node: Any) -> None:
        """A call of a gate or of `gphase`, with its modifiers, on qubits or on whole registers."""
        is_phase = isinstance(node, ast.QuantumPhase)
        name = "gphase" if is_phase else node.name.name
        if not is_phase and node.duration is not None:
            raise InputError("a gate cannot be given a duration; put it in a box")
        unitary = self._unitary(name, [node.argument] if is_phase else node.arguments)
        controls, powers = self._modifiers(node)
        if node.modifiers:
            unitary = modified(unitary, name, controls, powers, self._progress)
        operands = [self._evaluator.qubits(operand) for operand in node.qubits]
        if is_phase and not controls:
            self.block.phase += unitary.gate.params[0]
            return
        if len(operands) != unitary.gate.num_qubits:
            raise InputError(f"{name!r} takes {unitary.gate.num_qubits} qubit(s) here, got {len(operands)}")
        applications = _broadcast(operands)
        self._progress.spend(max(len(applications) - 1, 0) * unitary.size)
        for qubits in applications:
            self.block.steps.append(GateStep(self._progress.line, unitary.gate, qubits))
            self.block.extra_phase += unitary.extra_phase
            self.block.size += unitary.size

    def _unitary(self, name: str, arguments: Sequence[Any]) -> Unitary:
        if name not in self.gates:
            raise InputError(f"gate {name!r} is not defined")
        family = self.gates[name]
        if len(arguments) != family.angle_count:
            raise InputError(f"{name!r} takes {family.angle_count} angle(s), got {len(arguments)}")
        angles = [self._evaluator.real(argument) for argument in arguments]
        for angle in angles:
            check_angle(angle, f"an angle of {name!r}")
        return family.build(*angles)

    def _modifiers(self, node: Any) -> tuple[str, list[float]]:
        """The bit that each control must hold, and the powers from the innermost out."""
        controls = ""
        powers = []
        for modifier in node.modifiers:
            name = modifier.modifier.name
            if not name.endswith("ctrl"):
                powers.append(-1.0 if name == "inv" else self._evaluator.real(modifier.argument))
                continue
            count = 1 if modifier.argument is None else self._evaluator.integer(modifier.argument)
            if not 1 <= count <= len(node.qubits):
                raise InputError(f"{name!r} cannot have {count} control(s) among {len(node.qubits)} qubit(s)")
            controls += ("1" if name == "ctrl" else "0") * count
        if any(map(math.isnan, powers)):
            raise InputError("a power is not a number")
        return controls, powers[::-1]

    def measure(self, node: Any, *, is_discarded: bool = False) -> Operand:
        """A `measure` expression. Its value is a register of outcomes, one for each qubit."""
        self._require_unconditional("measurement")
        outcomes: list[Operand] = []
        for qubit in self._qubits([node.qubit]):
            outcome = MeasuredBit(is_discarded=is_discarded)
            outcomes.append(outcome)
            self.block.steps.append(GateStep(self._progress.line, None, [qubit], outcome))
        return register_of(outcomes)

    def reset(self, node: Any) -> None:
        """A `reset` statement."""
        self._require_unconditional("reset")
        self.block.steps += [GateStep(self._progress.line, Reset(), [qubit]) for qubit in self._qubits([node.qubits])]

    def nop(self, node: Any) -> None:
        """A `nop` statement, which brings idle qubits into a box."""
        self.block.steps += [GateStep(self._progress.line, None, [qubit]) for qubit in self._qubits(node.operands)]

    def barrier(self, node: Any) -> None:
        """A `barrier` statement."""
        self._wait(node, None)

    def delay(self, node: Any) -> None:
        """A `delay` statement."""
        self._require_unconditional("delay")
        self._wait(node, self._duration(node.duration))

    def _wait(self, node: Any, duration: Value | None) -> None:
        qubits = list(dict.fromkeys(self._qubits(node.qubits))) if node.qubits else None
        self.block.steps.append(WaitStep(self._progress.line, qubits, duration))

    def box(self, node: Any) -> None:
        """A `box` statement, with its body."""
        if node.duration is not None:
            self._require_unconditional("box with a duration")
        body = StepBlock()
        duration = None if node.duration is None else self._duration(node.duration)
        self.block.steps.append(BoxStep(self._progress.line, duration, body))
        try:
            with self._evaluator.scope(), self.recording(body):
                self._run(node.body)
        finally:  # the body may be left by a jump
            self.block.phase += body.phase
            self.block.extra_phase += body.extra_phase

    def _duration(self, node: Any) -> Value:
        value = self._evaluator.known(node)
        if value.type != DURATION:
            raise InputError(f"expected a duration such as 100ns, got a value of type {value.type}")
        if not math.isfinite(value.number):
            raise InputError("a duration is not a finite number")
        length = round(value.number, 9) + 0.0  # a difference of durations may miss 0 by a rounding error
        if length < 0:
            raise InputError(f"a duration cannot be negative, but this is {length:g}{value.unit}")
        if value.unit == "dt" and not length.is_integer():
            raise InputError(f"a duration in 'dt' must be whole, but this is {length:g}dt")
        return Value(DURATION, int(length) if value.unit == "dt" else length, value.unit)

    def _qubits(self, operands: Iterable[Any]) -> list[Qubit]:
        qubits = [qubit for operand in operands for qubit in leaves(self._evaluator.qubits(operand))]
        self._progress.spend(max(len(qubits) - 1, 0))
        return qubits

    def _require_unconditional(self, what: str) -> None:
        if self._is_conditional:
            raise InputError(f"a conditional {what} cannot be run: only gates can depend on a measurement")


def _broadcast(operands: Sequence[Qubit | Group]) -> list[tuple[Qubit, ...]]:
    """The qubits of each gate that a call stands for. Registers go member by member, and a single qubit repeats."""
    lengths = {len(operand.members) for operand in operands if isinstance(operand, Group)}
    if len(lengths) > 1:
        raise InputError(f"the registers of one call must be equally long, but have {sorted(lengths)} qubits")
    applications = [
        tuple(operand.members[index] if isinstance(operand, Group) else operand for operand in operands)
        for index in range(max(lengths, default=1))
    ]
    if any(len(set(qubits)) < len(qubits) for qubits in applications):
        raise InputError("a gate is given duplicate qubits")
    return applications


def _gate_calls(statements: Iterable[Any]) -> Iterator[Any]:
    for node in statements:
        if isinstance(node, ast.QuantumGate):
            yield node
        elif isinstance(node, ast.ForInLoop):
            yield from _gate_calls(node.block)
        elif not isinstance(node, ast.QuantumPhase | ast.QuantumBarrier | ast.ConstantDeclaration):
            raise LineError(line_of(node), "a gate definition can only hold gates, constants and for loops")
