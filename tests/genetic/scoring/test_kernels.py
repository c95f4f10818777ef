import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from numba import njit, typeof
from scipy.linalg import expm
from scipy.stats import unitary_group

from qga.circuit.circuit import Circuit
from qga.circuit.custom import function_gate, generator_gate, matrix_gate, oracle_gate
from qga.circuit.gate_types import RY
from qga.circuit.kinds import PAULI
from qga.genetic.scoring.goal import Goal
from qga.genetic.scoring.kernels import apply, layout
from qga.genetic.scoring.scorer import Scorer

from references import circuits, fourier, qiskit_matrix

X, Y, Z = PAULI.values()


def prx(angle, phase):
    return expm(-0.5j * angle * (math.cos(phase) * X + math.sin(phase) * Y))


CUSTOM = (
    matrix_gate("Trio", unitary_group.rvs(8, random_state=1)),
    matrix_gate("Solo", unitary_group.rvs(2, random_state=2)),
    generator_gate("RZX", np.kron(Z, X)),
    generator_gate("Uneven", np.kron(Z, X) + math.sqrt(2) * np.kron(np.eye(2), X)),
    function_gate("PRX", prx),
    function_gate("Tilt", lambda a, b: expm(-1j * (a * X + b * Z))),
)
MIXED = (
    "Trio312 RZX31(.3) Solo2[3] PRX1[3](.2,.7) Uneven12(.4) Tilt3(.1,.3) ROT2[1](.1,.2,.3) P13(.3) RZ1(.4) RX2[3](.6)"
)


@settings(max_examples=200)
@given(circuits(max_qubits=5))
def test_kernels_agree_with_qiskit(circuit):
    target = fourier(circuit.nbit)
    expected = qiskit_matrix(circuit)
    scorer = Scorer(Goal.unitary(target), ())
    genes = scorer.encode(circuit)
    np.testing.assert_allclose(scorer.outputs(genes).T, expected, atol=1e-9)
    overlaps = np.einsum("ij,ij->j", target.conj(), expected)
    mean = 1 - abs(overlaps.mean())
    assert scorer.errors(genes) == pytest.approx((mean, mean, 1 - abs(overlaps).min()), abs=1e-9)
    np.testing.assert_allclose(scorer.decode(genes).unitary(), expected, atol=1e-9)


@settings(max_examples=150)
@given(circuits(min_qubits=6, max_qubits=6))
def test_a_folded_state_agrees_with_qiskit(circuit):
    start, other = unitary_group.rvs(64, random_state=3)[:2]
    expected = qiskit_matrix(circuit) @ start
    scorer = Scorer(Goal.state(other, start=start), (RY,))
    assert scorer.record["cells"] == 8
    np.testing.assert_allclose(scorer.outputs(scorer.encode(circuit))[0], expected, atol=1e-9)
    assert scorer.errors(scorer.encode(circuit)) == pytest.approx([1 - abs(np.vdot(other, expected))] * 3)


def test_tuning_a_folded_state_recovers_disturbed_angles():
    text = "ROT1(.1,.2,.3) RX2[1](.4) RY6[3](.5) RZ3[5](.6) P16(.7) P23(.2) SWAP27[1] ROT4[27](.3,.4,.5) RY5(.3)"
    circuit = Circuit.parse(text)
    start = unitary_group.rvs(128, random_state=4)[0]
    scorer = Scorer(Goal.state(qiskit_matrix(circuit) @ start, start=start), (RY,))
    genes = scorer.encode(Circuit(7, [g.with_angles(*(a + 0.15 for a in g.angles)) for g in circuit]))
    assert scorer.errors(genes).error > 1e-3
    assert scorer.tune(genes).error < 1e-13


def test_custom_gates_agree_with_qiskit():
    circuit = Circuit.parse(MIXED, gates=CUSTOM)
    scorer = Scorer(Goal.unitary(np.eye(8)), CUSTOM)
    np.testing.assert_allclose(scorer.outputs(scorer.encode(circuit)).T, qiskit_matrix(circuit), atol=1e-9)
    # Only a gate that is no short Fourier series has to call back into Python.
    assert scorer.table.ops["code"][2:6].tolist() == [layout.SERIES] * 3 + [layout.CALLED]


@pytest.mark.parametrize(("text", "qubits"), [("H1 RY2(.3) Shift RX3(.2)", None), ("H1 H3 Shift31 RX2(.2)", 2)])
def test_an_oracle_follows_each_cases_context(text, qubits):
    shift = oracle_gate("Shift", lambda state, k: np.roll(state, k) * 1j**k, qubits=qubits)
    goal = Goal.family(range(11), lambda k: Goal.outcome(k % 4, nbit=3, qubits=[2, 0]))
    circuit = Circuit.parse(text, 3, gates=[shift])
    scorer = Scorer(goal, [shift])
    expected = np.array([circuit.unitary(k)[:, 0] for k in range(11)])
    np.testing.assert_allclose(scorer.outputs(scorer.encode(circuit)), expected, atol=1e-12)
    chances = (abs(expected) ** 2).reshape(11, 2, 2, 2).sum(axis=2).transpose(0, 2, 1).reshape(11, 4)
    misses = 1 - chances[np.arange(11), np.arange(11) % 4]
    assert scorer.errors(scorer.encode(circuit)) == pytest.approx((misses.max(), misses.mean(), misses.max()))


def goals_met_by(matrix):
    free = np.random.default_rng(0).random(matrix.shape) < 0.4
    phases = np.exp(1j * np.arange(len(matrix)))
    return {
        "unitary": Goal.unitary(1j * matrix),
        "free entries": Goal.unitary(np.where(free, np.nan, matrix), free=free),
        "state": Goal.state(matrix[:, 5], start="101"),
        "own phases": Goal.cases(enumerate((matrix * phases).T), phases="free"),
        "callback": Goal.minimize(lambda out: -(abs(out[:, 0] @ matrix[:, 0].conj()) ** 2), nbit=3, lowest=-1),
    }


@pytest.mark.parametrize("goal", goals_met_by(np.eye(8)))
def test_tuning_recovers_disturbed_angles(goal):
    circuit = Circuit.parse(MIXED, gates=CUSTOM)
    scorer = Scorer(goals_met_by(qiskit_matrix(circuit))[goal], CUSTOM)
    genes = scorer.encode(Circuit(3, [g.with_angles(*(a + 0.15 for a in g.angles)) for g in circuit]))
    assert scorer.errors(genes).error > 1e-3
    assert scorer.tune(genes).error < 1e-13


def test_inner_loops_are_vectorised():
    scorer = Scorer(Goal.unitary(np.eye(8)), ())
    gene = scorer.encode(Circuit.parse("RX1(0.5)", 3))[0]
    compiled = njit(lambda sim, gene: apply.apply(sim, gene, sim.ket, 1.0))
    compiled.compile((typeof(scorer.record), typeof(gene)))
    products = re.findall(r"fmul [a-z ]*?(<8 x double>|double) ", compiled.inspect_llvm(compiled.signatures[0]))
    assert products.count("<8 x double>") >= 40 > products.count("double")


def test_a_fork_scores_another_goal_and_leaves_its_parent_alone():
    circuit = Circuit.parse("H1 NOT2[1]")
    parent = Scorer(Goal.unitary(np.eye(4)), (RY,))
    genes = parent.encode(circuit)
    before = parent.errors(genes)
    fork = parent.fork(Goal.unitary(circuit.unitary()))
    assert fork.table is parent.table
    assert fork.errors(genes).error < 1e-15
    assert parent.errors(genes) == before
