"""What a search on the device claims, and whether the claim can be had again."""

import json
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator, average_gate_fidelity, random_unitary

import qga
from qga.codesign.baselines import same_gate_plans
from qga.codesign.costs import device_costs
from qga.codesign.shaping.search import PulseSearch
from qga.genetic.evolution.placing import as_genome, on_logical_qubits

from references import distance_up_to_phase, operator

SMALL = {"minimize": "physical", "workers": 1}


def test_a_search_that_ends_far_off_is_not_solved(qga_cli):
    target = random_unitary(4, seed=1).data
    np.save("target.npy", target)
    run = qga_cli("unitary target.npy --minimize physical --gen 0 --json")
    assert (run.status, run.json["solved"]) == (1, False)
    ideal = average_gate_fidelity(Operator(np.eye(4)), Operator(target))
    assert run.json["comparison"][-1]["ideal_error"] == pytest.approx(1 - ideal)
    assert "beats no baseline" in qga_cli("state bell --minimize physical --gen 0").out


@pytest.mark.parametrize(("tilt", "is_solved"), [(0.002, True), (0.2, False)])
def test_without_a_baseline_the_own_error_must_be_less_than_the_devices(tilt, is_solved):
    class Tilted(qga.Candidate):
        gates = (qga.RY,)
        goal = classmethod(lambda cls, nbit=1: qga.Goal.outcome("1", nbit=1))

    result = qga.search(Tilted, gen=0, **SMALL)
    result.front = [result.best.assessment.problem.evaluate(f"ROT1(0,{1 - tilt / np.pi},0)")]
    result.verify()
    (row,) = result.comparison
    assert row["ideal_error"] == pytest.approx(np.sin(tilt / 2) ** 2)
    assert not result.best.solved
    assert result.solved == is_solved


@pytest.fixture(scope="module")
def winner(tmp_path_factory):
    """On the last two of three qubits, so that the placement matters."""
    device = qga.GateEngine("line3").device.to_json()
    device["qubit"][0].update(t1_us=3, t2_us=3)
    folder = tmp_path_factory.mktemp("run")
    return device, qga.search("fourier", nbit=2, device=device, gen=30, out=folder, **SMALL)


def test_the_winners_text_and_files_verify_to_the_same_figure(winner):
    device, result = winner
    engine, target = qga.GateEngine(device), result.best.assessment.problem.goal.wanted.T
    stored = json.loads((result.folder / "result.json").read_text())["best"]
    for form in (result.best.circuit, str(result.best.circuit), stored["native_circuit"], result.folder / "best.qasm"):
        assert engine.verify(form, target).fidelity == pytest.approx(result.verification.fidelity, abs=1e-7)
    assert qga.resume(result.folder).verification.fidelity == pytest.approx(result.verification.fidelity, abs=1e-7)


def test_the_winners_text_seeds_another_search(winner):
    device, result = winner
    again = qga.search("fourier", nbit=2, device=device, gen=0, inject=str(result.best.circuit), **SMALL)
    assert again.verification.fidelity == pytest.approx(result.verification.fidelity, abs=1e-6)


def test_an_edited_qasm_file_is_played_as_it_stands(winner, tmp_path):
    device, result = winner
    (tmp_path / "edited.qasm").write_text(result.qasm + "x q[0];\n")
    with pytest.warns(qga.Note, match="differs"):
        assert qga.GateEngine(device, noise_model="none").verify(tmp_path / "edited.qasm").fidelity > 0.999


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[on:1,2,3] P13(1)", "no pulse for P13"),
        ("[on:1,2] RY2[1](0.5)", "no pulse for RY2"),
        ("[on:1,4] P12(1)", "has 3"),
        ("[on:1,1] P12(1)", "different"),
        ("[on:1] P12(1)", "outside"),
        ("X1 [on:1]", "first"),
    ],
)
def test_a_placement_that_cannot_be_played_is_refused(text, cause):
    with pytest.raises(qga.InputError, match=cause):
        qga.GateEngine("line3").verify(text)


@pytest.mark.parametrize("placement", list(permutations("357")))
def test_a_placed_circuit_survives_the_searchs_form(placement):
    placed = qga.Circuit.parse(f"[on:{','.join(placement)}] RY1(0.3) SWAP12 NOT3[1] XY23(0.2) SWAP13")
    back = on_logical_qubits(as_genome(placed, (2, 4, 6)), (2, 4, 6))
    assert back.placement == placed.placement
    assert np.allclose(back.unitary(), placed.unitary())


def test_resuming_keeps_evolved_pulses(tmp_path, monkeypatch):
    run = PulseSearch.run

    def run_until_better(search, seconds, keep_going):
        goal = 0.8 * search.best_error
        run(search, seconds, lambda: search.best_error > goal)

    monkeypatch.setattr(PulseSearch, "run", run_until_better)
    first = qga.synthesize("bell", state=True, gen=5, out=tmp_path, **SMALL)
    calibrated = first.verification.fidelity
    evolved = first.evolve_pulses(workers=1)
    assert evolved.fidelity > calibrated
    resumed = qga.resume(tmp_path, gen=10)
    assert resumed.verification.fidelity >= evolved.fidelity - 1e-9
    assert json.loads((tmp_path / "result.json").read_text())["verification"]["fidelity"] >= evolved.fidelity - 1e-9


def ideal_matrix(plan):
    """By Qiskit's own gates, with the outputs put back in order."""
    qubits = plan.input_qubits
    circuit = QuantumCircuit(len(qubits))
    for call in plan.calls:
        angle = call.arguments.get("angle", 0)
        gate = {
            "rz": library.RZGate(angle),
            "prx": library.RGate(angle, call.arguments.get("phase", 0)),
            "cz": library.CZGate(),
            "cnot": library.CXGate(),
            "cphase": library.CPhaseGate(angle),
            "exchange": library.XXPlusYYGate(angle),
        }[call.op]
        circuit.append(gate, list(map(qubits.index, call.qubits)))
    circuit.append(library.PermutationGate(list(map(qubits.index, plan.output_qubits))), circuit.qubits)
    return operator(circuit)


def test_every_same_gate_plan_is_the_target():
    textbook = QuantumCircuit(3).compose(library.QFTGate(3))
    engine = qga.GateEngine("line", nbit=3)
    plans = same_gate_plans(textbook, engine.device, device_costs(engine, qga.Goal.unitary(operator(textbook))))
    assert {"cz", "cphase", "exchange"} <= {call.op for plan in plans for call in plan.calls}
    for plan in plans:
        assert distance_up_to_phase(ideal_matrix(plan), operator(textbook)) < 1e-6


def test_the_same_gate_baseline_plays_a_small_phase_as_one_pulse():
    baseline = qga.synthesize(np.diag([1, 1, 1, np.exp(0.5j)]), gen=5, **SMALL).comparison[0]
    assert baseline["native_counts"]["cz"] == 2
    assert baseline["same_gates"]["native_counts"]["cphase"] == 1
    assert baseline["same_gates"]["error"] < baseline["error"] / 2
