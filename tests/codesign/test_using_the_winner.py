"""What a user does with the winner of a search on the device: copying it, saving it and taking it elsewhere."""

import io
import json

import numpy as np
import pytest
from rich.console import Console
from rich.text import Text

import qga
from qga.cli.menu import Menu
from qga.cli.summary import print_summary
from qga.genetic.evolution.discovery import find_problem
from qga.genetic.evolution.settings import Budget
from qga.runs.request import SearchRequest
from qga.runs.starting import new_run, problem_of

from references import distance_up_to_phase, fourier

SMALL = {"minimize": "physical", "workers": 1}
FOURIER = "ROT1(1,0.5,0) P12(0.5) ROT2(1,0.5,0) SWAP12"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return qga.search("fourier", nbit=2, gen=0, inject=f"[on:2,1] {FOURIER}", out=folder, **SMALL)


def test_a_loose_tolerance_does_not_make_a_useless_circuit_solved():
    with pytest.warns(qga.Note, match="tolerance is not used"):
        empty = qga.synthesize(np.eye(4)[[0, 1, 3, 2]], tolerance=0.6, gen=0, **SMALL)
    assert empty.best.error == pytest.approx(0.5)
    assert not empty.solved


def test_a_winner_is_compiled_for_a_device_that_lacks_its_qubits(tmp_path):
    device = qga.GateEngine("line3").device.to_json()
    device["qubit"][0].update(t1_us=3, t2_us=3)
    found = qga.synthesize(np.array([0, 1]), state=True, device=device, gen=2, out=tmp_path, **SMALL)
    assert found.best.circuit.placement != (0,)
    with pytest.warns(qga.Note, match="so it is compiled"):
        assert found.verify("line", noise="none").fidelity > 0.9999
    with pytest.warns(qga.Note) as notes:
        assert qga.resume(tmp_path, device="line").solved
    assert any("so it is compiled" in str(note.message) for note in notes)


def test_a_closing_swap_can_be_injected_without_a_placement():
    seeded = qga.search("fourier", nbit=2, gen=0, inject=FOURIER, **SMALL)
    assert distance_up_to_phase(seeded.best.circuit.unitary(), fourier(2)) < 1e-7


def test_a_circuit_that_ends_where_it_starts_has_no_swaps(result):
    assert str(result.best.assessment.problem.evaluate("[on:2,1] P12(0.5π)").circuit) == "[on:2,1] P12(0.5π)"


def test_an_ordinary_search_leaves_out_the_placement():
    with pytest.warns(qga.Note, match="placement is left out"):
        seeded = qga.search("fourier", nbit=1, gen=0, workers=1, gates="h", inject="[on:3] H1")
    assert str(seeded.best.circuit) == "H1"


def test_a_problem_that_minimizes_physical_error_can_score_a_circuit():
    class Flip(qga.Candidate):
        gates = (qga.RY,)
        minimize = "physical"
        goal = classmethod(lambda cls, nbit=1: qga.Goal.outcome("1", nbit=1))

    assert qga.evaluate(Flip, "RY1(1/3)").error == pytest.approx(np.cos(np.pi / 6) ** 2)


def test_verifying_by_a_problem_takes_the_size_from_the_placement(result, qga_cli):
    verdict = qga_cli("verify --problem fourier --json", result.best.circuit).json
    assert verdict["fidelity"] == pytest.approx(result.verification.fidelity, abs=1e-7)


def test_the_summary_names_the_qubits_as_the_device_does(qga_cli, tmp_path):
    device = qga.GateEngine("line", nbit=1).device.to_json()
    device["qubit"][0]["name"] = "QB7"
    qga.search("fourier", nbit=1, device=device, gen=1, out=tmp_path / "run", **SMALL)
    assert "start on QB7 and end on QB7" in qga_cli("resume run").out


def test_bounds_that_hold_when_the_budget_ends_count_as_met():
    # The empty circuit has the error 1 − √2/4.
    request = SearchRequest(source=find_problem("fourier"), nbit=2, budget=Budget(gen=0, until="error<=0.9"), workers=1)
    run = new_run(request, problem_of(request, None))
    assert run.finish("gen").stop == "until"


def test_the_menu_saves_and_draws_the_placed_circuit(result, tmp_path, monkeypatch):
    searched = result.best.assessment.problem
    settings = {"nbit": 2, "minimize": "physical", "gen": 0, "workers": 1, "inject": [result.best.circuit]}
    request = SearchRequest.from_keywords(find_problem("fourier"), settings)
    run = new_run(request, problem_of(request, lambda goal: searched.cost.device))
    answers = iter(["p 1", "s 1", str(tmp_path / "saved.qasm"), "q"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    screen = io.StringIO()
    Menu(Console(file=screen, width=120), run, qga.GateEngine).open(ended=True)
    run.close()
    assert result.best.circuit.draw(120) in screen.getvalue()
    again = qga.GateEngine("line").verify(tmp_path / "saved.qasm")
    assert again.pulses.input_qubits == result.verification.pulses.input_qubits
    assert again.fidelity == pytest.approx(result.verification.fidelity, abs=1e-7)


@pytest.mark.parametrize("layers", [1, 3, 6, 40])
def test_the_summary_fits_the_screen_and_says_how_the_winner_is_placed(result, layers, monkeypatch):
    layer = "ROT1(0.12345678901234,0.51234567890123,0.72345678901234) P12(0.32345678901234)"
    winner = result.best.assessment.problem.evaluate(" ".join([layer] * layers))
    monkeypatch.setattr(result, "front", [winner])
    screen = io.StringIO()
    print_summary(Console(file=screen, width=80), result, [Text("an ending")] * 6)
    lines = screen.getvalue().splitlines()
    assert sum(max(1, -(-len(line) // 80)) for line in lines) <= 23
    if layers == 40:
        assert "native_circuit in result.json" in screen.getvalue()
        return
    (written,) = [line for line in lines if line.startswith("[on:")]
    assert distance_up_to_phase(qga.Circuit.parse(written).unitary(), winner.circuit.unitary()) < 1e-4


def test_the_report_has_the_placed_circuit_and_the_fair_baseline(result, qga_cli):
    assert qga_cli("report", result.folder).status == 0
    page = (result.folder / "report.html").read_text()
    assert json.loads((result.folder / "result.json").read_text())["best"]["native_circuit"] in page
    assert "Qiskit, same gates" in page
