"""Runcards and protocols, as the released manual shows them."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import qga
from qga.protocols import Estimate, FitError, Record, calibrate, fit_curve

# Each operation with all its documented parameters, and the estimates that it gives.
BUNDLED = {
    "rotation": ({"theta_start": 0, "theta_end": 6, "theta_step": 0.5}, "angle_ratio contrast"),
    "qubit_spectroscopy": ({"span_mhz": 20, "step_mhz": 1, "length_ns": 200}, "frequency_ghz shift_mhz"),
    "rabi_amplitude": ({"amplitude_end": 0.99, "amplitude_step": 0.06}, "pi_amplitude"),
    "rabi_length": (
        {"amplitude": 0.1, "length_start_ns": 10, "length_end_ns": 150, "length_step_ns": 10},
        "rabi_rate_mhz pi_length_ns",
    ),
    "ramsey": ({"detuning_mhz": 3, "delay_end_ns": 1000, "delay_step_ns": 50}, "frequency_ghz shift_mhz"),
    "t1": ({"delay_end_us": 100, "points": 12}, "t1_us"),
    "echo": ({"delay_end_us": 150, "points": 12}, "t2_us"),
    "drag": ({"span": 0.2, "points": 9}, "drag"),
    "flipping": ({"flips_end": 10, "flips_step": 1}, "pi_amplitude excess_percent"),
    "cz_chevron": (
        {"span_mhz": 140, "flux_points": 7, "length_end_ns": 40, "length_points": 8},
        "flux_amplitude exchange_rate_mhz",
    ),
    "conditional_phase": (
        {"span_mhz": 20, "flux_points": 5, "phase_points": 6},
        "flux_amplitude first_z second_z phase_before_rad",
    ),
    "randomized_benchmarking": (
        {"lengths": [1, 10, 30, 60, 100], "sequences": 2, "interleaved": "x"},
        "error_per_clifford gate_error",
    ),
    "two_qubit_benchmarking": (
        {"lengths": [1, 2, 4, 8, 12], "sequences": 2, "interleaved": "cz"},
        "error_per_clifford gate_error",
    ),
}
ON_PAIRS = ("cz_chevron", "conditional_phase", "two_qubit_benchmarking")

CARD = """
format: qga-runcard/1
platform: dummy
qubits: [0]
seed: 3
noise: realistic
miscalibration: {frequency_mhz: 1, amplitude: 0.01}
actions:
  - {id: second, priority: 1, operation: rotation, needs: [fringes], update: false}
  - {id: fringes, priority: 0, operation: ramsey, parameters: {detuning_mhz: 3, nshots: 1000}}
"""

PROTOCOL = """
from dataclasses import dataclass
from math import pi

import numpy as np
from plotly.graph_objects import Figure

from qga.protocols import Data, Estimate, FitError, Parameters, Platform, Results, Routine
from qga.pulse import Program


@dataclass
class MisreadParameters(Parameters):
    rounds: int = 20
    nshots: int = 1000


@dataclass
class MisreadData(Data):
    nshots: int


@dataclass
class MisreadResults(Results):
    rounds: int = 0


def acquisition(parameters: MisreadParameters, platform: Platform, qubits: list[str]) -> MisreadData:
    data = MisreadData(parameters.nshots)
    for qubit in qubits:
        assert platform.locus(qubit) == (qubit,)
        assert platform.dt_ns == 0.25
        assert isinstance(platform.rng, np.random.Generator)
        assert sum(platform.counts("X1", qubit, 10).values()) == 10
        amplitude = platform.builder.get_calibration("prx", qubit)["amplitude"]
        flip = Program()
        flip.add(platform.trial("prx", qubit, amplitude=amplitude)(pi))
        for number in range(parameters.rounds):
            data.register(qubit, number=number, zeros=platform.probability(flip, qubit, parameters.nshots, "0"))
    return data


def fit(data: MisreadData) -> MisreadResults:
    (qubit,) = data.qubits
    zeros = data[qubit].zeros
    if len(zeros) < 2:
        raise FitError("too few rounds")
    misread = Estimate(zeros.mean(), zeros.std(ddof=1) / np.sqrt(len(zeros)))
    return MisreadResults(len(zeros), estimates={qubit: {"misread": misread}})


def plot(data: MisreadData, results: MisreadResults | None, qubit: str):
    return [Figure().add_scatter(x=data[qubit].number, y=data[qubit].zeros)], {"shots_each_round": data.nshots}


def update(results: MisreadResults, builder, target: str):
    builder.set_frequency_ghz(target, 5.25)


misread = Routine(acquisition, fit, plot)
retuning = Routine(acquisition, fit, plot, update)
"""


def load(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def write_card(actions, **keys):
    card = {"platform": "dummy", "qubits": ["q1"], "actions": actions, **keys}
    Path("card.yaml").write_text(yaml.safe_dump(card))


@pytest.mark.parametrize("operation", BUNDLED)
def test_bundled_protocols_take_their_parameters_and_give_their_estimates(tmp_path, monkeypatch, operation):
    monkeypatch.chdir(tmp_path)
    parameters, names = BUNDLED[operation]
    target = "q1-q2" if operation in ON_PAIRS else "q1"
    action = {"id": "only", "operation": operation, "parameters": parameters | {"nshots": 100_000}}
    write_card([action | {"qubits": target.split("-")}], qubits=[0, 1])
    record = calibrate("card.yaml", "out", seed=1)["only"]
    assert isinstance(record, Record)
    assert record.succeeded
    assert (record.id, record.operation, list(record.targets)) == ("only", operation, [target])
    estimates = record.estimates[target]
    assert set(names.split()) <= set(estimates)

    qubit = qga.QubitEngine.transmon(EJ=15.0, EC=0.25)
    known = {
        "angle_ratio": pytest.approx(1, abs=0.01),
        "frequency_ghz": pytest.approx(qubit.frequency_ghz, abs=1e-4),
        "t1_us": pytest.approx(qubit.t1_us, rel=0.05),
        "t2_us": pytest.approx(qubit.t2_us, rel=0.05),
        "excess_percent": pytest.approx(0, abs=0.2),
    }
    for name in known.keys() & estimates.keys():
        assert estimates[name].value == known[name], name


def test_a_runcard_is_acquired_fitted_later_and_used(qga_cli):
    Path("card.yaml").write_text(CARD)
    acquired = qga_cli("calibrate card.yaml --out later --acquire-only --json")
    assert acquired.status == 0
    assert acquired.json == load("later/actions.json")
    assert [action["fitted"] for action in acquired.json["actions"]] == [False, False]

    assert qga_cli("report later").status == 0
    fringes, second = load("later/actions.json")["actions"]
    keys = "id operation parameters targets folder update fitted results failures fault"
    assert set(keys.split()) <= set(fringes)
    assert (fringes["id"], fringes["fitted"], second["update"]) == ("fringes", True, False)
    for name in ("runcard.yaml", "report.html", "data/01-fringes/data.npz", "data/01-fringes/data.json"):
        assert Path("later", name).is_file()

    true_hz = qga.QubitEngine.transmon(EJ=15.0, EC=0.25).frequency_ghz * 1e9
    assert load("later/start.json")["frequencies_hz"]["q1"] == pytest.approx(true_hz + 1e6, abs=1e3)
    assert load("later/calibration.json")["frequencies_hz"]["q1"] == pytest.approx(true_hz, abs=2e4)
    assert {"op", "implementation", "locus", "parameters"} <= set(load("later/calibration.json")["gates"][0])

    before = qga_cli("verify X1 --calibration later/start.json --json").json
    after = qga_cli("verify X1 --calibration later --json").json
    assert after["fidelity"] > before["fidelity"]


def test_a_protocol_of_ones_own(qga_cli):
    Path("misread.py").write_text(PROTOCOL)
    write_card(
        [
            {"id": "readout", "operation": "misread.py:misread", "parameters": {"rounds": 10, "nshots": 10_000}},
            {"id": "retune", "operation": "retuning", "parameters": {"rounds": 2}},
        ],
        protocols=["misread.py"],
    )
    records = calibrate("card.yaml", "out")
    assert records["readout"].estimates["q1"]["misread"].value == pytest.approx(0.01, abs=0.002)
    assert qga.GateEngine(calibration="out").builder.get_frequency_ghz("q1") == pytest.approx(5.25)
    assert qga_cli("report out --refit").status == 0
    assert "shots_each_round" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_failed_fit_exits_with_0_and_a_skipped_action_with_1(qga_cli):
    Path("misread.py").write_text(PROTOCOL)
    failing = {"id": "failing", "operation": "misread.py:misread", "parameters": {"rounds": 1}}
    write_card([failing])
    run = qga_cli("calibrate card.yaml --out failed --json")
    assert run.status == 0
    assert "too few rounds" in run.json["actions"][0]["failures"]["q1"]

    write_card([failing, {"id": "skipped", "operation": "t1", "needs": ["failing"]}])
    assert qga_cli("calibrate card.yaml --out skipped").status == 1


def test_fits_and_estimates():
    def line(x, slope, offset):
        return slope * x + offset

    x = np.linspace(0, 1, 11)
    guess = {"slope": 1, "offset": 0}
    fitted = fit_curve(line, x, 0.5 * x + 0.25, guess, nshots=1000)
    assert fitted["slope"].value == pytest.approx(0.5)
    assert fitted["slope"].error == pytest.approx(np.sqrt(0.22 / 1000 / 1.1), rel=0.1)
    with pytest.raises(FitError):
        fit_curve(line, x[:1], x[:1], guess)

    estimate = Estimate(4, 0.5)
    assert estimate * 2 == Estimate(8, 1)
    assert estimate + 2 == Estimate(6, 0.5)
    assert 2 / estimate == Estimate(0.5, 0.0625)
