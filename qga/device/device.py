"""What a device is: the contents of a device file, validated. Energies are E/h in GHz."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from qga.errors import InputError, did_you_mean


def _within(low: float, high: float, unit: str) -> AfterValidator:
    """A range check. The ranges are generous: they are there to catch a value typed in the wrong unit."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"expected {low:g} to {high:g} {unit}, got {value:g}")
        return value

    return AfterValidator(check)


def _check_kind(table: Any, noun: str, supported: str, unsupported: tuple[str, ...]) -> Any:
    """Judge `type` first, since the other fields of a table mean nothing if it is of another kind."""
    kind = table.get("type") if isinstance(table, dict) else None
    if kind in unsupported:
        raise ValueError(f"{kind} {noun}s are not supported yet; only transmons with tunable couplers are")
    if isinstance(kind, str) and kind != supported:
        raise ValueError(f"unknown {noun} type {kind!r}{did_you_mean(kind, [supported])}")
    return table


Name = Annotated[str, Field(min_length=1)]
CoherenceTime = Annotated[float, _within(0.01, 1e9, "µs")]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise ValueError(f"unknown field {key!r}{did_you_mean(key, known)}")
        return table


class Limits(_Table):
    """What the control electronics can play. No port goes from zero to its limit faster than `rise_ns`."""

    drive_ghz: Annotated[float, _within(1e-4, 5, "GHz")]
    flux_ghz: Annotated[float, _within(0, 10, "GHz")]
    rise_ns: Annotated[float, _within(1e-3, 100, "ns")]
    granularity: Annotated[int, _within(1, 1024, "samples")] = 1
    alignment: Annotated[int, _within(1, 1024, "samples")] = 1
    spare_ports: Annotated[int, _within(0, 64, "ports")] = 1


class Transmon(_Table):
    """H = 4·EC·(n − ng)² − EJ·cos φ. Coherence times that are not stated come from scqubits."""

    name: Name
    type: Literal["transmon"]
    EJ: Annotated[float, _within(0.5, 200, "GHz")]
    EC: Annotated[float, _within(0.02, 2, "GHz")]
    ng: Annotated[float, _within(-1, 1, "Cooper pairs")] = 0.0
    levels: Annotated[int, _within(2, 6, "levels")] = 3
    t1_us: CoherenceTime | None = None
    t2_us: CoherenceTime | None = None
    readout_ghz: Annotated[float, _within(0.1, 100, "GHz")] = 7.0

    @model_validator(mode="before")
    @classmethod
    def _check_type(cls, table: Any) -> Any:
        return _check_kind(table, "qubit", "transmon", ("fluxonium", "zero-pi", "abstract"))

    @model_validator(mode="after")
    def _check_physics(self) -> Self:
        if self.EJ < 10 * self.EC:
            raise ValueError(f"EJ/EC is {self.EJ / self.EC:.3g}, but a transmon needs at least 10")
        if self.t1_us and self.t2_us and self.t2_us > 2 * self.t1_us:
            raise ValueError(f"t2_us is {self.t2_us:g}, but cannot exceed 2·t1_us = {2 * self.t1_us:g}")
        return self


class TunableCoupler(_Table):
    """A term g(t)·n⊗n with |g| ≤ `g_max_ghz`, which is off when nothing is played on it."""

    qubits: Annotated[tuple[Name, ...], Field(strict=False)]
    type: Literal["tunable"]
    g_max_ghz: Annotated[float, _within(1e-4, 1, "GHz")]
    g_ghz: float = 0.0

    @model_validator(mode="before")
    @classmethod
    def _check_type(cls, table: Any) -> Any:
        return _check_kind(table, "coupling", "tunable", ("capacitive", "inductive"))

    @model_validator(mode="after")
    def _check_physics(self) -> Self:
        if len(self.qubits) != 2 or self.qubits[0] == self.qubits[1]:
            raise ValueError(f"qubits must name two different qubits, got {list(self.qubits)}")
        if self.g_ghz:
            raise ValueError("a residual g_ghz is not supported yet; only couplers that switch fully off are")
        return self


class Device(_Table):
    """Qubits, the couplers between them, and the limits of their ports. Samples last `dt_ns`."""

    name: Name
    dt_ns: Annotated[float, _within(0.01, 5, "ns")]
    limits: Limits
    qubits: tuple[Transmon, ...] = Field(alias="qubit", strict=False)
    couplings: tuple[TunableCoupler, ...] = Field(alias="coupling", default=(), strict=False)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names: dict[str, int] = {}
        for number, qubit in enumerate(self.qubits, 1):
            if names.setdefault(qubit.name, number) != number:
                raise ValueError(f"qubit {number}: name {qubit.name!r} is already that of qubit {names[qubit.name]}")
        if not names:
            raise ValueError("qubit: a device needs at least one")
        pairs: dict[frozenset[str], int] = {}
        for number, coupling in enumerate(self.couplings, 1):
            for name in coupling.qubits:
                if name not in names:
                    raise ValueError(f"coupling {number}: unknown qubit {name!r}{did_you_mean(name, names)}")
            if pairs.setdefault(frozenset(coupling.qubits), number) != number:
                raise ValueError(f"coupling {number}: {'-'.join(coupling.qubits)} is already coupled")
        return self

    def qubit(self, name: str) -> Transmon:
        return next(qubit for qubit in self.qubits if qubit.name == name)

    def limit_ghz(self, line: str, qubits: tuple[str, ...]) -> float:
        """What an amplitude of 1 stands for on a line. A probe tone has no unit."""
        if line == "coupler":
            return self.coupler(qubits).g_max_ghz
        return {"drive": self.limits.drive_ghz, "flux": self.limits.flux_ghz, "measure": 1.0}[line]

    def coupler(self, qubits: tuple[str, ...]) -> TunableCoupler:
        """The coupler between two qubits, named in either order."""
        for coupling in self.couplings:
            if set(coupling.qubits) == set(qubits):
                return coupling
        raise InputError(f"device {self.name!r} has no coupler on {'-'.join(qubits)}")

    def connected_qubits(self, count: int) -> tuple[Transmon, ...]:
        """`count` qubits that couplers join into one piece, preferring those that are listed first."""
        if count > len(self.qubits):
            raise InputError(f"device {self.name!r} has {len(self.qubits)} of the {count} qubits needed")
        position = {qubit.name: index for index, qubit in enumerate(self.qubits)}
        neighbours: list[set[int]] = [set() for _ in self.qubits]
        for coupling in self.couplings:
            first, second = (position[name] for name in coupling.qubits)
            neighbours[first].add(second)
            neighbours[second].add(first)
        for root in range(len(self.qubits)):
            chosen: set[int] = set()
            frontier = {root}
            while frontier and len(chosen) < count:
                nearest = min(frontier)
                chosen.add(nearest)
                frontier = (frontier | neighbours[nearest]) - chosen
            if len(chosen) == count:
                return tuple(self.qubits[index] for index in sorted(chosen))
        raise InputError(f"device {self.name!r} has no {count} qubits that are joined by couplers")

    def to_json(self) -> dict[str, Any]:
        """The device file, as JSON."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
