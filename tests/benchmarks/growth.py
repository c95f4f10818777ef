"""How time and memory grow from a usual job to one ten or more times its size. Linux only.

    python tests/benchmarks/growth.py [PART OF A JOB'S NAME]

Each job runs in a process of its own, after a small one has loaded what it needs. Memory is how far the peak rises.
"""

import contextlib
import ctypes
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

import qga

RANDOM = np.random.default_rng(1)


def notation(gates):
    return " ".join(f"RY{k % 3 + 1}({RANDOM.random():.6f})" if k % 2 else f"NOT2[{k % 4 + 1}]" for k in range(gates))


def reading_notation(gates):
    text = notation(gates)
    return lambda: qga.Circuit.parse(text)


def reading_qasm(version):
    from qga.formats.qasm.reader import read_qasm

    header = {2: 'include "qelib1.inc";\nqreg q[4];', 3: 'include "stdgates.inc";\nqubit[4] q;'}[version]

    def job(gates):
        lines = (f"rz({RANDOM.random()}) q[{k % 4}];\ncx q[{k % 3}],q[3];\n" for k in range(gates // 2))
        Path("job.qasm").write_text(f"OPENQASM {version}.0;\n{header}\n{''.join(lines)}")
        return lambda: read_qasm(Path("job.qasm"))

    return job


def reading_matrix(entries):
    np.savetxt("job.txt", unitary_group.rvs(int(entries**0.5), random_state=1))
    return lambda: qga.Goal.read_unitary("job.txt")


def scoring_state(amplitudes):
    goal = qga.Goal.state(RANDOM.normal(size=amplitudes))
    problem = type("Job", (qga.Candidate,), {"gates": (qga.RY, qga.CNOT), "goal": classmethod(lambda cls, nbit: goal)})
    circuit = qga.Circuit.parse(notation(2000), goal.nbit)
    return lambda: qga.evaluate(problem, circuit)


def scoring_unitary(entries):
    circuit = qga.Circuit.parse(notation(2000), entries.bit_length() // 2)
    return lambda: qga.evaluate("fourier", circuit)


def searching(generations):
    return lambda: qga.search("fourier", nbit=5, gen=generations, seed=1, workers=1)


def searching_islands(islands):
    return lambda: qga.search("fourier", nbit=5, gen=10, seed=1, workers=islands, out=tempfile.mkdtemp(dir="."))


def verifying(gates):
    engine, circuit = qga.GateEngine("line", nbit=3), qga.Circuit.parse(notation(gates))
    return lambda: engine.verify(circuit)


JOBS = {
    "reading the notation, gates": (reading_notation, 10, 10_000, 100_000),
    "reading OpenQASM 2, gates": (reading_qasm(2), 10, 5000, 50_000),
    "reading OpenQASM 3, gates": (reading_qasm(3), 10, 1000, 10_000),
    "reading a matrix, entries": (reading_matrix, 4, 4**7, 4**9),
    "scoring 2,000 gates on a state, amplitudes": (scoring_state, 8, 2**12, 2**16),
    "scoring 2,000 gates on a unitary, entries": (scoring_unitary, 64, 4**7, 4**9),
    "searching Fourier 5, generations": (searching, 1, 100, 1000),
    "searching Fourier 5, islands": (searching_islands, 1, 10, 100),
    "verifying with noise, gates": (verifying, 10, 100, 1000),
}


def peak_mb():
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def measure(name, size):
    prepare, small, *_ = JOBS[name]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prepare(small)()
        job = prepare(size)
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
        before, start = peak_mb(), time.perf_counter()
        job()
        return time.perf_counter() - start, peak_mb() - before


def best_of_three(pool, name, size):
    return np.min([pool.apply(measure, (name, size)) for _ in range(3)], axis=0)


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, (_, _, usual, large) in JOBS.items():
            if "".join(sys.argv[1:]) in name:
                (short, little), (long, much) = (best_of_three(pool, name, size) for size in (usual, large))
                print(
                    f"{name} {usual:,} to {large:,} ({large / usual:g}×): {short:.3g} to {long:.3g} s "
                    f"({long / short:.1f}×), {little:.1f} to {much:.1f} MB",
                    flush=True,
                )
