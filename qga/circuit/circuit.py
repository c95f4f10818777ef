"""A circuit: gates in the order they act."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Container, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qga.circuit import drawing, latex, notation, qasm
from qga.circuit.gate import Gate, GateKind, Matrix, require_tolerance
from qga.circuit.gate_types import GateSet, gate_set_members, kinds_by_text
from qga.circuit.hardware import further_types_in, read_gate_set
from qga.circuit.placement import Placement, as_comment, write_placement
from qga.support.errors import InputError, Note, as_list, require_count, require_number, wrong_argument

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class Circuit:
    """An immutable circuit. Qubit 0 is the most significant bit, and `str` gives the notation.

    With a `placement`, a device plays it gate for gate on those qubits, and does not compile it.
    """

    nbit: int
    gates: tuple[Gate, ...] = ()
    placement: Placement | None = None

    def __post_init__(self) -> None:
        require_count("nbit", self.nbit)
        given = [self.gates] if isinstance(self.gates, Gate) else self.gates
        object.__setattr__(self, "nbit", int(self.nbit))
        object.__setattr__(self, "gates", tuple(as_list("gates", given, "a list of Gates; Circuit.parse reads text")))
        for gate in self.gates:
            if not isinstance(gate, Gate):
                raise wrong_argument("each of gates", "a Gate", gate)
            if min(gate.wires) < 0 or max(gate.wires) >= self.nbit:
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
        """
        if not isinstance(text, str):
            raise wrong_argument("text", 'a circuit in the notation, such as "H1 NOT2[1]"', text)
        require_number("nbit", nbit, 1, whole=True)
        members = () if gates is None else gate_set_members(gates)
        own = [member for member in members if not isinstance(member, str)]
        if names := [member for member in members if isinstance(member, str)]:
            read_gate_set(names, own)  # what a name can stand for is known anyway, but a wrong one is refused
        known = kinds_by_text([*own, *further_types_in(text, own)])
        circuit = cls(*notation.read_gates(text, nbit, known))
        _note_false_inverses(circuit, known)
        return circuit

    def __str__(self) -> str:
        gates = " ".join(gate.write(commas=self.nbit > 9) for gate in self.gates) or notation.EMPTY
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
        """The circuit's matrix. An oracle gate reads `context`."""
        return self.applied_to(np.eye(1 << self.nbit), context)

    def applied_to(self, states: np.ndarray, context: Hashable = None) -> Matrix:
        """What it makes of each column."""
        columns = states.astype(complex, order="C").reshape((2,) * self.nbit + (-1,))
        for gate in self.gates:
            leading = np.moveaxis(columns, gate.wires, range(len(gate.wires)))
            active = leading[(1,) * len(gate.controls)]
            active[...] = (gate.matrix(context) @ active.reshape(1 << len(gate.qubits), -1)).reshape(active.shape)
        return columns.reshape(states.shape)

    def invert(self) -> Circuit:
        """The circuit that undoes this one."""
        inverses = []
        for gate in reversed(self.gates):
            if (inverse := gate.invert()) is None:
                raise InputError(f"{gate.name} has no invert rule")
            inverses.append(inverse)
        return Circuit(self.nbit, tuple(inverses))

    def merge(self, *, into: Container[GateKind] | None = None) -> Circuit:
        """Drop trivial gates and merge the rest, also across gates that commute with them.

        `into` limits the kinds that a merge may produce. The unitary stays, up to a global phase.
        """
        kept: list[Gate] = []
        for gate in self.gates:
            if not gate.is_trivial() and not _absorb(kept, gate, into):
                kept.append(gate)
        merged = Circuit(self.nbit, tuple(kept))
        return merged.merge(into=into) if len(merged) < len(self) else merged

    def simplify(self, tolerance: float = 1e-9) -> Circuit:
        """Merge, then put angles that are within `tolerance` of a simple fraction of π onto it."""
        require_tolerance(tolerance)
        return Circuit(self.nbit, tuple(gate.simplify(tolerance) for gate in self.merge())).merge()

    def draw(self, width: int = 100) -> str:
        """A text drawing, folded to `width` columns."""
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
        """The circuit in Qiskit, qubit for qubit. An oracle is bound to `context`, or opaque without one."""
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
