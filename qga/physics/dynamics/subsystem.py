"""The operators of a few qubits taken together."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from qga.device.spectrum import Spectrum
from qga.pulse.schedule import Line


class Subsystem:
    """Qubits in the eigenbasis of their idle Hamiltonian, the first being the most significant.

    With always-on `couplings`, each dressed state takes the place of the bare state that it most resembles.
    """

    def __init__(self, spectra: Mapping[str, Spectrum], couplings: Sequence[Any] = ()) -> None:
        self.spectra = dict(spectra)
        self.qubits = tuple(spectra)
        self.levels = tuple(spectrum.levels for spectrum in spectra.values())
        self.energies_ghz = reduce(np.add.outer, (spectrum.energies_ghz for spectrum in spectra.values())).ravel()
        self._dressing: np.ndarray | None = None
        self._operators: dict[tuple[Line, tuple[str, ...]], np.ndarray] = {}
        if static := [each for each in couplings if each.g_ghz and set(each.qubits) <= set(spectra)]:
            self._dress(static)

    def _dress(self, couplings: Sequence[Any]) -> None:
        from scipy.optimize import linear_sum_assignment

        hamiltonian = np.diag(self.energies_ghz).astype(complex)
        for coupling in couplings:
            name = "phase" if coupling.type == "inductive" else "charge"
            hamiltonian += coupling.g_ghz * self._embed({q: getattr(self.spectra[q], name) for q in coupling.qubits})
        energies_ghz, vectors = np.linalg.eigh(hamiltonian)
        order = linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)[1]
        self.energies_ghz = energies_ghz[order] - energies_ghz[order[0]]
        self._dressing = vectors[:, order] * np.exp(-1j * np.angle(np.diag(vectors[:, order])))

    def index(self, levels: Mapping[str, int]) -> int:
        """Of the state with these qubits at these levels, and the others in 0."""
        return int(np.ravel_multi_index([levels.get(qubit, 0) for qubit in self.qubits], self.levels))

    def computational(self, qubits: Sequence[str]) -> list[int]:
        """The indices of the computational states of these qubits, the first most significant."""
        return [self.index(dict(zip(qubits, bits, strict=True))) for bits in np.ndindex(*[2] * len(qubits))]

    def frame_phases(self, angles: Mapping[str, float]) -> np.ndarray:
        """The diagonal of exp(i·Σ angle·N)."""
        parts = (
            angles.get(qubit, 0.0) * np.arange(count) for qubit, count in zip(self.qubits, self.levels, strict=True)
        )
        return np.exp(1j * reduce(np.add.outer, parts).ravel())

    def line_operator(self, line: Line, qubits: tuple[str, ...]) -> np.ndarray:
        """What a signal multiplies: n for a drive, the level number N for flux, n⊗n for a coupler."""
        if (line, qubits) not in self._operators:
            spectra = {qubit: self.spectra[qubit] for qubit in qubits}
            factors = {
                q: np.diag(np.arange(each.levels)) if line == "flux" else each.charge for q, each in spectra.items()
            }
            self._operators[line, qubits] = self._embed(factors)
        return self._operators[line, qubits]

    @cached_property
    def collapse_operators(self) -> np.ndarray:
        """√(1/T1)·a and √(2/Tφ)·N for each qubit, where 1/Tφ = 1/T2 − 1/(2·T1); rates are per nanosecond."""
        operators = []
        for qubit, spectrum in self.spectra.items():
            number = np.arange(spectrum.levels)
            dephasing = max(0.0, 2 / spectrum.t2_ns - 1 / spectrum.t1_ns)
            operators.append(self._embed({qubit: np.diag(np.sqrt(number[1:] / spectrum.t1_ns), 1)}))
            operators.append(self._embed({qubit: np.diag(np.sqrt(dephasing) * number)}))
        return np.array(operators)

    def _embed(self, factors: Mapping[str, np.ndarray]) -> np.ndarray:
        matrices = (factors.get(qubit, np.eye(spectrum.levels)) for qubit, spectrum in self.spectra.items())
        bare = reduce(np.kron, matrices).astype(complex)
        return bare if self._dressing is None else self._dressing.conj().T @ bare @ self._dressing
