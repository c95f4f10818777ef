"""Reading `qga-pulses/1` documents."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from qga.device.device import MAX_QUBITS, Device
from qga.pulse.schedule import FORMAT, Acquisition, Carrier, Line, Schedule, Signal
from qga.pulse.units import MAX_SAMPLES
from qga.support.errors import Note, did_you_mean
from qga.support.files import read_json
from qga.support.tables import StrictTable, Whole, at_most, validated, within

MAX_BYTES, MAX_PLAYS = 512 << 20, 500_000  # what the longest circuit that can be verified may need

_Count = Annotated[Whole, within(0, MAX_SAMPLES, "samples")]
_Phase = Annotated[float, Field(ge=-1e12, le=1e12)]
_Frequency = Annotated[float, within(0, 1000, "GHz")]
_Qubits = Annotated[list[str], at_most(MAX_QUBITS)]
# Wider than any port's limit, and narrow enough that no sum of samples overflows.
_Samples = Annotated[list[Annotated[float, Field(ge=-100, le=100)]], Field(fail_fast=True)]


class _Play(StrictTable):
    port: Line
    qubits: _Qubits
    start: _Count
    i: _Samples
    q: _Samples | None = None
    frequency_ghz: _Frequency = 0.0
    phase: _Phase = 0.0
    condition: Annotated[dict[str, Literal[0, 1]], at_most(MAX_PLAYS)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        wanted = 2 if self.port == "coupler" else 1
        if len(self.qubits) != wanted:
            raise ValueError(f"qubits: a {self.port} port has {wanted}, got {len(self.qubits)}")
        if self.q is not None and len(self.q) != len(self.i):
            raise ValueError(f"q: has {len(self.q)} samples, but i has {len(self.i)}")
        if self.port in ("flux", "coupler") and (self.frequency_ghz or self.phase or any(self.q or ())):
            raise ValueError(f"a {self.port} port has no carrier, so it takes no q, frequency_ghz or phase")
        if self.port == "drive" and "frequency_ghz" not in self.model_fields_set:
            raise ValueError("frequency_ghz: missing")
        return self

    def signal(self) -> Signal:
        envelope = np.array(self.i) if self.q is None else np.array(self.i) + 1j * np.array(self.q)
        # The document keeps the physical line, and not which of the ports that add up on it played.
        port, condition = ".".join((self.port, *self.qubits)), tuple(self.condition.items())
        return Signal(
            self.port, tuple(self.qubits), self.start, envelope, self.frequency_ghz, self.phase, condition, port
        )


class _Acquisition(StrictTable):
    qubit: str
    start: _Count
    samples: Annotated[Whole, within(1, MAX_SAMPLES, "samples")]
    key: Annotated[str, Field(min_length=1)]


class _Carrier(StrictTable):
    frequency_ghz: _Frequency
    phase: _Phase


_Plays = Annotated[list[_Play], Field(fail_fast=True), at_most(MAX_PLAYS)]


class _Document(StrictTable):
    device: Device
    samples: _Count
    plays: _Plays
    conditional_plays: _Plays = Field(default_factory=list)
    probes: _Plays = Field(default_factory=list)
    acquisitions: Annotated[list[_Acquisition], Field(fail_fast=True), at_most(MAX_PLAYS)] = Field(default_factory=list)
    input_qubits: _Qubits
    output_qubits: _Qubits
    final_phase: Annotated[dict[str, _Phase], at_most(MAX_QUBITS)]
    final_frequency_ghz: Annotated[dict[str, _Frequency], at_most(MAX_QUBITS)] = Field(default_factory=dict)
    final_frames: Annotated[dict[str, _Carrier], at_most(MAX_PLAYS)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        known = dict.fromkeys(qubit.name for qubit in self.device.qubits)
        for field in ("input_qubits", "output_qubits", "final_phase", "final_frequency_ghz"):
            _check_qubits(field, names := getattr(self, field), known)
            if len(set(names)) != len(names):
                raise ValueError(f"{field}: a qubit is listed twice")
        if len(self.output_qubits) > len(self.input_qubits) or (self.input_qubits and not self.output_qubits):
            raise ValueError(f"output_qubits: has {len(self.output_qubits)}, but input_qubits {len(self.input_qubits)}")
        measured_at: dict[str, int] = {}
        for number, each in enumerate(self.acquisitions, start=1):
            _check_qubits(place := f"acquisitions {number}", [each.qubit], known)
            self._check_end(place, stop := each.start + each.samples)
            measured_at[each.key] = min(stop, measured_at.get(each.key, stop))
        tunable = {frozenset(each.qubits) for each in self.device.couplings if each.type == "tunable"}
        for field in ("plays", "conditional_plays", "probes"):
            for number, play in enumerate(getattr(self, field), start=1):
                _check_qubits(place := f"{field} {number}", play.qubits, known)
                self._check_end(place, play.start + len(play.i))
                if play.port == "coupler" and frozenset(play.qubits) not in tunable:
                    raise ValueError(f"{place}: the device has no tunable coupler on {'-'.join(play.qubits)}")
                for key in play.condition:
                    if measured_at.get(key, play.start + 1) > play.start:
                        raise ValueError(f"{place}: its condition needs {key[:40]!r}, which is not measured by then")
        return self

    def _check_end(self, place: str, stop: int) -> None:
        if stop > self.samples:
            raise ValueError(f"{place}: ends at sample {stop}, but samples is {self.samples}")


def _check_qubits(place: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: unknown qubit {name[:40]!r}{did_you_mean(name[:40], known)}")


def read_pulses(path: str | Path) -> Schedule:
    """The inverse of `Schedule.to_json`. Keys that the format does not define become the schedule's `labels`."""
    return schedule_from_json(read_json(path := Path(path), FORMAT, max_bytes=MAX_BYTES), path)


def schedule_from_json(stored: Mapping[str, Any], source: Path | str) -> Schedule:
    labels = {key: value for key, value in stored.items() if key != "format"}
    document = validated(_Document, {key: labels.pop(key) for key in _Document.model_fields if key in labels}, source)
    if surplus := document.input_qubits[len(document.output_qubits) :]:
        message = f"{source}: output_qubits has no place for {', '.join(surplus)}, which must start and end in 0"
        warnings.warn(message, Note, stacklevel=3)
    # The simulator applies signals in order, so conditional ones go back among the others.
    plays = sorted([*document.plays, *document.conditional_plays, *document.probes], key=lambda play: play.start)
    return Schedule(
        document.device,
        document.samples,
        tuple(play.signal() for play in plays if play.i),
        tuple(document.input_qubits),
        tuple(document.output_qubits),
        document.final_phase,
        tuple(Acquisition(**each.model_dump()) for each in sorted(document.acquisitions, key=lambda each: each.start)),
        labels,
        document.final_frequency_ghz,
        {port: Carrier(each.frequency_ghz, each.phase) for port, each in document.final_frames.items()},
    )
