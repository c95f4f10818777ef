"""Checking the arguments of `Goal`'s constructors, and turning them into arrays."""

import os
import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qga.circuit.gate import Matrix
from qga.support.errors import InputError, Note, wrong_argument

State = int | str | ArrayLike
"""A basis state by number (`3`) or by bits (`"011"`), or a vector of amplitudes."""

MAX_QUBITS = 16
MAX_AMPLITUDES = 1 << 20  # over all cases: a 10-qubit unitary
_UNITARITY_TOLERANCE = 1e-6


def check_size(nbit: int, cases: int) -> None:
    """Refuse a goal that is empty or too large, before its arrays are made."""
    if not _is_whole(nbit) or not 1 <= nbit <= MAX_QUBITS:
        raise InputError(f"nbit must be from 1 to {MAX_QUBITS}, got {nbit!r}")
    if not cases:
        raise InputError("a goal needs at least one case")
    if cases << int(nbit) > MAX_AMPLITUDES:
        raise InputError(f"{cases} cases on {nbit} qubits pass the limit of {MAX_AMPLITUDES:,} amplitudes in a goal")


def as_numbers(values: Any, what: str) -> Matrix:
    """A complex array of any shape. `what` names the argument in messages."""
    if values is None:
        raise wrong_argument(what, "an array of numbers", values)
    if getattr(values, "num_qubits", 1) != 1 and hasattr(values, "reverse_qargs"):
        message = (
            f"{what} is a Qiskit object, and is taken as a plain array with qubit 0 most significant; "
            "Goal.read_unitary and Goal.read_state keep Qiskit's qubits"
        )
        warnings.warn(message, Note, stacklevel=3)
    try:
        return np.asarray(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a regular array of numbers, got {type(values).__name__}") from None


def as_iterable(name: str, value: Any, expected: str) -> Iterable[Any]:
    """The value itself. It is not listed, so that one that is too long can be refused on the way."""
    if not isinstance(value, Iterable):
        raise wrong_argument(name, expected, value)
    return value


def check_shape(matrix: Matrix) -> None:
    """Refuse an array that is not 2ⁿ × 2ⁿ, or is too large for a goal."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, got shape {matrix.shape}")
    check_size(_qubit_count(len(matrix), "the matrix"), len(matrix))


def check_unitary(matrix: Matrix, specified: NDArray[np.bool_]) -> None:
    """Refuse a matrix whose `specified` entries plainly belong to no unitary. It is zero in the others."""
    if not np.isfinite(matrix).all():
        row = np.argwhere(~np.isfinite(matrix))[0, 0]
        raise InputError(f"row {row + 1} of the matrix holds NaN or infinity")
    if not specified.any():
        raise InputError("every entry of the matrix is free")
    # Whole columns must be orthonormal. Of the rest, all that is known is that no norm exceeds 1.
    whole = matrix[:, specified.all(axis=0)]
    overlap_defect = np.abs(whole.conj().T @ whole - np.eye(whole.shape[1])).max(initial=0)
    largest_norm = max(np.linalg.norm(matrix, axis=axis).max() for axis in (0, 1))
    defect = max(overlap_defect, largest_norm**2 - 1)
    if defect > _UNITARITY_TOLERANCE:
        raise InputError(f"the matrix is not unitary: T†T differs from 1 by {defect:.2g}")


def implied_nbit(states: Iterable[State]) -> int:
    """The number of qubits of the first state that is given by bits or by amplitudes."""
    for state in states:
        if isinstance(state, str):
            return len(state)
        if not isinstance(state, Integral):
            return _qubit_count(as_numbers(state, "a state").size, "a state")
    raise InputError("states given by number need nbit")


def as_vector(state: State, nbit: int) -> Matrix:
    """The state's 2ⁿ amplitudes, normalised."""
    size = 1 << nbit
    if isinstance(state, str | Integral):
        return np.eye(1, size, _basis_number(state, nbit), dtype=complex)[0]
    amplitudes = as_numbers(state, "a state")
    if amplitudes.ndim == 2 and min(amplitudes.shape) > 1:
        raise InputError(f"a state is one row or one column of amplitudes, got a matrix of shape {amplitudes.shape}")
    vector = amplitudes.ravel()
    if len(vector) != size:
        raise InputError(f"a state of {nbit} qubits has {size} amplitudes, got {len(vector)}")
    norm = np.linalg.norm(vector)
    if not 0 < norm < np.inf:
        raise InputError(f"a state needs a finite norm above 0, got {norm}")
    return vector / norm


def states_with_outcome(wanted: Any, qubits: int | Iterable[int] | None, nbit: int) -> NDArray[np.bool_]:
    """For each basis state, whether measuring `qubits` gives the outcome `wanted`, or one of several."""
    measured = _measured_qubits(qubits, nbit)
    is_single = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    outcomes = [wanted] if is_single else list(wanted)
    if not outcomes:
        raise InputError("no outcome is wanted")
    states = np.arange(1 << nbit)
    readings = np.zeros_like(states)
    for qubit in measured:
        bits = (states >> (nbit - 1 - qubit)) & 1
        readings = 2 * readings + bits
    return np.isin(readings, [_basis_number(outcome, len(measured)) for outcome in outcomes])


def name_or_path(source: Any) -> Any:
    """Text that is a target's name means that target. A path means its file, or the name if it leads to none."""
    from qga.formats.targets.names import is_name

    if not isinstance(source, str | os.PathLike):
        return source
    text = os.fsdecode(source)
    if not is_name(text):
        return source
    if not os.path.isfile(text):  # noqa: PTH113  (it never raises)
        return text
    if isinstance(source, str):
        message = f"{text!r} is the named target; write ./{text} for the file of that name"
    else:
        message = f"read the file ./{text}, not the named target {text!r}"
    warnings.warn(message, Note, stacklevel=3)
    return source


def _measured_qubits(qubits: int | Iterable[int] | None, nbit: int) -> list[int]:
    if qubits is None:
        return list(range(nbit))
    measured = list(qubits) if isinstance(qubits, Iterable) else [qubits]
    are_qubits = all(_is_whole(qubit) and 0 <= qubit < nbit for qubit in measured)
    if not measured or not are_qubits or len(set(measured)) < len(measured):
        raise InputError(f"qubits must be distinct numbers from 0 to {nbit - 1}, got {measured}")
    return measured


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _qubit_count(size: int, what: str) -> int:
    if size < 2 or size.bit_count() != 1:
        raise InputError(f"{what} has size {size}, which is not a power of two above 1")
    return size.bit_length() - 1


def _basis_number(state: Any, nbit: int) -> int:
    if isinstance(state, str) and len(state) == nbit and set(state) <= {"0", "1"}:
        return int(state, 2)
    if isinstance(state, Integral) and 0 <= int(state) < 1 << nbit:
        return int(state)
    raise InputError(f"{state!r} is no basis state of {nbit} qubits: give 0 to {(1 << nbit) - 1}, or {nbit} bits")
