import copy
import errno
import json
import os
import pickle
import signal

import numpy as np
import pytest

import qga
from qga.support import files

from references import fourier, operator, unitary_error


class Bell(qga.Candidate):
    gates = (qga.RY, qga.CNOT)

    @classmethod
    def goal(cls, nbit=2, weights=(1, 1)):
        return qga.Goal.state([weights[0], 0, 0, weights[1]])


def lines(result):
    return [str(candidate) for candidate in result.front]


def test_a_result_exports_verifies_and_displays(tmp_path):
    result = qga.search(Bell, gen=5, seed=1, out=tmp_path)
    assert abs(operator(result.to_qiskit())[[0, 3], 0]) == pytest.approx([0.5**0.5] * 2)
    verdict = result.verify()
    assert verdict.metric == "state_fidelity"
    assert 0.99 < verdict.fidelity < verdict.coherent_fidelity
    assert json.loads((tmp_path / "result.json").read_text())["verification"]["fidelity"] == verdict.fidelity
    assert (tmp_path / "best.qasm").read_text() == result.qasm
    assert "RY(π/2)" in result._repr_html_()


def test_evaluate_takes_any_built_in_gate():
    textbook = "H1 P12(1/2) H2 SWAP12"
    assert qga.evaluate("fourier", textbook, nbit=2).error == 0
    expected = unitary_error(fourier(2), fourier(2).conj())
    assert qga.evaluate("fourier", textbook, nbit=2, options={"inverse": True}).error == pytest.approx(expected)


def test_a_callback_sees_each_generation_and_can_stop():
    seen = []
    result = qga.search("fourier", forever=True, callback=lambda at: seen.append(at.generation) or len(seen) == 4)
    assert (seen, result.stop, result.generations) == ([1, 2, 3, 4], "requested", 4)


def test_ctrl_c_returns_the_best_so_far():
    result = qga.search("fourier", forever=True, callback=lambda at: signal.raise_signal(signal.SIGINT))
    assert (result.stop, result.generations) == ("interrupted", 1)
    assert result.best.error < 0.5
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_injected_circuit_is_never_lost():
    exact = "RY1(-0.5) P12(0.5) RY2(-0.5) P2(1) P13(0.25) P23(0.5) P1(1) P3(1) RY3(0.5) SWAP13"
    assert qga.search("fourier", gen=0, inject=[exact]).solved


@pytest.mark.parametrize(("problem", "nbit"), [("fourier", 5), ("search", 4), ("simple", 3), ("ground_state", 3)])
def test_a_resumed_run_equals_an_unbroken_one(tmp_path, problem, nbit):
    common = {"nbit": nbit, "seed": 3, "workers": 2}
    unbroken = qga.search(problem, gen=30, **common)
    qga.search(problem, gen=30, out=tmp_path, callback=lambda at: at.generation == 7, **common)
    qga.resume(tmp_path, gen=19)
    resumed = qga.resume(tmp_path, gen=30)
    assert lines(resumed) == lines(unbroken)
    assert (resumed.evaluations, resumed.operators) == (unbroken.evaluations, unbroken.operators)


def test_a_class_and_its_options_come_back(tmp_path):
    first = qga.search(Bell, options={"weights": (3, 4)}, gen=2, out=tmp_path)
    with pytest.raises(qga.InputError, match="was a class in a Python program"):
        qga.resume(tmp_path)
    assert abs(qga.resume(tmp_path, problem=Bell, gen=4).best.outputs) == pytest.approx(abs(first.best.outputs))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "is damaged: not JSON"),
        (lambda text: text.replace('"seed":', '"seed":1'), "checksum does not match"),
        (lambda text: text.replace("checkpoint/1", "checkpoint/99"), "from a newer qga"),
        (lambda text: "[]", "not a qga-checkpoint file"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left_alone(tmp_path, damage, message):
    qga.search("fourier", gen=1, out=tmp_path)
    checkpoint = tmp_path / "checkpoint.json"
    checkpoint.write_text(damage(checkpoint.read_text()))
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    with pytest.raises(qga.InputError, match=message):
        qga.resume(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before


def test_a_full_disk_keeps_the_checkpoint_and_the_result(tmp_path, monkeypatch):
    qga.search("fourier", gen=1, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.warns(qga.Note, match="No space left"):
        assert qga.resume(tmp_path, gen=5).generations == 5
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.name != ".lock"} == before


def test_a_folder_serves_one_run(tmp_path):
    def intrude(at):
        with pytest.raises(qga.InputError, match="still running"):
            qga.resume(tmp_path)
        return True

    assert qga.search("fourier", gen=2, out=tmp_path, callback=intrude).stop == "requested"
    with pytest.raises(qga.InputError, match="already holds a run"):
        qga.search("fourier", gen=1, out=tmp_path)


def test_numpy_numbers_are_numbers(tmp_path):
    qga.search("fourier", gen=np.int64(2), seed=np.int32(1), evolution=qga.Evolution(pop=np.int64(9)), out=tmp_path)
    assert qga.resume(tmp_path).generations == 2


@pytest.mark.parametrize("problem", [Bell, "search"])
def test_a_result_survives_pickling(problem):
    result = qga.search(problem, nbit=2, gen=3)
    for copied in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (lines(copied), copied.qasm) == (lines(result), result.qasm)


def test_the_verdict_is_kept_while_the_best_circuit_is(tmp_path):
    verdict = qga.search(Bell, gen=5, seed=1, out=tmp_path).verify()
    qga.resume(tmp_path, problem=Bell)
    assert json.loads((tmp_path / "result.json").read_text())["verification"] == verdict.to_json()
    assert (tmp_path / "pulses.json").exists()


@pytest.mark.parametrize(
    ("goal", "fidelity"),
    [
        # The identity against X⊗X, and against a sign between two cases: only their superposition fails.
        (qga.Goal.unitary(np.eye(4)[::-1], free=np.eye(4)), 1 / 5),
        (qga.Goal.cases([("00", "00"), ("01", [0, -1, 0, 0])]), 2 / 3),
    ],
)
def test_missing_the_goal_shows_in_the_verdict(goal, fidelity):
    problem = type("Missed", (Bell,), {"goal": classmethod(lambda cls, nbit=2: goal)})
    assert qga.search(problem, gen=0).verify().fidelity == pytest.approx(fidelity)


def test_a_cost_below_lowest_is_an_error():
    goal = qga.Goal.minimize(lambda outputs: abs(outputs[:, 0]) ** 2 @ [0, -1, -2, -3], nbit=2, lowest=-1)
    with pytest.raises(qga.InputError, match="below lowest=-1"):
        qga.search(type("Guessed", (Bell,), {"goal": classmethod(lambda cls, nbit=2: goal)}), gen=5)


def test_each_verdict_has_the_noise_that_it_asks_for():
    result = qga.search(Bell, gen=5, seed=1)
    noisy, quiet, still_quiet, again = (result.verify(noise=noise) for noise in (None, "none", None, "realistic"))
    assert again.fidelity == noisy.fidelity < quiet.fidelity == still_quiet.fidelity == quiet.coherent_fidelity


def test_options_come_back_as_the_containers_that_they_were(tmp_path):
    seen, given = [], {"marks": (1, (2, 3)), "table": {0: [1], (1, 2): {"$path": 3}}, "chosen": {4, 5}}

    def goal(cls, nbit, marks, table, chosen):
        seen.append({"marks": marks, "table": table, "chosen": chosen})
        return qga.Goal.state([1, 1])

    problem = type("Laden", (Bell,), {"goal": classmethod(goal)})
    qga.search(problem, options=given, gen=0, out=tmp_path)
    qga.resume(tmp_path, problem=problem)
    assert seen == [given, given]


def test_one_worker_means_one_core_for_the_pulses_too():
    cores = []
    qga.search("fourier", gen=1, workers=1, callback=lambda at: cores.append(at._search.cores))
    assert cores == [1]


def test_a_gate_is_built_from_a_gate_type():
    built = [qga.Gate(qga.RY, [0], [np.pi / 2]), qga.Gate(qga.CNOT, 1, controls=[0])]
    assert qga.Circuit(2, built) == qga.Circuit.parse("RY1(0.5) NOT2[1]")
    with pytest.raises(qga.InputError, match="a type of one gate"):
        qga.Gate(qga.Fixed, (0,))


def test_masked_entries_of_a_goal_are_free():
    goal = qga.Goal.unitary(np.ma.array([[1, 0], [0, 7]], mask=[[0, 0], [0, 1]]))
    problem = type("Loose", (Bell,), {"goal": classmethod(lambda cls, nbit=1: goal)})
    assert qga.evaluate(problem, "T1").error == 0
