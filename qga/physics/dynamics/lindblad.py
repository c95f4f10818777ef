"""The Lindblad equation over one segment or one wait, solved as a real transfer matrix.

dρ/dt = −2πi·[H/h, ρ] + Σ (L·ρ·L† − ½·{L†L, ρ}). Superoperators act on ρ flattened by rows.
"""

from itertools import count, pairwise
from math import ceil, tau

import numpy as np
from scipy.linalg import expm

from qga.physics.dynamics.operator_basis import Basis
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.dynamics.underflow import quiet_underflow

# The decay allowed in one stretch. Averaging the dissipator over a stretch errs by well under its square.
_STRETCH_DECAY = 3e-3
_SERIES_TOLERANCE = 1e-12


def unitary_transfer(unitary: np.ndarray, basis: Basis) -> np.ndarray:
    """The transfer matrix of ρ → U·ρ·U†."""
    size = len(unitary)
    superoperator = unitary[:, None, :, None] * unitary.conj()[None, :, None, :]
    return basis.transfer(superoperator.reshape(size**2, size**2))


@quiet_underflow
def wait_transfer(system: Subsystem, duration_ns: float, basis: Basis) -> np.ndarray:
    """The exact transfer matrix of idle qubits."""
    gaps_ghz = np.subtract.outer(system.energies_ghz, system.energies_ghz).ravel()
    jumps = system.collapse_operators
    loss = (jumps.conj().mT @ jumps).sum(axis=0)
    liouvillian = _dissipator(jumps, loss) - 1j * tau * np.diag(gaps_ghz)
    return basis.transfer(expm(duration_ns * liouvillian))


@quiet_underflow
def segment_transfer(system: Subsystem, history: np.ndarray, times_ns: np.ndarray, basis: Basis) -> np.ndarray:
    """The transfer matrix of a segment whose whole propagator at these times is `history`."""
    return unitary_transfer(history[-1], basis) @ decay_transfer(system, history, times_ns, basis)


@quiet_underflow
def decay_transfer(system: Subsystem, history: np.ndarray, times_ns: np.ndarray, basis: Basis) -> np.ndarray:
    """Decoherence alone, in the picture that follows some states. What jumps out of their span is lost.

    In that picture only the dissipator of U†·L·U acts. It is weak, so it is integrated over a stretch
    and then exponentiated. This is the first Magnus term, which keeps the map completely positive.

    Args:
        system: Gives the collapse operators.
        history: The states as columns, shape (times, d, k).
        times_ns: When each was taken.
        basis: Of the operators on those k states.

    Returns:
        The transfer matrix, shape (k², k²).
    """
    intervals = len(history) - 1
    decay = system.decoherence_rate_per_ns * (times_ns[-1] - times_ns[0])
    stretches = max(1, min(intervals, ceil(decay / _STRETCH_DECAY)))
    edges = intervals * np.arange(stretches + 1) // stretches
    factors = (
        _stretch_transfer(system, history[first : last + 1], times_ns[first : last + 1], basis)
        for first, last in pairwise(edges)
    )
    transfer = next(factors)
    for factor in factors:
        transfer = factor @ transfer
    return transfer


def _stretch_transfer(system: Subsystem, history: np.ndarray, times_ns: np.ndarray, basis: Basis) -> np.ndarray:
    """The exponential of the dissipator's integral, which is taken by the trapezoid rule."""
    size = history.shape[2]
    states = history[:, None]  # [time, collapse operator, level, state]
    steps_ns = np.diff(times_ns)
    weights_ns = (np.append(steps_ns, 0) + np.append(0, steps_ns)) / 2
    jumped = system.collapse_operators @ (states * np.sqrt(weights_ns)[:, None, None, None])
    jumps = (states.conj().mT @ jumped).reshape(-1, size, size)
    # The loss counts every jump, also those that leave the span of the states.
    stacked = jumped.reshape(-1, size)
    loss = stacked.conj().T @ stacked
    return _exponential(basis.transfer(_dissipator(jumps, loss)))


def _dissipator(jumps: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """The superoperator Σ L⊗L* − ½·(loss⊗1 + 1⊗lossᵀ), for jumps of shape (count, d, d) and loss = Σ L†L."""
    size = jumps.shape[1]
    flat = jumps.reshape(len(jumps), -1)
    tensor = (flat.T @ flat.conj()).reshape(size, size, size, size).transpose(0, 2, 1, 3).copy()
    level = np.arange(size)
    tensor[:, level, :, level] -= loss / 2
    tensor[level, :, level, :] -= loss.T / 2
    return tensor.reshape(size**2, size**2)


def _exponential(generator: np.ndarray) -> np.ndarray:
    """By the Taylor series, which a weak generator ends in a few terms."""
    term = generator
    total = np.eye(len(generator)) + generator
    norm = np.abs(generator).sum(axis=0).max()
    for order in count(2):
        next_term_bound = np.abs(term).max() * norm / order
        if not next_term_bound > _SERIES_TOLERANCE:  # a NaN ends the series too
            break
        term = term @ generator / order
        total += term
    return total
