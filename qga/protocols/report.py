"""The report of a calibration run, from its folder alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.tuning.stored import FILE_NAME, read_calibration, write_calibration
from qga.protocols.plot_parts import HEADER, parts_of
from qga.protocols.records import START, Record, read_records, write_records
from qga.protocols.registry import find_routine
from qga.protocols.routine import Data, Routine
from qga.protocols.wording import as_text, estimates_of, further_fields, gaps_of
from qga.reports.page import Part, Section, Table, write_page
from qga.runs.folder import REPORT
from qga.support.errors import InputError, blaming_user_code

_NOT_FITTED = "skipped in the fitting"  # it has its data, so a refit judges it again


def write_report(folder: Path, *, refit: bool) -> Path:
    """Data that has no fit yet is fitted. New fits give a new calibration file too."""
    device_name, records = read_records(folder)
    routine_of = cache(lambda operation: find_routine(operation, folder)[0])
    loaded = [
        (record, routine := routine_of(record.operation), _load(folder / record.folder, record, routine))
        for record in records
    ]
    for record, _, data in loaded if refit else ():
        if data is not None and (record.fault or "").startswith(_NOT_FITTED):
            record.fault = None
    if any(_is_due(record, refit) for record in records):
        builder = GateEngine(calibration=folder / START).builder
        for record, routine, data in loaded:
            if _is_due(record, refit):
                _fit_if_needs_are_met(record, routine, data, records)
            record._apply(routine, builder)
        write_calibration(folder / FILE_NAME, builder)
        write_records(folder, device_name, records)
    rows = [[record.id, Path(record.operation).name, ", ".join(record.targets), _outcome(record)] for record in records]
    overview = Section("Overview", [Table(["action", "protocol", "targets", "outcome"], rows), *_changes(folder)])
    write_page(folder / REPORT, f"Calibration of {device_name}", [overview, *(_section(*each) for each in loaded)])
    return folder / REPORT


def _is_due(record: Record, refit: bool) -> bool:
    return not record.fault and (refit or not record.fitted)


def _fit_if_needs_are_met(record: Record, routine: Routine, data: Data, run: list[Record]) -> None:
    """Its data may have been taken before anyone knew that a fit which it needs would fail."""
    unmet = record._unmet_need(run)
    if unmet is None:
        record._fit(routine, data, run)
    else:
        record._forget_fit()
        record.fault = f"{_NOT_FITTED}, because {unmet!r} did not succeed"


def _load(place: Path, record: Record, routine: Routine) -> Any:
    try:
        with blaming_user_code("loading the data"):
            return routine._types[1].load(place)
    except InputError:
        if record.fault:  # it may have ended before it had any
            return None
        raise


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


def _changes(folder: Path) -> Iterator[Table]:
    def numbers(name: str) -> dict[str, float]:
        stored = read_calibration(folder / name)
        named = {f"{qubit} frequency (GHz)": value / 1e9 for qubit, value in stored.frequencies_hz.items()}
        for key, parameters in stored.gates.items():
            gate = " ".join(filter(None, ["-".join(key.locus), key.op, key.within]))
            named |= {f"{gate} {parameter}": value for parameter, value in parameters.items()}
        return named

    if (folder / FILE_NAME).exists():
        before, after = numbers(START), numbers(FILE_NAME)
        if rows := [
            [name, f"{before[name]:.7g}", f"{after[name]:.7g}"]
            for name in before
            if after.get(name, before[name]) != before[name]
        ]:
            yield Table(["changed", "before", "after"], rows)


def _section(record: Record, routine: Routine, data: Data | None) -> Section:
    settings = ", ".join(f"{name} = {value}" for name, value in record.parameters.items() if value is not None)
    parts: list[Part] = [f"{Path(record.operation).name}: {settings}" if settings else Path(record.operation).name]
    if data is not None:
        # An action that ended early has something to show only for the targets that it reached.
        targets = [target for target in record.targets if not record.fault or target in data.data]
        parts += [_target(record, routine, data, target) for target in targets]
    return Section(record.id, parts, record.fault or "", failed=not record.succeeded)


def _target(record: Record, routine: Routine, data: Any, target: str) -> Section:
    complaints = [f"The fit failed: {record.failures[target]}"] if target in record.failures else []
    rows: list[Sequence[object]] = list(estimates_of(record, target).items())
    parts: list[Part] = []
    for part in _plotted(record, routine, data, target):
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


def _plotted(record: Record, routine: Routine, data: Any, target: str) -> list[Part | InputError]:
    """What the plot gives, with an error for what failed."""
    parts: list[Part | InputError] = []
    try:
        with blaming_user_code("the plot"):
            results = routine._types[2].from_json(record.results[target]) if target in record.results else None
            parts += parts_of(routine.plot(data, results, target))
    except InputError as error:
        parts.append(error)
    return parts
