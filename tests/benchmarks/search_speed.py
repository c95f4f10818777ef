"""Time to an exact Fourier transform and an exact Grover search, as medians of five seeds.

python tests/benchmarks/search_speed.py [--reliability]

Each is run with no budget, until its first exact circuit, and until one as short as the textbook's.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

EXACT = "error<=1e-9"
JOBS = [
    ("fourier", 3, "gates<=10"),
    ("fourier", 4, "gates<=16"),
    ("fourier", 5, "gates<=22"),
    ("search", 3, "oracles<=2,gates<=20"),
    ("search", 4, "oracles<=3"),
]


def run(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "qga", *map(str, arguments), "--json", "--no-verify", "--out", Path(folder)]
        return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def measure(problem, nbit, until):
    budget = ["--until", until] if until else []
    results = [run(problem, "-b", nbit, *budget, "--seed", seed, "--workers", 2) for seed in range(1, 6)]
    seconds = [result["search_seconds"] for result in results]
    reached = sum(result["stop"] == "until" if until else result["solved"] for result in results)
    sizes = [(result["best"]["counts"].get("Oracle", 0), result["best"]["gates"]) for result in results]
    print(
        f"{problem} {nbit}, {until or 'no budget'}: median {statistics.median(seconds):.3f} s, "
        f"slowest {max(seconds):.3f} s, {reached} of 5 reached; (oracle calls, gates) {sizes}",
        flush=True,
    )


def main():
    for problem, nbit, size in JOBS:
        for until in (None, EXACT, f"{EXACT},{size}"):
            measure(problem, nbit, until)
    if "--reliability" in sys.argv:
        for problem, nbit in (("fourier", 3), ("fourier", 4), ("search", 3)):
            results = [run(problem, "-b", nbit, "--seed", seed) for seed in range(1, 21)]
            solved = sum(result["solved"] for result in results)
            sizes = sorted({(result["best"]["counts"].get("Oracle", 0), result["best"]["gates"]) for result in results})
            print(f"{problem} {nbit} with no options: {solved} of 20 solved; (oracle calls, gates) {sizes}")


if __name__ == "__main__":
    main()
