"""Users' own targets, under their own constraints. Qiskit's Operator checks every result."""

from pathlib import Path

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator
from scipy.stats import unitary_group

import qga

from references import fourier, grover_error, operator, qasm_matrix, qiskit_matrix, unitary_error

TOFFOLI, FREDKIN = np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]], np.eye(8)[[0, 1, 2, 3, 4, 6, 5, 7]]
CLIFFORD_T = {"h", "x", "y", "z", "s", "sdg", "t", "tdg", "cx"}


def reach(target, bound, **settings):
    result = qga.synthesize(target, until=f"error<=1e-9,{bound}", gen=3000, seed=1, workers=2, **settings)
    assert result.stop == "until"
    return result


def pairs_of(result):
    loaded = qasm2.loads(result.qasm)
    return {frozenset(loaded.find_bit(qubit).index for qubit in step.qubits) for step in loaded if len(step.qubits) > 1}


@pytest.mark.parametrize(
    ("target", "coupling", "count"),
    [
        (TOFFOLI, "all", 6),
        (TOFFOLI, "line", 8),
        (FREDKIN, "all", 7),
        (fourier(3), "line", 8),
        (fourier(4), "all", 18),
        (unitary_group.rvs(8, random_state=7), "all", 15),
    ],
)
def test_cnot_counts(target, coupling, count):
    result = reach(target, f"cx<={count}", coupling=coupling)
    counts = qasm2.loads(result.qasm).count_ops()
    assert set(counts) == {"u3", "cx"}
    assert counts["cx"] <= count
    assert unitary_error(qasm_matrix(result.qasm), target) < 1e-11
    assert coupling == "all" or {0, 2} not in pairs_of(result)
    np.testing.assert_allclose(
        qiskit_matrix(result.best.circuit), np.exp(1j * result.best.global_phase) * target, atol=1e-5
    )


@pytest.mark.parametrize(("block", "count"), [([[0, 1], [1, 0]], 7), (np.array([[1, 1], [1, -1]]) / 2**0.5, 9)])
def test_t_counts(block, count):
    target = np.eye(8, dtype=complex)
    target[6:, 6:] = block
    result = reach(target, f"t<={count}", gates="clifford+t")
    counts = qasm2.loads(result.qasm).count_ops()
    assert set(counts) <= CLIFFORD_T
    assert counts.get("t", 0) + counts.get("tdg", 0) <= count
    assert unitary_error(qasm_matrix(result.qasm), target) < 1e-12


def test_free_phases_save_t_gates():
    result = reach(np.ma.array(np.zeros((8, 8)), mask=TOFFOLI), "t<=4", gates="clifford+t")
    np.testing.assert_allclose(abs(qasm_matrix(result.qasm)), TOFFOLI, atol=1e-9)


@pytest.mark.parametrize(("name", "count", "indices"), [("ghz:7", 6, [0, 127]), ("w:4", 6, [1, 2, 4, 8])])
def test_states(name, count, indices):
    state = qasm_matrix(reach(name, f"cx<={count}", state=True).qasm)[:, 0]
    assert abs(state[indices].sum()) / len(indices) ** 0.5 == pytest.approx(1, abs=1e-11)


def test_another_gate_set_on_a_star():
    target = unitary_group.rvs(8, random_state=2)[0]
    result = reach(target, "cx<=5", state=True, gates="rz,sx,cz", coupling="star")
    assert set(qasm2.loads(result.qasm).count_ops()) <= {"rz", "sx", "cz"}
    assert pairs_of(result) == {frozenset({0, 1}), frozenset({0, 2})}
    assert abs(np.vdot(target, qasm_matrix(result.qasm)[:, 0])) > 1 - 1e-9


def test_constraints_apply_to_any_problem():
    result = qga.search("search", nbit=2, gates="h,x,cx", until="error<=1e-9,oracles<=1", gen=2000, seed=1, workers=2)
    assert set(result.best.circuit.counts) <= {"H", "X", "NOT", "Oracle"}
    assert grover_error(result.best.circuit) < 1e-12


def test_depth():
    result = reach("ghz:4", "depth<=3", state=True, gates="h,cx", minimize="depth")
    assert qasm2.loads(result.qasm).depth() == 3


@pytest.mark.parametrize("coupling", ["all", "line"])
def test_a_free_output_order_is_reported(coupling):
    target = np.eye(8)[[0, 4, 1, 5, 2, 6, 3, 7]] @ qga.Circuit.parse("H1 NOT2[1] T3").unitary()
    result = reach(target, "cx<=1", permute=True, coupling=coupling)
    order = result.best.output_order
    assert order != (0, 1, 2)
    reordered = qasm_matrix(result.qasm).reshape(2, 2, 2, 8).transpose(*order, 3).reshape(8, 8)
    assert unitary_error(reordered, target) < 1e-12
    assert result.verify(noise="none").fidelity > 0.9999


def test_an_ancilla_comes_back_clean():
    # The two qubits of the target are joined only through the ancilla.
    result = reach("cz", "cx<=3", ancillas=1, coupling="1-3,2-3")
    assert unitary_error(qasm_matrix(result.qasm)[::2, ::2], np.diag([1, 1, 1, -1])) < 1e-12


def test_a_tolerance_saves_gates():
    target = np.diag(np.exp(1j * np.array([0, 0, 0, np.pi + 0.05])))
    result = qga.synthesize(target, tolerance=1e-3, gen=30, seed=1)
    assert (result.solved, result.best.scores["cx"]) == (True, 1)
    assert 1e-6 < unitary_error(qasm_matrix(result.qasm), target) < 1e-3


def test_a_circuit_seeds_the_search(qga_cli):
    circuit = QuantumCircuit(4)
    for k in range(12):
        circuit.ry(0.3 * k, k % 4)
        circuit.cx(k % 4, (k + 1 + k // 4 % 2) % 4)
    expected = operator(circuit)
    circuit.measure_all()
    Path("mine.qasm").write_text(qasm2.dumps(circuit))
    run = qga_cli("unitary mine.qasm --gen 0 --no-verify --json")
    assert (run.status, "set aside" in run.err) == (0, True)
    assert run.json["best"]["counts"]["NOT"] <= 12
    assert unitary_error(qasm_matrix(run.json["best"]["qasm"]), expected) < 1e-12


def qiskit_cnot():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize("make", [qiskit_cnot, lambda: Operator(qiskit_cnot()), qutip.gates.cnot, lambda: "cnot"])
def test_objects_are_targets_and_resume(make, tmp_path):
    qga.synthesize(make(), gen=2, seed=1, out=tmp_path, gates="h,cz")
    assert unitary_error(qasm_matrix(qga.resume(tmp_path, gen=20).qasm), np.eye(4)[[0, 1, 3, 2]]) < 1e-12


def test_a_resumed_run_with_two_views_equals_an_unbroken_one(tmp_path):
    common = {"gates": "clifford+t", "seed": 2, "workers": 2}
    qga.synthesize("toffoli", gen=5, out=tmp_path, **common)
    resumed, unbroken = qga.resume(tmp_path, gen=15), qga.synthesize("toffoli", gen=15, **common)
    assert list(map(str, resumed.front)) == list(map(str, unbroken.front))


def test_gates_that_cannot_reach_the_target_say_so(qga_cli):
    run = qga_cli("unitary qft:2 --gates ry,cx --no-verify --json")
    assert (run.status, run.json["stop"]) == (1, "converged")
    assert "real" in run.err


def test_the_identity_gives_the_empty_circuit_at_once(qga_cli):
    np.savetxt("same.csv", np.eye(4), delimiter=",")
    run = qga_cli("unitary same.csv --no-verify --json")
    assert (run.json["best"]["circuit"], run.json["generations"]) == ("[Id]", 0)
