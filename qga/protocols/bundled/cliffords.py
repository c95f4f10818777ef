"""Random Clifford gates on one or two qubits, as calls of native operations."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, random_clifford

from qga.physics.engine.native import rotation_calls
from qga.pulse.ir import Block, Call

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@dataclass(frozen=True, eq=False)
class CliffordElement:
    """`matrix` has virtual qubit 0 as its most significant bit."""

    matrix: np.ndarray
    block: Block


def _element(circuit: QuantumCircuit) -> CliffordElement:
    pending, calls = [np.eye(2)] * circuit.num_qubits, []
    for step in circuit.decompose("swap").data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if len(qubits) == 1:
            pending[qubits[0]] = step.matrix @ pending[qubits[0]]
            continue
        control, target = qubits
        calls += [*rotation_calls(pending[control], control), *rotation_calls(_HADAMARD @ pending[target], target)]
        calls.append(Call("cz", (0, 1)))
        pending[control], pending[target] = np.eye(2), _HADAMARD
    calls += [call for qubit, matrix in enumerate(pending) for call in rotation_calls(matrix, qubit)]
    return CliffordElement(Operator(circuit).reverse_qargs().data, Block(tuple(calls)))


def element_of(matrix: np.ndarray) -> CliffordElement:
    return _element(Clifford.from_operator(Operator(matrix).reverse_qargs()).to_circuit())


@cache
def one_qubit_group() -> list[CliffordElement]:
    rng = np.random.default_rng(0)
    found: dict[bytes, Clifford] = {}
    while len(found) < 24:
        clifford = random_clifford(1, seed=rng)
        found[clifford.tableau.tobytes()] = clifford
    return [_element(found[key].to_circuit()) for key in sorted(found)]


def random_element(nbit: int, rng: np.random.Generator) -> CliffordElement:
    return one_qubit_group()[rng.integers(24)] if nbit == 1 else _element(random_clifford(nbit, seed=rng).to_circuit())
