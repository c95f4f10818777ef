"""Gate types: the families of gates that a problem lets the search draw from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, TypeAlias

from qga.circuit import kinds
from qga.circuit.gate import GateKind
from qga.support.errors import InputError, as_list, did_you_mean, wrong_argument


class Controls(Enum):
    """How many control qubits the gates of a type may have.

    Attributes:
        NONE: No controls.
        ONE: Exactly one.
        ANY: Any number, or none.
        LEAST1: At least one.

    Example:
        >>> list(Controls.LEAST1.counts(3))
        [1, 2, 3]
    """

    NONE = "none"
    ONE = "exactly one"
    ANY = "any number"
    LEAST1 = "at least one"

    def counts(self, available: int) -> range:
        """The permitted numbers of controls, when `available` qubits are free to serve."""
        fewest = 1 if self in (Controls.ONE, Controls.LEAST1) else 0
        most = {Controls.NONE: 0, Controls.ONE: 1}.get(self, available)
        return range(fewest, min(most, available) + 1)


@dataclass(frozen=True)
class GateType:
    """A named family of gates that a search may draw from, with a rule for their controls.

    Start from a built-in type, such as `RY` or `Fixed`, or from `matrix_gate` and the functions beside it.

    Attributes:
        name: The name under which a fitness counts its gates.
        kinds: The gates that it offers.
        controls: How many controls each of them may have.

    Example:
        >>> controlled = Fixed.with_gates("H", "T").with_controls("one")
        >>> controlled.kinds, controlled.controls.name
        ((H, T), 'ONE')
    """

    name: str
    kinds: tuple[GateKind, ...]
    controls: Controls = Controls.NONE
    # What `with_gates` chooses from, so that a later call can bring back what an earlier one left out.
    _family: tuple[GateKind, ...] = field(default=(), repr=False)

    def with_controls(self, controls: Controls | str) -> GateType:
        """Change the rule for controls.

        Args:
            controls: A member of `Controls`, or its name in any letter case: `NONE`, `ONE`, `ANY` or `LEAST1`.

        Returns:
            The same type with that rule.

        Raises:
            InputError: If the name is unknown, or if the gate spans all qubits and so can have no control.
        """
        if not isinstance(controls, Controls):
            name = str(controls)
            if name.upper() not in Controls.__members__:
                raise InputError(f"unknown controls {controls!r}{did_you_mean(name, Controls.__members__)}")
            controls = Controls[name.upper()]
        if controls is not Controls.NONE and any(not kind.arity for kind in self.kinds):
            raise InputError(f"{self.name} spans all qubits, so none is left to control it")
        return replace(self, controls=controls)

    def with_gates(self, *gates: GateSet) -> GateType:
        """Choose the type's gates.

        Args:
            *gates: Members of its family by name, such as "H" for `Fixed`, other gate types, or lists of either.

        Returns:
            The same type with only these gates. A later call can bring back what this one leaves out.

        Raises:
            InputError: If a name is not in its family, or no gate is given.
        """
        family = {kind.name: kind for kind in self._family or self.kinds}
        chosen: list[GateKind] = []
        for gate in (member for each in gates for member in gate_set_members(each)):
            if isinstance(gate, GateType):
                chosen += gate.kinds
            elif gate in family:
                chosen.append(family[gate])
            else:
                raise InputError(f"{self.name} has no gate {gate!r}{did_you_mean(gate, family)}")
        if not chosen:
            raise InputError(f"{self.name}.with_gates needs at least one gate{did_you_mean('', family)}")
        narrowed = replace(self, kinds=tuple(dict.fromkeys(chosen)), _family=tuple(family.values()))
        return narrowed.with_controls(self.controls)


GateSet: TypeAlias = str | GateType | Iterable[str | GateType]
"""Text such as `cx+u3`, one gate type, or any number of names and gate types."""


def gate_set_members(gates: Any, name: str = "gates") -> tuple[str | GateType, ...]:
    """The texts and the gate types in any form of a gate set. `name` is the argument's, for the error."""
    expected = 'text such as "cx+u3", a gate type, or a list of names and gate types'
    if isinstance(gates, str | GateType):
        return (gates,)
    if isinstance(gates, Mapping):
        raise wrong_argument(name, expected, gates)
    members = as_list(name, gates, expected)
    for member in members:
        if not isinstance(member, str | GateType):
            raise wrong_argument(f"each of {name}", "a gate's name or a gate type, such as qga.RY", member)
    return tuple(members)


def kinds_by_text(gate_types: Iterable[GateType]) -> dict[str, GateKind]:
    """Every spelling that the notation knows beside these types. Two gates may not share one."""
    known = dict(kinds.BUILT_IN)
    for gate_type in gate_types:
        for kind in gate_type.kinds:
            if known.setdefault(kind.text, kind) is not kind:
                raise InputError(f"two different gates are written {kind.text!r}; rename one")
    # An inverse's spelling yields to a gate that was given that very name.
    for kind in list(known.values()):
        if kind.adjoint:
            known.setdefault(kind.adjoint.text, kind.adjoint)
    return known


_ROTATIONS = tuple(kinds.ROTATIONS.values())
RX, RY, RZ = (GateType(kind.name, (kind,), _family=_ROTATIONS) for kind in _ROTATIONS)
RXYZ = GateType("RXYZ", _ROTATIONS)
Fixed = GateType("Fixed", kinds.FIXED)
SU2 = GateType("SU2", (kinds.EULER,))
CNOT = GateType("CNOT", (kinds.NOT,), Controls.ONE)
SWAP = GateType("SWAP", (kinds.SWAP,))
CPhase = GateType("CPhase", (kinds.PHASE,), Controls.ANY)

REGISTERED = {gate_type.name: gate_type for gate_type in (RX, RY, RZ, RXYZ, Fixed, SU2, CNOT, SWAP, CPhase)}
