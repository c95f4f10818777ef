"""The numbers in a Python object: an array, nested lists, or an operator or state of Qiskit or QuTiP."""

from numbers import Number
from typing import Any

import numpy as np

from qga.formats.targets.shapes import Kind, check_length, check_qubits, check_rows, check_shape
from qga.support.errors import InputError


def is_from_qiskit(source: object, class_name: str | None = None) -> bool:
    """Whether it is an object of Qiskit's, or of the class of Qiskit's that has this name.

    It goes by the names of the classes, since importing Qiskit to ask takes a second.
    """
    return any(
        str(base.__module__).startswith("qiskit.") and class_name in (None, base.__name__)
        for base in type(source).__mro__
    )


def is_qiskit_circuit(source: object) -> bool:
    """Whether it is a Qiskit circuit, or something that a circuit can hold: a gate, a `Clifford` or a `Pauli`."""
    return any(is_from_qiskit(source, name) for name in ("QuantumCircuit", "Operation", "Pauli"))


def array_of(source: Any, kind: Kind) -> np.ndarray:
    """The entries in the object's own order. A masked array stays masked."""
    if is_from_qiskit(source):
        return _from_qiskit(source, kind)
    if hasattr(source, "full") and hasattr(source, "isbra"):  # QuTiP's Qobj
        return _from_qutip(source, kind)
    if isinstance(source, list | tuple):
        return _from_lists(source, kind)
    if not hasattr(source, "shape"):
        raise InputError(f"expected a name, a path, an array, a circuit or a Qobj, got {type(source).__name__}")
    check_shape(tuple(source.shape), kind)
    array = source.toarray() if hasattr(source, "toarray") else source  # SciPy's sparse arrays
    return _complex(array if np.ma.isMaskedArray(array) else np.asarray(array))


def _from_qutip(source: Any, kind: Kind) -> np.ndarray:
    if source.issuper or source.isoperket or source.isoperbra:
        raise InputError(f"a Qobj of type {source.type!r} is neither a unitary nor a state")
    _check_levels(source.dims[0] + source.dims[1])
    check_shape(source.shape, kind)
    return source.dag().full() if source.isbra else source.full()


def _from_qiskit(source: Any, kind: Kind) -> np.ndarray:
    if is_from_qiskit(source, "Operator") or is_from_qiskit(source, "Statevector"):
        _check_levels(source.dims() if hasattr(source, "dims") else source.input_dims())
        return source.data
    if not hasattr(source, "to_matrix"):
        raise InputError(
            f"expected a QuantumCircuit, a gate, an Operator or a Statevector, got {type(source).__name__}"
        )
    check_qubits(source.num_qubits, "unitary")
    return array_of(source.to_matrix(), kind)


def _check_levels(dimensions: list[int]) -> None:
    for levels in dimensions:
        if levels & (levels - 1):
            raise InputError(f"a subsystem has {levels} levels, which is not a power of two")


def _from_lists(rows: list[Any] | tuple[Any, ...], kind: Kind) -> np.ndarray:
    check_length(len(rows), kind)
    lengths = [_row_length(row) for row in rows]
    check_rows(lengths)
    check_shape((len(rows), max(lengths, default=0)), kind)
    try:
        array = np.ma.array(rows) if any(map(np.ma.isMaskedArray, rows)) else np.array(rows)
    except ValueError:
        raise InputError("expected numbers, or rows of numbers, but the lists are nested unevenly") from None
    return _complex(array)


def _row_length(row: Any) -> int:
    """A lone number counts as a row of one."""
    is_sequence = isinstance(row, list | tuple) or getattr(row, "shape", None)
    return len(row) if is_sequence else 1


def _complex(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == "O":
        for place, entry in np.ma.ndenumerate(array):
            if not isinstance(entry, Number) and not hasattr(entry, "__complex__"):
                raise InputError(f"row {place[0] + 1} holds a {type(entry).__name__}, not a number")
    try:
        return array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError("some entries are not numbers") from None
