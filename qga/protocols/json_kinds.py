"""What JSON forgets of a value: arrays, tuples, and keys that are not text."""

from typing import Any

import numpy as np


def kinds_of(value: Any) -> dict[str, Any] | None:
    """What `restored` needs to make the value again from its JSON, or None if JSON holds it whole."""
    if isinstance(value, np.ndarray) and not value.dtype.names:
        return {"dtype": value.dtype.str, "shape": value.shape}
    if not isinstance(value, dict | list | tuple):
        return None
    kinds: dict[str, Any] = {}
    if isinstance(value, tuple):
        kinds["tuple"] = True
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        kinds["keys"] = list(value)
    items = value.values() if isinstance(value, dict) else value
    inner = {str(place): kinds_of(item) for place, item in enumerate(items)}
    if any(inner.values()):
        kinds["items"] = {place: each for place, each in inner.items() if each}
    return kinds or None


def restored(plain: Any, kinds: dict[str, Any] | None) -> Any:
    """The value that gave this JSON and these `kinds_of`."""
    if not kinds:
        return plain
    if "dtype" in kinds:
        dtype = np.dtype(kinds["dtype"])
        # Text finds its own width, so that a damaged file cannot ask for a huge one.
        return np.array(plain, dtype if dtype.kind in "biuf" else None).reshape(kinds["shape"])
    inner = kinds.get("items", {})
    stored = plain.values() if isinstance(plain, dict) else plain
    items = [restored(item, inner.get(str(place))) for place, item in enumerate(stored)]
    if isinstance(plain, dict):
        return dict(zip(kinds.get("keys", plain), items, strict=True))
    return tuple(items) if kinds.get("tuple") else items
