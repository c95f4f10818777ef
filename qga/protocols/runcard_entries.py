"""Checking the entries of a runcard, with errors that give their file and line."""

import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from qga.protocols.routine import Parameters
from qga.protocols.yaml_file import Located
from qga.support.errors import InputError, blaming_user_code, did_you_mean


class _PlacedError(InputError):
    """It has its file and line already."""


@dataclass(frozen=True)
class Entries:
    """One mapping of a runcard.

    Attributes:
        path: The runcard's file.
        table: The mapping.
        prefix: What its errors say after the line, such as `action 'rabi': `.
    """

    path: Path
    table: Located
    prefix: str = ""

    @contextmanager
    def at(self, key: Any, *, default: Any = None, named: bool = False) -> Iterator[Any]:
        """Give the value of `key`, and put its file and line before any InputError of the block.

        Args:
            key: The entry. If it is absent, errors point at the mapping.
            default: Stands in for a value that is absent or null.
            named: Whether errors say the key too.
        """
        value = self.table.get(key)
        try:
            yield default if value is None else value
        except _PlacedError:
            raise
        except InputError as error:
            line = self.table.lines.get(key, self.table.line)
            name = f"{key}: " if named else ""
            raise _PlacedError(f"{self.path}: line {line}: {self.prefix}{name}{error}") from None

    def check_keys(self, known: Collection[str], required: Collection[str] = (), noun: str = "key") -> None:
        """Refuse a key that is not known, and a required one that has no value."""
        for key in self.table:
            with self.at(key):
                if key not in known:
                    raise InputError(f"unknown {noun} {reprlib.repr(key)}{did_you_mean(str(key), known)}")
        for key in required:
            with self.at(key) as value:
                if value is None:
                    raise InputError(f"the {noun} {key} is missing")


def expect(value: Any, kind: Any, description: str) -> Any:
    """The value, if it is of this type. True, false, NaN and infinity are no numbers here."""
    is_not_finite = isinstance(value, float) and not isfinite(value)
    if not isinstance(value, kind) or isinstance(value, bool) or is_not_finite:
        raise InputError(f"expected {description}, got {reprlib.repr(value)}")
    return value


def one_or_many(value: Any) -> list[Any]:
    """The items of a list. A single value counts as a list of one, and null as an empty one."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def read_parameters(action: Entries, cls: type[Parameters]) -> Parameters:
    """The action's `parameters` as an instance of its protocol's dataclass."""
    empty = Located()
    empty.line = action.table.line
    empty.lines = {}
    with action.at("parameters", default=empty) as table:
        given = Entries(action.path, expect(table, Located, "a mapping of parameters"), action.prefix)
        known = [each.name for each in fields(cls)]
        required = [each.name for each in fields(cls) if each.default is MISSING and each.default_factory is MISSING]
        given.check_keys(known, required, "parameter")
        with blaming_user_code("the parameters"):
            try:
                parameters = TypeAdapter(cls).validate_python(dict(table))
            except ValidationError as failure:
                key, cause = _first_complaint(failure)
            else:
                key = _switch_taken_for_number(table, parameters)
                if key is None:
                    return parameters
                cause = f"{key}: expected a number, got {reprlib.repr(table[key])}"
    # Raised out here, since the runcard is to blame and not the protocol's code.
    with given.at(key):
        raise InputError(cause)


def _first_complaint(failure: ValidationError) -> tuple[Any, str]:
    """The parameter that is wrong, or None if `__post_init__` refused them, and the cause."""
    error = failure.errors()[0]
    key = error["loc"][0] if error["loc"] else None
    if not key:
        return key, error["msg"].removeprefix("Value error, ")
    return key, f"{key}: {error['msg'].lower()}, got {reprlib.repr(error['input'])}"


def _switch_taken_for_number(table: Located, parameters: Parameters) -> str | None:
    """The first parameter in which pydantic has turned true or false into 1 or 0."""

    def switches(value: Any) -> int:
        return sum(isinstance(each, bool) for each in one_or_many(value))

    return next((key for key in table if switches(table[key]) > switches(getattr(parameters, key))), None)
