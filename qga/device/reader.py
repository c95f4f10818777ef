"""Reading device files."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qga.device.device import Device
from qga.errors import InputError
from qga.files import read_text

# Pydantic speaks of Python's types; the author of a device file wrote TOML's.
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "string_too_short": "a name",
    "tuple_type": "an array",
    "model_type": "a table",
}


def read_device(path: Path) -> Device:
    """The device that a TOML file describes. Without a `name`, it takes the file's."""
    try:
        table = tomllib.loads(read_text(path, max_bytes=1 << 20))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    try:
        return Device.model_validate({"name": path.stem} | table)
    except ValidationError as error:
        raise InputError(f"{path}: {_describe(error.errors()[0])}") from None


def _describe(error: Any) -> str:
    """One of pydantic's errors as `qubit 2: EJ: cause`, with tables counted from 1."""
    place = "".join(f" {part + 1}" if isinstance(part, int) else f": {part}" for part in error["loc"])
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "missing"
    elif error["type"] in _EXPECTED:
        cause = f"expected {_EXPECTED[error['type']]}, got {error['input']!r:.60}"
    else:
        cause = error["msg"]
    return f"{place}: {cause}".removeprefix(": ")
