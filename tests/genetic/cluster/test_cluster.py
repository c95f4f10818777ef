"""Against a real `dask scheduler` and worker processes on loopback."""

import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import qga

from references import fourier, qasm_matrix, qiskit_matrix, unitary_error

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

HELPER = """\
import functools
import numpy as np

TARGET = np.load("target.npy")

@functools.cache
def triangle(n):
    return n and n + triangle(n - 1)
"""
PROBLEM = """\
import functools
import numpy as np
import qga
import tilt_helper

Twist = qga.function_gate("Twist", lambda angle: np.diag([1, 1, 1, np.exp(1j * angle)]))

def doubled(parent, mate, rng):
    return qga.Circuit(parent.nbit, parent.gates * 2)

class Tilt(qga.Candidate):
    gates = (qga.RY, Twist)
    fitness = ("error", "weight")
    operators = (doubled,)

    @classmethod
    def goal(cls, nbit=2):
        return qga.Goal.state(tilt_helper.TARGET)

    @functools.cached_property
    def weight(self):
        return tilt_helper.triangle(len(self.circuit))
"""


class Cluster:
    """Its processes start in a folder of their own, so they see none of a test's files."""

    def __init__(self, folder):
        self.folder, self.workers = folder, {}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self.client = distributed.Client(self.address, timeout=120, set_as_default=False)

    def _start(self, *arguments):
        environment = os.environ | {
            "PYTHONPATH": str(Path(qga.__file__).parents[1]),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        with (self.folder / "log").open("a") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            return subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log)

    def join(self, name):
        self.workers[name] = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--name", name)

    def kill(self, name):
        (process := self.workers.pop(name)).kill()
        process.wait()

    def close(self):
        self.client.close()
        for process in [*self.workers.values(), self.scheduler]:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def shared(compiled, tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared):
    """With two workers."""
    for name in {"a", "b"} - shared.workers.keys():
        shared.join(name)
    shared.client.wait_for_workers(2, timeout=120)
    return shared


def lines(result):
    return [str(candidate) for candidate in result.front]


def test_a_cluster_finds_the_fourier_transform(cluster, qga_cli):
    run = qga_cli(f"fourier -b 4 --scheduler {cluster.address} --until error<=1e-9,gates<=16 --no-verify --json")
    assert (run.status, run.json["best"]["gates"]) == (0, 16)
    assert unitary_error(qasm_matrix(run.json["best"]["qasm"]), fourier(4)) < 1e-12


def test_a_problem_travels_with_its_helpers_and_its_data(cluster, qga_cli):
    target = np.array([1, 2, 2, -4]) / 5
    np.save("target.npy", target)
    Path("tilt_helper.py").write_text(HELPER)
    Path("tilt.py").write_text(PROBLEM)
    result = qga_cli(f"tilt.py --scheduler {cluster.address} --gen 10 --no-verify --json").json
    assert abs(np.vdot(target, qasm_matrix(result["best"]["qasm"])[:, 0])) == pytest.approx(1)
    assert result["best"]["fitness"]["weight"] == sum(range(result["best"]["gates"] + 1))
    assert result["operators"]["doubled"]["tries"] > 0


def test_oracles_and_translated_views_work_there(cluster):
    assert qga.search("search", nbit=3, until="error<=1e-9,oracles<=2", scheduler=cluster.address).solved
    toffoli = qga.synthesize("toffoli", gates="clifford+t", until="error<=1e-9,t<=7", scheduler=cluster.address)
    assert unitary_error(qiskit_matrix(toffoli.best.circuit), np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]) < 1e-12


def test_the_search_goes_on_as_workers_die_and_join(cluster, tmp_path):
    fronts, staffing = [], []

    def meddle(progress):
        fronts.append([tuple(candidate.scores.values()) for candidate in progress.front])
        threads = progress._search.cluster_threads
        if staffing[-1:] != [threads] and (staffing or threads == 2):
            staffing.append(threads)
            if staffing == [2]:
                cluster.kill("a")
            elif staffing == [2, 1]:
                cluster.join("a")
        return len(staffing) == 3 and len(fronts) % 3 == 0

    roomy = qga.Evolution(archive=10_000)
    result = qga.search("fourier", nbit=5, time=200, scheduler=cluster.address, callback=meddle, evolution=roomy)
    assert (staffing, result.stop) == ([2, 1, 2], "requested")
    for earlier, later in zip(map(np.array, fronts), map(np.array, fronts[1:]), strict=False):
        # Errors are compared to four digits, and all up to 1e-9 are equal.
        slack = 1e-9 + 2e-4 * earlier + (earlier[:, :1] <= 1e-9) * [0, 1e-6, 0, 0, 0]
        assert (later[None] <= (earlier + slack)[:, None]).all(axis=2).any(axis=1).all()


def test_a_set_generation_gives_the_same_front_whoever_dies(cluster):
    def kill_one(progress):
        if "b" in cluster.workers:
            cluster.kill("b")

    common = {"nbit": 5, "seed": 1, "gen": 25, "workers": 3, "scheduler": cluster.address}
    undisturbed, disturbed = qga.search("fourier", **common), qga.search("fourier", callback=kill_one, **common)
    assert (lines(disturbed), disturbed.evaluations) == (lines(undisturbed), undisturbed.evaluations)
    assert disturbed.generations == 25
    assert "b" not in cluster.workers


def test_the_islands_share_a_generations_children(cluster):
    few = qga.Evolution(pop=100)
    assert qga.search("fourier", nbit=5, gen=3, workers=4, evolution=few, scheduler=cluster.address).evaluations == 300


def test_a_stopped_worker_does_not_hold_up_the_others(cluster, monkeypatch):
    monkeypatch.setattr("qga.genetic.cluster.coordinator._STRAGGLER_SECONDS", 0.1)
    cluster.workers["a"].send_signal(signal.SIGSTOP)
    try:
        assert qga.search("fourier", until="error<=1e-9", scheduler=cluster.address).solved
    finally:
        cluster.workers["a"].send_signal(signal.SIGCONT)


def test_a_run_moves_between_this_machine_and_a_cluster(cluster, tmp_path):
    first = qga.search("fourier", nbit=6, gen=3, workers=1, out=tmp_path)
    second = qga.resume(tmp_path, gen=12, scheduler=cluster.address)
    assert len(json.loads((tmp_path / "checkpoint.json").read_text())["run"]["search"]["islands"]) == 2
    third = qga.resume(tmp_path, gen=15)
    assert [result.generations for result in (first, second, third)] == [3, 12, 15]
    assert first.best.error + 1e-9 >= second.best.error >= third.best.error - 1e-9


@pytest.mark.parametrize(("fault", "cause"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "returned nan")])
def test_a_fault_on_a_worker_names_the_circuit_and_saves_the_run(cluster, tmp_path, fault, cause):
    here = os.getpid()

    class Fragile(qga.Candidate):
        gates, fitness = (qga.RY, qga.CNOT), ("error", "charm")
        goal = classmethod(lambda cls, nbit: qga.Goal.state([1, 0, 0, 1]))

        def charm(self):
            return fault() if os.getpid() != here and len(self.circuit) else 0

    with pytest.raises(qga.InputError, match=f"{cause}.*the circuit was [RN]"):
        qga.search(Fragile, scheduler=cluster.address, out=tmp_path)
    assert qga.resume(tmp_path, problem=Fragile, gen=5).solved


class Homebound:
    def __reduce__(self):
        return pickle.loads, (b"cabsent_module\nthing\n.",)


@pytest.mark.parametrize(
    ("baggage", "message"),
    [(threading.Lock(), "cannot be sent to the workers: cannot pickle"), (Homebound(), "No module named 'absent_mod")],
)
def test_a_problem_that_cannot_travel_is_refused(cluster, baggage, message):
    goal = qga.Goal.state([1, 1])
    members = {"gates": (qga.RY,), "goal": classmethod(lambda cls, nbit: goal), "baggage": baggage}
    with pytest.raises(qga.InputError, match=message):
        qga.search(type("Laden", (qga.Candidate,), members), scheduler=cluster.address)


def test_a_worker_with_another_build_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("qga.genetic.cluster.tasks.BUILD", "qga 99")
    with pytest.raises(qga.InputError, match=r"no worker can run the search: it has qga .* but this is qga 99"):
        qga.search("fourier", scheduler=cluster.address)


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(qga_cli, monkeypatch, listens):
    monkeypatch.setattr("qga.genetic.cluster.connection._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        run = qga_cli(f"fourier --scheduler 127.0.0.1:{silent.getsockname()[1]}")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert "no Dask scheduler answered at 127.0.0.1" in run.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("address", ["tpc://127.0.0.1:1", "127.0.0.1", "127.0.0.1:port", " "])
def test_a_malformed_address_is_a_clear_error(address):
    with pytest.raises(qga.InputError, match=r"such as tcp://127\.0\.0\.1:8786"):
        qga.search("fourier", scheduler=address)


def test_no_worker_is_an_error_that_leaves_the_folder_free(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("qga.genetic.cluster.coordinator._LEAST_PATIENCE_SECONDS", 1)
    cluster.kill("a")
    cluster.kill("b")
    with pytest.raises(qga.InputError, match="no worker joined"):
        qga.search("fourier", time=0.1, scheduler=cluster.address, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_losing_the_scheduler_saves_the_run(shared, tmp_path):
    """This comes last, since it ends the cluster."""
    (cluster := shared).join("last")
    reached = []

    def kill(progress):
        reached.append(progress.evaluations)
        cluster.client.close()
        cluster.scheduler.kill()

    with pytest.raises(qga.InputError, match="has gone"):
        qga.search("fourier", nbit=5, forever=True, scheduler=cluster.address, out=tmp_path, callback=kill)
    assert qga.resume(tmp_path, time=0).evaluations == reached[-1]
