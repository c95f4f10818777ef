"""What a protocol is: three dataclasses, and the functions between them."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from qga.protocols.json_kinds import kinds_of, restored
from qga.protocols.npz_file import read_npz, write_npz
from qga.protocols.strict_json import document_text, read_document
from qga.support.errors import InputError
from qga.support.files import write_file

DATA_FORMAT = "qga-data/1"
MAX_FIELDS_BYTES = 16 << 20
_Class = TypeVar("_Class")

on_new_data: ContextVar[Callable[[Data], None]] = ContextVar("on_new_data", default=lambda data: None)
"""Hears of each `Data` that is made, so that a run can save it while the acquisition goes on."""

# Users name the fields of their own Parameters, Data and Results, and any new attribute of these
# classes could collide with one. So what qga alone needs of them is a function of this module.


@dataclass
class Parameters:
    """A protocol's settings. Derive a dataclass from it, with a field for each.

    A runcard gives them by name, and its values are checked against the fields' annotations.
    `__post_init__` may refuse them by raising `ValueError`.

    Example:
        >>> @dataclass
        ... class EchoParameters(Parameters):
        ...     delay_end_ns: float
        ...     nshots: int = 1000
    """


@dataclass
class Data:
    """What was measured: a table for each target, which is a qubit (`"q1"`) or a pair (`"q1-q2"`).

    Derive a dataclass from it, whose further fields hold what the fit must know of the settings.
    The tables are saved as npz and the rest as JSON; override `save` and `load` for another format.

    Attributes:
        data: Each target's table. `register` makes structured arrays of shape (rows,).

    Example:
        >>> data = Data()
        >>> data.register("q1", delay_ns=0, probability=0.98)
        >>> data.register("q1", delay_ns=500, probability=0.61)
        >>> data["q1"].probability.tolist()
        [0.98, 0.61]
    """

    data: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        on_new_data.get()(self)

    def register(self, target: str, **columns: Any) -> None:
        """Add a row to a target's table.

        Args:
            target: A qubit or a pair.
            **columns: A real number for each column, which is stored as a float.

        Raises:
            InputError: If the earlier rows have other columns, or have them in another order.
        """
        row = np.array([tuple(columns.values())], dtype=[(name, float) for name in columns])
        table = self.data.get(target, row[:0])
        if table.dtype.names != row.dtype.names:
            raise InputError(f"the table of {target} has the columns {table.dtype.names}, got {row.dtype.names}")
        # The table is the start of a buffer that doubles, or each row would copy all the others.
        buffers = self.__dict__.setdefault("_room", {})
        buffer, last_table = buffers.get(target, (row[:0], None))
        if last_table is not table or len(buffer) == len(table):
            buffer = np.concatenate([table, np.zeros(len(table) + 1, row.dtype)])
        buffer[len(table)] = row[0]
        self.data[target] = buffer[: len(table) + 1]
        buffers[target] = (buffer, self.data[target])

    def __getitem__(self, target: str) -> Any:
        """The target's table, with its columns as attributes."""
        table = self.data[target]
        return table.view(np.recarray) if table.dtype.names else table

    @property
    def qubits(self) -> list[str]:
        """The targets that have a table, pairs included. A fit sees only one."""
        return list(self.data)

    def save(self, folder: Path) -> None:
        """Write the tables to `data.npz`, and the other fields to `data.json`.

        Args:
            folder: The action's own folder, which exists. A run saves there again as the data grows.

        Raises:
            InputError: If JSON cannot hold a field, or a file cannot be written.
        """
        write_npz(folder / "data.npz", self.data)
        values = {name: getattr(self, name) for name in _further_fields(type(self))}
        document: dict[str, Any] = {"format": DATA_FORMAT, "fields": values}
        kinds = {name: kinds_of(value) for name, value in values.items()}
        if any(kinds.values()):
            document["kinds"] = kinds
        write_file(folder / "data.json", document_text(document))

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Read what `save` wrote.

        Args:
            folder: The action's own folder.

        Returns:
            The data, with its arrays, tuples and keys that are numbers as they were.

        Raises:
            InputError: If a file is missing or damaged, or its fields are not this class's.
        """
        path = folder / "data.json"
        document = read_document(path, DATA_FORMAT, MAX_FIELDS_BYTES)
        tables = read_npz(folder / "data.npz")
        try:
            kinds = document.get("kinds", {})
            values = {name: restored(value, kinds.get(name)) for name, value in document["fields"].items()}
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: expected a table of fields, and kinds that describe them") from None
        names = _further_fields(cls)
        if values.keys() <= set(names):
            with suppress(TypeError):  # a field is missing
                return _rebuilt(cls, values | {"data": tables})
        expected = ", ".join(names) or "nothing"
        raise InputError(f"{path}: fields: expected a table of {expected}, as {cls.__name__} has")


def _further_fields(cls: type[Data]) -> list[str]:
    return [each.name for each in fields(cls) if each.name != "data"]


def for_target(data: Data, target: str) -> Data:
    """A shallow copy of the data without the tables of the other targets."""
    part = copy.copy(data)
    part.data = {name: table for name, table in data.data.items() if name == target}
    return part


@dataclass(frozen=True)
class Estimate:
    """A fitted value with its standard error.

    It keeps its error through `estimate * number`, `estimate + number` and `number / estimate`,
    and prints with as many decimals as give two digits of the error.

    Attributes:
        value: The best value, in the unit that its name carries.
        error: One standard deviation, in the same unit.

    Example:
        >>> rate_per_us = Estimate(0.02, 0.001)
        >>> print(1 / rate_per_us)
        50.0 ± 2.5
    """

    value: float
    error: float

    def __mul__(self, factor: float) -> Estimate:
        return Estimate(self.value * factor, self.error * abs(factor))

    def __add__(self, offset: float) -> Estimate:
        return Estimate(self.value + offset, self.error)

    def __rtruediv__(self, numerator: float) -> Estimate:
        return Estimate(numerator / self.value, abs(numerator) * self.error / self.value**2)

    def __str__(self) -> str:
        if 0 < self.error < np.inf:
            is_tiny = self.error < 1e-11
            decimals = int(np.clip(1 - np.floor(np.log10(self.error)), 0, 12))
        else:
            is_tiny = 0 < abs(self.value) < 1e-3
            decimals = 6
        if is_tiny:  # fixed decimals would show it as zero
            return f"{self.value:.12g} ± {self.error:.2g}"
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


@dataclass
class Results:
    """What a fit found. The report shows all of it, with the further fields of a subclass.

    Attributes:
        estimates: By target and name. Names carry their units.
        left_out: By target and name, why an estimate that the protocol usually gives is missing.

    Example:
        >>> results = Results(estimates={"q1": {"t1_us": Estimate(50.0, 2.5)}})
        >>> results.to_json()
        {'estimates': {'q1': {'t1_us': {'value': 50.0, 'error': 2.5}}}}
    """

    estimates: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    left_out: dict[str, dict[str, str]] = field(default_factory=dict, kw_only=True)

    def to_json(self) -> dict[str, Any]:
        """The fields to store. Override it, and `from_json`, if JSON cannot hold one of them.

        Returns:
            Every field but `left_out` by name, with dataclasses as dicts.
        """
        stored = asdict(self)
        del stored["left_out"]  # the action's record has it
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Make the results again, for `plot` and `update`.

        Args:
            stored: What `to_json` gave, read back from JSON: its arrays and tuples are lists.

        Returns:
            The results, with nothing in `left_out`.
        """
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
    """A protocol: how to measure, fit and plot, and what to change in the calibration.

    The functions' annotations name the protocol's three dataclasses.

    Attributes:
        acquisition: `acquisition(parameters, platform, targets)` measures, and returns the data.
            Annotate its first argument with a `Parameters` class and its return with a `Data` class.
        fit: `fit(data)` is called for one target at a time, and raises `FitError` if it cannot
            succeed. Annotate its return with a `Results` class.
        plot: `plot(data, results, target)` returns plotly figures, text, `{name: value}` for a
            table, or several of these. `results` is None if the fit failed.
        update: `update(results, builder, target)` changes the calibration after a fit.
        pairs: Whether the targets are the coupled pairs among the runcard's qubits.

    Raises:
        InputError: If one of the first three is no function, or an annotation is missing.

    Example:
        >>> def acquisition(parameters: Parameters, platform, qubits) -> Data:
        ...     data = Data()
        ...     for qubit in qubits:
        ...         data.register(qubit, ones=platform.probability("X1", qubit, 1000))
        ...     return data
        >>> def fit(data: Data) -> Results:
        ...     (qubit,) = data.qubits
        ...     ones = Estimate(data[qubit].ones[0], 0.003)
        ...     return Results(estimates={qubit: {"ones": ones}})
        >>> flip = Routine(acquisition, fit, plot=lambda data, results, qubit: [])
    """

    acquisition: Callable[..., Data]
    fit: Callable[[Any], Results]
    plot: Callable[[Any, Any, str], Any]
    update: Callable[[Any, Any, str], None] | None = None
    pairs: bool = False

    def __post_init__(self) -> None:
        if not all(map(callable, (self.acquisition, self.fit, self.plot))):
            raise InputError("a Routine is three functions: acquisition, fit and plot")
        classes_of(self)  # so that a mistake shows at the line that made it


class RoutineClasses(NamedTuple):
    """The three dataclasses of a protocol."""

    parameters: type[Parameters]
    data: type[Data]
    results: type[Results]


def classes_of(routine: Routine) -> RoutineClasses:
    """The dataclasses that the annotations of the routine's functions name."""
    acquisition = inspect.signature(routine.acquisition, eval_str=True)
    fit = inspect.signature(routine.fit, eval_str=True)
    first_argument = next((each.annotation for each in acquisition.parameters.values()), None)
    return RoutineClasses(
        _derived(first_argument, Parameters, "acquisition's first argument"),
        _derived(acquisition.return_annotation, Data, "acquisition's return"),
        _derived(fit.return_annotation, Results, "fit's return"),
    )


def _derived(annotation: Any, base: type, place: str) -> Any:
    if not (inspect.isclass(annotation) and issubclass(annotation, base) and is_dataclass(annotation)):
        raise InputError(f"annotate {place} with a dataclass derived from {base.__name__}")
    return annotation
