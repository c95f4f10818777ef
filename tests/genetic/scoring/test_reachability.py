import numpy as np
import pytest
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import Operator, random_clifford

from qga.circuit.circuit import Circuit
from qga.circuit.custom import function_gate, oracle_gate
from qga.circuit.gate import Gate
from qga.circuit.hardware import is_coupled, read_coupling, read_gate_set
from qga.genetic.scoring.goal import Goal
from qga.genetic.scoring.reachability import obstacle


def unitary(text, nbit=None):
    return Goal.unitary(np.exp(0.3j) * Circuit.parse(text, nbit).unitary())


def obstacle_to(goal, gates, coupling="all"):
    return obstacle(goal, read_gate_set(gates), read_coupling(coupling, goal.nbit))


@pytest.mark.parametrize(
    ("goal", "gates", "coupling", "words"),
    [
        (unitary("P12(1)"), "u3", "all", "no gate of this set"),
        (unitary("SWAP23"), "cx+u3", "1-2", "ties qubit 3"),
        (unitary("NOT3[12]"), "ccx+u3", "line", "no gate of this set"),
        (Goal.state([1, 0, 0, 1]), "swap+u3", "all", "SWAP"),
        (unitary("S1"), "ry,h,y", "all", "real"),
        (Goal.state([1, 1j]), "ry", "all", "real"),
        (unitary("H1", 2), "cx,rz,x", "all", "superpositions"),
        (unitary("X1", 2), "cz,rz", "all", "diagonal"),
        (unitary("NOT3[12]"), "clifford", "all", "Clifford"),
        (Goal.state([0, 1, 1, 0, 1, 0, 0, 0]), "clifford", "all", "Clifford"),
        (unitary("NOT4[123]"), "clifford+t", "all", "--ancillas 1"),
        (unitary("T2[1]"), "clifford+t", "all", "determinant"),
        (Goal.unitary(Operator(QFTGate(3)).data), "clifford+t", "all", "determinant"),
    ],
)
def test_plain_obstacles(goal, gates, coupling, words):
    assert words in obstacle_to(goal, gates, coupling)


def test_what_can_be_reached_is_let_through():
    assert obstacle_to(unitary("NOT3[12]"), "clifford+t", "line") is None
    assert obstacle_to(unitary("NOT3[12]", 4), "clifford+t") is None
    assert obstacle_to(Goal.cases({0: [1, 0], 1: [0, 1j]}, nbit=1, phases="free"), "ry") is None
    assert obstacle_to(Goal.cases([([1, 1j], [1, -1j])]), "z") is None
    assert obstacle_to(Goal.outcome(1, nbit=1), "x") is None
    with_ancilla = Circuit.parse("NOT4[123]", 5).unitary()
    assert obstacle_to(Goal.unitary(with_ancilla, free=np.tile([False, True], (32, 16))), "clifford+t") is None
    for seed in range(5):
        assert obstacle_to(Goal.unitary(random_clifford(4, seed=seed).to_matrix()), "clifford") is None


def test_gates_that_may_do_anything_raise_no_obstacle():
    hidden = function_gate("Hidden", lambda angle: np.diag([1, 1j if angle > 100 else 1]))
    assert obstacle(unitary("S1"), [hidden], None) is None
    assert obstacle(unitary("H1"), [oracle_gate("Oracle", lambda state, _: state)], None) is None


@pytest.mark.parametrize("coupling", ["all", "line", "1-2,3-4"])
@pytest.mark.parametrize(
    "gates", ["clifford", "clifford+t", "ry,cz,y", "cphase,x", "rz,cs", "swap,u3", "h,ccx", "sx,t,iswap", "ch,cy,csdg"]
)
def test_never_refuses_a_circuit_of_the_gates_themselves(gates, coupling):
    rng, types, pairs = np.random.default_rng(1), read_gate_set(gates), read_coupling(coupling, 4)
    forms = [(kind, n) for each in types for kind in each.kinds for n in each.controls.counts(4 - kind.arity)]
    for length in (1, 3, 10, 60):
        drawn = []
        for kind, controls in (forms[index] for index in rng.integers(len(forms), size=length)):
            wires = tuple(rng.permutation(4).tolist())
            angles = tuple(rng.uniform(-3, 3, kind.parameters))
            drawn.append(Gate(kind, wires[: kind.arity], angles, wires[4 - controls :]))
        matrix = np.exp(0.4j) * Circuit(4, tuple(gate for gate in drawn if is_coupled(gate, pairs))).unitary()
        for goal in (
            Goal.unitary(matrix),
            Goal.unitary(matrix, free=rng.random((16, 16)) < 0.3),
            Goal.state(matrix[:, 5], start=5),
            Goal.cases({start: matrix[:, start] for start in (0, 3, 9)}),
            Goal.cases({start: 1j**start * matrix[:, start] for start in range(16)}, phases="free"),
        ):
            assert obstacle(goal, types, pairs) is None
