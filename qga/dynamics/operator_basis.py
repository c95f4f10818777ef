"""Density matrices as real vectors, in a Hermitian orthonormal basis that is a product over qubits."""

from functools import cache
from itertools import combinations

import numpy as np

# Every qubit's basis opens with this many operators, which span those on |0⟩ and |1⟩.
COMPUTATIONAL = 4


def basis_size(levels: int, *, leaked_coherence: bool) -> int:
    return levels**2 if leaked_coherence else levels + 2


@cache
def operator_basis(levels: tuple[int, ...], *, leaked_coherence: bool = True) -> np.ndarray:
    """The basis for qubits with these numbers of levels, with shape (operators, d, d).

    Without `leaked_coherence`, a level above |1⟩ has a population but no coherence with any other level.
    """
    basis = np.ones((1, 1, 1), complex)
    for count in levels:
        basis = np.kron(basis, _qubit_basis(count)[: basis_size(count, leaked_coherence=leaked_coherence)])
    return basis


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
    """Hermitian operators on n two-level qubits, shape (count, 2ⁿ, 2ⁿ), as columns of shape (4ⁿ, count)."""
    count, size, _ = operators.shape
    nbit = size.bit_length() - 1
    tensor = operators.reshape(count, *[2] * (2 * nbit))
    for remaining in range(nbit, 0, -1):
        tensor = np.tensordot(tensor, _qubit_basis(2).conj(), axes=((1, 1 + remaining), (1, 2)))
    return tensor.reshape(count, -1).real.T


def from_coefficients(columns: np.ndarray) -> np.ndarray:
    """The inverse of `to_coefficients`."""
    nbit, count = (len(columns).bit_length() - 1) // 2, columns.shape[1]
    tensor = columns.T.reshape(count, *[COMPUTATIONAL] * nbit)
    for _ in range(nbit):
        tensor = np.tensordot(tensor, _qubit_basis(2), axes=(1, 0))
    rows_then_columns = (0, *range(1, 2 * nbit, 2), *range(2, 2 * nbit + 1, 2))
    return tensor.transpose(rows_then_columns).reshape(count, 2**nbit, 2**nbit)
