"""This checkout's speed beside another's, such as a release's, in one run. The goal is to stay within 10%.

    git worktree add ../released 3d6abc7
    python tests/benchmarks/beside_checkout.py ../released

The two take turns, each in a process of its own, and use only the public API. A figure is the median over the
rounds of a job's wall time for five seeds, after a first call has loaded the kernels.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

ROUNDS = 7
FOURIER_3 = "H1 P12(1/2) P13(1/4) H2 P23(1/2) H3 SWAP13"


def jobs():
    """Each takes a seed."""
    import qga

    def searching(problem, **settings):
        return lambda seed: qga.search(problem, seed=seed, workers=2, **settings)

    def verifying(circuit, noise):
        schedule = qga.GateEngine().verify(circuit).pulses
        target = qga.Circuit.parse(circuit).unitary()
        # A new engine has integrated nothing yet.
        return lambda seed: qga.GateEngine(schedule.device, noise_model=noise).verify(schedule, target)

    return {
        "Fourier 3 to 10 gates": searching("fourier", nbit=3, until="error<=1e-9,gates<=10"),
        "Fourier 4 to 16 gates": searching("fourier", nbit=4, until="error<=1e-9,gates<=16"),
        "Fourier 5 to 22 gates": searching("fourier", nbit=5, until="error<=1e-9,gates<=22"),
        "Search 3 to 20 gates": searching("search", nbit=3, until="error<=1e-9,oracles<=2,gates<=20"),
        "Search 4 to 3 oracle calls": searching("search", nbit=4, until="error<=1e-9,oracles<=3"),
        "Fourier 3's pulses without noise": verifying(FOURIER_3, "none"),
        "Fourier 3's pulses with noise": verifying(FOURIER_3, "realistic"),
        "A CZ's pulses with noise": verifying("P12(1)", "realistic"),
    }


def measure():
    seconds = {}
    for name, job in jobs().items():
        job(1)
        start = time.perf_counter()
        for seed in range(1, 6):
            job(seed)
        seconds[name] = (time.perf_counter() - start) / 5
    print(json.dumps(seconds))


def measured_in(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, "--measure"]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main(other):
    rounds = [(measured_in(other), measured_in(Path(__file__).resolve().parents[2])) for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        theirs, ours = (median(each[side][name] for each in rounds) for side in (0, 1))
        print(f"{name}: {theirs:.3f} s there, {ours:.3f} s here ({ours / theirs - 1:+.0%})")


if __name__ == "__main__":
    if sys.argv[1:] == ["--measure"]:
        measure()
    elif len(sys.argv) == 2 and Path(sys.argv[1], "qga").is_dir():
        main(Path(sys.argv[1]).resolve())
    else:
        sys.exit(__doc__)
