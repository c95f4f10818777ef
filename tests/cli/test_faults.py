"""Awkward surroundings, and users' code that fails in the middle of a run."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import qga

from references import fourier, qiskit_matrix, unitary_error

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.skipif(os.name != "posix", reason="needs a shell")]
QUICK = "fourier -b 2 --gen 5 --seed 1 --no-verify"

FRAGILE = """\
import numpy as np
from qga import CNOT, RY, Candidate, Goal

def cost(outputs):
    chances = abs(outputs[:, 0, 3]) ** 2
    return {cost}

class Fragile(Candidate):
    gates, fitness = (RY, CNOT), ("error", "charm")
    goal = classmethod(lambda cls, nbit: Goal.minimize(cost, nbit=2, lowest=0))

    def charm(self):
        return {charm}
"""


def shell(command, folder, **environment):
    """`qga` in the command is this interpreter's, and a pipeline has the status of its first failure."""
    script = f'set -o pipefail; qga() {{ "{sys.executable}" -m qga "$@"; }}; {command}'
    settings = {"cwd": folder, "env": os.environ | environment, "capture_output": True, "timeout": 200}
    return subprocess.run(["bash", "-c", script], check=False, **settings)


@pytest.mark.parametrize(
    ("cost", "charm", "cause"),
    [
        ("1 - chances", "1 / (self.error > 0.5)", "fragile.py, line 13: ZeroDivisionError"),
        ("1 - chances", "0 if self.error > 0.5 else np.nan", "fitness 'charm' returned nan"),
        ("np.where(chances < 0.5, 1 - chances, np.nan)", "0", "the cost function returned NaN"),
        ("1 - chances if chances.max() < 0.5 else {}['key']", "0", "fragile.py, line 6: KeyError"),
    ],
)
def test_a_failing_fitness_names_its_circuit_and_the_run_is_saved(qga_cli, cost, charm, cause):
    Path("fragile.py").write_text(FRAGILE.format(cost=cost, charm=charm))
    run = qga_cli("fragile.py --no-verify --out run --inject RY1(0.1)")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert cause in run.err
    circuit, saved = run.err.split("; the circuit was ")[1].split("; ")
    assert abs(qiskit_matrix(qga.Circuit.parse(circuit, 2))[3, 0]) ** 2 > 0.499
    assert saved == "the run so far is saved in run\n"
    assert json.loads(Path("run/result.json").read_text())["stop"] == "failed"
    Path("fragile.py").write_text(FRAGILE.format(cost="1 - chances", charm="0"))
    assert qga_cli("resume run --accept-changes --gen 5").status == 0


def test_json_stays_alone_when_a_problems_child_prints(tmp_path):
    text = FRAGILE.format(cost="1 - chances", charm="0")
    (tmp_path / "loud.py").write_text('import os\nos.system("echo noise")\n' + text)
    run = shell("qga eval loud.py X1 --json", tmp_path)
    assert (json.loads(run.stdout)["error"], run.stderr) == (1, b"noise\n")


def test_two_runs_at_once_keep_apart(tmp_path):
    twice = "qga fourier -b 2 --gen 5 --json > a & qga fourier -b 2 --gen 6 --json > b && wait $!"
    assert shell(twice, tmp_path, QGA_CACHE_DIR=str(tmp_path / "cache")).returncode == 0
    stored = [json.loads(path.read_text()) for path in tmp_path.glob("qga-runs/*/result.json")]
    assert sorted(stored, key=lambda each: each["generations"]) == [
        json.loads((tmp_path / n).read_text()) for n in "ab"
    ]
    assert all(each["verification"]["fidelity"] > 0.99 for each in stored)


def test_with_nowhere_to_write_the_run_goes_to_a_temporary_folder(qga_cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("qga-runs").touch()
    run = qga_cli(QUICK)
    assert run.status == 0
    assert Path(run.err.split("the run is kept in ")[1].strip(), "result.json").is_file()


@pytest.mark.parametrize("ending", ["| true", ">&- 2>&- <&-"])
def test_a_closed_pipe_loses_nothing(tmp_path, ending):
    run = shell(f"qga {QUICK} --out run {ending}", tmp_path)
    assert (run.returncode, run.stderr) == (0, b"")
    assert json.loads((tmp_path / "run/result.json").read_text())["solved"]


def test_a_closed_pipe_ends_an_endless_run(tmp_path):
    run = shell("qga fourier --forever --out run | true", tmp_path)
    assert (run.returncode, run.stderr) == (130, b"")
    assert json.loads((tmp_path / "run/result.json").read_text())["stop"] == "interrupted"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_that_cannot_be_written_is_an_error(tmp_path):
    run = shell("qga cache > /dev/full", tmp_path)
    assert (run.returncode, run.stderr) == (
        2,
        b"qga: error: cannot write to standard output: No space left on device\n",
    )


def test_an_ascii_locale_reads_and_writes_circuits(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    run = shell(f"qga {QUICK} --inject 'RY1(0.5π)' --out é --report", tmp_path, **ascii_only)
    lines = run.stdout.decode().splitlines()
    assert lines[-1].endswith("report.html are in é")
    assert unitary_error(qiskit_matrix(qga.Circuit.parse(lines[-5])), fourier(2)) < 1e-12
    first, second = (line for line in lines if line.startswith(("q1 ", "q2 ")))
    assert "pi" in first + second
    assert first.index("x") == second.index("x")  # the two ends of the SWAP


def test_sixty_columns_cut_no_number(qga_cli, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "60")
    out = qga_cli("unitary toffoli --gates h,t,tdg,s,sdg,x,z,sx,cx,cz,swap --gen 3 --seed 1 --no-verify").out
    table = out.split("\n\n")[1].splitlines()
    assert len(table) > 1
    assert max(map(len, table)) <= 60
    assert {"error", "t", "gates"} <= set(table[0].split())
    assert all(len([*map(float, row.split())]) == len(table[0].split()) for row in table[1:])
    with pytest.raises(SystemExit):
        qga_cli("--help")
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 60


def test_users_text_is_neither_markup_nor_a_command_to_the_terminal(qga_cli):
    Path("problems").mkdir()
    text = FRAGILE.format(cost="1 - chances", charm="0\n    def listing(self): return '[/x] \\x1b[2J :smile:'")
    Path("problems/[bold]x.py").write_text('"[red]about\\x1b"\n' + text)
    outputs = [qga_cli(command) for command in ("list", "[bold]x --gen 2 --no-verify --listing", "eval [bold]x H1")]
    assert r"[red]about\x1b" in outputs[0].out
    assert "Solved: [bold]x on" in outputs[1].out
    assert all(r"[/x] \x1b[2J :smile:" in run.out for run in outputs[1:])
    assert r"\x1b]0;title.py" in qga_cli("\x1b]0;title.py").err
