"""The report of a calibration run, from its folder alone."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from plotly.basedatatypes import BaseFigure

from qga.calibration.stored import FILE_NAME, read_calibration, write_calibration
from qga.engine.gate_engine import GateEngine
from qga.errors import InputError, blaming_user_code
from qga.protocols.records import START, Record, read_records, write_records
from qga.protocols.registry import find_routine
from qga.protocols.routine import Data, Routine
from qga.reports.page import Section, Table, write_page
from qga.runs.folder import REPORT


def write_report(folder: Path, *, refit: bool) -> Path:
    """Data that has no fit yet is fitted. New fits give a new calibration file too."""
    device_name, records = read_records(folder)
    routine_of = cache(lambda operation: find_routine(operation, folder)[0])
    loaded = [
        (record, routine := routine_of(record.operation), _load(folder / record.folder, record, routine))
        for record in records
    ]
    if due := [each for each in loaded if not each[0].fault and (refit or not each[0].fitted)]:
        builder = GateEngine(calibration=folder / START).builder
        for record, routine, data in due:
            record._fit(routine, data)
        for record, routine, _ in loaded:
            record._apply(routine, builder)
        write_calibration(folder / FILE_NAME, builder)
        write_records(folder, device_name, records)
    rows = [[record.id, Path(record.operation).name, ", ".join(record.targets), _outcome(record)] for record in records]
    overview = Section("Overview", [Table(["action", "protocol", "targets", "outcome"], rows), *_changes(folder)])
    write_page(folder / REPORT, f"Calibration of {device_name}", [overview, *(_section(*each) for each in loaded)])
    return folder / REPORT


def _load(place: Path, record: Record, routine: Routine) -> Any:
    try:
        with blaming_user_code("loading the data"):
            return routine._types[1].load(place)
    except InputError:
        if record.fault:  # it may have ended before it had any
            return None
        raise


def _outcome(record: Record) -> str:
    return record.fault or (f"the fit failed for {', '.join(record.failures)}" if record.failures else "done")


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
    targets = [target for target in record.targets if data and (target in data.data or not (data.data or record.fault))]
    parts = [
        f"{Path(record.operation).name}: {settings}",
        *(_target(record, routine, data, target) for target in targets),
    ]
    return Section(record.id, parts, record.fault or "", failed=not record.succeeded)


def _target(record: Record, routine: Routine, data: Any, target: str) -> Section:
    note = f"The fit failed: {record.failures[target]}" if target in record.failures else ""
    rows = [[name, str(estimate)] for name, estimate in record.estimates.get(target, {}).items()]
    try:
        with blaming_user_code("the plot"):
            results = routine._types[2].from_json(record.results[target]) if target in record.results else None
            drawn = routine.plot(data, results, target)
            # A plot may also give rows for the table, as (figures, {name: value}).
            figures, more = drawn if isinstance(drawn, tuple) else (drawn, None)
            figures = [figures] if isinstance(figures, BaseFigure) else list(figures or ())
            if not all(isinstance(figure, BaseFigure) for figure in figures):
                raise InputError("plot must return plotly figures")
            rows += [[name, value] for name, value in dict(more or {}).items()]
    except InputError as error:
        figures, note = [], f"{note} The plot failed: {error}".strip()
    return Section(target, [*figures, *[Table(["quantity", "value"], rows)] * bool(rows)], note, failed=bool(note))
