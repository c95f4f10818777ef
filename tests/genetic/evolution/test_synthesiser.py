import signal
import sys
import threading

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector, random_unitary

import qga
from qga.genetic.evolution.settings import Budget, Constraints
from qga.genetic.evolution.synthesiser import Synthesiser

from references import qiskit_matrix, unitary_error

EXACT = Budget(until="error<=1e-9")


@pytest.fixture(scope="module")
def synthesiser():
    return Synthesiser(2)


@pytest.mark.parametrize("seed", range(4))
def test_it_solves_one_target_after_another(synthesiser, seed):
    target = random_unitary(4, seed=seed).data
    best = synthesiser.solve(qga.Goal.unitary(target), Budget(until="error<=1e-9,cx<=3"))
    assert unitary_error(qiskit_matrix(best.circuit), target) <= 1e-9
    assert best.scores["cx"] == 3


def test_it_solves_a_state(synthesiser):
    state = random_statevector(4, seed=1).data
    best = synthesiser.solve(qga.Goal.state(state), Budget(until="error<=1e-9,cx<=1"))
    assert abs(np.vdot(state, qiskit_matrix(best.circuit)[:, 0])) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("gates", ["cx+u3", "clifford+t"])
def test_it_finds_what_a_whole_search_finds(gates):
    target = qga.Circuit.parse("H1 T1 NOT2[1] S2 NOT1[2]").unitary()
    synthesiser = Synthesiser(2, Constraints(gates=gates), seed=5)
    synthesiser.solve(qga.Goal.unitary(np.diag([1, 1, 1, -1])), Budget(gen=2))  # which must leave no trace
    best = synthesiser.solve(qga.Goal.unitary(target), Budget(gen=4))
    seen = []
    qga.synthesize(target, gates=gates, gen=4, seed=5, workers=1, callback=lambda progress: seen.append(progress.best))
    assert str(best) == str(seen[-1])


def test_it_keeps_to_the_coupling():
    target = qga.Circuit.parse("NOT3[1]").unitary()
    best = Synthesiser(3, Constraints(coupling="line")).solve(qga.Goal.unitary(target), EXACT)
    assert unitary_error(qiskit_matrix(best.circuit), target) <= 1e-9
    assert all(max(gate.wires) - min(gate.wires) <= 1 for gate in best.circuit)


def test_a_repeated_call_is_answered_from_the_memo(synthesiser):
    target = random_unitary(4, seed=9).data
    first = synthesiser.solve(qga.Goal.unitary(target), EXACT)
    assert synthesiser.solve(qga.Goal.unitary(target.copy()), EXACT) is first
    assert synthesiser.solve(qga.Goal.unitary(target.T), EXACT) is not first
    assert synthesiser.solve(qga.Goal.unitary(target), Budget(gen=0)).circuit.gates == ()


def test_a_call_needs_no_thread_signal_or_import(synthesiser, monkeypatch):
    goal = qga.Goal.unitary(random_unitary(4, seed=10).data)
    monkeypatch.setattr(threading.Thread, "start", None)
    monkeypatch.setattr(signal, "signal", None)
    modules = set(sys.modules)
    assert synthesiser.solve(goal, EXACT).solved
    assert set(sys.modules) == modules


@pytest.mark.parametrize(
    ("goal", "budget", "cause"),
    [
        (qga.Goal.state("101"), EXACT, "3 qubits"),
        (qga.Goal.minimize(lambda outputs: abs(outputs[:, 0, 0]), nbit=2), EXACT, "cost function"),
        (qga.Goal.state("11"), Budget(forever=True), "forever"),
    ],
)
def test_what_it_cannot_solve_is_refused(synthesiser, goal, budget, cause):
    with pytest.raises(qga.InputError, match=cause):
        synthesiser.solve(goal, budget)
