"""Integrating a whole schedule."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from math import prod
from typing import Literal

import numpy as np

from qga.device.device import Device
from qga.device.spectrum import Spectrum
from qga.physics.dynamics import lindblad
from qga.physics.dynamics.blocks import Segment, clipped, split_into_blocks
from qga.physics.dynamics.evolution import Explicit, LocalMap, LogicalMap, MapChain, Register, advance
from qga.physics.dynamics.operator_basis import COMPUTATIONAL, basis_size, operator_basis
from qga.physics.dynamics.pieces import Piece, SegmentIntegrator
from qga.physics.dynamics.propagator import evolve, recorded_samples
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.dynamics.underflow import quiet_underflow, without_negligible
from qga.pulse.schedule import Schedule, Signal
from qga.support.errors import InputError

Method = Literal["schrodinger", "lindblad", "lindblad_incoherent_leakage", "lindblad_comoving", "mesolve"]

LARGEST_TRANSFER = 36  # levels of a block whose transfer matrix is still affordable
_LARGEST_COMOVING = 1024
_CHUNK_SAMPLES = 512
_COMOVING_STEP_NS = 1.0


class Integrator:
    """Integrates schedules on the qubits of `spectra`, which must include all that are always coupled to them.

    Where idle couplers are off, the schedule falls into blocks of few qubits; otherwise all are integrated together.
    Without `leaked_coherence`, density matrices keep only the populations of levels above |1⟩ between blocks,
    which shrinks each qubit's axis from levels² to levels + 2. Amplitudes are never affected.
    """

    def __init__(
        self, device: Device, spectra: Mapping[str, Spectrum], *, noisy: bool, leaked_coherence: bool = True
    ) -> None:
        self.device, self.spectra, self.noisy, self.qubits = device, spectra, noisy, tuple(spectra)
        self.is_coupled = any(each.g_ghz and set(each.qubits) <= set(spectra) for each in device.couplings)
        self._leaked_coherence = leaked_coherence or self.is_coupled
        self._integrator = SegmentIntegrator(device.dt_ns, noisy=noisy, leaked_coherence=self._leaked_coherence)
        self._reads_perfectly = not noisy
        self._systems: dict[tuple[str, ...], Subsystem] = {}
        levels = tuple(spectrum.levels for spectrum in spectra.values())
        self.amplitudes = Register(levels, 2)
        self.densities = Register(
            tuple(basis_size(n, leaked_coherence=self._leaked_coherence) for n in levels), COMPUTATIONAL
        )
        self.is_comoving = self.is_coupled and prod(levels) > LARGEST_TRANSFER

    @property
    def method(self) -> Method:
        if not self.noisy:
            return "schrodinger"
        return (
            "lindblad_comoving"
            if self.is_comoving
            else "lindblad"
            if self._leaked_coherence
            else "lindblad_incoherent_leakage"
        )

    def outgrows_transfers(self, schedule: Schedule) -> bool:
        """Whether its pulses join too many levels at once for a transfer matrix, though all fit the comoving method."""
        levels = {qubit: spectrum.levels for qubit, spectrum in self.spectra.items()}
        if not self.noisy or schedule.acquisitions or prod(levels.values()) > _LARGEST_COMOVING:
            return False
        blocks = split_into_blocks(acting(schedule), self.qubits)
        return any(prod(map(levels.__getitem__, block.qubits)) > LARGEST_TRANSFER for block in blocks)

    def without_noise(self) -> "Integrator":
        return Integrator(self.device, self.spectra, noisy=False, leaked_coherence=self._leaked_coherence)

    def with_noise_of(self, *kinds: str) -> "Integrator":
        """With relaxation, and with "dephasing" and "readout" only if they are named."""
        spectra = {
            qubit: each if "dephasing" in kinds else replace(each, t2_ns=2 * each.t1_ns)
            for qubit, each in self.spectra.items()
        }
        simulator = Integrator(self.device, spectra, noisy=True, leaked_coherence=self._leaked_coherence)
        simulator._reads_perfectly = "readout" not in kinds
        return simulator

    def readout_error(self, qubit: str) -> float:
        return 0.0 if self._reads_perfectly else self.device.qubit(qubit).readout_error

    def axes(self, qubits: Iterable[str]) -> tuple[int, ...]:
        return tuple(map(self.qubits.index, qubits))

    def system(self, qubits: tuple[str, ...]) -> Subsystem:
        if qubits not in self._systems:
            self._systems[qubits] = Subsystem({qubit: self.spectra[qubit] for qubit in qubits}, self.device.couplings)
        return self._systems[qubits]

    @quiet_underflow
    def run(self, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        """What a schedule with no measurement does to amplitudes, and with noise to density matrices."""
        if self.is_comoving or (self.is_coupled and not self.noisy) or self.outgrows_transfers(schedule):
            return self._run_comoving(schedule)
        pieces = self.pieces(acting(schedule), 0, schedule.samples)
        chain = [*(self._multiplied(pieces) if self.is_coupled else pieces), *self.frame_pieces(schedule.final_phase)]
        ends = self.axes(schedule.input_qubits), self.axes(schedule.output_qubits)
        coherent = MapChain(tuple(LocalMap(axes, piece.unitary) for axes, piece in chain), self.amplitudes, *ends)
        if not self.noisy:
            return coherent, None
        return coherent, MapChain(tuple(LocalMap(axes, piece.transfer) for axes, piece in chain), self.densities, *ends)

    def _multiplied(self, pieces: Iterable[tuple[tuple[int, ...], Piece]]) -> list[tuple[tuple[int, ...], Piece]]:
        """Pieces on all the qubits as one, since each holds a large matrix. A wait is one piece many times over."""
        products: list[np.ndarray] = []
        for piece, repeats in groupby(piece for _, piece in pieces):
            count = sum(1 for _ in repeats)
            powers = [np.linalg.matrix_power(matrix, count) for matrix in (piece.unitary, piece.transfer)]
            products = list(map(np.matmul, powers, products)) if products else powers
        return [(self.axes(self.qubits), Piece(lambda: products[0], lambda: products[1]))] if products else []

    def _run_comoving(self, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        """Follows only the computational states, and solves the Lindblad equation in the subspace that they span."""
        system, dt_ns, nbit = self.system(self.qubits), self.device.dt_ns, len(schedule.input_qubits)
        columns = np.eye(len(system.energies_ghz), dtype=complex)[:, system.computational(schedule.input_qubits)]
        basis, decay = operator_basis((2,) * nbit) if self.noisy else None, np.eye(4**nbit if self.noisy else 0)
        stride = max(1, round(_COMOVING_STEP_NS / dt_ns)) if self.noisy else _CHUNK_SAMPLES
        for block in self.chunks(acting(schedule), 0, schedule.samples):
            history = evolve(system, block, dt_ns, columns, stride)
            columns = history[-1]
            if basis:
                times_ns = dt_ns * recorded_samples(block.stop - block.start, stride)
                decay = lindblad.decay_transfer(system, history, times_ns, basis) @ decay
        realised = (system.frame_phases(schedule.final_phase)[:, None] * columns)[
            system.computational(schedule.output_qubits)
        ]
        return Explicit(realised), Explicit(lindblad.unitary_transfer(realised, basis) @ decay) if basis else None

    def advance_amplitudes(self, tensor: np.ndarray, signals: Sequence[Signal], start: int, stop: int) -> np.ndarray:
        """A tensor of the `amplitudes` register, from one sample to another in the lab frame."""
        if not self.is_coupled:
            return advance(tensor, (LocalMap(axes, piece.unitary) for axes, piece in self.pieces(signals, start, stop)))
        columns = tensor.reshape(-1, tensor.shape[-1])
        for block in self.chunks(signals, start, stop):
            columns = evolve(self.system(self.qubits), block, self.device.dt_ns, columns, _CHUNK_SAMPLES)[-1]
        return columns.reshape(tensor.shape)

    def advance_densities(self, tensor: np.ndarray, signals: Sequence[Signal], start: int, stop: int) -> np.ndarray:
        """The same for the `densities` register."""
        steps = (LocalMap(axes, piece.transfer) for axes, piece in self.pieces(signals, start, stop))
        return without_negligible(advance(tensor, steps))

    def frame_pieces(self, angles: Mapping[str, float]) -> Iterator[tuple[tuple[int, ...], Piece]]:
        """exp(i·angle·N) on each qubit."""
        for axis, qubit in enumerate(self.qubits):
            system = self.system((qubit,))
            yield (axis,), self._integrator.phases(system, system.frame_phases(angles))

    def pieces(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[tuple[tuple[int, ...], Piece]]:
        if self.is_coupled:
            blocks: Iterable[Segment] = self.chunks(signals, start, stop)
        else:
            blocks = self.with_waits(split_into_blocks(clipped(signals, start, stop), self.qubits), start, stop)
        for block in blocks:
            yield self.axes(block.qubits), self.piece(block)

    def piece(self, block: Segment) -> Piece:
        system = self.system(block.qubits)
        return self._integrator.block(system, block)

    def with_waits(self, blocks: Iterable[Segment], start: int, stop: int) -> Iterator[Segment]:
        clock = dict.fromkeys(self.qubits, start)
        for block in blocks:
            yield from (
                Segment((qubit,), clock[qubit], block.start, ()) for qubit in block.qubits if block.start > clock[qubit]
            )
            clock.update(dict.fromkeys(block.qubits, block.stop))
            yield block
        yield from (Segment((qubit,), clock[qubit], stop, ()) for qubit in self.qubits if stop > clock[qubit])

    def chunks(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[Segment]:
        """All qubits together, in stretches short enough to hold their history."""
        waiting, active = sorted(signals, key=lambda signal: -signal.start), []
        for first, last in pairwise([*range(start, stop, _CHUNK_SAMPLES), stop]):
            while waiting and waiting[-1].start < last:
                active.append(waiting.pop())
            active = [signal for signal in active if signal.stop > first]
            yield Segment(self.qubits, first, last, tuple(clipped(active, first, last)))


def acting(schedule: Schedule) -> list[Signal]:
    """The signals that act on the qubits, for a schedule in which none depends on a measurement."""
    if any(signal.condition for signal in schedule.signals):
        raise InputError("the program acts on its own measurements, so it has outcomes but no single final state")
    return [signal for signal in schedule.signals if signal.line != "measure"]
