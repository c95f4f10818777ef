import math
import shutil
import string
import subprocess

import numpy as np
import pytest
from qiskit import qasm2

import qga
from qga import Circuit, Goal, InputError, function_gate, generator_gate, matrix_gate, oracle_gate
from qga.genetic.scoring.scorer import Scorer

from references import distance_up_to_phase, qasm_matrix

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
ISWAP = [[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]]


def twist(angle, phase):
    cosine, sine = math.cos(angle / 2), math.sin(angle / 2)
    return [[cosine, -1j * sine * np.exp(-1j * phase)], [-1j * sine * np.exp(1j * phase), cosine]]


def test_rules_text_and_drawing():
    gate = function_gate(
        "Twist",
        twist,
        merge=lambda first, second: (first[0] + second[0], first[1]) if first[1] == second[1] else None,
        invert=lambda angle, phase: (-angle, phase),
        simplify=lambda angle, phase: (angle, phase % (2 * math.pi)),
        trivial=lambda angle, phase: angle == 0,
        text="TW",
        label=lambda angle, phase: f"W{angle / math.pi:.1f}",
    )
    circuit = Circuit.parse("TW1(0.25,2.5) TW2(0,1) TW1(0.25,2.5) TW1(1,0)", gates=[gate]).simplify()
    assert str(circuit) == "TW1(0.5π,0.5π) TW1(1π,0π)"
    assert str(circuit.invert()) == "TW1(-1π,0π) TW1(-0.5π,0.5π)"
    assert "W0.5─W1.0" in circuit.draw()
    assert circuit.counts == {"Twist": 2}


def test_a_generator_merges_past_what_it_commutes_with():
    gates = [generator_gate("RZZ", np.kron(Z, Z))]
    assert str(Circuit.parse("RZZ12(1/4) T1 RZZ21(1/4)", gates=gates).merge()) == "RZZ12(0.5π) T1"


def test_custom_gates_reach_qasm():
    gates = [matrix_gate("Cross", np.kron(X, Z) @ ISWAP), function_gate("Twist", twist)]
    circuit = Circuit.parse("H1 Cross31 Twist2[1](0.3,0.2) Cross23[1]", gates=gates)
    assert distance_up_to_phase(qasm_matrix(circuit.qasm), circuit.unitary()) < 1e-9


def test_an_oracle_is_opaque_in_qasm_and_two_cancel():
    gates = [oracle_gate("Oracle", lambda state, mark: -state, self_inverse=True)]
    circuit = Circuit.parse("H1 Oracle Oracle Oracle", 2, gates=gates).merge()
    assert dict(qasm2.loads(circuit.qasm).count_ops()) == {"h": 1, "oracle": 1}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: matrix_gate("Bad", [[1, 1], [0, 1]]), "Bad is not unitary: U†U differs from 1 by 1"),
        (lambda: matrix_gate("Bad", np.eye(3)), r"got shape \(3, 3\)"),
        (lambda: generator_gate("Bad", [[0, 1], [0, 0]]), "generator differs from its adjoint"),
        (lambda: function_gate("Bad", lambda a: np.diag([1, math.cos(a)])), "not unitary.* at angles"),
        (lambda: matrix_gate("H", X), "'H' collides with a built-in gate"),
        (lambda: matrix_gate("Mine", X, text="NOT"), "'NOT' collides"),
        (lambda: matrix_gate("U3", X), "digits are qubits"),
        (lambda: matrix_gate("Bad", ISWAP, self_inverse=True), "self_inverse rule changes the unitary"),
        (lambda: function_gate("Bad", twist, merge=lambda a, b: (a[0] + b[0], a[1])), "merge rule changes the unitary"),
        (lambda: function_gate("Bad", twist, invert=lambda a, p: (a, -p)), "invert rule changes the unitary"),
        (lambda: function_gate("Bad", twist, simplify=lambda a, p: (a, p % math.pi)), "simplify rule changes"),
        (lambda: function_gate("Bad", twist, trivial=lambda a, p: p == 0), "trivial rule changes"),
        (lambda: function_gate("Bad", twist, invert=lambda a, p: -a), "gave 1 angles, expected 2"),
        (lambda: matrix_gate("Bad", X, labell="x"), "no rule is called 'labell'"),
        (lambda: Circuit.parse("H1", gates=[matrix_gate("A", X), matrix_gate("A", Z)]), "two different gates"),
    ],
)
def test_registration_refuses(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        (oracle_gate("O", lambda state, k: state * k), "not unitary.* for context 0"),
        (oracle_gate("O", lambda state, k: state.conj()), "not linear"),
        (oracle_gate("O", lambda state, k: np.roll(state, k), self_inverse=True), "self_inverse .* context 1"),
        # A full turn is −1, which a control can see.
        (generator_gate("G", X, simplify=lambda a: a % (2 * math.pi)).with_controls("ONE"), "under a control"),
    ],
)
def test_what_needs_the_goal_is_refused_with_it(gate, message):
    with pytest.raises(InputError, match=message):
        Scorer(Goal.family(range(4), lambda k: Goal.outcome(k, nbit=2)), [gate])


HOSTILE = [matrix_gate("My_gate", ISWAP, label=r"50% & \end{x} $^~#θ"), oracle_gate("O", lambda state, k: state)]


def test_latex_keeps_labels_as_text():
    latex = Circuit.parse("My_gate12", gates=HOSTILE).latex
    assert r"\end{x}" not in latex
    assert r"50\%" in latex


def test_drawings_keep_labels_as_text():
    gate = matrix_gate("G", X, label="\x1b[2J\nb")
    assert Circuit.parse("G1", gates=[gate]).draw() == r"q1 ─\x1b[2J b─"


def test_names_stay_clear_of_the_words_of_openqasm():
    gates = [oracle_gate("measure", lambda state, k: state), matrix_gate("cx", X)]
    loaded = qasm2.loads(Circuit.parse("measure cx1", gates=gates).qasm, strict=True)
    assert [step.name for step in loaded] == ["oracle_measure", "u3"]


@pytest.mark.skipif(not shutil.which("kpsewhich"), reason="needs a TeX installation")
def test_latex_compiles(tmp_path):
    if subprocess.run(["kpsewhich", "tikzlibraryquantikz.code.tex"], capture_output=True).returncode:
        pytest.skip("needs quantikz")
    labels = [string.punctuation, "[", "††'", "a\n\nb\x7f", "Λθé"]
    odd = [matrix_gate(name, X, label=label) for name, label in zip("ABCDE", labels, strict=True)]
    text = "H1 NOT3[1] P123(1/4) SWAP13[2] Ti2 O My_gate31 RY2[3](.123) " * 2 + "ECR21 A1 B2 C3 D1 E2"
    circuit = qga.Circuit.parse(text, gates=[*HOSTILE, *odd])
    (tmp_path / "circuit.tex").write_text(circuit.latex)
    subprocess.run(["pdflatex", "-halt-on-error", "circuit.tex"], cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "circuit.pdf").stat().st_size > 1000
