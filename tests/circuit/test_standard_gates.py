import numpy as np
import pytest
from qiskit import qasm2
from qiskit.circuit.library import get_standard_gate_name_mapping

from qga import Circuit, Gate, matrix_gate
from qga.circuit import kinds
from qga.circuit.hardware import standard_type
from qga.circuit.qiskit_order import matrix_of
from qga.circuit.standard_gates import STANDARD_GATES, standard_gate

from references import distance_up_to_phase


@pytest.mark.parametrize("standard", STANDARD_GATES, ids=lambda standard: f"{standard.name}-{standard.controls}")
def test_each_name_stands_for_the_same_matrix(standard):
    kind = kinds.BUILT_IN.get(standard.name) or standard_type(standard.name).kinds[0]
    assert standard_gate(kind, standard.controls) is standard
    wires = tuple(range(standard.controls + kind.arity))
    # ROT(a, b, c) is u(b, c, a), so equal angles need no reordering.
    angles = (0.7,) * kind.parameters
    circuit = Circuit(len(wires), Gate(kind, wires[standard.controls :], angles, wires[: standard.controls]))
    if standard.qiskit:
        theirs = get_standard_gate_name_mapping()[standard.qiskit].base_class(*angles)
        assert distance_up_to_phase(matrix_of(theirs), circuit.unitary()) < 1e-9
    if standard.qasm:
        assert circuit.qasm.splitlines()[-1].startswith(standard.qasm)
        assert distance_up_to_phase(matrix_of(qasm2.loads(circuit.qasm, strict=True)), circuit.unitary()) < 1e-9


def test_a_users_gate_is_not_taken_for_its_namesake():
    (kind,) = matrix_gate("SX", np.diag([1, 1j])).kinds
    assert standard_gate(kind) is None
