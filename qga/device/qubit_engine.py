"""One qubit on its own, for a device physicist."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import TypeAdapter, ValidationError

from qga.device.qubits import DeviceQubit
from qga.device.spectrum import qubit_spectra
from qga.support.errors import InputError, Note
from qga.support.tables import first_complaint


class QubitEngine:
    """A qubit in its own eigenbasis, truncated to `levels` levels. Energies are E/h in GHz.

    `qubit` is a `[[qubit]]` table of a device file, as a mapping or from `Device.qubit`. The class methods take
    that table's other fields, such as `levels`, `flux` or `t1_us`, as further keywords.

    `charge_matrix` is ⟨j|n|k⟩, with ⟨k|n|k+1⟩ real and positive. `harmonic` names the operators, of "charge" and
    "phase", that are a harmonic oscillator's because the model has none of its own.
    """

    def __init__(self, qubit: DeviceQubit | Mapping[str, Any]) -> None:
        table = {"name": "q1", **qubit} if isinstance(qubit, Mapping) else qubit
        try:
            self.qubit: DeviceQubit = TypeAdapter(DeviceQubit).validate_python(table)
        except ValidationError as error:
            raise InputError(f"qubit: {first_complaint(error)}") from None
        # The extra level gives even a two-level truncation its anharmonicity.
        (spectrum,) = qubit_spectra([self.qubit], extra_levels=1).values()
        kept = spectrum.truncated(self.qubit.levels)
        self.levels = kept.levels
        self.energies_ghz = kept.energies_ghz
        self.frequency_ghz = spectrum.frequency_ghz
        self.anharmonicity_ghz = spectrum.anharmonicity_ghz
        self.t1_us = spectrum.t1_ns / 1e3
        self.t2_us = spectrum.t2_ns / 1e3
        self.harmonic = spectrum.harmonic
        self.charge_matrix = kept.charge
        self._phase_matrix = kept.phase

    @classmethod
    def transmon(cls, *, EJ: float, EC: float, **fields: Any) -> Self:
        """H = 4·EC·(n − ng)² − EJ·cos φ."""
        return cls({"type": "transmon", "EJ": EJ, "EC": EC, **fields})

    @classmethod
    def fluxonium(cls, *, EJ: float, EC: float, EL: float, **fields: Any) -> Self:
        """H = 4·EC·n² − EJ·cos(φ + 2π·flux) + EL·φ²/2, by default at half flux."""
        return cls({"type": "fluxonium", "EJ": EJ, "EC": EC, "EL": EL, **fields})

    @classmethod
    def zero_pi(cls, *, EJ: float, EL: float, ECJ: float, EC: float, **fields: Any) -> Self:
        """The θ and φ modes of the zero-π circuit, by default at zero flux. Its charge is n_θ."""
        return cls({"type": "zero_pi", "EJ": EJ, "EL": EL, "ECJ": ECJ, "EC": EC, **fields})

    @classmethod
    def abstract(cls, *, frequency_ghz: float, anharmonicity_ghz: float, **fields: Any) -> Self:
        """A Duffing oscillator with n = a + a† and φ = i·(a − a†)."""
        return cls(
            {"type": "abstract", "frequency_ghz": frequency_ghz, "anharmonicity_ghz": anharmonicity_ghz, **fields}
        )

    @property
    def phase_matrix(self) -> np.ndarray:
        """⟨j|φ|k⟩ less ⟨0|φ|0⟩ on the diagonal, in the gauge of `charge_matrix`."""
        if self.qubit.type == "transmon":
            warnings.warn("a transmon's φ is periodic, so its matrix elements are harmonic ones", Note, stacklevel=2)
        return self._phase_matrix

    def __repr__(self) -> str:
        harmonic = f", harmonic {' and '.join(self.harmonic)}" if self.harmonic else ""
        return (
            f"<QubitEngine {self.qubit.type}: {self.frequency_ghz:.5g} GHz, "
            f"anharmonicity {self.anharmonicity_ghz:.4g} GHz, T1 {self.t1_us:.4g} µs, T2 {self.t2_us:.4g} µs, "
            f"{self.levels} levels{harmonic}>"
        )
