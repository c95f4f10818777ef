"""Keeping the values that qga tuned in step with those that the user sets."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from qga.pulse.calibration_data import GateCalibration, GateKey, Values
from qga.pulse.implementation import GateImplementation
from qga.pulse.topology import Locus
from qga.support.errors import InputError, Note

if TYPE_CHECKING:
    from qga.pulse.builder import ScheduleBuilder


class CalibrationSource(Protocol):
    """Supplies what a calibration lacks."""

    def frequency_hz(self, qubit: str) -> float: ...

    def cnot_direction(self, pair: Locus) -> Locus: ...

    def gate(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float]) -> Mapping[str, float]:
        """All of a gate's parameters, tuned around those that are given. Nothing, if it cannot tune such gates."""

    def poor_error(self, builder: ScheduleBuilder, key: GateKey, values: Mapping[str, float]) -> float | None:
        """The gate's coherent error with these values, if that is far above a tuned gate's."""


class Tuner:
    """Brings a builder's calibration up to date, one gate at a time, when that gate is needed.

    Without a calibrator it tunes nothing, and the values stay as they were given.
    """

    def __init__(self, builder: ScheduleBuilder, calibrator: CalibrationSource | None) -> None:
        self._builder = builder
        self._calibrator = calibrator
        self._variants: dict[object, GateCalibration] = {}

    def entry(self, key: GateKey) -> GateCalibration:
        """The up-to-date values of a gate, or of a member within a composite gate."""
        plain = key._replace(within="")
        own = self._builder.calibration.values(key) if key.within else {}
        if not own:
            return self._settled(plain)
        if not self._missing(plain, own):
            # It stands by itself, so the plain gate need not be calibrated for it.
            return self._variant(plain, self._builder.calibration.entry(plain), own)
        return self._variant(plain, self._settled(plain, own), own)

    def at_angle(self, key: GateKey, angle_key: GateKey, given: Mapping[str, float]) -> GateCalibration:
        """The values of a gate at one angle. `given` are those that the user set for all angles."""
        entry = self._builder.calibration.entry(angle_key)
        if not entry.values:
            if self._calibrator is None:
                raise InputError(f"the calibration lacks {angle_key}")
            angle = float(angle_key.within.partition("=")[2])
            entry.tuned = dict(self._calibrator.gate(self._builder, key, {"angle": angle}))
        return self._variant(key, entry, given) if given else entry

    def members(self, key: GateKey) -> dict[GateKey, Values]:
        """The one-qubit gates that a composite gate's own parameters are tuned around, with their values.

        A value that the user has overridden counts as it was tuned, so that an error planted in a member
        shows in the composite gate and is not tuned away.
        """
        builder = self._builder
        cls = self._class(key)
        names = getattr(cls, "members", ()) if cls.tuned_by else ()
        keys = [builder.key(op, qubit) for op in names if builder.operation(op).arity == 1 for qubit in key.locus]
        entries = {member: self.entry(member._replace(within=str(key))) for member in keys}
        return {member: dict(entry.tuned or entry.held) for member, entry in entries.items()}

    def basis(self, key: GateKey) -> object:
        """Differs whenever `members` would play other pulses."""
        members = self.members(key)
        return tuple((member, self._class(member), frozenset(values.items())) for member, values in members.items())

    def _class(self, key: GateKey) -> type[GateImplementation]:
        return self._builder.operation(key.op).implementation(key.impl_name)

    def _missing(self, key: GateKey, known: Collection[str]) -> list[str]:
        declared = self._class(key).all_parameters()
        return [name for name, parameter in declared.items() if parameter.required and name not in known]

    def _tuned(self, key: GateKey, given: Mapping[str, float]) -> Values:
        return dict(self._calibrator.gate(self._builder, key, given)) if self._calibrator else {}

    def _settled(self, key: GateKey, supplied: Collection[str] = ()) -> GateCalibration:
        """`supplied` names what a member has of its own, and so may be missing here."""
        entry = self._builder.calibration.entry(key)
        basis = self.basis(key)
        is_moved = bool(entry.tuned) and basis != entry.basis
        if self._missing(key, entry.values):
            entry.tuned = self._tuned(key, entry.values) or entry.tuned
        elif entry.tuned and (entry.changed or is_moved):
            retuned = self._retuned(key, entry, reshape=is_moved)
            self._remark_on_replaced(key, entry, retuned)
            entry.tuned = retuned
        if missing := self._missing(key, [*entry.values, *supplied]):
            raise InputError(f"the calibration of {key} lacks {', '.join(missing)}; give them with set_calibration")
        needs_check = entry.changed or is_moved
        entry.changed = set()
        entry.basis = basis
        if needs_check:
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
                variant.tuned = self._retuned(key, variant, reshape=False)
            elif self._missing(key, variant.held):
                variant.tuned = self._tuned(key, variant.held)
            if missing := self._missing(key, variant.values):
                raise InputError(f"the calibration of {key} lacks {', '.join(missing)}; give them with set_calibration")
            self._remark_on_error(key, variant)
            self._variants[identity] = variant
        return self._variants[identity]

    def _retuned(self, key: GateKey, entry: GateCalibration, *, reshape: bool) -> Values:
        """New values in place of `entry.tuned`, for what has changed."""
        rules = self._class(key).tuned_by
        if rules is None:
            return entry.tuned
        tuned = entry.tuned
        changed: Collection[str] = entry.changed
        if reshape or not entry.changed <= rules.trims.keys():
            if tuned.keys() <= entry.held.keys():  # nothing is left to tune
                return entry.values
            tuned = self._tuned(key, self._shape(key, entry)) or tuned
            changed = entry.held
        followers = {follower for name in changed for follower in rules.trims.get(name, ())} - entry.held.keys()
        if followers:
            given = {name: value for name, value in (tuned | entry.held).items() if name not in followers}
            # The user may set a pulse that no correction can mend. It is played, with a remark on its error.
            with suppress(InputError):
                found = self._tuned(key, given)
                tuned = tuned | {name: found[name] for name in followers & found.keys()}
        return tuned

    def _shape(self, key: GateKey, entry: GateCalibration) -> Values:
        """The values that a gate is tuned around anew."""
        cls = self._class(key)
        rules = cls.tuned_by
        assert rules
        declared = cls.all_parameters()
        has_new_time = any(declared[name].unit == "s" for name in entry.changed)
        # An amplitude that the user set belongs to the present duration.
        keeps_times = not has_new_time and not entry.held.keys().isdisjoint(rules.trims)
        return {
            name: value
            for name, value in entry.values.items()
            if name not in rules.trims
            and (name in entry.held or name not in rules.chosen or (keeps_times and declared[name].unit == "s"))
        }

    def _remark_on_replaced(self, key: GateKey, entry: GateCalibration, retuned: Values) -> None:
        """Values from a file may have been measured, so they are not replaced in silence."""
        replaced = [
            name for name, value in entry.tuned.items() if name not in entry.held and retuned.get(name) != value
        ]
        if entry.source and replaced:
            cause = ", ".join(sorted(entry.changed)) or "one-qubit gates"
            message = f"{key}: retuned {', '.join(replaced)} for the new {cause}"
            warnings.warn(f"{message}, in place of the values in {entry.source}", Note, stacklevel=2)

    def _remark_on_error(self, key: GateKey, entry: GateCalibration) -> None:
        error = self._calibrator.poor_error(self._builder, key, entry.values) if self._calibrator else None
        if error is not None:
            cause = f"the {', '.join(entry.held)} that you set" if entry.held else "its new one-qubit gates"
            warnings.warn(f"{key} has a coherent error of {error:.2g} with {cause}", Note, stacklevel=2)
