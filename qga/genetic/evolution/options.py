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

from qga.formats.targets.names import is_name
from qga.formats.targets.objects import is_qiskit_circuit
from qga.support.errors import InputError, wrong_argument

_CONTAINERS: dict[str, Any] = {"$tuple": tuple, "$set": set, "$frozenset": frozenset}
_QASM_GATES = ["u", "cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg", "measure"]


@dataclass(frozen=True)
class Option:
    """One argument of a problem's `goal`. `type` makes its value from the command line's text."""

    name: str
    type: Callable[[str], Any]
    default: Any
    required: bool
    positional: bool  # given on the command line without a flag
    help: str
    choices: tuple[Any, ...] | None
    may_be_none: bool
    may_be_path: bool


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
    hint = parameter.annotation
    text = ""
    choices = None
    required = parameter.default is parameter.empty
    if typing.get_origin(hint) is Annotated:
        hint, *notes = typing.get_args(hint)
        text = next((note for note in notes if isinstance(note, str)), "")
    may_be_none = type(None) in typing.get_args(hint)
    may_be_path = Path in (hint, *typing.get_args(hint))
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
        may_be_none=may_be_none,
        may_be_path=may_be_path,
    )


def _reader(hint: Any) -> Callable[[str], Any]:
    """How to make a value of this type from the command line's text."""
    if hint in (bool, int, float, complex, Path):
        return hint
    container = typing.get_origin(hint) or hint
    if container not in (list, tuple, Sequence):
        return str
    read_item = _reader(next(iter(typing.get_args(hint)), float))

    def comma_separated(text: str) -> Any:
        return (list if container is list else tuple)(map(read_item, text.split(",")))

    return comma_separated


def check_option(option: Option, value: Any) -> None:
    """Refuse text for an option that is a flag, since "no" would count as true."""
    if option.type is bool and isinstance(value, str):
        raise wrong_argument(f"the option {option.name!r}", "True or False", value)


def with_files_pinned(options: Mapping[str, Any], declared: Mapping[str, Option]) -> dict[str, Any]:
    """The options, with the text of each file's path made absolute, so that they mean the same in any folder."""
    pinned = dict(options)
    for name, value in options.items():
        is_text_for_path = isinstance(value, str) and declared[name].may_be_path
        if is_text_for_path and not is_name(value) and os.path.exists(value):  # noqa: PTH110  (it never raises)
            pinned[name] = str(Path(value).absolute())
    return pinned


def options_to_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """Paths are made absolute, so that a run resumes from any folder."""

    def with_containers_tagged(value: Any) -> Any:
        """JSON would make lists of tuples, and text of keys."""
        if isinstance(value, Mapping):
            if all(isinstance(key, str) and not key.startswith("$") for key in value):
                return {key: with_containers_tagged(item) for key, item in value.items()}
            return {"$items": [with_containers_tagged(list(pair)) for pair in value.items()]}
        for tag, kind in _CONTAINERS.items():
            if isinstance(value, kind):
                return {tag: with_containers_tagged(list(value))}
        return list(map(with_containers_tagged, value)) if isinstance(value, list) else value

    def tagged(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return {"$path": str(Path(value).absolute() if os.path.exists(value) else value)}  # noqa: PTH110
        if isinstance(value, complex):
            return {"$complex": [value.real, value.imag]}
        if isinstance(value, np.ndarray):
            return (
                {"$array": np.ma.getdata(value).tolist()}
                if not np.ma.is_masked(value)
                else {"$masked": [np.ma.getdata(value), np.ma.getmask(value)]}
            )
        if isinstance(value, np.generic):
            return value.item()
        if is_qiskit_circuit(value):
            return _circuit_to_json(value)
        if hasattr(value, "full"):  # QuTiP's
            return value.full()
        if hasattr(value, "reverse_qargs"):  # Qiskit's operators and states
            return value.reverse_qargs().data
        if hasattr(value, "to_qiskit"):
            return value.to_qiskit()
        raise InputError(f"an option of type {type(value).__name__} cannot be stored in a checkpoint")

    return json.loads(json.dumps(with_containers_tagged(options), default=tagged))


def _circuit_to_json(circuit: Any) -> dict[str, Any]:
    from qiskit import qasm2, transpile

    from qga.formats.qiskit.opening import standard_circuit

    opened = standard_circuit(circuit, timed=False)
    plain = transpile(opened, basis_gates=_QASM_GATES, optimization_level=0, qubits_initially_zero=False)
    # OpenQASM 2 has no global phase.
    return {"$phased_qasm": [qasm2.dumps(plain), float(plain.global_phase)]}


def _circuit_from_qasm(text: str, global_phase: float = 0.0) -> Any:
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit.from_qasm_str(text)
    circuit.global_phase = global_phase
    return circuit


def options_from_json(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The way back from `options_to_json`."""
    readers: dict[str, Callable[[Any], Any]] = {
        **_CONTAINERS,
        "$items": dict,
        "$path": Path,
        "$complex": lambda parts: complex(*parts),
        "$array": np.array,
        "$masked": lambda parts: np.ma.array(parts[0], mask=parts[1]),
        "$qasm": _circuit_from_qasm,
        "$phased_qasm": lambda parts: _circuit_from_qasm(*parts),
    }

    def untagged(value: dict[str, Any]) -> Any:
        return next((readers[tag](content) for tag, content in value.items() if tag in readers), value)

    return json.loads(json.dumps(stored), object_hook=untagged)
