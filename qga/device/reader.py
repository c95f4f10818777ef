"""Reading device files."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qga.device.device import Device
from qga.support.errors import InputError, printable
from qga.support.files import read_text, without_typography
from qga.support.tables import validated

MAX_BYTES = 1 << 20
_LONGEST_NAME = 255
# Refused before parsing: tomllib's cost is quadratic in the parts of a key, and a huge integer fits no float.
_ABSURDITIES = {
    "a key is nested too deeply": re.compile(
        r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}"""
    ),
    "a number has over 100 digits": re.compile(r"\b\d\w{100}"),
}


def read_device(path: Path) -> Device:
    """The device that a TOML file describes. Without a `name`, it takes the file's."""
    # Names that look the same must be the same, however their accents are stored.
    text = unicodedata.normalize("NFC", read_text(path, max_bytes=MAX_BYTES))
    try:
        table = _parsed(text, path)
    except InputError:
        plain = without_typography(text)
        if plain == text:
            raise
        table = _parsed(plain, path)
    return validated(Device, {"name": printable(path.stem)[:_LONGEST_NAME]} | table, path)


def device_from_table(table: Mapping[str, Any]) -> Device:
    """The device that a mapping describes, in the words of a device file."""
    try:
        plain = _as_toml_gives_it(table)
    except RecursionError:
        raise InputError("device: its lists or tables are nested too deeply") from None
    return validated(Device, {"name": "device"} | plain, "device")


def _as_toml_gives_it(value: Any) -> Any:
    """A device converts no types, but a program may well hold NumPy numbers, tuples and other mappings."""
    if isinstance(value, Mapping):
        return {key: _as_toml_gives_it(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml_gives_it(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _parsed(text: str, path: Path) -> dict[str, Any]:
    for cause, pattern in _ABSURDITIES.items():
        if found := pattern.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}: line {line}: {cause}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its arrays or tables are nested too deeply") from None
