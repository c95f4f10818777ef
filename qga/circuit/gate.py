"""A gate in a circuit, and the kind that gives it its matrix and its rules."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit.angles import show_angle, snap, write_angle
from qga.support.errors import InputError, as_list, require_count, require_number, wrong_argument

Matrix = NDArray[np.complex128]
Angles = tuple[float, ...]

ONE_DIGIT_QUBITS = 9  # with more than these, the notation separates qubits by commas


def same_action(first: Matrix, second: Matrix, *, controlled: bool, tolerance: float = 1e-9) -> bool:
    """Whether two gate matrices act alike. Under a control, a gate's global phase matters."""
    overlap = np.vdot(second, first)
    phase = 1 if controlled or not overlap else overlap / abs(overlap)
    return bool(np.abs(first - phase * second).max() <= tolerance)


class GateKind:
    """What all gates of one name share. The default rules are safe: they merge and invert nothing.

    Attributes:
        name: What a circuit's `counts` call it.
        arity: The number of its qubits besides controls, or 0 if it spans the whole circuit.
        parameters: The number of its angles.
        basis: "X", "Y" or "Z" if it commutes with that Pauli on each of its qubits.
        symmetric: Whether the order of its qubits makes no difference.
        is_phase: Whether it is diag(1, e^{iθ}), so that its target and its controls can trade places.
        is_oracle: Whether its matrix depends on the circuit's context.
        qasm_name: Its name in OpenQASM, if it is a standard gate that is not built in.
        adjoint: The kind that undoes it, if it is a fixed matrix that is neither built in nor its own inverse.
    """

    name: str
    arity: int = 1
    parameters: int = 0
    basis: str | None = None
    symmetric: bool = False
    is_phase: bool = False
    is_oracle: bool = False
    qasm_name: str | None = None
    adjoint: GateKind | None = None

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, memo: object) -> GateKind:
        # Kinds are compared by identity.
        return self

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        """The matrix on its `width` qubits without controls, the first qubit most significant."""
        raise NotImplementedError

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        """What replaces two successive gates on the same wires: one gate or none. None if they stay."""
        return None

    def invert(self, gate: Gate) -> Gate | None:
        """The gate that undoes one of this kind, or None if there is no rule for that."""
        return None

    def reduce(self, gate: Gate) -> Angles:
        """Equivalent angles in their usual range."""
        return gate.angles

    def is_trivial(self, gate: Gate) -> bool:
        """Whether a gate of this kind does nothing, up to a global phase."""
        if self.is_oracle:
            return False
        matrix = gate.matrix()
        return same_action(matrix, np.eye(len(matrix), dtype=complex), controlled=bool(gate.controls))

    @property
    def text(self) -> str:
        """Its spelling in the notation."""
        return self.name

    def label(self, angles: Angles) -> str:
        """What a drawing shows on its wire."""
        return f"{self.name}({','.join(map(show_angle, angles))})" if angles else self.name


@dataclass(frozen=True, slots=True)
class Gate:
    """One immutable gate of a circuit. `str` gives its notation, in which qubits count from 1.

    Attributes:
        kind: What gives it its matrix and its rules. A gate type that has just one gate may be given, such as `RY`
            or `Fixed.with_gates("H")`.
        qubits: The qubits it acts on, counted from 0. One number may be given.
        angles: In radians. One number may be given.
        controls: The qubits that must all be 1 for it to act, counted from 0. One number may be given.

    Raises:
        InputError: If it uses a qubit twice, or has the wrong number of qubits or of angles.

    Example:
        >>> import math
        >>> from qga import RY
        >>> gate = Gate(RY, 1, math.pi / 2, controls=0)
        >>> print(gate)
        RY2[1](0.5π)
        >>> gate.name, gate.wires
        ('RY', (0, 1))
    """

    kind: GateKind
    qubits: tuple[int, ...]
    angles: Angles = ()
    controls: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not self._has_plain_arguments():
            self._take_loose_arguments()
        kind = self.kind
        wires = self.wires
        if len(set(wires)) < len(wires):
            raise InputError(f"{kind.text} uses a qubit twice")
        if kind.arity and len(self.qubits) != kind.arity:
            raise InputError(f"{kind.text} acts on {counted(kind.arity, 'qubit')}, got {len(self.qubits)}")
        if not self.qubits:
            raise InputError(f"{kind.text} spans all qubits, so give them all")
        if len(self.angles) != kind.parameters:
            expected = counted(kind.parameters, "angle") if kind.parameters else "no angles"
            raise InputError(f"{kind.text} takes {expected}, got {len(self.angles)}")
        if not all(map(math.isfinite, self.angles)):
            raise InputError(f"{kind.text} needs finite angles, got {self.angles}")
        # One spelling for one gate, so that equal gates compare equal.
        qubits = self.qubits
        controls = sorted(self.controls)
        if kind.symmetric and kind.is_phase:
            *controls, last = sorted(wires)
            qubits = (last,)
        elif kind.symmetric:
            qubits = tuple(sorted(qubits))
        object.__setattr__(self, "qubits", qubits)
        object.__setattr__(self, "controls", tuple(controls))

    def _has_plain_arguments(self) -> bool:
        """A quick test that spares the search's own gates the slow conversion."""
        return (
            isinstance(self.kind, GateKind)
            and type(self.qubits) is type(self.angles) is type(self.controls) is tuple
            and all(type(wire) is int for wire in self.wires)
            and all(isinstance(angle, float) for angle in self.angles)
        )

    def _take_loose_arguments(self) -> None:
        kinds = getattr(self.kind, "kinds", (self.kind,))
        if len(kinds) != 1 or not isinstance(kinds[0], GateKind):
            raise InputError(f"a gate needs a type of one gate, as RY or Fixed.with_gates('H'); got {self.kind!r:.60}")
        object.__setattr__(self, "kind", kinds[0])
        object.__setattr__(self, "qubits", _numbers("qubits", self.qubits, whole=True))
        object.__setattr__(self, "angles", _numbers("angles", self.angles, whole=False))
        object.__setattr__(self, "controls", _numbers("controls", self.controls, whole=True))

    @property
    def name(self) -> str:
        """The name of its kind, such as `RY`."""
        return self.kind.name

    @property
    def wires(self) -> tuple[int, ...]:
        """Every qubit it touches: the controls, then the qubits it acts on."""
        return self.controls + self.qubits

    def matrix(self, context: Hashable = None) -> Matrix:
        """Compute the gate's matrix, without its controls.

        Args:
            context: What an oracle reads.

        Returns:
            A complex array of shape (2^k, 2^k) for its k `qubits`, with the first most significant.
        """
        return self.kind.matrix(self.angles, len(self.qubits), context)

    def merge(self, following: Gate) -> tuple[Gate, ...] | None:
        """Combine this gate with the next one.

        Args:
            following: The gate that acts straight after it.

        Returns:
            A tuple of the one gate that they come to, an empty one if they cancel, or None if they do not merge.

        Example:
            >>> from qga import Fixed
            >>> t = Gate(Fixed.with_gates("T"), 0)
            >>> t.merge(t), t.merge(t.invert())
            ((<Gate S1>,), ())
        """
        if not isinstance(following, Gate):
            raise wrong_argument("following", "a Gate", following)
        if self.kind.is_phase and following.kind.is_phase:
            aligned = set(self.wires) == set(following.wires)
        else:
            aligned = (self.qubits, self.controls) == (following.qubits, following.controls)
        merged = self.kind.merge(self, following) if aligned else None
        if merged is None:
            return None
        return tuple(gate for gate in merged if not gate.is_trivial())

    def invert(self) -> Gate | None:
        """The gate that undoes this one, or None if its kind has no rule for that."""
        return self.kind.invert(self)

    def simplify(self, tolerance: float = 1e-9) -> Gate:
        """Bring the angles into their usual range, and onto simple fractions of π that are close.

        Args:
            tolerance: How far an angle may move, in radians.

        Returns:
            The gate with those angles.
        """
        require_tolerance(tolerance)
        snapped = self.with_angles(*(snap(angle, tolerance) for angle in self.angles))
        return self.with_angles(*(snap(angle, tolerance) for angle in self.kind.reduce(snapped)))

    def is_trivial(self) -> bool:
        """Whether it does nothing, up to a global phase."""
        return self.kind.is_trivial(self)

    def with_angles(self, *angles: float) -> Gate:
        """The same gate with other angles, in radians."""
        if not angles and not self.angles:
            return self
        are_plain = all(type(angle) is float and math.isfinite(angle) for angle in angles)
        if not are_plain or len(angles) != len(self.angles):
            return replace(self, angles=angles)
        # Polishing does this very often, and the wires need no second check.
        twin = object.__new__(Gate)
        object.__setattr__(twin, "kind", self.kind)
        object.__setattr__(twin, "qubits", self.qubits)
        object.__setattr__(twin, "angles", angles)
        object.__setattr__(twin, "controls", self.controls)
        return twin

    def swap_qubits(self, first: int, second: int) -> Gate:
        """Exchange the roles of two qubits.

        Args:
            first: A qubit, counted from 0.
            second: The other.

        Returns:
            The gate on the exchanged qubits. One that spans all qubits stays as it is.
        """
        require_count("first", first, 0)
        require_count("second", second, 0)
        if not self.kind.arity:
            return self
        other = {first: second, second: first}
        return replace(
            self,
            qubits=tuple(other.get(qubit, qubit) for qubit in self.qubits),
            controls=tuple(other.get(qubit, qubit) for qubit in self.controls),
        )

    def commutes_with(self, other: Gate) -> bool:
        """True if on every shared qubit both gates are diagonal in the same Pauli basis."""
        if not isinstance(other, Gate):
            raise wrong_argument("other", "a Gate", other)
        return all(
            self.basis_on(wire) is not None and self.basis_on(wire) == other.basis_on(wire)
            for wire in self.wires
            if wire in other.wires
        )

    def basis_on(self, wire: int) -> str | None:
        """The Pauli, "X", "Y" or "Z", that it commutes with on one of its wires, if there is one."""
        return "Z" if wire in self.controls else self.kind.basis

    def write(self, *, commas: bool = False) -> str:
        """The gate in the notation. Past nine qubits, `commas` must separate them."""

        def numbers(qubits: tuple[int, ...]) -> str:
            separator = "," if commas else ""
            return separator.join(str(qubit + 1) for qubit in qubits)

        text = self.kind.text
        if self.kind.symmetric and self.kind.is_phase:
            text += numbers(self.wires)
        elif self.kind.arity:
            text += numbers(self.qubits)
            if self.controls:
                text += f"[{numbers(self.controls)}]"
        if self.angles:
            text += f"({','.join(map(write_angle, self.angles))})"
        return text

    def __str__(self) -> str:
        return self.write(commas=max(self.wires) >= ONE_DIGIT_QUBITS)

    def __repr__(self) -> str:
        return f"<Gate {self}>"


def counted(count: int, noun: str) -> str:
    """Such as `1 qubit` or `2 qubits`, for a message."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def require_tolerance(tolerance: float) -> None:
    """Refuse anything but a distance between angles, in radians."""
    if tolerance is None:
        raise wrong_argument("tolerance", "a number", tolerance)
    require_number("tolerance", tolerance, 0)


def _numbers(name: str, given: Any, *, whole: bool) -> tuple[Any, ...]:
    """Plain numbers, from None, one number or several."""
    expected = "whole numbers that count from 0" if whole else "real numbers, in radians"
    if given is None:
        return ()
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    values: list[Any] = [given] if isinstance(given, Real) else as_list(name, given, expected)
    values = [value.item() if isinstance(value, np.ndarray) and value.size == 1 else value for value in values]
    allowed = Integral if whole else Real
    if any(isinstance(value, bool) or not isinstance(value, allowed) for value in values):
        raise wrong_argument(name, expected, given)
    return tuple(int(value) if whole else float(value) for value in values)
