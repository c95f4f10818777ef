"""Commands, flags, exit statuses and JSON keys, as the released manual shows them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qga

RESULT_KEYS = """
    format problem nbit seed solved search_seconds evaluations generations stop best front drawing verification
    comparison pulse_front drift operators history
"""
ENTRY_KEYS = "circuit qasm error fitness gates depth counts global_phase output_order"
VERDICT_KEYS = """
    device metric fidelity coherent_fidelity leakage error_budget method level_change worst_fidelity outcomes
    duration_ns native_counts
"""
DEVICE_FLAGS = "--device --noise --solver --calibration --no-drag"
RUN_FLAGS = f"""
    --time --gen --until --forever --workers --scheduler --inject --no-verify --evolve-pulses --pulse-time
    --drift-amplitude --drift-mhz --menu --listing --report --json {DEVICE_FLAGS}
"""
FLAGS = {
    "fourier": f"""
        --nbit -b --bits --inverse --seed --out --gates --coupling --minimize --tolerance --ancillas --permute
        -p --pop -a --archive -i --ini -s --press -m --emc -l --slice --disable {RUN_FLAGS}
    """,
    "unitary": "--endian",
    "state": "--endian",
    "resume": f"--problem --accept-changes {RUN_FLAGS}",
    "verify": f"--pulses --shots --problem --report --json {DEVICE_FLAGS}",
    "calibrate": "--out --acquire-only --json",
    "report": "--refit",
}
QUICK = "--workers 1 --no-verify --json"

PROBLEM = """
from typing import Annotated, Literal

import qga


class Tilt(qga.Candidate):
    gates = (qga.RY,)

    @classmethod
    def goal(
        cls,
        nbit: int | None,
        weight: float,
        factor: Annotated[int, "how many times"] = 1,
        terms: tuple[int, ...] = (0,),
        unit: Literal["whole", "half"] = "whole",
        flipped: bool = False,
    ):
        amplitudes = [1, (weight * factor + sum(terms)) / (2 if unit == "half" else 1)]
        return qga.Goal.state(amplitudes[::-1] if flipped else amplitudes)

    def listing(self):
        return "the listing of Tilt"
"""

INTERRUPTING = """
import signal

import qga

PENDING = [signal.SIGINT]


def interrupt(parent, mate, rng):
    if PENDING:
        signal.raise_signal(PENDING.pop())


class Interrupted(qga.Candidate):
    gates = (qga.RY, qga.CNOT)
    operators = (interrupt,)

    @classmethod
    def goal(cls, nbit: int = 2):
        return qga.Goal.read_unitary("cz")
"""


def assert_has(document, keys):
    assert set(keys.split()) <= set(document)


@pytest.fixture
def help_of(qga_cli, capsys):
    def ask(command):
        try:
            return qga_cli(f"{command} --help").out
        except SystemExit as stop:
            assert stop.code == 0
            return capsys.readouterr().out

    return ask


@pytest.mark.parametrize("command", FLAGS)
def test_the_help_offers_the_documented_flags(help_of, command):
    assert_has(re.findall(r"-[-\w]+", help_of(command)), FLAGS[command])


def test_the_package_runs_as_a_module():
    run = subprocess.run([sys.executable, "-m", "qga", "--help"], capture_output=True, check=True)
    assert b"--nbit" in run.stdout


def test_a_search_prints_what_it_stores(qga_cli):
    run = qga_cli("fourier -b 2 --seed 1 --until error<=1e-9 --workers 1 --out run --report --listing --json")
    result = run.json
    assert run.status == 0
    assert result == json.loads(Path("run/result.json").read_text(encoding="utf-8"))
    assert_has(result, RESULT_KEYS)
    assert_has(result["best"], ENTRY_KEYS)
    assert_has(result["verification"], VERDICT_KEYS)
    assert_has(result["operators"]["crossover"], "tries successes")
    assert result["format"].startswith("qga-result/")
    assert [result[key] for key in ("problem", "nbit", "seed", "solved", "stop")] == ["fourier", 2, 1, True, "until"]
    assert result["front"][0] == result["best"]
    assert result["comparison"] is None
    assert 0.99 < result["verification"]["fidelity"] < result["verification"]["coherent_fidelity"]
    assert_has([path.name for path in Path("run").iterdir()], "best.qasm pulses.json checkpoint.json report.html")

    fourier = 1j ** np.outer(range(4), range(4)) / 2
    found = qga.Circuit.parse(result["best"]["circuit"], 2).unitary()
    np.testing.assert_allclose(found, np.exp(1j * result["best"]["global_phase"]) * fourier, atol=1e-4)

    assert qga_cli(f"fourier --bits 2 --out run {QUICK}").status == 2


def test_budgets_and_tuning_flags(qga_cli):
    tuning = "-p 50 -a 3 -i 4 -s 2 -m 1.5 -l 2 --disable crossover"
    first = qga_cli(f'fourier --gen 1 {tuning} --inject "RY1(0.5) P12(0.5)" --out run {QUICK}').json
    assert first["nbit"] == 3
    assert first["stop"] == "gen"
    assert first["verification"] is None
    assert len(first["front"]) <= 3
    assert "crossover" not in first["operators"]
    assert qga_cli("resume run --gen 3 --workers 1 --json").json["generations"] == 3
    assert qga_cli("resume run --time 0.01 --workers 1 --json").json["stop"] == "time"


def test_an_unsolved_search_exits_with_1_unless_it_meets_its_bounds(qga_cli):
    unsolved = qga_cli(f"unitary cnot --gates rz,cz --gen 2 {QUICK}")
    assert unsolved.status == 1
    assert unsolved.json["solved"] is False
    assert len(list(Path("qga-runs").glob("*/result.json"))) == 1
    assert qga_cli(f"unitary cnot --gates rz,cz --until error<=0.6 {QUICK}").status == 0


def test_a_signal_saves_the_run_and_exits_with_130(qga_cli):
    Path("interrupted.py").write_text(INTERRUPTING)
    run = qga_cli("interrupted.py --time 30 --workers 1 --out run --json")
    assert run.status == 130
    assert run.json["stop"] == "interrupted"
    assert run.json["verification"] is None
    assert Path("run/checkpoint.json").is_file()


@pytest.mark.parametrize(
    "command",
    [
        "no_such_problem",
        "fourier --nbit 40",
        "fourier --no-such-flag",
        "fourier --until speed<=1",
        "search --nbit 2 --minimize physical",
        "unitary missing.csv",
        "eval fourier --nbit 2 SWP12",
        "verify H1 --device no_such_device",
        "resume missing",
        "report missing",
        "calibrate missing.yaml --out out",
    ],
)
def test_bad_input_exits_with_2(qga_cli, command):
    run = qga_cli(command)
    assert run.status == 2
    assert run.err


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ('fourier --nbit 2 "H1 P12(π/2) H2 SWAP12"', 0),
        ('fourier --nbit 2 --inverse "H1 P12(-π/2) H2 SWAP12"', 0),
        ('search --nbit 2 "H1 H2 Oracle H1 H2 X1 X2 P12(1) X1 X2 H1 H2"', 0),
        ('search --nbit 2 "H1 H2"', 0.75),
        ('simple --nbit 3 "H2 H3"', 0.5),
        ('bernstein_vazirani --nbit 2 "X2 H1 H2 Oracle H1"', 0),
        ('unitary toffoli "NOT3[12]"', 0),
        ('unitary fredkin "[Id]"', 0.25),
        ('unitary mcz --nbit 3 "P123(1)"', 0),
        ('unitary qft:2 "H1 P12(π/2) H2 SWAP12"', 0),
        ('state w:3 "X1"', 1 - 1 / np.sqrt(3)),
    ],
)
def test_eval_scores_the_bundled_problems(qga_cli, arguments, error):
    run = qga_cli(f"eval {arguments} --json")
    assert run.status == 0
    assert_has(run.json, ENTRY_KEYS)
    assert run.json["error"] == pytest.approx(error, abs=1e-11)


def test_the_ground_state_is_found_through_a_callback(qga_cli):
    assert qga_cli(f"ground_state --nbit 2 --until error<=1e-6 {QUICK}").status == 0


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("1,0\n0,exp(i*pi/4)\n", "unitary target T1"),
        ("[1 1; 1 -1] / sqrt(2)", "unitary target H1"),
        ("re,im\n0,0\n0,1\n0,0\n0,0\n", "state target --endian little X1"),
        ("flip\n1\n(0,0) (0,0)\n(1,0) (0,0)\n1 0\n1 0\n", "unitary target Y1"),
        ("OPENQASM 2.0; qreg q[2]; h q[0]; cx q[0], q[1];", 'unitary target "H1 NOT2[1]"'),
    ],
)
def test_target_files_are_recognised_by_their_content(qga_cli, text, arguments):
    Path("target").write_text(text)
    assert qga_cli(f"eval {arguments} --json").json["error"] < 1e-9


def test_a_new_problem_runs_and_is_resumed_only_as_it_was(qga_cli):
    assert qga_cli("new mine").status == 0
    assert qga_cli(f"mine --until error<=1e-9 --out run {QUICK}").status == 0
    with Path("problems/mine.py").open("a", encoding="utf-8") as file:
        file.write("\nCHANGED = True\n")
    assert qga_cli(f"resume run {QUICK}").status == 2
    assert qga_cli(f"resume run --accept-changes {QUICK}").status == 0


def test_the_arguments_of_a_goal_are_flags(qga_cli, help_of):
    Path("tilt.py").write_text(PROBLEM)
    run = qga_cli('eval tilt.py:Tilt 0.25 --factor 2 --terms 2,-1 --unit half --flipped "RY1(0)" --json')
    assert run.json["error"] == pytest.approx(1 - 0.6)
    assert "the listing of Tilt" in qga_cli('eval tilt.py 1 "RY1(0)"').out
    assert "how many times" in help_of("tilt.py")


def test_verify_saves_pulses_counts_shots_and_writes_a_report(qga_cli):
    run = qga_cli('verify "H1 NOT2[1]" --noise none --pulses pulses.json --shots 200 --report bell.html --json')
    assert run.status == 0
    assert_has(run.json, VERDICT_KEYS)
    assert run.json["metric"] == "average_gate_fidelity"
    assert run.json["method"] == "schrodinger"
    assert run.json["fidelity"] > 0.9999
    assert run.json["native_counts"]["cz"] == 1
    assert sum(run.json["counts"].values()) == 200
    assert run.json["counts"]["00"] + run.json["counts"]["11"] > 195
    assert "plotly" in Path("bell.html").read_text(encoding="utf-8")

    pulses = json.loads(Path("pulses.json").read_text(encoding="utf-8"))
    assert_has(pulses, "format device samples plays input_qubits output_qubits final_phase")
    assert pulses["samples"] * pulses["device"]["dt_ns"] == run.json["duration_ns"]
    plays = {play["port"]: play for play in pulses["plays"]}
    assert_has(plays["drive"], "qubits start i q frequency_ghz phase")
    assert_has(plays["flux"], "qubits start i")
    assert_has(plays["coupler"], "qubits start i")


def test_verify_plays_a_file_that_measures_before_its_end(qga_cli):
    Path("undo.qasm").write_text(
        "OPENQASM 2.0; qreg q[1]; creg a[1]; creg b[1];"
        "h q[0]; measure q[0] -> a[0]; if (a == 1) x q[0]; measure q[0] -> b[0];"
    )
    verdict = qga_cli("verify undo.qasm --pulses pulses.json --json").json
    assert verdict["metric"] == "outcome_fidelity"
    assert verdict["outcomes"]["ideal"] == pytest.approx({"00": 0.5, "10": 0.5})
    assert len(verdict["outcomes"]["keys"]) == 2
    assert verdict["outcomes"]["measured"]["00"] == pytest.approx(0.5 * 0.99**2, abs=0.002)
    assert verdict["error_budget"]["readout"] == pytest.approx(0.02, abs=0.005)

    pulses = json.loads(Path("pulses.json").read_text(encoding="utf-8"))
    assert pulses["probes"]
    assert_has(pulses["acquisitions"][0], "qubit start samples key")
    assert pulses["conditional_plays"][0]["condition"] == {pulses["acquisitions"][0]["key"]: 1}


def test_verify_judges_by_a_problem(qga_cli):
    grover = qga_cli('verify "H1 H2 Oracle H1 H2 X1 X2 P12(1) X1 X2 H1 H2" --noise none --json').json
    assert grover["metric"] == "success_probability"
    assert 0.999 < grover["worst_fidelity"] <= grover["fidelity"]

    halfway = qga_cli('verify "H1 X2" --problem simple --nbit 2 --noise none --json').json
    assert halfway["metric"] == "state_fidelity"
    assert halfway["fidelity"] == pytest.approx(0.5, abs=0.005)


def test_the_flags_of_the_simulation(qga_cli):
    usual = qga_cli("verify X1 --json").json
    by_qutip = qga_cli("verify X1 --solver mesolve --json").json
    assert by_qutip["method"] == "mesolve"
    assert by_qutip["fidelity"] == pytest.approx(usual["fidelity"], abs=1e-5)
    assert qga_cli("verify X1 --no-drag --json").json["coherent_fidelity"] < usual["coherent_fidelity"]
    assert qga_cli("verify X1 --device line3 --json").json["device"] == "line3"


def test_list_names_what_is_bundled(qga_cli):
    run = qga_cli("list")
    assert run.status == 0
    assert_has(run.out.split(), "fourier search unitary state simple bernstein_vazirani ground_state")
    assert_has(run.out.split(), "RX RY RZ RXYZ Fixed SU2 CNOT SWAP CPhase crossover fade_out relocate anneal")
    assert_has(run.out.split(), "line ring grid line3 cross-resonance2 fluxonium2 ramsey cz_chevron")
