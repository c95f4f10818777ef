import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

import qga
from qga import CNOT, RX, RXYZ, RY, RZ, SU2, Candidate, CPhase, Fixed, Goal

from references import fourier, grover_error, operator, qasm_matrix, qiskit_matrix, unitary_error

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
TOFFOLI = np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]


def problem(stated, *gate_types, **attributes):
    members = {"gates": gate_types, "goal": classmethod(lambda cls, nbit: stated), **attributes}
    return type("Trial", (Candidate,), members)


def solve(stated, *gate_types, until="error<=1e-12", **attributes):
    result = qga.search(problem(stated, *gate_types, **attributes), until=until, gen=3000, seed=1, workers=2)
    assert result.stop == "until"
    return result.best.circuit


@pytest.mark.parametrize(("nbit", "gates"), [(3, 10), (4, 16)])
def test_fourier_is_found_exactly_with_simple_angles(nbit, gates):
    result = qga.search("fourier", nbit=nbit, until=f"error<=1e-9,gates<={gates}", gen=2000, seed=1, workers=2)
    assert len(result.best.circuit) <= gates
    assert unitary_error(qasm_matrix(result.qasm), fourier(nbit)) < 1e-14
    eighths = [8 * angle / math.pi for gate in result.best.circuit for angle in gate.angles]
    assert eighths == pytest.approx(np.round(eighths), abs=1e-14)


@pytest.mark.parametrize("seed", range(1, 5))
def test_grover_is_found_with_two_oracle_calls(seed):
    result = qga.search("search", nbit=3, until="error<=1e-9,oracles<=2,gates<=20", gen=2000, seed=seed, workers=2)
    assert result.best.circuit.counts["Oracle"] == 2
    assert grover_error(result.best.circuit) < 1e-12


def test_it_stops_by_itself_with_a_front_that_is_one():
    result = qga.search("fourier", nbit=3, seed=2, workers=2)
    assert (result.stop, result.solved, len(result.best.circuit)) == ("converged", True, 10)
    rows = np.array([list(candidate.scores.values()) for candidate in result.front])
    assert list(result.best.scores) == ["error", "worst_error", "RY", "CPhase", "SWAP"]
    assert (np.all(rows[:, None] <= rows[None], axis=2) == np.eye(len(rows))).all()
    for candidate in result.front:
        assert candidate.error == pytest.approx(unitary_error(qiskit_matrix(candidate.circuit), fourier(3)), abs=1e-11)
    assert all(row["tries"] > row["successes"] for row in result.operators.values())
    assert sum(row["successes"] for row in result.operators.values()) > 0


def test_a_seed_fixes_the_front():
    def front(seed):
        return [str(candidate) for candidate in qga.search("search", nbit=3, gen=15, seed=seed, workers=3).front]

    assert front(5) == front(5) != front(6)


def test_the_length_cap_and_the_archive_size_hold():
    capped = problem(Goal.unitary(fourier(4)), RY, CPhase, max_gates=7)
    result = qga.search(capped, gen=20, seed=1, evolution=qga.Evolution(archive=5))
    assert len(result.front) == 5
    assert max(len(candidate.circuit) for candidate in result.front) == 7
    assert not result.solved


def test_the_identity_is_the_empty_circuit_at_once():
    result = qga.search(problem(Goal.unitary(np.eye(4)), RX, CNOT))
    assert (str(result.best.circuit), result.generations, result.solved) == ("[Id]", 0, True)


@pytest.mark.parametrize(
    ("target", "gate_types", "until"),
    [
        (TOFFOLI, (SU2, CNOT), "error<=1e-12,cx<=6"),
        (unitary_group.rvs(4, random_state=3), (RXYZ, CNOT), "error<=1e-12,cx<=3"),
        (np.diag([1, 1, 1, 1j]), (Fixed.with_gates("H", "T", "Ti"), CNOT), "error<=1e-12,gates<=5"),
        (TOFFOLI, (RX.with_controls("ANY"), CPhase), "error<=1e-12,gates<=2"),
    ],
)
def test_other_unitaries(target, gate_types, until):
    circuit = solve(Goal.unitary(target), *gate_types, until=until)
    assert unitary_error(qasm_matrix(circuit.qasm), target) < 1e-12
    assert {gate.kind for gate in circuit} <= {kind for gate_type in gate_types for kind in gate_type.kinds}


def test_a_state():
    wanted = unitary_group.rvs(8, random_state=4)[0]
    assert abs(np.vdot(wanted, qiskit_matrix(solve(Goal.state(wanted), SU2, CNOT))[:, 0])) > 1 - 1e-12


def test_cases_with_free_phases_give_the_three_cnot_toffoli():
    goal = Goal.cases(enumerate(TOFFOLI), phases="free")
    circuit = solve(goal, RY, CNOT, until="error<=1e-12,cx<=3")
    np.testing.assert_allclose(abs(qiskit_matrix(circuit)), TOFFOLI, atol=1e-6)


def test_free_entries_block_encode_a_matrix():
    block, free = np.array([[0.5, 0.1], [0.2j, -0.3]]), np.ones((4, 4), bool)
    free[:2, :2] = False
    found = qiskit_matrix(solve(Goal.unitary(np.pad(block, (0, 2)), free=free), SU2, CNOT))[:2, :2]
    np.testing.assert_allclose(found * abs(found[0, 0]) / found[0, 0], block, atol=1e-6)


def test_outcomes_on_one_qubit():
    parity = Goal.all_of(Goal.outcome(k.bit_count() % 2, nbit=3, qubits=[0], start=k) for k in range(8))
    chances = abs(qiskit_matrix(solve(parity, RY, CNOT, until="error<=1e-12,gates<=2"))[4:]) ** 2
    np.testing.assert_allclose(chances.sum(axis=0), [k.bit_count() % 2 for k in range(8)], atol=1e-12)


def test_a_family_of_unitaries():
    # The oracle is RZ(θ) for an unknown θ, and the goal is its inverse.
    turn = qga.oracle_gate("Turn", lambda state, angle: expm(-0.5j * angle * Z) @ state, qubits=1)
    goal = Goal.family([0.3, 1.1, 2.0], lambda angle: Goal.unitary(expm(0.5j * angle * Z)))
    circuit = solve(goal, RX, turn, until="error<=1e-12,gates<=3")
    assert unitary_error(operator(circuit.to_qiskit(0.77)), expm(0.385j * Z)) < 1e-12


def test_custom_gates_are_tuned():
    rxx = qga.generator_gate("RXX", np.kron(X, X))
    prx = qga.function_gate("PRX", lambda a, p: expm(-0.5j * a * np.array([[0, np.exp(-1j * p)], [np.exp(1j * p), 0]])))
    target = unitary_group.rvs(4, random_state=5)
    assert unitary_error(qasm_matrix(solve(Goal.unitary(target), rxx, prx, RZ).qasm), target) < 1e-12


def test_simple():
    result = qga.search("simple", nbit=3, until="error<=1e-12", gen=3000, seed=1, workers=2)
    assert abs(qiskit_matrix(result.best.circuit)[3, 0]) == pytest.approx(1, abs=1e-12)
    assert result.best.scores["controls"] == sum(len(gate.controls) for gate in result.best.circuit)


def test_bernstein_vazirani_takes_one_call():
    result = qga.search("bernstein_vazirani", until="error<=1e-12,oracles<=1", gen=3000, seed=1, workers=2)
    for secret in range(8):
        chances = abs(operator(result.to_qiskit(secret))[:, 0]) ** 2
        assert chances[2 * secret : 2 * secret + 2].sum() == pytest.approx(1, abs=1e-12)


def test_ground_state_by_callback():
    result = qga.search("ground_state", nbit=2, options={"field": 0.5}, until="error<=1e-9", gen=3000, seed=1)
    state = qiskit_matrix(result.best.circuit)[:, 0]
    hamiltonian = -np.kron(Z, Z) - 0.5 * (np.kron(X, np.eye(2)) + np.kron(np.eye(2), X))
    assert (state.conj() @ hamiltonian @ state).real == pytest.approx(-math.sqrt(2), abs=1e-9)


def test_a_cost_with_no_known_floor_is_minimised_but_never_solved():
    goal = Goal.minimize(lambda outputs: 2 * (outputs[:, 0, 0] * outputs[:, 0, 1].conj()).real - 3, nbit=1)
    result = qga.search(problem(goal, RY), seed=1, workers=1)
    assert (result.stop, result.solved) == ("converged", False)
    assert result.best.error == pytest.approx(-4, abs=1e-9)


def test_a_method_can_be_a_fitness_element():
    def widest(self):
        return max((len(gate.wires) for gate in self.circuit), default=0)

    cls = problem(Goal.unitary(TOFFOLI), RY, CPhase, fitness=("error", "widest"), widest=widest)
    front = qga.search(cls, gen=10, seed=1, workers=2).front
    assert {candidate.scores["widest"] for candidate in front} >= {0, 3}
    assert all(candidate.scores["widest"] == widest(candidate) for candidate in front)


def test_a_custom_operator_alone_can_drive_the_search():
    def append_rotation(parent, mate, rng):
        return qga.Circuit(2, (*parent.gates, *qga.Circuit.parse(f"RY{rng.integers(1, 3)}(0.1)", 2)))

    built_in = tuple(qga.search("fourier", nbit=1, gen=0).operators)
    cls = problem(Goal.state([1, 1, 1, 1]), RY, operators=(append_rotation,), disabled_operators=built_in)
    result = qga.search(cls, gen=10, seed=1, workers=1, evolution=qga.Evolution(pop=1, ini=1))
    assert result.solved
    assert list(result.operators) == ["append_rotation"]
    assert result.operators["append_rotation"]["successes"] > 0


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"operators": (lambda parent, mate, rng: qga.Circuit.parse("H1"),)}, "H1 is outside the gates of trial: RY"),
        ({"operators": (lambda parent, mate, rng: 1 / 0,)}, r"test_search.py, line \d+: ZeroDivisionError"),
        ({"disabled_operators": ("crosover",)}, "did you mean 'crossover'"),
        ({"fitness": ("eror",)}, "did you mean 'error'"),
        ({"fitness": ("odd",), "odd": lambda self: math.nan}, r"'odd' returned nan; the circuit was \[Id\]"),
        ({"gates": ("RY", 5)}, "a gate's name or a gate type"),
        ({"gates": (CNOT,)}, "none of the gates of trial fits on 1 qubits"),
    ],
)
def test_mistakes_in_a_class_are_named(attributes, message):
    with pytest.raises(qga.InputError, match=message):
        qga.search(problem(Goal.state([1, 1]), RY, **attributes), gen=3)


def test_a_cost_that_fails_is_reported_with_its_circuit():
    goal = Goal.minimize(lambda outputs: np.where(abs(outputs[:, 0, 1]) > 0.1, np.nan, 1.0), nbit=1)
    with pytest.raises(qga.InputError, match="returned NaN or infinity; the circuit was RY1"):
        qga.search(problem(goal, RY), gen=3, seed=1)


@pytest.mark.parametrize("problem", ["fourier", "simple"])
def test_breeding_ahead_changes_nothing(problem, monkeypatch):
    results = []
    for cores in (1, 3):  # on one core, islands never breed ahead
        monkeypatch.setattr("qga.genetic.evolution.search.available_cores", lambda cores=cores: cores)
        results.append(qga.search(problem, gen=40, seed=1, workers=3))
    assert [str(each) for each in results[0].front] == [str(each) for each in results[1].front]
    assert results[0].operators == results[1].operators
