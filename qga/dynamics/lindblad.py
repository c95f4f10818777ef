"""The Lindblad equation over one block or one wait, solved as a real transfer matrix.

dρ/dt = −2πi·[H/h, ρ] + Σ (L·ρ·L† − ½·{L†L, ρ}). Superoperators act on ρ flattened by rows.
"""

from itertools import count, pairwise
from math import ceil, tau

import numpy as np
from scipy.linalg import expm

from qga.dynamics.subsystem import Subsystem

# Decay allowed in one stretch. The error of averaging the dissipator over a stretch is well below its square.
_STRETCH_DECAY = 2e-3
_SERIES_TOLERANCE = 1e-13


def unitary_transfer(unitary: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The transfer matrix of ρ → U·ρ·U†."""
    return _overlaps(basis, unitary @ basis @ unitary.conj().T)


def wait_transfer(system: Subsystem, duration_ns: float, basis: np.ndarray) -> np.ndarray:
    """The exact transfer matrix of idle qubits."""
    gaps_ghz = np.subtract.outer(system.energies_ghz, system.energies_ghz).ravel()
    liouvillian = _dissipator(system.collapse_operators) - 1j * tau * np.diag(gaps_ghz)
    return _overlaps(basis, basis.reshape(len(basis), -1) @ expm(duration_ns * liouvillian).T)


def block_transfer(system: Subsystem, history: np.ndarray, dt_ns: float, basis: np.ndarray) -> np.ndarray:
    """The transfer matrix of a block whose propagator at each sample boundary is `history`.

    In the picture that follows U(t), only the dissipator of U†·L·U acts. It is weak, so it is integrated
    over a stretch and then exponentiated: the first Magnus term, which keeps the map completely positive.
    """
    samples, size = len(history) - 1, history.shape[1]
    rate = sum(1 / spectrum.t2_ns for spectrum in system.spectra.values())
    stretches = min(samples, ceil(rate * samples * dt_ns / _STRETCH_DECAY))
    states = basis.reshape(len(basis), -1)
    for first, last in pairwise(samples * np.arange(stretches + 1) // stretches):
        trapezoid_ns = np.full(last - first + 1, dt_ns)
        trapezoid_ns[[0, -1]] /= 2
        frames = history[first : last + 1, None]
        jumps = frames.conj().mT @ system.collapse_operators @ frames
        jumps *= np.sqrt(trapezoid_ns)[:, None, None, None]
        states = _apply_exponential(_dissipator(jumps.reshape(-1, size, size)), states)
    return _overlaps(basis, history[-1] @ states.reshape(basis.shape) @ history[-1].conj().T)


def _dissipator(jumps: np.ndarray) -> np.ndarray:
    """The superoperator Σ L⊗L* − ½·(L†L⊗1 + 1⊗(L†L)ᵀ) for jumps of shape (count, d, d)."""
    size = jumps.shape[1]
    flat, stacked = jumps.reshape(len(jumps), -1), jumps.reshape(-1, size)
    tensor = (flat.T @ flat.conj()).reshape(size, size, size, size).transpose(0, 2, 1, 3).copy()
    half_loss = stacked.conj().T @ stacked / 2
    level = np.arange(size)
    tensor[:, level, :, level] -= half_loss
    tensor[level, :, level, :] -= half_loss.T
    return tensor.reshape(size**2, size**2)


def _apply_exponential(generator: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """exp(generator) applied to each row, by the Taylor series, which a weak generator ends in a few terms."""
    total = term = rows
    for order in count(1):
        term = term @ generator.T / order
        total = total + term
        if not np.abs(term).max() > _SERIES_TOLERANCE:
            break
    return total


def _overlaps(basis: np.ndarray, images: np.ndarray) -> np.ndarray:
    flat = basis.reshape(len(basis), -1)
    return np.ascontiguousarray((flat.conj() @ images.reshape(flat.shape).T).real)
