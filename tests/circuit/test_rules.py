import math

import numpy as np
import pytest
from hypothesis import given, settings

from qga.circuit.circuit import Circuit
from qga.circuit.gate_types import CNOT, RX, RXYZ, Controls, CPhase, Fixed
from qga.support.errors import InputError

from references import circuits, distance_up_to_phase, gates, qiskit_matrix


@given(circuits())
def test_unitary_is_qiskits(circuit):
    np.testing.assert_allclose(circuit.unitary(), qiskit_matrix(circuit), atol=1e-9)


@settings(max_examples=300)
@given(circuits(max_qubits=3))
def test_merge_and_simplify_keep_the_unitary(circuit):
    for changed in (circuit.merge(), circuit.simplify()):
        assert len(changed) <= len(circuit)
        assert distance_up_to_phase(changed.unitary(), circuit.unitary()) < 1e-7


@given(circuits())
def test_invert_undoes(circuit):
    assert distance_up_to_phase(circuit.invert().unitary(), circuit.unitary().conj().T) < 1e-9


@given(gates(3))
def test_swap_qubits_is_conjugation_by_swap(gate):
    swap = Circuit.parse("SWAP13").unitary()
    swapped = Circuit(3, (gate.swap_qubits(0, 2),)).unitary()
    np.testing.assert_allclose(swapped, swap @ Circuit(3, (gate,)).unitary() @ swap, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("RY1(1/4) RY1(1/4)", "RY1(0.5π)"),
        ("P12(1/4) RZ1(1/2) NOT3[1] P21(1/4)", "P12(0.5π) RZ1(0.5π) NOT3[1]"),
        ("RX2(1/4) NOT2[1] RX2(-1/4)", "NOT2[1]"),
        ("RY2(1/4) NOT2[1] RY2(-1/4)", "RY2(0.25π) NOT2[1] RY2(-0.25π)"),
        ("T1 T1 S1 H2 SWAP23 SWAP32 H2", "Z1"),
        ("T1[2] T2[1]", "S1[2]"),
        ("X1 Z1", "Y1"),
        ("X1[2] Z1[2]", "X1[2] Z1[2]"),
        ("RX1(2)", "[Id]"),
        ("RX1[2](2)", "RX1[2](2π)"),
        ("RZ1(2.50000000001) I2", "RZ1(0.5π)"),
        ("ROT1(1/4,0,1/4)", "ROT1(0.5π,0π,0π)"),
    ],
)
def test_simplify(text, expected):
    assert str(Circuit.parse(text, 3).simplify()) == expected


def test_merge_stays_within_the_given_kinds():
    assert len(Circuit.parse("T1 T1").merge(into=Fixed.with_gates("T").kinds)) == 2


def test_simplify_leaves_other_angles():
    assert Circuit.parse("RX1(0.123)").simplify().gates[0].angles == pytest.approx((0.123 * math.pi,))


def test_the_last_narrowing_wins():
    narrowed = Fixed.with_gates("H").with_controls(Controls.ANY).with_gates("T", "Ti").with_controls("ONE")
    assert [kind.name for kind in narrowed.kinds] == ["T", "Ti"]
    assert narrowed.controls is Controls.ONE
    assert RXYZ.with_gates(RX).kinds == RX.kinds
    assert (CNOT.controls, CPhase.controls, RX.controls) == (Controls.ONE, Controls.ANY, Controls.NONE)


def test_narrowing_names_the_mistake():
    with pytest.raises(InputError, match="Fixed has no gate 'ti'; did you mean 'Ti'"):
        Fixed.with_gates("ti")
    with pytest.raises(InputError, match="did you mean 'LEAST1'"):
        RX.with_controls("LEAST")
