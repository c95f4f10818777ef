"""The steps that an OpenQASM 3 program takes, and the Qiskit circuit that is made of them at its end.

The circuit has to wait, since a measurement may be taken before the program says which bit it goes to.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BoxOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    Gate,
    IfElseOp,
    Measure,
    QuantumRegister,
    Qubit,
)
from qiskit.circuit.classical import expr

from qga.circuit.limits import MAX_BITS
from qga.formats.qasm.source import LineError, check_limit
from qga.formats.qasm.version3.conditions import Conditions
from qga.formats.qasm.version3.progress import ReadingState
from qga.formats.qasm.version3.storage import Group, Variable
from qga.formats.qasm.version3.values import BIT, MeasuredBit, Operand, Value
from qga.support.errors import InputError


@dataclass(slots=True)
class GateStep:
    """A gate or a reset. Without an operation it is a measurement if it has an outcome, and otherwise a `nop`."""

    line: int
    operation: Any
    qubits: Sequence[Qubit]
    outcome: MeasuredBit | None = None


@dataclass(slots=True)
class WaitStep:
    """A delay, or a barrier if it has no duration. It is on every qubit if it names none."""

    line: int
    qubits: Sequence[Qubit] | None
    duration: Value | None = None


@dataclass(slots=True)
class Branch:
    """An `if` whose condition is known only once qubits are measured."""

    line: int
    condition: Operand
    if_true: "StepBlock"
    if_false: "StepBlock"


@dataclass(slots=True)
class BoxStep:
    """A `box`, with its duration if it states one."""

    line: int
    duration: Value | None
    body: "StepBlock"


@dataclass(slots=True)
class StepBlock:
    """Steps in order, and the global phase in radians that they have gathered."""

    steps: list[GateStep | WaitStep | Branch | BoxStep] = field(default_factory=list)
    phase: float = 0.0  # from gphase
    extra_phase: float = 0.0  # from U, u2 and u3
    size: int = 1


@dataclass(slots=True)
class _Placed:
    line: int
    operation: Any
    qubits: Sequence[Qubit]
    clbits: Sequence[Clbit] = ()


class Assembly:
    """Collects the qubits and bits of a program, and makes its circuit.

    Args:
        progress: Counts the work and takes the remarks.
        locate: Puts the file and the line before a phrase.
        timed: Whether the circuit is to be played.
    """

    def __init__(self, progress: ReadingState, locate: Callable[[int, str], str], *, timed: bool) -> None:
        self._progress = progress
        self._locate = locate
        self._timed = timed
        self._conditions = Conditions(progress, self._clbit_holding)
        self._circuit = QuantumCircuit()
        self._is_physical: bool | None = None
        self._bit_variables: dict[str, list[Variable]] = {}  # by the declared name
        self._initial: dict[Clbit, MeasuredBit] = {}
        self._held: dict[Clbit, MeasuredBit] = {}
        self._spare_bits: dict[Qubit, Clbit] = {}
        # Two qubits with equal histories are free at the same time.
        self._histories: dict[Qubit, Hashable] = {}

    def declare_qubits(self, name: str, size: int | None) -> Qubit | Group:
        """Add a register, or a single qubit if there is no size."""
        self._check_new_qubits(1 if size is None else size, physical=False)
        if size is None:
            qubit = Qubit()
            self._circuit.add_bits([qubit])
            return qubit
        register = QuantumRegister(size, name)
        self._circuit.add_register(register)
        return Group("qubit", tuple(register))

    def physical_qubit(self, index: int) -> Qubit:
        """The qubit `$index`. Those before it exist too."""
        missing = max(index + 1 - self._circuit.num_qubits, 0)
        self._check_new_qubits(missing, physical=True)
        if missing:
            self._circuit.add_bits([Qubit() for _ in range(missing)])
        return self._circuit.qubits[index]

    def _check_new_qubits(self, count: int, *, physical: bool) -> None:
        if self._is_physical not in (None, physical):
            raise InputError("physical qubits such as $0 cannot be mixed with declared ones")
        self._is_physical = physical
        check_limit(self._progress.line, self._circuit.num_qubits + count, MAX_BITS, "qubits")

    def declare_bits(self, name: str, bits: Variable | Group) -> None:
        """Make a global bit or register one of the circuit's outcomes."""
        if isinstance(bits, Variable):
            self._attach(name, bits, self._new_clbit())
            return
        check_limit(self._progress.line, self._circuit.num_clbits + len(bits.members), MAX_BITS, "classical bits")
        register = ClassicalRegister(len(bits.members), name)
        self._circuit.add_register(register)
        for variable, clbit in zip(bits.members, register, strict=True):
            assert isinstance(variable, Variable)
            self._attach(name, variable, clbit)

    def _attach(self, name: str, variable: Variable, clbit: Clbit) -> None:
        # Until it is given a value, a bit stands for whatever the circuit's bit starts with.
        variable.clbit = clbit
        variable.value = self._held[clbit] = self._initial[clbit] = MeasuredBit(clbit)
        self._bit_variables.setdefault(name, []).append(variable)

    def _new_clbit(self) -> Clbit:
        check_limit(self._progress.line, self._circuit.num_clbits + 1, MAX_BITS, "classical bits")
        clbit = Clbit()
        self._circuit.add_bits([clbit])
        return clbit

    def finish(self, program: StepBlock) -> tuple[QuantumCircuit, list[int]]:
        """The circuit, and the line of each of its instructions."""
        placed = [each for each in self._placed(program) if each.operation is not None]
        left_out = self._mere_variables({clbit for each in placed for clbit in each.clbits})
        circuit = self._circuit
        if left_out:
            clbits = [clbit for clbit in circuit.clbits if clbit not in left_out]
            registers = [register for register in circuit.cregs if left_out.isdisjoint(register)]
            circuit = QuantumCircuit(circuit.qubits, clbits, *circuit.qregs, *registers)
        circuit.global_phase = program.phase + program.extra_phase
        return _filled(circuit, placed), [each.line for each in placed]

    def _mere_variables(self, used: set[Clbit]) -> set[Clbit]:
        """The bits that served only as variables. Left among the outcomes, they would read as 0."""
        left_out: set[Clbit] = set()
        for name, variables in self._bit_variables.items():
            misfit = next((variable for variable in variables if not self._is_held(variable)), None)
            if misfit is None:
                continue
            if not used:
                return set(self._circuit.clbits)
            clbits = {variable.clbit for variable in variables}
            if not used.isdisjoint(clbits):
                raise LineError(
                    misfit.line,
                    f"the program ends with the value that {misfit.name!r} is given here, but outcomes can only hold"
                    " measurements; measure into it, or make it a const, a bool or a uint",
                )
            with self._progress.at(misfit.line):
                remark = f"{name!r} is given a value and never measured into, so it is not among the outcomes"
                self._progress.remark(f"variable {name}", remark)
            left_out |= clbits
        return left_out

    def _is_held(self, variable: Variable) -> bool:
        """Whether the circuit's bit, which holds its last measurement or else 0, ends as the variable does."""
        held = self._held[variable.clbit]
        return variable.value is held or (variable.value == Value(BIT, 0) and held is self._initial[variable.clbit])

    def _placed(self, block: StepBlock) -> list[_Placed]:
        placed: list[_Placed] = []
        for step in block.steps:
            if isinstance(step, GateStep) and step.outcome is None:
                self._occupy(step.qubits, getattr(step.operation, "name", None))
                placed.append(_Placed(step.line, step.operation, step.qubits))
                continue
            with self._progress.at(step.line):
                if isinstance(step, GateStep):
                    placed.append(self._measurement(step))
                elif isinstance(step, WaitStep):
                    placed += self._wait(step)
                elif isinstance(step, Branch):
                    placed += self._branch(step)
                else:
                    placed += self._box(step)
        return placed

    def _occupy(self, qubits: Sequence[Qubit], activity: Hashable) -> None:
        before = frozenset(self._histories.get(qubit) for qubit in qubits)
        self._histories.update(dict.fromkeys(qubits, hash((before, activity))))

    def _measurement(self, step: GateStep) -> _Placed:
        outcome = step.outcome
        assert outcome is not None
        if outcome.is_discarded:
            if step.qubits[0] not in self._spare_bits:
                self._spare_bits[step.qubits[0]] = self._new_clbit()
            outcome.clbit = self._spare_bits[step.qubits[0]]
        elif outcome.clbit is None:
            outcome.clbit = self._new_clbit()
        self._held[outcome.clbit] = outcome
        self._occupy(step.qubits, "measure")
        return _Placed(step.line, Measure(), step.qubits, [outcome.clbit])

    def _clbit_holding(self, outcome: MeasuredBit) -> Clbit:
        if self._held.get(outcome.clbit) is not outcome:
            raise InputError("this condition needs a measurement whose bit has been measured into again")
        return outcome.clbit

    def _wait(self, step: WaitStep) -> list[_Placed]:
        self._check_unit(step.duration)
        qubits = step.qubits
        if qubits is None:
            qubits = list(self._circuit.qubits)
            self._progress.spend(len(qubits))
        barrier = [_Placed(step.line, Barrier(len(qubits)), qubits)] if qubits else []
        are_level = len({self._histories.get(qubit) for qubit in qubits}) <= 1
        self._occupy(qubits, step.duration)
        if step.duration is None:
            return barrier
        if self._timed and not are_level:
            self._progress.remark(
                "delay", "this delay starts when the last of its qubits is free; Qiskit starts it on each by itself"
            )
        delays = [_Placed(step.line, Delay(step.duration.number, step.duration.unit), [qubit]) for qubit in qubits]
        return barrier + delays if len(qubits) > 1 else delays

    def _check_unit(self, duration: Value | None) -> None:
        if self._timed and duration is not None and duration.unit == "dt":
            raise InputError("a duration in 'dt' depends on the hardware; give it in ns")

    def _branch(self, step: Branch) -> list[_Placed]:
        test = self._conditions.test(step.condition)
        if isinstance(test, bool):
            return self._placed(step.if_true if test else step.if_false)
        if_true = self._placed(step.if_true)
        if_false = self._placed(step.if_false)
        qubits, clbits = self._wires(if_true + if_false)
        clbits = list(dict.fromkeys([*(each.var for each in expr.iter_vars(test)), *clbits]))
        true_body = _filled(QuantumCircuit(qubits, clbits), if_true)
        false_body = _filled(QuantumCircuit(qubits, clbits), if_false) if if_false else None
        return [_Placed(step.line, IfElseOp(test, true_body, false_body), qubits, clbits)] if qubits else []

    def _box(self, step: BoxStep) -> list[_Placed]:
        self._check_unit(step.duration)
        placed = self._placed(step.body)
        qubits, clbits = self._wires(placed)
        if not qubits:
            if step.duration is not None:
                self._progress.remark("empty box", "this box acts on no qubit, so it takes no time")
            return []
        self._occupy(qubits, step.duration)
        if step.duration is None:
            # No gate may be merged or moved across the edge of a box.
            edge = [_Placed(step.line, Barrier(len(qubits)), qubits)] if self._timed else []
            return edge + placed + edge
        body = _filled(QuantumCircuit(qubits, clbits), placed)
        # Only its pulses tell whether a box is long enough, so it takes its line along.
        box = BoxOp(body, step.duration.number, step.duration.unit, label=self._locate(step.line, "the box"))
        return [_Placed(step.line, box, qubits, clbits)]

    def _wires(self, placed: Sequence[_Placed]) -> tuple[list[Qubit], list[Clbit]]:
        qubits = {qubit for each in placed for qubit in each.qubits}
        clbits = {clbit for each in placed for clbit in each.clbits}

        def position(bit: Qubit | Clbit) -> int:
            return self._circuit.find_bit(bit).index

        return sorted(qubits, key=position), sorted(clbits, key=position)


def definition_of(body: StepBlock, qubits: list[Qubit]) -> QuantumCircuit:
    """The circuit of a gate's body, which holds only gates and barriers. Its extra phase is left out."""
    definition = QuantumCircuit(qubits, global_phase=body.phase)
    for step in body.steps:
        # A subroutine that is called in an angle could have added anything.
        if isinstance(step, GateStep) and isinstance(step.operation, Gate):
            operation = step.operation
        elif isinstance(step, WaitStep) and step.duration is None:
            operation = Barrier(len(step.qubits or qubits))
        else:
            raise LineError(step.line, "a gate cannot do anything but apply gates")
        if not set(step.qubits or ()).issubset(qubits):
            raise LineError(step.line, "a gate can only act on the qubits that are its arguments")
        definition.append(operation, step.qubits or qubits, copy=False)
    return definition


def _filled(circuit: QuantumCircuit, placed: Sequence[_Placed]) -> QuantumCircuit:
    for each in placed:
        if each.operation is not None:
            circuit._append(CircuitInstruction(each.operation, each.qubits, each.clbits))
    return circuit
