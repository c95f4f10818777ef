"""Time to an exact Fourier transform and an exact Grover search, beside the goal for each.

python tests/benchmarks/search_speed.py
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

JOBS = [
    ("fourier", 3, "error<=1e-9,gates<=10", 0.08),
    ("fourier", 4, "error<=1e-9,gates<=16", 1),
    ("fourier", 5, "error<=1e-9,gates<=22", 15),
    ("search", 3, "error<=1e-9,oracles<=2,gates<=20", 3),
    ("search", 4, "error<=1e-9,oracles<=3", 10),
]


def run(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "qga", *map(str, arguments), "--json", "--no-verify", "--out", Path(folder)]
        return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def main():
    for problem, nbit, until, goal in JOBS:
        results = [run(problem, "-b", nbit, "--until", until, "--seed", seed, "--workers", 2) for seed in range(1, 6)]
        seconds = [result["search_seconds"] for result in results]
        reached = sum(result["stop"] == "until" for result in results)
        print(
            f"{problem} {nbit}, {until}: median {statistics.median(seconds):.3f} s (goal {goal}), "
            f"slowest {max(seconds):.3f} s, {reached} of 5 reached"
        )
    if "--reliability" in sys.argv:
        for problem, nbit in (("fourier", 3), ("fourier", 4), ("search", 3)):
            results = [run(problem, "-b", nbit, "--seed", seed) for seed in range(1, 21)]
            solved = sum(result["solved"] for result in results)
            sizes = sorted({(result["best"]["counts"].get("Oracle", 0), result["best"]["gates"]) for result in results})
            print(f"{problem} {nbit} with no options: {solved} of 20 solved; (oracle calls, gates) {sizes}")


if __name__ == "__main__":
    main()
