"""Reading device files."""

import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from qga.device.device import Device
from qga.device.tables import first_complaint
from qga.errors import InputError
from qga.files import read_text

# Refused before parsing: tomllib's cost is quadratic in the parts of a key, and a huge integer fits no float.
_ABSURDITIES = {
    "a key is nested too deeply": re.compile(
        r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}"""
    ),
    "a number has over 100 digits": re.compile(r"\b\d\w{100}"),
}


def read_device(path: Path) -> Device:
    """The device that a TOML file describes. Without a `name`, it takes the file's."""
    text = read_text(path, max_bytes=1 << 20)
    for cause, pattern in _ABSURDITIES.items():
        if found := pattern.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}: line {line}: {cause}")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its arrays or tables are nested too deeply") from None
    try:
        return Device.model_validate({"name": path.stem} | table)
    except ValidationError as error:
        raise InputError(f"{path}: {first_complaint(error)}") from None
