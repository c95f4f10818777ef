"""Running a runcard."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.tuning.stored import FILE_NAME, write_calibration
from qga.protocols.platform import Platform
from qga.protocols.records import ACTIONS, START, Record, folder_name, write_records
from qga.protocols.report import write_report
from qga.protocols.routine import Data, on_new_data
from qga.protocols.runcard import Action, Runcard, find_runcard, read_runcard
from qga.runs.folder import CHECKPOINT, REPORT, RESULT
from qga.support.errors import InputError, blaming_user_code, require_number
from qga.support.files import explaining_write_errors, read_text, require_writable, write_file

_SAVE_SECONDS = 0.5


class Watcher:
    """Hears how a run is going."""

    def notify(self, phrase: str) -> None:
        """Before slow first-time work."""

    def progress(self, record: Record, number: int, total: int, points: int) -> None:
        """Before each point of an action."""

    def finished(self, record: Record) -> None:
        """After each action."""


def calibrate(
    runcard: str | os.PathLike[str], out: str | os.PathLike[str], *, fit: bool = True, seed: int | None = None
) -> dict[str, Record]:
    """Run a runcard into a new folder, and return each action's record by its id. Without `fit`, only acquire."""
    return run_watched(Path(runcard), Path(out), Watcher(), fit=fit, seed=seed)


def run_watched(runcard: Path, folder: Path, watcher: Watcher, *, fit: bool, seed: int | None) -> dict[str, Record]:
    require_number("seed", seed, 0, whole=True)
    path = find_runcard(runcard)
    card = read_runcard(path)
    with explaining_write_errors(folder):
        if any((folder / name).exists() for name in (ACTIONS, FILE_NAME, REPORT, RESULT, CHECKPOINT)):
            raise InputError(f"{folder} already holds a run; choose another folder")
    require_writable(folder)
    engine = GateEngine(card.device, noise_model=card.noise, calibration=card.calibration, notify=watcher.notify)
    with engine.builder.without_retuning():
        _set_start(card, engine)
    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "runcard.yaml").exists():
        write_file(folder / "runcard.yaml", read_text(path))
    write_calibration(folder / START, engine.builder)
    records = {
        action.id: Record(
            action.id,
            action.operation,
            asdict(action.parameters),
            list(action.targets),
            action.update,
            folder_name(number, action.id),
            needs=list(action.needs),
        )
        for number, action in enumerate(card.actions, start=1)
    }
    try:
        for number, action in enumerate(card.actions, start=1):
            record = records[action.id]
            write_records(folder, card.device.name, list(records.values()))
            unmet = record._unmet_need(list(records.values()))
            if unmet is not None:
                record.fault = f"skipped, because {unmet!r} did not succeed"
            else:
                rng = np.random.default_rng([card.seed if seed is None else seed, number])

                def show(points: int, record: Record = record, number: int = number) -> None:
                    watcher.progress(record, number, len(records), points)

                data = _acquire(action, record, engine, rng, folder / record.folder, show)
                if data is not None and fit:
                    record._fit(action.routine, data, list(records.values()))
                    record._apply(action.routine, engine.builder)
            write_calibration(folder / FILE_NAME, engine.builder)
            watcher.finished(record)
    finally:
        write_records(folder, card.device.name, list(records.values()))
    if fit:
        write_report(folder, refit=False)
    return records


def _set_start(card: Runcard, engine: GateEngine) -> None:
    builder = engine.builder
    for qubit, error in card.amplitude_error.items():
        builder.set_calibration(
            "prx", qubit, amplitude=builder.get_calibration("prx", qubit)["amplitude"] * (1 + error)
        )
    for qubit, error_mhz in card.frequency_error_mhz.items():
        builder.set_frequency_ghz(qubit, builder.get_frequency_ghz(qubit) + error_mhz / 1e3)
    # Whatever may be tuned goes into the calibration now, so that the report can show where it started.
    targets = {target for action in card.actions for target in action.targets}
    measured = [qubit for qubit in builder.topology.qubits if qubit in targets]
    for qubit in dict.fromkeys([*card.qubits, *measured]):
        builder.set_frequency_ghz(qubit, builder.get_frequency_ghz(qubit))
        builder.get_calibration("prx", qubit)
    for pair in map(builder.topology.in_order, builder.topology.mappings["tunable pairs"]):
        if "-".join(pair) in targets:
            builder.get_calibration("cz", pair)


def _acquire(
    action: Action,
    record: Record,
    engine: GateEngine,
    rng: np.random.Generator,
    folder: Path,
    show: Callable[[int], None],
) -> Data | None:
    """Whatever happens, the data so far is on disk. None if the acquisition failed."""
    growing: list[Data] = []
    points, saved_at = 0, time.monotonic()

    def save() -> None:
        with blaming_user_code("saving the data"):
            for data in growing[:1]:
                data.save(folder)

    def on_shots() -> None:
        nonlocal points, saved_at
        show(points := points + 1)
        if time.monotonic() - saved_at > _SAVE_SECONDS:
            save()
            saved_at = time.monotonic()

    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    record.fault, token = "it was interrupted", on_new_data.set(growing.append)
    try:
        try:
            with blaming_user_code("the acquisition"):
                data = action.routine.acquisition(
                    action.parameters, Platform(engine, rng, on_shots), list(action.targets)
                )
                if not isinstance(data, Data):
                    raise InputError(f"acquisition must return Data, got {type(data).__name__}")
            growing[:] = [data]
        finally:
            on_new_data.reset(token)
            save()
        # Data that does not open again costs this action, and not the whole run's report.
        with blaming_user_code("loading the data"):
            action.routine._types[1].load(folder)
    except InputError as error:
        record.fault = str(error)
        return None
    record.fault = None
    return data
