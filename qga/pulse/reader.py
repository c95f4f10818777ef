"""Reading `qga-pulses/1` documents."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from qga.device.device import MAX_QUBITS, Device
from qga.pulse.frames import MAX_FREQUENCY_GHZ
from qga.pulse.schedule import FORMAT, Schedule
from qga.pulse.signals import Acquisition, Carrier, Line, Signal, native_port
from qga.pulse.units import MAX_SAMPLES
from qga.support.errors import Note, did_you_mean
from qga.support.files import read_json
from qga.support.tables import StrictTable, Whole, at_most, validated, within

# What the longest circuit that can be verified may need.
MAX_BYTES = 512 << 20
MAX_PLAYS = 500_000

_QUOTED_LETTERS = 40  # of a name in a message

_Count = Annotated[Whole, within(0, MAX_SAMPLES, "samples")]
_Phase = Annotated[float, Field(ge=-1e12, le=1e12)]
_Frequency = Annotated[float, within(0, MAX_FREQUENCY_GHZ, "GHz")]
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
        envelope = np.array(self.i)
        if self.q is not None:
            envelope = envelope + 1j * np.array(self.q)
        qubits = tuple(self.qubits)
        return Signal(
            line=self.port,
            qubits=qubits,
            start=self.start,
            envelope_ghz=envelope,
            frequency_ghz=self.frequency_ghz,
            phase=self.phase,
            condition=tuple(self.condition.items()),
            # The document keeps the physical line, and not which of the ports that add up on it played.
            port=native_port(self.port, qubits),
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
_Acquisitions = Annotated[list[_Acquisition], Field(fail_fast=True), at_most(MAX_PLAYS)]


class _Document(StrictTable):
    device: Device
    samples: _Count
    plays: _Plays
    conditional_plays: _Plays = Field(default_factory=list)
    probes: _Plays = Field(default_factory=list)
    acquisitions: _Acquisitions = Field(default_factory=list)
    input_qubits: _Qubits
    output_qubits: _Qubits
    final_phase: Annotated[dict[str, _Phase], at_most(MAX_QUBITS)]
    final_frequency_ghz: Annotated[dict[str, _Frequency], at_most(MAX_QUBITS)] = Field(default_factory=dict)
    final_frames: Annotated[dict[str, _Carrier], at_most(MAX_PLAYS)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        known = dict.fromkeys(qubit.name for qubit in self.device.qubits)
        self._check_qubit_lists(known)
        self._check_acquisitions(known)
        self._check_plays(known)
        return self

    def _check_qubit_lists(self, known: Collection[str]) -> None:
        for field in ("input_qubits", "output_qubits", "final_phase", "final_frequency_ghz"):
            names = getattr(self, field)
            _check_qubits(field, names, known)
            if len(set(names)) != len(names):
                raise ValueError(f"{field}: a qubit is listed twice")
        inputs = len(self.input_qubits)
        outputs = len(self.output_qubits)
        if outputs > inputs or (inputs and not outputs):
            raise ValueError(f"output_qubits: has {outputs}, but input_qubits {inputs}")

    def _check_acquisitions(self, known: Collection[str]) -> None:
        for number, acquisition in enumerate(self.acquisitions, start=1):
            place = f"acquisitions {number}"
            _check_qubits(place, [acquisition.qubit], known)
            self._check_end(place, acquisition.start + acquisition.samples)

    def _check_plays(self, known: Collection[str]) -> None:
        tunable = {frozenset(each.qubits) for each in self.device.couplings if each.type == "tunable"}
        measured_at = self._first_measured()
        for field in ("plays", "conditional_plays", "probes"):
            for number, play in enumerate(getattr(self, field), start=1):
                place = f"{field} {number}"
                _check_qubits(place, play.qubits, known)
                self._check_end(place, play.start + len(play.i))
                if play.port == "coupler" and frozenset(play.qubits) not in tunable:
                    raise ValueError(f"{place}: the device has no tunable coupler on {'-'.join(play.qubits)}")
                for key in play.condition:
                    if key not in measured_at or measured_at[key] > play.start:
                        shown = key[:_QUOTED_LETTERS]
                        raise ValueError(f"{place}: its condition needs {shown!r}, which is not measured by then")

    def _first_measured(self) -> dict[str, int]:
        """The sample from which each key has a bit."""
        measured_at: dict[str, int] = {}
        for acquisition in self.acquisitions:
            stop = acquisition.start + acquisition.samples
            measured_at[acquisition.key] = min(stop, measured_at.get(acquisition.key, stop))
        return measured_at

    def _check_end(self, place: str, stop: int) -> None:
        if stop > self.samples:
            raise ValueError(f"{place}: ends at sample {stop}, but samples is {self.samples}")


def _check_qubits(place: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            shown = name[:_QUOTED_LETTERS]
            raise ValueError(f"{place}: unknown qubit {shown!r}{did_you_mean(shown, known)}")


def read_pulses(path: str | Path) -> Schedule:
    """Open a saved schedule. It is the inverse of `Schedule.to_json`.

    Args:
        path: A `qga-pulses/1` file, such as a search's `pulses.json`.

    Returns:
        The schedule. Keys that the format does not define become its `labels`.

    Raises:
        InputError: The file cannot be read or is not valid. The message names the field.
    """
    path = Path(path)
    return schedule_from_json(read_json(path, FORMAT, max_bytes=MAX_BYTES), path)


def schedule_from_json(stored: Mapping[str, Any], source: Path | str) -> Schedule:
    """As `read_pulses`, for a document that is already parsed. `source` names it in messages."""
    defined = {key: stored[key] for key in _Document.model_fields if key in stored}
    labels = {key: value for key, value in stored.items() if key != "format" and key not in defined}
    document = validated(_Document, defined, source)
    surplus = document.input_qubits[len(document.output_qubits) :]
    if surplus:
        message = f"{source}: output_qubits has no place for {', '.join(surplus)}, which must start and end in 0"
        warnings.warn(message, Note, stacklevel=3)
    # The simulator applies signals in order, so conditional ones go back among the others.
    plays = sorted([*document.plays, *document.conditional_plays, *document.probes], key=lambda play: play.start)
    acquisitions = sorted(document.acquisitions, key=lambda acquisition: acquisition.start)
    return Schedule(
        device=document.device,
        samples=document.samples,
        signals=tuple(play.signal() for play in plays if play.i),
        input_qubits=tuple(document.input_qubits),
        output_qubits=tuple(document.output_qubits),
        final_phase=document.final_phase,
        acquisitions=tuple(Acquisition(**acquisition.model_dump()) for acquisition in acquisitions),
        labels=labels,
        final_frequency_ghz=document.final_frequency_ghz,
        final_frames={port: Carrier(each.frequency_ghz, each.phase) for port, each in document.final_frames.items()},
    )
