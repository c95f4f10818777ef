"""From an operation and a locus to a calibrated implementation."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import pi
from numbers import Real

from qga.device.device import Device
from qga.pulse.calibration_data import Calibration, GateKey, Values, checked_values
from qga.pulse.frames import MAX_FREQUENCY_GHZ, QubitId
from qga.pulse.gates.any_angle import ANGLE_TOLERANCE, FluxCPhase, ModulatedExchange
from qga.pulse.gates.table import built_in_operations
from qga.pulse.implementation import CompositeGate, GateImplementation, Origin
from qga.pulse.loci import further_qubits, listed_loci, named_locus
from qga.pulse.operations import QuantumOp
from qga.pulse.retuning import CalibrationSource, Tuner
from qga.pulse.topology import Locus, LocusLike, Topology
from qga.support.errors import InputError, did_you_mean


class ScheduleBuilder:
    """A device's operations, their implementations and their calibration.

    A `GateEngine` has one as its `builder`. Wherever a method takes them, `op` is an operation's
    name, `locus` is a qubit or several, each by name or by position from 0, and `impl_name` is an
    implementation's name, by default that of the locus's own.

    Args:
        device: The device that plays the gates.
        calibration: The values to start from, by default none.
        calibrator: Tunes whatever the calibration lacks. Without one, every value must be set.

    Attributes:
        topology: The device's qubits, and the loci that gates can act on.
        operations: Every `QuantumOp`, by name.

    Example:
        >>> import qga
        >>> builder = qga.GateEngine(nbit=1).builder
        >>> builder.set_calibration("measure", "q1", duration=400e-9)
        >>> builder.get_calibration("measure", "q1")
        {'duration': 4e-07, 'amplitude_i': 0.5, 'amplitude_q': 0.0}
        >>> builder.get_implementation("measure", "q1")(key="m")
        <TimeBox: measure on q1>
    """

    def __init__(
        self,
        device: Device,
        calibration: Calibration | None = None,
        calibrator: "CalibrationSource[ScheduleBuilder] | None" = None,
    ) -> None:
        self.device = device
        self.topology = Topology(device)
        self.calibration = calibration or Calibration()
        self.operations = built_in_operations()
        self.tuner: Tuner[ScheduleBuilder] = Tuner(self, calibrator)
        self._built_in = {(op.name, name) for op in self.operations.values() for name in op.implementations}
        self._calibrator = calibrator
        self._retunes = True
        # Each with the version of the calibration that it was last compared with.
        self._made: dict[GateKey, tuple[GateImplementation, int]] = {}

    def operation(self, name: str) -> QuantumOp:
        """The operation with this name. Raises `InputError` if there is none."""
        if name not in self.operations:
            raise InputError(f"unknown operation {name!r}{did_you_mean(str(name), self.operations)}")
        return self.operations[name]

    def register_implementation(
        self, op: str | QuantumOp, impl_name: str, implementation: type[GateImplementation], *, default: bool = False
    ) -> None:
        """Add a way to play an operation.

        Args:
            op: The name of a known operation, or a `QuantumOp` for a new one.
            impl_name: What to call it. If another class of yours has that name, it is replaced and
                its calibration is dropped.
            implementation: A subclass of `GateImplementation`.
            default: Whether every locus with no default of its own should use it.

        Raises:
            InputError: The name is a built-in one, or `op` contradicts a known operation.
        """
        if not (inspect.isclass(implementation) and issubclass(implementation, GateImplementation)):
            raise InputError(f"an implementation is a subclass of GateImplementation, got {implementation!r}")
        if not isinstance(impl_name, str) or not impl_name.isidentifier():
            raise InputError(f"an implementation's name is letters, digits and underscores, got {impl_name!r}")
        if isinstance(op, QuantumOp):
            self._add_operation(op)
        operation = self.operation(op if isinstance(op, str) else op.name)
        if operation.implementations.get(impl_name, implementation) is not implementation:
            if (operation.name, impl_name) in self._built_in:
                raise InputError(f"{impl_name!r} is a built-in implementation of {operation.name}; choose another name")
            self.calibration.forget(operation.name, impl_name)
        operation.implementations[impl_name] = implementation
        if default:
            operation.set_default(impl_name)
        self.calibration.version += 1

    def set_default(self, op: str, impl_name: str, locus: LocusLike | None = None) -> None:
        """Choose the implementation for one locus, or for all that have no default of their own.

        Raises:
            InputError: The implementation is unknown, or cannot act on the locus.
        """
        names = None if locus is None else self.key(op, locus, impl_name).locus
        self.operation(op).set_default(impl_name, names)
        self.calibration.version += 1

    def get_implementation(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateImplementation:
        """A calibrated gate, which is tuned first if need be.

        Returns:
            One object for each locus and calibration. Call it with the operation's arguments for
            a `TimeBox` of its pulses.

        Raises:
            InputError: The gate cannot act on the locus, or cannot be calibrated.
        """
        return self.implementation_for(self.key(op, locus, impl_name))

    def get_calibration(self, op: str, locus: LocusLike, impl_name: str | None = None) -> dict[str, float]:
        """A gate's parameters by name, in seconds and hertz. It is tuned first if need be.

        Raises:
            InputError: The gate cannot act on the locus, or cannot be calibrated.
        """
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

        Raises:
            InputError: The gate has no such parameter, or a value is out of range.
        """
        key = self.key(op, locus, impl_name)
        if within is not None:
            if op not in getattr(within, "members", ()):
                raise InputError(f"{op} is not among the members of {type(within).__name__}")
            composite = GateKey(within.parent.name, within.name, within.locus)
            key = key._replace(within=str(composite))
        cls = self._class(key)
        checked = checked_values(key, values, cls.all_parameters())
        if "angle" in checked and issubclass(cls, FluxCPhase | ModulatedExchange):
            raise InputError(f"{key}: the angle is an argument of the gate, and cannot be set in its calibration")
        if self._retunes:
            self.calibration.entry(key).hold(checked)
        else:
            self.calibration.entry(key).held |= checked
        self.calibration.version += 1

    def get_frequency_ghz(self, qubit: QubitId) -> float:
        """The frequency at which a qubit's frame starts: the one that was set, or else the qubit's own."""
        name = self.topology.name(qubit)
        frequency_hz = self.calibration.frequency_hz(name)
        if not frequency_hz and self._calibrator is not None:
            frequency_hz = self._calibrator.frequency_hz(name)
        if frequency_hz is None:
            raise InputError(f"the calibration has no frequency for {name}")
        return frequency_hz / 1e9

    def set_frequency_ghz(self, qubit: QubitId, frequency_ghz: float) -> None:
        """Set the frequency at which a qubit's frame starts. Its gates are played there, and not retuned.

        Args:
            qubit: Its name, or its position from 0.
            frequency_ghz: From 1e-6 to below 1000.
        """
        if not isinstance(frequency_ghz, Real) or not 1e-6 <= frequency_ghz < MAX_FREQUENCY_GHZ:
            raise InputError(f"frequency_ghz must be between 1e-6 and {MAX_FREQUENCY_GHZ}, got {frequency_ghz!r}")
        self.calibration.set_frequency(self.topology.name(qubit), 1e9 * frequency_ghz)

    # The methods below serve implementations, tuning and stored calibrations.

    @contextmanager
    def without_retuning(self) -> Iterator[None]:
        """Inside this block `set_calibration` changes only what it is given, as suits a measured value."""
        before = self._retunes
        self._retunes = False
        try:
            yield
        finally:
            self._retunes = before

    def store(self, key: GateKey, values: Mapping[str, float], source: str = "") -> None:
        """Put in values that were tuned together, by a search or for the file `source`.

        Store a composite gate's members before it. An incomplete set counts as set by the user.
        """
        declared = self._class(key).all_parameters()
        checked = checked_values(key, values, declared)
        entry = self.calibration.entry(key)
        self.calibration.version += 1
        if any(parameter.required and name not in checked for name, parameter in declared.items()):
            entry.hold(checked)
            return
        entry.tuned |= checked
        entry.held = {name: checked.get(name, value) for name, value in entry.held.items()}
        entry.changed = set()
        entry.source = source
        if not key.within:
            entry.basis = self.tuner.basis(key)

    def cnot_direction(self, pair: Iterable[QubitId]) -> Locus:
        """The control and target for which cross-resonance works better on a pair with a fixed coupling."""
        names = self.topology.in_order(map(self.topology.name, pair))
        return self._calibrator.cnot_direction(names) if self._calibrator else names

    def key(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateKey:
        """Resolve the qubits' names and the default implementation, and refuse a locus that cannot have the gate."""
        operation = self.operation(op)
        names = named_locus(operation, locus, self.topology)
        chosen = impl_name or operation.chosen_default(names)
        candidates = [chosen] if chosen else list(operation.implementations)
        for candidate in candidates:
            if further_qubits(operation, candidate, names, self.topology) is not None:
                return GateKey(op, candidate, names)
        gate = f"{op} ({chosen})" if chosen else op
        possible = listed_loci(operation, candidates, self.topology) or "no qubits there"
        raise InputError(f"{gate} cannot act on {'-'.join(names)} of device {self.device.name!r}; it can on {possible}")

    def implementation_for(self, key: GateKey) -> GateImplementation:
        """As `get_implementation`, for a key, which may be that of a composite gate's member."""
        made, version = self._made.get(key, (None, -1))
        if made is not None and version == self.calibration.version:
            return made
        values = self._values(key)
        if (
            made is None
            or type(made) is not self._class(key)
            or made.made_from.values != values
            or isinstance(made, CompositeGate)  # it may have kept members that have changed since
        ):
            made = self.instantiate(key, values)
            made.made_from = made.made_from._replace(is_trial=False)
        self._made[key] = made, self.calibration.version
        return made

    def instantiate(self, key: GateKey, values: Mapping[str, float]) -> GateImplementation:
        """A new implementation with these values, in seconds and hertz. The calibration is left alone."""
        operation = self.operations[key.op]
        cls = self._class(key)
        in_samples = {}
        for name, parameter in cls.all_parameters().items():
            value = values.get(name, parameter.default)
            if value is not None:
                in_samples[name] = parameter.in_samples(value, self.device.dt_ns)
        made = cls(operation, key.impl_name, key.locus, in_samples, self)
        further = further_qubits(operation, key.impl_name, key.locus, self.topology)
        made.made_from = Origin(key, dict(values), further or ())
        return made

    def is_current(self, implementation: GateImplementation) -> bool:
        """Whether it still has the values that `get_implementation` would give it."""
        try:
            return self._values(implementation.made_from.key) == implementation.made_from.values
        except InputError:
            return False

    @staticmethod
    def angle_key(key: GateKey, angle: float) -> GateKey:
        """Where the calibration keeps a gate's parameters for one angle, in radians from −π to π."""
        if angle < ANGLE_TOLERANCE - pi:  # −π and π are one gate
            angle = pi
        return key._replace(within=f"angle={angle:.9f}")

    def at_angle(self, key: GateKey, angle: float, values: Mapping[str, float]) -> GateImplementation:
        """The instance for one angle of a gate that is tuned angle by angle. `values` hold at all angles."""
        declared = self._class(key).all_parameters()
        stored = self.calibration.values(key.plain) | self.calibration.values(key)
        # A default that nobody set must not override what is tuned for the angle.
        given = {name: value for name, value in values.items() if name in stored or value != declared[name].default}
        entry = self.tuner.at_angle(key.plain, self.angle_key(key, angle), given)
        return self.instantiate(key.plain, entry.values)

    def _add_operation(self, op: QuantumOp) -> None:
        # A copy, so that one QuantumOp can be given to several builders.
        own = replace(op, implementations=dict(op.implementations))
        known = self.operations.setdefault(op.name, own)
        if (known.arity, known.params, known.symmetric) != (op.arity, op.params, op.symmetric):
            raise InputError(f"there is already an operation {op.name!r}, with another arity or other parameters")

    def _class(self, key: GateKey) -> type[GateImplementation]:
        return self.operations[key.op].implementations[key.impl_name]

    def _values(self, key: GateKey) -> Values:
        declared = self._class(key).all_parameters()
        defaults = {name: each.default for name, each in declared.items() if each.default is not None}
        return defaults | self.tuner.entry(key).values
