"""The report of a calibration run, from its folder alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.tuning.stored import FILE_NAME, read_calibration, write_calibration
from qga.protocols.analysis import fit_action, forget_fit, unmet_need, update_calibration
from qga.protocols.plot_parts import HEADER, parts_of
from qga.protocols.records import START, Record, read_records, write_records
from qga.protocols.registry import find_routine
from qga.protocols.routine import Data, Routine, classes_of
from qga.protocols.wording import as_text, estimates_of, further_fields, gaps_of
from qga.reports.page import Part, Section, Table, write_page
from qga.runs.folder import REPORT
from qga.support.errors import InputError, blaming_user_code

_NOT_FITTED = "skipped in the fitting"  # such an action has its data, so a refit tries it again


@dataclass(frozen=True)
class _StoredAction:
    """An action as its folder gives it back. `data` is None if it ended before it had any."""

    record: Record
    routine: Routine
    data: Data | None


def write_report(folder: Path, *, refit: bool) -> Path:
    """Write report.html into the folder of a calibration run, and return its path.

    Data that has no fit yet is fitted, or with `refit` all of it. New fits give a new calibration
    file too.
    """
    device_name, records = read_records(folder)
    actions = _load_actions(folder, records)
    if refit:
        for action in actions:
            if action.data is not None and (action.record.fault or "").startswith(_NOT_FITTED):
                action.record.fault = None
    if any(_is_due(record, refit) for record in records):
        builder = GateEngine(calibration=folder / START).builder
        for action in actions:
            if _is_due(action.record, refit):
                _fit_if_needs_are_met(action, records)
            update_calibration(action.record, action.routine, builder)
        write_calibration(folder / FILE_NAME, builder)
        write_records(folder, device_name, records)
    sections = [_overview(folder, records), *map(_action_section, actions)]
    write_page(folder / REPORT, f"Calibration of {device_name}", sections)
    return folder / REPORT


def _load_actions(folder: Path, records: list[Record]) -> list[_StoredAction]:
    routine_of = cache(lambda operation: find_routine(operation, folder)[0])
    actions = []
    for record in records:
        routine = routine_of(record.operation)
        try:
            with blaming_user_code("loading the data"):
                data = classes_of(routine).data.load(folder / record.folder)
        except InputError:
            if not record.fault:
                raise
            data = None
        actions.append(_StoredAction(record, routine, data))
    return actions


def _is_due(record: Record, refit: bool) -> bool:
    return not record.fault and (refit or not record.fitted)


def _fit_if_needs_are_met(action: _StoredAction, run: list[Record]) -> None:
    """Its data may have been taken before anyone knew that a fit which it needs would fail."""
    record = action.record
    unmet = unmet_need(record, run)
    if unmet is None:
        assert action.data is not None
        fit_action(record, action.routine, action.data, run)
    else:
        forget_fit(record)
        record.fault = f"{_NOT_FITTED}, because {unmet!r} did not succeed"


def _overview(folder: Path, records: list[Record]) -> Section:
    rows = [[each.id, _protocol_name(each), ", ".join(each.targets), _outcome(each)] for each in records]
    parts = [Table(["action", "protocol", "targets", "outcome"], rows)]
    changes = _changes(folder)
    if changes:
        parts.append(Table(["changed", "before", "after"], changes))
    return Section("Overview", parts)


def _protocol_name(record: Record) -> str:
    """Without the folder of a user's file."""
    return Path(record.operation).name


def _outcome(record: Record) -> str:
    if record.fault:
        return record.fault
    outcome = f"the fit failed for {', '.join(record.failures)}" if record.failures else "done"
    missing = dict.fromkeys(name for reasons in record.left_out.values() for name in reasons)
    if missing:
        outcome += f"; {', '.join(missing)} left out"
    if record.notes:
        outcome += "; see its notes"
    return outcome


def _changes(folder: Path) -> list[list[str]]:
    """A row for each number of the calibration that the run changed."""
    if not (folder / FILE_NAME).exists():
        return []
    before = _calibrated_numbers(folder / START)
    after = _calibrated_numbers(folder / FILE_NAME)
    return [
        [name, f"{value:.7g}", f"{after[name]:.7g}"]
        for name, value in before.items()
        if name in after and after[name] != value
    ]


def _calibrated_numbers(path: Path) -> dict[str, float]:
    stored = read_calibration(path)
    numbers = {f"{qubit} frequency (GHz)": hz / 1e9 for qubit, hz in stored.frequencies_hz.items()}
    for key, parameters in stored.gates.items():
        gate = " ".join(filter(None, ["-".join(key.locus), key.op, key.within]))
        numbers |= {f"{gate} {name}": value for name, value in parameters.items()}
    return numbers


def _action_section(action: _StoredAction) -> Section:
    record = action.record
    protocol = _protocol_name(record)
    settings = ", ".join(f"{name} = {value}" for name, value in record.parameters.items() if value is not None)
    parts: list[Part] = [f"{protocol}: {settings}" if settings else protocol]
    if action.data is not None:
        for target in record.targets:
            # An action that ended early has something to show only for the targets that it reached.
            if not record.fault or target in action.data.data:
                parts.append(_target_section(action, target))
    return Section(record.id, parts, record.fault or "", failed=not record.succeeded)


def _target_section(action: _StoredAction, target: str) -> Section:
    record = action.record
    complaints = [f"The fit failed: {record.failures[target]}"] if target in record.failures else []
    rows: list[Sequence[object]] = list(estimates_of(record, target).items())
    parts: list[Part] = []
    for part in _plotted(action, target):
        if isinstance(part, InputError):
            complaints.append(f"The plot failed: {part}")
        elif isinstance(part, Table) and part.header is HEADER:
            rows += part.rows
        else:
            parts.append(part)
    rows += [(name, as_text(value)) for name, value in further_fields(record, target).items()]
    if rows:
        parts.append(Table(HEADER, rows))
    parts += gaps_of(record, target)
    parts += [f"Note: {note}" for note in record.notes.get(target, ())]
    return Section(target, parts, " — ".join(complaints), failed=bool(complaints))


def _plotted(action: _StoredAction, target: str) -> list[Part | InputError]:
    """What the plot gives, with an error for what failed."""
    parts: list[Part | InputError] = []
    try:
        with blaming_user_code("the plot"):
            results = None
            if target in action.record.results:
                results = classes_of(action.routine).results.from_json(action.record.results[target])
            parts += parts_of(action.routine.plot(action.data, results, target))
    except InputError as error:
        parts.append(error)
    return parts
