"""A calibration run's folder: what ran, its data, and its fits."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic_core import to_jsonable_python

from qga.device.device import MAX_COUPLINGS
from qga.protocols.routine import Results
from qga.protocols.strict_json import as_json, document_text, read_document
from qga.support.files import write_file
from qga.support.tables import Document, Name, StrictTable, at_most, validated

ACTIONS = "actions.json"
START = "start.json"  # the calibration before the first action
FORMAT = "qga-actions/1"
MAX_ACTIONS = 500
MAX_BYTES = 32 << 20
_SPARE_BYTES = 1 << 20  # for what later actions have to say


@dataclass
class Record:
    """What became of one action of a runcard, as `actions.json` stores it.

    Attributes:
        id: The action's name in the runcard.
        operation: Its protocol: a name, or `FILE.py:name` with the file's whole path.
        parameters: The protocol's settings by name, defaults included.
        targets: The qubits, such as `"q1"`, or the pairs, such as `"q1-q2"`.
        update: Whether its fits may change the calibration.
        folder: Where its data is, within the run's folder.
        fault: Why it has no data, or not all of it, or was skipped. None if all went well.
        fitted: Whether its data has been fitted, with or without success.
        results: By target, what the fit returned, as JSON.
        failures: By target, why the fit failed.
        left_out: By target and name, why a fit that succeeded gave no such estimate.
        notes: By target, the fit's remarks.
        needs: The ids of the actions without whose success it is skipped.
    """

    id: str
    operation: str
    parameters: dict[str, Any]
    targets: list[str]
    update: bool
    folder: str
    fault: str | None = "it has not run"
    fitted: bool = False
    results: dict[str, Any] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)

    @property
    def succeeded(self) -> bool:
        """Whether the action has all its data, and no fit failed."""
        return not self.fault and not self.failures

    @property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """Each `Estimate` by target and name. A target whose fit failed is missing."""
        by_target = {}
        for target, stored in self.results.items():
            results = Results.from_json({"estimates": stored["estimates"]})
            by_target[target] = results.estimates.get(target, {})
        return by_target


def folder_name(number: int, action_id: str) -> str:
    """The folder for the data of the action that runs as the `number`-th."""
    safe_id = re.sub(r"[^A-Za-z0-9_-]+", "_", action_id)
    return f"data/{number:02}-{safe_id[:40]}"


def check_results(stored: Any, left_out: Any) -> None:
    """Refuse a fit's results, as JSON, and its reasons, unless `read_records` would take them."""
    validated(_StoredResults, stored, "the fit's results")
    validated(_LeftOut, {"left_out": left_out}, "the fit's results")


def drop_oversized_results(record: Record, run: list[Record]) -> None:
    """Fail the action's largest results until the file of the whole `run` would open again."""
    while record.results and len(_as_document("", run)) > MAX_BYTES - _SPARE_BYTES:
        largest = max(record.results, key=lambda target: len(as_json(record.results[target])))
        del record.results[largest]
        record.failures[largest] = (
            f"its results would take {ACTIONS} past its limit of {MAX_BYTES >> 20} MB; keep long arrays in the data"
        )


def write_records(folder: Path, device_name: str, records: list[Record]) -> None:
    """Replace the folder's `actions.json`."""
    write_file(folder / ACTIONS, _as_document(device_name, records))


def _as_document(device_name: str, records: list[Record]) -> str:
    actions = [vars(record) | {"parameters": _plain(record.parameters)} for record in records]
    return document_text({"format": FORMAT, "device": device_name, "actions": actions})


def _plain(parameters: dict[str, Any]) -> Any:
    """A runcard's values may have become paths, enums, sets or arrays."""

    def fallback(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return to_jsonable_python(parameters, fallback=fallback)


_BY_TARGET = at_most(MAX_COUPLINGS)


class _StoredEstimate(StrictTable):
    model_config = ConfigDict(allow_inf_nan=True)

    value: float
    error: float


class _StoredResults(Document):
    """A protocol's own results may have further fields."""

    estimates: Annotated[dict[str, Annotated[dict[str, _StoredEstimate], _BY_TARGET]], _BY_TARGET]


class _LeftOut(StrictTable):
    left_out: Annotated[dict[str, dict[str, str]], _BY_TARGET] = Field(default_factory=dict)


def _check_operation(name: str) -> str:
    """Not by a pattern, which would refuse a path that is not UTF-8."""
    if not name or "\0" in name:
        raise ValueError("expected a protocol's name")
    return name


class _StoredRecord(_LeftOut):
    id: Name
    operation: Annotated[str, AfterValidator(_check_operation)]
    parameters: dict[str, Any]
    targets: Annotated[list[str], _BY_TARGET]
    update: bool
    folder: Annotated[str, Field(pattern=r"^data/[A-Za-z0-9_-]+$")]
    fault: str | None
    fitted: bool
    results: Annotated[dict[str, _StoredResults], _BY_TARGET]
    failures: Annotated[dict[str, str], _BY_TARGET]
    notes: Annotated[dict[str, list[str]], _BY_TARGET] = Field(default_factory=dict)
    needs: list[Name] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        if len(set(self.targets)) < len(self.targets):
            raise ValueError("targets: one is listed twice")
        return self


class _Document(Document):
    device: Name
    actions: Annotated[list[_StoredRecord], Field(fail_fast=True), at_most(MAX_ACTIONS)]


def read_records(folder: Path) -> tuple[str, list[Record]]:
    """The device's name, and the actions."""
    stored = read_document(folder / ACTIONS, FORMAT, MAX_BYTES)
    validated(_Document, stored, folder / ACTIONS)
    return stored["device"], [Record(**action) for action in stored["actions"]]
