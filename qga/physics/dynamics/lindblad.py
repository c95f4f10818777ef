"""The Lindblad equation over one block or one wait, solved as a real transfer matrix.

dρ/dt = −2πi·[H/h, ρ] + Σ (L·ρ·L† − ½·{L†L, ρ}). Superoperators act on ρ flattened by rows.
"""

from itertools import count, pairwise
from math import ceil, tau

import numpy as np
from scipy.linalg import expm

from qga.physics.dynamics.operator_basis import Basis
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.dynamics.underflow import quiet_underflow

# Decay allowed in one stretch. The error of averaging the dissipator over a stretch is well below its square.
_STRETCH_DECAY = 3e-3
_SERIES_TOLERANCE = 1e-12


def unitary_transfer(unitary: np.ndarray, basis: Basis) -> np.ndarray:
    """The transfer matrix of ρ → U·ρ·U†."""
    size = len(unitary)
    return basis.transfer((unitary[:, None, :, None] * unitary.conj()[None, :, None, :]).reshape(size**2, size**2))


@quiet_underflow
def wait_transfer(system: Subsystem, duration_ns: float, basis: Basis) -> np.ndarray:
    """The exact transfer matrix of idle qubits."""
    gaps_ghz = np.subtract.outer(system.energies_ghz, system.energies_ghz).ravel()
    jumps = system.collapse_operators
    liouvillian = _dissipator(jumps, (jumps.conj().mT @ jumps).sum(axis=0)) - 1j * tau * np.diag(gaps_ghz)
    return basis.transfer(expm(duration_ns * liouvillian))


@quiet_underflow
def block_transfer(system: Subsystem, history: np.ndarray, times_ns: np.ndarray, basis: Basis) -> np.ndarray:
    """The transfer matrix of a block whose propagator at these times is `history`. `basis` must be complete."""
    return unitary_transfer(history[-1], basis) @ decay_transfer(system, history, times_ns, basis)


@quiet_underflow
def decay_transfer(system: Subsystem, history: np.ndarray, times_ns: np.ndarray, basis: Basis) -> np.ndarray:
    """Decoherence alone, in the picture that follows the columns of `history`. What jumps out of their span is lost.

    There only the dissipator of U†·L·U acts. It is weak, so it is integrated over a stretch and then
    exponentiated: the first Magnus term, which keeps the map completely positive.
    """
    size, last = history.shape[2], len(history) - 1
    rate = sum(1 / spectrum.t2_ns for spectrum in system.spectra.values())
    stretches = max(1, min(last, ceil(rate * (times_ns[-1] - times_ns[0]) / _STRETCH_DECAY)))
    transfer = np.eye(0)
    for first, final in pairwise(last * np.arange(stretches + 1) // stretches):
        frames, steps_ns = history[first : final + 1, None], np.diff(times_ns[first : final + 1])
        trapezoid_ns = (np.append(steps_ns, 0) + np.append(0, steps_ns)) / 2
        jumped = system.collapse_operators @ (frames * np.sqrt(trapezoid_ns)[:, None, None, None])
        stacked = jumped.reshape(-1, size)
        dissipator = _dissipator((frames.conj().mT @ jumped).reshape(-1, size, size), stacked.conj().T @ stacked)
        factor = _exponential(basis.transfer(dissipator))
        transfer = factor @ transfer if first else factor
    return transfer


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
    term, total = generator, np.eye(len(generator)) + generator
    size = np.abs(generator).sum(axis=0).max()
    for order in count(2):
        if not np.abs(term).max() * size / order > _SERIES_TOLERANCE:
            break
        term = term @ generator / order
        total += term
    return total
