"""Reading OpenQASM 2 and 3 files. Importing this module imports Qiskit."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Gate, IfElseOp, Qubit

from qga.circuit.angles import check_angle
from qga.circuit.qasm_source import LineError, Source, check_gates, read_source
from qga.circuit.qasm_survey import Survey, survey
from qga.errors import InputError, Note

_IDLE = ("barrier", "delay")
_NOT_UNITARY = {"measure": "a mid-circuit measurement", "reset": "a reset", "if_else": "a condition"}


def read_qasm(path: Path, *, check_nbit: Callable[[int], None] | None = None) -> QuantumCircuit:
    """The circuit of an OpenQASM 2 or 3 file, in Qiskit's standard gates: definitions and loops are expanded.

    `check_nbit` may refuse the number of qubits before the slow work starts.
    """
    return _read(read_source(path), check_nbit)[0]


def read_unitary_qasm(
    path: Path, *, text: str | None = None, check_nbit: Callable[[int], None] | None = None
) -> QuantumCircuit:
    """The gates of a file, as `gates_of` leaves them. `text` is its content, if that has been read already."""
    source = read_source(path, text)
    circuit, lines = _read(source, check_nbit)

    def refusal(index: int) -> InputError:
        return source.error(
            lines[index], f"the circuit is not unitary: it has {_NOT_UNITARY[circuit.data[index].name]}"
        )

    return _gates(circuit, str(path), refusal)


def gates_of(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy with only the gates. Final measurements, initial resets, barriers and delays are set aside."""
    if circuit.parameters:
        raise InputError(f"the parameter {circuit.parameters[0].name!r} has no value; use assign_parameters")

    def refusal(index: int) -> InputError:
        step = circuit.data[index]
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        return InputError(f"not unitary: it has {step.name!r} on qubits {qubits}")

    return _gates(circuit, "the circuit", refusal)


def _gates(circuit: QuantumCircuit, label: str, refusal: Callable[[int], InputError]) -> QuantumCircuit:
    dropped = _at_the_ends(circuit)
    gates = QuantumCircuit(circuit.qubits, *circuit.qregs, global_phase=circuit.global_phase)
    for index, step in enumerate(circuit.data):
        if index in dropped or step.name in _IDLE:
            continue
        if step.clbits or not _is_unitary_step(step):
            raise refusal(index)
        gates.append(step, copy=False)
    counts = circuit.count_ops()
    nouns = {"measure": "final measurement", "reset": "initial reset", "barrier": "barrier", "delay": "delay"}
    aside = [f"{counts[name]} {noun}{'s' * (counts[name] > 1)}" for name, noun in nouns.items() if name in counts]
    if aside:
        warnings.warn(f"{label}: set aside {', '.join(aside)}", Note, stacklevel=3)
    return gates


def without_final_measurements(circuit: QuantumCircuit) -> tuple[QuantumCircuit, int]:
    """A copy without the measurements that nothing follows or depends on, and their number.

    Trailing barriers go too, and so do resets of qubits that nothing has touched yet.
    """
    dropped = _at_the_ends(circuit)
    rest = circuit.copy_empty_like()
    for index, step in enumerate(circuit.data):
        if index not in dropped:
            rest.append(step)
    return rest, sum(circuit.data[index].name == "measure" for index in dropped)


def is_unitary(circuit: QuantumCircuit) -> bool:
    """Whether the circuit is free of measurements, resets and conditions."""
    return all(map(_is_unitary_step, circuit.data))


def _is_unitary_step(step: CircuitInstruction) -> bool:
    operation = step.operation
    if step.name in ("for_loop", "box"):
        return is_unitary(operation.blocks[0])
    if isinstance(operation, Gate) or step.name in (*_IDLE, "annotated", "clifford"):
        return True
    return not step.is_control_flow() and operation.definition is not None and is_unitary(operation.definition)


def _at_the_ends(circuit: QuantumCircuit) -> set[int]:
    """The positions of initial resets, final measurements and trailing barriers."""
    found = set()
    steps = list(enumerate(circuit.data))
    touched: set[Qubit] = set()
    for index, step in steps:
        if step.name == "reset" and touched.isdisjoint(step.qubits):
            found.add(index)
        elif step.name not in _IDLE:
            touched.update(step.qubits)
    needed: set[Qubit | Clbit] = set()
    for index, step in reversed(steps):
        if step.name in ("measure", "barrier") and needed.isdisjoint((*step.qubits, *step.clbits)):
            found.add(index)
        elif step.name != "barrier" and index not in found:
            needed.update(step.qubits, () if step.name == "measure" else step.clbits)
    return found


def _read(source: Source, check_nbit: Callable[[int], None] | None) -> tuple[QuantumCircuit, list[int]]:
    """The expanded circuit, and the line in `source` of each of its instructions."""
    try:
        found = survey(source.text)
        if check_nbit and found.nbit:
            check_nbit(found.nbit)
        with _blaming_line(1), warnings.catch_warnings(action="ignore"):
            parsed, parsed_lines = _parse(source, found)
        circuit = parsed.copy_empty_like()
        lines: list[int] = []
        for index, step in enumerate(parsed.data):
            line = parsed_lines[index] if index < len(parsed_lines) else 1
            with _blaming_line(line):
                _expand(step, step.qubits, circuit, line)
            lines += [line] * (len(circuit.data) - len(lines))
    except LineError as error:
        raise source.error(error.line, error.cause) from None
    if not circuit.num_qubits:
        raise InputError(f"{source.path}: line 1: the file declares no qubits")
    return circuit, lines


def _parse(source: Source, found: Survey) -> tuple[QuantumCircuit, list[int]]:
    if source.version == 2:
        from qga.circuit import qasm2_import

        return qasm2_import.load(source.text, found)
    from qga.circuit import qasm3_import

    return qasm3_import.load(source.text)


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


def _expand(step: CircuitInstruction, qubits: Sequence[Qubit], circuit: QuantumCircuit, line: int) -> None:
    """Append `step` on `qubits` as standard gates, so that no name from the file can be mistaken for Qiskit's."""
    check_gates(line, len(circuit.data))
    if step.is_standard_gate() or step.name in ("measure", "reset", "barrier") or _is_delay(step):
        if step.name != "delay":
            for angle in step.params:
                check_angle(angle, f"an angle of {step.name!r}")
        elif not math.isfinite(step.params[0]):
            raise LineError(line, "a delay is not a finite number")
        circuit._append(step.replace(qubits=qubits))
        return
    operation = step.operation
    if isinstance(operation, IfElseOp):
        blocks = [block.copy_empty_like() for block in operation.blocks]
        for block, expanded in zip(operation.blocks, blocks, strict=True):
            for inner in block.data:
                _expand(inner, inner.qubits, expanded, line)
        circuit.append(operation.replace_blocks(blocks), qubits, step.clbits)
    elif (definition := operation.definition) is None:
        raise LineError(line, f"the gate {step.name!r} is opaque: it has no definition to run")
    else:
        circuit.global_phase += definition.global_phase
        outer = dict(zip(definition.qubits, qubits, strict=True))
        for inner in definition.data:
            _expand(inner, [outer[qubit] for qubit in inner.qubits], circuit, line)


def _is_delay(step: CircuitInstruction) -> bool:
    return step.name == "delay" and not isinstance(step.operation, Gate)
