"""How an operation is played on one locus."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import MISSING
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from qga.pulse.calibration_data import Dependencies, GateKey, Values
from qga.pulse.frames import QubitId
from qga.pulse.ir import AtOnce, Block, TimeBox
from qga.pulse.operations import QuantumOp
from qga.pulse.program import Program
from qga.pulse.topology import Locus, LocusKey, Topology
from qga.pulse.units import Parameter
from qga.pulse.waveforms import Waveform
from qga.support.errors import InputError, Note, blaming_user_code

if TYPE_CHECKING:
    from qga.pulse.builder import ScheduleBuilder

QUBITS_BY_NAME = "a gate implementation must give its qubits by name, as its locus does"
_CACHED_BOXES = 4096


class Origin(NamedTuple):
    """What an implementation was made from."""

    key: GateKey
    values: Values  # in seconds and hertz
    is_trial: bool = True  # the values are not the builder's calibration


class GateImplementation:
    """A subclass declares `parameters` and defines `_call`, which takes the operation's parameters.

    Keywords of the class statement name its waveforms: `class Mine(PulsedPRX, wave_i=Cosine)`. Their attributes join
    the parameters, as `wave_i_frequency` and so on. Only a `ScheduleBuilder` makes instances.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {}
    mapping_name: ClassVar[str | None] = None
    """The topology's mapping that says where it can act. By default, on single qubits or on coupled pairs."""
    tuned_by: ClassVar[Dependencies | None] = None  # of the gates that qga can tune

    def __init_subclass__(cls, **waveforms: type[Waveform] | None) -> None:
        if not isinstance(cls.parameters, Mapping):
            raise InputError(f"{cls.__name__}: parameters maps names to Parameters, got {cls.parameters!r:.60}")
        for name, parameter in cls.parameters.items():
            if not isinstance(parameter, Parameter):
                expected = "a Parameter(unit, description, default)"
                raise InputError(f"{cls.__name__}: {name} must be {expected}, got {parameter!r:.60}")
        slots = dict(cls.waveforms)
        for slot, waveform in waveforms.items():
            if slot not in slots:
                raise InputError(
                    f"{cls.__name__}: there is no waveform {slot!r}; its base has {', '.join(slots) or 'none'}"
                )
            if waveform is not None and not (inspect.isclass(waveform) and issubclass(waveform, Waveform)):
                raise InputError(f"{cls.__name__}: {slot} must be a Waveform class, got {waveform!r}")
        cls.waveforms = slots | waveforms

    def __init__(
        self, parent: QuantumOp, name: str, locus: Locus, calibration: Mapping[str, float], builder: ScheduleBuilder
    ) -> None:
        self.parent, self.name, self.locus, self.builder = parent, name, locus, builder
        self.calibration = calibration
        """The parameters' values, with times in samples and frequencies in cycles per sample."""
        self._boxes: dict[Any, TimeBox] = {}
        self._waves: dict[tuple[str, int], Waveform] = {}
        self._boxes_version = builder.calibration.version
        # The builder fills these in.
        self._occupied = locus
        self.made_from = Origin(GateKey(parent.name, name, locus), {})

    @classmethod
    def all_parameters(cls) -> dict[str, Parameter]:
        """Its own and its waveforms'."""
        joined = dict(cls.parameters)
        for slot, waveform in cls.waveforms.items():
            for name, field in waveform.parameter_fields().items() if waveform else ():
                unit: Any = waveform.units.get(name, "s") if waveform else ""
                joined[f"{slot}_{name}"] = Parameter(unit, f"{name} of {slot}", optional=field.default is not MISSING)
        return joined

    @classmethod
    def loci(cls, op: QuantumOp, topology: Topology) -> Iterable[LocusKey] | Mapping[LocusKey, Iterable[str]] | None:
        """Where it can act, or None for anywhere. Override this, or set `mapping_name`."""
        name = cls.mapping_name or {0: None, 1: "qubits", 2: "coupled pairs"}.get(op.arity, "")
        if name is not None and name not in topology.mappings:
            raise InputError(
                f"{cls.__name__} needs a locus mapping: override loci, or name one of {', '.join(topology.mappings)}"
            )
        return None if name is None else topology.mappings[name]

    def wave(self, slot: str, samples: float) -> Waveform:
        """One of the class's waveforms with its calibrated parameters."""
        key = slot, round(samples)
        if key not in self._waves:
            waveform = self.waveforms[slot]
            assert waveform
            names = (name for name in waveform.parameter_fields() if f"{slot}_{name}" in self.calibration)
            self._waves[key] = waveform(key[1], **{name: self.calibration[f"{slot}_{name}"] for name in names})
        return self._waves[key]

    def _call(self, *arguments: Any, **named: Any) -> Block | Program:
        raise NotImplementedError

    def __call__(self, *arguments: Any, **named: Any) -> TimeBox:
        """The gate's pulses, which hold its qubits while they last. Equal arguments give the same object."""
        if self._boxes_version != self.builder.calibration.version:
            self._forget_boxes()
        key = arguments, tuple(named.items())
        try:
            return self._boxes[key]
        except KeyError:
            if len(self._boxes) >= _CACHED_BOXES:
                self._boxes.clear()
            box = self._boxes[key] = self._box(arguments, named)
            return box
        except TypeError:  # an argument that cannot be hashed
            return self._box(arguments, named)

    def _forget_boxes(self) -> None:
        """They may hold other gates, the values for an angle or a frequency, and any of those may have changed."""
        self._boxes.clear()
        self._boxes_version = self.builder.calibration.version
        if not self.made_from.is_trial and not self.builder.is_current(self):
            message = f"this {self.made_from.key} was made before its calibration changed, and plays the old values"
            warnings.warn(f"{message}; call get_implementation again for the new ones", Note, stacklevel=3)

    def _box(self, arguments: tuple[Any, ...], named: Mapping[str, Any]) -> TimeBox:
        label = f"{self.parent.name} on {'-'.join(self.locus)}"
        try:
            block = self._call(*arguments, **named)
        except Exception:
            with blaming_user_code(where=label):
                self._require_arguments(arguments, named)
                raise
        if isinstance(block, Program):
            block = block.block
            if not all(isinstance(qubit, str) for qubit in block.qubits()):
                raise InputError(f"{label}: {QUBITS_BY_NAME}")
        if not isinstance(block, Block):
            expected = "a block or a Program"
            raise InputError(f"{label}: {type(self).__name__}._call must return {expected}, got {block!r:.60}")
        if block.locus or isinstance(block, AtOnce):
            return TimeBox((block,), locus=self._occupied, label=label)
        return TimeBox(block.children, block.alignment, block.duration, block.starts, self._occupied, label)

    def _require_arguments(self, arguments: tuple[Any, ...], named: Mapping[str, Any]) -> None:
        try:
            inspect.signature(self._call).bind(*arguments, **named)
        except TypeError as error:
            raise InputError(f"{error}; it takes {', '.join(self.parent.params) or 'no arguments'}") from None


class CompositeGate(GateImplementation):
    """A gate made of others. Those named in `members` can have a calibration of their own within it."""

    members: ClassVar[tuple[str, ...]] = ()

    def build(self, op: str, locus: QubitId | Iterable[QubitId], impl_name: str | None = None) -> GateImplementation:
        within = str(GateKey(self.parent.name, self.name, self.locus)) if op in self.members else ""
        return self.builder._implementation(op, locus, impl_name, within)
