"""The lab-frame propagator of a block, with no rotating-wave approximation."""

from itertools import accumulate
from math import ceil, tau

import numpy as np

from qga.dynamics.blocks import Block
from qga.dynamics.kernels import integrate
from qga.dynamics.subsystem import Subsystem

# How far the fastest term may turn in one Runge-Kutta step. This leaves a gate's propagator within about 1e-7.
_STEP_RADIANS = 0.5
# Relative size below which a matrix element is rounding noise, as those that parity forbids are.
_NEGLIGIBLE = 1e-10


def propagator_history(system: Subsystem, block: Block, dt_ns: float) -> np.ndarray:
    """U(t) from the start of the block to each sample boundary, with shape (samples + 1, d, d)."""
    envelopes_ghz = np.zeros((block.stop - block.start, len(block.plays)), complex)
    for index, play in enumerate(block.plays):
        carrier = np.exp(1j * (play.phase - tau * play.frequency_ghz * block.start * dt_ns))
        envelopes_ghz[play.start - block.start : play.stop - block.start, index] = carrier * play.envelope_ghz
    operators = np.array([system.port_operator(play.line, play.qubits) for play in block.plays])
    carriers_ghz = np.array([play.frequency_ghz for play in block.plays], float)
    if carriers_ghz.any():
        return _modulated(system.energies_ghz, operators, envelopes_ghz, carriers_ghz, dt_ns)
    return _piecewise_constant(system.energies_ghz, operators, envelopes_ghz.real, dt_ns)


def _piecewise_constant(
    energies_ghz: np.ndarray, operators: np.ndarray, signals_ghz: np.ndarray, dt_ns: float
) -> np.ndarray:
    """Without a carrier H is constant during each sample, so its exponential is exact."""
    eigenvalues, vectors = np.linalg.eigh(np.diag(energies_ghz) + np.tensordot(signals_ghz, operators, 1))
    steps = (vectors * np.exp(-1j * tau * dt_ns * eigenvalues)[:, None, :]) @ vectors.conj().mT
    identity = np.eye(len(energies_ghz), dtype=complex)
    return np.array(list(accumulate(steps, lambda so_far, step: step @ so_far, initial=identity)))


def _modulated(
    energies_ghz: np.ndarray, operators: np.ndarray, envelopes_ghz: np.ndarray, carriers_ghz: np.ndarray, dt_ns: float
) -> np.ndarray:
    terms = np.ascontiguousarray(np.argwhere(np.abs(operators) > _NEGLIGIBLE))
    plays, rows, columns = terms.T
    gaps_ghz = energies_ghz[rows] - energies_ghz[columns]
    fastest_ghz = np.max(np.abs(gaps_ghz) + np.abs(carriers_ghz[plays]))
    substeps = ceil(tau * fastest_ghz * dt_ns / _STEP_RADIANS)
    history = np.empty((len(envelopes_ghz) + 1, *operators.shape[1:]), complex)
    history[0] = np.eye(len(energies_ghz))
    integrate(history, envelopes_ghz, carriers_ghz, terms, operators[plays, rows, columns], gaps_ghz, dt_ns, substeps)
    times_ns = dt_ns * np.arange(len(history))
    return np.exp(-1j * tau * np.outer(times_ns, energies_ghz))[:, :, None] * history
