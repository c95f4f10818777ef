"""What `search_seconds` counts. Time passes here only when the test says so."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

import qga
from qga.support import clock


@pytest.fixture
def spend(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    return lambda seconds: now.__setitem__(0, now[0] + seconds)


def slowed(monkeypatch, spend, path, seconds):
    module, _, name = path.rpartition(".")
    real = getattr(__import__(module, fromlist=[name]), name)
    monkeypatch.setattr(path, lambda *arguments, **keywords: (spend(seconds), real(*arguments, **keywords))[1])


def test_it_counts_the_goal_the_tables_and_the_seeds(monkeypatch, spend, tmp_path):
    slowed(monkeypatch, spend, "qga.formats.targets.reading.read_unitary", 1)
    slowed(monkeypatch, spend, "qga.genetic.scoring.scorer.OpTable", 10)
    slowed(monkeypatch, spend, "qga.formats.qiskit.translation.translations", 100)
    result = qga.synthesize(qga.Circuit.parse("H1 NOT2[1]"), time=50, workers=1)
    assert (result.search_seconds, result.generations, result.stop) == (111, 0, "time")
    assert result.solved


def test_a_resumed_run_counts_its_set_up_again(monkeypatch, spend, tmp_path):
    slowed(monkeypatch, spend, "qga.genetic.scoring.scorer.OpTable", 10)
    qga.search("fourier", nbit=2, gen=1, workers=1, out=tmp_path)
    resumed = qga.resume(tmp_path, time=5)
    assert (resumed.search_seconds, resumed.generations) == (20, 1)


def test_it_leaves_out_calibration_and_verification(monkeypatch, spend):
    slowed(monkeypatch, spend, "qga.codesign.costs.device_costs", 1)
    slowed(monkeypatch, spend, "qga.runs.verifying.verify_best", 1)
    assert qga.search("fourier", nbit=1, minimize="physical", gen=1, workers=1).search_seconds == 0


WATCHED_IMPORTS = """
import sys
import qga
from qga.support import clock

class Spy:
    def find_spec(self, name, path, target=None):
        if clock._running.get() and name in ("qiskit", "openqasm3", "scipy.linalg", "scipy.spatial"):
            print(name)

sys.meta_path.insert(0, Spy())
open("bell.qasm", "w").write('OPENQASM 3; include "stdgates.inc"; qubit[2] q; h q[0]; cx q[0], q[1];')
assert qga.synthesize("bell.qasm", gates="clifford+t", gen=1, workers=1).solved
"""


def test_it_leaves_out_imports(tmp_path, compiled):
    done = subprocess.run([sys.executable, "-c", WATCHED_IMPORTS], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
