"""The kinds of coupling that a device file can describe. `g_ghz` is always the part that is never off."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from qga.support.tables import Name, StrictTable, by_type, within

Strength = Annotated[float, within(-1, 1, "GHz")]


class _CouplingTable(StrictTable):
    qubits: Annotated[tuple[Name, ...], Field(strict=False, fail_fast=True)]

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if len(self.qubits) != 2 or self.qubits[0] == self.qubits[1]:
            raise ValueError(f"qubits must name two different qubits, got {list(self.qubits)!r:.80}")
        return self


class FixedCoupling(_CouplingTable):
    """A term g·n⊗n if capacitive, or g·φ⊗φ if inductive, with each φ counted from its ground-state mean."""

    type: Literal["capacitive", "inductive"]
    g_ghz: Strength

    @model_validator(mode="after")
    def _check_strength(self) -> Self:
        if not self.g_ghz:
            raise ValueError("g_ghz is 0, which couples nothing; leave the coupling out instead")
        return self


class TunableCoupler(_CouplingTable):
    """A term (`g_ghz` + g(t))·n⊗n, where g(t) is what is played on it, up to `g_max_ghz` in size."""

    type: Literal["tunable"]
    g_max_ghz: Annotated[float, within(1e-4, 1, "GHz")]
    g_ghz: Strength = 0.0

    @model_validator(mode="after")
    def _check_residual(self) -> Self:
        if abs(self.g_ghz) >= self.g_max_ghz:
            raise ValueError(f"the residual g_ghz = {self.g_ghz:g} must be smaller than g_max_ghz = {self.g_max_ghz:g}")
        return self


Coupling = Annotated[
    FixedCoupling | TunableCoupler,
    by_type("coupling", {"capacitive": FixedCoupling, "inductive": FixedCoupling, "tunable": TunableCoupler}),
]
