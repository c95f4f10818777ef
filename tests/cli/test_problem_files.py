import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

from references import qasm_matrix

TILT = '''\
from typing import Annotated, Literal
from qga import RY, Candidate, Goal

print("noise from the problem file")

class Tilt(Candidate):
    """One tilted qubit."""

    gates = (RY,)

    @classmethod
    def goal(cls, nbit, top: float, *, low_part: Annotated[float, "amplitude of 1"] = 1, sign: Literal[1, -1] = 1):
        return Goal.state([top, sign * low_part])
'''


def test_new_writes_a_problem_that_solves(qga_cli):
    assert qga_cli("new my-w").status == 0
    run = qga_cli("my-w --json --no-verify --gen 30")
    assert run.status == 0
    assert abs(qasm_matrix(run.json["best"]["qasm"])[[1, 2, 4], 0]) == pytest.approx([3**-0.5] * 3)
    assert "Prepare the W state" in qga_cli("list --json").json["problems"]["my-w"]
    assert "exists already" in qga_cli("new my-w").err


def test_a_file_by_path_with_its_own_options(qga_cli, capsys):
    Path("tilt.py").write_text(TILT, encoding="utf-16")
    run = qga_cli("tilt.py 3 --low-part 4 --sign -1 --gen 2 --json --no-verify")
    state = qasm_matrix(run.json["best"]["qasm"])[:, 0]
    assert abs(np.vdot([0.6, -0.8], state)) == pytest.approx(1)
    assert "noise from the problem file" in run.err
    with pytest.raises(SystemExit):
        qga_cli("tilt.py --help")
    assert "amplitude of 1 (default: 1)" in capsys.readouterr().out


def test_an_entry_point(qga_cli):
    info = Path("site/tilted-1.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: tilted\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[qga.problems]\nleaning = tilted_problem:Tilt\n")
    Path("site/tilted_problem.py").write_text(TILT)
    sys.path.append(str(Path("site").resolve()))
    importlib.invalidate_caches()
    assert qga_cli("leaning 1 --gen 2 --no-verify --out run").status == 0
    assert qga_cli("resume run --gen 3 --json").json["generations"] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(RY,)", "(RY,", "tilt.py, line 9: SyntaxError"),
        ("(RY,)", "(RX,)", "tilt.py, line 9: NameError: name 'RX' is not defined"),
        ("from typing", "from typng", "tilt.py, line 1: ModuleNotFoundError"),
        ("[top, sign", "[0, top, sign", "tilt.py, line 13: a state has size 3"),
        ("return Goal.state", "return list", "tilt.py, line 6: Tilt.goal must return a Goal"),
        ("(RY,)", "()", "tilt.py, line 6: Tilt.gates must list gate types"),
        ("(Candidate)", "", "tilt.py: it defines no subclass of qga.Candidate"),
        ("    @classmethod\n", "", "goal must be a class method"),
        ("sign", "seed", "the option 'seed' collides"),
        ('print("noise from the problem file")', "raise SystemExit(3)", "tilt.py, line 4: SystemExit"),
    ],
)
def test_a_broken_file_is_reported_with_its_line(qga_cli, old, new, message):
    Path("tilt.py").write_text(TILT.replace(old, new))
    run = qga_cli("tilt.py 1")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert message in run.err


def test_a_changed_file_stops_a_resume_until_it_is_accepted(qga_cli):
    Path("tilt.py").write_text(TILT)
    qga_cli("tilt.py 1 --gen 2 --no-verify --out run")
    before = Path("run/checkpoint.json").read_bytes()
    Path("tilt.py").write_text(TILT.replace("[top,", "[2 * top,"))
    run = qga_cli("resume run --gen 4")
    assert run.status == 2
    assert "has changed since the checkpoint" in run.err
    assert Path("run/checkpoint.json").read_bytes() == before
    best = qga_cli("resume run --gen 4 --accept-changes --json").json["best"]
    assert abs(qasm_matrix(best["qasm"])[0, 0]) ** 2 == pytest.approx(0.8)
