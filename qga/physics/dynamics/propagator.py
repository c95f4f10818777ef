"""Evolving states through a block, with no rotating-wave approximation. States are in the lab frame."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import ceil, tau

import numpy as np

from qga.physics.dynamics.blocks import Segment
from qga.physics.dynamics.kernels.schrodinger import integrate
from qga.physics.dynamics.subsystem import Subsystem
from qga.pulse.schedule import Line
from qga.support.compiled.cells import aligned_cells, from_cells, to_cells
from qga.support.errors import InputError

# How far a term may turn in one Runge-Kutta step: a strong one, and any that matters at all.
_STEP_RADIANS, _WEAK_STEP_RADIANS = 0.5, 2.5
_STRONG, _WEAK, _NEGLIGIBLE = 0.1, 1e-4, 1e-7  # sizes of matrix elements, relative to the operator's largest
_LARGEST_DIAGONALISED = 40
_LARGEST_DRIFT = 1e-3
_FASTEST_GHZ = 2000
MAX_BLOCK_ENTRIES = 1 << 25

Term = tuple[Line, tuple[str, ...], float]
"""A line, its qubits, and a carrier frequency."""


def evolve(
    system: Subsystem, block: Segment, dt_ns: float, columns: np.ndarray | None = None, stride: int = 1
) -> np.ndarray:
    """Orthonormal columns, by default the identity, at the start, after every `stride` samples and at the end."""
    size, samples = len(system.energies_ghz), block.stop - block.start
    terms = {(signal.line, signal.qubits, signal.frequency_ghz) for signal in block.signals}
    is_stepwise = bool(terms) and size <= _LARGEST_DIAGONALISED and not any(term[2] for term in terms)
    width = size if columns is None or is_stepwise else columns.shape[1]
    records = 1 + (samples if is_stepwise else ceil(samples / stride))
    require_room(block, max(records * size * width, len(terms) * max(samples, size**2)))
    columns = np.eye(size, dtype=complex) if columns is None else columns
    envelopes = _envelopes(block, dt_ns)
    if not envelopes:
        times_ns = dt_ns * recorded_samples(samples, stride)
        return np.exp(-1j * tau * np.outer(times_ns, system.energies_ghz))[:, :, None] * columns
    signals_ghz = np.ascontiguousarray(np.array(list(envelopes.values())).T)
    if is_stepwise:
        operators = np.array([system.line_operator(*term[:2]) for term in envelopes])
        return _piecewise_constant(system.energies_ghz, operators, signals_ghz.real, dt_ns, columns)[
            recorded_samples(samples, stride)
        ]
    sparse, start = _sparse(system, tuple(envelopes)), to_cells(columns.T)
    history, scratch = aligned_cells(ceil(samples / stride) + 1, *start.shape[:2]), aligned_cells(4, size)
    history[0] = start
    # The pulses' own strength sets a pace too, which matters when nothing oscillates fast.
    strength_ghz = float(np.abs(signals_ghz).max(axis=0) @ sparse.norms)
    if (pace_ghz := max(sparse.pace_ghz, 8 * strength_ghz)) > _FASTEST_GHZ:
        raise _too_fast(block)
    substeps = ceil(tau * dt_ns * pace_ghz)
    arrays = (
        sparse.carriers_ghz,
        sparse.row_starts,
        sparse.columns,
        sparse.values,
        np.zeros((2, size + len(envelopes)), complex),
    )
    integrate(
        history.ctypes.data,
        scratch.ctypes.data,
        len(start),
        stride,
        system.energies_ghz,
        signals_ghz,
        *arrays,
        dt_ns,
        substeps,
    )
    states = from_cells(history, columns.shape[1]).transpose(0, 2, 1)
    # Runge-Kutta's drift from unitarity, about 1e-8 a gate, would count linearly in a fidelity where all its other
    # errors count squared. Half of it taken back from the columns restores their overlaps.
    drift = states[-1].conj().T @ states[-1] - columns.conj().T @ columns
    if not np.abs(drift).max() <= _LARGEST_DRIFT:
        raise _too_fast(block)
    states[-1] -= states[-1] @ drift / 2
    return states


def require_room(block: Segment, entries: int) -> None:
    """Refuse a block before an array of so many complex numbers is made for it."""
    if entries > MAX_BLOCK_ENTRIES:
        raise InputError(
            f"too large to simulate: the pulses on {', '.join(block.qubits)} from sample {block.start:,} to "
            f"{block.stop:,} need {entries:.1e} numbers at once, and the limit is {MAX_BLOCK_ENTRIES:.1e}"
        )


def _too_fast(block: Segment) -> InputError:
    return InputError(f"the pulses from sample {block.start} are too strong or too fast to integrate accurately")


def recorded_samples(samples: int, stride: int) -> np.ndarray:
    return np.minimum(np.arange(0, samples + stride, stride), samples)


def _envelopes(block: Segment, dt_ns: float) -> dict[Term, np.ndarray]:
    """The signals summed by line and carrier, with the carriers' phases at the start of the block folded in."""
    envelopes: dict[Term, np.ndarray] = {}
    for signal in block.signals:
        term = signal.line, signal.qubits, signal.frequency_ghz
        if term not in envelopes:
            envelopes[term] = np.zeros(block.stop - block.start, complex)
        carrier = np.exp(1j * (signal.phase - tau * signal.frequency_ghz * block.start * dt_ns))
        envelopes[term][signal.start - block.start : signal.stop - block.start] += carrier * signal.envelope_ghz
    return envelopes


def _piecewise_constant(
    energies_ghz: np.ndarray, operators: np.ndarray, signals_ghz: np.ndarray, dt_ns: float, columns: np.ndarray
) -> np.ndarray:
    """Without a carrier H is constant during each sample, so its exponential is exact."""
    distinct, which = np.unique(signals_ghz, axis=0, return_inverse=True)
    hamiltonians = np.diag(energies_ghz) + np.tensordot(distinct, operators, 1)
    eigenvalues, vectors = np.linalg.eigh(hamiltonians if np.abs(operators.imag).max() > 1e-13 else hamiltonians.real)
    steps = (vectors * np.exp(-1j * tau * dt_ns * eigenvalues)[:, None, :]) @ vectors.conj().mT
    return np.array(list(accumulate(steps[which.ravel()], lambda so_far, step: step @ so_far, initial=columns)))


@dataclass(frozen=True, eq=False)
class _Sparse:
    """The terms' operators by rows, and how many steps a nanosecond they need, over 2π."""

    carriers_ghz: np.ndarray
    row_starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    norms: np.ndarray
    pace_ghz: float


@lru_cache(maxsize=64)
def _sparse(system: Subsystem, terms: tuple[Term, ...]) -> _Sparse:
    operators = np.array([system.line_operator(*term[:2]) for term in terms])
    carriers_ghz, sizes = np.array([term[2] for term in terms]), np.abs(operators)
    relative = sizes / sizes.max(axis=(1, 2), keepdims=True)
    which, rows, columns = np.nonzero(relative > _NEGLIGIBLE)
    ends = np.cumsum((relative > _NEGLIGIBLE).sum(axis=2)).reshape(len(terms), -1)
    row_starts = np.column_stack([np.r_[0, ends[:-1, -1]], ends])
    speeds_ghz = np.abs(system.energies_ghz[rows] - system.energies_ghz[columns]) + carriers_ghz[which]
    strength = relative[which, rows, columns]
    pace_ghz = max(
        speeds_ghz[strength > _STRONG].max() / _STEP_RADIANS, speeds_ghz[strength > _WEAK].max() / _WEAK_STEP_RADIANS
    )
    norms = sizes.sum(axis=2).max(axis=1) / 2
    return _Sparse(
        carriers_ghz,
        row_starts,
        np.ascontiguousarray(columns),
        operators[which, rows, columns],
        norms,
        max(pace_ghz, 1e-3),
    )
