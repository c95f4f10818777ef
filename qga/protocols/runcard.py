"""Runcards, checked whole before anything runs."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from qga.device.device import Device
from qga.device.presets import load_device, preset_names
from qga.engine.inputs import implied_size
from qga.errors import InputError, did_you_mean
from qga.protocols.registry import find_routine
from qga.protocols.routine import Parameters, Routine
from qga.protocols.yaml_file import Located, read_yaml
from qga.pulse.ir import Block
from qga.pulse.topology import Topology

BUNDLED_FOLDER = Path(__file__).parent / "runcards"
_KEYS = ("platform", "qubits", "actions", "seed", "noise", "protocols", "calibration", "miscalibration")
_ACTION_KEYS = ("id", "priority", "operation", "parameters", "qubits", "needs", "update")
_DEFAULT_SIZE = 3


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
    noise: Any
    calibration: Path | None
    amplitude_error: Mapping[str, float]
    frequency_error_mhz: Mapping[str, float]


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def at(self, table: Located, key: str, prefix: str = "") -> Iterator[Any]:
        """Gives `table[key]`, and puts the file, line and key before any error about it."""
        try:
            yield table.get(key)
        except _PlacedError:
            raise
        except InputError as error:
            raise _PlacedError(f"{self.path}: line {table.lines.get(key, table.line)}: {prefix}{error}") from None

    def keys(self, table: Any, known: Collection[str], required: Collection[str], noun: str, prefix: str = "") -> None:
        for key in table:
            with self.at(table, str(key), prefix):
                if key not in known:
                    raise InputError(f"unknown {noun} {key!r}{did_you_mean(str(key), known)}")
        for key in required:
            with self.at(table, key, prefix) as value:
                if value is None:
                    raise InputError(f"the {noun} {key} is missing")

    def runcard(self) -> Runcard:
        card, folder = read_yaml(self.path), self.path.parent
        if not isinstance(card, Located):
            raise InputError(f"{self.path}: a runcard is a mapping with platform, qubits and actions")
        self.keys(card, _KEYS, _KEYS[:3], "key")
        with self.at(card, "qubits", "qubits: ") as listed:
            size = max(_DEFAULT_SIZE, implied_size(Block(), _qubit_list(listed)))
        with self.at(card, "platform", "platform: ") as name:
            name = "line" if _expect(name, str, "a name or a file") == "dummy" else name
            device = load_device(
                name if name in preset_names() or Path(name).name == Path(name).stem else folder / name, size
            )
        topology = Topology(device)
        with self.at(card, "qubits", "qubits: ") as listed:
            qubits = _names(listed, topology)
        with self.at(card, "protocols", "protocols: ") as listed:
            files = [folder / _expect(name, str, "the path of a .py file") for name in _as_list(listed)]
        with self.at(card, "actions", "actions: ") as listed:
            if not _expect(listed, list, "a list"):
                raise InputError("there are none")
            tables = [_expect(table, Located, "an action with id and operation") for table in listed]
        actions = sorted(
            zip((self.action(table, qubits, topology, files) for table in tables), tables, strict=True),
            key=lambda pair: pair[0].priority,
        )
        earlier: list[str] = []
        for action, table in actions:
            with self.at(table, "id"):
                if action.id in earlier:
                    raise InputError(f"two actions have the id {action.id!r}")
            with self.at(table, "needs", f"action {action.id!r}: "):
                for needed in set(action.needs) - set(earlier):
                    raise InputError(
                        f"it needs {needed!r}, which does not run before it{did_you_mean(needed, earlier)}"
                    )
            earlier.append(action.id)
        with self.at(card, "seed", "seed: ") as seed:
            if _expect(seed or 0, int, "a whole number") < 0:
                raise InputError("expected 0 or more")
        with self.at(card, "noise") as noise:
            if noise not in (None, "realistic", "none"):
                raise InputError(f"unknown noise {noise!r}{did_you_mean(str(noise), ('realistic', 'none'))}")
        with self.at(card, "calibration", "calibration: ") as name:
            calibration = None if name is None else folder / _expect(name, str, "a file")
        errors = self.miscalibration(card, qubits, topology)
        return Runcard(
            device,
            qubits,
            tuple(action for action, _ in actions),
            seed or 0,
            noise or "realistic",
            calibration,
            *errors,
        )

    def miscalibration(
        self, card: Located, qubits: tuple[str, ...], topology: Topology
    ) -> tuple[dict[str, float], dict[str, float]]:
        with self.at(card, "miscalibration", "miscalibration: ") as table:
            if table is None:
                return {}, {}
            self.keys(_expect(table, Located, "a mapping"), ("amplitude", "frequency_mhz"), (), "key")

        def by_qubit(key: str, limit: float) -> dict[str, float]:
            with self.at(table, key, f"{key}: ") as given:
                values = given if isinstance(given, dict) else dict.fromkeys(qubits, given or 0)
                if not all(abs(_expect(value, int | float, "a number")) < limit for value in values.values()):
                    raise InputError(f"expected a size under {limit:g}")
                return dict(zip(_names(list(values), topology), values.values(), strict=True))

        return by_qubit("amplitude", 1), by_qubit("frequency_mhz", 500)

    def action(self, table: Located, qubits: tuple[str, ...], topology: Topology, files: list[Path]) -> Action:
        self.keys(table, _ACTION_KEYS, ("id", "operation"), "key")
        with self.at(table, "id", "id: ") as given:
            name = str(_expect(given, str | int, "a name"))
        prefix = f"action {name!r}: "
        with self.at(table, "priority", f"{prefix}priority: ") as priority:
            _expect(priority or 0, int | float, "a number")
        with self.at(table, "update", f"{prefix}update: ") as update:
            _expect(update, bool | None, "true or false")
        with self.at(table, "operation", prefix) as operation:
            routine, reference = find_routine(_expect(operation, str, "a protocol's name"), self.path.parent, files)
        with self.at(table, "qubits", prefix) as listed:
            chosen = qubits if listed is None else _names(listed, topology)
            pairs = [
                "-".join(topology.in_order(pair))
                for pair in topology.mappings["coupled pairs"]
                if set(pair) <= set(chosen)
            ]
            if routine.pairs and not pairs:
                raise InputError(f"{operation} acts on coupled pairs, and there is none among {', '.join(chosen)}")
        needs = tuple(map(str, _as_list(table.get("needs"))))
        parameters = self.parameters(table, routine.types[0], prefix)
        return Action(
            name,
            priority or 0,
            reference,
            routine,
            parameters,
            tuple(pairs) if routine.pairs else chosen,
            needs,
            update is not False,
        )

    def parameters(self, action: Located, cls: type[Parameters], prefix: str) -> Parameters:
        with self.at(action, "parameters", prefix) as table:
            if table is None:
                table = Located()
                table.line, table.lines = action.line, {}
            required = [
                each.name for each in fields(cls) if each.default is MISSING and each.default_factory is MISSING
            ]
            self.keys(
                _expect(table, Located, "a mapping of parameters"),
                [each.name for each in fields(cls)],
                required,
                "parameter",
                prefix,
            )
            try:
                return TypeAdapter(cls).validate_python(dict(table))
            except ValidationError as failure:
                error = failure.errors()[0]
        with self.at(table, key := str(error["loc"][0]) if error["loc"] else "", prefix):
            raise InputError(
                f"{key}: {error['msg'].lower()}, got {error['input']!r:.40}"
                if key
                else error["msg"].removeprefix("Value error, ")
            )


class _PlacedError(InputError):
    pass


def _expect(value: Any, kind: Any, description: str) -> Any:
    misread = (isinstance(value, bool) and not isinstance(None, kind)) or (
        isinstance(value, float) and not isfinite(value)
    )
    if not isinstance(value, kind) or misread:
        raise InputError(f"expected {description}, got {value!r:.40}")
    return value


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def _qubit_list(listed: Any) -> list[Any]:
    return [_expect(qubit, str | int, "names, or positions from 0") for qubit in _as_list(listed)]


def _names(listed: Any, topology: Topology) -> tuple[str, ...]:
    names = tuple(map(topology.name, _qubit_list(listed)))
    if not names or len(set(names)) < len(names):
        raise InputError("expected one or more different qubits")
    return names


def find_runcard(path: Path) -> Path:
    """The file, or else the bundled runcard of that name."""
    bundled = {each.stem: each for each in BUNDLED_FOLDER.glob("*.yaml")}
    return bundled[str(path)] if str(path) in bundled and not path.is_file() else path


def read_runcard(path: Path) -> Runcard:
    return _Reader(path).runcard()
