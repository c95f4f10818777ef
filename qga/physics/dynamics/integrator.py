"""Integrating a whole schedule."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from math import prod
from typing import Literal

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.physics.dynamics import lindblad, noise
from qga.physics.dynamics.evolution import Explicit, LocalMap, LogicalMap, MapChain, Register, advance
from qga.physics.dynamics.lines import delivered
from qga.physics.dynamics.operator_basis import COMPUTATIONAL, basis_size, operator_basis
from qga.physics.dynamics.pieces import Piece, SegmentIntegrator
from qga.physics.dynamics.propagator import evolve, recorded_samples
from qga.physics.dynamics.segments import Segment, clipped, split_into_segments
from qga.physics.dynamics.subsystem import Subsystem, always_on
from qga.physics.dynamics.underflow import quiet_underflow, without_negligible
from qga.pulse.schedule import Schedule, Signal
from qga.support.errors import InputError

Method = Literal["schrodinger", "lindblad", "lindblad_incoherent_leakage", "lindblad_comoving", "mesolve"]
PlacedPiece = tuple[tuple[int, ...], Piece]
"""The axes of a register, and what acts on them."""

LARGEST_TRANSFER = 36  # states of a segment whose transfer matrix is still affordable
_LARGEST_COMOVING = 1024  # states of all the qubits together
_COMOVING_STEP_NS = 1.0  # between the times at which the dissipator is taken
_CHUNK_SAMPLES = 512


class Integrator:
    """Integrates schedules on some of a device's qubits.

    Where idle couplers are off, a schedule falls into segments of few qubits. Otherwise all qubits
    are integrated together.

    Args:
        device: Gives the couplings, the length of a sample and the readout errors.
        spectra: The qubits, which must include all that are always coupled to them.
        noisy: Whether to include decoherence and readout errors.
        leaked_coherence: If false, density matrices keep only the populations of levels above |1⟩
            between segments, which shrinks each qubit's axis from levels² to levels + 2.
            Amplitudes are never affected, and nor are qubits with always-on coupling.

    Attributes:
        qubits: The names, in the order of the registers' axes.
        amplitudes: The register of state vectors.
        densities: The register of density matrices, in the basis of `operator_basis`.
        is_coupled: Whether any of the qubits are always coupled.
        is_comoving: Whether `run` follows only the computational states, and solves the Lindblad
            equation in the moving subspace that they span. That needs no large transfer matrix.
    """

    def __init__(
        self, device: Device, spectra: Mapping[str, Spectrum], *, noisy: bool, leaked_coherence: bool = True
    ) -> None:
        self.device = device
        self.spectra = spectra
        self.noisy = noisy
        self.qubits = tuple(spectra)
        self.is_coupled = bool(always_on(device.couplings, self.qubits))
        self._leaked_coherence = leaked_coherence or self.is_coupled
        self._channels = tuple(noise.CHANNELS)
        self._reads_perfectly = not noisy
        self._segments = SegmentIntegrator(device.dt_ns, noisy=noisy, leaked_coherence=self._leaked_coherence)
        self._systems: dict[tuple[str, ...], Subsystem] = {}

        levels = tuple(spectrum.levels for spectrum in spectra.values())
        basis_sizes = tuple(basis_size(count, leaked_coherence=self._leaked_coherence) for count in levels)
        self.amplitudes = Register(levels, logical_size=2)
        self.densities = Register(basis_sizes, logical_size=COMPUTATIONAL)
        self.is_comoving = self.is_coupled and prod(levels) > LARGEST_TRANSFER

    @property
    def method(self) -> Method:
        """The name under which a verification records how it was integrated."""
        if not self.noisy:
            return "schrodinger"
        if self.is_comoving:
            return "lindblad_comoving"
        return "lindblad" if self._leaked_coherence else "lindblad_incoherent_leakage"

    def outgrows_transfers(self, schedule: Schedule) -> bool:
        """Whether its pulses join too many states for a transfer matrix, but the comoving method fits."""
        if not self.noisy or schedule.acquisitions or self._states(self.qubits) > _LARGEST_COMOVING:
            return False
        segments = split_into_segments(acting(schedule), self.qubits)
        return any(self._states(segment.qubits) > LARGEST_TRANSFER for segment in segments)

    def _states(self, qubits: Iterable[str]) -> int:
        return prod(self.spectra[qubit].levels for qubit in qubits)

    def without_noise(self) -> "Integrator":
        """An integrator of the same qubits with no decoherence and no readout errors."""
        return Integrator(self.device, self.spectra, noisy=False, leaked_coherence=self._leaked_coherence)

    def with_noise_of(self, *kinds: str) -> "Integrator":
        """One with only the noise that is named: at least one of `noise.CHANNELS`, and maybe "readout"."""
        partial = Integrator(self.device, self.spectra, noisy=True, leaked_coherence=self._leaked_coherence)
        partial._channels = tuple(name for name in noise.CHANNELS if name in kinds)
        partial._reads_perfectly = "readout" not in kinds
        return partial

    def readout_error(self, qubit: str) -> float:
        """The probability that a measurement of this qubit gives the wrong bit."""
        return 0.0 if self._reads_perfectly else self.device.qubit(qubit).readout_error

    def axes(self, qubits: Iterable[str]) -> tuple[int, ...]:
        """Where these qubits are in the registers."""
        return tuple(map(self.qubits.index, qubits))

    def system(self, qubits: tuple[str, ...]) -> Subsystem:
        """The subsystem of these qubits. It is always the same object, which caches take as a key."""
        if qubits not in self._systems:
            spectra = {qubit: self.spectra[qubit] for qubit in qubits}
            self._systems[qubits] = Subsystem(spectra, self.device.couplings, self._channels)
        return self._systems[qubits]

    @quiet_underflow
    def run(self, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        """What a schedule with no measurement does to its logical qubits, in their frames.

        Returns:
            The map on amplitudes, and the map on density coefficients, which is None without noise.
        """
        # Without noise, following only the computational states is exact.
        if self.is_comoving or (self.is_coupled and not self.noisy) or self.outgrows_transfers(schedule):
            return self._run_comoving(schedule)
        pieces: Iterable[PlacedPiece] = self.pieces(acting(schedule), 0, schedule.samples)
        if self.is_coupled:
            pieces = self._multiplied(pieces)
        chain = [*pieces, *self.frame_pieces(schedule.final_phase)]
        input_axes = self.axes(schedule.input_qubits)
        output_axes = self.axes(schedule.output_qubits)
        unitaries = tuple(LocalMap(axes, piece.unitary) for axes, piece in chain)
        propagator = MapChain(unitaries, self.amplitudes, input_axes, output_axes)
        if not self.noisy:
            return propagator, None
        transfers = tuple(LocalMap(axes, piece.transfer) for axes, piece in chain)
        return propagator, MapChain(transfers, self.densities, input_axes, output_axes)

    def _multiplied(self, pieces: Iterable[PlacedPiece]) -> list[PlacedPiece]:
        """Pieces on all the qubits as one, since each holds a large matrix."""
        products: list[np.ndarray] = []
        # A long wait is one piece many times over.
        for piece, repeats in groupby(piece for _, piece in pieces):
            count = len(list(repeats))
            powers = [np.linalg.matrix_power(matrix, count) for matrix in (piece.unitary, piece.transfer)]
            products = list(map(np.matmul, powers, products)) if products else powers
        if not products:
            return []
        unitary, transfer = products
        return [(self.axes(self.qubits), Piece(lambda: unitary, lambda: transfer))]

    def _run_comoving(self, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        system = self.system(self.qubits)
        dt_ns = self.device.dt_ns
        nbit = len(schedule.input_qubits)
        columns = system.computational_states(schedule.input_qubits)
        stride = _CHUNK_SAMPLES
        if self.noisy:
            stride = max(1, round(_COMOVING_STEP_NS / dt_ns))
            basis = operator_basis((2,) * nbit)
            decay = np.eye(4**nbit)
        for chunk in self.chunks(acting(schedule), 0, schedule.samples):
            history = evolve(system, chunk, dt_ns, columns, stride)
            columns = history[-1]
            if self.noisy:
                times_ns = dt_ns * recorded_samples(chunk.samples, stride)
                decay = lindblad.decay_transfer(system, history, times_ns, basis) @ decay
        in_frames = system.frame_phases(schedule.final_phase)[:, None] * columns
        realised = in_frames[system.computational(schedule.output_qubits)]
        if not self.noisy:
            return Explicit(realised), None
        return Explicit(realised), Explicit(lindblad.unitary_transfer(realised, basis) @ decay)

    def advance_amplitudes(self, tensor: np.ndarray, signals: Sequence[Signal], start: int, stop: int) -> np.ndarray:
        """A tensor of the `amplitudes` register, taken from one sample to another in the lab frame."""
        if not self.is_coupled:
            steps = (LocalMap(axes, piece.unitary) for axes, piece in self.pieces(signals, start, stop))
            return advance(tensor, steps)
        system = self.system(self.qubits)
        columns = tensor.reshape(-1, tensor.shape[-1])
        for chunk in self.chunks(signals, start, stop):
            columns = evolve(system, chunk, self.device.dt_ns, columns, _CHUNK_SAMPLES)[-1]
        return columns.reshape(tensor.shape)

    def advance_densities(self, tensor: np.ndarray, signals: Sequence[Signal], start: int, stop: int) -> np.ndarray:
        """A tensor of the `densities` register, taken from one sample to another in the lab frame."""
        steps = (LocalMap(axes, piece.transfer) for axes, piece in self.pieces(signals, start, stop))
        return without_negligible(advance(tensor, steps))

    def frame_pieces(self, angles: Mapping[str, float]) -> Iterator[PlacedPiece]:
        """exp(i·angle·N) on each qubit, which leads from the lab frame into the qubits' frames."""
        for axis, qubit in enumerate(self.qubits):
            system = self.system((qubit,))
            yield (axis,), self._segments.diagonal(system, system.frame_phases(angles))

    def pieces(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[PlacedPiece]:
        """All that happens between two samples, waits included, in the order in which it applies."""
        if self.is_coupled:
            segments = self.chunks(signals, start, stop)
        else:
            pulsed = split_into_segments(clipped(signals, start, stop), self.qubits)
            segments = self.with_waits(pulsed, start, stop)
        for segment in segments:
            yield self.axes(segment.qubits), self.piece(segment)

    def piece(self, segment: Segment) -> Piece:
        """What one segment does to its qubits."""
        return self._segments.piece(self.system(segment.qubits), segment)

    def with_waits(self, segments: Iterable[Segment], start: int, stop: int) -> Iterator[Segment]:
        """The segments, and an empty one wherever a qubit idles between the two samples."""
        idle_since = dict.fromkeys(self.qubits, start)
        for segment in segments:
            for qubit in segment.qubits:
                if idle_since[qubit] < segment.start:
                    yield Segment((qubit,), idle_since[qubit], segment.start, ())
                idle_since[qubit] = segment.stop
            yield segment
        for qubit in self.qubits:
            if idle_since[qubit] < stop:
                yield Segment((qubit,), idle_since[qubit], stop, ())

    def chunks(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[Segment]:
        """Segments of all the qubits together, each short enough for its history to fit in memory."""
        waiting = sorted(signals, key=lambda signal: -signal.start)
        active: list[Signal] = []
        for first, last in pairwise([*range(start, stop, _CHUNK_SAMPLES), stop]):
            while waiting and waiting[-1].start < last:
                active.append(waiting.pop())
            active = [signal for signal in active if signal.stop > first]
            yield Segment(self.qubits, first, last, tuple(clipped(active, first, last)))


def acting(schedule: Schedule) -> list[Signal]:
    """The signals that act on the qubits, whatever is measured.

    Raises:
        InputError: A signal depends on a measurement.
    """
    if any(signal.condition for signal in schedule.signals):
        raise InputError("the program acts on its own measurements, so it has outcomes but no single final state")
    return delivered(schedule)
