import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from qga import GateEngine

SAMPLES = Path(__file__).parents[1] / "samples"
CARD = """platform: dummy
qubits: [0, 1]
actions:
    - id: rotate
      priority: 0
      operation: rotation
      parameters:
        theta_start: 0
        theta_end: 7
        theta_step: 20
        nshots: 1024
"""
PROTOCOL = """
from dataclasses import dataclass
from qga.protocols import Data, FitError, Parameters, Results, Routine

@dataclass
class Settings(Parameters):
    trouble: str = ""

@dataclass
class Counts(Data):
    trouble: str

def acquisition(parameters: Settings, platform, qubits) -> Counts:
    data = Counts(parameters.trouble)
    for qubit in qubits:
        data.register(qubit, ones=platform.probability("X1", qubit, 100))
        assert parameters.trouble != "acquisition", "the fridge is warm"
    return data

def fit(data) -> Results:
    if data.trouble == "fit" and data.qubits == ["q1"]:
        raise FitError("<b>no</b>")
    return Results()

def update(results, builder, qubit):
    builder.set_frequency_ghz(qubit, builder.get_frequency_ghz(qubit) + 1e-6)

mine = Routine(acquisition, fit, lambda data, results, qubit: [], update)
"""


def frequencies(path):
    return json.loads(Path(path).read_text())["frequencies_hz"]


def test_a_single_point_fails_the_fit_but_keeps_the_data_and_the_report(qga_cli):
    Path("card.yaml").write_text(CARD, encoding="utf-16", newline="\r\n")
    run = qga_cli("calibrate card.yaml --out out")
    assert run.status == 0
    assert "q2: the fit failed: too few points: 1" in run.out
    assert np.load("out/data/01-rotate/data.npz")["q1"]["x"].tolist() == [0]
    assert "too few points" in Path("out/report.html").read_text()
    assert frequencies("out/calibration.json") == frequencies("out/start.json")
    assert "already holds a run" in qga_cli("calibrate card.yaml --out out").err


def test_failures_stop_only_what_needs_them(qga_cli):
    Path("mine.py").write_text(PROTOCOL)
    Path("card.yaml").write_text(
        "platform: line3\nqubits: [q1, q2]\nprotocols: [mine.py]\nactions:\n"
        "- {id: last, priority: 9, operation: mine, needs: '<script>'}\n"
        "- {id: warm, operation: mine, parameters: {trouble: acquisition}}\n"
        "- {id: '<script>', operation: 'mine.py:mine', parameters: {trouble: fit}}\n"
    )
    run = qga_cli("calibrate card.yaml --out out --json")
    warm, half, last = run.json["actions"]
    assert run.status == 1
    assert "mine.py, line 17: AssertionError: the fridge is warm" in warm["problem"]
    assert np.load("out/data/01-warm/data.npz")["q1"]["ones"] > 0.9
    assert (half["failures"], list(half["results"])) == ({"q1": "<b>no</b>"}, ["q2"])
    assert "skipped" in last["problem"]
    before, after = frequencies("out/start.json"), frequencies("out/calibration.json")
    assert [after[qubit] - before[qubit] for qubit in ("q1", "q2")] == pytest.approx([0, 1000], abs=1e-3)
    assert "&lt;b&gt;no&lt;/b&gt;" in Path("out/report.html").read_text()


def test_acquiring_alone_and_fitting_later_gives_the_same(qga_cli):
    Path("card.yaml").write_text(
        "platform: dummy\nqubits: 0\nmiscalibration: {frequency_mhz: 1}\nactions: [{id: a, operation: ramsey}]"
    )
    qga_cli("calibrate card.yaml --out whole")
    qga_cli("calibrate card.yaml --out parts --acquire-only")
    assert frequencies("parts/calibration.json") == frequencies("parts/start.json")
    assert qga_cli("report parts").status == 0
    assert (
        frequencies("parts/calibration.json")
        == frequencies("whole/calibration.json")
        != frequencies("whole/start.json")
    )


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rotation", "rotaton", "line 6: action 'rotate': unknown operation 'rotaton'; did you mean 'rotation'?"),
        ("theta_end", "theta_ned", "line 9: action 'rotate': unknown parameter 'theta_ned'; did you mean 'theta_end'?"),
        ("1024", "many", "line 11: action 'rotate': nshots: input should be a valid integer"),
        ("1024", "0", "nshots must be from 1"),
        ("step: 20", "step: 0", "must have 1 to 10,000 points"),
        ("step: 20", "step: .nan", "must have 1 to 10,000 points"),
        ("qubits:", "qbits:", "line 2: unknown key 'qbits'; did you mean 'qubits'?"),
        ("[0, 1]", "[alice]", "has no qubit 'alice'"),
        ("[0, 1]", "[0, 0]", "different qubits"),
        ("dummy", "lien", "did you mean 'line'"),
        ("priority: 0", "priority: high", "priority: expected a number"),
        ("priority: 0", "needs: later", "it needs 'later', which does not run before it"),
        ("priority: 0", "id: again", "line 5: 'id' is given twice"),
        ("      priority", "\tpriority", "indent with spaces"),
        ("dummy", "!!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("platform: dummy", BOMB, "aliases expand"),
        ("dummy", "&a [*a]", "nested more than"),
        (CARD, "", "a runcard is a mapping"),
    ],
)
def test_a_runcard_is_checked_before_anything_runs(qga_cli, old, new, message):
    Path("card.yaml").write_text(CARD.replace(old, new))
    run = qga_cli("calibrate card.yaml --out out")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert message in run.err
    assert not Path("out").exists()


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("calibration-run-*")), ids=lambda path: path.name)
def test_calibration_runs_of_every_format_open(qga_cli, sample):
    shutil.copytree(sample, "old")
    stored = frequencies("old/calibration.json")["q1"]
    assert GateEngine(calibration="old").builder.get_frequency_ghz("q1") == stored / 1e9
    assert qga_cli("report old --refit").status == 0
    assert frequencies("old/calibration.json")["q1"] == pytest.approx(stored, abs=10)
