"""Telling a circuit's gates from its measurements and resets. Importing this module imports Qiskit."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    BoxOp,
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

from qga.circuit.gate import counted
from qga.circuit.qiskit_order import wires_of
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.unrolling import IDLE, PRIMITIVES, Unroller, as_quantum_circuit, is_sub_circuit
from qga.support.errors import InputError, Note

_SET_ASIDE = {Measure: "final measurement", Reset: "initial reset", Barrier: "barrier", Delay: "delay"}


def gates_of(source: Any) -> QuantumCircuit:
    """The gates of a Qiskit circuit or gate, as `standard_circuit` gives them.

    Final measurements, initial resets, barriers and delays are set aside with a note.

    Raises:
        InputError: If anything else is not a gate.
    """
    circuit = standard_circuit(source, timed=False)

    def refusal(index: int) -> InputError:
        step = circuit.data[index]
        return InputError(f"not unitary: it has {step.name!r} on qubits {wires_of(circuit, step)}")

    return unitary_part(circuit, "the circuit", refusal)


def unitary_part(circuit: QuantumCircuit, label: str, refusal: Callable[[int], InputError]) -> QuantumCircuit:
    """The gates of a circuit that has been opened, with a note of what is set aside.

    Args:
        circuit: In standard gates.
        label: What the note calls it.
        refusal: Gives the error for the instruction at a position, which is no gate and cannot be set aside.
    """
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
    aside = [counted(counts[noun], noun) for noun in _SET_ASIDE.values() if counts[noun]]
    if aside:
        warnings.warn(f"{label}: set aside {', '.join(aside)}", Note, stacklevel=3)
    return gates


def without_final_measurements(circuit: QuantumCircuit) -> tuple[QuantumCircuit, int]:
    """Take off the measurements that nothing follows or depends on.

    Trailing barriers go too, and so do resets of qubits that nothing has touched yet.

    Args:
        circuit: A Qiskit circuit. It is not changed.

    Returns:
        A copy without those measurements, and their number. If a sub-circuit or a loop measures or resets, the
        copy has its sub-circuits and loops written out.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h(0)
        >>> circuit.measure_all()
        >>> rest, measurements = without_final_measurements(circuit)
        >>> [step.name for step in rest.data], measurements
        (['h'], 2)
    """
    circuit = as_quantum_circuit(circuit)
    if any(_hides_measurements(step.operation) for step in circuit.data):
        circuit = Unroller().unrolled(circuit)
    dropped = _at_the_ends(circuit, passing=(Barrier,))
    rest = circuit.copy_empty_like()
    for index, step in enumerate(circuit.data):
        if index not in dropped:
            rest._append(step)
    return rest, sum(isinstance(circuit.data[index].operation, Measure) for index in dropped)


def is_unitary(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit is free of measurements, resets and conditions.

    Args:
        circuit: A Qiskit circuit. Its sub-circuits, loops and boxes are searched too.

    Returns:
        True if it has only gates, barriers and delays.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0)
        >>> is_unitary(circuit)
        True
        >>> circuit.measure_all()
        >>> is_unitary(circuit)
        False
    """
    return all(_keeps_unitary(step.operation) for step in as_quantum_circuit(circuit).data)


def _keeps_unitary(operation: Operation) -> bool:
    if isinstance(operation, ForLoopOp | BoxOp):
        return is_unitary(operation.blocks[0])
    if is_sub_circuit(operation):
        return is_unitary(operation.definition)
    if isinstance(operation, Instruction):
        return isinstance(operation, (Gate, *IDLE)) or hasattr(operation, "__array__")
    return not operation.num_clbits  # such as a Clifford or an annotated gate


def _hides_measurements(operation: Operation) -> bool:
    """Whether it may hold measurements or resets that only show once it is written out."""
    return not isinstance(operation, (*PRIMITIVES, IfElseOp)) and not _keeps_unitary(operation)


def _at_the_ends(circuit: QuantumCircuit, passing: tuple[type, ...]) -> set[int]:
    """The positions of initial resets, final measurements and trailing barriers.

    A measurement is final although operations of the types `passing` follow it.
    """
    found = _initial_resets(circuit)
    needed: set[Qubit | Clbit] = set()
    for index, step in reversed(list(enumerate(circuit.data))):
        operation = step.operation
        if isinstance(operation, Measure | Barrier) and needed.isdisjoint((*step.qubits, *step.clbits)):
            found.add(index)
        elif not isinstance(operation, passing) and index not in found:
            needed.update(step.qubits)
            if not isinstance(operation, Measure):
                needed.update(step.clbits)
            if isinstance(operation, IfElseOp | WhileLoopOp):
                needed.update(condition_resources(operation.condition).clbits)
    return found


def _initial_resets(circuit: QuantumCircuit) -> set[int]:
    """The positions of the resets of qubits that nothing has touched yet."""
    found = set()
    touched: set[Qubit] = set()
    for index, step in enumerate(circuit.data):
        if isinstance(step.operation, Reset) and touched.isdisjoint(step.qubits):
            found.add(index)
        elif not isinstance(step.operation, IDLE):
            touched.update(step.qubits)
    return found
