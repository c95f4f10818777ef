"""What the tables of a device file share: strict fields, ranges with units, and one-line complaints."""

import re
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from qga.errors import did_you_mean

# The units that people type instead, each with its size in the unit asked for.
_MISTAKEN_UNITS = {"GHz": {"MHz": 1e-3, "Hz": 1e-9}, "ns": {"seconds": 1e9}, "µs": {"seconds": 1e6}}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
# Pydantic speaks of Python's types; the author of a device file wrote TOML's.
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "tuple_type": "an array",
    "model_type": "a table",
}


class Table(BaseModel):
    """A frozen table that converts no types and takes no unknown fields."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise ValueError(f"unknown field {reprlib.repr(key)}{did_you_mean(str(key), known)}")
        return table


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    """A range check. The ranges are generous: they are there to catch a value typed in the wrong unit."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        complaint = f"expected {low:g} to {high:g} {unit}".rstrip() + f", got {value:g}"
        for mistaken, size in _MISTAKEN_UNITS.get(unit, {}).items():
            if low <= value * size <= high:
                raise ValueError(f"{complaint}; if that is in {mistaken}, write {value * size:.12g}")
        raise ValueError(complaint)

    return AfterValidator(check)


def by_type(noun: str, classes: Mapping[str, type[Table]]) -> BeforeValidator:
    """Read a table as the class that its `type` names, since its other fields mean nothing without that."""

    def read(table: Any) -> Table:
        if isinstance(table, Table):
            return table
        if not isinstance(table, dict):
            raise ValueError(f"expected a table, got {reprlib.repr(table)}")
        if "type" not in table:
            raise ValueError(f"type: missing; choose from {', '.join(classes)}")
        kind = table["type"].replace("-", "_") if isinstance(table["type"], str) else ""
        if kind not in classes:
            raise ValueError(f"unknown {noun} type {reprlib.repr(table['type'])}{did_you_mean(kind, classes)}")
        return classes[kind].model_validate(table | {"type": kind})

    return BeforeValidator(read)


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 255 or _CONTROL_CHARACTER.search(name):
        raise ValueError(f"expected a name of 1 to 255 printable characters, got {reprlib.repr(name)}")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


def first_complaint(failure: ValidationError) -> str:
    """The first of pydantic's errors as `qubit 2: EJ: cause`, with tables counted from 1."""
    error = failure.errors()[0]
    place = "".join(f" {part + 1}" if isinstance(part, int) else f": {part}" for part in error["loc"])
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "missing"
    elif error["type"] in _EXPECTED:
        cause = f"expected {_EXPECTED[error['type']]}, got {reprlib.repr(error['input'])}"
    else:
        cause = error["msg"]
    return f"{place}: {cause}".removeprefix(": ")
