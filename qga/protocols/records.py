"""A calibration run's folder: what ran, its data, and its fits."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from qga.device.device import MAX_COUPLINGS
from qga.errors import InputError, blaming_user_code
from qga.files import read_json, write_file
from qga.protocols.fitting import FitError
from qga.protocols.routine import Data, Results, Routine, as_json
from qga.pulse.builder import ScheduleBuilder
from qga.tables import Document, Name, Table, at_most, validated

ACTIONS, START = "actions.json", "start.json"
FORMAT = "qga-actions/1"
MAX_ACTIONS, MAX_BYTES = 500, 32 << 20


@dataclass
class Record:
    """One action. `results` and `failures` are by target, and `problem` says why it has no data, or not all of it."""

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

    @property
    def succeeded(self) -> bool:
        return not self.fault and not self.failures

    @property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """By target and name."""
        return {
            target: Results.from_json({"estimates": stored["estimates"]}).estimates.get(target, {})
            for target, stored in self.results.items()
        }

    def _fit(self, routine: Routine, data: Data) -> None:
        """Each target by itself, so that one failure costs no other."""
        self.fitted, self.results, self.failures = True, {}, {}
        for target in self.targets:
            try:
                self.results[target] = _fitted(routine, data._only(target) if data.data else data)
            except (FitError, InputError) as error:
                self.failures[target] = str(error)

    def _apply(self, routine: Routine, builder: ScheduleBuilder) -> None:
        """Feed the fits that succeeded into the calibration. An update that raises changes nothing."""
        for target, stored in list(self.results.items()) if routine.update and self.update else ():
            before = builder.calibration.snapshot()
            try:
                with blaming_user_code("the update"):
                    routine.update(routine._types[2].from_json(stored), builder, target)  # type: ignore[misc]
            except InputError as error:
                builder.calibration.restore(before)
                self.failures[target] = f"the calibration was not changed: {error}"


def _fitted(routine: Routine, data: Data) -> dict[str, Any]:
    try:
        with blaming_user_code("the fit"):
            results = routine.fit(data)
            if not isinstance(results, Results):
                raise InputError(f"fit must return Results, got {type(results).__name__}")
            stored = json.loads(as_json(results.to_json()))
            validated(_StoredResults, stored, "the fit's results")
            return stored
    except InputError as error:
        raise error.__cause__ if isinstance(error.__cause__, FitError) else error from None


def folder_name(number: int, action_id: str) -> str:
    return f"data/{number:02}-{re.sub(r'[^A-Za-z0-9_-]+', '_', action_id)[:40]}"


def write_records(folder: Path, device_name: str, records: list[Record]) -> None:
    write_file(
        folder / ACTIONS, as_json({"format": FORMAT, "device": device_name, "actions": list(map(vars, records))})
    )


_BY_TARGET = at_most(MAX_COUPLINGS)


class _StoredEstimate(Table):
    model_config = ConfigDict(allow_inf_nan=True)

    value: float
    error: float


class _StoredResults(Document):
    """A protocol's own results may have further fields."""

    estimates: Annotated[dict[str, Annotated[dict[str, _StoredEstimate], _BY_TARGET]], _BY_TARGET]


class _StoredRecord(Table):
    id: Name
    operation: Annotated[str, Field(pattern=r"^[^\x00]+$")]
    parameters: dict[str, Any]
    targets: Annotated[list[str], _BY_TARGET]
    update: bool
    folder: Annotated[str, Field(pattern=r"^data/[A-Za-z0-9_-]+$")]
    fault: str | None
    fitted: bool
    results: Annotated[dict[str, _StoredResults], _BY_TARGET]
    failures: Annotated[dict[str, str], _BY_TARGET]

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
    stored = read_json(folder / ACTIONS, FORMAT, max_bytes=MAX_BYTES)
    validated(_Document, stored, folder / ACTIONS)
    return stored["device"], [Record(**action) for action in stored["actions"]]
