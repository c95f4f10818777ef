import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from qga import GateEngine, InputError
from qga.protocols import Data
from qga.protocols.fitting import best_wave
from qga.protocols.runcard import read_runcard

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
    assert "mine.py, line 17: AssertionError: the fridge is warm" in warm["fault"]
    assert np.load("out/data/01-warm/data.npz")["q1"]["ones"] > 0.9
    assert (half["failures"], list(half["results"])) == ({"q1": "<b>no</b>"}, ["q2"])
    assert "skipped" in last["fault"]
    before, after = frequencies("out/start.json"), frequencies("out/calibration.json")
    assert [after[qubit] - before[qubit] for qubit in ("q1", "q2")] == pytest.approx([0, 1000], abs=1e-3)
    assert "&lt;b&gt;no&lt;/b&gt;" in Path("out/report.html").read_text()


def test_an_estimate_that_is_no_number_fails_only_its_fit(qga_cli):
    wrong = "from qga.protocols import Estimate; return Results(estimates={'q1': {'a': Estimate([1, 2], 0)}})"
    Path("mine.py").write_text(PROTOCOL.replace("return Results()", wrong))
    Path("card.yaml").write_text("platform: dummy\nqubits: [0]\nactions: [{id: a, operation: mine.py}]")
    run = qga_cli("calibrate card.yaml --out out")
    assert run.status == 0 and "estimates: q1: a: value: expected a number" in run.out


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
        ("1024", "0", "nshots must be a number from 1"),
        ("step: 20", "step: 0", "must have 1 to 10,000 points"),
        ("step: 20", "step: .nan", "must have 1 to 10,000 points"),
        ("qubits:", "qbits:", "line 2: unknown key 'qbits'; did you mean 'qubits'?"),
        ("[0, 1]", "[alice]", "has no qubit 'alice'"),
        ("[0, 1]", "[0, 0]", "different qubits"),
        ("dummy", "lien", "did you mean 'line'"),
        ("priority: 0", "priority: high", "priority: expected a number"),
        ("priority: 0", "needs: later", "it needs 'later', which does not run before it"),
        ("priority: 0", "id: again", "line 5: 'id' is given twice"),
        ("      priority", "\tpriority", "use spaces, not tabs"),
        ("dummy", "!!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("platform: dummy", BOMB, "with aliases written out"),
        ("dummy", "&a [*a]", "stands inside itself"),
        ("platform", "format: qga-runcard/2\nnew: 1\nplatform", "line 1: format qga-runcard/2 is from a newer qga"),
        ("1024", "true", "line 11: action 'rotate': nshots: expected a number, got True"),
        ("1024", "1:30", "nshots: input should be a valid integer"),
        ("id: rotate", 'id: "\\e[2J"', "line 4: id: expected a name"),
        ("step: 20", "step: 1e-9", "must have 1 to 10,000 points"),
        pytest.param("1024", "9" * 400, "line 11: a number has over 100 digits", id="long number"),
        pytest.param("dummy", "[" * 100_000, "line 1: nested more than 32 deep", id="deep"),
        pytest.param("actions:\n", "actions:\n" + "    - 0\n" * 500, "expected 1 to 500, got 501", id="many actions"),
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


def test_the_first_version_of_a_runcard_opens_whole():
    card = read_runcard(SAMPLES / "runcard-1.yaml")
    assert (card.device.name, card.qubits, card.seed, card.noise) == ("line3", ("q1", "q2"), 1234, "none")
    assert card.calibration == SAMPLES / "calibration-run-1"
    assert (card.amplitude_error, card.frequency_error_mhz) == ({"q1": 0.05, "q2": 0.05}, {"q1": 1.5, "q2": -2})
    assert [(each.id, each.operation, each.targets, each.needs, each.update) for each in card.actions] == [
        ("Ramsey à 3 MHz", "ramsey", ("q1", "q2"), (), True),
        ("lifetime", "t1", ("q2",), ("Ramsey à 3 MHz",), False),
        ("chevron", "cz_chevron", ("q1-q2",), (), True),
    ]
    assert vars(card.actions[1].parameters) == {"nshots": 4000, "delay_end_us": 90.5, "points": 12}


def test_values_are_read_as_they_look(tmp_path):
    (tmp_path / "chips").mkdir()
    shutil.copy(SAMPLES / "device-1.toml", tmp_path / "chips" / "mine.toml")
    (tmp_path / "card.yaml").write_text(
        "platform: chips\\mine.toml\nqubits:\u00a0[α]\nseed: 010\nmiscalibration: {amplitude: 1e-2}\nactions:\n"
        "- &first {id: no, operation: t1, update: no, parameters: {nshots: 1e3, points: 020}}\n"
        "- {<<: *first, id: 2026-01-02}\n- {<<: *first, id: é}\n- {<<: *first, id: last, needs: e\u0301}\n",
        encoding="utf-8-sig",
    )
    card = read_runcard(tmp_path / "card.yaml")
    assert (card.device.name, card.seed, card.amplitude_error) == ("one of each", 10, {"α": 0.01})
    assert [action.id for action in card.actions] == ["no", "2026-01-02", "é", "last"]
    last = card.actions[-1]
    assert (last.needs, last.update, last.parameters.nshots, last.parameters.points) == (("é",), False, 1000, 20)


@pytest.mark.parametrize(
    "action",
    [
        "cz_chevron, parameters: {flux_points: 300, length_points: 300}",
        "conditional_phase, parameters: {flux_points: 300, phase_points: 300}",
        "flipping, parameters: {flips_end: 10000}",
        "randomized_benchmarking, parameters: {sequences: 1000, lengths: [20000]}",
    ],
)
def test_settings_that_multiply_are_limited_together(tmp_path, action):
    (tmp_path / "card.yaml").write_text(f"platform: dummy\nqubits: [0, 1]\nactions: [{{id: a, operation: {action}}}]")
    with pytest.raises(InputError, match=r"(points|together) must be a number from"):
        read_runcard(tmp_path / "card.yaml")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("actions.json", "actions/1", "actions/2", "from a newer qga"),
        ("start.json", "calibration/1", "calibration/2", "from a newer qga"),
        ("data/01-fringes/data.json", "data/1", "data/2", "from a newer qga"),
        ("data/01-fringes/data.json", "2000", "null", "nshots: expected a whole number"),
        ("actions.json", "data/01-fringes", "../elsewhere", "actions 1: folder: "),
        ("actions.json", "5.214168585213122", '"5,2"', "frequency_ghz: value: expected a number"),
        ("start.json", '"frequencies_hz": {', '"frequencies_hz": {"q2": 5.7, ', "if that is in GHz, write 5700000000"),
        ("start.json", "1.1250000000000001e-08", "0.009", "duration is in seconds, and at most 0.0001"),
    ],
)
def test_a_stored_run_is_checked(qga_cli, name, old, new, message):
    path = Path(shutil.copytree(SAMPLES / "calibration-run-1", "old"), name)
    path.write_text(path.read_text().replace(old, new))
    run = qga_cli("report old --refit")
    assert run.status == 2 and message in run.err
    assert frequencies("old/calibration.json") == frequencies(SAMPLES / "calibration-run-1" / "calibration.json")


@pytest.mark.parametrize(
    ("rows", "message"), [(1 << 40, "holds less than"), (1 << 18, "larger than the limit of 1 MB")]
)
def test_data_is_not_unpacked_before_its_size_is_known(tmp_path, monkeypatch, rows, message):
    monkeypatch.setattr("qga.protocols.npz_file.MAX_BYTES", 1 << 20)
    Data().save(tmp_path)
    with (
        zipfile.ZipFile(tmp_path / "data.npz", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.npy", "w") as file,
    ):
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (rows,)})
        file.write(bytes(8 * rows if rows < 1 << 20 else 0))
    with pytest.raises(InputError, match=message):
        Data.load(tmp_path)


def test_rows_are_added_without_changing_a_table_that_was_handed_out():
    data, earlier = Data(), []
    for number in range(9):
        data.register("q1", x=number)
        earlier.append(data["q1"])
    assert [table.x.tolist() for table in earlier] == [list(range(count)) for count in range(1, 10)]
    with pytest.raises(InputError, match="has the columns"):
        data.register("q1", y=0)


@pytest.mark.parametrize("cycles", [0.4, 3, 700])
def test_the_frequency_of_a_long_sweep_is_found(cycles):
    x = np.linspace(0, 1, 2000)
    assert best_wave(x, 0.5 + 0.4 * np.cos(2 * np.pi * cycles * x + 1))["frequency"] == pytest.approx(cycles, abs=0.1)
