"""Qiskit's standard gates as our gates, within a gate set and its pairs. Importing this module imports Qiskit."""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, permutations, product
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Operation
from qiskit.circuit.library import CXGate, CZGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitBasisDecomposer, TwoQubitWeylDecomposition
from qiskit.transpiler import CouplingMap

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Angles, Gate, Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.hardware import Pairs, is_coupled
from qga.circuit.one_qubit import TOLERANCE, OneQubitSynthesis, alike, euler_angles_up_to_phase
from qga.circuit.qiskit_order import matrix_of, wires_of
from qga.formats.qiskit.unrolling import IDLE

MAX_MATRIX_QUBITS = 6


class DoesNotFitError(Exception):
    """The gates or the pairs cannot express a part of the circuit."""


class _OneQubitMatrix(NamedTuple):
    qubit: int
    matrix: Matrix


def coupling_map(nbit: int, pairs: Pairs | None) -> CouplingMap:
    """The pairs as Qiskit's graph, in both directions."""
    graph = CouplingMap()
    for qubit in range(nbit):
        graph.add_physical_qubit(qubit)
    for pair in permutations(range(nbit), 2):
        if pairs is None or frozenset(pair) in pairs:
            graph.add_edge(*pair)
    return graph


class Rewriter:
    """Keeps each gate that the set holds, and takes the others apart into CNOTs and one-qubit matrices.

    Args:
        nbit: The number of qubits.
        gate_types: The gate set. Its oracles are not used.
        pairs: The qubits that may share a gate, or None for all.
    """

    def __init__(self, nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None) -> None:
        self._nbit = nbit
        self._pairs = pairs
        self._graph = coupling_map(nbit, pairs)
        # Each kind with each number of controls that it may have.
        self._forms = [
            (kind, controls)
            for gate_type in gate_types
            for kind in gate_type.kinds
            if not kind.is_oracle
            for controls in gate_type.controls.counts(nbit - kind.arity)
        ]
        self._synthesis = OneQubitSynthesis(
            [kind for kind, controls in self._forms if kind.arity == 1 and not controls]
        )
        self._natives: dict[bytes, Gate | None] = {}

    @property
    def has_rotations(self) -> bool:
        """Whether the set has a one-qubit gate of one angle."""
        return bool(self._synthesis.rotations)

    def rewrite(self, circuit: QuantumCircuit) -> Circuit:
        """The same unitary, up to a global phase.

        Raises:
            DoesNotFitError: If the gates cannot express it.
            QiskitError: If the pairs do not connect its qubits.
        """
        gates: list[Gate] = []
        # The one-qubit matrices on each qubit since its last wider gate.
        runs: list[list[Matrix]] = [[] for _ in range(self._nbit)]

        def end_runs(qubits: Sequence[int]) -> None:
            for qubit in qubits:
                steps = self._synthesis.of_run(runs[qubit])
                if steps is None:
                    raise DoesNotFitError
                gates.extend(Gate(kind, (qubit,), angles) for kind, angles in steps)
                runs[qubit].clear()

        for piece in self._pieces(circuit, range(self._nbit)):
            if isinstance(piece, Gate):
                end_runs(piece.wires)
                gates.append(piece)
            else:
                runs[piece.qubit].append(piece.matrix)
        end_runs(range(self._nbit))
        return Circuit(self._nbit, tuple(gates))

    def _pieces(self, circuit: QuantumCircuit, wires: Sequence[int]) -> Iterator[Gate | _OneQubitMatrix]:
        for step in circuit.data:
            if step.qubits and not isinstance(step.operation, IDLE):
                yield from self._split(step.operation, [wires[index] for index in wires_of(circuit, step)])

    def _split(self, operation: Operation, wires: Sequence[int]) -> Iterator[Gate | _OneQubitMatrix]:
        if len(wires) == 1:
            yield _OneQubitMatrix(wires[0], matrix_of(operation))
            return
        native = self._native(operation)
        gate = _moved(native, wires) if native else None
        is_cnot = isinstance(operation, CXGate) and operation.ctrl_state == 1
        if gate and is_coupled(gate, self._pairs):
            yield gate
        elif not is_cnot:
            yield from self._pieces(_definition(operation), wires)
        elif self._pairs is None or frozenset(wires) in self._pairs:
            yield from self._pieces(self._cnot, wires)
        else:
            for link in self._bridge(*wires):
                yield from self._split(operation, link)

    def _bridge(self, control: int, target: int) -> list[tuple[int, int]]:
        """A distant CNOT as CNOTs of neighbours: add the whole path to the target, then its inner qubits again."""
        links = list(pairwise(self._graph.shortest_undirected_path(control, target)))
        return [*links, *reversed(links[:-1]), *links[1:], *reversed(links[1:-1])]

    def _native(self, operation: Operation) -> Gate | None:
        """One gate of the set that equals `operation`, on qubits counted as its own."""
        width = operation.num_qubits
        if width > MAX_MATRIX_QUBITS or all(kind.arity + controls != width for kind, controls in self._forms):
            return None
        matrix = matrix_of(operation)
        key = matrix.tobytes()
        if key not in self._natives:
            own_angles = [angle for angle in getattr(operation, "params", ()) if isinstance(angle, float | int)]
            # Where all controls are 1, a controlled gate has its phase or its one-qubit matrix.
            likely_angles = [*own_angles[:1], cmath.phase(matrix[-1, -1])]
            trials = self._trials(width, likely_angles, euler_angles_up_to_phase(matrix[-2:, -2:]))
            self._natives[key] = next((gate for gate, made in trials if alike(made, matrix)), None)
        return self._natives[key]

    def _trials(self, width: int, angles: Sequence[float], euler: Angles) -> Iterator[tuple[Gate, Matrix]]:
        """The set's gates on `width` qubits in every arrangement, with their matrices.

        A gate of one angle is tried at each of `angles`, and one of three at `euler`.
        """
        angles_by_count: dict[int, list[Angles]] = {0: [()], 1: [(float(angle),) for angle in angles], 3: [euler]}
        for kind, controls in self._forms:
            if kind.arity + controls != width:
                continue
            arrangements = list(permutations(range(width), kind.arity))[::-1]
            for qubits, values in product(arrangements, angles_by_count.get(kind.parameters, ())):
                others = tuple(set(range(width)) - set(qubits))
                gate = Gate(kind, qubits, values, controls=others)
                yield gate, Circuit(width, (gate,)).unitary()

    @cached_property
    def _cnot(self) -> QuantumCircuit:
        """A CNOT made of the set's two-qubit gate."""
        if self._native(CZGate()):
            circuit = QuantumCircuit(2)
            circuit.h(1)
            circuit.cz(0, 1)
            circuit.h(1)
            return circuit
        for gate, matrix in self._trials(2, (math.pi, math.pi / 2), (0, math.pi, 0)):
            # Qiskit's decomposition is exact for gates with the Weyl coordinates (π/4, b, 0).
            weyl = TwoQubitWeylDecomposition(matrix)
            if abs(weyl.a - math.pi / 4) + abs(weyl.c) < TOLERANCE:
                entangler = UnitaryGate(Operator(matrix).reverse_qargs())
                self._natives[matrix_of(entangler).tobytes()] = gate
                return TwoQubitBasisDecomposer(entangler)(Operator(CXGate()).data, approximate=False)
        raise DoesNotFitError


def _definition(operation: Operation) -> QuantumCircuit:
    definition = getattr(operation, "definition", None)
    if definition is not None:
        return definition
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    return transpile(alone, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)


def _moved(gate: Gate, wires: Sequence[int]) -> Gate:
    qubits = tuple(wires[index] for index in gate.qubits)
    controls = tuple(wires[index] for index in gate.controls)
    return Gate(gate.kind, qubits, gate.angles, controls)
