"""From an operation and a locus to a calibrated implementation."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import pi
from numbers import Integral, Real

from qga.device.device import Device
from qga.pulse.calibration_data import Calibration, GateKey, Values
from qga.pulse.frames import QubitId
from qga.pulse.gates.any_angle import FluxCPhase, ModulatedExchange
from qga.pulse.gates.table import built_in_operations
from qga.pulse.implementation import CompositeGate, GateImplementation, Origin
from qga.pulse.operations import QuantumOp
from qga.pulse.retuning import CalibrationSource, Tuner
from qga.pulse.topology import Locus, LocusKey, Topology
from qga.support.errors import InputError, did_you_mean

LocusLike = QubitId | Iterable[QubitId]

MAX_GATE_SECONDS, _LARGEST_VALUE = 1e-4, 1e12


class ScheduleBuilder:
    """A device's operations and calibration. A locus is a qubit or several, each by name or by position from 0."""

    def __init__(
        self, device: Device, calibration: Calibration | None = None, calibrator: CalibrationSource | None = None
    ) -> None:
        self.device, self.topology = device, Topology(device)
        self.calibration = calibration or Calibration()
        self.operations = built_in_operations()
        self._built_in = {(op.name, name) for op in self.operations.values() for name in op.implementations}
        self._calibrator = calibrator
        self.tuner = Tuner(self, calibrator)
        self._retunes = True
        self._made: dict[GateKey, tuple[GateImplementation, int]] = {}  # each with the calibration's version

    def operation(self, name: str) -> QuantumOp:
        if name not in self.operations:
            raise InputError(f"unknown operation {name!r}{did_you_mean(str(name), self.operations)}")
        return self.operations[name]

    def register_implementation(
        self, op: str | QuantumOp, impl_name: str, implementation: type[GateImplementation], *, default: bool = False
    ) -> None:
        """Add an implementation to a known operation, or to a new one given as a `QuantumOp`."""
        if not (inspect.isclass(implementation) and issubclass(implementation, GateImplementation)):
            raise InputError(f"an implementation is a subclass of GateImplementation, got {implementation!r}")
        if not isinstance(impl_name, str) or not impl_name.isidentifier():
            raise InputError(f"an implementation's name is letters, digits and underscores, got {impl_name!r}")
        if isinstance(op, QuantumOp):
            known = self.operations.setdefault(op.name, replace(op, implementations=dict(op.implementations)))
            if (known.arity, known.params, known.symmetric) != (op.arity, op.params, op.symmetric):
                raise InputError(f"there is already an operation {op.name!r}, with another arity or other parameters")
        operation = self.operation(op if isinstance(op, str) else op.name)
        if (operation.name, impl_name) in self._built_in and operation.implementations[impl_name] is not implementation:
            raise InputError(f"{impl_name!r} is a built-in implementation of {operation.name}; choose another name")
        if operation.implementations.get(impl_name, implementation) is not implementation:
            self.calibration.forget(operation.name, impl_name)
        operation.implementations[impl_name] = implementation
        if default:
            operation.set_default(impl_name)
        self.calibration.version += 1

    def set_default(self, op: str, impl_name: str, locus: LocusLike | None = None) -> None:
        """Choose the implementation for one locus, or for all that have no default of their own."""
        self.operation(op).set_default(impl_name, None if locus is None else self.key(op, locus, impl_name).locus)
        self.calibration.version += 1

    def get_implementation(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateImplementation:
        """Call the result for a `TimeBox`. There is one for each locus and calibration; it is calibrated if need be."""
        return self._implementation(op, locus, impl_name, "")

    def get_calibration(self, op: str, locus: LocusLike, impl_name: str | None = None) -> dict[str, float]:
        """An implementation's parameters, in seconds and hertz."""
        return self._values(self.key(op, locus, impl_name))

    def set_calibration(
        self,
        op: str,
        locus: LocusLike,
        impl_name: str | None = None,
        *,
        within: GateImplementation | None = None,
        **values: float,
    ) -> None:
        """Set a gate's parameters and hold them. What qga tuned from them is retuned when it is next needed.

        Args:
            op: The operation's name.
            locus: A qubit or several, by name or by position from 0.
            impl_name: The implementation, by default the locus's own.
            within: A composite gate that has `op` among its members. The values then hold only inside it.
            **values: The parameters, in seconds and hertz.
        """
        key = self.key(op, locus, impl_name)
        if within is not None:
            if op not in getattr(within, "members", ()):
                raise InputError(f"{op} is not among the members of {type(within).__name__}")
            key = key._replace(within=str(GateKey(within.parent.name, within.name, within.locus)))
        checked = self._checked(key, values)
        if "angle" in checked and issubclass(self._class(key), FluxCPhase | ModulatedExchange):
            raise InputError(f"{key}: the angle is an argument of the gate, and cannot be set in its calibration")
        if self._retunes:
            self.calibration.entry(key).hold(checked)
        else:
            self.calibration.entry(key).held |= checked
        self.calibration.version += 1

    @contextmanager
    def without_retuning(self) -> Iterator[None]:
        """Meanwhile `set_calibration` changes only what it is given, as a measurement of that value calls for."""
        before = self._retunes
        self._retunes = False
        try:
            yield
        finally:
            self._retunes = before

    def store(self, key: GateKey, values: Mapping[str, float], source: str = "") -> None:
        """Put in values that were tuned together, by a search or for the file `source`. Store members first."""
        checked = self._checked(key, values)
        entry = self.calibration.entry(key)
        self.calibration.version += 1
        declared = self._class(key).all_parameters()
        if any(parameter.required and name not in checked for name, parameter in declared.items()):
            entry.hold(checked)
            return
        entry.tuned |= checked
        entry.held = {name: checked.get(name, value) for name, value in entry.held.items()}
        entry.changed = set()
        entry.source = source
        if not key.within:
            entry.basis = self.tuner.basis(key)

    def _class(self, key: GateKey) -> type[GateImplementation]:
        return self.operations[key.op].implementations[key.impl_name]

    def _checked(self, key: GateKey, values: Mapping[str, float]) -> Values:
        declared = self._class(key).all_parameters()
        for name, value in values.items():
            if name not in declared:
                raise InputError(f"{key} has no parameter {name!r}{did_you_mean(name, declared)}")
            if not isinstance(value, Real) or not abs(value) <= _LARGEST_VALUE:
                raise InputError(f"{key}: {name} must be a finite number, at most {_LARGEST_VALUE:g}, got {value!r}")
            if declared[name].unit == "s" and abs(value) > MAX_GATE_SECONDS:
                raise InputError(f"{key}: {name} is in seconds, and at most {MAX_GATE_SECONDS:g}, got {value!r}")
        return {name: float(value) for name, value in values.items()}

    def get_frequency_ghz(self, qubit: QubitId) -> float:
        """The frequency at which the qubit's frame starts."""
        name = self.topology.name(qubit)
        frequency_hz = self.calibration.frequency_hz(name)
        if frequency_hz is None and self._calibrator is None:
            raise InputError(f"the calibration has no frequency for {name}")
        return (frequency_hz or self._calibrator.frequency_hz(name)) / 1e9  # type: ignore[union-attr]

    def set_frequency_ghz(self, qubit: QubitId, frequency_ghz: float) -> None:
        if not isinstance(frequency_ghz, Real) or not 1e-6 <= frequency_ghz < 1000:
            raise InputError(f"frequency_ghz must be between 1e-6 and 1000, got {frequency_ghz!r}")
        self.calibration.set_frequency(self.topology.name(qubit), 1e9 * frequency_ghz)

    def cnot_direction(self, pair: Iterable[QubitId]) -> Locus:
        """The control and target for which cross-resonance works better on a pair with a fixed coupling."""
        names = self.topology.in_order(map(self.topology.name, pair))
        return self._calibrator.cnot_direction(names) if self._calibrator else names

    def key(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateKey:
        """Resolve the names and the default, and refuse a locus that cannot have the gate."""
        operation = self.operation(op)
        names = tuple(map(self.topology.name, [locus] if isinstance(locus, str | Integral) else locus))  # type: ignore[arg-type]
        if not names or len(set(names)) < len(names) or operation.arity not in (0, len(names)):
            count = f"{operation.arity or 'one or more'} different qubit{'s' * (operation.arity != 1)}"
            raise InputError(f"{op} acts on {count}, got {', '.join(names) or 'none'}")
        names = self.topology.in_order(names) if operation.symmetric else names
        chosen = impl_name or operation.chosen_default(names)
        for name in [chosen] if chosen else operation.implementations:
            if self._further_qubits(operation, operation.implementation(name), names) is not None:
                return GateKey(op, name, names)
        mappings = [
            self._mapping(operation, operation.implementations[name])
            for name in ([chosen] if chosen else operation.implementations)
        ]
        loci = dict.fromkeys(
            "-".join(self.topology.in_order(key) if isinstance(key, frozenset) else key)
            for mapping in mappings
            for key in mapping or ()
        )
        raise InputError(
            f"{op}{f' ({chosen})' if chosen else ''} cannot act on {'-'.join(names)} of device {self.device.name!r}; "
            f"it can on {', '.join(list(loci)[:12]) or 'no qubits there'}"
        )

    def instantiate(self, key: GateKey, values: Mapping[str, float]) -> GateImplementation:
        """An implementation with these values and no caching, as a calibration tries one."""
        operation = self.operations[key.op]
        cls = operation.implementations[key.impl_name]
        converted = {
            name: parameter.in_samples(value, self.device.dt_ns)
            for name, parameter in cls.all_parameters().items()
            if (value := values.get(name, parameter.default)) is not None
        }
        made = cls(operation, key.impl_name, key.locus, converted, self)
        made.made_from = Origin(key, dict(values))
        made._occupied = tuple(dict.fromkeys(key.locus + (self._further_qubits(operation, cls, key.locus) or ())))
        return made

    def is_current(self, implementation: GateImplementation) -> bool:
        """Whether it has the values that `get_implementation` would give it today."""
        try:
            return self._values(implementation.made_from.key) == implementation.made_from.values
        except InputError:
            return False

    @staticmethod
    def angle_key(key: GateKey, angle: float) -> GateKey:
        """Where the calibration keeps the parameters of one angle, between −π and π."""
        return key._replace(within=f"angle={pi if angle < 1e-9 - pi else angle:.9f}")

    def at_angle(self, key: GateKey, angle: float, values: Mapping[str, float]) -> GateImplementation:
        """For an implementation that is calibrated for each angle by itself, and has `values` for all angles."""
        declared = self._class(key).all_parameters()
        plain = key._replace(within="")
        stored = self.calibration.values(plain) | self.calibration.values(key)
        given = {name: value for name, value in values.items() if name in stored or value != declared[name].default}
        return self.instantiate(plain, self.tuner.at_angle(plain, self.angle_key(key, angle), given).values)

    def _mapping(self, operation: QuantumOp, cls: type[GateImplementation]) -> dict[LocusKey, Locus] | None:
        loci = cls.loci(operation, self.topology)
        if loci is None or any(loci is mapping for mapping in self.topology.mappings.values()):
            return loci  # type: ignore[return-value]
        return self.topology.checked(loci)

    def _further_qubits(self, operation: QuantumOp, cls: type[GateImplementation], locus: Locus) -> Locus | None:
        """None if the implementation cannot act there."""
        mapping = self._mapping(operation, cls)
        return () if mapping is None else mapping.get(locus, mapping.get(frozenset(locus)))

    def _implementation(self, op: str, locus: LocusLike, impl_name: str | None, within: str) -> GateImplementation:
        key = self.key(op, locus, impl_name)._replace(within=within)
        cls = self._class(key)
        made, version = self._made.get(key, (None, -1))
        if made is not None and version == self.calibration.version:
            return made
        values = self._values(key)
        # A composite gate may have kept its members, so any change may reach it.
        if made is None or type(made) is not cls or made.made_from.values != values or isinstance(made, CompositeGate):
            made = self.instantiate(key, values)
            made.made_from = Origin(key, values, is_trial=False)
        self._made[key] = made, self.calibration.version
        return made

    def _values(self, key: GateKey) -> Values:
        declared = self._class(key).all_parameters()
        defaults = {name: parameter.default for name, parameter in declared.items() if parameter.default is not None}
        return defaults | self.tuner.entry(key).values
