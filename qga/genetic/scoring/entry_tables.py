"""The matrices of users' gates, in the forms that kernels can apply without calling Python."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qga.circuit import custom
from qga.circuit.custom import CustomKind
from qga.circuit.gate import Matrix
from qga.support.compiled.simd import LANES
from qga.support.errors import InputError

_MAX_ORACLE_AMPLITUDES = 1 << 27  # over all contexts: Search on nine qubits
_NEGLIGIBLE_ORACLE_ENTRY = 1e-15

# A gate's function is sampled at this many values of each angle, and then at more if its series does not fit.
_GRID_POINTS = (5, 9, 17)
_MAX_SAMPLED_ENTRIES = 1 << 19
_NEGLIGIBLE_COEFFICIENT = 1e-13
# A series must match the function at this many random angles, from well beyond one period.
_TEST_POINTS = 16
_TEST_RADIANS = 15
_ROUNDING = 1e-12


class Series(NamedTuple):
    """A gate's matrix as Σ coefficients[term]·exp(i·frequencies[term]·angles).

    Attributes:
        frequencies: Shape (terms, angles).
        coefficients: Shape (terms, rows, columns).
    """

    frequencies: NDArray[np.float64]
    coefficients: Matrix

    def at(self, angles: Sequence[float]) -> Matrix:
        """The matrix at these angles."""
        return np.tensordot(np.exp(1j * self.frequencies @ angles), self.coefficients, 1)


def fourier_series(kind: CustomKind) -> Series | None:
    """The gate's matrix as a short Fourier series in its angles, or None if it has none."""
    if not kind.parameters:
        return Series(np.zeros((1, 0)), kind.matrix((), kind.arity)[None])
    if kind.generator is not None:
        return _spectral_series(kind.generator)
    # Gates written with sines, cosines and exponentials of angles and half-angles have one.
    for points in _GRID_POINTS:
        if points**kind.parameters * 4**kind.arity > _MAX_SAMPLED_ENTRIES:
            break
        series = _sampled_series(kind, points)
        if _fits(series, kind):
            return series
    return None


def _spectral_series(generator: Matrix) -> Series:
    """exp(−iθG/2) = Σ P·exp(−iθλ/2), over the eigenvalues λ of G and their projectors P."""
    eigenvalues, vectors = np.linalg.eigh(generator)
    gaps = np.flatnonzero(np.diff(eigenvalues) > _ROUNDING)
    eigenspaces = np.split(np.arange(len(eigenvalues)), gaps + 1)
    frequencies = [[-eigenvalues[space].mean() / 2] for space in eigenspaces]
    projectors = [vectors[:, space] @ vectors[:, space].conj().T for space in eigenspaces]
    return Series(np.array(frequencies), np.array(projectors))


def _sampled_series(kind: CustomKind, points: int) -> Series:
    """From a grid over 4π in each angle, which is the period of a half-angle."""
    axis = (4 * math.pi * np.arange(points) / points).tolist()
    grid = itertools.product(axis, repeat=kind.parameters)
    samples = np.array([kind.matrix(angles, kind.arity) for angles in grid])
    on_grid = samples.reshape((points,) * kind.parameters + samples.shape[1:])
    spectrum = np.fft.fftn(on_grid, axes=tuple(range(kind.parameters)))
    present = np.abs(spectrum).max(axis=(-2, -1)) > _NEGLIGIBLE_COEFFICIENT * len(samples)
    frequencies = np.fft.fftfreq(points) * points / 2
    return Series(frequencies[np.argwhere(present)], spectrum[present] / len(samples))


def _fits(series: Series, kind: CustomKind) -> bool:
    trials = np.random.default_rng(0).uniform(-_TEST_RADIANS, _TEST_RADIANS, (_TEST_POINTS, kind.parameters))
    return all(
        np.abs(series.at(angles) - kind.matrix(tuple(angles), kind.arity)).max() < _ROUNDING
        for angles in trials.tolist()
    )


def oracle_entries(
    kind: CustomKind, width: int, contexts: Sequence[Hashable], *, controlled: bool
) -> tuple[NDArray[np.int64], Matrix]:
    """The non-zero entries of an oracle's matrix in each case. Most oracles are diagonal or permutations.

    The cases of one block of lanes are applied together, so they share a list of places.

    Args:
        kind: The oracle.
        width: The number of qubits that it acts on.
        contexts: One for each case.
        controlled: Whether the search may give it controls.

    Returns:
        The places, as [block, entry, (row, column)], and the values, as [case, entry].
    """
    distinct = dict.fromkeys(contexts)
    if len(distinct) * 4**width > _MAX_ORACLE_AMPLITUDES:
        raise InputError(f"gate {kind.name} is too large to tabulate: {len(distinct)} contexts, {width} qubits")
    indices = {}  # into the flattened matrix
    entries = {}
    for context in distinct:
        matrix = custom.check(kind, width, context, controlled=controlled).ravel()
        indices[context] = np.flatnonzero(np.abs(matrix) > _NEGLIGIBLE_ORACLE_ENTRY)
        entries[context] = matrix[indices[context]]

    blocks = [contexts[start : start + LANES] for start in range(0, len(contexts), LANES)]
    patterns = [np.unique(np.concatenate([indices[context] for context in block])) for block in blocks]
    flat_places = np.zeros((len(blocks), max(map(len, patterns))), np.int64)
    for block, pattern in enumerate(patterns):
        flat_places[block, : len(pattern)] = pattern
    values = np.zeros((len(contexts), flat_places.shape[1]), complex)
    for case, context in enumerate(contexts):
        values[case, np.searchsorted(patterns[case // LANES], indices[context])] = entries[context]
    return np.stack(np.divmod(flat_places, 1 << width), axis=-1), values
