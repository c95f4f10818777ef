"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without reference counting, which would cost more than a small gate does.
# NaN and infinity keep their meaning.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def _digest_of_kernel_sources() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(path for half in ("sim", "evolve") for path in (package / half / "kernels").glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


_DIGEST = _digest_of_kernel_sources()


def kernel(function: Function) -> Function:
    """A function that other kernels call."""
    return cast(Function, register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk."""
    # numba notices a change to this function's own file only; the digest in the name covers its callees.
    function.__qualname__ += f"_{_DIGEST}"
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
