"""Errors on the default device: Qiskit's two baselines, the circuit search and the pulse search.

    python tests/benchmarks/codesign_errors.py FOLDER [OPTION...]

Each figure is the median of five seeds, and each seed starts from an empty calibration cache. The runs are kept in
FOLDER. The options, such as `--pulse-time 60`, go to the runs that evolve pulses.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

JOBS = [("fourier --nbit 3", True), ("unitary toffoli", True), ("fourier --nbit 4", False)]
SEEDS = range(1, 6)


def run(arguments, cache):
    start = time.perf_counter()
    command = [sys.executable, "-m", "qga", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"QGA_CACHE_DIR": str(cache)})
    return json.loads(done.stdout)["comparison"], time.perf_counter() - start


def rows_of(job, seed, evolves):
    folder = Path(sys.argv[1], f"{job.replace(' --nbit ', '').replace(' ', '-')}-{seed}")
    cache = folder.with_suffix(".cache")
    (baseline, found), seconds = run([*job.split(), "--minimize", "physical", "--seed", seed, "--out", folder], cache)
    rows = [baseline, baseline["same_gates"], found | {"seconds": seconds}]
    if evolves:
        compared, more = run(["resume", folder, "--evolve-pulses", *sys.argv[2:]], cache)
        rows.append(compared[-1] | {"seconds": seconds + more})
    return rows


def describe(rows):
    """One contender over the seeds."""
    errors = [row["error"] for row in rows]
    text = f"{rows[0]['name']}: {median(errors):.3%} ({min(errors):.3%} to {max(errors):.3%})"
    text += f" in {median(row['duration_ns'] for row in rows):g} ns"
    if rows[0]["predicted_error"]:
        text += f", predicted {median(row['predicted_error'] for row in rows):.3%}"
    if "seconds" in rows[0]:
        text += f", after {median(row['seconds'] for row in rows):.0f} s"
    return text


def main():
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    for job, evolves in JOBS:
        by_seed = [rows_of(job, seed, evolves) for seed in SEEDS]
        print(job, *map(describe, zip(*by_seed, strict=True)), sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
