"""How kernels are compiled and cached."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without reference counting, which would cost more than a small gate does.
# NaN and infinity keep their meaning.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


@cache
def _digest(*folders: Path) -> str:
    sources = sorted(path for folder in folders for path in folder.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _folders_reached(function: Callable[..., Any], found: set[Path]) -> set[Path]:
    """The folders of a kernel and of all that its module imports."""
    found.add(Path(function.__code__.co_filename))
    for value in list(function.__globals__.values()):
        if (
            inspect.isfunction(value)
            and value.__module__.startswith("qga.")
            and Path(value.__code__.co_filename) not in found
        ):
            _folders_reached(value, found)
    return {path.parent for path in found}


def kernel(function: Function) -> Function:
    """A function that other kernels call."""
    return cast(Function, register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk."""
    # numba notices a change to this function's own file only; the digest in the name covers its callees.
    function.__qualname__ += f"_{_digest(*sorted(_folders_reached(function, set())))}"
    dispatcher = njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written, so every run compiles
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def cache_state(function: Callable[..., Any]) -> Literal["ready", "missing", "impossible"]:
    """Whether an entry is loaded or on disk, has yet to be compiled, or has nowhere to be stored."""
    dispatcher = cast(Any, function)
    if dispatcher.signatures:
        return "ready"
    if dispatcher.stats.cache_path is None:
        return "impossible"
    pattern = f"*.{dispatcher.__qualname__}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbc"
    return "ready" if any(Path(dispatcher.stats.cache_path).glob(pattern)) else "missing"
