import json
import subprocess
import sys
from pathlib import Path

import pytest

from qga import Circuit

from references import fourier, qasm_matrix, qiskit_matrix, unitary_error

ENTRY_KEYS = {"circuit", "qasm", "error", "fitness", "gates", "depth", "counts", "global_phase", "output_order"}


def test_the_main_job(qga_cli):
    run = qga_cli("fourier --nbit 3 --seed 1 --json --out run")
    result = run.json
    assert run.status == 0
    assert result == json.loads(Path("run/result.json").read_text())
    assert [result[key] for key in ("format", "problem", "nbit", "seed")] == ["qga-result/1", "fourier", 3, 1]
    assert result["solved"]
    assert all(set(entry) == ENTRY_KEYS for entry in [result["best"], *result["front"]])
    assert unitary_error(qasm_matrix(Path("run/best.qasm").read_text()), fourier(3)) < 1e-12
    assert unitary_error(qiskit_matrix(Circuit.parse(result["best"]["circuit"])), fourier(3)) < 1e-12
    verdict = result["verification"]
    assert verdict["metric"] == "average_gate_fidelity"
    assert 0.97 < verdict["fidelity"] < 0.998 <= verdict["coherent_fidelity"]
    assert json.loads(Path("run/pulses.json").read_text())["samples"] * 0.25 == verdict["duration_ns"]


def test_exported_openqasm_verifies_as_its_circuit_does(qga_cli):
    text = "H1 NOT2[1] SWAP12"
    Path("swap.qasm").write_text(Circuit.parse(text).qasm)
    assert [qga_cli("verify --json", each).json["native_counts"]["cz"] for each in (text, "swap.qasm")] == [1, 1]


def test_the_summary_fits_a_screen_and_ends_with_the_verdict_and_the_files(qga_cli):
    run = qga_cli("search --nbit 2 --seed 1")
    summary = run.out[run.out.index("Solved") :].splitlines()
    assert run.out.startswith("generation 1, ")
    assert "\x1b" not in run.out
    assert len(summary) < 24
    assert summary[-2].startswith("success probability 0.9")
    assert Path(summary[-1].split(" are in ")[1], "pulses.json").is_file()


def test_an_unsolved_search_exits_with_1(qga_cli):
    run = qga_cli("fourier -b 5 -p 20 -a 4 -g 2 -i 5 -s 0.5 -m 2 -l 2 --no-verify --json")
    assert (run.status, run.json["solved"], run.json["evaluations"], run.json["verification"]) == (1, False, 40, None)
    assert len(run.json["front"]) <= 4


def test_until_picks_the_best(qga_cli):
    run = qga_cli("fourier --bits 3 --until 'error<=0.1, gates<9' --seed 1 --no-verify --json")
    assert (run.status, run.json["best"]["gates"], run.json["solved"]) == (0, 8, False)


def test_eval(qga_cli):
    run = qga_cli("eval fourier --nbit 1 'Y1(-0.5π) X1' --json")
    assert (set(run.json), run.json["error"], run.json["circuit"]) == (ENTRY_KEYS, 0, "RY1(0.5π) X1")
    assert "opposite sign" in run.err
    assert "|1⟩ → (1.00∠+0.000π 1.00∠+1.000π)/√2" in qga_cli("eval fourier --nbit 1 H1").out
    # One round of Grover's algorithm on three qubits succeeds with probability 25/32.
    grover = "H1 H2 H3 Oracle H1 H2 H3 X1 X2 X3 P123(1) X1 X2 X3 H1 H2 H3"
    assert qga_cli("eval search -b 3 --json", grover).json["error"] == pytest.approx(7 / 32)
    assert "mark 101: P = 0.781250" in qga_cli("eval search -b 3", grover).out


def test_verify(qga_cli):
    run = qga_cli("verify 'H1 NOT2[1]' --noise none --pulses bell.json --json")
    assert run.json["fidelity"] == run.json["coherent_fidelity"] > 0.9999
    assert json.loads(Path("bell.json").read_text())["format"] == "qga-pulses/1"
    blind = qga_cli("verify 'H1 H2 Oracle' --json").json
    assert (blind["metric"], blind["fidelity"]) == ("success_probability", pytest.approx(0.25, abs=0.01))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "name a problem"),
        ("fourir", "unknown problem 'fourir'; did you mean 'fourier'?"),
        ("fourier --nbits 3", "did you mean '--nbit'?"),
        ("fourier --nbit three", "invalid int value"),
        ("fourier --nbit 0", "nbit must be a whole number from 1 to 10"),
        ("fourier --nbit 40", "nbit must be a whole number from 1 to 10"),
        ("fourier --time nan", "time must be a number"),
        ("fourier --seed -1", "seed must be"),
        ("fourier --workers 0", "workers must be"),
        ("fourier --pop 0", "pop must be"),
        ("fourier --forever --gen 3", "cannot be combined"),
        ("fourier --until error=0", "write upper bounds"),
        ("fourier --until gate<=3", "did you mean 'gates'?"),
        ("fourier --device lin", "did you mean 'line'?"),
        ("fourier --inject H1", "H1 is outside the gates of fourier"),
        ("fourier --disable mutate", "unknown operator 'mutate'"),
        ("fourier --menu", "needs a terminal"),
        ("missing.py", "missing.py: No such file"),
        ("eval fourier --nbit 3 SWP12", "did you mean 'SWAP12'?"),
        ("eval fourier --nbit 3", "required: CIRCUIT"),
        ("verify H1 --pulses .", "it is a folder"),
        ("verify H1 --nbit 40", "too large"),
        ("resume nowhere", "no such folder"),
        ("new 3d", "cannot name a problem"),
        ("new fourier", "already one of qga's"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(qga_cli, command, message):
    run = qga_cli(command)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert not list(Path().iterdir())


def test_help_loads_no_numerical_library():
    code = "import sys, qga.cli.main as m\ntry: m.main(['--help'])\nfinally: print('numpy' in sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "--until" in out
    assert out.endswith("False\n")


def test_verify_takes_openqasm(qga_cli):
    header = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg a[1]; qreg b[1]; creg c[2];\n'
    Path("bell.qasm").write_text(header + "h a; cx a,b; barrier a,b;\nmeasure a[0] -> c[0]; measure b[0] -> c[1];\n")
    run = qga_cli("verify bell.qasm --shots 1000 --seed 1 --json")
    assert (run.json["metric"], run.json["keys"]) == ("average_gate_fidelity", ["c[0]", "c[1]"])
    assert run.json["counts"]["00"] + run.json["counts"]["11"] > 950
    Path("copy.qasm").write_text(header + "x a; measure a[0] -> c[0]; if (c==1) x b; measure b[0] -> c[1];\n")
    assert "11  ideal 1.0000  on pulses 0.9" in qga_cli("verify copy.qasm").out
    Path("bad.qasm").write_text(header + "h q[0];\n")
    assert "bad.qasm: line 4" in qga_cli("verify bad.qasm").err


def test_a_pair_out_of_reach_is_caught_before_the_search(qga_cli):
    qubits = "".join(f'[[qubit]]\nname = "q{ej}"\ntype = "transmon"\nEJ = {ej}\nEC = 0.25\n' for ej in (15, 18))
    coupling = '[[coupling]]\nqubits = ["q15", "q18"]\ntype = "tunable"\ng_max_ghz = 0.04\n'
    Path("far.toml").write_text(
        f"dt_ns = 0.25\n[limits]\ndrive_ghz = 0.1\nflux_ghz = 0.1\nrise_ns = 2\n{qubits}{coupling}"
    )
    run = qga_cli("fourier -b 2 --device far.toml")
    assert (run.status, run.out) == (2, "")
    assert "needs q18 lowered by 0.245 GHz" in run.err
