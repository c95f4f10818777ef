"""Keeping the values that qga tuned in step with those that the user sets."""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

from qga.pulse.calibration_data import Calibration, Dependencies, GateCalibration, GateKey, Values
from qga.pulse.implementation import GateImplementation
from qga.pulse.operations import QuantumOp
from qga.pulse.topology import Locus, LocusLike
from qga.support.errors import InputError, Note


class TunableBuilder(Protocol):
    """What a `Tuner` needs of its builder. `ScheduleBuilder` documents each method."""

    calibration: Calibration

    def operation(self, name: str) -> QuantumOp: ...

    def key(self, op: str, locus: LocusLike, impl_name: str | None = None) -> GateKey: ...


# A calibrator needs more of the builder than that, and the tuner hands it on whole.
Builder = TypeVar("Builder", bound=TunableBuilder, contravariant=True)


class CalibrationSource(Protocol[Builder]):
    """Supplies what a calibration lacks, in seconds and hertz."""

    def frequency_hz(self, qubit: str) -> float:
        """The qubit's own frequency."""

    def cnot_direction(self, pair: Locus) -> Locus:
        """The pair as the control and target for which cross-resonance works better."""

    def gate(self, builder: Builder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        """All of a gate's parameters, tuned around those that are given. Empty if it cannot tune such gates."""

    def poor_error(self, builder: Builder, key: GateKey, values: Mapping[str, float]) -> float | None:
        """The gate's coherent error with these values, if that is far above a tuned gate's."""


class Tuner(Generic[Builder]):
    """Brings a builder's calibration up to date, one gate at a time, when that gate is needed.

    Without a calibrator it tunes nothing, and the values stay as they were given.
    """

    def __init__(self, builder: Builder, calibrator: CalibrationSource[Builder] | None) -> None:
        self._builder = builder
        self._calibrator = calibrator
        self._variants: dict[object, GateCalibration] = {}

    def entry(self, key: GateKey) -> GateCalibration:
        """The up-to-date values of a gate, or of a member within a composite gate."""
        calibration = self._builder.calibration
        plain = key.plain
        own = calibration.values(key) if key.within else {}
        if not own:
            return self._up_to_date(plain)
        if self._missing(plain, own):
            return self._variant(plain, self._up_to_date(plain, supplied=own), own)
        # The member stands by itself, so the plain gate need not be calibrated for it.
        return self._variant(plain, calibration.entry(plain), own)

    def at_angle(self, key: GateKey, angle_key: GateKey, given: Mapping[str, float]) -> GateCalibration:
        """The values of a gate at one angle. `given` are those that the user set for all angles."""
        entry = self._builder.calibration.entry(angle_key)
        if not entry.values:
            if self._calibrator is None:
                raise InputError(f"the calibration lacks {angle_key}")
            # Tuned for the angle as the key rounds it, so that all angles with one key get one pulse.
            angle = float(angle_key.within.removeprefix("angle="))
            entry.tuned = self._tuned(key, {"angle": angle})
        return self._variant(key, entry, given) if given else entry

    def members(self, key: GateKey) -> dict[GateKey, Values]:
        """The one-qubit gates that a composite gate's own parameters are tuned around, with their values.

        A value that the user has overridden counts as it was tuned, so that an error planted in a member
        shows in the composite gate and is not tuned away.
        """
        cls = self._class(key)
        if not cls.tuned_by:
            return {}
        builder = self._builder
        one_qubit_ops = [op for op in getattr(cls, "members", ()) if builder.operation(op).arity == 1]
        keys = [builder.key(op, qubit) for op in one_qubit_ops for qubit in key.locus]
        entries = {member: self.entry(member._replace(within=str(key))) for member in keys}
        return {member: dict(entry.tuned or entry.held) for member, entry in entries.items()}

    def basis(self, key: GateKey) -> object:
        """A value that differs whenever the gate's `members` would play other pulses."""
        members = self.members(key)
        return tuple((member, self._class(member), frozenset(values.items())) for member, values in members.items())

    def _class(self, key: GateKey) -> type[GateImplementation]:
        return self._builder.operation(key.op).implementation(key.impl_name)

    def _missing(self, key: GateKey, known: Collection[str]) -> list[str]:
        declared = self._class(key).all_parameters()
        return [name for name, parameter in declared.items() if parameter.required and name not in known]

    def _require_complete(self, key: GateKey, known: Collection[str]) -> None:
        missing = ", ".join(self._missing(key, known))
        if missing:
            raise InputError(f"the calibration of {key} lacks {missing}; give them with set_calibration")

    def _tuned(self, key: GateKey, given: Mapping[str, float]) -> Values:
        if self._calibrator is None:
            return {}
        return dict(self._calibrator.gate(self._builder, key, given))

    def _up_to_date(self, key: GateKey, supplied: Collection[str] = ()) -> GateCalibration:
        """The calibration's entry, tuned or retuned if that is due.

        `supplied` names what a member has of its own, and so may be missing here.
        """
        entry = self._builder.calibration.entry(key)
        basis = self.basis(key)
        has_new_members = bool(entry.tuned) and basis != entry.basis
        is_stale = bool(entry.changed) or has_new_members
        if self._missing(key, entry.values):
            entry.tuned = self._tuned(key, entry.values) or entry.tuned
        elif entry.tuned and is_stale:
            retuned = self._retuned(key, entry, has_new_members=has_new_members)
            _remark_on_replaced(key, entry, retuned)
            entry.tuned = retuned
        self._require_complete(key, [*entry.values, *supplied])
        entry.changed = set()
        entry.basis = basis
        if is_stale:
            self._remark_on_error(key, entry)
        return entry

    def _variant(self, key: GateKey, base: GateCalibration, own: Mapping[str, float]) -> GateCalibration:
        """What `base` would become if the user set `own`."""
        state = frozenset(base.tuned.items()), frozenset(base.held.items()), frozenset(own.items())
        identity = key, self._class(key), self.basis(key), state
        if identity not in self._variants:
            variant = GateCalibration(dict(base.held), dict(base.tuned), set(base.changed))
            variant.hold(own)
            if variant.tuned:
                variant.tuned = self._retuned(key, variant, has_new_members=False)
            elif self._missing(key, variant.held):
                variant.tuned = self._tuned(key, variant.held)
            self._require_complete(key, variant.values)
            self._remark_on_error(key, variant)
            self._variants[identity] = variant
        return self._variants[identity]

    def _retuned(self, key: GateKey, entry: GateCalibration, *, has_new_members: bool) -> Values:
        """New values in place of `entry.tuned`, for what has changed."""
        rules = self._class(key).tuned_by
        if rules is None:
            return entry.tuned
        tuned = entry.tuned
        changed: Collection[str] = entry.changed
        has_new_shape = any(name not in rules.trims for name in entry.changed)
        if has_new_shape or has_new_members:
            if tuned.keys() <= entry.held.keys():  # nothing is left to tune
                return entry.values
            tuned = self._tuned(key, self._shape(key, entry, rules)) or tuned
            # That tuning did not see the trims that the user holds, so their followers are due too.
            changed = entry.held
        followers = {follower for name in changed for follower in rules.trims.get(name, ())}
        followers -= entry.held.keys()
        if followers:
            given = {name: value for name, value in (tuned | entry.held).items() if name not in followers}
            # The user may set a pulse that no correction can mend. It is played, with a remark on its error.
            with suppress(InputError):
                found = self._tuned(key, given)
                tuned = tuned | {name: found[name] for name in followers & found.keys()}
        return tuned

    def _shape(self, key: GateKey, entry: GateCalibration, rules: Dependencies) -> Values:
        """The values that a gate is tuned around anew."""
        declared = self._class(key).all_parameters()
        times = {name for name, parameter in declared.items() if parameter.unit == "s"}
        chosen_anew = set(rules.chosen) - entry.held.keys()
        holds_a_trim = any(name in rules.trims for name in entry.held)
        # An amplitude that the user set belongs to the present duration.
        if holds_a_trim and times.isdisjoint(entry.changed):
            chosen_anew -= times
        to_tune = chosen_anew | rules.trims.keys()
        return {name: value for name, value in entry.values.items() if name not in to_tune}

    def _remark_on_error(self, key: GateKey, entry: GateCalibration) -> None:
        if self._calibrator is None:
            return
        error = self._calibrator.poor_error(self._builder, key, entry.values)
        if error is not None:
            cause = f"the {', '.join(entry.held)} that you set" if entry.held else "its new one-qubit gates"
            warnings.warn(f"{key} has a coherent error of {error:.2g} with {cause}", Note, stacklevel=2)


def _remark_on_replaced(key: GateKey, entry: GateCalibration, retuned: Values) -> None:
    """Values from a file may have been measured, so they are not replaced in silence."""
    played = {name: value for name, value in entry.tuned.items() if name not in entry.held}
    replaced = [name for name, value in played.items() if retuned.get(name) != value]
    if entry.source and replaced:
        cause = ", ".join(sorted(entry.changed)) or "one-qubit gates"
        message = f"{key}: retuned {', '.join(replaced)} for the new {cause}"
        warnings.warn(f"{message}, in place of the values in {entry.source}", Note, stacklevel=2)
