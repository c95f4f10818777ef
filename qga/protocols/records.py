"""A calibration run's folder: what ran, its data, and its fits."""

from __future__ import annotations

import json
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic_core import to_jsonable_python

from qga.device.device import MAX_COUPLINGS
from qga.protocols.fitting import FitError
from qga.protocols.routine import Data, Results, Routine
from qga.protocols.strict_json import as_json, document_text, read_document
from qga.pulse.builder import ScheduleBuilder
from qga.support.errors import InputError, Note, blaming_user_code, printable
from qga.support.files import write_file
from qga.support.tables import Document, Name, StrictTable, at_most, validated

ACTIONS, START = "actions.json", "start.json"
FORMAT = "qga-actions/1"
MAX_ACTIONS, MAX_BYTES = 500, 32 << 20
_SPARE_BYTES = 1 << 20  # for what later actions have to say


@dataclass
class Record:
    """One action.

    Args:
        fault: Why it has no data, or not all of it.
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
        return not self.fault and not self.failures

    @property
    def estimates(self) -> dict[str, dict[str, Any]]:
        """By target and name."""
        return {
            target: Results.from_json({"estimates": stored["estimates"]}).estimates.get(target, {})
            for target, stored in self.results.items()
        }

    def _unmet_need(self, run: list[Record]) -> str | None:
        """The first of its `needs` that has not succeeded among the actions of `run`."""
        succeeded = {record.id for record in run if record.succeeded}
        return next((needed for needed in self.needs if needed not in succeeded), None)

    def _forget_fit(self) -> None:
        self.fitted = False
        for by_target in (self.results, self.failures, self.left_out, self.notes):
            by_target.clear()

    def _fit(self, routine: Routine, data: Data, run: list[Record]) -> None:
        """Each target by itself, so that one failure costs no other. `run` holds all the actions of the folder."""
        self._forget_fit()
        self.fitted = True
        for target in self.targets:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", Note)
                self._fit_target(routine, data._only(target) if data.data else data, target)
            for warning in caught:
                if issubclass(warning.category, Note):
                    self.notes.setdefault(target, []).append(str(warning.message))
                    warnings.warn(f"{self.id}: {target}: {warning.message}", Note, stacklevel=2)
                else:
                    warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        while self.results and len(_as_document("", run)) > MAX_BYTES - _SPARE_BYTES:
            largest = max(self.results, key=lambda target: len(as_json(self.results[target])))
            del self.results[largest]
            self.failures[largest] = (
                f"its results would take {ACTIONS} past its limit of {MAX_BYTES >> 20} MB; keep long arrays in the data"
            )

    def _fit_target(self, routine: Routine, data: Data, target: str) -> None:
        try:
            self.results[target], left_out = _fitted(routine, data)
        except (FitError, InputError) as error:
            self.failures[target] = printable(str(error)) or "the fit gave no reason"
            return
        for owner, reasons in left_out.items():
            prefix = "" if owner == target else f"{owner}: "
            for name, reason in reasons.items():
                self.left_out.setdefault(target, {})[prefix + name] = reason

    def _apply(self, routine: Routine, builder: ScheduleBuilder) -> None:
        """Feed the fits that succeeded into the calibration. An update that raises changes nothing."""
        for target, stored in list(self.results.items()) if routine.update and self.update else ():
            before = builder.calibration.snapshot()
            try:
                with blaming_user_code("the update"), builder.without_retuning():
                    routine.update(routine._types[2].from_json(stored), builder, target)  # type: ignore[misc]
            except InputError as error:
                builder.calibration.restore(before)
                self.failures[target] = f"the calibration was not changed: {error}"


def _fitted(routine: Routine, data: Data) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """The results as JSON, and the reasons for what they leave out."""
    try:
        with blaming_user_code("the fit"):
            results = routine.fit(data)
            if not isinstance(results, Results):
                raise InputError(f"fit must return Results, got {type(results).__name__}")
            stored = json.loads(as_json(results.to_json()))
            validated(_StoredResults, stored, "the fit's results")
            left_out = getattr(results, "left_out", {})
            validated(_LeftOut, {"left_out": left_out}, "the fit's results")
            if type(results).to_json is Results.to_json:
                for name in sorted(vars(results).keys() - stored.keys() - {"left_out"}):
                    if not name.startswith("_"):
                        remark = f"{name} is not stored, since it is no field of the dataclass {type(results).__name__}"
                        warnings.warn(remark, Note, stacklevel=2)
            return stored, left_out
    except InputError as error:
        raise error.__cause__ if isinstance(error.__cause__, FitError) else error from None


def folder_name(number: int, action_id: str) -> str:
    return f"data/{number:02}-{re.sub(r'[^A-Za-z0-9_-]+', '_', action_id)[:40]}"


def write_records(folder: Path, device_name: str, records: list[Record]) -> None:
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
