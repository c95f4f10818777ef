"""Passes, and running them in order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from qga.device.device import Device
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.support.errors import InputError, did_you_mean


@dataclass
class Compilation:
    """What passes work on. `properties` holds each analysis's result under that pass's name."""

    program: Block
    builder: ScheduleBuilder
    layout: Sequence[QubitId] | None = None
    properties: dict[str, Any] = field(default_factory=dict)

    @property
    def device(self) -> Device:
        return self.builder.device


class Pass:
    name: str

    def __init_subclass__(cls) -> None:
        cls.name = cls.__dict__.get("name", cls.__name__)

    def run(self, compilation: Compilation) -> Any:
        raise NotImplementedError

    def _apply(self, compilation: Compilation) -> None:
        self.run(compilation)


class AnalysisPass(Pass):
    """`run` returns something for later passes."""

    def _apply(self, compilation: Compilation) -> None:
        compilation.properties[self.name] = self.run(compilation)


class TransformPass(Pass):
    """`run` returns the new program."""

    def _apply(self, compilation: Compilation) -> None:
        program = self.run(compilation)
        if not isinstance(program, Block):
            raise InputError(f"the transform pass {self.name} must return a Block, got {program!r:.60}")
        compilation.program = program


class ValidationPass(Pass):
    """`run` raises `InputError` if the program cannot be played."""


class PassManager:
    """A list of passes. The methods that change it return it, so they chain."""

    def __init__(self, passes: Iterable[Pass]) -> None:
        self.passes = [_checked(each) for each in passes]

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.passes]

    def insert_before(self, name: str, new: Pass) -> Self:
        self.passes.insert(self._index(name), _checked(new))
        return self

    def insert_after(self, name: str, new: Pass) -> Self:
        self.passes.insert(self._index(name) + 1, _checked(new))
        return self

    def remove(self, name: str) -> Self:
        del self.passes[self._index(name)]
        return self

    def run(self, compilation: Compilation) -> None:
        for each in self.passes:
            try:
                each._apply(compilation)
            except KeyError as error:
                if error.args[0] in compilation.properties or error.args[0] not in _analyses():
                    raise
                raise InputError(f"the pass {each.name} needs {error.args[0]} to run before it") from None

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no pass {name!r}{did_you_mean(name, self.names)}")
        return self.names.index(name)


def _analyses() -> list[str]:
    return [cls.name for cls in AnalysisPass.__subclasses__()]


def _checked(candidate: Pass) -> Pass:
    if not isinstance(candidate, Pass):
        raise InputError(
            f"a pass is an instance of an AnalysisPass, TransformPass or ValidationPass, got {candidate!r}"
        )
    return candidate
