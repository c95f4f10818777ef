"""What a protocol is: three dataclasses, and the functions between them."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from qga.protocols.json_kinds import kinds_of, restored
from qga.protocols.npz_file import read_npz, write_npz
from qga.protocols.strict_json import document_text, read_document
from qga.support.errors import InputError
from qga.support.files import write_file

DATA_FORMAT = "qga-data/1"
MAX_FIELDS_BYTES = 16 << 20
on_new_data: ContextVar[Callable[[Data], None]] = ContextVar("on_new_data", default=lambda data: None)
_Class = TypeVar("_Class")


@dataclass
class Parameters:
    """A protocol's settings. A runcard gives them by name, and `__post_init__` may refuse them."""


@dataclass
class Data:
    """What was measured: a table for each target, which is a qubit (`"q1"`) or a pair (`"q1-q2"`).

    Further fields hold what the fit must know of the settings. The tables are saved as npz and the rest as JSON;
    override `save` and `load` for another format.
    """

    data: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        on_new_data.get()(self)

    def register(self, target: str, **columns: Any) -> None:
        """Add a row of numbers."""
        row = np.array([tuple(columns.values())], dtype=[(name, float) for name in columns])
        table = self.data.get(target, row[:0])
        if table.dtype.names != row.dtype.names:
            raise InputError(f"the table of {target} has the columns {table.dtype.names}, got {row.dtype.names}")
        # The table is the start of an array that doubles, or each new row would copy all the others.
        room, last = self.__dict__.setdefault("_room", {}).get(target, (row[:0], None))
        if last is not table or len(room) == len(table):
            room = np.concatenate([table, np.zeros(len(table) + 1, row.dtype)])
        room[len(table)] = row[0]
        self.data[target] = room[: len(table) + 1]
        self.__dict__["_room"][target] = room, self.data[target]

    def __getitem__(self, target: str) -> Any:
        """The target's table, with its columns as attributes."""
        table = self.data[target]
        return table.view(np.recarray) if table.dtype.names else table

    @property
    def qubits(self) -> list[str]:
        """The targets."""
        return list(self.data)

    def _only(self, target: str) -> Self:
        part = copy.copy(self)
        part.data = {name: table for name, table in self.data.items() if name == target}
        return part

    def save(self, folder: Path) -> None:
        write_npz(folder / "data.npz", self.data)
        rest = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "data"}
        document: dict[str, Any] = {"format": DATA_FORMAT, "fields": rest}
        kinds = {name: kinds_of(value) for name, value in rest.items()}
        if any(kinds.values()):
            document["kinds"] = kinds
        write_file(folder / "data.json", document_text(document))

    @classmethod
    def load(cls, folder: Path) -> Self:
        rest = read_document(path := folder / "data.json", DATA_FORMAT, MAX_FIELDS_BYTES)
        tables = read_npz(folder / "data.npz")
        try:
            kinds = rest.get("kinds", {})
            values = {name: restored(value, kinds.get(name)) for name, value in rest["fields"].items()}
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: expected a table of fields, and kinds that describe them") from None
        names = [each.name for each in fields(cls) if each.name != "data"]
        with suppress(TypeError):
            if values.keys() <= set(names):
                return _rebuilt(cls, values | {"data": tables})
        expected = ", ".join(names) or "nothing"
        raise InputError(f"{path}: fields: expected a table of {expected}, as {cls.__name__} has")


@dataclass(frozen=True)
class Estimate:
    """A fitted value with its standard error."""

    value: float
    error: float

    def __mul__(self, factor: float) -> Estimate:
        return Estimate(self.value * factor, self.error * abs(factor))

    def __add__(self, offset: float) -> Estimate:
        return Estimate(self.value + offset, self.error)

    def __rtruediv__(self, numerator: float) -> Estimate:
        return Estimate(numerator / self.value, abs(numerator) * self.error / self.value**2)

    def __str__(self) -> str:
        has_error = 0 < self.error < np.inf
        # Fixed decimals would show these as zero.
        if self.error < 1e-11 if has_error else 0 < abs(self.value) < 1e-3:
            return f"{self.value:.12g} ± {self.error:.2g}"
        decimals = int(np.clip(1 - np.floor(np.log10(self.error)), 0, 12)) if has_error else 6
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


@dataclass
class Results:
    """What a fit found. The report shows all of it, with the further fields of a subclass.

    Args:
        estimates: By target and name. Names carry their units.
        left_out: By target and name, why an estimate that the protocol usually gives is missing.
    """

    estimates: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    left_out: dict[str, dict[str, str]] = field(default_factory=dict, kw_only=True)

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self)
        del stored["left_out"]  # the action's record has it
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        estimates = {
            target: {name: Estimate(**each) for name, each in row.items()}
            for target, row in stored["estimates"].items()
        }
        return _rebuilt(cls, stored | {"estimates": estimates})


def _rebuilt(cls: type[_Class], values: dict[str, Any]) -> _Class:
    """A dataclass from its fields. Those that its constructor does not take are set afterwards."""
    taken = inspect.signature(cls).parameters
    if any(each.kind is each.VAR_KEYWORD for each in taken.values()):
        return cls(**values)
    made = cls(**{name: value for name, value in values.items() if name in taken})
    for name in values.keys() - taken.keys():
        setattr(made, name, values[name])
    return made


@dataclass(frozen=True)
class Routine:
    """A protocol.

    `acquisition(parameters, platform, targets)` returns the data, and its annotations name the first two dataclasses.
    `fit(data)` is called for one target at a time, and raises `FitError` if it cannot succeed.
    `plot(data, results or None, target)` returns plotly figures, text, or `{name: value}` for a table, or several of
    these. `update(results, builder, target)` changes the calibration.
    With `pairs`, the targets are the coupled pairs among the runcard's qubits.
    """

    acquisition: Callable[..., Data]
    fit: Callable[[Any], Results]
    plot: Callable[[Any, Any, str], Any]
    update: Callable[[Any, Any, str], None] | None = None
    pairs: bool = False

    def __post_init__(self) -> None:
        if not all(map(callable, (self.acquisition, self.fit, self.plot))):
            raise InputError("a Routine is three functions: acquisition, fit and plot")
        self._types  # noqa: B018  (so that a mistake shows at the line that made it)

    @property
    def _types(self) -> tuple[type[Parameters], type[Data], type[Results]]:
        acquisition, fit = (inspect.signature(function, eval_str=True) for function in (self.acquisition, self.fit))
        first = next((parameter.annotation for parameter in acquisition.parameters.values()), None)
        places = "acquisition's first argument", "acquisition's return", "fit's return"
        found = first, acquisition.return_annotation, fit.return_annotation
        for place, cls, base in zip(places, found, (Parameters, Data, Results), strict=True):
            if not (inspect.isclass(cls) and issubclass(cls, base) and is_dataclass(cls)):
                raise InputError(f"annotate {place} with a dataclass derived from {base.__name__}")
        return found  # type: ignore[return-value]
