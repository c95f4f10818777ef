"""Runcards, checked whole before anything runs."""

import os
import reprlib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields
from functools import cache
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from qga.device.device import Device
from qga.device.presets import load_device, preset_names
from qga.physics.engine.gate_engine import NoiseModel
from qga.physics.engine.inputs import implied_size
from qga.protocols.records import MAX_ACTIONS
from qga.protocols.registry import find_routine
from qga.protocols.routine import Parameters, Routine
from qga.protocols.yaml_file import Located, read_yaml
from qga.pulse.ir import Block
from qga.pulse.topology import Topology
from qga.support.errors import InputError, blaming_user_code, did_you_mean, require_choice
from qga.support.files import check_format
from qga.support.tables import check_name

BUNDLED_FOLDER = Path(__file__).parent / "runcards"
FORMAT = "qga-runcard/1"
_KEYS = ("platform", "qubits", "actions", "format", "seed", "noise", "protocols", "calibration", "miscalibration")
_ACTION_KEYS = ("id", "priority", "operation", "parameters", "qubits", "needs", "update")
_DEFAULT_SIZE = 3
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Action:
    id: str
    priority: float
    operation: str  # a name that finds the routine from anywhere
    routine: Routine
    parameters: Parameters
    targets: tuple[str, ...]
    needs: tuple[str, ...]
    update: bool


@dataclass(frozen=True)
class Runcard:
    device: Device
    qubits: tuple[str, ...]
    actions: tuple[Action, ...]  # in the order they run
    seed: int
    noise: NoiseModel
    calibration: Path | None
    amplitude_error: Mapping[str, float]
    frequency_error_mhz: Mapping[str, float]


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: list[Path] = []
        # Once for each name, since finding a routine runs the files that may hold it.
        self._find_routine = cache(lambda name: find_routine(name, path.parent, self._files))

    @contextmanager
    def at(self, table: Located, key: Any, prefix: str = "", default: Any = None) -> Iterator[Any]:
        """Gives `table[key]`, and puts the file, line and key before any error about it."""
        try:
            yield default if table.get(key) is None else table[key]
        except _PlacedError:
            raise
        except InputError as error:
            line = table.lines.get(key, table.line)
            raise _PlacedError(f"{self.path}: line {line}: {prefix}{error}") from None

    def keys(self, table: Any, known: Collection[str], required: Collection[str], noun: str, prefix: str = "") -> None:
        for key in table:
            with self.at(table, key, prefix):
                if key not in known:
                    raise InputError(f"unknown {noun} {reprlib.repr(key)}{did_you_mean(str(key), known)}")
        for key in required:
            with self.at(table, key, prefix) as value:
                if value is None:
                    raise InputError(f"the {noun} {key} is missing")

    def runcard(self) -> Runcard:
        card = read_yaml(self.path)
        if not isinstance(card, Located):
            raise InputError(f"{self.path}: a runcard is a mapping with platform, qubits and actions")
        with self.at(card, "format", default=FORMAT) as found:
            check_format(found, FORMAT)
        self.keys(card, _KEYS, _KEYS[:3], "key")
        topology = Topology(device := self.device(card))
        with self.at(card, "qubits", "qubits: ") as listed:
            qubits = _names(listed, topology)
        with self.at(card, "protocols", "protocols: ") as listed:
            self._files = list(dict.fromkeys(self.file(name, "the path of a .py file") for name in _as_list(listed)))
        actions = self.actions(card, qubits, topology)
        with self.at(card, "seed", "seed: ", 0) as seed:
            if _expect(seed, int, "a whole number") < 0:
                raise InputError("expected 0 or more")
        with self.at(card, "noise", default="realistic") as noise:
            require_choice("noise", noise, NoiseModel)
        with self.at(card, "calibration", "calibration: ") as name:
            calibration = None if name is None else self.file(name, "a file")
        return Runcard(device, qubits, actions, seed, noise, calibration, *self.miscalibration(card, qubits, topology))

    def file(self, name: Any, description: str) -> Path:
        """Windows reads forward slashes too, so a runcard written there works anywhere."""
        return self.path.parent / _expect(name, str, description).replace("\\", "/")

    def device(self, card: Located) -> Device:
        with self.at(card, "qubits", "qubits: ") as listed:
            size = max(_DEFAULT_SIZE, implied_size(Block(), _qubit_list(listed)))
        with self.at(card, "platform", "platform: ") as name:
            path, name = self.file(name, "a name or a file"), "line" if name == "dummy" else name
            is_file = name not in preset_names() and (name != path.stem or os.path.isfile(path))  # noqa: PTH113
            return load_device(path if is_file else name, size)

    def actions(self, card: Located, qubits: tuple[str, ...], topology: Topology) -> tuple[Action, ...]:
        with self.at(card, "actions", "actions: ") as listed:
            if not 1 <= len(_expect(listed, list, "a list")) <= MAX_ACTIONS:
                raise InputError(f"expected 1 to {MAX_ACTIONS}, got {len(listed):,}")
            tables = [_expect(table, Located, "an action with id and operation") for table in listed]
        actions = [(self.action(table, qubits, topology), table) for table in tables]
        earlier: dict[str, Action] = {}
        for action, table in sorted(actions, key=lambda pair: pair[0].priority):
            with self.at(table, "id"):
                if action.id in earlier:
                    raise InputError(f"two actions have the id {action.id!r}")
            with self.at(table, "needs", f"action {action.id!r}: "):
                for needed in action.needs:
                    if needed not in earlier:
                        hint = did_you_mean(needed, earlier)
                        raise InputError(f"it needs {needed!r}, which does not run before it{hint}")
            earlier[action.id] = action
        return tuple(earlier.values())

    def miscalibration(
        self, card: Located, qubits: tuple[str, ...], topology: Topology
    ) -> tuple[dict[str, float], dict[str, float]]:
        with self.at(card, "miscalibration", "miscalibration: ") as table:
            if table is None:
                return {}, {}
            self.keys(_expect(table, Located, "a mapping"), ("amplitude", "frequency_mhz"), (), "key")

        def by_qubit(key: str, limit: float) -> dict[str, float]:
            with self.at(table, key, f"{key}: ", 0) as given:
                values = given if isinstance(given, dict) else dict.fromkeys(qubits, given)
                if not all(abs(_expect(value, int | float, "a number")) < limit for value in values.values()):
                    raise InputError(f"expected a size under {limit:g}")
                return dict(zip(_names(list(values), topology), values.values(), strict=True))

        return by_qubit("amplitude", 1), by_qubit("frequency_mhz", 500)

    def action(self, table: Located, qubits: tuple[str, ...], topology: Topology) -> Action:
        self.keys(table, _ACTION_KEYS, ("id", "operation"), "key")
        with self.at(table, "id", "id: ") as given:
            name = _id(given)
        prefix = f"action {name!r}: "
        with self.at(table, "priority", f"{prefix}priority: ", 0) as priority:
            _expect(priority, int | float, "a number")
        with self.at(table, "update", f"{prefix}update: ", True) as given:
            if (update := _SWITCH.get(str(given).lower())) is None:
                raise InputError(f"expected true or false, got {reprlib.repr(given)}")
        with self.at(table, "operation", prefix) as operation:
            routine, reference = self._find_routine(_expect(operation, str, "a protocol's name").replace("\\", "/"))
        with self.at(table, "qubits", prefix) as listed:
            targets = qubits if listed is None else _names(listed, topology)
            if routine.pairs:
                targets = _pairs_among(targets, topology, operation)
        with self.at(table, "needs", f"{prefix}needs: ") as listed:
            needs = tuple(map(_id, _as_list(listed)))
        parameters = self.parameters(table, routine._types[0], prefix)
        return Action(name, priority, reference, routine, parameters, targets, needs, update)

    def parameters(self, action: Located, cls: type[Parameters], prefix: str) -> Parameters:
        defaults = Located()
        defaults.line, defaults.lines = action.line, {}
        with self.at(action, "parameters", prefix, defaults) as table:
            _expect(table, Located, "a mapping of parameters")
            required = [each.name for each in fields(cls) if each.default is each.default_factory is MISSING]
            self.keys(table, [each.name for each in fields(cls)], required, "parameter", prefix)
            with blaming_user_code("the parameters"):
                try:
                    parameters = TypeAdapter(cls).validate_python(dict(table))
                except ValidationError as failure:
                    error = failure.errors()[0]
                    key = error["loc"][0] if error["loc"] else None
                    cause = f"{key}: {error['msg'].lower()}, got {reprlib.repr(error['input'])}"
                    cause = cause if key else error["msg"].removeprefix("Value error, ")
                else:
                    # Pydantic would take true for 1.
                    key = next((key for key in table if _flags(table[key]) > _flags(getattr(parameters, key))), None)
                    if key is None:
                        return parameters
                    cause = f"{key}: expected a number, got {reprlib.repr(table[key])}"
        with self.at(table, key, prefix):
            raise InputError(cause)


class _PlacedError(InputError):
    pass


def _expect(value: Any, kind: Any, description: str) -> Any:
    if not isinstance(value, kind) or isinstance(value, bool) or (isinstance(value, float) and not isfinite(value)):
        raise InputError(f"expected {description}, got {reprlib.repr(value)}")
    return value


def _composed(name: Any) -> Any:
    """With its accents stored as in a device's names."""
    return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


def _id(value: Any) -> str:
    return check_name(_composed(str(_expect(value, str | int, "a name, in quotes if it reads as a number"))))


def _flags(value: Any) -> int:
    return sum(isinstance(each, bool) for each in _as_list(value))


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _qubit_list(listed: Any) -> list[Any]:
    return [_composed(_expect(qubit, str | int, "names, or positions from 0")) for qubit in _as_list(listed)]


def _names(listed: Any, topology: Topology) -> tuple[str, ...]:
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
    if len({*pairs, *topology.qubits}) < len(pairs) + len(topology.qubits):
        raise InputError("a pair goes by its qubits' names with a hyphen between, and here that is ambiguous")
    return pairs


def find_runcard(path: Path) -> Path:
    """The file, or else the bundled runcard of that name."""
    bundled = {each.stem: each for each in BUNDLED_FOLDER.glob("*.yaml")}
    return bundled[str(path)] if str(path) in bundled and not path.is_file() else path


def read_runcard(path: Path) -> Runcard:
    return _Reader(path).runcard()
