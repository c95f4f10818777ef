"""Integrating a whole schedule, block by block."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from math import tau

import numpy as np

from qga.device.spectrum import Spectrum
from qga.dynamics import lindblad
from qga.dynamics.blocks import Block, split_into_blocks
from qga.dynamics.evolution import Evolution, Step
from qga.dynamics.operator_basis import COMPUTATIONAL, basis_size, operator_basis
from qga.dynamics.propagator import propagator_history
from qga.dynamics.subsystem import Subsystem
from qga.pulse.schedule import Schedule


@dataclass(frozen=True, eq=False)
class _Piece:
    """The propagator of some qubits over some time, and the transfer matrix of the same with decoherence."""

    unitary: np.ndarray
    transfer: np.ndarray | None


class Simulator:
    """Integrates schedules whose logical qubits are those of `spectra`; all others stay in the ground state.

    Without `leaked_coherence`, density matrices keep only the populations of levels above |1⟩ between blocks,
    which shrinks each qubit's axis from levels² to levels + 2. Propagators are never affected.
    """

    def __init__(
        self, spectra: Mapping[str, Spectrum], dt_ns: float, *, noisy: bool, leaked_coherence: bool = True
    ) -> None:
        self._spectra = spectra
        self._dt_ns = dt_ns
        self._noisy = noisy
        self._leaked_coherence = leaked_coherence
        self._axis = {qubit: axis for axis, qubit in enumerate(spectra)}
        self._systems: dict[tuple[str, ...], Subsystem] = {}
        self._reusable: dict[Hashable, _Piece] = {}

    def run(self, schedule: Schedule) -> tuple[Evolution, Evolution | None]:
        """The evolution of state vectors, and that of density matrices if the simulator is noisy."""
        pieces = [(self._axes(qubits), piece) for qubits, piece in self._pieces(schedule)]
        ends = self._axes(schedule.input_qubits), self._axes(schedule.output_qubits)
        levels = tuple(spectrum.levels for spectrum in self._spectra.values())
        unitaries = (Step(axes, piece.unitary) for axes, piece in pieces)
        coherent = Evolution(tuple(unitaries), levels, 2, *ends)
        if not self._noisy:
            return coherent, None
        shape = tuple(basis_size(count, leaked_coherence=self._leaked_coherence) for count in levels)
        transfers = (Step(axes, piece.transfer) for axes, piece in pieces if piece.transfer is not None)
        return coherent, Evolution(tuple(transfers), shape, COMPUTATIONAL, *ends)

    def propagator(self, schedule: Schedule, qubits: tuple[str, ...]) -> np.ndarray:
        """The whole schedule as one matrix on all levels of these qubits, final phases included."""
        system = self._system(qubits)
        block = Block(qubits, 0, schedule.samples, schedule.signals)
        numbers = np.indices(system.levels).reshape(len(qubits), -1)
        phases = np.exp(1j * np.array([schedule.final_phase[qubit] for qubit in qubits]) @ numbers)
        return phases[:, None] * propagator_history(system, block, self._dt_ns)[-1]

    def _pieces(self, schedule: Schedule) -> Iterator[tuple[tuple[str, ...], _Piece]]:
        clock = dict.fromkeys(self._spectra, 0)
        for block in split_into_blocks(schedule.signals, self._spectra):
            for qubit in block.qubits:
                if block.start > clock[qubit]:
                    yield (qubit,), self._wait(qubit, block.start - clock[qubit])
                clock[qubit] = block.stop
            yield block.qubits, self._block(block)
        for qubit in self._spectra:
            yield (qubit,), self._wait(qubit, schedule.samples - clock[qubit])
            yield (qubit,), self._virtual_z(qubit, schedule.final_phase[qubit])

    def _block(self, block: Block) -> _Piece:
        if any(play.frequency_ghz for play in block.plays):
            # Counter-rotating terms depend on the carrier's phase, so no two drives are alike.
            return self._integrate(block)
        key = tuple(
            (play.line, play.qubits, play.start - block.start, play.phase, play.envelope_ghz.tobytes())
            for play in block.plays
        )
        if key not in self._reusable:
            self._reusable[key] = self._integrate(block)
        return self._reusable[key]

    def _integrate(self, block: Block) -> _Piece:
        system = self._system(block.qubits)
        history = propagator_history(system, block, self._dt_ns)
        transfer = lindblad.block_transfer(system, history, self._dt_ns, self._basis(system)) if self._noisy else None
        return _Piece(history[-1].copy(), transfer)

    def _wait(self, qubit: str, samples: int) -> _Piece:
        if (qubit, samples) not in self._reusable:
            system, duration_ns = self._system((qubit,)), samples * self._dt_ns
            unitary = np.diag(np.exp(-1j * tau * duration_ns * system.energies_ghz))
            transfer = lindblad.wait_transfer(system, duration_ns, self._basis(system)) if self._noisy else None
            self._reusable[qubit, samples] = _Piece(unitary, transfer)
        return self._reusable[qubit, samples]

    def _virtual_z(self, qubit: str, angle: float) -> _Piece:
        system = self._system((qubit,))
        unitary = np.diag(np.exp(1j * angle * np.arange(system.levels[0])))
        return _Piece(unitary, lindblad.unitary_transfer(unitary, self._basis(system)) if self._noisy else None)

    def _axes(self, qubits: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(self._axis[qubit] for qubit in qubits)

    def _basis(self, system: Subsystem) -> np.ndarray:
        return operator_basis(system.levels, leaked_coherence=self._leaked_coherence)

    def _system(self, qubits: tuple[str, ...]) -> Subsystem:
        if qubits not in self._systems:
            self._systems[qubits] = Subsystem({qubit: self._spectra[qubit] for qubit in qubits})
        return self._systems[qubits]
