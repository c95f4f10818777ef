"""The operators of a few qubits taken together."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np

from qga.device.spectrum import Spectrum
from qga.pulse.schedule import Line


class Subsystem:
    """Qubits in the product of their eigenbases, the first being the most significant."""

    def __init__(self, spectra: Mapping[str, Spectrum]) -> None:
        self.spectra = dict(spectra)
        self.qubits = tuple(spectra)
        self.levels = tuple(spectrum.levels for spectrum in spectra.values())
        self.energies_ghz = reduce(np.add.outer, (spectrum.energies_ghz for spectrum in spectra.values())).ravel()

    def port_operator(self, port: Line, qubits: tuple[str, ...]) -> np.ndarray:
        """What a port's signal multiplies: n for a drive, the level number N for flux, n⊗n for a coupler."""
        if port == "flux":
            return self._embed({qubit: np.diag(np.arange(self.spectra[qubit].levels)) for qubit in qubits})
        return self._embed({qubit: self.spectra[qubit].charge for qubit in qubits})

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
        return reduce(np.kron, matrices).astype(complex)
