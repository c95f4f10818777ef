"""What the release stored opens whole, and gives back the stored values."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator

import qga
from qga.pulse import read_pulses

SAMPLES = Path(__file__).parents[1] / "samples" / "3d6abc7"
WRITTEN_IN = "/data/qga-samples"

FOURIER = 1j ** np.outer(range(4), range(4)) / 2
HALF = np.sqrt(0.5)
UNITARIES = {
    "fourier": FOURIER,
    "physical": FOURIER,
    "pulses": FOURIER,
    "exchange": np.array([[1, 0, 0, 0], [0, HALF, 1j * HALF, 0], [0, 1j * HALF, HALF, 0], [0, 0, 0, 1]]),
    "matrix": np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1j], [0, 0, 1, 0]]),
    "clifford-t": np.diag([1, 1, 1, 1j]) @ np.kron([[HALF, HALF], [HALF, -HALF]], np.eye(2)),
    "custom-gate": np.diag([1, 1, 1, 1j]),
}
RUNS = [*UNITARIES, "oracle", "state", "tuned", "constrained"]


def load(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def checksum(run):
    return hashlib.sha256(json.dumps(run, separators=(",", ":")).encode()).hexdigest()


def copy_run(name, folder):
    """Copies a run as if it had been made in SAMPLES, as a checkpoint names its inputs by absolute paths."""
    shutil.copytree(SAMPLES / "runs" / name, folder, dirs_exist_ok=True)
    path = Path(folder, "checkpoint.json")
    text = path.read_text(encoding="utf-8")
    if WRITTEN_IN in text:
        original = json.loads(text)
        assert checksum(original["run"]) == original["sha256"]
        moved = json.loads(text.replace(WRITTEN_IN, SAMPLES.as_posix()))
        moved["sha256"] = checksum(moved["run"])
        path.write_text(json.dumps(moved), encoding="utf-8")
    return load(Path(folder, "result.json"))


def assert_front_is_kept(stored, found):
    """Each stored circuit is still there, unless one is at least as good in every fitness element."""
    for old in stored["front"]:
        # The predicted cost depends on how the device is calibrated today.
        scores = {name: value for name, value in old["fitness"].items() if name != "physical"}
        assert any(
            all(new["fitness"][name] <= value + 1e-9 for name, value in scores.items()) for new in found["front"]
        ), old["circuit"]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_with_its_front_and_goes_on(tmp_path, name):
    stored = copy_run(name, tmp_path)
    opened = qga.resume(tmp_path, time=0, workers=1).to_json()
    for key in ("problem", "nbit", "seed", "generations", "evaluations"):
        assert opened[key] == stored[key], key
    assert opened["history"][: len(stored["history"])] == stored["history"]
    assert_front_is_kept(stored, opened)

    later = qga.resume(tmp_path, gen=stored["generations"] + 1, workers=1)
    assert later.generations == stored["generations"] + 1
    assert later.evaluations > stored["evaluations"]
    assert later.best.error <= stored["best"]["error"] + 1e-9
    if name in UNITARIES:
        found = Operator(qasm2.loads(later.qasm)).reverse_qargs().data
        assert abs(np.vdot(UNITARIES[name], found)) / 4 == pytest.approx(1, abs=1e-9)


def test_a_run_whose_problem_file_has_moved_opens_untouched(qga_cli):
    shutil.copytree(SAMPLES / "runs" / "custom-gate", "run")
    stored = load("run/result.json")
    resumed = qga_cli("resume run --workers 1 --no-verify --json --problem", SAMPLES / "inputs" / "ions.py")
    assert resumed.status == 0
    assert_front_is_kept(stored, resumed.json)


def test_a_pulse_search_keeps_its_pulses(qga_cli):
    stored = copy_run("pulses", "run")
    resumed = qga_cli("resume run --workers 1 --pulse-time 0 --json")
    assert resumed.status == 0
    for new, old in zip(resumed.json["pulse_front"], stored["pulse_front"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old, abs=1e-6)
    for key in ("fidelity", "duration_ns"):
        assert resumed.json["verification"][key] == pytest.approx(stored["verification"][key], abs=1e-6)


def test_a_run_keeps_its_verification_options(qga_cli):
    copy_run("tuned", "tuned")
    verdict = qga_cli("resume tuned --workers 1 --json").json["verification"]
    assert verdict["method"] == "schrodinger"
    assert verdict["fidelity"] > 0.9995
    frequencies_ghz = (
        np.array(list(load(SAMPLES / "calibration" / "calibration.json")["frequencies_hz"].values())) / 1e9
    )
    carriers_ghz = [play["frequency_ghz"] for play in load("tuned/pulses.json")["plays"] if play["port"] == "drive"]
    assert carriers_ghz
    assert all(np.abs(frequencies_ghz - carrier).min() < 1e-9 for carrier in carriers_ghz)

    copy_run("constrained", "unverified")
    assert qga_cli("resume unverified --workers 1 --json").json["verification"] is None


@pytest.mark.parametrize("name", RUNS)
def test_a_run_makes_a_report(qga_cli, name):
    shutil.copytree(SAMPLES / "runs" / name, "run")
    stored = load("run/result.json")
    assert qga_cli("report run").status == 0
    page = Path("run/report.html").read_text(encoding="utf-8")
    best = stored["best"]
    assert best["circuit"] in page or best["native_circuit"] in page
    assert all(row["name"] in page for row in stored["comparison"] or ())
    assert load("run/result.json") == stored


@pytest.mark.parametrize("name", UNITARIES)
def test_stored_pulses_replay_to_the_stored_fidelity(name):
    stored = load(SAMPLES / "runs" / name / "result.json")["verification"]
    schedule = read_pulses(SAMPLES / "runs" / name / "pulses.json")
    verdict = qga.GateEngine(schedule.device).verify(schedule, UNITARIES[name])
    assert schedule.duration_ns == stored["duration_ns"]
    assert verdict.fidelity == pytest.approx(stored["fidelity"], abs=1e-6)
    assert verdict.coherent_fidelity == pytest.approx(stored["coherent_fidelity"], abs=1e-6)
    assert verdict.leakage == pytest.approx(stored["leakage"], abs=1e-6)


def test_stored_pulses_prepare_their_state():
    stored = load(SAMPLES / "runs" / "state" / "result.json")["verification"]
    schedule = read_pulses(SAMPLES / "runs" / "state" / "pulses.json")
    density = qga.GateEngine(schedule.device).simulate(schedule).density_matrix
    wanted = np.array([0.6, 0, 0, 0.8j])
    assert np.vdot(wanted, density @ wanted).real == pytest.approx(stored["fidelity"], abs=1e-6)


def test_stored_pulses_find_the_mark_of_their_oracle():
    path = SAMPLES / "runs" / "oracle" / "pulses.json"
    schedule = read_pulses(path)
    state = qga.GateEngine(schedule.device).simulate(schedule).state
    assert abs(state[divmod(load(path)["context"], 2)]) ** 2 > 0.9999


def test_stored_measurements_steer_the_conditional_plays():
    schedule = read_pulses(SAMPLES / "feedback-pulses.json")
    simulation = qga.GateEngine(schedule.device).simulate(schedule)
    assert list(simulation.keys) == ["c[0]", "c[1]"]
    # The first bit is 1 a quarter of the time, and the second copies it. Each is misread once in 100.
    first_is_one = 0.25 * 0.99 + 0.75 * 0.01
    expected = {
        "00": (1 - first_is_one) * 0.99,
        "01": (1 - first_is_one) * 0.01,
        "10": first_is_one * 0.01,
        "11": first_is_one * 0.99,
    }
    assert simulation.probabilities == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("path", "file", "bell_fidelity"),
    [
        ("calibration", "calibration/calibration.json", 0.99892),
        ("calibration/start.json", "calibration/start.json", 0.98592),
    ],
)
def test_a_calibration_gives_its_numbers_to_an_engine(path, file, bell_fidelity):
    stored = load(SAMPLES / file)
    engine = qga.GateEngine(calibration=SAMPLES / path)
    for qubit, frequency_hz in stored["frequencies_hz"].items():
        assert engine.builder.get_frequency_ghz(qubit) == pytest.approx(frequency_hz / 1e9, rel=1e-12)
    for gate in stored["gates"]:
        held = engine.builder.get_calibration(gate["op"], gate["locus"], gate["implementation"])
        assert {name: held[name] for name in gate["parameters"]} == pytest.approx(gate["parameters"], rel=1e-12, abs=0)
    # Another, equally good compilation would meet the errors of an untuned device a little differently.
    assert 1 - engine.verify("H1 NOT2[1]").fidelity == pytest.approx(1 - bell_fidelity, rel=0.3)


def estimates_in(folder):
    return {
        (action["id"], target, name): estimate
        for action in load(Path(folder, "actions.json"))["actions"]
        for target, results in action["results"].items()
        for name, estimate in results["estimates"][target].items()
    }


def parameters_in(folder):
    calibration = load(Path(folder, "calibration.json"))
    return calibration["frequencies_hz"] | {
        (gate["op"], *gate["locus"], name): value
        for gate in calibration["gates"]
        for name, value in gate["parameters"].items()
    }


def test_a_calibration_folder_is_reported_and_fitted_again(qga_cli):
    shutil.copytree(SAMPLES / "calibration", "old")
    estimates = estimates_in("old")
    parameters = parameters_in("old")

    assert qga_cli("report old").status == 0
    assert estimates.items() <= estimates_in("old").items()
    assert parameters.items() <= parameters_in("old").items()
    page = Path("old/report.html").read_text(encoding="utf-8")
    assert all(name in page for _, _, name in estimates)

    assert qga_cli("report old --refit").status == 0
    refitted = estimates_in("old")
    for key, estimate in estimates.items():
        assert refitted[key]["value"] == pytest.approx(estimate["value"], abs=estimate["error"]), key


def test_a_cache_opens_and_gives_right_results(qga_cli, monkeypatch):
    shutil.copytree(SAMPLES / "cache", "cache")
    monkeypatch.setenv("QGA_CACHE_DIR", str(Path("cache").resolve()))
    assert qga_cli("cache --json").status == 0

    # Entries may be computed afresh, so only the results are held to what the release gave.
    verdict = qga_cli('verify "H1 NOT2[1]" --json').json
    assert verdict["coherent_fidelity"] > 0.9999
    assert verdict["fidelity"] == pytest.approx(0.99894, abs=2e-4)
    assert {"spectrum", "prx", "cz"} <= {entry["kind"] for entry in qga_cli("cache --json").json["entries"]}
    assert not Path("cache/calibrations.damaged").exists()

    assert qga_cli("cache clear --json").status == 0
    assert qga_cli("cache --json").json["entries"] == []
