"""Checking and converting what callers give the engine."""

from __future__ import annotations

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.placement import from_comment
from qga.formats.targets.objects import is_from_qiskit, is_qiskit_circuit
from qga.physics.engine.sizing import check_qubit_count
from qga.physics.engine.verification import Case
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.support.errors import InputError, Note, as_list, wrong_argument
from qga.support.files import read_text

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    CircuitLike: TypeAlias = Circuit | QuantumCircuit | str | os.PathLike[str]

# How far from orthonormal the columns of a target or a state may be: enough for numbers typed to six decimals.
_NORM_TOLERANCE = 1e-5


def names_a_file(text: str) -> bool:
    """Whether the text is a file's path. A circuit in the notation stays one, whatever lies in the working folder."""
    if re.search(r"\.(qasm[23]?|inc|txt)$", text, re.IGNORECASE):
        return True
    if not os.path.exists(text) or os.path.isdir(text):  # noqa: PTH110, PTH112  (these never raise)
        return False
    try:
        Circuit.parse(text)
    except InputError:
        return True
    warnings.warn(f"{text} is read as a circuit; write ./{text} for the file", Note, stacklevel=2)
    return False


def device_size(circuit: Circuit | QuantumCircuit, nbit: int) -> int:
    """How many qubits a preset needs for a circuit of this width."""
    return max(circuit.placement) + 1 if isinstance(circuit, Circuit) and circuit.placement else nbit


def as_circuit(source: CircuitLike) -> tuple[Circuit | QuantumCircuit, int]:
    """A circuit and its width, from a circuit, a Qiskit gate, the notation, or the path of an OpenQASM file.

    What comes from Qiskit is opened here, so that the pulses and their ideal have one source.
    """
    if isinstance(source, str) and not names_a_file(source):
        source = Circuit.parse(source)
    if isinstance(source, Circuit):
        return source, source.nbit
    if isinstance(source, str | os.PathLike):
        from qga.formats.qasm.reader import read_qasm

        circuit = read_qasm(Path(source), check_nbit=check_qubit_count)
        return _placed_twin(Path(source), circuit) or circuit, circuit.num_qubits
    if isinstance(source, type) or not (hasattr(source, "num_clbits") or hasattr(source, "to_instruction")):
        raise InputError(f"expected a circuit, its notation or an OpenQASM file, got {source!r:.60}")
    from qga.formats.qiskit.opening import standard_circuit
    from qga.formats.qiskit.unrolling import as_quantum_circuit

    circuit = as_quantum_circuit(source)
    check_qubit_count(circuit.num_qubits)
    return standard_circuit(circuit, product_formulas=True), circuit.num_qubits


def _placed_twin(path: Path, circuit: QuantumCircuit) -> Circuit | None:
    """The placed circuit that qga noted in this OpenQASM file, if the file's statements are still that circuit's."""
    text = read_text(path) if path.is_file() else ""  # a pipe cannot be read twice
    written = from_comment(text)
    if written is None:
        return None
    with suppress(InputError):
        twin = Circuit.parse(written, circuit.num_qubits)
        if twin.qasm.split() == text.split():
            return twin
    warnings.warn(f"{path} differs from the placed circuit in its comment, so it is compiled anew", Note, stacklevel=1)
    return None


def unitary_part(circuit: Circuit | QuantumCircuit) -> Circuit | QuantumCircuit | None:
    """The circuit without its final measurements, or None if that is still not unitary."""
    if isinstance(circuit, Circuit):
        return circuit
    from qga.formats.qasm.reader import is_unitary, without_final_measurements

    rest = without_final_measurements(circuit)[0]
    return rest if is_unitary(rest) else None


def ideal_unitary(circuit: Circuit | QuantumCircuit) -> np.ndarray:
    """The matrix, with the first qubit most significant."""
    if isinstance(circuit, Circuit):
        return circuit.unitary()
    from qga.circuit.qiskit_order import matrix_of
    from qga.formats.qiskit.opening import standard_circuit

    return matrix_of(standard_circuit(circuit, timed=False))


def target_matrix(target: Any, nbit: int) -> np.ndarray:
    """A matrix with the first qubit most significant, from such a matrix or from a Qiskit circuit or gate."""
    if is_qiskit_circuit(target):
        from qga.formats.qasm.reader import gates_of

        check_qubit_count(target.num_qubits)
        target = ideal_unitary(gates_of(target))
    return orthonormal(target, (2**nbit, 2**nbit), "the target")


def qubit_list(name: str, given: Any) -> list[QubitId]:
    """The argument `name` as a list of qubits' names and positions."""
    expected = 'a list of qubits, each by name or by position from 0, such as ["q1", "q2"]'
    qubits = as_list(name, given, expected)
    if not all(isinstance(qubit, str | Integral) and not isinstance(qubit, bool) for qubit in qubits):
        raise wrong_argument(name, expected, given)
    return [str(qubit) if isinstance(qubit, str) else int(qubit) for qubit in qubits]


def size_with(qubits: Iterable[QubitId]) -> int:
    """The least size at which a preset has these qubits. Its own are called q1, q2 and so on."""
    size = 1
    for qubit in qubits:
        if isinstance(qubit, Integral):
            size = max(size, int(qubit) + 1)
        elif isinstance(qubit, str) and re.fullmatch("q[0-9]{1,4}", qubit):
            size = max(size, int(qubit[1:]))
    return size


def implied_size(program: Program | Block, layout: Sequence[QubitId] | None) -> int:
    """How many qubits a preset needs for a program and its layout."""
    block = program.block if isinstance(program, Program) else program
    qubits = list(layout or ())
    if isinstance(block, Block):  # anything else is refused by the compiler
        qubits += block.qubits()
    return size_with(qubits)


def state_vector(state: Any, nbit: int) -> np.ndarray:
    """Amplitudes of shape (2ⁿ,), from a basis state's number or bits, or from amplitudes."""
    if isinstance(state, str) and re.fullmatch(f"[01]{{{nbit}}}", state):
        state = int(state, 2)
    if isinstance(state, Integral) and 0 <= int(state) < 2**nbit:
        return np.eye(1, 2**nbit, int(state), dtype=complex)[0]
    if isinstance(state, Integral | str):
        raise InputError(f"{state!r} is no basis state of {nbit} qubits")
    return orthonormal(state, (2**nbit,), "the initial state")


def case_list(given: Case | Iterable[Case]) -> list[Case]:
    """The argument `cases` as a list of at least one case."""
    cases = [given] if isinstance(given, Case) else as_list("cases", given, "a list of qga.Case")
    for case in cases:
        if not isinstance(case, Case):
            raise wrong_argument("each of cases", "a qga.Case", case)
        if not isinstance(case.context, Hashable):
            raise wrong_argument("a case's context", "hashable, such as a number or a tuple", case.context)
    if not cases:
        raise InputError("there are no cases to verify")
    return cases


def cases_by_context(cases: Sequence[Case], size: int) -> dict[Hashable, list[Case]]:
    """The cases, grouped by their context, once each is known to have states of `size` amplitudes."""
    by_context = defaultdict(list)
    for number, case in enumerate(cases, 1):
        state = orthonormal(case.input, (size,), f"the input of case {number}")
        width = np.shape(case.accepted)[-1] if np.ndim(case.accepted) == 2 else 1
        accepted = orthonormal(case.accepted, (size, width), f"the accepted subspace of case {number}")
        by_context[case.context].append(Case(state, accepted, case.context))
    return by_context


def _note_qubit_order(given: Any, what: str) -> None:
    """Qiskit's `Operator` and `Statevector` are arrays to an engine, and count their qubits the other way."""
    is_array = is_from_qiskit(given, "Operator") or is_from_qiskit(given, "Statevector")
    if is_array and not np.allclose(given.data, given.reverse_qargs().data):
        warnings.warn(
            f"{what} is read as an array whose first qubit is the most significant, which is not Qiskit's order;"
            " for that, give its `.reverse_qargs().data`",
            Note,
            stacklevel=4,
        )


def orthonormal(array: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    """The array as complex numbers, once it is known to have this shape and orthonormal columns."""
    _note_qubit_order(array, what)
    try:
        array = np.asarray(array, complex)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers, got {array!r:.60}") from None
    if array.shape != shape:
        raise InputError(f"{what} has shape {array.shape}, expected {shape}")
    columns = array.reshape(len(array), -1)
    overlaps = columns.conj().T @ columns
    if np.allclose(overlaps, np.eye(len(overlaps)), rtol=0, atol=_NORM_TOLERANCE):
        return array
    if array.ndim == 1:
        raise InputError(f"{what} is not normalised")
    raise InputError(f"the columns of {what} are not orthonormal")
