"""A circuit: gates in the order they act."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Container, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qga.circuit import drawing, latex, notation, qasm
from qga.circuit.gate import ONE_DIGIT_QUBITS, Gate, GateKind, Matrix, require_tolerance
from qga.circuit.gate_types import GateSet, gate_set_members, kinds_by_text
from qga.circuit.hardware import further_types_in, read_gate_set
from qga.circuit.placement import Placement, as_comment, write_placement
from qga.support.errors import InputError, Note, as_list, require_count, require_number, wrong_argument

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class Circuit:
    """An immutable sequence of gates. `str` gives its notation, `len` counts its gates and iteration yields them.

    Qubits count from 0 in Python and from 1 in the notation. The first is the most significant bit of a matrix's index.

    Attributes:
        nbit: The number of qubits.
        gates: The gates in the order they act. Any iterable of gates, or one gate, may be given.
        placement: The device's qubit, by its position from 0, that each qubit starts on. With one, a device plays
            the circuit gate for gate on those qubits, and does not compile it.

    Raises:
        InputError: If a gate or the placement does not fit `nbit` qubits.

    Example:
        >>> bell = Circuit.parse("H1 NOT2[1]")
        >>> bell.nbit, len(bell), bell.depth
        (2, 2, 2)
        >>> Circuit(3, bell.gates * 2)
        Circuit.parse('H1 NOT2[1] H1 NOT2[1]', 3)
    """

    nbit: int
    gates: tuple[Gate, ...] = ()
    placement: Placement | None = None

    def __post_init__(self) -> None:
        require_count("nbit", self.nbit)
        given = [self.gates] if isinstance(self.gates, Gate) else self.gates
        gates = as_list("gates", given, "a list of Gates; Circuit.parse reads text")
        object.__setattr__(self, "nbit", int(self.nbit))
        object.__setattr__(self, "gates", tuple(gates))
        for gate in gates:
            if not isinstance(gate, Gate):
                raise wrong_argument("each of gates", "a Gate", gate)
            wires = gate.wires
            if min(wires) < 0 or max(wires) >= self.nbit:
                raise InputError(f"gate {gate} does not fit a circuit of {self.nbit} qubits")
        if self.placement is not None and not len(set(self.placement)) == len(self.placement) == self.nbit:
            raise InputError(f"the placement {write_placement(self.placement)} must name {self.nbit} different qubits")

    @classmethod
    def parse(cls, text: str, nbit: int | None = None, *, gates: GateSet | None = ()) -> Circuit:
        """Read the notation.

        Args:
            text: The gates in the order they act, such as `H1 NOT2[1]`.
            nbit: The number of qubits. By default, the highest one that is named.
            gates: A gate set, whose custom gates are known beside the built-in ones.

        Returns:
            The circuit.

        Raises:
            InputError: If a gate cannot be read. The message gives its position.

        Example:
            >>> Circuit.parse("RY1(pi/2) NOT2[1]", 3)
            Circuit.parse('RY1(0.5π) NOT2[1]', 3)
        """
        if not isinstance(text, str):
            raise wrong_argument("text", 'a circuit in the notation, such as "H1 NOT2[1]"', text)
        require_number("nbit", nbit, 1, whole=True)
        members = () if gates is None else gate_set_members(gates)
        own = [member for member in members if not isinstance(member, str)]
        names = [member for member in members if isinstance(member, str)]
        if names:
            read_gate_set(names, own)  # what a name can stand for is known anyway, but a wrong one is refused
        known = kinds_by_text([*own, *further_types_in(text, own)])
        circuit = cls(*notation.read_gates(text, nbit, known))
        _note_false_inverses(circuit, known)
        return circuit

    def __str__(self) -> str:
        commas = self.nbit > ONE_DIGIT_QUBITS
        gates = " ".join(gate.write(commas=commas) for gate in self.gates) or notation.EMPTY
        return gates if self.placement is None else f"{write_placement(self.placement)} {gates}"

    def __repr__(self) -> str:
        return f"Circuit.parse({str(self)!r}, {self.nbit})"

    def __len__(self) -> int:
        return len(self.gates)

    def __iter__(self) -> Iterator[Gate]:
        return iter(self.gates)

    @property
    def depth(self) -> int:
        """The number of layers when every gate starts as soon as its qubits are free."""
        reached = [0] * self.nbit
        for gate in self.gates:
            layer = 1 + max(reached[wire] for wire in gate.wires)
            for wire in gate.wires:
                reached[wire] = layer
        return max(reached)

    @property
    def counts(self) -> dict[str, int]:
        """How many gates there are of each name."""
        return dict(Counter(gate.name for gate in self.gates))

    def unitary(self, context: Hashable = None) -> Matrix:
        """Compute the circuit's matrix.

        Args:
            context: What its oracle gates read.

        Returns:
            A complex array of shape (2^nbit, 2^nbit), with the first qubit most significant.

        Example:
            >>> Circuit.parse("X1", 2).unitary()[:, 0].real.tolist()
            [0.0, 0.0, 1.0, 0.0]
        """
        return self.applied_to(np.eye(1 << self.nbit), context)

    def applied_to(self, states: np.ndarray, context: Hashable = None) -> Matrix:
        """Apply the circuit to states.

        Args:
            states: One state of shape (2^nbit,), or several as the columns of an array. It is not changed.
            context: What its oracle gates read.

        Returns:
            The states afterwards, in the same shape.
        """
        # An axis for each qubit, and a last one for the states.
        amplitudes = states.astype(complex, order="C").reshape((2,) * self.nbit + (-1,))
        for gate in self.gates:
            wires_first = np.moveaxis(amplitudes, gate.wires, range(len(gate.wires)))
            active = wires_first[(1,) * len(gate.controls)]  # a view of where every control is 1
            columns = active.reshape(1 << len(gate.qubits), -1)
            active[...] = (gate.matrix(context) @ columns).reshape(active.shape)
        return amplitudes.reshape(states.shape)

    def invert(self) -> Circuit:
        """Make the circuit that undoes this one.

        Returns:
            The inverses of the gates in reverse order, without a placement.

        Raises:
            InputError: If a custom gate has no rule for its inverse.

        Example:
            >>> print(Circuit.parse("T1 RY2(1/2)").invert())
            RY2(-0.5π) Ti1
        """
        inverses = []
        for gate in reversed(self.gates):
            inverse = gate.invert()
            if inverse is None:
                raise InputError(f"{gate.name} has no invert rule")
            inverses.append(inverse)
        return Circuit(self.nbit, tuple(inverses))

    def merge(self, *, into: Container[GateKind] | None = None) -> Circuit:
        """Drop trivial gates and merge the rest, also across gates that commute with them.

        Args:
            into: The only kinds of gate that a merge may produce. By default, any.

        Returns:
            A circuit with the same unitary up to a global phase, without a placement.

        Example:
            >>> print(Circuit.parse("T1 NOT2[1] T1 H2 H2").merge())
            S1 NOT2[1]
        """
        kept: list[Gate] = []
        for gate in self.gates:
            if not gate.is_trivial() and not _absorb(kept, gate, into):
                kept.append(gate)
        merged = Circuit(self.nbit, tuple(kept))
        return merged.merge(into=into) if len(merged) < len(self) else merged

    def simplify(self, tolerance: float = 1e-9) -> Circuit:
        """Merge, and put each angle that is close to a simple fraction of π onto it.

        Args:
            tolerance: How far an angle may move, in radians.

        Returns:
            A circuit with its angles in their usual range, without a placement.

        Example:
            >>> print(Circuit.parse("RX1(2.2501)").simplify(tolerance=1e-3))
            RX1(0.25π)
        """
        require_tolerance(tolerance)
        simplified = tuple(gate.simplify(tolerance) for gate in self.merge())
        return Circuit(self.nbit, simplified).merge()

    def draw(self, width: int = 100) -> str:
        """Draw the circuit as text.

        Args:
            width: The number of columns at which the drawing is folded.

        Returns:
            The lines of the drawing.

        Example:
            >>> print(Circuit.parse("H1 NOT2[1]").draw())
            q1 ─H─●─
                  │
            q2 ───⊕─
        """
        require_count("width", width, 0)
        return drawing.draw(self.gates, self.nbit, width)

    @property
    def latex(self) -> str:
        """A LaTeX document that draws the circuit with quantikz."""
        return latex.document(self.gates, self.nbit)

    @property
    def qasm(self) -> str:
        """OpenQASM 2, equal up to a global phase. An oracle is an opaque gate."""
        program = qasm.program(self.gates, self.nbit)
        return program if self.placement is None else program + as_comment(str(self))

    def to_qiskit(self, context: Hashable = None) -> QuantumCircuit:
        """Convert the circuit to Qiskit's, qubit for qubit and with its global phase.

        Qiskit takes the first qubit as the least significant, so its matrix is `unitary()` with the qubits reversed.

        Args:
            context: What its oracle gates read. Without one, they are opaque.

        Returns:
            A `QuantumCircuit` of `nbit` qubits.

        Example:
            >>> [step.name for step in Circuit.parse("H1 NOT2[1]").to_qiskit().data]
            ['h', 'cx']
        """
        from qga.circuit.qiskit_export import to_qiskit

        return to_qiskit(self.gates, self.nbit, context)


def _note_false_inverses(circuit: Circuit, known: Mapping[str, GateKind]) -> None:
    """A custom gate may have the very name that another's inverse is written with."""
    for kind in known.values():
        adjoint = kind.adjoint
        if adjoint is None or known[adjoint.text] is adjoint:
            continue
        namesake = next((gate for gate in circuit if gate.kind is known[adjoint.text]), None)
        if namesake is None:
            continue
        is_comparable = namesake.kind.arity == adjoint.arity and not namesake.kind.is_oracle
        if not is_comparable or not np.allclose(namesake.matrix(), adjoint.matrix((), adjoint.arity)):
            message = f"read {adjoint.text} as the gate of that name, which is not the inverse of {kind.text}"
            warnings.warn(message, Note, stacklevel=3)


def _absorb(kept: list[Gate], gate: Gate, into: Container[GateKind] | None) -> bool:
    """Merge `gate` into the latest of `kept` that it can reach by commuting."""
    for index in reversed(range(len(kept))):
        merged = kept[index].merge(gate)
        if merged is not None and (into is None or all(product.kind in into for product in merged)):
            kept[index : index + 1] = merged
            return True
        if not kept[index].commutes_with(gate):
            break
    return False
