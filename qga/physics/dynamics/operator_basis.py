"""Density matrices as real vectors, in a Hermitian orthonormal basis that is a product over qubits.

A qubit's basis holds, in this order: the populations of |0⟩ and |1⟩, their two coherences, the
populations of the higher levels, and all other coherences.
"""

from functools import cache, reduce
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

# Every qubit's basis opens with this many operators, which span those on |0⟩ and |1⟩.
COMPUTATIONAL = 4
# Sparse products pay only for a basis with more operators than this.
_LARGEST_DENSE = 64


def basis_size(levels: int, *, leaked_coherence: bool) -> int:
    """How many coefficients a qubit has, with or without the coherences of levels above |1⟩."""
    return levels**2 if leaked_coherence else levels + 2


class Basis:
    """The complete basis for qubits with these numbers of levels."""

    def __init__(self, levels: tuple[int, ...]) -> None:
        operators = reduce(np.kron, map(_qubit_basis, levels))
        rows = operators.reshape(len(operators), -1)
        self._rows = csr_array(rows) if len(rows) > _LARGEST_DENSE else rows
        self._conjugate_rows = self._rows.conj()
        self._levels = levels

    def transfer(self, superoperator: np.ndarray) -> np.ndarray:
        """The real matrix of a map that keeps operators Hermitian."""
        # Transposed, so that the sparse factor stands on the left of both products.
        transposed = self._rows @ (self._conjugate_rows @ superoperator).T
        return np.ascontiguousarray(transposed.real.T)

    def without_leaked_coherence(self, transfer: np.ndarray) -> np.ndarray:
        """The part of a transfer matrix in which levels above |1⟩ have populations, but no coherences."""
        places = np.arange(len(transfer)).reshape([count**2 for count in self._levels])
        openings = tuple(slice(basis_size(count, leaked_coherence=False)) for count in self._levels)
        kept = places[openings].ravel()
        return transfer[np.ix_(kept, kept)]


operator_basis = cache(Basis)


def population_places(levels: int) -> list[int]:
    """Where each level's population stands in a qubit's basis."""
    return [0, 1, *range(COMPUTATIONAL, levels + 2)]


@cache
def _qubit_basis(levels: int) -> np.ndarray:
    kets = np.eye(levels)
    populations = [np.outer(ket, ket) for ket in kets]
    coherences = [
        (phase * np.outer(high, low) + np.conj(phase) * np.outer(low, high)) / np.sqrt(2)
        for low, high in combinations(kets, 2)
        for phase in (1, 1j)
    ]
    return np.array(populations[:2] + coherences[:2] + populations[2:] + coherences[2:])


def to_coefficients(operators: np.ndarray) -> np.ndarray:
    """Hermitian operators on n two-level qubits, shape (count, 2ⁿ, 2ⁿ), as columns, shape (4ⁿ, count)."""
    count, size, _ = operators.shape
    nbit = size.bit_length() - 1
    tensor = operators.reshape((count,) + (2,) * (2 * nbit))
    # Each round trades the row and the column of the first remaining qubit for a last axis.
    for remaining in range(nbit, 0, -1):
        tensor = np.tensordot(tensor, _qubit_basis(2).conj(), axes=((1, 1 + remaining), (1, 2)))
    return tensor.reshape(count, -1).real.T


def from_coefficients(columns: np.ndarray) -> np.ndarray:
    """The inverse of `to_coefficients`."""
    size, count = columns.shape
    nbit = (size.bit_length() - 1) // 2
    tensor = columns.T.reshape((count,) + (COMPUTATIONAL,) * nbit)
    for _ in range(nbit):
        tensor = np.tensordot(tensor, _qubit_basis(2), axes=(1, 0))
    rows_then_columns = (0, *range(1, 2 * nbit, 2), *range(2, 2 * nbit + 1, 2))
    return tensor.transpose(rows_then_columns).reshape(count, 2**nbit, 2**nbit)
