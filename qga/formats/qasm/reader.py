"""Reading OpenQASM 2 and 3 files. Importing this module imports Qiskit."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BoxOp,
    CircuitInstruction,
    Clbit,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Measure,
    Operation,
    Qubit,
    Reset,
    WhileLoopOp,
)
from qiskit.circuit.controlflow import condition_resources

from qga.circuit.angles import check_angle
from qga.formats.qasm.source import LineError, ProgramText, check_gates, read_source
from qga.formats.qasm.survey import Survey, survey
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.outcomes import ideal_distribution as ideal_distribution
from qga.formats.qiskit.unrolling import IDLE, PRIMITIVES, Unroller, as_quantum_circuit, is_sub_circuit
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note

_SET_ASIDE = {Measure: "final measurement", Reset: "initial reset", Barrier: "barrier", Delay: "delay"}
_NOT_UNITARY = {"measure": "a mid-circuit measurement", "reset": "a reset", "if_else": "a condition"}


def read_qasm(path: Path, *, check_nbit: Callable[[int], None] | None = None) -> QuantumCircuit:
    """The circuit of an OpenQASM 2 or 3 file, in Qiskit's standard gates: definitions and loops are expanded.

    A box stays a box if it has a duration. `check_nbit` may refuse the number of qubits before the slow work starts.
    """
    return _read(read_source(path), check_nbit)[0]


def read_unitary_qasm(
    path: Path, *, text: str | None = None, check_nbit: Callable[[int], None] | None = None
) -> QuantumCircuit:
    """The gates of a file, as `gates_of` leaves them. `text` is its content, if that has been read already."""
    source = read_source(path, text)
    circuit, lines = _read(source, check_nbit, timed=False)

    def refusal(index: int) -> InputError:
        return source.error(
            lines[index], f"the circuit is not unitary: it has {_NOT_UNITARY[circuit.data[index].name]}"
        )

    return _gates(circuit, str(path), refusal)


def gates_of(source: Any) -> QuantumCircuit:
    """The gates of a Qiskit circuit or gate, as `standard_circuit` gives them.

    Final measurements, initial resets, barriers and delays are set aside.
    """
    circuit = standard_circuit(source, timed=False)

    def refusal(index: int) -> InputError:
        step = circuit.data[index]
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        return InputError(f"not unitary: it has {step.name!r} on qubits {qubits}")

    return _gates(circuit, "the circuit", refusal)


def _gates(circuit: QuantumCircuit, label: str, refusal: Callable[[int], InputError]) -> QuantumCircuit:
    dropped = _at_the_ends(circuit, passing=IDLE)
    gates = QuantumCircuit(circuit.qubits, *circuit.qregs, global_phase=circuit.global_phase)
    counts: Counter[str] = Counter()
    for index, step in enumerate(circuit.data):
        if index in dropped or isinstance(step.operation, IDLE):
            counts.update(noun for kind, noun in _SET_ASIDE.items() if isinstance(step.operation, kind))
        elif isinstance(step.operation, Gate):
            gates.append(step, copy=False)
        else:
            raise refusal(index)
    aside = [f"{counts[noun]} {noun}{'s' * (counts[noun] > 1)}" for noun in _SET_ASIDE.values() if counts[noun]]
    if aside:
        warnings.warn(f"{label}: set aside {', '.join(aside)}", Note, stacklevel=3)
    return gates


def without_final_measurements(circuit: QuantumCircuit) -> tuple[QuantumCircuit, int]:
    """A copy without the measurements that nothing follows or depends on, and their number.

    Trailing barriers go too, and so do resets of qubits that nothing has touched yet. If a sub-circuit or a loop
    measures or resets, the copy has its sub-circuits and loops written out.
    """
    circuit = as_quantum_circuit(circuit)
    if not all(
        isinstance(step.operation, (*PRIMITIVES, IfElseOp)) or _keeps_unitary(step.operation) for step in circuit.data
    ):
        circuit = Unroller().unrolled(circuit)
    dropped = _at_the_ends(circuit, passing=(Barrier,))
    rest = circuit.copy_empty_like()
    for index, step in enumerate(circuit.data):
        if index not in dropped:
            rest._append(step)
    return rest, sum(isinstance(circuit.data[index].operation, Measure) for index in dropped)


def is_unitary(circuit: QuantumCircuit) -> bool:
    """Whether the circuit is free of measurements, resets and conditions."""
    return all(_keeps_unitary(step.operation) for step in as_quantum_circuit(circuit).data)


def _keeps_unitary(operation: Operation) -> bool:
    if isinstance(operation, ForLoopOp | BoxOp):
        return is_unitary(operation.blocks[0])
    if is_sub_circuit(operation):
        return is_unitary(operation.definition)
    if isinstance(operation, Instruction):
        return isinstance(operation, (Gate, *IDLE)) or hasattr(operation, "__array__")
    return not operation.num_clbits  # such as a Clifford or an annotated gate


def _at_the_ends(circuit: QuantumCircuit, passing: tuple[type, ...]) -> set[int]:
    """The positions of initial resets, final measurements and trailing barriers.

    A measurement is final although operations of the types `passing` follow it.
    """
    found = set()
    steps = list(enumerate(circuit.data))
    touched: set[Qubit] = set()
    for index, step in steps:
        if isinstance(step.operation, Reset) and touched.isdisjoint(step.qubits):
            found.add(index)
        elif not isinstance(step.operation, IDLE):
            touched.update(step.qubits)
    needed: set[Qubit | Clbit] = set()
    for index, step in reversed(steps):
        operation = step.operation
        if isinstance(operation, Measure | Barrier) and needed.isdisjoint((*step.qubits, *step.clbits)):
            found.add(index)
        elif not isinstance(operation, passing) and index not in found:
            needed.update(step.qubits, () if isinstance(operation, Measure) else step.clbits)
            if isinstance(operation, IfElseOp | WhileLoopOp):
                needed.update(condition_resources(operation.condition).clbits)
    return found


def _read(
    source: ProgramText, check_nbit: Callable[[int], None] | None, *, timed: bool = True
) -> tuple[QuantumCircuit, list[int]]:
    """The expanded circuit, and the line in `source` of each of its instructions. Only if `timed` has it boxes."""
    try:
        found = survey(source.text)
        if check_nbit and found.nbit:
            check_nbit(found.nbit)
        with _only_notes(), _blaming_line(1):
            parsed, parsed_lines = _parse(source, found, timed)
        circuit = parsed.copy_empty_like()
        lines: list[int] = []
        for index, step in enumerate(parsed.data):
            line = parsed_lines[index] if index < len(parsed_lines) else 1
            with _blaming_line(line):
                _expand(step, circuit, line, timed)
            lines += [line] * (len(circuit.data) - len(lines))
    except LineError as error:
        raise source.error(error.line, error.cause) from None
    if not circuit.num_qubits:
        raise InputError(f"{source.path}: line 1: the file declares no qubits")
    return circuit, lines


def _parse(source: ProgramText, found: Survey, timed: bool) -> tuple[QuantumCircuit, list[int]]:
    if source.version == 2:
        with off_the_clock():
            from qga.formats.qasm import version2 as qasm2_import

        return qasm2_import.load(source.text, found)
    with off_the_clock():
        from qga.formats.qasm.version3 import program as qasm3_import

    return qasm3_import.load(source.text, source.located, timed=timed)


@contextmanager
def _only_notes() -> Iterator[None]:
    """Keep Qiskit's own warnings from the user."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught or ():
        if issubclass(warning.category, Note):
            warnings.warn(warning.message, stacklevel=3)


@contextmanager
def _blaming_line(line: int) -> Iterator[None]:
    try:
        yield
    except (LineError, KeyboardInterrupt, SystemExit):
        raise
    except RecursionError:
        raise LineError(line, "nested too deeply") from None
    except BaseException as error:  # a panic in Qiskit's compiled code is not an Exception
        raise LineError(line, str(getattr(error, "message", error))) from None


def _expand(step: CircuitInstruction, circuit: QuantumCircuit, line: int, timed: bool) -> None:
    """Append `step` as standard gates, within a file's limits. No name from the file is left to be mistaken."""
    check_gates(line, len(circuit.data))
    if step.is_standard_gate():
        for angle in step.params:
            check_angle(angle, f"an angle of {step.name!r}")
        circuit._append(step)
        return
    operation = step.operation
    if isinstance(operation, PRIMITIVES):
        if isinstance(operation, Delay) and not math.isfinite(operation.duration):
            raise LineError(line, "a delay is not a finite number")
        circuit._append(step)
        return
    is_box = isinstance(operation, BoxOp)
    if isinstance(operation, IfElseOp) or (is_box and timed and operation.duration is not None):
        blocks = [_expanded(block, line, timed) for block in operation.blocks]
        circuit.append(operation.replace_blocks(blocks), step.qubits, step.clbits, copy=False)
        return
    inner = operation.body if is_box else getattr(operation, "definition", None)
    if inner is None and isinstance(operation, Instruction):
        raise LineError(line, f"the gate {step.name!r} is opaque: it has no definition to run")
    expanded = _expanded(standard_circuit(operation) if inner is None else inner, line, timed)
    circuit.compose(expanded, step.qubits, step.clbits, inplace=True, copy=False)
    check_gates(line, len(circuit.data) - 1)


def _expanded(block: QuantumCircuit, line: int, timed: bool) -> QuantumCircuit:
    expanded = block.copy_empty_like()
    for step in block.data:
        _expand(step, expanded, line, timed)
    return expanded
