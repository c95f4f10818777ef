"""A problem's own options, which are the further arguments of its `goal` method."""

import inspect
import json
import os
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from qga.errors import InputError


@dataclass(frozen=True)
class Option:
    name: str
    type: Callable[[str], Any]
    default: Any
    required: bool
    positional: bool  # given on the command line without a flag
    help: str
    choices: tuple[Any, ...] | None


def options_of(goal: Callable[..., Any]) -> dict[str, Option]:
    """Every argument of `goal`, `nbit` first. A string in an `Annotated` type is its help."""
    parameters = inspect.signature(goal, eval_str=True).parameters
    if list(parameters)[:1] != ["nbit"]:
        raise InputError("goal must be a class method whose first argument is nbit: def goal(cls, nbit)")
    return {
        name: _option(parameter)
        for name, parameter in parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def _option(parameter: inspect.Parameter) -> Option:
    hint, text, choices = parameter.annotation, "", None
    required = parameter.default is parameter.empty
    if typing.get_origin(hint) is Annotated:
        hint, *notes = typing.get_args(hint)
        text = next((note for note in notes if isinstance(note, str)), "")
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        hint = typing.get_args(hint)[0]
    if typing.get_origin(hint) is Literal:
        choices = typing.get_args(hint)
        hint = type(choices[0])
    if hint is parameter.empty and not required:
        hint = type(parameter.default)
    return Option(
        name=parameter.name,
        type=_reader(hint),
        default=None if required else parameter.default,
        required=required,
        positional=required and parameter.kind is not parameter.KEYWORD_ONLY,
        help=text,
        choices=choices,
    )


def _reader(hint: Any) -> Callable[[str], Any]:
    """How to make a value of this type from the command line's text."""
    if hint in (bool, int, float, complex, Path):
        return hint
    if (container := typing.get_origin(hint) or hint) not in (list, tuple, Sequence):
        return str
    read_item = _reader(next(iter(typing.get_args(hint)), float))

    def comma_separated(text: str) -> Any:
        return (list if container is list else tuple)(map(read_item, text.split(",")))

    return comma_separated


def options_to_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """Paths are made absolute, so that a run resumes from any folder."""

    def tagged(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return {"$path": str(Path(value).absolute())}
        if isinstance(value, complex):
            return {"$complex": [value.real, value.imag]}
        if isinstance(value, np.ndarray):
            return {"$array": value.tolist()}
        if isinstance(value, np.generic):
            return value.item()
        raise InputError(f"an option of type {type(value).__name__} cannot be stored in a checkpoint")

    return json.loads(json.dumps(dict(options), default=tagged))


def options_from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    readers: dict[str, Callable[[Any], Any]] = {
        "$path": Path,
        "$complex": lambda parts: complex(*parts),
        "$array": np.array,
    }

    def untagged(value: dict[str, Any]) -> Any:
        return next((readers[tag](content) for tag, content in value.items() if tag in readers), value)

    return json.loads(json.dumps(stored), object_hook=untagged)
