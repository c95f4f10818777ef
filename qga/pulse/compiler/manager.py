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
    """What passes work on.

    Attributes:
        program: The program as the passes so far have left it.
        builder: The device's operations and calibration.
        layout: The device's qubit for each virtual one, or None to take them in the device's order.
        properties: The result of each analysis so far, under that pass's name.
    """

    program: Block
    builder: ScheduleBuilder
    layout: Sequence[QubitId] | None = None
    properties: dict[str, Any] = field(default_factory=dict)

    @property
    def device(self) -> Device:
        """The device that the program is compiled for."""
        return self.builder.device


class Pass:
    """One step of the compiler.

    Attributes:
        name: What a `PassManager` calls it, by default the name of its class.
    """

    name: str

    def __init_subclass__(cls) -> None:
        cls.name = cls.__dict__.get("name", cls.__name__)

    def run(self, compilation: Compilation) -> Any:
        """Do the pass's work. Every subclass defines this."""
        raise NotImplementedError


class AnalysisPass(Pass):
    """A pass that finds something out.

    Define `run(compilation)`. Later passes find what it returns in `compilation.properties`, under
    the pass's `name`, which by default is that of its class.
    """


class TransformPass(Pass):
    """A pass that changes the program. Define `run(compilation)` to return the new `Block`.

    Example:
        >>> from dataclasses import replace
        >>> from qga.pulse import Play, TransformPass
        >>> def halved(instruction):
        ...     if isinstance(instruction, Play):
        ...         return replace(instruction, pulse=instruction.pulse.scaled(0.5))
        ...     return instruction
        >>> class Halve(TransformPass):
        ...     def run(self, compilation):
        ...         return compilation.program.rewritten(halved)
    """


class ValidationPass(Pass):
    """A pass that checks the program. Define `run(compilation)` to raise `InputError` if it cannot be played."""


class PassManager:
    """A list of passes.

    The methods that change it return it, so they chain. They raise `InputError` for an unknown name.

    Args:
        passes: Instances of `AnalysisPass`, `TransformPass` or `ValidationPass`, in order.

    Example:
        >>> from qga.pulse import DynamicalDecoupling, default_passes
        >>> passes = default_passes().insert_after("schedule", DynamicalDecoupling())
        >>> passes.remove("validate_timing").names[6:9]
        ['schedule', 'dynamical_decoupling', 'validate_limits']
    """

    def __init__(self, passes: Iterable[Pass]) -> None:
        self.passes = [_checked(each) for each in passes]

    @property
    def names(self) -> list[str]:
        """The passes' names, in order."""
        return [each.name for each in self.passes]

    def insert_before(self, name: str, new: Pass) -> Self:
        """Put `new` just before the first pass called `name`."""
        self.passes.insert(self._index(name), _checked(new))
        return self

    def insert_after(self, name: str, new: Pass) -> Self:
        """Put `new` just after the first pass called `name`."""
        self.passes.insert(self._index(name) + 1, _checked(new))
        return self

    def remove(self, name: str) -> Self:
        """Take out the first pass called `name`."""
        del self.passes[self._index(name)]
        return self

    def run(self, compilation: Compilation) -> None:
        """Run each pass in order. They change `compilation` in place."""
        for each in self.passes:
            try:
                _apply(each, compilation)
            except KeyError as error:
                wanted = error.args[0]
                if wanted in compilation.properties or wanted not in _analysis_names():
                    raise
                raise InputError(f"the pass {each.name} needs {wanted} to run before it") from None

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no pass {name!r}{did_you_mean(name, self.names)}")
        return self.names.index(name)


def _apply(step: Pass, compilation: Compilation) -> None:
    result = step.run(compilation)
    if isinstance(step, AnalysisPass):
        compilation.properties[step.name] = result
    elif isinstance(step, TransformPass):
        if not isinstance(result, Block):
            raise InputError(f"the transform pass {step.name} must return a Block, got {result!r:.60}")
        compilation.program = result


def _analysis_names() -> list[str]:
    return [cls.name for cls in AnalysisPass.__subclasses__()]


def _checked(candidate: Pass) -> Pass:
    if not isinstance(candidate, Pass):
        kinds = "an AnalysisPass, TransformPass or ValidationPass"
        raise InputError(f"a pass is an instance of {kinds}, got {candidate!r}")
    return candidate
