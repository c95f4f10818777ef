"""Wall time and peak memory of whole commands, beside their goals. Linux only.

    python tests/benchmarks/whole_process.py

The first run is given empty caches. Memory is that of the process and its children together.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def resident_mb(pid):
    with contextlib.suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        return own + sum(map(resident_mb, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    return 0


def measure(arguments, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels", "QGA_CACHE_DIR": f"{folder}/cache"}
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "qga", *arguments.split()]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_mb(process.pid))
            time.sleep(0.01)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for label, arguments, goal, repeats in [
            ("first run", "fourier --nbit 3", 90, 1),
            ("help", "--help", 0.4, 5),
            ("search only", "fourier --nbit 3 --no-verify", 3, 5),
            ("search and verify", "fourier --nbit 3", 8, 5),
        ]:
            seconds, peaks = zip(*(measure(arguments, folder) for _ in range(repeats)), strict=True)
            print(f"{label}: {statistics.median(seconds):.2f} s (goal {goal}), {max(peaks):.0f} MB (goal 500)")
