"""Fitting an action's data, and feeding the fits into the calibration."""

import json
import warnings
from typing import Any

from qga.protocols.fitting import FitError
from qga.protocols.records import Record, check_results, drop_oversized_results
from qga.protocols.routine import Data, Results, Routine, classes_of, for_target
from qga.protocols.strict_json import as_json
from qga.pulse.builder import ScheduleBuilder
from qga.support.errors import InputError, Note, blaming_user_code, printable


def unmet_need(record: Record, run: list[Record]) -> str | None:
    """The first of the action's `needs` that has not succeeded among the actions of `run`."""
    succeeded = {each.id for each in run if each.succeeded}
    return next((needed for needed in record.needs if needed not in succeeded), None)


def forget_fit(record: Record) -> None:
    """Take everything that a fit found out of the record."""
    record.fitted = False
    for by_target in (record.results, record.failures, record.left_out, record.notes):
        by_target.clear()


def fit_action(record: Record, routine: Routine, data: Data, run: list[Record]) -> None:
    """Fit each target by itself, so that one failure costs no other.

    Args:
        record: The action, which takes the results, the failures and the notes.
        routine: Its protocol.
        data: What it measured, on all targets.
        run: All the actions of the folder, whose results share one limit of size.
    """
    forget_fit(record)
    record.fitted = True
    for target in record.targets:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Note)
            # A protocol that has no tables keeps its data in fields, which cannot be split.
            own_data = for_target(data, target) if data.data else data
            _fit_target(record, routine, own_data, target)
        for warning in caught:
            if issubclass(warning.category, Note):
                record.notes.setdefault(target, []).append(str(warning.message))
                warnings.warn(f"{record.id}: {target}: {warning.message}", Note, stacklevel=2)
            else:
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    drop_oversized_results(record, run)


def _fit_target(record: Record, routine: Routine, data: Data, target: str) -> None:
    try:
        stored, left_out = _run_fit(routine, data)
    except (FitError, InputError) as error:
        record.failures[target] = printable(str(error)) or "the fit gave no reason"
        return
    record.results[target] = stored
    for owner, reasons in left_out.items():
        prefix = "" if owner == target else f"{owner}: "
        for name, reason in reasons.items():
            record.left_out.setdefault(target, {})[prefix + name] = reason


def _run_fit(routine: Routine, data: Data) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """The results as JSON, and the reasons for what they leave out."""
    try:
        with blaming_user_code("the fit"):
            results = routine.fit(data)
            if not isinstance(results, Results):
                raise InputError(f"fit must return Results, got {type(results).__name__}")
            stored = json.loads(as_json(results.to_json()))
            left_out = getattr(results, "left_out", {})
            check_results(stored, left_out)
            if type(results).to_json is Results.to_json:
                _note_lost_attributes(results, stored)
            return stored, left_out
    except InputError as error:
        # A FitError is about the data, so its message needs no line of the user's code.
        if isinstance(error.__cause__, FitError):
            raise error.__cause__ from None
        raise error from None


def _note_lost_attributes(results: Results, stored: dict[str, Any]) -> None:
    for name in sorted(vars(results).keys() - stored.keys() - {"left_out"}):
        if not name.startswith("_"):
            remark = f"{name} is not stored, since it is no field of the dataclass {type(results).__name__}"
            warnings.warn(remark, Note, stacklevel=2)


def update_calibration(record: Record, routine: Routine, builder: ScheduleBuilder) -> None:
    """Feed the fits that succeeded into the calibration. An update that raises changes nothing."""
    if not routine.update or not record.update:
        return
    for target, stored in record.results.items():
        before = builder.calibration.snapshot()
        try:
            with blaming_user_code("the update"), builder.without_retuning():
                results = classes_of(routine).results.from_json(stored)
                routine.update(results, builder, target)
        except InputError as error:
            builder.calibration.restore(before)
            record.failures[target] = f"the calibration was not changed: {error}"
