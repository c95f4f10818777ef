"""What device files and stored documents share: strict fields, ranges with units, and one-line complaints."""

import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from qga.support.errors import InputError, did_you_mean

# The units that people type instead, each with its size in the unit asked for.
_MISTAKEN_UNITS = {
    "GHz": {"MHz": 1e-3, "Hz": 1e-9},
    "Hz": {"GHz": 1e9, "MHz": 1e6},
    "ns": {"seconds": 1e9},
    "µs": {"seconds": 1e6},
}
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LONGEST_NAME = 255
# Pydantic speaks of Python's types; the author of a device file wrote TOML's.
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "tuple_type": "an array",
    "list_type": "an array",
    "model_type": "a table",
    "dict_type": "a table",
}

_Model = TypeVar("_Model", bound=BaseModel)


class StrictTable(BaseModel):
    """A frozen table that converts no types and takes no unknown fields."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table:
            if key not in known:
                raise ValueError(f"unknown field {reprlib.repr(key)}{did_you_mean(str(key), known)}")
        return table


class Document(BaseModel):
    """What qga stored. It converts no types either, but leaves alone the fields that it does not know."""

    model_config = ConfigDict(strict=True)


def _without_point(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_without_point)]
"""Tools that have only floats write 3 as 3.0."""


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    """A check that a field is from `low` to `high`, both included.

    The ranges are generous: they are there to catch a value typed in the wrong unit. If the value
    would fit in a unit that is often mistaken for `unit`, the complaint says what to write.
    """

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        expected = f"expected {_shown(low)} to {_shown(high)} {unit}".rstrip()
        complaint = f"{expected}, got {_shown(value)}"
        for mistaken, size in _MISTAKEN_UNITS.get(unit, {}).items():
            if low <= value * size <= high:
                raise ValueError(f"{complaint}; if that is in {mistaken}, write {value * size:.12g}")
        raise ValueError(complaint)

    return AfterValidator(check)


def _shown(number: float) -> str:
    if isinstance(number, float):
        return f"{number:g}"
    # A whole number may be too large for a float, and too long for a message.
    return f"{number:,}" if abs(number) < 1e18 else reprlib.repr(number)


def at_most(limit: int) -> BeforeValidator:
    """A limit on the entries of an array or a table, which is checked before any of them is."""

    def check(entries: Any) -> Any:
        if isinstance(entries, list | tuple | dict) and len(entries) > limit:
            raise ValueError(f"has {len(entries):,} entries; the limit is {limit:,}")
        return entries

    return BeforeValidator(check)


def by_type(noun: str, classes: Mapping[str, type[StrictTable]]) -> BeforeValidator:
    """Read a table as the class that its `type` names, since its other fields mean nothing without that."""

    def read(table: Any) -> StrictTable:
        if isinstance(table, StrictTable):
            return table
        if not isinstance(table, dict):
            raise ValueError(f"expected a table, got {reprlib.repr(table)}")
        if "type" not in table:
            raise ValueError(f"type: missing; choose from {', '.join(classes)}")
        given = table["type"]
        kind = given.strip().lower().replace("-", "_") if isinstance(given, str) else ""
        if kind not in classes:
            raise ValueError(f"unknown {noun} type {reprlib.repr(given)}{did_you_mean(kind, classes)}")
        return classes[kind].model_validate(table | {"type": kind})

    return BeforeValidator(read)


def check_name(name: str) -> str:
    """The name, unless it is blank, too long, or would disturb a terminal."""
    if not name.strip() or len(name) > _LONGEST_NAME or _UNPRINTABLE.search(name):
        raise InputError(f"expected a name of 1 to {_LONGEST_NAME} printable characters, got {reprlib.repr(name)}")
    return name


Name = Annotated[str, AfterValidator(check_name)]


def validated(model: type[_Model], document: Any, source: Path | str) -> _Model:
    """What was read from `source`, as a `model`."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{source}: {first_complaint(error)}") from None


def first_complaint(failure: ValidationError) -> str:
    """The first of pydantic's errors as `qubit 2: EJ: cause`, with tables counted from 1."""
    error = failure.errors()[0]
    place = "".join(f" {part + 1}" if isinstance(part, int) else f": {part:.80}" for part in error["loc"])
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "missing"
    elif error["type"] in _EXPECTED:
        cause = f"expected {_EXPECTED[error['type']]}, got {reprlib.repr(error['input'])}"
    else:
        cause = error["msg"]
    return f"{place}: {cause}".removeprefix(": ")
