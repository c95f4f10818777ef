"""Figures of merit. Whatever leaks out of the computational levels counts as error in all of them."""

import numpy as np

from qga.physics.dynamics.evolution import LogicalMap
from qga.physics.dynamics.operator_basis import from_coefficients, to_coefficients


def leakage(columns: np.ndarray) -> float:
    """The mean population missing from states that were projected onto the computational levels."""
    return float(1 - np.vdot(columns, columns).real / columns.shape[1])


def gate_fidelity(realised: np.ndarray, target: np.ndarray) -> float:
    """The average gate fidelity (|Tr U†M|² + Tr M†M)/(d(d+1)).

    Args:
        realised: The propagator M, projected onto the computational levels, shape (d, d).
        target: The unitary U.
    """
    size = len(target)
    overlap = abs(np.vdot(target, realised))
    population = np.vdot(realised, realised).real
    return float(overlap**2 + population) / (size * (size + 1))


def channel_fidelity(channel: LogicalMap, target: np.ndarray) -> float:
    """`gate_fidelity` summed over the Kraus operators of a channel E.

    That is (Σ Tr[U·B·U†·E(B)] + Tr E(1))/(d(d+1)), where B runs over an orthonormal basis of operators.
    """
    size = len(target)
    identity = to_coefficients(np.eye(size)[None])[:, 0]
    total = 0.0
    for first in range(0, size**2, channel.batch_size):
        count = min(channel.batch_size, size**2 - first)
        inputs = np.eye(size**2, count, -first)  # the basis operators from `first` on
        outputs = channel.apply(inputs)
        wanted = to_coefficients(target @ from_coefficients(inputs) @ target.conj().T)
        total += np.vdot(wanted, outputs) + identity @ outputs @ (identity @ inputs)
    return float(total) / (size * (size + 1))


def accepted_population(state: np.ndarray, accepted: np.ndarray) -> float:
    """The population of a state in the span of the orthonormal columns of `accepted`."""
    return float(np.linalg.norm(accepted.conj().T @ state) ** 2)


def channel_population(channel: LogicalMap, state: np.ndarray, accepted: np.ndarray) -> float:
    """`accepted_population` of what a channel makes of a pure state."""
    operators = np.array([np.outer(state, state.conj()), accepted @ accepted.conj().T])
    density, projector = to_coefficients(operators).T
    return float(projector @ channel.apply(density[:, None])[:, 0])


def nearest_isometry(matrix: np.ndarray) -> np.ndarray:
    """The matrix with orthonormal columns that has the highest overlap with this one."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right
