"""Random Clifford gates on one or two qubits, as calls of native operations."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, random_clifford

from qga.circuit.qiskit_order import matrix_of, wires_of
from qga.physics.engine.native import rotation_calls
from qga.pulse.ir import Block, Call

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_ONE_QUBIT_CLIFFORDS = 24


@dataclass(frozen=True, eq=False)
class CliffordElement:
    """A Clifford gate, and the calls that play it. Virtual qubit 0 is the matrix's top bit."""

    matrix: np.ndarray
    block: Block


def _element(circuit: QuantumCircuit) -> CliffordElement:
    # Each qubit's gates since its last CZ, which are played as one rotation.
    pending = [np.eye(2)] * circuit.num_qubits
    calls: list[Call] = []
    for step in circuit.decompose("swap").data:
        qubits = wires_of(circuit, step)
        if len(qubits) == 1:
            pending[qubits[0]] = step.matrix @ pending[qubits[0]]
            continue
        # A CNOT is a CZ between two Hadamards on its target.
        control, target = qubits
        calls += rotation_calls(pending[control], control)
        calls += rotation_calls(_HADAMARD @ pending[target], target)
        calls.append(Call("cz", (0, 1)))
        pending[control] = np.eye(2)
        pending[target] = _HADAMARD
    for qubit, matrix in enumerate(pending):
        calls += rotation_calls(matrix, qubit)
    return CliffordElement(matrix_of(circuit), Block(tuple(calls)))


def element_of(matrix: np.ndarray) -> CliffordElement:
    """The Clifford gate that has this matrix, up to a phase."""
    return _element(Clifford.from_operator(Operator(matrix).reverse_qargs()).to_circuit())


@cache
def one_qubit_group() -> list[CliffordElement]:
    """Every Clifford gate on one qubit, always in the same order."""
    rng = np.random.default_rng(0)
    found: dict[bytes, Clifford] = {}
    while len(found) < _ONE_QUBIT_CLIFFORDS:
        clifford = random_clifford(1, seed=rng)
        found[clifford.tableau.tobytes()] = clifford
    return [_element(found[key].to_circuit()) for key in sorted(found)]


def random_element(nbit: int, rng: np.random.Generator) -> CliffordElement:
    """A Clifford gate on `nbit` qubits, drawn uniformly."""
    if nbit == 1:
        return one_qubit_group()[rng.integers(_ONE_QUBIT_CLIFFORDS)]
    return _element(random_clifford(nbit, seed=rng).to_circuit())
