"""A problem as bytes that a worker can open with none of the user's files."""

import functools
import io
import pickle
import sys
import sysconfig
import zlib
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from qga.circuit import kinds
from qga.circuit.gate import GateKind
from qga.genetic.evolution.problem import Problem
from qga.genetic.scoring.scorer import Scorer
from qga.support.errors import InputError

# These are compared by identity, so they travel by their place here.
_SHARED_KINDS = (*kinds.BUILT_IN.values(), kinds.RELABEL, kinds.PLACE)
_CachedFunction = type(functools.cache(abs))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, GateKind) and value in _SHARED_KINDS:
            return _shared_kind, (_SHARED_KINDS.index(value),)
        if isinstance(value, Problem):
            # The goal goes as it was built, since building it again might read a file or draw random numbers.
            goal = replace(value.goal, known_circuit=None)
            stated: dict[str, Any] = {"goal": goal, "stated_goal": None, "options": {}, "scorer": None}
            return _rebuilt, (vars(value) | stated, value.scorer.table.pairs)
        if isinstance(value, _CachedFunction) and _is_by_value(value.__module__):
            return _cached, (value.cache_parameters(),), value.__wrapped__, None, None, _fill_cached
        if isinstance(value, functools.cached_property):  # which holds a lock in Python 3.11
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _shared_kind(place: int) -> GateKind:
    return _SHARED_KINDS[place]


def _rebuilt(attributes: dict[str, Any], pairs: Any) -> Problem:
    problem = Problem.__new__(Problem)
    vars(problem).update(attributes)
    problem.scorer = Scorer(problem.goal, problem.gate_types, pairs, problem.cost.device)
    return problem


def _cached(parameters: dict[str, Any]) -> Any:
    """The function is filled in afterwards, because it may call its own cached self."""

    @functools.lru_cache(**parameters)
    def cached(*arguments: Any, **keywords: Any) -> Any:
        return cached.__wrapped__(*arguments, **keywords)

    return cached


def _fill_cached(cached: Any, function: Any) -> None:
    cached.__wrapped__ = function


def _is_by_value(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


def _users_modules(problem: Problem) -> list[ModuleType]:
    """The problem's module, and those imported from its folder or below it."""
    own = sys.modules.get(problem.cls.__module__)
    file = getattr(own, "__file__", None)
    folder = Path(file).resolve().parent if file else Path.cwd()
    package = Path(__file__).resolve().parents[2]
    libraries = [package, *(Path(sysconfig.get_path(key)).resolve() for key in ("stdlib", "purelib", "platlib"))]
    modules = [own] if own and hasattr(own, "__source__") else []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and file.endswith(".py") and module.__name__ == name:
            path = Path(file).resolve()
            is_installed = any(map(path.is_relative_to, libraries)) or "site-packages" in path.parts
            if path.is_relative_to(folder) and not is_installed:
                modules.append(module)
    return modules


def pack(problem: Problem, *more: Any) -> bytes:
    """The user's own code goes along, with the values that it refers to. Installed packages go by name."""
    buffer = io.BytesIO()
    added = {module for module in _users_modules(problem) if not _is_by_value(module.__name__)}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(buffer).dump((problem, *more))
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RuntimeError) as error:
        raise InputError(f"{problem.name} cannot be sent to the workers: {error}") from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return zlib.compress(buffer.getvalue(), 1)


def unpack(parcel: bytes) -> tuple[Any, ...]:
    """What was given to `pack`."""
    return pickle.loads(zlib.decompress(parcel))
