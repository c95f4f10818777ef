"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba import config, njit
from numba.core.caching import CompileResultCacheImpl, IndexDataCacheFile
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from qga.support.compiled.linking import SelfContainedCompiler
from qga.support.compiled.sources import digest, sources
from qga.support.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without reference counting, which would cost more than a small gate does.
# NaN and infinity keep their meaning.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
# Those of numba's settings that change the machine code.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "USING_SVML", "DEBUGINFO_DEFAULT")


@cache
def _compiler() -> str:
    """All that a kernel's machine code depends on, besides its source."""
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(config, name, None) for name in _SETTINGS]
    return repr([versions, processor, settings])


@cache
def _build_tag(file: Path) -> str:
    """Goes into the names of the cache files of the entries in this file.

    numba itself notices a change to an entry's own file only. And it gives the code for different processors or
    versions the same file names, so machines that fill one cache at the same time could load each other's.
    """
    build = digest(sources(file)) + _compiler()
    return hashlib.sha256(build.encode()).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """A function that other kernels call."""
    return cast(Function, register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL and is cached on disk."""
    if getattr(config, "DISABLE_JIT", False):
        raise InputError("NUMBA_DISABLE_JIT is set, but qga's kernels run only when compiled")
    function.__qualname__ += f"_{_build_tag(Path(function.__code__.co_filename))}"
    dispatcher = njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=SelfContainedCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written, so every run compiles
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


class _Index(IndexDataCacheFile):
    """numba's list of an entry's cache files."""

    def file_names(self) -> list[str]:
        """Empty if numba would not trust the list, as some versions do not once the source has another date."""
        return list(self._load_index().values())


def cache_state(function: Callable[..., Any]) -> Literal["ready", "missing", "impossible"]:
    """Whether an entry is loaded or on disk, has yet to be compiled, or has nowhere to be stored."""
    dispatcher = cast(Any, function)
    if dispatcher.signatures:
        return "ready"
    folder = dispatcher.stats.cache_path
    if folder is None:
        return "impossible"
    naming = CompileResultCacheImpl(dispatcher.py_func)
    index = _Index(folder, naming.filename_base, naming.locator.get_source_stamp())
    return "ready" if any(Path(folder, name).is_file() for name in index.file_names()) else "missing"
