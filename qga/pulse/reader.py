"""Reading `qga-pulses/1` documents."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from qga.device.device import Device
from qga.device.tables import Table, first_complaint, within
from qga.errors import InputError, did_you_mean
from qga.files import read_json
from qga.pulse.schedule import FORMAT, Acquisition, Line, Schedule, Signal

MAX_SAMPLES = 10**9

_Count = Annotated[int, Field(ge=0, le=MAX_SAMPLES)]
# Wider than any port's limit, and narrow enough that no sum of samples overflows.
_Samples = list[Annotated[float, Field(ge=-100, le=100)]]


class _Play(Table):
    port: Line
    qubits: list[str]
    start: _Count
    i: _Samples
    q: _Samples | None = None
    frequency_ghz: Annotated[float, within(0, 1000, "GHz")] = 0.0
    phase: float = 0.0
    condition: dict[str, Literal[0, 1]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        wanted = 2 if self.port == "coupler" else 1
        if len(self.qubits) != wanted:
            raise ValueError(f"qubits: a {self.port} port has {wanted}, got {len(self.qubits)}")
        if self.q is not None and len(self.q) != len(self.i):
            raise ValueError(f"q: has {len(self.q)} samples, but i has {len(self.i)}")
        if self.port in ("flux", "coupler") and (self.frequency_ghz or self.phase or any(self.q or ())):
            raise ValueError(f"a {self.port} port has no carrier, so it takes no q, frequency_ghz or phase")
        return self

    def signal(self) -> Signal:
        envelope = np.array(self.i) if self.q is None else np.array(self.i) + 1j * np.array(self.q)
        # The document keeps the physical line, and not which of the ports that add up on it played.
        port, condition = ".".join((self.port, *self.qubits)), tuple(self.condition.items())
        return Signal(
            self.port, tuple(self.qubits), self.start, envelope, self.frequency_ghz, self.phase, condition, port
        )


class _Acquisition(Table):
    qubit: str
    start: _Count
    samples: _Count
    key: str


class _Document(Table):
    device: Device
    samples: _Count
    plays: list[_Play]
    conditional_plays: list[_Play] = Field(default_factory=list)
    probes: list[_Play] = Field(default_factory=list)
    acquisitions: list[_Acquisition] = Field(default_factory=list)
    input_qubits: list[str]
    output_qubits: list[str]
    final_phase: dict[str, float]

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for field in ("input_qubits", "output_qubits", "final_phase"):
            self._check_qubits(field, names := getattr(self, field))
            if len(set(names)) != len(names):
                raise ValueError(f"{field}: a qubit is listed twice")
        if set(self.output_qubits) != set(self.input_qubits):
            raise ValueError("output_qubits: expected the input_qubits, in any order")
        for number, each in enumerate(self.acquisitions, start=1):
            self._check_use(f"acquisitions {number}", [each.qubit], each.start + each.samples)
        for field in ("plays", "conditional_plays", "probes"):
            for number, play in enumerate(getattr(self, field), start=1):
                self._check_use(f"{field} {number}", play.qubits, play.start + len(play.i))
                try:
                    self.device.limit_ghz(play.port, tuple(play.qubits))
                except InputError as error:
                    raise ValueError(f"{field} {number}: {error}") from None
        return self

    def _check_qubits(self, place: str, names: Iterable[str]) -> None:
        known = [qubit.name for qubit in self.device.qubits]
        for name in names:
            if name not in known:
                raise ValueError(f"{place}: unknown qubit {name[:40]!r}{did_you_mean(name[:40], known)}")

    def _check_use(self, place: str, qubits: list[str], stop: int) -> None:
        self._check_qubits(place, qubits)
        if stop > self.samples:
            raise ValueError(f"{place}: ends at sample {stop}, but samples is {self.samples}")
        if unlisted := [name for name in qubits if name not in self.input_qubits]:
            raise ValueError(f"{place}: {unlisted[0]} is not among the input_qubits")


def read_pulses(path: str | Path) -> Schedule:
    """The inverse of `Schedule.to_json`. Keys that the format does not define become the schedule's `labels`."""
    labels = read_json(Path(path), FORMAT)
    del labels["format"]
    try:
        document = _Document.model_validate({key: labels.pop(key) for key in _Document.model_fields if key in labels})
    except ValidationError as error:
        raise InputError(" ".join(f"{path}: {first_complaint(error)}".split())) from None
    # The simulator applies signals in order, so conditional ones go back among the others.
    plays = sorted([*document.plays, *document.conditional_plays, *document.probes], key=lambda play: play.start)
    return Schedule(
        document.device,
        document.samples,
        tuple(play.signal() for play in plays if play.i),
        tuple(document.input_qubits),
        tuple(document.output_qubits),
        {name: phase for name, phase in document.final_phase.items() if name in document.input_qubits},
        tuple(Acquisition(**each.model_dump()) for each in document.acquisitions),
        labels,
    )
