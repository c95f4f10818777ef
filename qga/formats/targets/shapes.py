"""The sizes that a target may have."""

from collections import Counter
from typing import Literal

from qga.support.errors import InputError

Kind = Literal["unitary", "state"]

MAX_QUBITS: dict[Kind, int] = {"unitary": 10, "state": 16}
MAX_BYTES = 64 << 20  # NumPy's savetxt needs 55 MB for a 10-qubit unitary
_CELLS_PER_ENTRY = 4  # room for labels, parts that stand apart, and a specification's 0/1 matrix


def check_qubits(nbit: int, kind: Kind) -> None:
    """Refuse a number of qubits that no target of this kind has."""
    if nbit < 1:
        raise InputError(f"a {kind} needs at least 1 qubit, got {nbit}")
    if nbit > MAX_QUBITS[kind]:
        raise InputError(f"{nbit} qubits pass the limit of {MAX_QUBITS[kind]} for a {kind}")


def check_length(length: int, kind: Kind) -> None:
    """Refuse more rows, or more entries in a row, than the largest target has."""
    if length > 1 << MAX_QUBITS[kind]:
        noun = "amplitudes" if kind == "state" else "rows or columns"
        raise InputError(
            f"more than {1 << MAX_QUBITS[kind]:,} {noun}; the limit for a {kind} is {MAX_QUBITS[kind]} qubits"
        )


def check_cells(count: int, kind: Kind) -> None:
    """Refuse more cells than the largest target can be written in."""
    most_rows = 1 << MAX_QUBITS[kind] if kind == "unitary" else 1
    check_length(count // (_CELLS_PER_ENTRY * most_rows), kind)


def check_shape(shape: tuple[int, ...], kind: Kind) -> None:
    """A unitary is square, a state is one row or one column, and the size is a power of two."""
    if len(shape) not in (1, 2):
        raise InputError(f"expected a {'matrix' if kind == 'unitary' else 'vector'}, got an array of shape {shape}")
    if min(shape) < 1:
        raise InputError("holds no numbers")
    size = max(shape)
    is_vector = len(shape) == 1 or min(shape) == 1
    if kind == "unitary" and is_vector and size > 1:
        raise InputError(f"expected a square matrix, got a vector of {size} entries; `qga state` takes a state")
    if kind == "state" and not is_vector:
        hint = "; `qga unitary` takes a matrix" if shape[0] == shape[1] else ""
        raise InputError(f"expected one row or one column, got {shape[0]} rows of {shape[1]} entries{hint}")
    check_length(size, kind)
    if not is_vector and shape[0] != shape[1]:
        raise InputError(f"the matrix is not square: it has {shape[0]} rows of {shape[1]} entries")
    if size < 2 or size & (size - 1):
        raise InputError(f"the size is {size}, which is not a power of two (2, 4, 8, ...)")


def check_rows(lengths: list[int]) -> None:
    """Name the first row whose length is not the usual one."""
    counts = Counter(lengths)
    commonest = max(counts, key=lambda length: counts[length], default=0)
    square = len(lengths)
    usual = square if square in counts else commonest
    for row, length in enumerate(lengths, 1):
        if length != usual:
            raise InputError(f"row {row} has {length} {'entry' if length == 1 else 'entries'}, expected {usual}")
