"""Errors on the default device: Qiskit's baseline, the circuit search and the pulse search.

    python tests/benchmarks/codesign_errors.py FOLDER [OPTION...]

Each run is kept in FOLDER. The options, such as `--pulse-time 60`, go to the runs that evolve pulses.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

JOBS = [("fourier --nbit 3", True), ("unitary toffoli", True), ("fourier --nbit 4", False)]


def run(arguments):
    start = time.perf_counter()
    output = subprocess.run([sys.executable, "-m", "qga", *arguments, "--json"], capture_output=True, check=True).stdout
    rows = json.loads(output)["comparison"]
    return rows, time.perf_counter() - start


def describe(row, baseline):
    predicted = f", predicted {row['predicted_error']:.3%}" if row["predicted_error"] else ""
    ratio = baseline["error"] / row["error"]
    return f"{row['name']} {row['error']:.3%} in {row['duration_ns']:g} ns{predicted} ({ratio:.1f} times less)"


def main():
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    for job, evolves in JOBS:
        folder = str(Path(sys.argv[1], job.replace(" --nbit ", "").replace(" ", "-")))
        (baseline, found), seconds = run([*job.split(), "--minimize", "physical", "--seed", "1", "--out", folder])
        print(f"{job}: baseline {baseline['error']:.3%} in {baseline['duration_ns']:g} ns")
        print(f"  {describe(found, baseline)} after {seconds:.0f} s", flush=True)
        if evolves:
            rows, more = run(["resume", folder, "--evolve-pulses", *sys.argv[2:]])
            print(f"  {describe(rows[-1], baseline)} after {seconds + more:.0f} s", flush=True)


if __name__ == "__main__":
    main()
