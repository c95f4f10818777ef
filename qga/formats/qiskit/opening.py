"""Any Qiskit object as a circuit whose names can be trusted. Importing this module imports Qiskit.

Qiskit's compiler goes by names, so it would take a sub-circuit called "swap" for a SWAP. Here a gate is told by its
type, its matrix and its definition, as `Operator` tells it. Every Qiskit object comes in this way.
"""

import math
import warnings
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    InverseModifier,
    Operation,
    ParameterExpression,
    PowerModifier,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import synth_permutation_basic
from scipy.sparse import SparseEfficiencyWarning

from qga.circuit.qiskit_order import wires_of
from qga.formats.qiskit.unrolling import IDLE, Unroller, as_quantum_circuit, empty_like, number
from qga.support.errors import InputError, Note

_STANDARD_NAMES = {
    gate.base_class: name for name, gate in library.get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
# Qiskit compiles these better than their definitions, by borrowing idle qubits in whatever state they are.
_MULTI_CONTROLLED_X = (library.MCXGate, library.C3XGate, library.C4XGate)
# Qiskit knows shorter circuits for these than their definitions, by these names.
_ADDER_NAMES = {library.FullAdderGate: "FullAdder", library.ModularAdderGate: "ModularAdder"}
_MAX_MATRIX_QUBITS = 10
_MAX_CHECKED_CONTROLLED_QUBITS = 6
# A higher power of a gate on few qubits is shorter as one matrix.
_MAX_REPEATS = 64
_FEW_QUBITS = 3
_ROUNDING = 1e-20  # as 1 − |Tr U†V|/N, so about 1e-10 in an entry


class Composite(Gate):
    """A gate whose definition is open already. It stays whole, since a gate set may hold it as one gate."""

    def __init__(self, index: int, definition: QuantumCircuit, angles: list[float]) -> None:
        super().__init__(f"composite_{index}", definition.num_qubits, angles)
        self.definition = definition


def standard_circuit(source: Any, *, product_formulas: bool = False, timed: bool = True) -> QuantumCircuit:
    """What a Qiskit object does, global phase included, in operations that are what their names say.

    Args:
        source: A circuit, a gate or other operation, a `Clifford`, a `Pauli` or an `Operator`.
        product_formulas: Whether a `PauliEvolutionGate` stands for its product formula, with a note that gives the
            error. Otherwise it stands for its exact matrix.
        timed: Whether a box that has a duration stays a box.

    Returns:
        A circuit on the same bits. Its gates are Qiskit's standard ones, `MCXGate`, two adders, `UnitaryGate` and
        `Composite`. Loops, switches and sub-circuits are written out.
    """
    circuit = as_quantum_circuit(source)
    try:
        opened = _Opener(product_formulas, timed).circuit(circuit)
    except RecursionError:
        raise InputError("the circuit is nested too deeply") from None
    except QiskitError as error:
        raise InputError(f"Qiskit cannot take the circuit apart: {error.message}") from None
    if _is_rearranged(circuit):
        message = "the circuit is taken on its physical qubits, as `Operator` takes it: its layout is not undone"
        warnings.warn(message, Note, stacklevel=2)
    return opened


def distance(first: np.ndarray, second: np.ndarray) -> float:
    """1 − |Tr U†V|/N of two unitaries, or 1 − |⟨u|v⟩| of two states, precise even far below 1e-16."""
    phase = np.exp(1j * np.angle(np.vdot(second, first)))
    return float(np.linalg.norm(first - phase * second) ** 2 / (2 * np.linalg.norm(first) ** 2))


def _is_rearranged(circuit: QuantumCircuit) -> bool:
    if circuit.layout is None:
        return False
    orders = (circuit.layout.initial_index_layout(), circuit.layout.routing_permutation())
    return any(list(order) != sorted(order) for order in orders)


class _Opener:
    def __init__(self, product_formulas: bool, timed: bool) -> None:
        self._product_formulas = product_formulas
        self._unroller = Unroller(self._gate, timed=timed)
        # By id: the gate, which keeps that id taken, what it became, and the operations that this counted as.
        self._done: dict[int, tuple[Operation, QuantumCircuit, int]] = {}

    def circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        opened = self._unroller.unrolled(circuit)
        opened.global_phase = number(opened.global_phase)
        return opened

    def _gate(self, gate: Operation) -> QuantumCircuit | None:
        """The circuit to put in the gate's place, or None if it can stay."""
        kind = getattr(gate, "base_class", type(gate))
        if kind is Composite or (kind is library.UnitaryGate and gate.name == "unitary" and gate.num_qubits):
            return None
        if kind in _ADDER_NAMES and gate.name == _ADDER_NAMES[kind]:
            return None
        if kind is library.GlobalPhaseGate:
            return QuantumCircuit(global_phase=_angles(gate)[0])
        if kind in _MULTI_CONTROLLED_X and _is_closed(gate):
            return None if gate.name == "mcx" else as_quantum_circuit(library.MCXGate(gate.num_ctrl_qubits))
        if kind in _STANDARD_NAMES and _is_closed(gate):
            angles = _angles(gate)
            is_plain = gate.name == _STANDARD_NAMES[kind] and all(type(angle) is float for angle in gate.params)
            return None if is_plain else as_quantum_circuit(kind(*angles))
        if id(gate) in self._done:
            self._unroller.spend(self._done[id(gate)][2])
        else:
            before = self._unroller.count
            opened = self._grouped(gate, self._contents(gate))
            self._done[id(gate)] = gate, opened, self._unroller.count - before
        return self._done[id(gate)][1]

    def _grouped(self, gate: Operation, contents: QuantumCircuit) -> QuantumCircuit:
        if len(contents.data) < 2 or not all(isinstance(step.operation, Gate) for step in contents.data):
            return contents
        angles = [value for value in getattr(gate, "params", ())[:1] if isinstance(value, float)]
        return as_quantum_circuit(Composite(len(self._done), contents, angles))

    def _contents(self, gate: Operation) -> QuantumCircuit:
        for value in getattr(gate, "params", ()):
            if isinstance(value, ParameterExpression):
                number(value)
        if isinstance(gate, AnnotatedOperation):
            contents = self.circuit(as_quantum_circuit(gate.base_op))
            for modifier in gate.modifiers:
                contents = self.circuit(self._modified(contents, modifier))
            return contents
        definition = _definition(gate)
        if definition is None:
            return _of_matrix(_own_matrix(gate), gate.name)
        contents = self.circuit(definition)
        if type(gate) is ControlledGate:
            _check_against_base(gate, contents)
        return self._held_to_matrix(gate, contents)

    def _held_to_matrix(self, gate: Operation, contents: QuantumCircuit) -> QuantumCircuit:
        """Where a gate has both a matrix and a definition, the matrix says what it does."""
        is_evolution = isinstance(gate, library.PauliEvolutionGate)
        if gate.num_qubits > _MAX_MATRIX_QUBITS:
            if is_evolution:
                message = f"a PauliEvolutionGate on {gate.num_qubits} qubits is taken as its product formula"
                warnings.warn(f"{message}; it is too wide to compare with the exact evolution", Note, stacklevel=2)
            return contents
        matrix = _own_matrix(gate)
        if matrix is None:
            return contents
        defined = Operator(_gates_only(contents)).data
        error = distance(matrix, defined)
        if error <= _ROUNDING:
            contents.global_phase += np.angle(np.vdot(defined, matrix))
            return contents
        if is_evolution and self._product_formulas:
            warnings.warn(
                "a PauliEvolutionGate is compiled and judged as its product formula (Trotter steps), "
                f"which approximates the exact evolution with an error of {error:.2g}",
                Note,
                stacklevel=2,
            )
            return contents
        return _of_matrix(matrix, gate.name)

    def _modified(self, contents: QuantumCircuit, modifier: Any) -> QuantumCircuit:
        gates = _gates_only(contents)
        if isinstance(modifier, InverseModifier):
            return gates.inverse()
        if isinstance(modifier, ControlModifier):
            return _controlled(gates, modifier.num_ctrl_qubits, modifier.ctrl_state)
        if not isinstance(modifier, PowerModifier):
            raise InputError(f"the modifier {modifier!r:.60} is unknown")
        power = number(modifier.power)
        if not power.is_integer() or (abs(power) > _MAX_REPEATS and gates.num_qubits <= _FEW_QUBITS):
            if gates.num_qubits > _MAX_MATRIX_QUBITS:
                raise InputError(f"a fractional power needs a matrix, so at most {_MAX_MATRIX_QUBITS} qubits")
            return _of_matrix(Operator(gates).power(modifier.power).data, "power")
        repeats = abs(int(power))
        self._unroller.spend(repeats * len(gates.data))
        factor = gates.inverse() if power < 0 else gates
        repeated = QuantumCircuit(gates.num_qubits, global_phase=repeats * factor.global_phase)
        for step in list(factor.data) * repeats:
            repeated.append(step.operation, wires_of(factor, step), copy=False)
        return repeated


def _is_closed(gate: Gate) -> bool:
    """Whether it has no control that waits for 0."""
    return not isinstance(gate, ControlledGate) or gate.ctrl_state == 2**gate.num_ctrl_qubits - 1


def _angles(gate: Gate) -> list[float]:
    angles = [number(value) for value in gate.params]
    if not all(map(math.isfinite, angles)):
        raise InputError(f"an angle of {gate.name!r} is not a finite number")
    return angles


def _definition(gate: Operation) -> QuantumCircuit | None:
    if isinstance(gate, Clifford):
        return gate.to_circuit()
    if isinstance(gate, library.PermutationGate):
        return synth_permutation_basic(gate.pattern)
    if isinstance(gate, library.UnitaryGate):
        return None
    definition = getattr(gate, "definition", None)
    if definition is None and isinstance(gate, library.WeightedSumGate):
        return _weighted_sum(gate)
    return definition


def _weighted_sum(gate: library.WeightedSumGate) -> QuantumCircuit:
    """Adds in the Fourier basis. Qiskit has only a synthesis that needs spare qubits in 0."""
    circuit = QuantumCircuit(gate.num_qubits)
    total = circuit.qubits[gate.num_state_qubits :]
    fourier = library.QFTGate(len(total))
    circuit.append(fourier, total)
    for control, weight in enumerate(gate.params):
        for place, qubit in enumerate(total):
            circuit.cp(math.tau * number(weight) * 2.0 ** (place - len(total)), control, qubit)
    circuit.append(fourier.inverse(), total)
    return circuit


def _own_matrix(gate: Operation) -> np.ndarray | None:
    try:
        if hasattr(gate, "to_matrix"):
            with warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning):
                return np.asarray(gate.to_matrix(), complex)
    except QiskitError:  # which is how a gate says that it has none
        return None
    return np.asarray(gate, complex) if hasattr(gate, "__array__") else None


def _of_matrix(matrix: np.ndarray | None, name: str) -> QuantumCircuit:
    if matrix is None:
        raise InputError(f"the gate {name!r} is opaque: it has no definition and no matrix")
    if matrix.shape == (1, 1):
        return QuantumCircuit(global_phase=np.angle(matrix[0, 0]))
    try:
        return as_quantum_circuit(library.UnitaryGate(matrix))
    except ValueError:
        raise InputError(f"the matrix of the gate {name!r} is not unitary") from None


def _gates_only(contents: QuantumCircuit) -> QuantumCircuit:
    """The opened contents of a gate, without barriers and with each `Composite` written out."""

    def flattened(gate: Operation) -> QuantumCircuit | None:
        return unroller.unrolled(gate.definition) if isinstance(gate, Composite) else None

    unroller = Unroller(flattened, timed=False)
    flat = unroller.unrolled(contents)
    gates = empty_like(flat)
    for step in flat.data:
        if isinstance(step.operation, Gate):
            gates.append(step, copy=False)
        elif not isinstance(step.operation, IDLE):
            raise InputError(f"a gate must be unitary, but one holds a {step.name!r}")
    return gates


def _controlled(gates: QuantumCircuit, controls: int, state: int) -> QuantumCircuit:
    """The controls come first, and bit k of `state` is what control k waits for."""
    if not controls:
        return gates
    result = QuantumCircuit(controls + gates.num_qubits)
    wires = list(range(controls))
    on_zero = [wire for wire in wires if not state >> wire & 1]
    for wire in on_zero:
        result.x(wire)
    if gates.global_phase:
        phase = library.PhaseGate(gates.global_phase)
        result.append(phase.control(controls - 1, annotated=False) if controls > 1 else phase, wires)
    for step in gates.data:
        targets = [controls + wire for wire in wires_of(gates, step)]
        result.append(step.operation.control(controls, annotated=False), wires + targets)
    for wire in on_zero:
        result.x(wire)
    return result


def _check_against_base(gate: ControlledGate, contents: QuantumCircuit) -> None:
    """`control` itself goes by names, so Qiskit defines a controlled sub-circuit called "x" as a CNOT."""
    base = gate.base_gate
    if base is None or base.base_class in _STANDARD_NAMES or gate.num_qubits > _MAX_CHECKED_CONTROLLED_QUBITS:
        return
    if base.num_qubits + gate.num_ctrl_qubits != gate.num_qubits:
        return
    try:
        meant = Operator(AnnotatedOperation(base, ControlModifier(gate.num_ctrl_qubits, gate.ctrl_state))).data
    except QiskitError:
        return
    error = distance(meant, Operator(_gates_only(contents)).data)
    if error > 1e-9:
        warnings.warn(
            f"Qiskit's definition of {gate.name!r} is used, but it differs from {base.name!r} under a control by an "
            f"error of {error:.2g}; `control(annotated=True)` keeps a gate as it is",
            Note,
            stacklevel=2,
        )
