"""Integrating blocks, each only once."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import tau

import numpy as np

from qga.physics.dynamics import lindblad
from qga.physics.dynamics.blocks import Segment
from qga.physics.dynamics.operator_basis import operator_basis
from qga.physics.dynamics.propagator import evolve, recorded_samples, require_room
from qga.physics.dynamics.subsystem import Subsystem

_PHASES = 32
_HARMONICS = np.fft.fftfreq(_PHASES, 1 / _PHASES)
_MAX_KEPT = 2000


@dataclass(frozen=True, eq=False)
class Piece:
    """Some qubits over some time. Each form is computed when it is first asked for."""

    make_unitary: Callable[[], np.ndarray]
    make_transfer: Callable[[], np.ndarray]

    @cached_property
    def unitary(self) -> np.ndarray:
        return self.make_unitary()

    @cached_property
    def transfer(self) -> np.ndarray:
        return self.make_transfer()


class SegmentIntegrator:
    """Without `noisy`, transfer matrices are those of the unitaries."""

    def __init__(self, dt_ns: float, *, noisy: bool, leaked_coherence: bool) -> None:
        self._dt_ns, self._noisy, self._leaked_coherence = dt_ns, noisy, leaked_coherence
        self._kept: dict[Hashable, Piece] = {}
        self._seen: Counter[Hashable] = Counter()
        self._tables: dict[Hashable, Piece] = {}

    def phases(self, system: Subsystem, diagonal: np.ndarray) -> Piece:
        unitary, basis = np.diag(diagonal), operator_basis(system.levels)
        return Piece(lambda: unitary, lambda: self._reduced(system, lindblad.unitary_transfer(unitary, basis)))

    def block(self, system: Subsystem, block: Segment) -> Piece:
        signals = block.signals
        if len(signals) > 1 and any(signal.frequency_ghz for signal in signals):
            return self._integrated(system, block)
        shapes = tuple(
            (s.line, s.qubits, s.start - block.start, s.frequency_ghz, s.envelope_ghz.tobytes()) for s in signals
        )
        key = system, block.stop - block.start, shapes
        if signals and signals[0].frequency_ghz:
            return self._driven(system, block, key)
        if key not in self._kept:
            if len(self._kept) >= _MAX_KEPT:
                self._kept.clear()
            self._kept[key] = self._integrated(system, block)
        return self._kept[key]

    def _driven(self, system: Subsystem, block: Segment, key: Hashable) -> Piece:
        """Counter-rotating terms make a drive depend on its carrier's phase, though through few harmonics.

        So a pulse that keeps coming is integrated at evenly spaced phases, and their Fourier series gives all others.
        """
        (signal,) = block.signals
        self._seen[key] += 1
        if self._seen[key] <= _PHASES or len(system.qubits) > 1:
            return self._integrated(system, block)
        running = tau * signal.frequency_ghz * block.start * self._dt_ns
        if key not in self._tables:
            turned = (replace(signal, phase=running + tau * k / _PHASES) for k in range(_PHASES))
            pieces = [self._integrated(system, replace(block, signals=(each,))) for each in turned]
            self._tables[key] = Piece(
                lambda: np.fft.fft([piece.unitary for piece in pieces], axis=0).transpose(1, 2, 0) / _PHASES,
                lambda: np.fft.fft([piece.transfer for piece in pieces], axis=0).transpose(1, 2, 0).copy() / _PHASES,
            )
            # A transfer matrix has twice the harmonics of its unitary, so the upper half of these must be empty.
            if np.abs(self._tables[key].unitary[..., np.abs(_HARMONICS) > _PHASES // 4]).max() > 1e-8:
                self._seen[key] = -(1 << 60)
                return self._integrated(system, block)
        table, waves = self._tables[key], np.exp(1j * _HARMONICS * (signal.phase - running))
        return Piece(lambda: table.unitary @ waves, lambda: (table.transfer @ waves).real)

    def _integrated(self, system: Subsystem, block: Segment) -> Piece:
        samples, basis = block.stop - block.start, lambda: operator_basis(system.levels)
        is_wait = not block.signals and len(system.qubits) == 1
        # A long pulse is a slow one, so the dissipator need not be taken at every sample.
        stride = max(1, samples) if is_wait or not self._noisy else min(4, 1 + samples // 256)
        history = cache(lambda: evolve(system, block, self._dt_ns, stride=stride))

        def transfer() -> np.ndarray:
            require_room(block, len(system.energies_ghz) ** 4)
            if not self._noisy:
                return self._reduced(system, lindblad.unitary_transfer(history()[-1], basis()))
            if is_wait:
                return self._reduced(system, lindblad.wait_transfer(system, samples * self._dt_ns, basis()))
            times_ns = self._dt_ns * recorded_samples(samples, stride)
            return self._reduced(system, lindblad.block_transfer(system, history(), times_ns, basis()))

        return Piece(lambda: history()[-1].copy(), transfer)

    def _reduced(self, system: Subsystem, transfer: np.ndarray) -> np.ndarray:
        return transfer if self._leaked_coherence else operator_basis(system.levels).without_leaked_coherence(transfer)
