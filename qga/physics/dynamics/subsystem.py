"""The Hamiltonian and the collapse operators of a few qubits taken together."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, reduce

import numpy as np

from qga.device.couplings import Coupling
from qga.device.spectrum import Spectrum
from qga.physics.dynamics import noise
from qga.pulse.schedule import Line


class Subsystem:
    """Qubits in the eigenbasis of their idle Hamiltonian, the first being the most significant.

    H/h = diag(`energies_ghz`) + Σ signal·`line_operator`. With always-on coupling, each dressed
    state takes the place of the bare state that it most resembles.

    Args:
        spectra: The qubits, by name.
        couplings: The device's couplings. Only those among these qubits count.
        channels: The names of the noise channels that act on each qubit.

    Attributes:
        qubits: The names, in order.
        levels: How many levels each has.
        energies_ghz: The energy of each joint state above the ground state, shape (d,), where d
            is the product of `levels`.
    """

    def __init__(
        self,
        spectra: Mapping[str, Spectrum],
        couplings: Sequence[Coupling] = (),
        channels: Iterable[str] = noise.CHANNELS,
    ) -> None:
        self.spectra = dict(spectra)
        self.qubits = tuple(spectra)
        self.levels = tuple(spectrum.levels for spectrum in spectra.values())
        bare_energies_ghz = (spectrum.energies_ghz for spectrum in spectra.values())
        self.energies_ghz = reduce(np.add.outer, bare_energies_ghz).ravel()
        self._channels = tuple(channels)
        self._dressed_states: np.ndarray | None = None
        self._line_operators: dict[tuple[Line, tuple[str, ...]], np.ndarray] = {}
        static = always_on(couplings, self.qubits)
        if static:
            self._diagonalise(static)

    def _diagonalise(self, couplings: Sequence[Coupling]) -> None:
        """Move from the bare states to the dressed states of these couplings."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        hamiltonian = np.diag(self.energies_ghz).astype(complex)
        for coupling in couplings:
            operator = "phase" if coupling.type == "inductive" else "charge"
            factors = {qubit: getattr(self.spectra[qubit], operator) for qubit in coupling.qubits}
            hamiltonian += coupling.g_ghz * self._embed(factors)
        energies_ghz, vectors = np.linalg.eigh(hamiltonian)
        _, order = linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)
        self.energies_ghz = energies_ghz[order] - energies_ghz[order[0]]
        # Each dressed state gets a real and positive overlap with its bare state.
        states = vectors[:, order]
        self._dressed_states = states * np.exp(-1j * np.angle(np.diag(states)))

    def index(self, levels: Mapping[str, int]) -> int:
        """The index of the state with these qubits at these levels, and the others in |0⟩."""
        return int(np.ravel_multi_index([levels.get(qubit, 0) for qubit in self.qubits], self.levels))

    def computational(self, qubits: Sequence[str]) -> list[int]:
        """The indices of the computational states of these qubits, the first most significant."""
        bit_strings = np.ndindex((2,) * len(qubits))
        return [self.index(dict(zip(qubits, bits, strict=True))) for bits in bit_strings]

    def computational_states(self, qubits: Sequence[str]) -> np.ndarray:
        """The same states as columns, shape (d, 2ⁿ)."""
        return np.eye(len(self.energies_ghz), dtype=complex)[:, self.computational(qubits)]

    def frame_phases(self, angles: Mapping[str, float]) -> np.ndarray:
        """The diagonal of exp(i·Σ angle·N), where N counts a qubit's level."""
        phases = [angles.get(qubit, 0.0) * np.arange(each.levels) for qubit, each in self.spectra.items()]
        return np.exp(1j * reduce(np.add.outer, phases).ravel())

    def line_operator(self, line: Line, qubits: tuple[str, ...]) -> np.ndarray:
        """What a signal multiplies: n for a drive, the level number N for flux, n⊗n for a coupler."""
        if (line, qubits) not in self._line_operators:
            if line == "flux":
                factors = {qubit: np.diag(np.arange(self.spectra[qubit].levels)) for qubit in qubits}
            else:
                factors = {qubit: self.spectra[qubit].charge for qubit in qubits}
            self._line_operators[line, qubits] = self._embed(factors)
        return self._line_operators[line, qubits]

    @cached_property
    def collapse_operators(self) -> np.ndarray:
        """One for each qubit and noise channel, in 1/√ns, shape (count, d, d)."""
        operators = [
            self._embed({qubit: noise.CHANNELS[name].collapse_operator(spectrum)})
            for qubit, spectrum in self.spectra.items()
            for name in self._channels
        ]
        return np.array(operators)

    @cached_property
    def decoherence_rate_per_ns(self) -> float:
        """The sum of the qubits' rates of decoherence."""
        return sum(noise.decoherence_rate_per_ns(each, self._channels) for each in self.spectra.values())

    def _embed(self, factors: Mapping[str, np.ndarray]) -> np.ndarray:
        """The product of operators on some of the qubits, as a matrix on all of them."""
        matrices = (factors.get(qubit, np.eye(each.levels)) for qubit, each in self.spectra.items())
        bare = reduce(np.kron, matrices).astype(complex)
        if self._dressed_states is None:
            return bare
        return self._dressed_states.conj().T @ bare @ self._dressed_states


def always_on(couplings: Iterable[Coupling], qubits: Iterable[str]) -> list[Coupling]:
    """The couplings among these qubits that are never off."""
    names = set(qubits)
    return [each for each in couplings if each.g_ghz and names.issuperset(each.qubits)]
