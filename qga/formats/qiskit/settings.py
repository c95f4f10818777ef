"""Setting aside the one setting of Qiskit's that changes a compilation whose level and seed are given."""

import os
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from typing import Any

from qiskit.transpiler.preset_passmanagers import builtin_plugins


@contextmanager
def default_routing() -> Iterator[None]:
    """Within this, a preset pass manager is built with the usual number of routing trials.

    With `sabre_all_threads` it would make one for each core, so a large machine would get another circuit.
    """
    with _without(os.environ, "QISKIT_SABRE_ALL_THREADS"), _without(builtin_plugins.CONFIG, "sabre_all_threads"):
        yield


@contextmanager
def _without(settings: MutableMapping[str, Any], name: str) -> Iterator[None]:
    value = settings.pop(name, None)
    try:
        yield
    finally:
        if value is not None:
            settings[name] = value
