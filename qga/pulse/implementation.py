"""How an operation is played on one locus."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import MISSING
from typing import Any, ClassVar, NamedTuple, Protocol, cast

from qga.device.device import Device
from qga.pulse.calibration_data import Calibration, Dependencies, GateKey, Values
from qga.pulse.frames import QubitId
from qga.pulse.ir import AtOnce, Block, TimeBox
from qga.pulse.program import Program
from qga.pulse.topology import Loci, Locus, LocusLike, Topology
from qga.pulse.units import Parameter, Unit
from qga.pulse.waveforms import Waveform
from qga.support.errors import InputError, Note, blaming_user_code

QUBITS_BY_NAME = "a gate implementation must give its qubits by name, as its locus does"

_CACHED_BOXES = 4096
_MAPPING_BY_ARITY = {0: None, 1: "qubits", 2: "coupled pairs"}


class Operation(Protocol):
    """What an implementation knows of the `QuantumOp` that it plays."""

    name: str
    arity: int
    params: tuple[str, ...]
    symmetric: bool


class GateBuilder(Protocol):
    """What an implementation may ask of its builder. `ScheduleBuilder` documents each method."""

    device: Device
    topology: Topology
    calibration: Calibration

    def key(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateKey: ...

    def get_implementation(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateImplementation: ...

    def get_calibration(self, op: str, locus: LocusLike, impl_name: str | None = None) -> dict[str, float]: ...

    def implementation_for(self, key: GateKey) -> GateImplementation: ...

    def at_angle(self, key: GateKey, angle: float, values: Mapping[str, float]) -> GateImplementation: ...

    def is_current(self, implementation: GateImplementation) -> bool: ...

    def get_frequency_ghz(self, qubit: QubitId) -> float: ...

    def cnot_direction(self, pair: Iterable[QubitId]) -> Locus: ...


class Origin(NamedTuple):
    """What an implementation was made from.

    Attributes:
        key: Its place in the calibration.
        values: Its parameters, in seconds and hertz.
        further_qubits: Those that it occupies besides its locus.
        is_trial: Whether the values are only being tried, and are not the builder's calibration.
    """

    key: GateKey
    values: Values
    further_qubits: Locus = ()
    is_trial: bool = True


class GateImplementation:
    """One way to play an operation, on one locus and with one set of calibrated values.

    A subclass declares `parameters` and defines `_call`, which takes the operation's arguments and
    returns a `Block` or a `Program`. That must name its qubits as `self.locus` does. Only a
    `ScheduleBuilder` makes instances.

    Keywords of the class statement replace its waveforms: `class Mine(PulsedPRX, wave_i=Cosine)`.
    Their attributes join the parameters, as `wave_i_frequency` and so on.

    Attributes:
        parameters: The calibrated numbers that the class needs, by name.
        waveforms: The class's waveform for each slot, or None where a slot is empty.
        mapping_name: The topology's mapping that says where it can act. By default it acts on
            single qubits or on coupled pairs.
        parent: The operation that it plays.
        name: The name under which it was registered.
        locus: The names of its qubits.
        calibration: The parameters' values, with times in samples and frequencies in cycles per sample.
        builder: The builder that made it.

    Example:
        >>> import qga
        >>> from qga.pulse import Block, Delay, GateImplementation, Parameter, QuantumOp, Qubit
        >>> class Pause(GateImplementation):
        ...     parameters = {"length": Parameter("s", "of the pause", 50e-9)}
        ...
        ...     def _call(self):
        ...         return Block([Delay(self.calibration["length"], Qubit(self.locus[0]))])
        >>> builder = qga.GateEngine(nbit=1).builder
        >>> builder.register_implementation(QuantumOp("pause"), "plain", Pause)
        >>> builder.get_implementation("pause", "q1")().children
        (Delay(duration=200, target=Qubit('q1')),)
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    waveforms: ClassVar[Mapping[str, type[Waveform] | None]] = {}
    mapping_name: ClassVar[str | None] = None
    tuned_by: ClassVar[Dependencies | None] = None  # set by the gates that qga can tune

    def __init_subclass__(cls, **waveforms: type[Waveform] | None) -> None:
        _check_parameters(cls)
        _check_waveforms(cls, waveforms)
        cls.waveforms = dict(cls.waveforms) | waveforms

    def __init__(
        self, parent: Operation, name: str, locus: Locus, calibration: Mapping[str, float], builder: GateBuilder
    ) -> None:
        self.parent = parent
        self.name = name
        self.locus = locus
        self.calibration = calibration
        self.builder = builder
        self.made_from = Origin(GateKey(parent.name, name, locus), {})  # the builder fills this in
        self._waves: dict[tuple[str, int], Waveform] = {}
        self._boxes: dict[Hashable, TimeBox] = {}
        self._boxes_version = builder.calibration.version

    @classmethod
    def all_parameters(cls) -> dict[str, Parameter]:
        """The class's own parameters and those of its waveforms, by name."""
        joined = dict(cls.parameters)
        for slot, waveform in cls.waveforms.items():
            if waveform is None:
                continue
            for name, field in waveform.parameter_fields().items():
                unit = cast(Unit, waveform.units.get(name, "s"))
                has_default = field.default is not MISSING
                joined[f"{slot}_{name}"] = Parameter(unit, f"{name} of {slot}", optional=has_default)
        return joined

    @classmethod
    def loci(cls, op: Operation, topology: Topology) -> Loci | None:
        """Where it can act. Override this, or set `mapping_name`.

        Args:
            op: The operation that it is registered for.
            topology: The device's qubits and mappings.

        Returns:
            Loci in any form that `Topology.add_mapping` takes, or None if it can act anywhere.
        """
        name = cls.mapping_name or _MAPPING_BY_ARITY.get(op.arity, "")
        if name is None:
            return None
        if name not in topology.mappings:
            known = ", ".join(topology.mappings)
            raise InputError(f"{cls.__name__} needs a locus mapping: override loci, or name one of {known}")
        return topology.mappings[name]

    def wave(self, slot: str, samples: float) -> Waveform:
        """One of the class's waveforms, with its calibrated parameters.

        Args:
            slot: Its name in `waveforms`, such as `"wave_i"`.
            samples: Its length, which is rounded to a whole number of samples.
        """
        length = round(samples)
        if (slot, length) not in self._waves:
            waveform = self.waveforms[slot]
            assert waveform
            calibrated = {
                name: self.calibration[f"{slot}_{name}"]
                for name in waveform.parameter_fields()
                if f"{slot}_{name}" in self.calibration
            }
            self._waves[slot, length] = waveform(length, **calibrated)
        return self._waves[slot, length]

    def _call(self, *arguments: Any, **named: Any) -> Block | Program:
        """The pulses for the operation's arguments. Every subclass defines this."""
        raise NotImplementedError

    def __call__(self, *arguments: Any, **named: Any) -> TimeBox:
        """The gate's pulses, which hold its qubits while they last.

        It takes the operation's arguments, and equal arguments give the same object.

        Raises:
            InputError: The arguments are not the operation's, or `_call` fails.
        """
        if self._boxes_version != self.builder.calibration.version:
            self._forget_boxes()
        key = arguments, tuple(named.items())
        try:
            return self._boxes[key]
        except KeyError:
            if len(self._boxes) >= _CACHED_BOXES:
                self._boxes.clear()
            box = self._box(arguments, named)
            self._boxes[key] = box
            return box
        except TypeError:  # an argument that cannot be hashed
            return self._box(arguments, named)

    def _forget_boxes(self) -> None:
        """Boxes may hold other gates, an angle's values or a frequency, and any of those may have changed."""
        self._boxes.clear()
        self._boxes_version = self.builder.calibration.version
        if not self.made_from.is_trial and not self.builder.is_current(self):
            message = (
                f"this {self.made_from.key} was made before its calibration changed, and plays the "
                "old values; call get_implementation again for the new ones"
            )
            warnings.warn(message, Note, stacklevel=3)

    def _box(self, arguments: tuple[Any, ...], named: Mapping[str, Any]) -> TimeBox:
        label = f"{self.parent.name} on {'-'.join(self.locus)}"
        try:
            returned = self._call(*arguments, **named)
        except Exception:
            with blaming_user_code(where=label):
                self._require_arguments(arguments, named)
                raise
        block = self._as_block(returned, label)
        occupied = self.locus
        if self.made_from.further_qubits:
            occupied = tuple(dict.fromkeys(self.locus + self.made_from.further_qubits))
        # A copy of these would lose the qubits that they hold, or their rule for starting together.
        if block.locus or isinstance(block, AtOnce):
            return TimeBox((block,), locus=occupied, label=label)
        return TimeBox(block.children, block.alignment, block.duration, block.starts, occupied, label)

    def _as_block(self, returned: object, label: str) -> Block:
        if isinstance(returned, Block):
            return returned
        if not isinstance(returned, Program):
            hook = f"{type(self).__name__}._call"
            raise InputError(f"{label}: {hook} must return a block or a Program, got {returned!r:.60}")
        block = returned.block
        if not all(isinstance(qubit, str) for qubit in block.qubits()):
            raise InputError(f"{label}: {QUBITS_BY_NAME}")
        return block

    def _require_arguments(self, arguments: tuple[Any, ...], named: Mapping[str, Any]) -> None:
        try:
            inspect.signature(self._call).bind(*arguments, **named)
        except TypeError as error:
            expected = ", ".join(self.parent.params) or "no arguments"
            raise InputError(f"{error}; it takes {expected}") from None


def _check_parameters(cls: type[GateImplementation]) -> None:
    if not isinstance(cls.parameters, Mapping):
        raise InputError(f"{cls.__name__}: parameters maps names to Parameters, got {cls.parameters!r:.60}")
    for name, parameter in cls.parameters.items():
        if not isinstance(parameter, Parameter):
            expected = "a Parameter(unit, description, default)"
            raise InputError(f"{cls.__name__}: {name} must be {expected}, got {parameter!r:.60}")


def _check_waveforms(cls: type[GateImplementation], waveforms: Mapping[str, object]) -> None:
    for slot, waveform in waveforms.items():
        if slot not in cls.waveforms:
            slots = ", ".join(cls.waveforms) or "none"
            raise InputError(f"{cls.__name__}: there is no waveform {slot!r}; its base has {slots}")
        is_waveform = inspect.isclass(waveform) and issubclass(waveform, Waveform)
        if waveform is not None and not is_waveform:
            raise InputError(f"{cls.__name__}: {slot} must be a Waveform class, got {waveform!r}")


class CompositeGate(GateImplementation):
    """A gate made of other gates, which its `_call` gets from `build`.

    Attributes:
        members: The operations that can have a calibration of their own inside this gate. Set one
            by giving the gate to `ScheduleBuilder.set_calibration` as `within`.

    Example:
        >>> from math import pi
        >>> from qga.pulse import CompositeGate
        >>> class Flip(CompositeGate):
        ...     members = ("prx",)
        ...
        ...     def _call(self):
        ...         half = self.build("prx", self.locus)(pi / 2)
        ...         return half + half
    """

    members: ClassVar[tuple[str, ...]] = ()

    def build(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateImplementation:
        """Another gate, with any calibration that it has as a member of this one.

        Args:
            op: The operation's name.
            locus: A qubit or several, by name or by position from 0.
            impl_name: The implementation, by default the locus's own.
        """
        key = self.builder.key(op, locus, impl_name)
        if op in self.members:
            own_key = GateKey(self.parent.name, self.name, self.locus)
            key = key._replace(within=str(own_key))
        return self.builder.implementation_for(key)
