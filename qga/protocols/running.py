"""Running a runcard."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.tuning.stored import FILE_NAME, write_calibration
from qga.protocols.analysis import fit_action, unmet_need, update_calibration
from qga.protocols.platform import Platform
from qga.protocols.records import ACTIONS, START, Record, folder_name, write_records
from qga.protocols.report import write_report
from qga.protocols.routine import Data, classes_of, on_new_data
from qga.protocols.runcard import Action, Runcard, find_runcard, read_runcard
from qga.pulse.builder import ScheduleBuilder
from qga.runs.folder import CHECKPOINT, REPORT, RESULT
from qga.support.errors import InputError, blaming_user_code, require_number
from qga.support.files import explaining_write_errors, read_text, require_writable, write_file

_SAVE_SECONDS = 0.5  # between two saves of data that is still growing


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
    """Run a runcard into a new folder, as `qga calibrate` does.

    An action that fails raises nothing and stops only those that need it. Its record says why.

    Args:
        runcard: A YAML file, or `"tuneup"` for the bundled one. The Python files that it names are run.
        out: The folder for the data, the fits, `calibration.json` and `report.html`.
        fit: If false, only acquire, and leave the fits and the report to `qga report`.
        seed: For the shots, in place of the runcard's.

    Returns:
        Each action's record by its id, in the order they ran.

    Raises:
        InputError: If the runcard has a mistake, or the folder holds a run or cannot be written.
    """
    return run_watched(Path(runcard), Path(out), Watcher(), fit=fit, seed=seed)


def run_watched(runcard: Path, folder: Path, watcher: Watcher, *, fit: bool, seed: int | None) -> dict[str, Record]:
    """`calibrate`, with a watcher that hears how it is going."""
    require_number("seed", seed, 0, whole=True)
    path = find_runcard(runcard)
    card = read_runcard(path)
    if seed is None:
        seed = card.seed
    _require_unused(folder)
    engine = GateEngine(card.device, noise_model=card.noise, calibration=card.calibration, notify=watcher.notify)
    builder = engine.builder
    with builder.without_retuning():
        _plant_errors(card, builder)
        _pin_start(card, builder)
    _make_folder(folder)
    if not (folder / "runcard.yaml").exists():
        write_file(folder / "runcard.yaml", read_text(path))
    write_calibration(folder / START, builder)

    run = [_new_record(action, number) for number, action in enumerate(card.actions, start=1)]
    try:
        for number, (action, record) in enumerate(zip(card.actions, run, strict=True), start=1):
            write_records(folder, card.device.name, run)
            unmet = unmet_need(record, run)
            if unmet is not None:
                record.fault = f"skipped, because {unmet!r} did not succeed"
            else:
                rng = np.random.default_rng([seed, number])
                show_points = partial(watcher.progress, record, number, len(run))
                data = _acquire(action, record, engine, rng, folder / record.folder, show_points)
                if data is not None and fit:
                    fit_action(record, action.routine, data, run)
                    update_calibration(record, action.routine, builder)
            write_calibration(folder / FILE_NAME, builder)
            watcher.finished(record)
    finally:
        write_records(folder, card.device.name, run)
    if fit:
        write_report(folder, refit=False)
    return {record.id: record for record in run}


def _require_unused(folder: Path) -> None:
    with explaining_write_errors(folder):
        if any((folder / name).exists() for name in (ACTIONS, FILE_NAME, REPORT, RESULT, CHECKPOINT)):
            raise InputError(f"{folder} already holds a run; choose another folder")
    require_writable(folder)


def _make_folder(folder: Path) -> None:
    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)


def _new_record(action: Action, number: int) -> Record:
    return Record(
        id=action.id,
        operation=action.operation,
        parameters=asdict(action.parameters),
        targets=list(action.targets),
        update=action.update,
        folder=folder_name(number, action.id),
        needs=list(action.needs),
    )


def _plant_errors(card: Runcard, builder: ScheduleBuilder) -> None:
    for qubit, error in card.amplitude_error.items():
        amplitude = builder.get_calibration("prx", qubit)["amplitude"]
        builder.set_calibration("prx", qubit, amplitude=amplitude * (1 + error))
    for qubit, error_mhz in card.frequency_error_mhz.items():
        builder.set_frequency_ghz(qubit, builder.get_frequency_ghz(qubit) + error_mhz / 1e3)


def _pin_start(card: Runcard, builder: ScheduleBuilder) -> None:
    """Put whatever may be tuned into the calibration, so that the report can show where it started."""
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
    show_points: Callable[[int], None],
) -> Data | None:
    """Whatever happens, the data so far is on disk. None if the acquisition failed."""
    made: list[Data] = []  # the first that the acquisition makes is taken for the one it fills
    points = 0
    saved_at = time.monotonic()

    def save() -> None:
        if made:
            with blaming_user_code("saving the data"):
                made[0].save(folder)

    def on_shots() -> None:
        nonlocal points, saved_at
        points += 1
        show_points(points)
        if time.monotonic() - saved_at > _SAVE_SECONDS:
            save()
            saved_at = time.monotonic()

    _make_folder(folder)
    record.fault = "it was interrupted"
    token = on_new_data.set(made.append)
    try:
        try:
            with blaming_user_code("the acquisition"):
                platform = Platform(engine, rng, on_shots)
                data = action.routine.acquisition(action.parameters, platform, list(action.targets))
                if not isinstance(data, Data):
                    raise InputError(f"acquisition must return Data, got {type(data).__name__}")
            made[:] = [data]
        finally:
            on_new_data.reset(token)
            save()
        # Data that does not open again costs this action, and not the whole run's report.
        with blaming_user_code("loading the data"):
            classes_of(action.routine).data.load(folder)
    except InputError as error:
        record.fault = str(error)
        return None
    record.fault = None
    return data
