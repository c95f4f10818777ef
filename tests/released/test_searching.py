"""Searches, problems, goals and targets from Python, as the released manual shows them."""

import json

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator, Statevector

import qga
from qga import Goal

FOURIER = 1j ** np.outer(range(4), range(4)) / 2
CNOT = np.eye(4)[[0, 1, 3, 2]]
HALF = np.sqrt(0.5)
EXACT = {"until": "error<=1e-9", "workers": 1}


def overlap(first, second):
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


def problem_with(wanted):
    class Given(qga.Candidate):
        gates = (qga.SU2, qga.CNOT, qga.Fixed, qga.RY)

        @classmethod
        def goal(cls, nbit: int | None):
            return wanted

    return Given


class Cat(qga.Candidate):
    gates = (qga.RY, qga.CNOT)

    @classmethod
    def goal(cls, nbit: int = 2, sign: float = 1.0):
        return Goal.state([1, *[0] * (2**nbit - 2), sign])


def test_a_result_and_its_folder(tmp_path, capsys):
    result = qga.search("fourier", nbit=2, seed=1, out=tmp_path, **EXACT)
    assert capsys.readouterr() == ("", "")
    assert isinstance(result, qga.Result)
    assert result.solved
    assert result.stop == "until"
    assert result.verification is None
    assert result.folder == tmp_path
    assert result.best.circuit == result.front[0].circuit
    assert result.best.generation <= result.generations
    assert overlap(result.best.circuit.unitary(), FOURIER) == pytest.approx(1)
    for exported in (result.to_qiskit(), qasm2.loads(result.qasm), qasm2.load(tmp_path / "best.qasm")):
        assert overlap(Operator(exported).reverse_qargs().data, FOURIER) == pytest.approx(1)

    stored = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert stored == json.loads(json.dumps(result.to_json()))
    for name in ("seed", "search_seconds", "generations", "evaluations", "operators"):
        assert getattr(result, name) == stored[name]
    assert [list(row) for row in result.history] == stored["history"]

    quiet = result.verify("line", noise="none")
    assert result.verification is quiet
    assert quiet.fidelity > 0.999
    assert result.verify().method == "schrodinger"
    assert result.verify(noise="realistic").fidelity < quiet.fidelity


def test_a_seed_fixes_the_front_and_a_resumed_run_equals_an_unbroken_one(tmp_path):
    evolution = qga.Evolution(pop=100, archive=20, ini=5, press=2, emc=1.5, slice=2, disable=("crossover",))
    settings = {"nbit": 3, "seed": 7, "workers": 1, "evolution": evolution}
    unbroken = qga.search(Cat, gen=4, **settings)
    qga.search(Cat, gen=2, out=tmp_path, **settings)
    resumed = qga.resume(tmp_path, problem=Cat, gen=4, workers=1)
    assert unbroken.folder is None
    assert "crossover" not in resumed.operators
    assert [str(each.circuit) for each in resumed.front] == [str(each.circuit) for each in unbroken.front]


def test_a_callback_sees_the_progress_and_stops_the_search():
    seen = []

    def watch(progress):
        assert progress.seconds >= 0
        assert progress.best.error <= min(each.error for each in progress.front) + 1e-9
        assert progress.evaluations > 0
        seen.append(progress.generation)
        return progress.generation >= 2

    result = qga.search("fourier", nbit=2, forever=True, workers=1, callback=watch)
    assert result.stop == "requested"
    assert seen[-2:] == [1, 2]


def test_an_injected_circuit_seeds_the_search():
    result = qga.search(Cat, options={"sign": -1}, inject=["RY1(-0.5) NOT2[1]"], gen=1, workers=1)
    assert result.solved
    assert result.best.generation == 0
    assert overlap(result.best.outputs[0], [1, 0, 0, -1]) == pytest.approx(1)


def test_a_candidate_has_every_fitness_element():
    class Scored(Cat):
        gates = (qga.Fixed, qga.CNOT)
        fitness = ("error", "mean_error", "worst_error", "gates", "depth", "controls", "oracles", "t", "cx", "width")

        def width(self):
            return self.nbit

    candidate = qga.evaluate(Scored, "H1 NOT2[1] T1 T2", nbit=2)
    error = 1 - HALF
    errors = {"error": error, "mean_error": error, "worst_error": error}
    counts = {"gates": 4, "depth": 3, "controls": 1, "oracles": 0, "t": 2, "cx": 1, "width": 2, "Fixed": 3, "CNOT": 1}
    assert isinstance(candidate, Scored)
    assert candidate.scores == pytest.approx(errors | counts)
    assert not candidate.solved
    assert len(candidate.contexts) == 1
    np.testing.assert_allclose(candidate.outputs, [[HALF, 0, 0, 1j * HALF]], atol=1e-12)


def test_the_attributes_of_a_problem():
    def splice(parent, mate, rng):
        return qga.Circuit(parent.nbit, parent.gates[:2] + mate.gates[-2:])

    class Bounded(Cat):
        minimize = "depth"
        tolerance = 0.01
        max_gates = 6
        max_nbit = 3
        operators = (splice,)
        disabled_operators = ("crossover",)

        @classmethod
        def goal(cls, nbit: int = 2):
            return Goal.unitary(np.diag([1] * (2**nbit - 1) + [-1]))

    result = qga.search(Bounded, gen=3, workers=1)
    assert result.operators["splice"]["tries"] > 0
    assert "crossover" not in result.operators
    assert max(len(each.circuit) for each in result.front) <= 6
    assert qga.evaluate(Bounded, "RY2(0.5) NOT2[1] RY2(-0.45)").solved
    assert not qga.evaluate(Bounded, "RY2(0.5) NOT2[1] RY2(-0.3)").solved
    with pytest.raises(qga.InputError):
        qga.search(Bounded, nbit=4)


def excited_population(outputs):
    return np.abs(outputs[:, 0, 1]) ** 2 + 2


GOALS = {
    "unitary": (lambda: Goal.unitary(CNOT), "[Id]", 0.5),
    "free entries": (lambda: Goal.unitary(CNOT, free=np.tile([False, False, True, True], (4, 1))), "[Id]", 0),
    "masked array": (lambda: Goal.unitary(np.ma.array(CNOT, mask=np.tile([0, 0, 1, 1], (4, 1)))), "[Id]", 0),
    "state as bits": (lambda: Goal.state("10"), "H1", 1 - HALF),
    "state as number": (lambda: Goal.state(3, nbit=2, start=2), "NOT2[1]", 0),
    "named unitary": (lambda: Goal.read_unitary("cz"), "[Id]", 0.5),
    "named state": (lambda: Goal.read_state("bell"), "H1", 0.5),
    "shared phase": (lambda: Goal.cases({"0": "0", "1": "1"}), "S1", 1 - HALF),
    "free phases": (lambda: Goal.cases({"0": "0", "1": "1"}, phases="free"), "S1", 0),
    "outcome": (lambda: Goal.outcome("1", nbit=2, qubits=[1], start=0), "H1 RY2(1/3)", 0.75),
    "outcomes": (lambda: Goal.outcome(["00", "11"], nbit=2), "H1", 0.5),
    "all of": (lambda: Goal.all_of([Goal.state("0"), Goal.state([1, 1])]), "[Id]", 1 - HALF),
    "cost": (lambda: Goal.minimize(excited_population, nbit=1, lowest=2, inputs=[0]), "RY1(1/3)", 0.25),
}


@pytest.mark.parametrize("name", GOALS)
def test_each_goal_has_its_documented_error(name):
    make_goal, circuit, error = GOALS[name]
    assert qga.evaluate(problem_with(make_goal()), circuit).error == pytest.approx(error, abs=1e-11)


def test_a_family_of_goals_is_judged_by_its_worst_context():
    def shift(state, context):
        return np.roll(state, context)

    class Shifted(qga.Candidate):
        gates = (qga.Fixed, qga.oracle_gate("Shift", shift))

        @classmethod
        def goal(cls, nbit: int = 2):
            return Goal.family([0, 1], lambda context: Goal.state(context, nbit=nbit))

    assert list(qga.evaluate(Shifted, "Shift").contexts) == [0, 1]
    assert qga.evaluate(Shifted, "Shift").solved
    assert qga.evaluate(Shifted, "[Id]").error == pytest.approx(1)


def qiskit_cnot():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize(
    "target",
    [
        "cnot",
        "mcx:2",
        CNOT,
        CNOT.tolist(),
        qiskit_cnot(),
        CXGate(),
        Operator(CXGate()),
        qutip.Qobj(CNOT, dims=[[2, 2], [2, 2]]),
        qga.Circuit.parse("NOT2[1]"),
    ],
    ids=lambda target: type(target).__name__,
)
def test_each_form_of_a_target_is_read_in_the_same_order(target):
    assert qga.evaluate(problem_with(Goal.read_unitary(target)), "NOT2[1]").solved


def test_synthesis_of_unitaries_and_states():
    flipped = qga.synthesize(CNOT, endian="little", until="error<=1e-9,cx<=1", workers=1)
    assert flipped.best.scores["cx"] == 1
    assert overlap(Operator(flipped.to_qiskit()).data, CNOT) == pytest.approx(1)

    wanted = Statevector([0, 0.6, 0, 0.8])
    prepared = qga.synthesize(wanted, state=True, **EXACT)
    assert Statevector(prepared.to_qiskit()).equiv(wanted, atol=1e-4)


def test_the_constraints_of_a_search():
    result = qga.synthesize("ghz:3", state=True, gates="ry,cx", coupling="1-3,2-3", minimize="depth", **EXACT)
    assert result.solved
    assert set(result.best.circuit.counts) <= {"RY", "NOT"}
    assert all(2 in gate.wires for gate in result.best.circuit.gates if len(gate.wires) == 2)

    swapped = qga.synthesize("swap", permute=True, until="error<=1e-9,cx<=0", workers=1)
    assert swapped.to_json()["best"]["output_order"] == [2, 1]
    assert qga.synthesize("cz", ancillas=1, **EXACT).best.circuit.nbit == 3
    assert qga.synthesize(np.diag([1, np.exp(0.1j)]), gates="clifford", tolerance=0.01, gen=1, workers=1).solved


def test_a_rounded_target_gives_a_note_and_a_wrong_one_an_input_error():
    with pytest.warns(qga.Note):
        Goal.read_unitary([[0.707, 0.707], [0.707, -0.707]])
    with pytest.raises(qga.InputError):
        qga.synthesize([[1, 1], [1, 1]])


def test_co_design():
    result = qga.search("fourier", nbit=2, minimize="physical", device="line", seed=1, gen=20, workers=1)
    assert result.solved
    assert result.best.scores["physical"] == pytest.approx(1 - result.verification.fidelity, rel=0.5)
    assert "native_circuit" in result.to_json()["best"]

    verdict = result.evolve_pulses(seconds=0.2, drift_amplitude=0.001, drift_mhz=0.01, workers=1)
    rows = {row["name"]: row for row in result.comparison}
    assert {"Qiskit baseline", "circuit search", "pulse search"} <= set(rows)
    assert {"name", "error", "predicted_error", "duration_ns", "native_counts"} <= set(rows["pulse search"])
    assert rows["pulse search"]["error"] == pytest.approx(1 - verdict.fidelity)
    assert verdict.fidelity > 0.995
    assert {"duration_ns", "error"} <= set(result.pulse_front[0])
    assert result.drift
