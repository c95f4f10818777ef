"""Reading OpenQASM 2 and 3 files. Importing this module imports Qiskit."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, CircuitInstruction, Delay, IfElseOp, Instruction

from qga.circuit.angles import check_angle
from qga.formats.qasm.source import LineError, ProgramText, check_gates, read_source
from qga.formats.qasm.survey import Survey, survey
from qga.formats.qiskit.measurements import (
    gates_of as gates_of,
    is_unitary as is_unitary,
    unitary_part,
    without_final_measurements as without_final_measurements,
)
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.outcomes import ideal_distribution as ideal_distribution
from qga.formats.qiskit.unrolling import PRIMITIVES
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note

_NOT_UNITARY = {"measure": "a mid-circuit measurement", "reset": "a reset", "if_else": "a condition"}


def read_qasm(path: Path, *, check_nbit: Callable[[int], None] | None = None) -> QuantumCircuit:
    """Read an OpenQASM 2 or 3 file.

    Args:
        path: The file. Those that it includes are looked for beside it.
        check_nbit: Is called with the number of qubits before the slow work starts, and may refuse it by raising.

    Returns:
        A Qiskit circuit of standard gates, with definitions and loops expanded. A box with a duration stays a box.

    Raises:
        InputError: If the file cannot be read or passes a limit. The message gives the file and the line.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "coin.qasm")
        ...     _ = path.write_text("qreg q[1]; creg c[1]; h q; measure q -> c;")
        ...     circuit = read_qasm(path)
        >>> [step.name for step in circuit.data]
        ['h', 'measure']
    """
    circuit, _ = _read(read_source(path), check_nbit)
    return circuit


def read_unitary_qasm(
    path: Path, *, text: str | None = None, check_nbit: Callable[[int], None] | None = None
) -> QuantumCircuit:
    """Read the gates alone of an OpenQASM 2 or 3 file.

    Initial resets, final measurements, barriers and delays are set aside with a note.

    Args:
        path: The file. Those that it includes are looked for beside it.
        text: Its content, if that has been read already.
        check_nbit: Is called with the number of qubits before the slow work starts, and may refuse it by raising.

    Returns:
        A Qiskit circuit of standard gates, without classical bits.

    Raises:
        InputError: If the file cannot be read, passes a limit, or has anything else that is not a gate. The message
            gives the file and the line.

    Example:
        >>> from pathlib import Path
        >>> circuit = read_unitary_qasm(Path("bell.qasm"), text="qreg q[2]; h q[0]; cx q[0], q[1];")
        >>> [step.name for step in circuit.data]
        ['h', 'cx']
    """
    source = read_source(path, text)
    circuit, lines = _read(source, check_nbit, timed=False)

    def refusal(index: int) -> InputError:
        culprit = _NOT_UNITARY[circuit.data[index].name]
        return source.error(lines[index], f"the circuit is not unitary: it has {culprit}")

    return unitary_part(circuit, str(path), refusal)


def _read(
    source: ProgramText, check_nbit: Callable[[int], None] | None, *, timed: bool = True
) -> tuple[QuantumCircuit, list[int]]:
    """The expanded circuit, and the line in `source` of each of its instructions. Boxes stay only if `timed`."""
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
            from qga.formats.qasm import version2

        return version2.load(source.text, found)
    with off_the_clock():
        from qga.formats.qasm.version3 import program

    return program.load(source.text, source.located, timed=timed)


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
    """Report any failure within as a fault at this line."""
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
