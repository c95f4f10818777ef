"""Documents that any JSON parser reads, although a protocol's numbers may be NaN or infinite.

Such a number is written as null. The key `not_finite` repeats the way to it, and ends in "nan", "inf" or "-inf".
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from qga.support.errors import InputError
from qga.support.files import read_json

_KEY = "not_finite"


def as_json(value: Any) -> str:
    """Python's dialect of JSON, which has words for NaN and infinity."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        raise InputError(f"a {type(item).__name__} cannot be stored as JSON")

    return json.dumps(value, indent=1, default=plain) + "\n"


def document_text(document: dict[str, Any]) -> str:
    """Standard JSON, from which `read_document` gets the same numbers back."""
    text = as_json(document)
    if "NaN" not in text and "Infinity" not in text:
        return text
    plain = json.loads(text)
    places = _take_out(plain)
    return as_json(plain | {_KEY: places}) if places else text


def read_document(path: Path, format_name: str, max_bytes: int) -> dict[str, Any]:
    """What `document_text` was given. A file in Python's dialect opens too."""
    document = read_json(path, format_name, max_bytes=max_bytes)
    places = document.pop(_KEY, {})
    try:
        _put_back(document, places)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: {_KEY}: expected the places of nulls, each with nan, inf or -inf") from None
    return document


def _take_out(container: dict[str, Any] | list[Any]) -> dict[str, Any]:
    """Replace each number that is not finite by None, and return their places."""
    places: dict[str, Any] = {}
    key: Any
    for key, item in container.items() if isinstance(container, dict) else enumerate(container):
        if isinstance(item, float) and not math.isfinite(item):
            places[str(key)] = str(item)
            container[key] = None
        elif isinstance(item, dict | list):
            inner = _take_out(item)
            if inner:
                places[str(key)] = inner
    return places


def _put_back(container: Any, places: dict[str, Any]) -> None:
    for name, inner in places.items():
        key = int(name) if isinstance(container, list) else name
        if inner not in ("nan", "inf", "-inf"):
            _put_back(container[key], inner)
        elif container[key] is None:
            container[key] = float(inner)
