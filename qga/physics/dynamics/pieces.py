"""Integrating segments, and each that recurs only once."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import tau

import numpy as np

from qga.physics.dynamics import lindblad
from qga.physics.dynamics.operator_basis import operator_basis
from qga.physics.dynamics.propagator import evolve, recorded_samples, require_room
from qga.physics.dynamics.segments import Segment
from qga.physics.dynamics.subsystem import Subsystem

_MAX_KEPT = 2000
# A drive that keeps coming is integrated at this many phases of its carrier.
_PHASES = 32
_HARMONICS = np.fft.fftfreq(_PHASES, 1 / _PHASES)
_NEGLIGIBLE_HARMONIC = 1e-8
# A long pulse is a slow one, so its dissipator skips a sample for every so many of its length.
_SAMPLES_PER_SKIP = 256
_LONGEST_STRIDE = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """What a segment does to its qubits. Each form is computed when it is first asked for."""

    make_unitary: Callable[[], np.ndarray]
    make_transfer: Callable[[], np.ndarray]

    @cached_property
    def unitary(self) -> np.ndarray:
        """The propagator, without noise."""
        return self.make_unitary()

    @cached_property
    def transfer(self) -> np.ndarray:
        """The real matrix that acts on density coefficients."""
        return self.make_transfer()


class SegmentIntegrator:
    """Makes the pieces of segments. Without `noisy`, transfer matrices are those of the unitaries."""

    def __init__(self, dt_ns: float, *, noisy: bool, leaked_coherence: bool) -> None:
        self._dt_ns = dt_ns
        self._noisy = noisy
        self._leaked_coherence = leaked_coherence
        self._kept: dict[Hashable, Piece] = {}
        self._times_played: Counter[Hashable] = Counter()
        self._fourier_series: dict[Hashable, Piece | None] = {}

    def diagonal(self, system: Subsystem, phases: np.ndarray) -> Piece:
        """The piece that multiplies each state by its phase factor, in no time."""
        unitary = np.diag(phases)
        basis = operator_basis(system.levels)
        return Piece(lambda: unitary, lambda: self._reduced(system, lindblad.unitary_transfer(unitary, basis)))

    def piece(self, system: Subsystem, segment: Segment) -> Piece:
        """What a segment does, taken from an earlier one with the same pulses where that is possible."""
        has_carrier = any(signal.frequency_ghz for signal in segment.signals)
        if has_carrier and len(segment.signals) > 1:
            return self._integrated(system, segment)
        shapes = tuple(
            (each.line, each.qubits, each.start - segment.start, each.frequency_ghz, each.envelope_ghz.tobytes())
            for each in segment.signals
        )
        key = system, segment.samples, shapes
        if has_carrier:
            return self._driven(system, segment, key)
        if key not in self._kept:
            if len(self._kept) >= _MAX_KEPT:
                self._kept.clear()
            self._kept[key] = self._integrated(system, segment)
        return self._kept[key]

    def _driven(self, system: Subsystem, segment: Segment, key: Hashable) -> Piece:
        """The piece of a single drive.

        Counter-rotating terms make it depend on its carrier's phase, though through few harmonics.
        So once a pulse has come often enough, a Fourier series in that phase takes over.
        """
        (signal,) = segment.signals
        self._times_played[key] += 1
        if self._times_played[key] <= _PHASES or len(system.qubits) > 1:
            return self._integrated(system, segment)
        elapsed_phase = tau * signal.frequency_ghz * segment.start * self._dt_ns
        if key not in self._fourier_series:
            self._fourier_series[key] = self._harmonics(system, segment, elapsed_phase)
        series = self._fourier_series[key]
        if series is None:
            return self._integrated(system, segment)
        waves = np.exp(1j * _HARMONICS * (signal.phase - elapsed_phase))
        return Piece(lambda: series.unitary @ waves, lambda: (series.transfer @ waves).real)

    def _harmonics(self, system: Subsystem, segment: Segment, elapsed_phase: float) -> Piece | None:
        """A drive's matrices with a last axis of `_HARMONICS`, or None if those are too few."""
        (signal,) = segment.signals
        shifted = (replace(signal, phase=elapsed_phase + tau * k / _PHASES) for k in range(_PHASES))
        pieces = [self._integrated(system, replace(segment, signals=(each,))) for each in shifted]
        series = Piece(
            lambda: np.fft.fft([piece.unitary for piece in pieces], axis=0).transpose(1, 2, 0) / _PHASES,
            lambda: np.fft.fft([piece.transfer for piece in pieces], axis=0).transpose(1, 2, 0).copy() / _PHASES,
        )
        # A transfer matrix has twice the harmonics of its unitary, so the upper half must be empty.
        upper_half = series.unitary[..., np.abs(_HARMONICS) > _PHASES // 4]
        return None if np.abs(upper_half).max() > _NEGLIGIBLE_HARMONIC else series

    def _integrated(self, system: Subsystem, segment: Segment) -> Piece:
        is_wait = not segment.signals and len(system.qubits) == 1
        if is_wait or not self._noisy:
            stride = max(1, segment.samples)  # only the end is needed
        else:
            stride = min(_LONGEST_STRIDE, 1 + segment.samples // _SAMPLES_PER_SKIP)
        history = cache(lambda: evolve(system, segment, self._dt_ns, stride=stride))

        def make_transfer() -> np.ndarray:
            require_room(segment, len(system.energies_ghz) ** 4)
            basis = operator_basis(system.levels)
            if not self._noisy:
                transfer = lindblad.unitary_transfer(history()[-1], basis)
            elif is_wait:
                transfer = lindblad.wait_transfer(system, segment.samples * self._dt_ns, basis)
            else:
                times_ns = self._dt_ns * recorded_samples(segment.samples, stride)
                transfer = lindblad.segment_transfer(system, history(), times_ns, basis)
            return self._reduced(system, transfer)

        return Piece(lambda: history()[-1].copy(), make_transfer)

    def _reduced(self, system: Subsystem, transfer: np.ndarray) -> np.ndarray:
        if self._leaked_coherence:
            return transfer
        return operator_basis(system.levels).without_leaked_coherence(transfer)
