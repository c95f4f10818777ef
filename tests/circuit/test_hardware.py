import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qga.circuit.circuit import Circuit
from qga.circuit.custom import matrix_gate, oracle_gate
from qga.circuit.gate import Gate
from qga.circuit.gate_types import CNOT, RY, SU2, Controls, CPhase, Fixed
from qga.circuit.hardware import GATE_NAMES, is_coupled, read_coupling, read_gate_set
from qga.support.errors import InputError

QISKIT = get_standard_gate_name_mapping()
ORACLE = oracle_gate("Oracle", lambda state, _: state)


def test_the_usual_sets():
    assert read_gate_set("cx+u3") == read_gate_set(" U, CNOT cx") == (SU2, CNOT)
    assert read_gate_set("Clifford+T") != read_gate_set("clifford")
    assert read_gate_set("clifford+t") == (Fixed.with_gates("H", "X", "Y", "Z", "S", "Si", "T", "Ti"), CNOT)
    assert read_gate_set("tdg,cx,h") == (Fixed.with_gates("H", "Ti"), CNOT)
    assert read_gate_set("cphase") == (CPhase,)


@pytest.mark.parametrize("name", sorted(set(GATE_NAMES) & set(QISKIT) - {"u", "u3"}))
def test_an_openqasm_name_means_qiskits_gate(name):
    (gate_type,) = read_gate_set(name)
    (kind,), (controls,) = gate_type.kinds, gate_type.controls.counts(3)
    angles, wires = (0.7,) * kind.parameters, tuple(range(controls + kind.arity))
    ours = Circuit(len(wires), (Gate(kind, wires[controls:], angles, wires[:controls]),))
    assert np.allclose(ours.unitary(), Operator(QISKIT[name].base_class(*angles)).reverse_qargs().data)


def test_all_names_go_together_and_are_made_once():
    types = read_gate_set(",".join(GATE_NAMES))
    assert len({gate_type.name for gate_type in types}) == len(types)
    assert read_gate_set("sxdg")[0].kinds[0] is read_gate_set("SXi")[0].kinds[0]


def test_a_problems_own_gates():
    own = matrix_gate("iSwap", np.diag([1, 1j, 1j, 1])[[0, 2, 1, 3]])
    assert read_gate_set("ISWAP ry", (ORACLE, own, RY.with_controls(Controls.ANY))) == (RY, own, ORACLE)
    assert read_gate_set("oracle", (ORACLE, own)) == (ORACLE,)
    with pytest.raises(InputError, match="two different gate types are called 'CP'"):
        read_gate_set("cp,cu1", (matrix_gate("CP", np.diag([1, 1j])),))


@pytest.mark.parametrize(("text", "message"), [("cliford+t", "did you mean 'clifford'"), (" ,", "is empty")])
def test_bad_gate_sets(text, message):
    with pytest.raises(InputError, match=message):
        read_gate_set(text)


@pytest.mark.parametrize(
    ("text", "nbit", "expected"),
    [
        ("all", 4, None),
        ("ring", 3, None),
        ("ring", 1, None),
        ("2-1", 2, None),
        ("\ufeff1 – 2;\r\n2−3\r\n", 3, [(0, 1), (1, 2)]),
        ("Line", 3, [(0, 1), (1, 2)]),
        ("ring", 4, [(0, 1), (1, 2), (2, 3), (0, 3)]),
        ("star", 4, [(0, 1), (0, 2), (0, 3)]),
        ("1-2, 2-1, 4 - 2", 4, [(0, 1), (1, 3)]),
    ],
)
def test_couplings(text, nbit, expected):
    assert read_coupling(text, nbit) == (expected and set(map(frozenset, expected)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lines", "did you mean 'line'"),
        ("", "or pairs like"),
        ("0-1", "count from 1 to 3"),
        ("2-2", "itself"),
        ("1-2-3", "not a pair"),
    ],
)
def test_bad_couplings(text, message):
    with pytest.raises(InputError, match=message):
        read_coupling(text, 3)


def test_a_gate_set_pasted_from_a_file():
    assert read_gate_set("\ufeffrz; sx;\u00a0cz\r\n") == read_gate_set("rz,sx,cz")


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"012-,;+ ²\x1b", "1-2", "9" * 30, "cx", "T", "clifford", "ring"]), max_size=6))
def test_any_text_is_read_or_refused_in_one_line(pieces):
    text = "".join(pieces)
    try:
        assert read_gate_set(text)
    except InputError as error:
        assert str(error).isprintable()
    try:
        assert all(len(pair) == 2 and pair <= {0, 1, 2} for pair in read_coupling(text, 3) or ())
    except InputError as error:
        assert str(error).isprintable()


def test_every_two_wires_must_be_a_pair():
    gates = Circuit.parse("H3 NOT1[2] Oracle SWAP13 NOT2[13]", 3, gates=[ORACLE])
    assert [is_coupled(gate, read_coupling("line", 3)) for gate in gates] == [True, True, True, False, False]
    assert all(is_coupled(gate, None) for gate in gates)
