"""The kinds of qubit that a device file can describe. Energies are E/h in GHz, and flux is in flux quanta."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from qga.support.tables import Name, StrictTable, Whole, by_type, within

MAX_LEVELS = 6
MAX_COHERENCE_US = 1e9

CoherenceTime = Annotated[float, within(0.01, MAX_COHERENCE_US, "µs")]
OffsetCharge = Annotated[float, within(-1, 1, "Cooper pairs")]
Flux = Annotated[float, within(-1, 1, "flux quanta")]
Disorder = Annotated[float, within(-0.5, 0.5)]


class _QubitTable(StrictTable):
    """The fields of every qubit. Coherence times that are not stated are computed."""

    name: Name
    levels: Annotated[Whole, within(2, MAX_LEVELS, "levels")] = 3
    t1_us: CoherenceTime | None = None
    t2_us: CoherenceTime | None = None
    readout_ghz: Annotated[float, within(0.1, 100, "GHz")] = 7.0
    readout_error: Annotated[float, within(0, 0.5)] = 0.01

    @model_validator(mode="after")
    def _check_coherence(self) -> Self:
        if self.t1_us and self.t2_us and self.t2_us > 2 * self.t1_us:
            raise ValueError(f"t2_us is {self.t2_us:g}, but cannot exceed 2·t1_us = {2 * self.t1_us:g}")
        return self

    def hamiltonian_parameters(self) -> dict[str, Any]:
        """The type, and the fields that the eigenstates depend on."""
        return self.model_dump(exclude=set(_QubitTable.model_fields))


class Transmon(_QubitTable):
    """H = 4·EC·(n − ng)² − EJ·cos φ."""

    type: Literal["transmon"]
    EJ: Annotated[float, within(0.5, 200, "GHz")]
    EC: Annotated[float, within(0.02, 2, "GHz")]
    ng: OffsetCharge = 0.0

    @model_validator(mode="after")
    def _check_regime(self) -> Self:
        if self.EJ < 10 * self.EC:
            raise ValueError(f"EJ/EC is {self.EJ / self.EC:.3g}, but a transmon needs at least 10")
        return self


class Fluxonium(_QubitTable):
    """H = 4·EC·n² − EJ·cos(φ + 2π·flux) + EL·φ²/2."""

    type: Literal["fluxonium"]
    EJ: Annotated[float, within(0.1, 100, "GHz")]
    EC: Annotated[float, within(0.05, 20, "GHz")]
    EL: Annotated[float, within(0.01, 10, "GHz")]
    flux: Flux = 0.5


class ZeroPi(_QubitTable):
    """H = 2·ECJ·n_φ² + 2·ECS·(n_θ + ng)² − 2·EJ·cos θ·cos(φ − π·flux) + EL·φ², with 1/ECS = 1/EC + 1/ECJ.

    `dEJ` and `dCJ` are the relative differences between its two junctions. Its charge operator is n_θ.
    """

    type: Literal["zero_pi"]
    EJ: Annotated[float, within(0.1, 100, "GHz")]
    EL: Annotated[float, within(1e-3, 5, "GHz")]
    ECJ: Annotated[float, within(0.1, 100, "GHz")]
    EC: Annotated[float, within(1e-3, 2, "GHz")]
    ng: OffsetCharge = 0.0
    flux: Flux = 0.0
    dEJ: Disorder = 0.0
    dCJ: Disorder = 0.0


class AbstractQubit(_QubitTable):
    """A Duffing oscillator: level k lies at k·frequency + k·(k − 1)·anharmonicity/2."""

    type: Literal["abstract"]
    frequency_ghz: Annotated[float, within(0.05, 50, "GHz")]
    anharmonicity_ghz: Annotated[float, within(-10, 10, "GHz")]

    @model_validator(mode="after")
    def _check_ladder(self) -> Self:
        if abs(self.anharmonicity_ghz) < 1e-3:
            raise ValueError("anharmonicity_ghz must be at least 0.001 in size, or no pulse can address 0–1 alone")
        # Verification keeps up to two levels more than are stated.
        if self.frequency_ghz + self.levels * self.anharmonicity_ghz <= 0:
            raise ValueError(
                f"anharmonicity_ghz must be above −frequency_ghz/levels = {-self.frequency_ghz / self.levels:.3g} "
                f"for the levels to rise, got {self.anharmonicity_ghz:g}"
            )
        return self


DeviceQubit = Annotated[
    Transmon | Fluxonium | ZeroPi | AbstractQubit,
    by_type("qubit", {"transmon": Transmon, "fluxonium": Fluxonium, "zero_pi": ZeroPi, "abstract": AbstractQubit}),
]
