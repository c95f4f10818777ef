"""Runcards, checked whole before anything runs."""

import os
import reprlib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from qga.device.device import Device
from qga.device.presets import load_device, preset_names
from qga.physics.engine.gate_engine import NoiseModel
from qga.physics.engine.inputs import implied_size
from qga.protocols.records import MAX_ACTIONS
from qga.protocols.registry import find_routine
from qga.protocols.routine import Parameters, Routine, classes_of
from qga.protocols.runcard_entries import Entries, expect, one_or_many, read_parameters
from qga.protocols.yaml_file import Located, read_yaml
from qga.pulse.ir import Block
from qga.pulse.topology import Topology
from qga.support.errors import InputError, did_you_mean, require_choice
from qga.support.files import check_format
from qga.support.tables import check_name

BUNDLED_FOLDER = Path(__file__).parent / "runcards"
FORMAT = "qga-runcard/1"
_REQUIRED_KEYS = ("platform", "qubits", "actions")
_KEYS = (*_REQUIRED_KEYS, "format", "seed", "noise", "protocols", "calibration", "miscalibration")
_ACTION_KEYS = ("id", "priority", "operation", "parameters", "qubits", "needs", "update")
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_FEWEST_QUBITS = 3  # of a preset that comes in every size
# What a planted error must stay under.
_AMPLITUDE_LIMIT = 1
_FREQUENCY_LIMIT_MHZ = 500

_RoutineFinder = Callable[[str], tuple[Routine, str]]


@dataclass(frozen=True)
class Action:
    """One protocol to run, with its settings.

    Attributes:
        id: Its name, which no other action has.
        priority: The lowest runs first.
        operation: A name that finds the routine from any folder.
        routine: The protocol.
        parameters: The protocol's settings.
        targets: Qubits, or pairs such as `"q1-q2"`.
        needs: The ids of earlier actions without whose success it is skipped.
        update: Whether its fits may change the calibration.
    """

    id: str
    priority: float
    operation: str
    routine: Routine
    parameters: Parameters
    targets: tuple[str, ...]
    needs: tuple[str, ...]
    update: bool


@dataclass(frozen=True)
class Runcard:
    """A whole calibration run.

    Attributes:
        device: What its `platform` names.
        qubits: Those that an action measures unless it lists its own.
        actions: In the order they run.
        seed: For the shots.
        noise: The simulation's noise model.
        calibration: The file to start from, or None for gates that start exactly tuned.
        amplitude_error: By qubit, the error to plant in its π amplitude, as a fraction.
        frequency_error_mhz: By qubit, the error to plant in its drive frequency.
    """

    device: Device
    qubits: tuple[str, ...]
    actions: tuple[Action, ...]
    seed: int
    noise: NoiseModel
    calibration: Path | None
    amplitude_error: Mapping[str, float]
    frequency_error_mhz: Mapping[str, float]


def find_runcard(path: Path) -> Path:
    """The file, or else the bundled runcard of that name."""
    bundled = {each.stem: each for each in BUNDLED_FOLDER.glob("*.yaml")}
    if str(path) in bundled and not path.is_file():
        return bundled[str(path)]
    return path


def read_runcard(path: Path) -> Runcard:
    """Read and check a runcard. This runs the Python files that it names.

    Raises:
        InputError: For the first mistake, with its file and line.
    """
    table = read_yaml(path)
    if not isinstance(table, Located):
        raise InputError(f"{path}: a runcard is a mapping with platform, qubits and actions")
    card = Entries(path, table)
    with card.at("format", default=FORMAT) as found:
        check_format(found, FORMAT)
    card.check_keys(_KEYS, _REQUIRED_KEYS)

    device = _device(card)
    topology = Topology(device)
    with card.at("qubits", named=True) as listed:
        qubits = _qubit_names(listed, topology)
    actions = _read_actions(card, qubits, topology)
    with card.at("seed", default=0, named=True) as seed:
        if expect(seed, int, "a whole number") < 0:
            raise InputError("expected 0 or more")
    with card.at("noise", default="realistic") as noise:
        require_choice("noise", noise, NoiseModel)
    with card.at("calibration", named=True) as name:
        calibration = None if name is None else _file(card, name, "a file")
    amplitude_error, frequency_error_mhz = _miscalibration(card, qubits, topology)
    return Runcard(device, qubits, actions, seed, noise, calibration, amplitude_error, frequency_error_mhz)


def _device(card: Entries) -> Device:
    with card.at("qubits", named=True) as listed:
        size = max(_FEWEST_QUBITS, implied_size(Block(), _qubit_list(listed)))
    with card.at("platform", named=True) as name:
        path = _file(card, name, "a name or a file")
        if name == "dummy":
            name = "line"
        # A bare word that names no file is taken for a preset, so that the error suggests one.
        is_bare_word = name == path.stem
        if name in preset_names() or (is_bare_word and not os.path.isfile(path)):  # noqa: PTH113
            return load_device(name, size)
        return load_device(path, size)


def _routine_finder(card: Entries) -> _RoutineFinder:
    with card.at("protocols", named=True) as listed:
        files = [_file(card, name, "the path of a .py file") for name in one_or_many(listed)]
    distinct = list(dict.fromkeys(files))
    # Once for each name, since finding a routine runs the files that may hold it.
    return cache(partial(find_routine, folder=card.path.parent, files=distinct))


def _read_actions(card: Entries, qubits: tuple[str, ...], topology: Topology) -> tuple[Action, ...]:
    find = _routine_finder(card)
    with card.at("actions", named=True) as listed:
        expect(listed, list, "a list")
        if not 1 <= len(listed) <= MAX_ACTIONS:
            raise InputError(f"expected 1 to {MAX_ACTIONS}, got {len(listed):,}")
        for table in listed:
            expect(table, Located, "an action with id and operation")
    all_entries = [Entries(card.path, table) for table in listed]
    actions = [(_action(entries, find, qubits, topology), entries) for entries in all_entries]

    earlier: dict[str, Action] = {}
    for action, entries in sorted(actions, key=lambda pair: pair[0].priority):
        with entries.at("id"):
            if action.id in earlier:
                raise InputError(f"two actions have the id {action.id!r}")
        with _of_action(entries, action.id).at("needs"):
            for needed in action.needs:
                if needed not in earlier:
                    hint = did_you_mean(needed, earlier)
                    raise InputError(f"it needs {needed!r}, which does not run before it{hint}")
        earlier[action.id] = action
    return tuple(earlier.values())


def _action(entries: Entries, find: _RoutineFinder, qubits: tuple[str, ...], topology: Topology) -> Action:
    entries.check_keys(_ACTION_KEYS, required=("id", "operation"))
    with entries.at("id", named=True) as given:
        action_id = _action_id(given)
    entries = _of_action(entries, action_id)
    with entries.at("priority", default=0, named=True) as priority:
        expect(priority, int | float, "a number")
    with entries.at("update", default=True, named=True) as given:
        update = _SWITCH.get(str(given).lower())
        if update is None:
            raise InputError(f"expected true or false, got {reprlib.repr(given)}")
    with entries.at("operation") as name:
        expect(name, str, "a protocol's name")
        routine, operation = find(_with_forward_slashes(name))
    with entries.at("qubits") as listed:
        targets = qubits if listed is None else _qubit_names(listed, topology)
        if routine.pairs:
            targets = _pairs_among(targets, topology, name)
    with entries.at("needs", named=True) as listed:
        needs = tuple(map(_action_id, one_or_many(listed)))
    parameters = read_parameters(entries, classes_of(routine).parameters)
    return Action(action_id, priority, operation, routine, parameters, targets, needs, update)


def _of_action(entries: Entries, action_id: str) -> Entries:
    """The same entries, with errors that name the action."""
    return replace(entries, prefix=f"action {action_id!r}: ")


def _miscalibration(
    card: Entries, qubits: tuple[str, ...], topology: Topology
) -> tuple[dict[str, float], dict[str, float]]:
    """By qubit, the errors to plant in the amplitude and in the frequency."""
    with card.at("miscalibration", named=True) as table:
        if table is None:
            return {}, {}
        entries = Entries(card.path, expect(table, Located, "a mapping"))
    entries.check_keys(("amplitude", "frequency_mhz"))

    def by_qubit(key: str, limit: float) -> dict[str, float]:
        with entries.at(key, default=0, named=True) as given:
            errors = given if isinstance(given, dict) else dict.fromkeys(qubits, given)
            for error in errors.values():
                if abs(expect(error, int | float, "a number")) >= limit:
                    raise InputError(f"expected a size under {limit:g}")
            names = _qubit_names(list(errors), topology)
            return dict(zip(names, errors.values(), strict=True))

    return by_qubit("amplitude", _AMPLITUDE_LIMIT), by_qubit("frequency_mhz", _FREQUENCY_LIMIT_MHZ)


def _file(card: Entries, name: Any, description: str) -> Path:
    expect(name, str, description)
    return card.path.parent / _with_forward_slashes(name)


def _with_forward_slashes(path: str) -> str:
    """Windows reads these too, so a runcard written there works anywhere."""
    return path.replace("\\", "/")


def _composed(name: Any) -> Any:
    """With its accents stored as in a device's names."""
    return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


def _action_id(value: Any) -> str:
    expect(value, str | int, "a name, in quotes if it reads as a number")
    return check_name(_composed(str(value)))


def _qubit_list(listed: Any) -> list[Any]:
    qubits = [expect(qubit, str | int, "names, or positions from 0") for qubit in one_or_many(listed)]
    return [_composed(qubit) for qubit in qubits]


def _qubit_names(listed: Any, topology: Topology) -> tuple[str, ...]:
    names = tuple(map(topology.name, _qubit_list(listed)))
    if not names or len(set(names)) < len(names):
        raise InputError("expected one or more different qubits")
    return names


def _pairs_among(qubits: tuple[str, ...], topology: Topology, operation: str) -> tuple[str, ...]:
    chosen = set(qubits)
    coupled = (pair for pair in topology.mappings["coupled pairs"] if chosen.issuperset(pair))
    pairs = tuple("-".join(topology.in_order(pair)) for pair in coupled)
    if not pairs:
        raise InputError(f"{operation} acts on coupled pairs, and there is none among {', '.join(qubits)}")
    names = [*pairs, *topology.qubits]
    if len(set(names)) < len(names):
        raise InputError("a pair goes by its qubits' names with a hyphen between, and here that is ambiguous")
    return pairs
