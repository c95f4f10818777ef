"""Every form of a gate set, a device and a calibration, and what is none of them."""

import pickle
import sys
import tomllib
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import qga
from qga.physics.tuning.stored import write_calibration
from qga.pulse import Program, ValidationPass

CZ = np.diag([1, 1, 1, -1])
QUICK = {"seed": 1, "workers": 1, "gen": 3}
DEVICE_FILE = """
dt_ns = 0.25
limits = {drive_ghz = 0.1, flux_ghz = 0.4, rise_ns = 2.0}
qubit = [{name = "q1", type = "transmon", EJ = 15.0, EC = 0.25, levels = 3, t1_us = 5.0, t2_us = 5.0}]
"""


class Flip(qga.Candidate):
    gates = (qga.RX,)

    @classmethod
    def goal(cls, nbit=1):
        return qga.Goal.unitary([[0, 1], [1, 0]])


class Counting(ValidationPass):
    runs = 0

    def run(self, compilation):
        self.runs += 1


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def lines(result):
    return [str(candidate) for candidate in result.front]


def detuned_engine(**settings):
    """Its verdicts cannot be mistaken for those of a fresh engine."""
    engine = qga.GateEngine("line", nbit=1, **settings)
    engine.builder.set_default("prx", "gaussian", "q1")
    engine.builder.set_frequency_ghz("q1", engine.builder.get_frequency_ghz("q1") + 0.01)
    return engine


def test_every_form_of_a_gate_set_gives_the_same_search():
    expected = lines(qga.synthesize(CZ, gates="ry,cx,h,t", **QUICK))
    fixed = qga.Fixed.with_gates(["T", "H"])
    for gates in (["h", "t", "ry", "cx"], (qga.CNOT, fixed, qga.RY), iter(["h+cx", qga.RY, "t"]), {fixed, "ry,cx"}):
        assert lines(qga.synthesize(CZ, gates=gates, **QUICK)) == expected
    named = type("Named", (Flip,), {"gates": "rx"})
    assert lines(qga.search(named, **QUICK)) == lines(qga.search(Flip, gates=qga.RX, **QUICK))


def test_custom_gates_come_back_from_a_checkpoint_and_a_pickle():
    gates = [
        qga.matrix_gate("Root", np.diag([1, 1, 1, 1j]), text="R"),
        qga.generator_gate("Tilt", [[1, 1], [1, -1]]),
        qga.Fixed.with_gates("H").with_controls("ANY"),
        "sxdg",
    ]
    settings = {"gates": gates, "seed": 1, "workers": 1}
    unbroken = qga.synthesize("qft:2", gen=6, **settings)
    qga.synthesize("qft:2", gen=6, out="run", callback=lambda at: at.generation == 2, **settings)
    assert lines(qga.resume("run", gen=6)) == lines(unbroken)
    assert lines(pickle.loads(pickle.dumps(unbroken))) == lines(unbroken)


def test_a_gate_that_is_code_is_searched_but_not_saved():
    gate = qga.function_gate("Turn", lambda angle: np.diag([1, np.exp(1j * angle)]))
    assert qga.synthesize(np.diag([1, 1j]), gates=gate, **QUICK).solved
    with pytest.raises(qga.InputError, match="Turn is defined by a Python function"):
        qga.synthesize(np.diag([1, 1j]), gates=gate, out="run", **QUICK)
    assert not Path("run").exists()


def test_a_result_with_an_oracle_is_evaluated_and_injected():
    best = qga.search("search", nbit=2, inject="RX1(0.5) Oracle RX2(0.3)", **QUICK).best
    assert "Oracle" in best.circuit.counts
    assert qga.evaluate("search", best.circuit).scores == pytest.approx(best.scores, abs=1e-9)
    assert qga.search("search", nbit=2, inject=best.circuit, gen=0, workers=1).best.error <= best.error + 1e-9


def test_every_form_of_a_device_gives_the_same_verdict():
    Path("device.toml").write_text(DEVICE_FILE)
    table = tomllib.loads(DEVICE_FILE)
    table["qubit"] = (table["qubit"][0] | {"levels": np.int64(3)},)
    engine = qga.GateEngine("device.toml")
    expected = engine.verify("X1").fidelity
    assert expected < qga.GateEngine("line").verify("X1").fidelity
    for number, device in enumerate(
        ["device.toml", Path("device.toml"), MappingProxyType(table), engine.device, engine]
    ):
        assert qga.GateEngine(device).verify("X1").fidelity == expected
        qga.search(Flip, device=device, out=f"run{number}", **QUICK)
        assert qga.resume(f"run{number}", problem=Flip).verify().fidelity == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("minimize", [None, "physical"])
def test_a_search_and_its_resumption_use_the_engine_given(minimize):
    engine = detuned_engine(noise_model="none")
    expected = engine.verify("X1").fidelity
    assert expected < 0.995
    first = qga.search(Flip, device=engine, minimize=minimize, out="run", **QUICK)
    verdict = first.verify()
    assert (verdict.method, verdict.fidelity) == ("schrodinger", pytest.approx(expected, abs=2e-3))
    resumed = qga.resume("run", problem=Flip)
    assert lines(resumed) == lines(first)
    assert resumed.verify().fidelity == pytest.approx(verdict.fidelity, abs=1e-9)


@pytest.mark.parametrize("minimize", [None, "physical"])
def test_an_engine_with_code_of_its_own_is_asked_for_again(minimize):
    engine = qga.GateEngine("line")
    counting = Counting()
    engine.passes.insert_before("sample", counting)
    with pytest.warns(qga.Note, match="its passes"):
        qga.search(Flip, device=engine, minimize=minimize, out="run", **QUICK)
    with pytest.raises(qga.InputError, match="cannot hold its passes"):
        qga.resume("run", problem=Flip)
    counting.runs = 0
    qga.resume("run", problem=Flip, device=engine).verify()
    assert counting.runs
    assert len(engine.device.qubits) == 3  # the search left its size open


def test_a_copy_of_an_engine_has_a_calibration_of_its_own():
    engine = detuned_engine()
    before = engine.verify("X1").fidelity
    twin = qga.GateEngine(engine)
    assert twin.verify("X1").fidelity == before
    twin.builder.set_frequency_ghz("q1", 5.0)
    assert twin.verify("X1").fidelity < engine.verify("X1").fidelity == before


def test_a_calibration_is_taken_as_a_file_or_a_folder(monkeypatch):
    Path("lab").mkdir()
    engine = detuned_engine()
    write_calibration(Path("lab/calibration.json"), engine.builder)
    expected = qga.GateEngine(calibration="lab").verify("X1").fidelity
    assert expected < 0.995
    by_file = qga.search(Flip, calibration=Path("lab/calibration.json"), device=qga.GateEngine("line"), **QUICK)
    assert by_file.verify().fidelity == pytest.approx(expected)
    qga.search(Flip, out="plain", **QUICK)
    assert qga.resume("plain", problem=Flip, calibration="lab").verify().fidelity == pytest.approx(expected)
    qga.search(Flip, calibration="lab", out="run", **QUICK)
    monkeypatch.chdir("run")
    assert qga.resume(".", problem=Flip).verify().fidelity == pytest.approx(expected)


def test_files_in_the_working_folder_take_no_names_place(qga_cli):
    Path("problems").mkdir()
    Path("problems/unitary.py").write_text("raise SystemExit")
    Path("line").write_text(DEVICE_FILE)
    with pytest.warns(qga.Note, match="is the preset"):
        qga.synthesize([[0, 1], [1, 0]], device="line", out="run", **QUICK)
    with pytest.warns(qga.Note, match="is the preset"):
        assert qga.resume("run").verify().fidelity > qga.GateEngine("./line").verify("X1").fidelity
    assert "takes the place of the bundled problem" in qga_cli("eval unitary cz Z1").err

    Path("problems/unitary.py").unlink()
    np.savetxt("cz", np.eye(4))
    named = qga_cli("eval unitary cz Z2[1] --json")
    assert named.json["error"] == 0
    assert "write ./cz" in named.err
    assert qga_cli("eval unitary ./cz [Id] --json").json["error"] == 0


def test_a_run_resumes_with_its_own_target_from_any_folder(qga_cli, monkeypatch):
    assert qga_cli("unitary cz --out cz --gen 1 --workers 1 --no-verify").status in (0, 1)
    assert qga.resume("cz").generations == 1
    np.savetxt("target.txt", CZ)
    first = qga.synthesize("target.txt", out="run", **QUICK)
    monkeypatch.chdir("run")
    np.savetxt("target.txt", np.eye(4))
    assert lines(qga.resume(".")) == lines(first)


def test_each_problem_imports_the_module_beside_it():
    problem = """
import qga, wanted_bits
class Wanted(qga.Candidate):
    gates = qga.RX
    @classmethod
    def goal(cls, nbit=1):
        return qga.Goal.state(wanted_bits.BITS)
"""
    for bits in "01":
        Path(bits).mkdir()
        Path(bits, "problem.py").write_text(problem)
        Path(bits, "wanted_bits.py").write_text(f"BITS = {bits!r}")
    assert [qga.evaluate(f"{bits}/problem.py", "X1").error for bits in "010"] == [1, 0, 1]
    del sys.modules["wanted_bits"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"gates": 3},
        {"gates": [qga.RY, None]},
        {"gates": {"types": []}},
        {"device": 0},
        {"device": {"dt_ns": 0.25}},
        {"calibration": 5},
        {"options": ["inverse"]},
        {"coupling": [(1, 2)]},
        {"minimize": np.arange(2)},
        {"permute": "no"},
        {"forever": "no"},
        {"nbit": True},
        {"inject": [None]},
        {"evolution": {"pop": 5}},
        {"callback": "print"},
        {"out": True},
    ],
    ids=str,
)
def test_search_names_a_wrong_argument_before_it_starts(wrong):
    (name,) = wrong
    with pytest.raises(qga.InputError, match=name):
        qga.search("fourier", **{"callback": pytest.fail} | wrong)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: qga.evaluate("fourier", 5), "circuit"),
        (lambda: qga.evaluate("fourier", "H1", options={"inverse": "no"}), "inverse"),
        (lambda: qga.synthesize(CZ, state="no"), "state"),
        (lambda: qga.resume(None), "folder"),
        (lambda: qga.Evolution(disable=5), "disable"),
        (lambda: qga.Circuit.parse(None), "text"),
        (lambda: qga.Circuit.parse("H1", 2.5), "nbit"),
        (lambda: qga.Circuit.parse("H1", gates="hadamard"), "hadamard"),
        (lambda: qga.Circuit(2, "H1"), "gates"),
        (lambda: qga.Circuit(2).draw("wide"), "width"),
        (lambda: qga.Gate(qga.RY, (0.5,), (1.0,)), "qubits"),
        (lambda: qga.Gate(qga.RY, 0, "pi"), "angles"),
        (lambda: qga.oracle_gate("Oracle", print, qubits=1.5), "qubits"),
        (lambda: qga.matrix_gate("V", CZ, invert=True), "invert"),
        (lambda: qga.Goal.state(np.eye(2) / 2), "one row or one column"),
        (lambda: qga.Goal.cases(5), "cases"),
        (lambda: qga.Goal.outcome(0, nbit=2, qubits=[0.0]), "qubits"),
        (lambda: qga.Goal.family(4, qga.Goal.state), "contexts"),
        (lambda: qga.Goal.minimize(abs, nbit=1, lowest=np.nan), "lowest"),
        (lambda: qga.GateEngine(nbit="2"), "nbit"),
        (lambda: qga.GateEngine(drag="no"), "drag"),
        (lambda: qga.GateEngine().check_size(None), "nbit"),
        (lambda: qga.GateEngine().simulate("X1", layout="q1"), "layout"),
        (lambda: qga.GateEngine().verify_cases("X1", [(0, 1)], metric="state_fidelity"), "cases"),
        (lambda: qga.compile(Program(), passes=[]), "passes"),
    ],
)
def test_other_calls_name_a_wrong_argument(call, name):
    with pytest.raises(qga.InputError, match=name):
        call()
