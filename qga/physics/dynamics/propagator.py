"""Evolving states through a segment, in the lab frame and with no rotating-wave approximation."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import ceil, tau
from typing import NamedTuple

import numpy as np

from qga.physics.dynamics.kernels.schrodinger import SCRATCH_BUFFERS, integrate
from qga.physics.dynamics.segments import Segment
from qga.physics.dynamics.subsystem import Subsystem
from qga.pulse.schedule import Line
from qga.support.compiled.cells import aligned_cells, from_cells, to_cells
from qga.support.errors import InputError

# Sizes of matrix elements, relative to their operator's largest.
_STRONG = 0.1
_WEAK = 1e-4
_NEGLIGIBLE = 1e-7
# How far the phase of a strong element, and of a weak one, may advance in one Runge-Kutta step.
_STRONG_STEP_RADIANS = 0.5
_WEAK_STEP_RADIANS = 2.5
# The steps for each radian of the rotation that the pulses themselves drive.
_STEPS_PER_DRIVEN_RADIAN = 8
# A pace is the number of steps a nanosecond, over 2π.
_SLOWEST_PACE_GHZ = 1e-3
_FASTEST_PACE_GHZ = 2000
_LARGEST_DRIFT = 1e-3  # from unitarity
_LARGEST_DIAGONALISED = 40  # states
_ROUNDING = 1e-13  # an imaginary part below this is no part of the operator
_MAX_SEGMENT_ENTRIES = 1 << 25


class _Term(NamedTuple):
    """A term of the Hamiltonian, which all signals with one line and one carrier share."""

    line: Line
    qubits: tuple[str, ...]
    carrier_ghz: float


def evolve(
    system: Subsystem, segment: Segment, dt_ns: float, columns: np.ndarray | None = None, stride: int = 1
) -> np.ndarray:
    """Solve the Schrödinger equation over a segment.

    Args:
        system: The segment's qubits, with d states in all.
        segment: The signals, and when they begin and end.
        dt_ns: The length of a sample.
        columns: Orthonormal states at the start, shape (d, k). The default is the identity.
        stride: The number of samples between records.

    Returns:
        The states at each of `recorded_samples`, shape (records, d, k).

    Raises:
        InputError: The segment is too large, or its pulses are too strong or too fast.
    """
    size = len(system.energies_ghz)
    terms = {(signal.line, signal.qubits, signal.frequency_ghz) for signal in segment.signals}
    has_carrier = any(carrier_ghz for _, _, carrier_ghz in terms)
    is_stepwise = bool(terms) and not has_carrier and size <= _LARGEST_DIAGONALISED
    if is_stepwise:
        history_entries = (1 + segment.samples) * size**2
    else:
        width = size if columns is None else columns.shape[1]
        history_entries = (1 + ceil(segment.samples / stride)) * size * width
    term_entries = len(terms) * max(segment.samples, size**2)
    require_room(segment, max(history_entries, term_entries))

    if columns is None:
        columns = np.eye(size, dtype=complex)
    if not terms:
        times_ns = dt_ns * recorded_samples(segment.samples, stride)
        return np.exp(-1j * tau * np.outer(times_ns, system.energies_ghz))[:, :, None] * columns
    if is_stepwise:
        return _piecewise_constant(system, segment, dt_ns, columns)[recorded_samples(segment.samples, stride)]
    return _runge_kutta(system, segment, dt_ns, columns, stride)


def recorded_samples(samples: int, stride: int) -> np.ndarray:
    """Where `evolve` takes its records: at the start, after every `stride` samples and at the end."""
    return np.minimum(np.arange(0, samples + stride, stride), samples)


def require_room(segment: Segment, entries: int) -> None:
    """Refuse a segment before an array of so many complex numbers is made for it."""
    if entries > _MAX_SEGMENT_ENTRIES:
        raise InputError(
            f"too large to simulate: the pulses on {', '.join(segment.qubits)} from sample {segment.start:,} to "
            f"{segment.stop:,} need {entries:.1e} numbers at once, and the limit is {_MAX_SEGMENT_ENTRIES:.1e}"
        )


def _too_fast(segment: Segment) -> InputError:
    return InputError(f"the pulses from sample {segment.start} are too strong or too fast to integrate accurately")


def _envelopes(segment: Segment, dt_ns: float) -> tuple[tuple[_Term, ...], np.ndarray]:
    """The terms, and the sum of each one's signals in GHz, shape (samples, terms).

    The carriers' phases at the start of the segment are folded in.
    """
    envelopes: dict[_Term, np.ndarray] = {}
    for signal in segment.signals:
        term = _Term(signal.line, signal.qubits, signal.frequency_ghz)
        if term not in envelopes:
            envelopes[term] = np.zeros(segment.samples, complex)
        carrier = np.exp(1j * (signal.phase - tau * signal.frequency_ghz * segment.start * dt_ns))
        played = slice(signal.start - segment.start, signal.stop - segment.start)
        envelopes[term][played] += carrier * signal.envelope_ghz
    return tuple(envelopes), np.ascontiguousarray(np.array(list(envelopes.values())).T)


def _operators(system: Subsystem, terms: tuple[_Term, ...]) -> np.ndarray:
    return np.array([system.line_operator(term.line, term.qubits) for term in terms])


def _piecewise_constant(system: Subsystem, segment: Segment, dt_ns: float, columns: np.ndarray) -> np.ndarray:
    """The states at every sample. Without a carrier H is constant during each, so this is exact."""
    terms, envelopes_ghz = _envelopes(segment, dt_ns)
    operators = _operators(system, terms)
    distinct_ghz, which = np.unique(envelopes_ghz.real, axis=0, return_inverse=True)
    hamiltonians = np.diag(system.energies_ghz) + np.tensordot(distinct_ghz, operators, 1)
    is_complex = np.abs(operators.imag).max() > _ROUNDING
    energies_ghz, vectors = np.linalg.eigh(hamiltonians if is_complex else hamiltonians.real)
    steps = (vectors * np.exp(-1j * tau * dt_ns * energies_ghz)[:, None, :]) @ vectors.conj().mT
    history = accumulate(steps[which.ravel()], lambda states, step: step @ states, initial=columns)
    return np.array(list(history))


def _runge_kutta(system: Subsystem, segment: Segment, dt_ns: float, columns: np.ndarray, stride: int) -> np.ndarray:
    size = len(system.energies_ghz)
    terms, envelopes_ghz = _envelopes(segment, dt_ns)
    sparse = _sparse(system, terms)
    # The pulses' own strength sets a pace too, which matters when nothing oscillates fast.
    strength_ghz = float(np.abs(envelopes_ghz).max(axis=0) @ sparse.norms)
    pace_ghz = max(sparse.pace_ghz, _STEPS_PER_DRIVEN_RADIAN * strength_ghz)
    if pace_ghz > _FASTEST_PACE_GHZ:
        raise _too_fast(segment)
    substeps = ceil(tau * dt_ns * pace_ghz)

    initial = to_cells(columns.T)
    history = aligned_cells(ceil(segment.samples / stride) + 1, len(initial), size)
    history[0] = initial
    scratch = aligned_cells(SCRATCH_BUFFERS, size)
    phases = np.zeros((2, size + len(terms)), complex)
    integrate(
        history.ctypes.data,
        scratch.ctypes.data,
        len(initial),
        stride,
        system.energies_ghz,
        envelopes_ghz,
        sparse.carriers_ghz,
        sparse.row_starts,
        sparse.columns,
        sparse.values,
        phases,
        dt_ns,
        substeps,
    )
    states = from_cells(history, columns.shape[1]).transpose(0, 2, 1)

    # The drift from unitarity, about 1e-8 a gate, would count linearly in a fidelity, where all other
    # errors count squared. Half of it taken back from the columns restores their overlaps.
    drift = states[-1].conj().T @ states[-1] - columns.conj().T @ columns
    if not np.abs(drift).max() <= _LARGEST_DRIFT:  # a NaN fails too
        raise _too_fast(segment)
    states[-1] -= states[-1] @ drift / 2
    return states


@dataclass(frozen=True, eq=False)
class _Sparse:
    """The terms' operators in compressed rows, as the kernel takes them.

    Attributes:
        norms: For each term, a bound on the rate that a resonant signal of 1 GHz drives.
        pace_ghz: The pace that the fastest oscillation needs.
    """

    carriers_ghz: np.ndarray
    row_starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    norms: np.ndarray
    pace_ghz: float


@lru_cache(maxsize=64)
def _sparse(system: Subsystem, terms: tuple[_Term, ...]) -> _Sparse:
    operators = _operators(system, terms)
    carriers_ghz = np.array([term.carrier_ghz for term in terms])
    sizes = np.abs(operators)
    relative = sizes / sizes.max(axis=(1, 2), keepdims=True)
    is_kept = relative > _NEGLIGIBLE
    which, rows, columns = np.nonzero(is_kept)
    row_ends = np.cumsum(is_kept.sum(axis=2)).reshape(len(terms), -1)
    term_starts = np.append(0, row_ends[:-1, -1])

    # In the interaction picture, an element oscillates at up to its transition plus its carrier.
    speeds_ghz = np.abs(system.energies_ghz[rows] - system.energies_ghz[columns]) + carriers_ghz[which]
    strengths = relative[is_kept]
    strong_pace_ghz = speeds_ghz[strengths > _STRONG].max() / _STRONG_STEP_RADIANS
    weak_pace_ghz = speeds_ghz[strengths > _WEAK].max() / _WEAK_STEP_RADIANS
    return _Sparse(
        carriers_ghz=carriers_ghz,
        row_starts=np.column_stack([term_starts, row_ends]),
        columns=np.ascontiguousarray(columns),
        values=operators[is_kept],
        norms=sizes.sum(axis=2).max(axis=1) / 2,
        pace_ghz=max(strong_pace_ghz, weak_pace_ghz, _SLOWEST_PACE_GHZ),
    )
