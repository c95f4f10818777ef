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
    """A qubit in its own eigenbasis, truncated to its lowest levels. Energies are E/h in GHz.

    The class methods make one from its circuit's energies. They take the other fields of a
    `[[qubit]]` table, such as `levels`, `flux` or `t1_us`, as further keywords.

    Args:
        qubit: A `[[qubit]]` table of a device file, as a mapping or from `Device.qubit`.

    Attributes:
        qubit: That table, validated.
        levels: How many levels are kept.
        energies_ghz: Their energies above the ground state, shape (levels,).
        frequency_ghz: The 0–1 transition.
        anharmonicity_ghz: The 1–2 transition minus the 0–1 transition.
        t1_us: The relaxation time, as stated or else as computed.
        t2_us: The coherence time, likewise. It is at most 2·T1.
        charge_matrix: ⟨j|n|k⟩, with ⟨k|n|k+1⟩ real and positive, shape (levels, levels).
        harmonic: Those operators, of "charge" and "phase", that are a harmonic oscillator's because
            the model has none of its own.

    Raises:
        InputError: A field is wrong, or scqubits cannot solve the circuit.

    Example:
        >>> qubit = QubitEngine.transmon(EJ=15.0, EC=0.25)
        >>> round(qubit.frequency_ghz, 2), round(qubit.anharmonicity_ghz, 2)
        (5.21, -0.28)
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
        """A transmon: H = 4·EC·(n − ng)² − EJ·cos φ.

        Args:
            EJ: The Josephson energy, in GHz. It must be at least 10·EC.
            EC: The charging energy, in GHz.
            **fields: Others of its table, such as the offset charge `ng`.
        """
        return cls({"type": "transmon", "EJ": EJ, "EC": EC, **fields})

    @classmethod
    def fluxonium(cls, *, EJ: float, EC: float, EL: float, **fields: Any) -> Self:
        """A fluxonium: H = 4·EC·n² − EJ·cos(φ + 2π·flux) + EL·φ²/2.

        Args:
            EJ: The Josephson energy, in GHz.
            EC: The charging energy, in GHz.
            EL: The inductive energy, in GHz.
            **fields: Others of its table, such as `flux`, which is half a flux quantum by default.
        """
        return cls({"type": "fluxonium", "EJ": EJ, "EC": EC, "EL": EL, **fields})

    @classmethod
    def zero_pi(cls, *, EJ: float, EL: float, ECJ: float, EC: float, **fields: Any) -> Self:
        """The θ and φ modes of the zero-π circuit. Its charge is n_θ.

        Args:
            EJ: The mean Josephson energy of the two junctions, in GHz.
            EL: The inductive energy of each inductor, in GHz.
            ECJ: The charging energy of each junction, in GHz.
            EC: The charging energy of each large capacitor, in GHz.
            **fields: Others of its table, such as `flux`, which is zero by default.
        """
        return cls({"type": "zero_pi", "EJ": EJ, "EL": EL, "ECJ": ECJ, "EC": EC, **fields})

    @classmethod
    def abstract(cls, *, frequency_ghz: float, anharmonicity_ghz: float, **fields: Any) -> Self:
        """A Duffing oscillator with n = a + a† and φ = i·(a − a†).

        Args:
            frequency_ghz: The 0–1 transition.
            anharmonicity_ghz: The 1–2 transition minus the 0–1 transition.
            **fields: Others of its table.
        """
        ladder = {"frequency_ghz": frequency_ghz, "anharmonicity_ghz": anharmonicity_ghz}
        return cls({"type": "abstract", **ladder, **fields})

    @property
    def phase_matrix(self) -> np.ndarray:
        """⟨j|φ|k⟩ less ⟨0|φ|0⟩ on the diagonal, in the gauge and shape of `charge_matrix`."""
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
