"""The reported best never gets worse, and does not depend on where a run was paused."""

import json
from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

import qga

JOBS = {
    "unsolved": {"problem": "fourier", "nbit": 6},
    "dense": {"problem": "unitary", "options": {"target": random_unitary(16, seed=2).data}},
    "solved on the way": {"problem": "unitary", "options": {"target": "toffoli"}},
    "a cost": {"problem": "ground_state", "nbit": 4},
}


def badness(candidate, cost):
    """What a reader compares: the error, or for solutions their size."""
    if candidate.solved:
        return 0, candidate.scores.get(cost, 0), len(candidate.circuit)
    return 1, round(candidate.error, 9), 0


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_the_best_never_worsens_and_pauses_change_nothing(tmp_path, job):
    seen = []

    def watch(progress):
        assert progress.front[0] is progress.best
        seen.append(progress.best)

    first = qga.search(**job, gen=2, workers=1, out=tmp_path, callback=watch)
    seen.append(first.best)
    for generation in (4, 6, 9):
        last = qga.resume(tmp_path, gen=generation, callback=watch)
        seen.append(last.best)
    steps = [badness(each, "cx") for each in seen]
    assert steps == sorted(steps, reverse=True), f"seed {first.seed}"
    unsolved = [error for _, error, _ in last.history if error > 1e-9]
    assert all(later <= earlier + 1e-9 for earlier, later in pairwise(unsolved)), f"seed {first.seed}"

    unbroken = qga.search(**job, gen=9, workers=1, seed=first.seed)
    assert badness(last.best, "cx") <= badness(unbroken.best, "cx"), f"seed {first.seed}"
    if not last.solved:
        assert list(map(str, last.front)) == list(map(str, unbroken.front)), f"seed {first.seed}"


def test_a_polished_best_outlasts_its_place_in_the_archive(tmp_path):
    """With this seed, the archive's best at generation 15 polishes worse than that of generation 3."""
    early = qga.search("fourier", nbit=6, seed=305603, gen=3, workers=1, out=tmp_path)
    assert qga.resume(tmp_path, gen=15).best.error <= early.best.error + 1e-9


class Cramped(qga.Candidate):
    """Its solutions come from the view with free gates, as words longer than an island may hold."""

    gates = (qga.Fixed.with_gates("H", "T"), qga.CNOT)
    max_gates = 5

    @classmethod
    def goal(cls, nbit=2):
        return qga.Goal.unitary(qga.Circuit.parse("X1 Y2 NOT2[1] X1 Z2").unitary() @ np.diag([1, 1, 1j, 1j]))


def test_a_checkpoint_with_a_circuit_longer_than_max_gates_opens(tmp_path):
    first = qga.search(Cramped, until="error<=1e-9", workers=2, out=tmp_path)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())["run"]["search"]
    assert max(len(entry["genes"]) for entry in stored["archive"]) > stored["max_gates"]
    # Long enough for islands to restart from the archive.
    assert qga.resume(tmp_path, problem=Cramped, gen=first.generations + 30).solved


def test_the_live_front_never_falls_back():
    fronts = []

    def watch(progress):
        fronts.append(np.array([list(candidate.scores.values()) for candidate in progress.front]))

    result = qga.search("fourier", nbit=6, gen=15, workers=1, evolution=qga.Evolution(archive=10_000), callback=watch)
    for earlier, later in pairwise(fronts):
        slack = 1e-9 + 2e-4 * earlier  # errors are compared to four digits
        assert (later[None] <= (earlier + slack)[:, None]).all(axis=2).any(axis=1).all(), f"seed {result.seed}"
